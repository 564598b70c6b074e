"""A DataFrame in fitkit's names and units: where it came from, the columns that follow from it, and its rows."""
