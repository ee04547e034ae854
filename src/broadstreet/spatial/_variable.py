"""One value for each area, joined to its neighbours and put in canonical order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.ledger import Ledger
from broadstreet.data.neighbour_rules import NeighboursLike, as_neighbours, is_matrix
from broadstreet.data.neighbours import Neighbours
from broadstreet.spatial._ordering import canonical_order
from broadstreet.spatial._values import Values

_USUAL_NEIGHBOURS = 5


@dataclass(frozen=True, eq=False)
class Variable:
    """Arrays follow the canonical order, in which the null hypothesis is simulated."""

    z: Floats  # the values, with mean 0 and mean square 1
    matrix: Any
    order: Ints  # where each area stands in `given`
    given: Values
    ids: Array  # of `given`
    settings: Mapping[str, Any]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def areas(self) -> Areas | None:
        return self.given.areas

    @property
    def inputs(self) -> tuple[Ledger, ...]:
        return self.given.inputs

    @property
    def is_island(self) -> Array:
        return np.asarray(np.diff(self.matrix.indptr) == 0)

    @property
    def lag(self) -> Floats:
        return np.where(self.is_island, np.nan, self.matrix @ self.z)

    def table(self, more: Mapping[str, Array] | None = None) -> pd.DataFrame:
        """Return a row for each area: sorted by id, or in the order of a plain list of values."""
        back = np.argsort(self.order)
        found = {"z": self.z, "lag": self.lag, **(more or {})}
        columns = {**self.given.columns, "value": self.given.numbers}
        columns |= {name: column[back] for name, column in found.items()}
        table = pd.DataFrame(columns, pd.Index(self.ids, name="area"))
        return table if self.given.ids is None else table.sort_index()


def join_neighbours(
    given: Values, weights: NeighboursLike | None, standardise: bool | None
) -> Variable:
    """Check that the values can be tested against these neighbours, and align the two."""
    _check_values(given)
    notes = list(given.notes)
    if weights is None:
        weights = _usual_rule(given.areas)
        notes.append(f"The neighbours are '{weights}'; change them with --weights.")
    neighbours = as_neighbours(
        weights, given.areas, given.row_ids if given.areas is not None else given.ids
    )
    if _is_unlabelled(given, neighbours):
        given = replace(given, ids=None)
        _check_same_order(given, neighbours)
        if not is_matrix(weights):
            notes.append(
                "The values have no ids, so they were taken in the order of the neighbours: "
                f"{listing(neighbours.ids[:3])} and so on."
            )
    elif given.numbered and not is_matrix(weights):
        notes.append("The values were joined to the neighbours by their index: 0, 1 and so on.")
    if given.ids is None:
        ids, matrix = neighbours.ids, neighbours.matrix
    else:
        ids, matrix = given.ids, neighbours.matrix_for(given.ids, ignore=given.left_out)
    if not matrix.nnz:
        raise InputError(
            f"No area has a neighbour ({neighbours.description}). Choose wider --weights, "
            "such as knn:5 or a longer band."
        )
    standardise = not is_matrix(weights) if standardise is None else standardise
    order = canonical_order(given.numbers, matrix, ids)
    return Variable(
        z=_standard_scores(given.numbers[order]),
        matrix=_reordered(matrix, order, standardise),
        order=order,
        given=given,
        ids=ids,
        settings={"weights": neighbours.description, "standardise": standardise, **given.settings},
        notes=tuple(notes),
        warnings=given.warnings + _island_warnings(ids[np.diff(matrix.indptr) == 0]),
    )


def _check_values(given: Values) -> None:
    numbers = given.numbers
    if len(numbers) < 3:
        raise InputError(f"This analysis needs at least 3 areas, and there are {len(numbers)}.")
    if np.ptp(numbers) <= 1e-13 * np.abs(numbers).max():
        raise InputError(
            f"{given.label} is constant: every area has {numbers[0]:g}. With no variation there "
            "is no pattern to test. Check that this is the right column."
        )


def _usual_rule(areas: Areas | None) -> str:
    if areas is None or not (areas.shapes or areas.has_coordinates):
        raise InputError(
            "There are no polygons or coordinates from which to find neighbours. Add "
            "--boundaries FILE, or give the neighbours themselves with --weights."
        )
    return "queen" if areas.shapes else f"knn:{min(_USUAL_NEIGHBOURS, (len(areas.ids) - 1) // 2)}"


def _is_unlabelled(given: Values, neighbours: Neighbours) -> bool:
    """A default index of 0, 1, ... counts as ids only if the neighbours use those ids too."""
    if given.ids is None:
        return True
    return given.numbered and not set(neighbours.ids) <= set(given.ids)


def _check_same_order(given: Values, neighbours: Neighbours) -> None:
    if not neighbours._lists_islands:
        raise InputError(
            "The values have no ids, and a list of pairs has no order in which to take them. "
            "Give a table of areas, or a Series or dictionary keyed by id."
        )
    if len(given.numbers) != len(neighbours):
        raise InputError(
            f"There are {counted(len(given.numbers), 'value')}, but the neighbours are for "
            f"{counted(len(neighbours), 'area')}. Give one value for each area."
        )


def _standard_scores(numbers: Floats) -> Floats:
    centred = numbers - numbers.mean()
    centred -= centred.mean()
    centred /= np.abs(centred).max()
    return np.asarray(centred / np.sqrt(np.mean(centred**2)))


def _reordered(matrix: Any, order: Ints, standardise: bool) -> Any:
    ordered = matrix[order][:, order]
    ordered.sort_indices()
    if standardise:
        ordered.data /= np.repeat(ordered.sum(axis=1), np.diff(ordered.indptr))
    return ordered


def _island_warnings(islands: Array) -> tuple[str, ...]:
    warning = (
        f"No neighbour for {counted(len(islands), 'area')}: {listing(sorted(islands), 10)}. An "
        "island's value counts in the mean, the variance and the permutations, but it has no "
        "local result. --weights knn:5 leaves no islands."
    )
    return (warning,) if len(islands) else ()
