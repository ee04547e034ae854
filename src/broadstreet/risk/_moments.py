"""The formulas of k² (Shepherd 2001, chapter 2). Levels lie along the last axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from broadstreet._errors import listing
from broadstreet._types import Array, Floats
from broadstreet.risk._study import Factor


@dataclass(frozen=True)
class Moments:
    """k² with its bias and sampling variance, for one table or for many."""

    k2: Floats
    bias: Floats
    variance: Floats

    @property
    def log(self) -> Floats:
        return np.log1p(self.k2)

    @property
    def log_bias(self) -> Floats:
        return self.bias / (1 + self.k2)

    @property
    def log_variance(self) -> Floats:
        return self.variance / (1 + self.k2) ** 2


def _shares(cases: Array, controls: Array) -> tuple[Floats, Floats]:
    """Return q and p. Half a control stands in for none, so that every table can be ranked."""
    q = cases / cases.sum(axis=-1, keepdims=True)
    return q, np.maximum(controls, 0.5) / controls.sum(axis=-1, keepdims=True)


def finite_k2(cases: Array, controls: Array) -> Floats:
    """Return Σ q²/p − 1, with half a control at any level that has none."""
    q, p = _shares(cases, controls)
    return np.asarray(np.maximum((q * q / p).sum(axis=-1) - 1, 0.0))


def moments(cases: Array, controls: Array) -> Moments:
    """Return k², its bias (eq. 2.27) and its variance (section 2.8)."""
    q, p = _shares(cases, controls)
    m, n = (group.sum(axis=-1).astype(np.float64) for group in (cases, controls))
    ratio, k2 = q / p, finite_k2(cases, controls)
    spread = ratio * (1 - q)
    bias = (
        spread.sum(axis=-1) / m
        + (spread * (1 - p) / p).sum(axis=-1) / (m * n)
        + (ratio**2 * (1 - p)).sum(axis=-1) / n
    )
    from_cases = 4 * ((q * ratio**2).sum(axis=-1) - (k2 + 1) ** 2) / m
    from_controls = ((q * ratio**3).sum(axis=-1) - (k2 + 1) ** 2) / n
    return Moments(k2, bias, np.maximum(from_cases + from_controls, 0.0))


def estimate(factor: Factor) -> float:
    """Return k², which is infinite if a level has cases but no controls."""
    return math.inf if factor.without_controls else float(finite_k2(factor.cases, factor.controls))


def begg(factor: Factor) -> tuple[float | None, float | None]:
    """Return Begg's estimate and its variance (eq. 2.35). It needs two cases."""
    x, y = factor.cases.astype(np.float64), factor.controls.astype(np.float64)
    m, n = x.sum(), y.sum()
    if m < 2:
        return None, None
    scale = (n + 2) / (m * (m - 1))
    terms = x * (x - 1) / (1 + y)
    slopes = ((x, (2 * x - 1) / (1 + y)), (y, terms / (1 + y)))
    variance = sum(
        counts @ (slope - counts @ slope / counts.sum()) ** 2 for counts, slope in slopes
    )
    return float(scale * terms.sum() - 1), float(scale**2 * variance)


def null_scale(factor: Factor) -> float:
    """Return (m + n)/(mn). Under the null, k² is about this times a chi-square."""
    return float(1 / factor.cases.sum() + 1 / factor.controls.sum())


def smallest_group(factors: Sequence[Factor]) -> int:
    return int(min(min(factor.cases.sum(), factor.controls.sum()) for factor in factors))


def log_interval(factors: list[Factor], confidence: float) -> tuple[float, float]:
    """Return limits for Σ ln(1 + k²) over independent factors.

    The estimate is taken as a scaled noncentral chi-square. Near zero the scale is that of
    Shepherd's section 3.2; away from zero it is the one that gives the sampling variance.
    """
    parts = [moments(factor.cases, factor.controls) for factor in factors]
    total = sum(float(part.log) for part in parts)
    variance = sum(float(part.log_variance) for part in parts)
    degrees = np.array([len(factor.levels) - 1 for factor in factors])
    scales = np.array([null_scale(factor) for factor in factors])
    null_mean, null_variance = degrees @ scales, 2 * degrees @ scales**2
    scale = float((variance + null_variance) / (4 * total + 2 * null_mean))
    tail = (1 - confidence) / 2
    lower, upper = (
        scale * _noncentrality(total / scale, int(degrees.sum()), chance)
        for chance in (1 - tail, tail)
    )
    if any(factor.without_controls for factor in factors):
        return lower, math.inf
    # Inverting the test alone would give the empty interval to tables that agree unusually well.
    return lower, max(upper, total, scale * float(special.ndtri(tail)) ** 2)


def _noncentrality(value: float, degrees: int, chance: float) -> float:
    """Return the noncentrality at which P(χ² ≤ value) is `chance`, or 0 if there is none."""
    if special.chdtr(degrees, value) <= chance:
        return 0.0
    if value > 1e4 + 100 * degrees:  # The root is normal here, and the series is slow.
        return float(math.sqrt(value - degrees + 1) - special.ndtri(chance)) ** 2
    return float(special.chndtrinc(value, degrees, chance))


def no_controls_warnings(factor: Factor) -> list[str]:
    """Explain an infinite k²."""
    if not factor.without_controls:
        return []
    return [
        f"k² is infinite, because {factor.name} has cases but no controls at: "
        f"{listing(factor.without_controls)}. Merge each such level with a neighbouring one. "
        "Begg's estimate stays finite."
    ]
