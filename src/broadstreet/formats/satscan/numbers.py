"""Numbers as SaTScan prints them."""

import math


def figure(value: float, digits: int = 2) -> str:
    """Give this many decimals, or as many more as show this many significant digits."""
    if math.isnan(value):
        return "n/a"
    if value == 0 or math.isinf(value):
        return "infinity" if value else "0"
    zeros = max(0, math.ceil(-math.log10(abs(value)) - 1e-12) - 1)
    return f"{value:.{digits + zeros}f}"


def tail_probability(value: float, digits: int) -> str:
    return figure(max(value, 1e-17), digits)


def coordinate(value: float, geographic: bool) -> str:
    return f"{value:f}" if geographic else f"{value:g}"


def ratio(observed: float, expected: float) -> float:
    return observed / expected if expected > 0 else math.nan


def relative_risk(observed: float, expected: float, cases: float) -> float:
    if observed >= cases:
        return math.inf
    return ratio(observed, expected) * (cases - expected) / (cases - observed)
