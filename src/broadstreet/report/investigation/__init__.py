"""The report of an investigation, drawn from plain findings."""
