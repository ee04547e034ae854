"""The public form of a scan.

Published counts can be subtracted from each other. So they are released in order, the total and
then each cluster, and a count is released only if every piece into which it and the earlier ones
cut the data still holds `hide_below` cases.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import counted
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.expected import cases_in
from broadstreet.inference.wording import format_number, verdict
from broadstreet.report.public_parts import (
    PublicResult,
    built_from,
    common_fields,
    is_significant,
    rounded,
    verdict_without_pvalue,
)
from broadstreet.report.suppression import hidden_cells
from broadstreet.scan._result import Cluster, ScanResult, Scene

_ESTIMATES = ("expected", "relative_risk", "relative_risk_interval", "llr", "score")
_TAILS = ("gumbel_pvalue", "recurrence_days")
_NOWHERE = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PublicCluster(Cluster):
    """A cluster in which whatever is hidden is None."""

    significant: bool | None

    def __repr__(self) -> str:
        return f"<Cluster {self.rank}, public>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PublicScanResult(PublicResult, ScanResult):
    """A scan that may be published."""

    def _printed_table(self) -> pd.DataFrame:
        columns = ["rank", "start", "end", "observed", "expected", "relative_risk", "pvalue"]
        rows = [[getattr(cluster, name) for name in columns] for cluster in self.clusters]
        table = pd.DataFrame(rows, columns=["cluster", *columns[1:-2], "relative risk", "p"])
        if self.test == "spatial":
            table = table.drop(columns=["start", "end"])
        return table.fillna(np.nan)


def public_scan(result: ScanResult, hide_below: int) -> PublicScanResult:
    """Return the scan with no addresses, no small counts, and nothing that gives them away."""
    scene, has_map = result._scene, _places_are_public(result, hide_below)
    has_total = result.total_cases >= hide_below
    shown = _releasable(result, hide_below)
    curves = _curves(result, shown, hide_below)
    clusters = tuple(
        _cluster(cluster, result, hide_below, cluster in shown, has_map, curves.get(cluster.rank))
        for cluster in result.clusters
    )
    # Rows less cases would count the controls, or tell how many rows hold more than one case.
    one_case_a_row = scene.cases is not None and len(scene.cases) == result.total_cases
    return built_from(
        PublicScanResult,
        **common_fields(result, hide_below, count_rows=has_total and one_case_a_row),
        finding=_finding(result, clusters),
        statistic=clusters[0].llr if clusters else None,
        pvalue=clusters[0].pvalue if clusters else None,
        table=_locations(result, shown, clusters, hide_below) if has_map and has_total else None,
        clusters=clusters,
        model=result.model,
        total_cases=result.total_cases if has_total else None,
        _scene=built_from(
            Scene,
            points=scene.points if has_map and has_total else None,
            periods=scene.periods,
            case_location=_NOWHERE,
            areas=scene.areas if has_map else None,
            locations_are_areas=has_map,
        ),
    )


def _places_are_public(result: ScanResult, hide_below: int) -> bool:
    """An areas file can list homes. Without polygons, most places must hold several people."""
    scene, areas = result._scene, result._scene.areas
    if areas is None or result.table is None or not scene.locations_are_areas:
        return False
    if areas.shapes:
        return True
    if areas.has("population"):
        people = areas.totals("population")
    else:
        people = result.table["expected"].to_numpy(np.float64)
    return bool(np.median(people) >= hide_below)


def _shape(result: ScanResult) -> tuple[int, int]:
    """Return the numbers of locations and of periods that clusters can tell apart."""
    scene = result._scene
    periods = 1 if scene.periods is None or result.test == "spatial" else len(scene.periods)
    return 1 if scene.points is None else len(scene.points), periods


def _window(cluster: Cluster, shape: tuple[int, int]) -> tuple[Bools, Bools]:
    places, periods = np.arange(shape[0]), np.arange(shape[1])
    return (
        np.isin(places, cluster._members) | (not cluster.locations),
        np.isin(periods, cluster._periods) | (shape[1] == 1),
    )


def _pieces(masks: list[Bools], length: int) -> Ints:
    """Number the items so that two share a number when no mask tells them apart."""
    piece = np.zeros(length, dtype=np.int64)
    for mask in masks:
        piece = pd.factorize(2 * piece + mask)[0].astype(np.int64)
    return piece


def _case_cells(result: ScanResult) -> tuple[Ints, Ints, Floats]:
    """Return locations, periods and the cases at each."""
    scene, (places, periods) = result._scene, _shape(result)
    if periods == 1 and result.table is not None and len(result.table) == places:
        counts = result.table["observed"].to_numpy(np.float64)
        return np.arange(places), np.zeros(places, dtype=np.int64), counts
    cases, place = scene.cases, scene.case_location
    if cases is None and scene.areas is not None:
        cases = cases_in(scene.areas)
        if "disease" in result.settings:
            cases = cases.of_disease(result.settings["disease"])
        place = scene.areas.positions(cases.table["area"].to_numpy(object))
    if cases is not None and scene.periods is not None:
        period = scene.periods.index(cases.times)
        used = (period >= 0) & (period < periods)
        counts = 1.0 * (cases.counts * cases.is_case)[used]
        if counts.sum() == result.total_cases:
            return place[used] * (places > 1), period[used], counts.astype(np.float64)
    return _NOWHERE, _NOWHERE, np.zeros(0)  # nothing can be checked, so nothing is released


def _releasable(result: ScanResult, hide_below: int) -> list[Cluster]:
    shape = _shape(result)
    place, period, counts = _case_cells(result)
    windows = [_window(cluster, shape) for cluster in result.clusters]
    # Locations, and periods, that no cluster tells apart are merged, to keep the grid small.
    rows, columns = (_pieces([w[side] for w in windows], shape[side]) for side in (0, 1))
    grid = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(grid, (rows[place], columns[period]), counts)
    first_rows, first_columns = (np.unique(side, return_index=True)[1] for side in (rows, columns))

    is_stratified = result.settings.get("trend") == "stratified"
    shown, piece = [], np.zeros(grid.size, dtype=np.int64)
    for cluster, (places, periods) in zip(result.clusters, windows, strict=True):
        inside = np.outer(places[first_rows], periods[first_columns]).ravel()
        # With time adjusted by strata, the expected count tells the whole map's in that window.
        during = np.tile(periods[first_columns], len(first_rows)) & is_stratified
        finer = pd.factorize(4 * piece + 2 * during + inside)[0].astype(np.int64)
        if np.bincount(finer, grid.ravel()).min() >= hide_below:
            shown.append(cluster)
            piece = finer
    return shown


def _curves(result: ScanResult, shown: list[Cluster], hide_below: int) -> dict[int, Floats]:
    """Return counts by period, NaN where hidden, for clusters whose places no other cuts across."""
    shape = _shape(result)
    if shape[1] == 1:
        return {}
    windows = [_window(cluster, shape) for cluster in shown]
    curves, told_outside = {}, {}
    for cluster, (places, _) in zip(shown, windows, strict=True):
        meeting = [window for window in windows if (window[0] & places).any()]
        if all(np.array_equal(window[0], places) for window in meeting):
            spans = [window[1] for window in meeting]
            counts = cluster._observed_by_period
            hidden = hidden_cells(counts, hide_below, _pieces(spans, shape[1]))
            if not hidden.all():
                curves[cluster.rank] = np.where(hidden, np.nan, counts)
            told_outside[places.tobytes()] = counts[~hidden & ~np.any(spans, axis=0)].sum()
    place, period, cases = _case_cells(result)
    for places, periods in windows:
        cases = np.where(places[place] & periods[period], 0, cases)
    return {} if 0 < cases.sum() - sum(told_outside.values()) < hide_below else curves


def _cluster(
    cluster: Cluster,
    result: ScanResult,
    hide_below: int,
    has_count: bool,
    has_map: bool,
    curve: Floats | None,
) -> PublicCluster:
    fields: dict[str, Any] = {"_members": _NOWHERE, "_case_positions": _NOWHERE}
    fields |= {"axis_ratio": None, "angle": None}
    kept = ["rank", "direction"]
    # The edges of an excess are cases, so the window around a few of them is a line list.
    if cluster.direction == "low" or cluster.observed >= hide_below:
        kept += ["start", "end", "_periods"]
        if has_map or not cluster.locations:
            kept += ["locations", "centre_id", "centre", "radius", "_members"]
            kept += ["axis_ratio", "angle"]
    if has_count:
        fields["pvalue"] = rounded(cluster.pvalue)
        kept += ["observed"] + ["population"] * (result.model == "poisson" and has_map)
        # Outside the Poisson model an expected count is a product of other counts.
        digits = 3 if result.model == "poisson" else 2
        fields |= {name: rounded(getattr(cluster, name), digits) for name in _ESTIMATES + _TAILS}
    if curve is not None and result._scene.periods is not None:
        lengths = result._scene.periods.lengths
        inside = np.where(np.isin(np.arange(len(curve)), cluster._periods), lengths, np.nan)
        level = fields["expected"] * inside / np.nansum(inside)
        fields |= {"_observed_by_period": curve, "_expected_by_period": level}
    fields |= {name: getattr(cluster, name) for name in kept}
    return built_from(PublicCluster, significant=is_significant(cluster.pvalue), **fields)


def _locations(
    result: ScanResult, shown: list[Cluster], clusters: tuple[Cluster, ...], hide_below: int
) -> pd.DataFrame | None:
    """Counts by area are for a spatial scan alone: less a window's, they give the other days'."""
    full, points, shape = result.table, result._scene.points, _shape(result)
    if full is None or points is None:
        return None
    table = pd.DataFrame(points.xy, index=full.index, columns=list(points.axes))
    if shape[1] == 1:
        groups = _pieces([_window(cluster, shape)[0] for cluster in shown], shape[0])
        hidden = hidden_cells(full["observed"].to_numpy(np.float64), hide_below, groups)
        table["observed"] = full["observed"].convert_dtypes().mask(hidden)
        if result.model == "poisson":
            table["expected"] = full["expected"].map(rounded)
            table["ratio"] = full["ratio"].map(rounded).mask(hidden)
    rank = np.full(len(table), np.nan)
    for cluster in reversed(clusters):
        if cluster.locations:
            rank[cluster._members] = cluster.rank
    return table.assign(cluster=pd.array(rank, dtype="Int64"))


def _finding(result: ScanResult, clusters: tuple[Cluster, ...]) -> str:
    if not clusters:
        return "The scan found no cluster."
    first = clusters[0]
    rates = "more" if first.direction == "high" else "fewer"
    where = {"spatial": "one place", "temporal": "one period"}.get(
        result.test, "one place and period"
    )
    claim = f"{where} had {rates} cases than expected"
    if first.observed is None:
        return (
            f"{verdict_without_pvalue(result.pvalue, claim)} The figures of the most likely "
            "cluster are hidden, as they would reveal a small count."
        )
    areas = f" in {counted(len(first.locations), 'area')}" if first.locations else ""
    timed = first.start is not None and result.test != "spatial"
    dates = f" from {first.start} to {first.end}" if timed else ""
    return (
        f"{verdict(result.pvalue, claim)} The most likely cluster had "
        f"{counted(first.observed, 'case')}{areas}{dates}, where {format_number(first.expected)} "
        "were expected."
    )
