"""Figures, HTML and output files. Internal."""
