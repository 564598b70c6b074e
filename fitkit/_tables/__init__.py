"""From a file to a DataFrame, one way: raw_bytes, grid, regions, headers, columns. `reader` runs the steps."""
