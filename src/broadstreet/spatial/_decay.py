"""How closeness falls with distance."""

from typing import Literal, TypeAlias

import numpy as np

from broadstreet._errors import InputError
from broadstreet._types import Floats
from broadstreet.data.points import Distance, Points

Decay: TypeAlias = Literal["gaussian", "exponential"]

# Below e to this power a weight is 0 for every purpose, and arithmetic on it turns slow.
LEAST_EXPONENT = -60.0


def exponent(distances: Floats, scale: float, decay: Decay) -> Floats:
    return distances * (-1 / scale) if decay == "exponential" else distances**2 * (-4 / scale**2)


def closeness(distances: Floats, scale: float, decay: Decay) -> Floats:
    """Return exp(−4 d² / λ²) or exp(−d / λ)."""
    return np.asarray(np.exp(np.maximum(exponent(distances, scale, decay), LEAST_EXPONENT)))


def read_scale(points: Points, scale: Distance) -> float:
    if (length := points.parse_distance(scale, "scale")) <= points.tolerance:
        raise InputError(f"--scale cannot be {scale!r}. Give a distance above 0, such as 5km.")
    return length
