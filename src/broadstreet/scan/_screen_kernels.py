"""Clearing every time window of a run of zones, for many replicates at once, without logarithms.

Replicates stand side by side as *lanes*, the last axis, so that the inner loops vectorise. Each
screen leaves `work[0, lane]` positive where a lane may hold a window that beats the curve.

`small` and `large` are the running denominators, over time, of the first and last zone of a run
of nested zones. With the counts of the largest and the denominators of the smallest (for low
rates, the reverse), one screen covers them all.
"""

import math

import numpy as np

from broadstreet._compile import bare_helper
from broadstreet._types import Array, Floats
from broadstreet.scan._likelihood_kernels import (
    STRATIFIED,
    Curves,
    Rules,
    curve_row,
    must_exceed,
    node_below,
    node_denominator,
)

WORK_ROWS = 4
# More than a 32-bit float loses, relative to the largest term, in each step of a running sum.
_ROUNDING = 4e-7
_NEVER = np.float32(-1e30)


@bare_helper
def zone_curve(rules: Rules, curves: Curves, llr: float, zone: Floats, by_period: Floats) -> int:
    """Return the curve that applies to this zone and to every zone within it."""
    share = 0.0
    if rules.likelihood == STRATIFIED:
        for t in range(len(zone) - 1):
            if by_period[t + 1] > by_period[t]:
                share = max(share, (zone[t + 1] - zone[t]) / (by_period[t + 1] - by_period[t]))
    return curve_row(rules, curves, llr, share)


@bare_helper
def screen(
    rules: Rules, curves: Curves, row: int, counts: Array, small: Floats, large: Floats, work: Array
) -> bool:
    """Return whether any lane of `counts` (columns by lanes) needs the exact search."""
    excess = work[0]
    if rules.first_end == rules.last_end:
        _screen_one_end(rules, curves, row, counts, small if rules.sign > 0 else large, work)
    else:
        _screen_any_end(rules, curves, row, counts, small, large, work)
    flagged = np.int32(0)
    for lane in range(len(excess)):
        flagged = np.int32(flagged | np.int32(excess[lane] > 0))
    return bool(flagged)


@bare_helper
def _screen_one_end(
    rules: Rules, curves: Curves, row: int, counts: Array, zone: Floats, work: Array
) -> None:
    """Compare each window that ends in the last column with the count that it needs."""
    excess, running = work[0], work[1]
    sign, end = np.float32(rules.sign), rules.last_end
    earliest = 0 if rules.whole else max(rules.first_start, end - rules.longest)
    for start in range(end - 1, earliest - 1, -1):
        needed = 1e30
        if rules.shortest <= end - start <= rules.longest or (rules.whole and start == 0):
            needed = must_exceed(rules, curves, row, zone[end] - zone[start])
            needed -= _ROUNDING * (end - start + 1) * abs(needed)
        bar, column = np.float32(needed), counts[start]
        if start == end - 1:
            for lane in range(len(excess)):
                running[lane] = sign * np.float32(column[lane])
                excess[lane] = running[lane] - bar
        else:
            for lane in range(len(excess)):
                running[lane] += sign * np.float32(column[lane])
                excess[lane] = _larger(excess[lane], running[lane] - bar)


@bare_helper
def _screen_any_end(
    rules: Rules, curves: Curves, row: int, counts: Array, small: Floats, large: Floats, work: Array
) -> None:
    """Clear all starts and ends in linear time: a maximum-subarray pass for each of 3 chords."""
    excess, runs_a, runs_b, runs_c = work[0], work[1], work[2], work[3]
    least, most = _denominator_range(rules, small, large)
    for lane in range(len(excess)):
        excess[lane] = runs_a[lane] = runs_b[lane] = runs_c[lane] = _NEVER
    if most <= curves.possible_from[row]:
        return
    last_node = curves.signed_counts.shape[1] - 2
    low = min(node_below(rules, max(least, curves.possible_from[row]))[0], last_node - 1)
    high = min(node_below(rules, most)[0] + 1, last_node)
    second, third = low + (high - low) * 2 // 5, low + (high - low) * 3 // 4
    start_a, slope_a = _chord(rules, curves, row, low, max(second, low + 1))
    start_b, slope_b = _chord(rules, curves, row, second, max(third, second + 1))
    start_c, slope_c = _chord(rules, curves, row, third, high)

    sign, zone = np.float32(rules.sign), small if rules.sign > 0 else large
    for t in range(rules.first_start, rules.last_end):
        cell, column = zone[t + 1] - zone[t], counts[t]
        drift_a, drift_b = np.float32(slope_a * cell), np.float32(slope_b * cell)
        drift_c = np.float32(slope_c * cell)
        for lane in range(len(excess)):
            count = sign * np.float32(column[lane])
            a = runs_a[lane] = _larger(runs_a[lane], start_a) + (count - drift_a)
            b = runs_b[lane] = _larger(runs_b[lane], start_b) + (count - drift_b)
            c = runs_c[lane] = _larger(runs_c[lane], start_c) + (count - drift_c)
            excess[lane] = _larger(_larger(excess[lane], a), _larger(b, c))


@bare_helper
def _larger(a: np.float32, b: np.float32) -> np.float32:
    """Unlike `max`, whose rule for NaN costs more, this is one vector instruction."""
    return a if a > b else b


@bare_helper
def _denominator_range(rules: Rules, small: Floats, large: Floats) -> tuple[float, float]:
    """Bound the positive denominators of all the windows."""
    least, most = math.inf, large[-1] if rules.whole else 0.0
    for t in range(rules.first_start, rules.last_end):
        if large[t + 1] > large[t]:
            least = min(least, small[t + 1] - small[t])
        most = max(most, large[t + 1] - large[max(t + 1 - rules.longest, rules.first_start)])
    return least, most


@bare_helper
def _chord(rules: Rules, curves: Curves, row: int, low: int, high: int) -> tuple[np.float32, float]:
    """Return minus the intercept, and the slope, of the tighter chord between two nodes."""
    counts, risk = curves.signed_counts, len(curves.possible_from) - 1
    if counts[risk, low] + counts[risk, high] > counts[row, low] + counts[row, high]:
        row = risk
    left, right = counts[row, low], counts[row, high]
    if rules.sign * (right - left) < 0:  # Only bisection's slack can tilt a chord this way.
        left = right = min(left, right)
    at_low = node_denominator(rules, low)
    slope = (right - left) / (node_denominator(rules, high) - at_low)
    intercept = left - slope * at_low
    steps = 4 + (rules.last_end if rules.whole else rules.longest)
    margin = _ROUNDING * steps * (1.0 + abs(intercept) + abs(left) + abs(right))
    return np.float32(margin - intercept), slope
