"""Scan statistics: where and when the clusters are."""

from broadstreet.scan._scans import space_time, spatial, temporal

__all__ = ["space_time", "spatial", "temporal"]

_QUESTIONS = {"Where and when are the clusters?": (spatial, temporal, space_time)}
