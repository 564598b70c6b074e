"""The papers' constants as ready models."""
