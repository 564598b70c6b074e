"""Step 3: find the tables in a grid, and bring them into one long table with a header a column."""
