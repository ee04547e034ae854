"""The forms in which the methods take their data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Array, Floats
from broadstreet.data.ledger import Ledger
from broadstreet.data.records import ColumnNames, Records, column_names
from broadstreet.data.table import Table, as_table
from broadstreet.risk._rows import Rows
from broadstreet.risk._study import Counts, Factor, Study, aligned, from_lists
from broadstreet.risk._tabulate import exposures, tabulate, with_name

Data: TypeAlias = Table | pd.DataFrame | Counts
StratifiedCounts: TypeAlias = Sequence[Sequence[float]] | Array
Pair: TypeAlias = Sequence[Counts]
Factors: TypeAlias = Table | pd.DataFrame | Pair | Sequence[Pair] | Mapping[str, Pair]

_POOLED = "The table's strata are pooled. The Mantel-Haenszel method adjusts for them."


def one_factor(
    cases: Any,
    controls: Any,
    factor: str | None,
    strata: ColumnNames | None = None,
    *,
    stratified: bool = False,
) -> tuple[Study, Factor]:
    """Read a table, or two lists of counts."""
    if controls is None:
        rows = Rows(_table(cases))
        layers = column_names(strata)
        has_strata = rows.draft.has("stratum")
        if stratified and has_strata and not layers:
            layers = [rows.draft.headers["stratum"]]
        study = tabulate(rows, _one_name(factor), layers, several=False)
        if has_strata and not stratified:
            study = replace(study, notes=(_POOLED,))
        return study, study.factors[0]
    if strata is not None:
        raise InputError(
            "--strata names columns of a table. With lists, give one for each stratum."
        )
    counts = _flat(from_lists(cases, controls, factor or "the factor"), stratified)
    return Study((counts,)), counts


def several_factors(factors: Any, names: ColumnNames | None) -> Study:
    """Read a table, or a (cases, controls) pair for each factor."""
    if isinstance(factors, Mapping) and factors and all(map(_is_pair, factors.values())):
        pairs = {str(name): pair for name, pair in factors.items()}
    elif isinstance(factors, list | tuple | np.ndarray):
        pairs = {f"factor {number}": pair for number, pair in enumerate(factors, 1)}
    else:
        return tabulate(Rows(_table(factors)), column_names(names), [], several=True)
    if not pairs or not all(map(_is_pair, pairs.values())):
        raise InputError(
            "Give each factor as a pair of lists, its cases and its controls by level, as in "
            "[([75, 67], [139, 193]), ([19, 29], [139, 193])]."
        )
    wanted = column_names(names) or list(pairs)
    if unknown := [name for name in wanted if name not in pairs]:
        raise InputError(f"--factor names {listing(unknown)}, but there are {listing(pairs, 20)}.")
    return Study(
        tuple(_flat(from_lists(pairs[name][0], pairs[name][1], name), False) for name in wanted)
    )


def two_factors(a: Any, b: Any, names: ColumnNames | None) -> Study:
    """Read one source of two factors, or two sources of one."""
    if b is None:
        study = several_factors(a, names)
        if len(study.factors) != 2:
            raise InputError(
                f"Two factors are needed, not {listing(f.name for f in study.factors)}. Name two, "
                "as in --factor alcohol,tobacco, or give a table for each."
            )
        return study
    wanted = column_names(names)
    if len(wanted) > 2:
        raise InputError("--factor must name the first table's factor and then the second's.")
    first, second = (
        _one_source(source, wanted[side] if wanted else None, default)
        for source, side, default in ((a, 0, "the first factor"), (b, -1, "the second factor"))
    )
    factors = first.factors + second.factors
    if factors[0].name == factors[1].name:
        factors = tuple(replace(f, name=f"{f.name} ({i})") for i, f in enumerate(factors, 1))
    left_out = first.people_left_out + second.people_left_out
    return Study(factors, inputs=first.inputs + second.inputs, people_left_out=left_out)


@dataclass(frozen=True)
class Population:
    """The shares of cases, q, and of controls, p, at each level."""

    levels: tuple[str, ...]
    q: Floats
    p: Floats
    inputs: tuple[Ledger, ...] = ()
    notes: tuple[str, ...] = ()


def population(cases: Any, controls: Any, factor: str | None) -> Population:
    """Read shares, or counts to be taken as shares."""
    inputs: tuple[Ledger, ...] = ()
    if controls is None:
        rows = Rows(_table(cases), shares=True)
        _, labels, chosen = exposures(rows, _one_name(factor), [], several=False)[0]
        chosen = chosen & rows.draft.kept
        cases, controls = (
            dict(zip(labels.names, np.bincount(labels.codes[chosen], side[chosen]), strict=False))
            for side in (rows.cases, rows.controls)
        )
        inputs = (rows.draft.ledger,)
    names, x, y = aligned(cases, controls)
    levels = np.array(names or [f"level {number + 1}" for number in range(x.size)], dtype=object)
    held = x + y > 0
    if x.ndim > 1 or held.sum() < 2 or not x.any():
        raise InputError("Give the shares of the cases and of the controls at two or more levels.")
    if empty := levels[held & (y == 0)].tolist():
        raise InputError(
            f"There are cases but no controls at: {listing(empty)}, so k² is infinite. Merge each "
            "such level with a neighbouring one, or give it a small share."
        )
    for group, shares in (("cases", x), ("controls", y)):
        if (shares % 1).any() and shares.sum() < 2 and abs(shares.sum() - 1) > 0.02:
            raise InputError(
                f"The shares of the {group} add up to {shares.sum():.3g}, not 1. Give every level, "
                "the unexposed included."
            )
    notes = ("A pilot study's counts overstate k², and so the power.",)
    is_pilot = not (x % 1).any() and not (y % 1).any() and not x.sum() == y.sum() == 100
    q, p = x[held] / x.sum(), y[held] / y.sum()
    return Population(tuple(levels[held]), q, p, inputs, notes if is_pilot else ())


def _one_source(source: Any, name: str | None, default: str) -> Study:
    if _is_pair(source):
        return one_factor(source[0], source[1], name or default)[0]
    return with_name(one_factor(source, None, name)[0], default)


def _is_pair(value: object) -> bool:
    groups = (list, tuple, np.ndarray, pd.Series, Mapping)
    return (
        isinstance(value, list | tuple | np.ndarray)
        and len(value) == 2
        and all(isinstance(side, groups) for side in value)
    )


def _one_name(factor: str | None) -> list[str]:
    if factor is not None and not isinstance(factor, str):
        raise InputError(f"--factor must be one name here, not {factor!r}.")
    return [] if factor is None else [factor]


def _flat(factor: Factor, stratified: bool) -> Factor:
    if len(factor.strata) > 1 and not stratified:
        raise InputError(
            "Give the cases, and the controls, as one list with a count for each level."
        )
    return factor


def _table(data: Any) -> Table:
    if isinstance(data, str | PathLike):
        raise InputError(
            f"This function takes data, not the name of a file. Read '{data}' first, with "
            "broadstreet.read_table."
        )
    if isinstance(data, Records):
        raise InputError(f"Read {data.ledger.source} with broadstreet.read_table for this method.")
    if isinstance(data, list | tuple | np.ndarray | pd.Series):
        raise InputError("The controls are missing. Give two lists, as in [75, 67], [139, 193].")
    return as_table(data)
