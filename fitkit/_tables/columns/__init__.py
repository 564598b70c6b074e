"""Step 5: decide which column is which quantity, and convert it to fitkit's unit."""
