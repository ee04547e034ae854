"""Investigations, daily monitoring and power studies. Internal."""
