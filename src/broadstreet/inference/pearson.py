"""Tail areas of the Pearson curve that has four given moments.

In standard units, with skewness g and kurtosis k, the density solves
f'/f = −(d z + b1) / (b0 + b1 z + b2 z²), where d = 10k − 12g² − 18, b0 = 4k − 3g²,
b1 = g(k + 3) and b2 = 2k − 3g² − 6. The roots of the quadratic decide the type.
"""

import math

import numpy as np
from scipy import special

# This near a boundary between types, the boundary's own curve is the more accurate.
_NEAR = 1e-8

# Tanh-sinh quadrature on (0, 1). Its nodes crowd at the ends, where the integrand peaks.
_STEPS = np.arange(-128, 129) / 40
_NODES = 1 / (1 + np.exp(-math.pi * np.sinh(_STEPS)))
_WEIGHTS = np.cosh(_STEPS) * _NODES * _NODES[::-1]


def pearson_tails(
    value: float, mean: float, variance: float, skewness: float, kurtosis: float
) -> tuple[float, float]:
    """Return P(X ≤ value) and P(X ≥ value). The normal curve has kurtosis 3.

    Each tail keeps its relative accuracy far out. Some curves are bounded, so a tail is exactly
    0 for a value beyond the curve's end: the caller should then warn that the fit has failed.
    """
    if variance <= 0:
        return 1.0, 1.0
    z = (value - mean) / math.sqrt(variance)
    if skewness < 0:
        return _standard_tails(-z, -skewness, kurtosis)[::-1]
    return _standard_tails(z, skewness, kurtosis)


def _standard_tails(z: float, skewness: float, kurtosis: float) -> tuple[float, float]:
    if kurtosis - skewness**2 - 1 <= _NEAR * kurtosis:
        return _two_points(z, skewness)
    b0, b1 = 4 * kurtosis - 3 * skewness**2, skewness * (kurtosis + 3)
    b2 = 2 * kurtosis - 3 * skewness**2 - 6
    if abs(b2) < _NEAR:
        return _gamma(z, skewness)
    if b2 < 0:
        return _beta(z, skewness, 6 * (kurtosis - skewness**2 - 1) / -b2)
    power = (10 * kurtosis - 12 * skewness**2 - 18) / b2  # the density falls as z to the −power
    centre, discriminant = -b1 / (2 * b2), b1**2 - 4 * b0 * b2
    if abs(discriminant) < _NEAR * b1**2:
        return _inverse_gamma(z - centre, power - 1, -centre * (power - 2))
    half_gap = math.sqrt(abs(discriminant)) / (2 * b2)
    if discriminant < 0:
        return _type_four((z - centre) / half_gap, power - 2, centre * (power - 2) / half_gap)
    origin = b0 / b2 / (centre - half_gap)  # the nearer root, found without cancellation
    gap = 2 * half_gap
    return _beta_prime((z - origin) / gap, -origin * (power - 2) / gap, power - 1)


def _two_points(z: float, skewness: float) -> tuple[float, float]:
    """The least kurtosis possible belongs to a variable with just two values."""
    high = (skewness + math.sqrt(skewness**2 + 4)) / 2
    low, chance_high, tie = -1 / high, 1 / (1 + high**2), 1e-6 * high
    lower = (1 - chance_high) * (z >= low - tie) + chance_high * (z >= high - tie)
    return lower, (1 - chance_high) * (z <= low + tie) + chance_high * (z <= high + tie)


def _gamma(z: float, skewness: float) -> tuple[float, float]:
    """Type III, and its limit the normal."""
    if skewness < 1e-6:
        return float(special.ndtr(z)), float(special.ndtr(-z))
    shape = 4 / skewness**2
    x = max(shape + z * math.sqrt(shape), 0.0)
    return float(special.gammainc(shape, x)), float(special.gammaincc(shape, x))


def _beta(z: float, skewness: float, size: float) -> tuple[float, float]:
    """Types I and II; `size` is the sum of the two shapes."""
    lean = (size + 2) * skewness
    root = math.sqrt(lean**2 + 16 * (size + 1))
    first = 8 * size * (size + 1) / (root * (root + lean))
    x = min(max(first / size + 2 * z / root, 0.0), 1.0)
    shapes = (first, size - first)
    return float(special.betainc(*shapes, x)), float(special.betaincc(*shapes, x))


def _inverse_gamma(x: float, shape: float, scale: float) -> tuple[float, float]:
    """Type V."""
    if x <= 0:
        return 0.0, 1.0
    return float(special.gammaincc(shape, scale / x)), float(special.gammainc(shape, scale / x))


def _beta_prime(x: float, first: float, second: float) -> tuple[float, float]:
    """Type VI."""
    if x <= 0:
        return 0.0, 1.0
    if x < 1:
        y = x / (1 + x)
        return float(special.betainc(first, second, y)), float(special.betaincc(first, second, y))
    y = 1 / (1 + x)
    return float(special.betaincc(second, first, y)), float(special.betainc(second, first, y))


def _type_four(x: float, power: float, tilt: float) -> tuple[float, float]:
    """Types IV and VII. The angle a = arccot(x) has density sin(a)^power × exp(tilt × a)."""
    mode, angle = math.atan2(power, -tilt), math.atan2(1, x)

    def area(start: float, stop: float) -> float:
        angles = start + (stop - start) * _NODES
        logs = power * np.log(np.abs(np.sin(angles)) / math.sin(mode)) + tilt * (angles - mode)
        return (stop - start) * float(np.exp(logs) @ _WEIGHTS)

    total = area(0.0, mode) + area(mode, math.pi)
    if angle < mode:
        upper = area(0.0, angle) / total
        return 1 - upper, upper
    lower = area(angle, math.pi) / total
    return lower, 1 - lower
