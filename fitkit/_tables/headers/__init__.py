"""Step 4: what a header says. The earlier steps ask too, to tell a header from a title."""
