"""Grimson's test of adjacent high-risk cells, in time, space or both."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any, Literal, TypeAlias, cast

import numpy as np

from broadstreet._errors import InputError, check_whole, counted
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.neighbours import Neighbours
from broadstreet.data.series import MOST_CASES, CountSeries, SeriesLike, unchecked_series
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.occupancy_laws import Law, Plan, Task
from broadstreet.inference.pvalues import Alternative, poisson_tails
from broadstreet.temporal._nulls import (
    Curve,
    Moments,
    Null,
    Shuffled,
    equal_periods,
    flag_rows,
    law_from_ratios,
)
from broadstreet.temporal._row_tests import Combine, RowTest, SeriesResult

Adjacency: TypeAlias = Neighbours | Mapping[Any, Any] | Array | Sequence[Sequence[float]]
_MOST_SUBSETS = 500_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GrimsonResult(SeriesResult):
    """The number of adjacent pairs of high-risk cells.

    Attributes:
        variability_share: The part of the variance due to cells having unequal numbers of
            neighbours. Grimson advises the Poisson approximation below 0.2, else the normal.
    """

    variability_share: float | None = None


class _Adjacent(Shuffled):
    """Flagged cells on any graph, whose edges are the columns of `edges`."""

    def __init__(self, flags: int, cells: int, least: int, edges: Ints) -> None:
        super().__init__(flags, cells, least)
        self.edges = edges
        self.is_constant |= edges.shape[1] in (0, cells * (cells - 1) // 2)

    def score(self, counts: Ints) -> Floats:
        high = counts >= self.least
        both = high[..., self.edges[0]] & high[..., self.edges[1]]
        return np.asarray(both.sum(axis=-1), dtype=np.float64)

    def components(self) -> tuple[float, float, float]:
        """Return the mean, and the regularity and variability components of the variance."""
        n, m = self.cells, self.flags
        degrees = np.bincount(self.edges.ravel(), minlength=n)
        y = float(degrees.mean())
        third = (m - 2) / (n - 2) if m > 2 else 0.0
        fourth = (m - 3) / (n - 3) if m > 3 else 0.0
        mean = y * m * (m - 1) / (2 * (n - 1))
        regular = mean * (1 + 2 * (y - 1) * third + (n * y - 4 * y + 2) * third * fourth / 2 - mean)
        return mean, regular, float(degrees.var()) * m * (m - 1) / (n - 1) * third * (1 - fourth)

    def moments(self) -> Moments:
        mean, regular, variable = self.components()
        return mean, max(regular + variable, 0.0)

    def law(self, floor: float) -> Plan[Law] | None:
        few = min(self.flags, self.cells - self.flags)
        if few > 12 or (subsets := math.comb(self.cells, few)) * self.cells > 100 * _MOST_SUBSETS:
            return None
        cost = subsets * (4000.0 + 40 * self.edges.shape[1])
        return Plan([Task(self, cost, self._enumerate)], lambda outputs: outputs[0])

    def _enumerate(self) -> Law:
        few = min(self.flags, self.cells - self.flags)
        subsets = np.array(list(combinations(range(self.cells), few)))
        tally = np.zeros(self.edges.shape[1] + 1)
        for part in np.array_split(subsets, len(subsets) // 5000 + 1):
            chosen = np.zeros((len(part), self.cells), bool)
            np.put_along_axis(chosen, part, True, axis=1)
            scores = self.score(
                self.least * (chosen if few == self.flags else ~chosen).astype(np.int64)
            )
            tally += np.bincount(scores.astype(np.int64), minlength=len(tally))
        return Law.of_counts(tally)


class _Line(_Adjacent):
    """On a line the pairs are the flags less their runs, whose law is known."""

    def __init__(self, flags: int, cells: int, least: int) -> None:
        super().__init__(flags, cells, least, np.array([np.arange(cells - 1), np.arange(1, cells)]))

    def law(self, floor: float) -> Plan[Law]:
        m, gaps = self.flags, self.cells - self.flags + 1
        runs = np.arange(1.0, min(m, gaps))
        return law_from_ratios((m - runs) * (gaps - runs) / (runs * (runs + 1)), m - 1)


def _poisson(_: Sequence[Null], moments: Sequence[Moments]) -> Curve:
    mean, variance = (float(sum(column)) for column in zip(*moments, strict=True))
    return Curve(mean, variance, lambda values: poisson_tails(values, mean))


def grimson(
    high_risk: SeriesLike,
    adjacency: Adjacency | None = None,
    *,
    threshold: int = 1,
    combine: Combine = "sum",
    method: Literal["exact", "montecarlo", "poisson", "normal"] | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> GrimsonResult:
    """Test whether high-risk periods or areas lie next to each other.

    The statistic is the number of adjacent pairs among the high-risk cells, against the same
    number of cells marked at random (Grimson 1991, as given in Kafadar and others 2004, 5.5).

    Args:
        high_risk: 1 for a high-risk cell and 0 for the rest, or counts; one series or many.
        adjacency: Which areas touch, by id or as a square matrix. Without it each series is a
            time line. With it and several periods, a cell adjoins its own area in the periods
            beside it, and the neighbouring areas in its own period.
        threshold: A cell is high-risk if it has at least this many cases.
        combine: For many time lines: add their statistics, test their totals, or take the most
            extreme one with Bonferroni's adjustment.

    Example:
        >>> result = grimson([0, 0, 1, 1, 1, 0, 0, 0])
        >>> result.statistic, round(result.pvalue, 4)
        (2.0, 0.1071)
    """
    series, least = (
        unchecked_series(high_risk, "high_risk"),
        check_whole("threshold", threshold, 1, MOST_CASES),
    )
    series, warnings = equal_periods(series.require_cases())
    notes = []
    if series.counts.max() > 1 or least > 1:
        notes.append(
            f"A cell is high-risk if it has at least {counted(least, 'case')}; see --threshold."
        )
    if adjacency is None:
        where, series = "periods", series.require_periods()
        make: Callable[[int, int], Null] = partial(_Line, least=least)
    else:
        where, series, edges = _as_graph(series, adjacency, notes)
        make = partial(_Adjacent, least=least, edges=edges)
    test = RowTest(
        "grimson",
        lambda some: flag_rows(some, least, make),
        "High-risk",
        approximations={"poisson": _poisson},
        continuity=0.0,
        settings={"threshold": least},
        notes=notes,
        warnings=warnings,
        claim=f"the high-risk {where} lie next to each other",
        opposite=f"the high-risk {where} avoid each other",
        shows_expected=False,
    )
    result = test.run(
        series, method, alternative, combine, MonteCarlo.plan(replicates, seed, workers)
    )
    tested = flag_rows(series.total() if combine == "totals" else series, least, make)
    nulls = [cast(_Adjacent, row.null) for row in tested if not row.null.is_constant]
    _, regular, variable = np.sum([(0, 0, 0), *(null.components() for null in nulls)], axis=0)
    share = float(variable / (regular + variable)) if regular + variable > 1e-12 else None
    axis = {"periods": "Period", "areas": "Area", "cells": "Area and period"}[where]
    return result._extended(GrimsonResult, variability_share=share, _axis=axis)


def _as_graph(
    series: CountSeries, adjacency: Adjacency, notes: list[str]
) -> tuple[str, CountSeries, Ints]:
    """Return what the cells are, the cells as one series, and the edges between them."""
    from scipy import sparse

    if len(series) == 1:  # Its labels name the areas.
        flags, ids, periods = series.counts.T, series.labels, ("",)
    else:
        flags, ids, periods = series.counts, series.ids, series.labels  # type: ignore[assignment]
    links = _links(adjacency, ids, notes) > 0
    if (links != links.T).nnz:
        notes.append("Two areas count as adjacent if either names the other.")
    # By name, so that the order of the rows changes nothing.
    order, steps = sorted(range(len(ids)), key=lambda i: (len(ids[i]), ids[i])), len(periods)
    links = (links + links.T)[order][:, order]
    graph = sparse.kron(links, sparse.eye_array(steps))
    if steps > 1:
        graph += sparse.kron(sparse.eye_array(len(ids)), sparse.eye_array(steps, k=1))
        notes.append("Areas, or periods, that are always high count as clustering too.")
    edges = np.array(sparse.triu(graph, 1).nonzero(), dtype=np.int64)
    labels = [
        f"{ids[i]} {period if steps > 1 else ''}".strip() for i in order for period in periods
    ]
    cells = replace(
        series.total(),
        counts=flags[order].reshape(1, -1),
        labels=tuple(labels),
        periods=series.periods if steps > 1 else None,
    )
    return "cells" if steps > 1 else "areas", cells, edges


def _links(adjacency: Adjacency, ids: Sequence[str], notes: list[str]) -> Any:
    if isinstance(adjacency, Mapping):
        adjacency = Neighbours.from_dict(adjacency)
    if not isinstance(adjacency, Neighbours):
        return Neighbours.from_matrix(adjacency, ids).matrix
    places = [str(place) for place in range(len(ids) + 1)]
    if list(ids) != places[1:] or set(adjacency.ids) <= set(ids):
        return adjacency.matrix_for(ids)
    if set(adjacency.ids) == set(places[:-1]):
        return adjacency.matrix_for(places[:-1])
    if len(adjacency) != len(ids):
        raise InputError(
            f"There are {len(ids):,} cells, but --adjacency has {counted(len(adjacency), 'area')}. "
            "Give the same areas in both."
        )
    notes.append("The cells have no names, so they are taken in the order of the neighbours' ids.")
    return adjacency.matrix
