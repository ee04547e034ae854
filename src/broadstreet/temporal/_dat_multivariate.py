"""Dat's zero-one test on several diseases at once: units are split in two by linkage."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from scipy import special

from broadstreet._errors import InputError, check_choice, listing
from broadstreet._types import Array, Bools, Floats
from broadstreet.data.draft import Draft
from broadstreet.data.ledger import Ledger
from broadstreet.data.roles import find_roles, quoted
from broadstreet.data.series import CountSeries, checked_counts, number_grid
from broadstreet.data.series_baselines import PerPeriod, per_cell
from broadstreet.data.series_wide import is_numeric
from broadstreet.data.spellings import AREA_ROLES, POPULATION, TIME
from broadstreet.data.table import Table, as_table
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import simulated_pvalue
from broadstreet.inference.result import Result
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import SIGNIFICANCE, verdict

Linkage: TypeAlias = Literal["single", "complete", "average"]
RatesLike: TypeAlias = Table | pd.DataFrame | Mapping[str, Any] | Array | Sequence[Sequence[float]]
_ROLES = {
    "area": (*AREA_ROLES["area"], "unit|period|date", str(TIME["year"])),
    "population": POPULATION,
}
_MOST_UNITS = 2_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupsResult(Result):
    """Units split into two groups. The statistic is the size of the smaller.

    Attributes:
        group: The units of the smaller group.
        height: The distance at which the two groups merge, over the sample's spread (the root of
            its summed variances). The simulated p-value is that of the height.
    """

    group: tuple[str, ...]
    height: float
    _rates: pd.DataFrame


@dataclass(frozen=True)
class _Units:
    values: Floats  # a row for each unit and a column for each variable
    ids: Sequence[str]
    variables: Sequence[str]
    ledger: Ledger
    population: Floats | None = None


def dat_multivariate(
    rates: RatesLike,
    *,
    population: PerPeriod | None = None,
    linkage: Linkage = "single",
    standardise: bool = False,
    method: Literal["montecarlo", "binomial"] | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> GroupsResult:
    """Test whether some areas or periods stand apart from the rest on several diseases at once.

    Units are merged by Euclidean distance until two groups remain, and the statistic is the size
    of the smaller (Dat 1982, 5.2). Chance alone usually leaves one unit apart, so the p-value is
    that of the last merge's height. It is simulated from one normal population with the sample's
    covariance or, given populations, from counts with one rate for each disease.

    Args:
        rates: A row for each unit and a column for each disease; with populations, counts.
        population: The people in each unit, unless the table has a column of them.
        linkage: The distance between two groups: that of their nearest or farthest members, or
            the average.
        standardise: Give every disease the same variance first.

    Example:
        >>> rates = [[313, 193], [332, 163], [306, 164], [354, 163], [371, 221], [330, 163]]
        >>> dat_multivariate(rates, seed=1).group
        ('5',)
    """
    check_choice("linkage", linkage, get_args(Linkage))
    if method is not None:
        check_choice("method", method, ["montecarlo", "binomial"])
    plan = MonteCarlo.plan(replicates, seed, workers)
    units = _read(rates)
    people = _people(units, population)
    values = units.values if people is None else units.values / people
    if not np.ptp(values, axis=0).any():
        raise InputError(
            f"{units.ledger.source}: every unit has the same rates, so there are no groups."
        )
    order = np.lexsort((*units.values.T, *values.T))
    points = _scaled(values[order], standardise)
    height = float(_heights(points[None], linkage)[0])
    apart = np.zeros(len(values), bool)
    apart[order] = _smaller_group(points, linkage)
    if method == "binomial":
        figures = _by_binomial(int(apart.sum()), len(apart))
    else:
        draw = (
            _rotations(points)
            if people is None
            else _counts(units.values[order], people[order], standardise)
        )
        heights = plan.run(
            lambda streams: _heights(draw(streams), linkage), cost=points.size * len(points)
        )
        figures = {
            "pvalue": simulated_pvalue(height, heights),
            "method": "montecarlo",
            "replicates": plan.replicates,
            "seed": plan.seed,
            "notes": ("The p-value is that of the height, not of the size of the group.",),
        }
    index = pd.Index(units.ids, name="unit")
    group = tuple(index[apart])
    finding = verdict(figures["pvalue"], "some units stand apart from the rest")
    distances = np.empty(len(values))
    distances[order] = np.linalg.norm(points, axis=1)
    return GroupsResult(
        test="dat_multivariate",
        finding=finding + f" Apart: {listing(group, 8)}." * (figures["pvalue"] <= SIGNIFICANCE),
        statistic=float(len(group)),
        **figures,
        alternative="clustering",
        group=group,
        height=height,
        table=pd.DataFrame({"apart": apart, "distance_from_centre": distances}, index),
        settings={
            "linkage": linkage,
            "standardise": bool(standardise),
            "null": "normal" if people is None else "poisson",
        },
        inputs=(units.ledger,),
        _rates=pd.DataFrame(values, index, list(units.variables)),
    )


def _scaled(values: Floats, standardise: bool) -> Floats:
    """Centre each sample of units, and give it a spread of 1."""
    points = values - values.mean(axis=-2, keepdims=True)
    points = points * (np.ptp(values, axis=-2, keepdims=True) > 0)
    if standardise:
        points = points / np.maximum(points.std(axis=-2, keepdims=True), 1e-150)
    spread = np.sqrt(points.var(axis=-2, ddof=1, keepdims=True).sum(axis=-1, keepdims=True))
    return np.asarray(points / np.maximum(spread, 1e-150))


def _heights(samples: Floats, linkage: str) -> Floats:
    """Return the height of each sample's last merge."""
    if linkage != "single":
        from scipy.cluster import hierarchy
        from scipy.spatial.distance import pdist

        return np.array([hierarchy.linkage(pdist(points), linkage)[-1, 2] for points in samples])
    # It is the longest edge of the minimum spanning tree, grown here in all samples at once.
    rows, newest = np.arange(len(samples)), np.zeros(len(samples), np.int64)
    gaps, joined = np.full(samples.shape[:2], np.inf), np.zeros(samples.shape[:2], bool)
    longest = np.zeros(len(samples))
    for _ in range(samples.shape[1] - 1):
        joined[rows, newest] = True
        squares = ((samples - samples[rows, newest][:, None]) ** 2).sum(axis=2)
        gaps = np.where(joined, np.inf, np.minimum(gaps, squares))
        newest = gaps.argmin(axis=1)
        longest = np.maximum(longest, gaps[rows, newest])
    return np.sqrt(longest)


