"""Step 2: from bytes to a grid of cells, as they stand in a text file or on a sheet."""
