"""Checked areas: their places, outlines and populations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.points import Points
from broadstreet.data.records import Records


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Areas(Records):
    """Areas as `read_areas` returns them. An area has a row for each census and stratum.

    Users may rely on `len()`, which counts rows, and the attributes listed here. The rest is
    internal.

    Attributes:
        original: The rows in use, with the file's own columns, indexed by row number.
        ids: Each area once, as text, and not in the order of the rows.
        names: A name to show for each of `ids`.
        shapes: Shapely polygons by id, in the same system as the coordinates.
        ledger: What became of the rows of the input.
    """

    # `table` always has `area` (text). It may have `name`, coordinates (the same on all rows of an
    # area), `population`, `expected`, `count` (a float: some studies share cases between areas)
    # and `census` (the day that the row describes, from the `year` column; a bare year is 1 July).
    shapes: Mapping[str, Any] = field(default_factory=dict)
    dated: bool = True  # False if `census` holds plain numbers, as the cases' times then do

    @cached_property
    def ids(self) -> Array:
        """Each area once, sorted by position and then by id: the canonical order."""
        return self.table["area"].to_numpy(object)[self._first_rows]

    @cached_property
    def row_area(self) -> Ints:
        """Each row's position in `ids`."""
        return self.positions(self.table["area"].to_numpy(object))

    @property
    def names(self) -> Array:
        """A name to show for each of `ids`."""
        if not self.has("name"):
            return self.ids
        return self.table["name"].fillna(self.table["area"]).to_numpy(object)[self._first_rows]

    @cached_property
    def points(self) -> Points:
        """The position of each of `ids`."""
        if not self.has_coordinates:
            raise InputError(
                f"{self.ledger.source} has no coordinates or polygons, and this analysis needs "
                f"them. Its columns are {listing(self.original.columns, 20)}. Name them with "
                "--column lat=HEADER --column lon=HEADER (or x and y), or add --boundaries FILE."
            )
        return self.row_points.take(self._first_rows)

    def positions(self, ids: Array) -> Ints:
        """Return where each id stands in `ids`, or -1."""
        return self._index.get_indexer(pd.Index(ids, dtype=object)).astype(np.int64)

    def totals(self, role: str) -> Floats:
        """Sum a numeric role over the rows of each of `ids`."""
        values = self.table[role].to_numpy(np.float64)
        return np.bincount(self.row_area, values, len(self.ids)).astype(np.float64)

    @cached_property
    def _index(self) -> "pd.Index[Any]":
        return pd.Index(self.ids, dtype=object)

    @cached_property
    def _first_rows(self) -> Ints:
        order = self._order_by(["lon", "lat", "x", "y", "area"])
        return order[~self.table["area"].duplicated().to_numpy()[order]]
