"""From a file to a DataFrame in fitkit's names and units."""
