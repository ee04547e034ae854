"""The locations that a scan reports, and the sites that it searches: locations at one point."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from broadstreet._types import Array, Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.points import Points
from broadstreet.inference.streams import group_members


@dataclass(frozen=True, eq=False)
class Places:
    """Locations, which are areas or else the distinct points of the cases."""

    ids: Array
    points: Points | None  # None where the scan needs no coordinates
    of_case: Ints
    are_areas: bool
    names: Array | None = None
    case_ids: Array | None = None  # listed in place of `ids`, where cases have ids of their own

    @classmethod
    def of_areas(cls, areas: Areas, of_case: Ints, *, mapped: bool) -> Self:
        names = areas.names if areas.has("name") else None
        return cls(areas.ids, areas.points if mapped else None, of_case, True, names)

    @classmethod
    def of_cases(cls, cases: Cases) -> Self:
        """Use the cases' area ids if each stands for one point, and otherwise their points."""
        points, of_case = cases.row_points.distinct()
        if cases.has("area") and not cases.table["area"].isna().any():
            area, ids = pd.factorize(cases.table["area"].to_numpy(object), sort=True)
            point = np.empty(len(ids), dtype=np.int64)
            point[area] = of_case
            if np.array_equal(point[area], of_case):
                return cls(np.asarray(ids), points.take(point), area.astype(np.int64), True)
        if not cases.has("id"):
            pairs = points.xy[:, ::-1] if points.geographic else points.xy
            labels = [f"{first:.12g} {second:.12g}" for first, second in pairs.tolist()]
            return cls(np.array(labels, dtype=object), points, of_case, False)
        case_ids, order = cases.ids, np.argsort(cases.ids, kind="stable")[::-1]
        firsts = np.empty(len(points), dtype=object)
        firsts[of_case[order]] = case_ids[order]
        return cls(firsts, points, of_case, False, case_ids=case_ids)

    @classmethod
    def by_id(cls, cases: Cases) -> Self:
        area, ids = pd.factorize(cases.table["area"].to_numpy(object), sort=True)
        return cls(np.asarray(ids), None, area.astype(np.int64), True)

    @classmethod
    def everywhere(cls, cases: Cases) -> Self:
        return cls(np.array(["all"], dtype=object), None, np.zeros(len(cases), np.int64), True)

    def listed(self, members: Ints) -> tuple[str, ...]:
        """Return the ids that a cluster of these locations lists, in the same order."""
        if self.case_ids is None:
            return tuple(self.ids[members])
        rank = np.full(len(self.ids), -1)
        rank[members] = np.arange(len(members))
        rows = np.flatnonzero(rank[self.of_case] >= 0)
        pairs = sorted(zip(rank[self.of_case[rows]].tolist(), self.case_ids[rows], strict=True))
        return tuple(dict.fromkeys(name for _, name in pairs))


@dataclass(frozen=True, eq=False)
class Sites:
    """The units of the search, in an order that only their content decides."""

    of_location: Ints
    count: int
    points: Points | None

    @classmethod
    def single(cls, places: Places) -> Self:
        return cls(np.zeros(len(places.ids), dtype=np.int64), 1, None)

    @classmethod
    def of(cls, places: Places, contents: list[Floats], *, merge: bool, by_axes: bool) -> Self:
        """Sort sites by distance from their middle and then by `contents`, a value per location.

        Neither turning the map nor renaming then changes which random numbers a site gets.
        """
        points, site = places.points, np.arange(len(places.ids))
        if points is not None and merge:
            points, site = points.distinct()
        keys = [_coarse(np.bincount(site, values)) for values in contents]
        if points is not None and by_axes:
            keys = list(points.embedded.T)
        elif points is not None:
            middle = points.embedded.mean(axis=0)
            keys.insert(0, _coarse(np.linalg.norm(points.embedded - middle, axis=1)))
        order = np.lexsort(keys[::-1])
        sites = cls(np.argsort(order)[site], len(order), None)
        return sites if points is None else replace(sites, points=points.take(order))

    def total(self, by_location: Array) -> Array:
        by_site = np.zeros((self.count, *by_location.shape[1:]), dtype=by_location.dtype)
        if self.count == len(by_location):
            by_site[self.of_location] = by_location
        else:
            np.add.at(by_site, self.of_location, by_location)
        return by_site

    def locations(self, sites: Array) -> Ints:
        """Return the locations at these sites, in the sites' order."""
        rank = np.full(self.count, self.count)
        rank[sites] = np.arange(len(sites))
        inside = np.flatnonzero(rank[self.of_location] < self.count)
        return inside[np.argsort(rank[self.of_location[inside]], kind="stable")]


def content_order(labels: Array, contents: list[Ints]) -> Ints:
    """Number the distinct labels by what their rows hold, so that their spelling cannot matter."""
    members, bounds = group_members(pd.factorize(labels, sort=True)[0])
    keys = [np.add.reduceat(values[members], bounds[:-1]) for values in contents]
    numbers = np.empty(len(labels), dtype=np.int64)
    numbers[members] = np.repeat(np.argsort(np.lexsort(keys)), np.diff(bounds))
    return numbers


def _coarse(values: Array) -> Floats:
    """Round away the last digits, which depend on the order of sums."""
    rounded: Floats = np.round(values / (np.abs(values).max() or 1.0) * (2**30 + 0.37))
    return rounded
