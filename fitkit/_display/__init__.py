"""Results as text, figures, HTML and files."""
