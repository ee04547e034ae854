"""Populations, or given expected counts, spread over periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.clock import calendar_span, to_date
from broadstreet.data.limits import check_memory


@dataclass(frozen=True, eq=False)
class PersonTime:
    """`levels @ basis` is the person-time of each group (an area's stratum) in each period."""

    area: Ints  # of each group
    stratum: Array  # the label of each group
    levels: Floats  # groups by censuses
    basis: Floats  # censuses by periods
    warnings: tuple[str, ...]


def person_time(areas: Areas, role: str, strata: Array, edges: Floats | None) -> PersonTime:
    """Spread `population` or `expected` over the periods with these edges.

    A population is linear between census dates and flat outside them. An expected count belongs
    to its own year. Without edges, the one period runs from the first census to the last.
    """
    days = areas.table["census"].to_numpy(np.float64) if areas.has("census") else np.zeros(1)
    censuses, census = np.unique(days, return_inverse=True)
    stratum, labels = pd.factorize(strata, sort=True)
    keys, group = np.unique(areas.row_area * len(labels) + stratum, return_inverse=True)
    periods = 1 if edges is None else len(edges) - 1
    check_memory(
        24.0 * len(censuses) * (len(keys) + periods),
        f"{len(keys):,} populations at {len(censuses):,} dates in {areas.ledger.source}",
        "Give every area's population at the same few dates.",
    )
    cells, shape = group * len(censuses) + census, (len(keys), len(censuses))
    levels = np.bincount(cells, areas.table[role], np.prod(shape)).reshape(shape).astype(float)
    given = np.bincount(cells, minlength=levels.size).reshape(shape) > 0

    gappy = np.flatnonzero(~given.all(axis=1))
    for row in gappy:
        levels[row] = np.interp(censuses, censuses[given[row]], levels[row, given[row]])
    warning = (
        f"{areas.ledger.source} lacks a {role} at some census dates for "
        f"{listing(areas.ids[np.unique(keys[gappy] // len(labels))])}; "
        "it was filled in from each area's other rows."
    )
    basis = _basis(censuses, edges, role, areas.ledger.source)
    area, kind = np.divmod(keys, len(labels))
    return PersonTime(area, np.asarray(labels)[kind], levels, basis, (warning,) * bool(len(gappy)))


def _basis(censuses: Floats, edges: Floats | None, role: str, source: str) -> Floats:
    if len(censuses) == 1:
        lengths = np.ones(1) if edges is None else np.diff(edges)
        return (lengths / lengths.sum() if role == "expected" else lengths)[None, :]
    if role == "expected":
        return _own_year_basis(censuses, edges, source)
    return _linear_basis(censuses, censuses[[0, -1]] if edges is None else edges)


def _linear_basis(censuses: Floats, edges: Floats) -> Floats:
    """Integrate each census's weight over each period. Trapezoids are exact between knots."""
    knots = np.union1d(edges, np.clip(censuses, edges[0], edges[-1]))
    firsts = np.searchsorted(knots, edges[:-1])
    basis = np.empty((len(censuses), len(edges) - 1))
    for row, census in enumerate(censuses):
        weight = np.interp(knots, censuses, (censuses == census).astype(float))
        basis[row] = np.add.reduceat(np.diff(knots) * (weight[1:] + weight[:-1]) / 2, firsts)
    return basis


def _own_year_basis(censuses: Floats, edges: Floats | None, source: str) -> Floats:
    if edges is None:
        return np.ones((len(censuses), 1))
    first, last = np.array([calendar_span(day, "year") for day in censuses], dtype=float).T
    covered = np.diff(np.clip(edges, first[:, None], last[:, None] + 1), axis=1)
    if not np.allclose(covered.sum(axis=0), np.diff(edges)):
        raise InputError(
            f"{source} must give one expected count for each year of the study period, "
            f"{to_date(edges[0])} to {to_date(edges[-1] - 1)}, but has "
            f"{listing((to_date(day).year for day in censuses), 12)}. "
            "Add the missing years, or change --start and --end."
        )
    shares: Floats = covered / (last + 1 - first)[:, None]
    return shares
