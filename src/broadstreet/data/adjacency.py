"""Which polygons touch."""

import math
from typing import Any, Literal, TypeAlias

import numpy as np

from broadstreet._errors import InputError, listing
from broadstreet._types import Array
from broadstreet.data.areas import Areas

Contiguity: TypeAlias = Literal["queen", "rook"]

# Vertices are rounded to 2**-36 of the largest coordinate, so rounding error opens no gap.
_PRECISION_BITS = 36


def adjacency(areas: Areas, rule: Contiguity = "queen") -> Any:
    """Return the symmetric sparse 0/1 matrix of areas that touch, in the order of `areas.ids`.

    Queen neighbours share at least a point; rook neighbours share an edge, or overlap.
    """
    import shapely
    from scipy import sparse

    shapes = _valid_shapes(areas, rule)
    step = 2.0 ** (math.frexp(np.abs(shapely.total_bounds(shapes)).max())[1] - _PRECISION_BITS)
    rounded = shapely.transform(shapes, lambda xy: np.round(xy / step) * step)
    shapes = np.where(shapely.is_valid(rounded), rounded, shapes)
    first, second = shapely.STRtree(shapes).query(shapes)
    first, second = first[first < second], second[first < second]
    if rule == "queen":
        shapely.prepare(shapes)
        touch = shapely.intersects(shapes[first], shapes[second])
    else:
        relations = shapely.relate(shapes[first], shapes[second])
        touch = np.array([r[0] == "2" or r[4] == "1" for r in relations], dtype=bool)
    size = len(shapes)
    upper = sparse.csr_array((np.ones(touch.sum()), (first[touch], second[touch])), (size, size))
    return sparse.csr_array(upper + upper.T)


def _valid_shapes(areas: Areas, rule: Contiguity) -> Array:
    import shapely

    source = areas.ledger.source
    if not areas.shapes:
        raise InputError(
            f"{source} has no polygons, and {rule} neighbours need them. Add --boundaries FILE, "
            "or give the neighbours in another way."
        )
    shapes = np.empty(len(areas.ids), dtype=object)
    shapes[:] = [areas.shapes.get(name) for name in areas.ids]
    if (absent := ~(shapely.area(shapes) > 0) & ~_is_faulty(shapes)).any():
        raise InputError(
            f"{source} has no polygon for {listing(areas.ids[absent])}. "
            "Add the missing outlines, or remove those areas."
        )
    if (faulty := _is_faulty(shapes)).any():
        reasons = map("{} ({})".format, areas.ids[faulty], shapely.is_valid_reason(shapes[faulty]))
        raise InputError(
            f"{source} has invalid polygons: {listing(reasons, 3)}. "
            "Repair them, for example with Fix geometries in QGIS."
        )
    return shapes


def _is_faulty(shapes: Array) -> Array:
    import shapely

    return np.asarray(~shapely.is_valid(shapes) & ~shapely.is_missing(shapes))
