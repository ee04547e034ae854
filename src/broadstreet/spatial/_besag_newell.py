"""Besag and Newell's test: do k cases lie within a surprisingly small population?"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from broadstreet._errors import InputError, check_between, check_whole, counted
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.clock import Moment
from broadstreet.data.expected import AreaCounts
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.limits import check_memory
from broadstreet.data.points import Points
from broadstreet.data.records import ColumnNames
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import (
    TIE_TOLERANCE,
    holm,
    poisson_pvalues,
    rank_pvalue,
    simulated_pvalue,
)
from broadstreet.inference.wording import format_number, verdict
from broadstreet.spatial._besag_newell_kernels import search
from broadstreet.spatial._counts import (
    MapResult,
    Selection,
    area_table,
    count_columns,
    fraction_warnings,
    map_dealer,
    require_places,
)
from broadstreet.spatial._windows import grow

_ROUNDING = 1e-9  # Fractional counts may add up to just under a whole number.


@dataclass(frozen=True, kw_only=True)
class Circle:
    """A significant circle: its central area, all its areas, and its local test."""

    centre_id: str
    locations: tuple[str, ...]
    radius: float
    observed: float
    expected: float
    ratio: float
    pvalue: float
    adjusted_pvalue: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BesagNewellResult(MapResult):
    """`statistic` counts the significant circles. `table` describes the circle round each area.

    Attributes:
        clusters: The significant circles that share no area with a more significant one.
    """

    clusters: tuple[Circle, ...]


@dataclass(frozen=True, eq=False)
class _Sites:
    """Areas that share a position act as one."""

    points: Points
    of_area: Ints
    copies: Ints
    observed: Floats
    expected: Floats


def besag_newell(
    areas: AreasLike,
    *,
    k: int,
    exclude_index: bool = False,
    local_only: bool = False,
    rate: float | None = None,
    cases: CasesLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    adjust: ColumnNames | None = None,
    alpha: float = 0.05,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> BesagNewellResult:
    """Find circles that hold k cases in a surprisingly small population.

    From each area, the nearest are added until k cases are in, and p = P(Poisson(expected) ≥ k)
    (Besag and Newell, as given in Kafadar and others 2004, section 6.3). The global test counts
    the circles with p ≤ alpha, against cases dealt to areas at random. The same simulation
    adjusts each p-value for having looked at every circle.

    Args:
        areas: Areas with coordinates, and a population or expected count.
        k: The number of cases that would make a cluster. Choose it before seeing the map.
        exclude_index: Grow until k cases besides the first are in, as Kafadar and others do.
        local_only: Skip the simulation and the global test, and adjust by Holm's method.
        rate: Cases per person over the study period, if not the rate of these data.
        cases: A line list to count, where the areas carry no counts.
        alpha: The level of each local test.

    Example:
        >>> import pandas as pd
        >>> towns = pd.DataFrame({"area": list("abcdef"), "x": [0, 1, 3, 6, 10, 15], "y": 0})
        >>> towns = towns.assign(population=1000, count=[9, 1, 0, 1, 0, 1])
        >>> besag_newell(towns, k=8, seed=1).clusters[0].locations
        ('a',)
    """
    k, alpha = check_whole("k", k, 1), check_between("alpha", alpha, 0, 1)
    plan = MonteCarlo.plan(replicates, seed, workers)
    selection = Selection(cases, disease, start, end, adjust)
    counts = selection.count(areas, rescale=False, rate=rate)
    sites, needed = _sites(counts), k + bool(exclude_index)
    _check_k(k, needed, sites)
    columns = _local_tests(sites, k, needed)
    critical = float(special.gammaincinv(k, alpha)) * (1 + TIE_TOLERANCE)
    is_significant = columns["expected"] <= critical
    significant = int(sites.copies[is_significant].sum())

    if local_only:
        pvalue, simulated, adjusted = None, None, holm(columns["pvalue"])
    else:
        simulated, least = _simulate(sites, needed, critical, max(critical, k), plan).T
        pvalue = simulated_pvalue(significant, simulated)
        reached = np.searchsorted(np.sort(least), columns["expected"] * (1 + TIE_TOLERANCE))
        adjusted = np.maximum(rank_pvalue(reached, plan.replicates), columns["pvalue"])
    columns["adjusted_pvalue"] = adjusted
    clusters = _separate_clusters(counts, sites, columns, np.flatnonzero(is_significant), needed)
    return BesagNewellResult(
        test="besag_newell",
        finding=_finding(pvalue, significant, clusters, len(sites.of_area), alpha),
        statistic=significant,
        pvalue=pvalue,
        method="poisson" if local_only else "montecarlo",
        alternative="clustering",
        **plan.record(simulated),
        table=area_table(counts.areas, {n: column[sites.of_area] for n, column in columns.items()}),
        clusters=clusters,
        warnings=counts.warnings + _warnings(counts, sites, critical),
        notes=counts.notes,
        settings={"k": k, "exclude_index": exclude_index, "alpha": alpha, "rate": rate}
        | selection.settings,
        inputs=counts.inputs,
        _areas=counts.areas,
    )


def _sites(counts: AreaCounts) -> _Sites:
    require_places(counts)
    points, site = counts.areas.points.distinct()
    observed, expected = (
        np.bincount(site, a[:, 0]).astype(float) for a in (counts.observed, counts.expected)
    )
    return _Sites(points, site, np.bincount(site), observed, expected)


def _check_k(k: int, needed: int, sites: _Sites) -> None:
    if needed - _ROUNDING > (total := sites.observed.sum()):
        raise InputError(
            f"--k is {k:,}, so a circle must hold {counted(needed, 'case')}, but the whole map "
            f"has only {format_number(total)}. Choose a smaller --k."
        )


def _local_tests(sites: _Sites, k: int, needed: int) -> dict[str, Array]:
    found = np.empty((4, len(sites.points)))
    for circles in grow(sites.points, sites.observed, needed - _ROUNDING):
        totals = map(circles.totals, (sites.copies.astype(float), sites.observed, sites.expected))
        found[:, circles.centres] = [*totals, circles.radii]
    size, observed, expected, chords = found
    return {
        "size": size.astype(np.int64),
        "radius": sites.points.from_chord(chords),
        **count_columns(observed, expected),
        "pvalue": poisson_pvalues(k, expected),
    }


def _simulate(
    sites: _Sites, needed: int, critical: float, ceiling: float, plan: MonteCarlo
) -> Floats:
    """Circles that expect more than `ceiling` cases are of no interest, and are never grown."""
    centres, lengths, members, expected, held = [], [], [], [], 0
    typical = len(sites.points) ** 2 * min(1.0, ceiling / sites.expected.sum())
    _check_circles(typical)
    for circles in grow(sites.points, sites.expected, ceiling):
        running = np.cumsum(sites.expected[circles.sites], axis=1)
        # A site brings in all that are equally far, so it carries the total at the last of them.
        closed = np.minimum.accumulate(np.where(circles.closes, running, np.inf)[:, ::-1], axis=1)
        kept = closed[:, ::-1] <= ceiling
        _check_circles(held := held + int(kept.sum()))
        centres.append(circles.centres)
        lengths.append(kept.sum(axis=1))
        members.append(circles.sites[kept].astype(np.uint32))
        expected.append(closed[:, ::-1][kept])
    starts = np.r_[0, np.cumsum(np.concatenate(lengths))].astype(np.int64)
    steps = starts, np.concatenate(members), np.concatenate(expected)
    copies = sites.copies[np.concatenate(centres)]
    deal = map_dealer(sites.points, sites.observed, sites.expected)
    return plan.run(
        lambda streams: search(deal(streams), *steps, copies, needed, critical, ceiling),
        cost=len(copies) + held,
        width=2,
    )


def _check_circles(members: float) -> None:
    check_memory(24.0 * members, "Simulating these circles", "Lower --k, or add --local-only.")


def _separate_clusters(
    counts: AreaCounts, sites: _Sites, columns: dict[str, Array], centres: Ints, needed: int
) -> tuple[Circle, ...]:
    members = {
        centre: row[:size].copy()
        for circles in grow(sites.points, sites.observed, needed - _ROUNDING, centres)
        for centre, row, size in zip(circles.centres, circles.sites, circles.size, strict=True)
    }
    # Circles of the same areas differ in expected count by rounding alone; the tightest stands.
    rank = np.lexsort((columns["radius"][centres], columns["expected"][centres].astype("float32")))
    taken, clusters = np.zeros(len(sites.points), dtype=bool), []
    ids_at = pd.Series(counts.areas.ids, dtype=object).groupby(sites.of_area).indices
    for centre in centres[rank]:
        if not taken[members[centre]].any():
            taken[members[centre]] = True
            ids = counts.areas.ids[np.concatenate([ids_at[site] for site in members[centre]])]
            figures = {n: float(column[centre]) for n, column in columns.items() if n != "size"}
            clusters.append(Circle(centre_id=ids[0], locations=tuple(ids), **figures))
    return tuple(clusters)


def _warnings(counts: AreaCounts, sites: _Sites, critical: float) -> tuple[str, ...]:
    warnings = fraction_warnings(counts.observed)
    observed, expected = sites.observed.sum(), sites.expected.sum()
    if abs(observed - expected) > 2 * math.sqrt(expected):
        warnings += (
            f"The map has {format_number(observed)} cases against {format_number(expected)} "
            "expected. Local p-values reflect that overall difference; the simulation does not.",
        )
    if (blind := np.mean(sites.expected[sites.of_area] > critical)) > 0.5:
        warnings += (
            f"{blind:.0%} of areas expect too many cases to be significant at this k, whatever "
            "their count. Raise --k.",
        )
    return warnings


def _finding(
    pvalue: float | None, significant: int, clusters: tuple[Circle, ...], areas: int, alpha: float
) -> str:
    local = f"Of {counted(areas, 'circle')}, {significant:,} reached p ≤ {alpha:g}."
    if clusters:
        standing = sum(cluster.adjusted_pvalue <= alpha for cluster in clusters)
        local += (
            f" Without overlaps that is {counted(len(clusters), 'cluster')}; allowing for the "
            f"number of circles tested leaves {standing or 'none'}."
        )
    return local if pvalue is None else f"{verdict(pvalue, 'the cases cluster in space')} {local}"
