"""Dat's zero-one test on several diseases at once: units are split in two by linkage."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from scipy import special

from broadstreet._errors import InputError, check_choice, listing
from broadstreet._types import Bools, Floats
from broadstreet.data.series_baselines import PerPeriod
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import check_method, simulated_pvalue
from broadstreet.inference.result import Result
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import SIGNIFICANCE, verdict
from broadstreet.temporal._units import RatesLike, people_of, read_units

Method: TypeAlias = Literal["montecarlo", "binomial"]
Linkage: TypeAlias = Literal["single", "complete", "average"]

_UNKNOWN_PRECISION = (
    "The p-value takes every unit's rates as equally precise and not skewed. A small population "
    "often stands apart by chance alone: to allow for that, give counts and their populations."
)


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


def dat_multivariate(
    rates: RatesLike,
    *,
    population: PerPeriod | None = None,
    linkage: Linkage = "single",
    standardise: bool = False,
    method: Method | None = None,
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
    check_method(method, Method)
    plan = MonteCarlo.plan(replicates, seed, workers)
    units = read_units(rates)
    people = people_of(units, population)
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
            _rotations(values[order], standardise)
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
        if people is None and figures["pvalue"] <= SIGNIFICANCE:
            figures["warnings"] = (_UNKNOWN_PRECISION,)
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


def _rotations(values: Floats, standardise: bool) -> Callable[[Streams], Floats]:
    """Draw normal samples given their mean and covariance: exact for unrounded rates.

    Rounding leaves gaps between the units, so the samples are rounded as the rates were.
    """
    units, mean = len(values), values.mean(axis=0)
    steps = np.array([_rounding_step(column) for column in values.T])
    # Rounding has added a twelfth of a squared step to each variance, and will add it again.
    variances = np.maximum(values.var(axis=0, ddof=1), steps**2 / 6)
    unrounded = (values - mean) * np.sqrt(1 - steps**2 / 12 / variances)
    left, lengths, _ = np.linalg.svd(_scaled(unrounded, True), full_matrices=False)
    axes = left[:, lengths > 1e-9].T @ unrounded
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]

    def draw(streams: Streams) -> Floats:
        noise = streams.normal(units * len(axes)).reshape(-1, units, len(axes))
        frames, triangles = np.linalg.qr(noise - noise.mean(axis=1, keepdims=True))
        frames *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None, :]
        return _scaled(np.round((mean + frames @ axes) / steps) * steps, standardise)

    return draw


def _rounding_step(column: Floats) -> float:
    """Return the largest step of which every value is a multiple; a tiny one if there is none."""
    step, tiny = 0.0, 1e-9 * (float(np.abs(column).max()) or 1.0)
    for value in np.unique(np.abs(column)).tolist():
        while value > tiny:
            step, value = value, abs(math.remainder(step, value))
    return max(step, tiny)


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
