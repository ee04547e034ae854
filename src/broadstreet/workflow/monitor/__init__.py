"""The daily run, and its history of signals."""
