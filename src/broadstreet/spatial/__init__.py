"""Tests on a map: clustering in general, areas that stand out, and excess around a source."""

from broadstreet.spatial._autocorrelation import geary, moran
from broadstreet.spatial._besag_newell import besag_newell
from broadstreet.spatial._cuzick_edwards import cuzick_edwards
from broadstreet.spatial._focused import focused
from broadstreet.spatial._local_moran import local_moran
from broadstreet.spatial._sir import sir
from broadstreet.spatial._tango import tango

__all__ = [
    "besag_newell",
    "cuzick_edwards",
    "focused",
    "geary",
    "local_moran",
    "moran",
    "sir",
    "tango",
]

_QUESTIONS = {
    "Is there clustering anywhere on the map?": (tango, moran, geary, cuzick_edwards),
    "Which areas stand out?": (besag_newell, local_moran),
    "Is there an excess around this source, or in this town?": (focused, sir),
}
