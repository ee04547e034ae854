"""A case-control study as checked counts, whatever form it came in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.ledger import Ledger
from broadstreet.inference.result import Result

Counts: TypeAlias = Sequence[float] | Mapping[Any, float] | Array | pd.Series

MOST_PEOPLE = 10**9
MOST_LEVELS = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskResult(Result):
    """The outcome of a case-control method.

    Attributes:
        interval: The confidence interval of the statistic, where it has one.
        total_cases: The cases analysed.
        total_controls: The controls analysed.
        people_left_out: The people in the table who could not be analysed.
    """

    interval: tuple[float, float] | None = None
    total_cases: int
    total_controls: int
    people_left_out: int


@dataclass(frozen=True, eq=False)
class Factor:
    """One factor's counts: a row for each stratum and a column for each level."""

    name: str
    levels: tuple[str, ...]
    stratum_cases: Ints
    stratum_controls: Ints
    strata: tuple[str, ...] = ("all",)
    labelled: bool = True  # False when the levels are only positions in a list

    @cached_property
    def cases(self) -> Ints:
        return np.asarray(self.stratum_cases.sum(axis=0))

    @cached_property
    def controls(self) -> Ints:
        return np.asarray(self.stratum_controls.sum(axis=0))

    @cached_property
    def order(self) -> Ints:
        """An order of the levels that depends on neither their names nor their rows."""
        return np.lexsort((self.controls, self.cases))

    @cached_property
    def without_controls(self) -> list[str]:
        return [level for level, y in zip(self.levels, self.controls, strict=True) if y == 0]

    def frame(self, **columns: Any) -> pd.DataFrame:
        """Return the counts by level, followed by `columns`."""
        counts = {"cases": self.cases, "controls": self.controls}
        return pd.DataFrame(counts | columns, index=pd.Index(self.levels, name="level"))


@dataclass(frozen=True, eq=False)
class Joint:
    """Factors known for the same people: a level for each combination that occurs."""

    factor: Factor
    level_of: Ints  # for each factor, its level in each combination


@dataclass(frozen=True, eq=False)
class Study:
    """The factors to analyse, and what became of the input."""

    factors: tuple[Factor, ...]
    joint: Joint | None = None
    inputs: tuple[Ledger, ...] = ()
    notes: tuple[str, ...] = ()
    people_left_out: int = 0

    def fields(self, *notes: str) -> dict[str, Any]:
        """Return what every result says about its data."""
        return {
            "total_cases": max(int(factor.cases.sum()) for factor in self.factors),
            "total_controls": max(int(factor.controls.sum()) for factor in self.factors),
            "people_left_out": self.people_left_out,
            "inputs": self.inputs,
            "notes": (*self.notes, *notes),
        }


def checked(factor: Factor) -> Factor:
    """Drop the levels that hold nobody, and refuse a factor that cannot be analysed."""
    cases, controls = factor.cases, factor.controls
    for group, counts in (("cases", cases), ("controls", controls)):
        if not counts.any():
            raise InputError(
                f"There are no {group} for {factor.name}. These methods compare cases with "
                "controls, so the data must hold both."
            )
    held = cases + controls > 0
    levels = tuple(level for level, kept in zip(factor.levels, held, strict=True) if kept)
    if len(levels) < 2:
        raise InputError(
            f"Everyone is at a single level ({levels[0]}) of {factor.name}, so there is nothing to "
            "compare. Give at least two levels, such as exposed and unexposed."
        )
    return Factor(
        factor.name,
        levels,
        factor.stratum_cases[:, held],
        factor.stratum_controls[:, held],
        factor.strata,
        factor.labelled,
    )


def amounts(values: Any, group: str) -> Floats:
    """Return a list's numbers, none missing or negative."""
    try:
        numbers = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.ndim not in (1, 2) or not numbers.size:
        raise InputError(
            f"The {group} must be a list with a number for each level, as in [75, 67]."
        )
    if not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise InputError(
            f"The {group} hold a missing or negative number. Give each level a count of 0 or more."
        )
    return numbers


def whole(numbers: Floats, group: str) -> Ints:
    """Return counts of people, or refuse what cannot be such counts."""
    fractions = numbers[np.abs(numbers - np.rint(numbers)) > 1e-9]
    if fractions.size:
        raise InputError(
            f"The {group} are not whole numbers ({listing(f'{v:g}' for v in fractions)}), so they "
            "look like proportions or percentages. Give the number of people at each level: how "
            "sure a result is depends on how many there were."
        )
    if numbers.sum() > MOST_PEOPLE:
        raise InputError(f"The {group} add up to more than {MOST_PEOPLE:,}. Check the counts.")
    return np.rint(numbers).astype(np.int64)


def aligned(cases: Any, controls: Any) -> tuple[tuple[str, ...] | None, Floats, Floats]:
    """Return the levels' names, if they have any, and both groups' numbers in that order."""
    names = None
    named = [dict(group.items()) for group in (cases, controls) if _has_names(group)]
    if len(named) == 2:
        keys = list(named[0] | named[1])
        if not named[0].keys() & named[1].keys():
            raise InputError("The cases and controls share no level. Name the levels alike.")
        names = tuple(map(str, keys))
        cases, controls = ([group.get(key, 0) for key in keys] for group in named)
    elif named:
        raise InputError("Name the levels of both the cases and the controls, or of neither.")
    x, y = amounts(cases, "cases"), amounts(controls, "controls")
    if x.shape != y.shape:
        raise InputError(
            f"There are {x.size} numbers for the cases and {y.size} for the controls. Give both "
            "groups one for each level, in the same order."
        )
    if x.shape[-1] > MOST_LEVELS:
        raise InputError(f"There are more than {MOST_LEVELS:,} levels. Group them into a few.")
    return names, x, y


def _has_names(group: object) -> bool:
    if isinstance(group, pd.Series):
        if group.index.has_duplicates:
            raise InputError("A level's name is repeated. Give each level one count.")
        return not isinstance(group.index, pd.RangeIndex)
    return isinstance(group, Mapping)


def from_lists(cases: Any, controls: Any, name: str = "the factor") -> Factor:
    """Make a factor from counts by level, or from a row of such counts for each stratum."""
    names, x, y = aligned(cases, controls)
    x, y = np.atleast_2d(x, y)
    levels = names or tuple(f"level {number + 1}" for number in range(x.shape[1]))
    strata = tuple(f"stratum {number + 1}" for number in range(len(x)))
    counts = whole(x, "cases"), whole(y, "controls")
    return checked(Factor(name, levels, *counts, strata, labelled=names is not None))
