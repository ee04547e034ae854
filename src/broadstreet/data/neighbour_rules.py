"""Whatever a user gives as `weights=`, turned into `Neighbours`."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted
from broadstreet._types import Array
from broadstreet.data.areas import Areas
from broadstreet.data.neighbours import Neighbours

RULES = "queen, rook, knn:5, band:10km, inverse:2 or inverse:2:offset=1km:within=50km"
_RULE_NAMES = ("queen", "rook", "knn", "band", "inverse")


class SparseMatrix(Protocol):
    def tocsr(self) -> Any: ...


class LibpysalGraph(Protocol):
    @property
    def sparse(self) -> Any: ...


NeighboursLike: TypeAlias = (
    Neighbours | str | Mapping[Any, Any] | SparseMatrix | LibpysalGraph | np.ndarray
)


def is_rule(text: str) -> bool:
    """Tell a rule, such as 'knn:5', from the name of a file."""
    return text.split(":")[0].strip().lower() in _RULE_NAMES


def is_matrix(weights: object) -> bool:
    """Tell whether weights carry no ids, and so stand in the order of the data's rows."""
    return hasattr(weights, "tocsr") or isinstance(weights, np.ndarray | list | tuple)


def as_neighbours(
    weights: NeighboursLike, areas: Areas | None = None, ids: Array | None = None
) -> Neighbours:
    """Apply a rule to `areas`, or wrap given weights. `ids` label the rows of a bare matrix."""
    if isinstance(weights, Neighbours):
        return weights
    if isinstance(weights, str):
        return _from_rule(weights, areas)
    if isinstance(weights, Mapping):
        return Neighbours.from_dict(weights)
    if is_matrix(weights):
        if ids is None and areas is not None:
            ids = pd.unique(areas.table["area"].to_numpy(object))
        return Neighbours.from_matrix(weights, ids)
    if hasattr(weights, "unique_ids") or hasattr(weights, "id_order"):
        return Neighbours.from_libpysal(weights)
    raise InputError(
        f"--weights cannot be a {type(weights).__name__}. Give a rule ({RULES}), a libpysal "
        "graph, a sparse matrix, or what read_neighbours returns for a file or table."
    )


def _from_rule(rule: str, areas: Areas | None) -> Neighbours:
    name, *parts = (part.strip() for part in rule.lower().split(":"))
    unknown = InputError(
        f"--weights cannot be '{rule}'. Give a rule ({RULES}), or a .gal file or from,to table "
        "(in Python, through read_neighbours)."
    )
    if not is_rule(rule):
        raise unknown
    if areas is None:
        raise InputError(
            f"--weights {rule} needs areas with polygons or coordinates, but only values were "
            "given. Give the areas and name the column with --value, or give Neighbours."
        )
    match name, parts:
        case ("queen" | "rook", []):
            return Neighbours.from_polygons(areas, "queen" if name == "queen" else "rook")
        case ("knn", [k]) if k.isdecimal() and int(k) > 0:
            if int(k) >= len(areas.ids):
                raise InputError(
                    f"--weights is {rule}, but {areas.ledger.source} has only "
                    f"{counted(len(areas.ids), 'area')}. Ask for fewer neighbours than that."
                )
            return Neighbours.nearest(areas, int(k))
        case ("band", [distance]):
            return Neighbours.within(areas, distance)
        case ("inverse", _):
            power = parts.pop(0) if parts and "=" not in parts[0] else "1"
            options = {key.strip(): text for key, _, text in (p.partition("=") for p in parts)}
            if power.replace(".", "", 1).isdecimal() and set(options) <= {"offset", "within"}:
                return Neighbours.inverse_distance(areas, float(power), **options)
    raise unknown
