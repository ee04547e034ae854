"""The options, and the fixed rules that stand in for those not given.

A rule sees how many cases, places and periods there are, or the places alone. None sees which
date goes with which place, so none can be tuned on a result.
"""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from broadstreet._errors import InputError, check_between, check_choice, counted, flag
from broadstreet._types import Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.clock import Duration
from broadstreet.data.join import locate
from broadstreet.data.periods import Periods
from broadstreet.data.points import Distance, Points
from broadstreet.data.records import ColumnNames
from broadstreet.data.typos import strays
from broadstreet.scan._settings import Settings
from broadstreet.scan._time_windows import time_windows
from broadstreet.workflow.investigate.caseload import Caseload

Places: TypeAlias = Literal["points", "areas"]

FEWEST_CASES = 5
MOST_GROUPS = 512
# Zones times periods, in one replicate of one scan.
MOST_STEPS = 15_000_000
_SHARES = (0.5, 0.25, 0.1)
_LONGEST_PERIODS = 12


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `investigate` that the tests use."""

    places: Places | None
    max_share: float | None
    max_radius: Distance | None
    max_duration: Duration | None
    distance: Distance | None
    time: Duration | None
    adjust: ColumnNames | None
    alpha: float
    replicates: int
    seed: int
    workers: int
    executor: Executor | None

    @property
    def simulation(self) -> dict[str, Any]:
        return {"replicates": self.replicates, "seed": self.seed, "workers": self.workers}

    def check(self, load: Caseload) -> None:
        """Refuse once what would otherwise fail for every disease, or be ignored."""
        check_between("alpha", self.alpha, 0, 1)
        if self.max_share not in (None, 1):
            check_between("max_share", self.max_share, 0, 1)
        if self.places is not None:
            check_choice("places", self.places, get_args(Places))
        placed, timed = load.has_places, load.periods is not None
        needs = dict.fromkeys(["max_share", "max_radius", "adjust"], (placed, "places"))
        needs |= dict.fromkeys(["distance", "time"], (placed and timed, "dates and places"))
        needs["max_duration"] = (timed, "dates")
        needs["places"] = (load.has_mapped_areas, "areas with coordinates or polygons")
        if self.places == "points":
            needs["places"] = (load.has_points, "coordinates for every case")
        for keyword, (is_met, need) in needs.items():
            if getattr(self, keyword) is not None and not is_met:
                raise InputError(f"{flag(keyword)} needs {need}, which these data lack.")
        for keyword in ("max_radius", "distance"):
            if (value := getattr(self, keyword)) is not None:
                located(load).row_points.parse_distance(value, keyword)
        if self.time is not None:
            load.rows.clock.parse_duration(self.time, "time")
        if self.max_duration is not None:
            time_windows(Settings(kind="temporal", max_duration=self.max_duration), load.periods)


@dataclass(frozen=True, eq=False)
class Layout:
    """The places that a scan searches, and the largest share that a zone may hold."""

    rows: Cases
    areas: Areas | None
    max_share: float
    reason: str


def longest_cluster(periods: Periods, options: Options) -> Duration:
    """Twelve periods, or half of the study period if that is less."""
    if options.max_duration is not None:
        return options.max_duration
    if len(periods) <= 2 * _LONGEST_PERIODS:
        return "50%"
    length = _LONGEST_PERIODS * periods.nominal_length
    return f"{math.ceil(length)}d" if periods.clock.dated else length


def lay_out(load: Caseload, rows: Cases, periods: int, options: Options) -> Layout:
    """Scan points where that is affordable, and otherwise areas or groups of nearby points."""

    def share_for(places: int) -> float | None:
        shares = _SHARES if options.max_share is None else (options.max_share,)
        return next((s for s in shares if places**2 * s * periods <= MOST_STEPS), None)

    def layout(rows: Cases, areas: Areas | None, places: int, reason: str) -> Layout:
        share = share_for(places) or options.max_share or _SHARES[-1]
        return Layout(rows, areas, share, f"{reason} A zone may hold up to {share:.0%} of cases.")

    is_patchy = load.rows.has_coordinates and not load.has_points and options.places is None
    why = ", as some have no coordinates" * is_patchy
    if load.has_points and options.places != "areas":
        points, site = rows.row_points.distinct()
        bare = replace(rows, table=rows.table.drop(columns="area", errors="ignore"))
        is_finer = not load.has_mapped_areas or len(points) > rows.table["area"].nunique()
        if options.places == "points" or (is_finer and share_for(len(points))):
            return layout(bare, None, len(points), "Cases are scanned at their own points.")
        if not load.has_mapped_areas:
            xy, groups = _grouped(points, site)
            table = bare.table.assign(**dict(zip(points.axes, xy.T, strict=True)))
            reason = (
                "There are too many points to scan one by one, so nearby ones are "
                f"scanned together, in {groups:,} groups."
            )
            return layout(replace(bare, table=table), None, groups, reason)
        why = ", as there are too many points to scan one by one" * is_finer
    assert load.areas is not None
    count = len(load.areas.ids)
    reason = f"Cases are scanned in {counted(count, 'area')}{why}."
    return layout(rows, load.areas, count, reason)


def _grouped(points: Points, site: Ints) -> tuple[Floats, int]:
    """Halve the points along their widest axis, repeatedly; move each to its group's middle."""
    groups = [np.arange(len(points))]
    for _ in range(MOST_GROUPS.bit_length() - 1):
        halves = []
        for group in groups:
            places = points.embedded[group]
            order = np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")
            halves += np.array_split(group[order], min(2, len(group)))
        groups = halves
    moved = np.empty_like(points.xy)
    for group in groups:
        places = points.embedded[group]
        moved[group] = points.xy[group[np.square(places - places.mean(axis=0)).sum(1).argmin()]]
    return moved[site], len(groups)


def located(load: Caseload) -> Cases:
    """Return the cases at their own points if all have one, and otherwise at their areas'."""
    cases = load.cases
    if load.has_points:
        return cases
    table = cases.table.drop(columns=["lon", "lat", "x", "y"], errors="ignore")
    return locate(replace(cases, table=table), load.areas)


def close_distance(cases: Cases) -> float:
    """A tenth of the root-mean-square distance between cases, to two digits."""
    cases = cases.take(~strays(cases))  # One lost minus sign would make every other pair close.
    places = cases.row_points.embedded
    offsets = places - np.average(places, axis=0, weights=cases.counts)
    mean_square = 2 * np.average(np.square(offsets).sum(axis=1), weights=cases.counts)
    return float(f"{math.sqrt(mean_square) / 10:.2g}")


def close_time(periods: Periods) -> float:
    """A fiftieth of the study period, to two digits; whole days if there are dates."""
    length = float(f"{np.ptp(periods.edges) / 50:.2g}")
    return float(max(round(length), 1)) if periods.clock.dated else length