def _smaller_group(points: Floats, linkage: str) -> Bools:
    """Of two groups of one size, return that with the higher rates."""
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import pdist

    merges = hierarchy.linkage(pdist(points), linkage)
    members = [[unit] for unit in range(len(points))]
    for a, b in merges[:-1, :2].astype(int):
        members.append(members[a] + members[b])
    groups = (members[int(side)] for side in merges[-1, :2])
    return np.isin(np.arange(len(points)), min(groups, key=lambda g: (len(g), -points[g].sum())))


def _rotations(points: Floats) -> Callable[[Streams], Floats]:
    """Draw normal samples given their mean and covariance, which makes the test exact."""
    lengths = np.linalg.svd(points, compute_uv=False)[: len(points) - 1]

    def draw(streams: Streams) -> Floats:
        noise = streams.normal(len(points) * len(lengths)).reshape(-1, len(points), len(lengths))
        return np.asarray(np.linalg.qr(noise - noise.mean(axis=1, keepdims=True))[0] * lengths)

    return draw


def _counts(counts: Floats, people: Floats, standardise: bool) -> Callable[[Streams], Floats]:
    def draw(streams: Streams) -> Floats:
        columns = zip(counts.sum(axis=0).astype(np.int64), people.T, strict=True)
        drawn = np.stack([streams.multinomial(total, shares) for total, shares in columns], axis=2)
        return _scaled(drawn / people, standardise)

    return draw


def _by_binomial(size: int, units: int) -> dict[str, Any]:
    warning = (
        "Dat's binomial approximation does not hold: it finds a cluster in most samples that have "
        "none, as one unit is usually left over. Leave out --method."
    )
    pvalue = float(special.bdtr(size - 1, units - 2, 0.5))
    return {"pvalue": pvalue, "method": "binomial", "warnings": (warning,)}


def _read(rates: RatesLike) -> _Units:
    if isinstance(rates, Table | pd.DataFrame | Mapping):
        units = _from_table(as_table(rates, "rates"))
    else:
        grid = number_grid(rates, "rates")
        grid = grid.T if len(grid) == 1 else grid
        if not np.isfinite(grid).all():
            row = np.flatnonzero(~np.isfinite(grid).all(axis=1))[0] + 1
            raise InputError(f"rates: a number in row {row} is missing or infinite. Fill it in.")
        ids, variables = ([str(k + 1) for k in range(size)] for size in grid.shape)
        units = _Units(grid, ids, variables, Ledger("rates", len(grid)))
    if not 3 <= len(units.ids) <= _MOST_UNITS:
        raise InputError(
            f"{units.ledger.source} has {len(units.ids):,} rows. Give a row for each of 3 to "
            f"{_MOST_UNITS:,} units, and a column for each disease."
        )
    return units


def _from_table(table: Table) -> _Units:
    draft = Draft(table, find_roles(table, _ROLES))
    worded = [header for header in table.headers if not is_numeric(table, header)]
    if worded and not draft.has("area") and "area" not in table.columns:
        draft.headers["area"] = worded[0]
    variables = [h for h in table.headers if h not in worded and h not in draft.headers.values()]
    if not variables:
        raise InputError(
            f"{table.source} has no column of rates. Its columns are {listing(table.headers, 20)}."
        )
    draft.note(
        f"The variables are {quoted(variables)}; name a column of ids with --column area=HEADER."
    )
    columns = [table.numbers(header).values for header in variables]
    for header, values in zip(variables, columns, strict=True):
        draft.reject(np.isnan(values), f"'{header}' is blank or not a number", "Correct it.")
    people = draft.amounts("population")[:, None] if draft.has("population") else None
    names = draft.area_ids().to_pylist() if draft.has("area") else range(1, len(table) + 1)
    kept = draft.kept
    ids = [str(name) for name, is_kept in zip(names, kept, strict=True) if is_kept]
    values = np.column_stack(columns)[kept]
    return _Units(values, ids, variables, draft.ledger, None if people is None else people[kept])


def _people(units: _Units, population: PerPeriod | None) -> Floats | None:
    """Return the people in each cell, having checked that the values are then counts."""
    if population is None and units.population is None:
        return None
    source = units.ledger.source
    grid = CountSeries(
        counts=checked_counts(
            units.values,
            units.ids,
            units.variables,
            f"{source}, read as counts since it has populations",
        ),
        ids=tuple(units.ids),
        labels=tuple(units.variables),
        exposure=np.ones(len(units.variables)),
        ledger=units.ledger,
    )
    given = units.population if population is None else population
    assert given is not None
    people = per_cell(given, grid, "population", by_series=True)
    if not people.all():
        empty = np.array(units.ids)[~people.all(axis=1)]
        raise InputError(
            f"{source}: {listing(empty)} has no population, and so no rate. Leave it out."
        )
    return people
