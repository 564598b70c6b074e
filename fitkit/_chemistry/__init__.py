"""Quantities, units, substances and composition. Knows no files and no fits."""
