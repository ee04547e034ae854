"""Clearing every time window of a run of zones, for many replicates at once, without logarithms.

Replicates stand side by side as *lanes*, the last axis, so that the inner loops vectorise. Each
screen finds a lane's *height*: 0 on the curve of the weakest lane's best score, and 1 on a curve
some way above it. A lane needs the exact search only if its height passes that of its own best.

`small` and `large` are the running denominators, over time, of the first and last zone of a run
of nested zones. With the counts of the largest and the denominators of the smallest (for low
rates, the reverse), one screen covers them all.
"""

import math

import numpy as np

from broadstreet._compile import bare_helper, inlined_helper
from broadstreet._types import Array, Floats, Whole
from broadstreet.scan._likelihood_kernels import (
    Curves,
    Rules,
    level_below,
    level_llr,
    must_exceed,
    node_below,
    node_denominator,
)
from broadstreet.scan._pack_kernels import (
    PACK,
    larger,
    load_counts,
    plus,
    repeat,
    store,
    times_plus,
)

# The rows of `work`: each lane's height, and the height of its best score.
HEIGHTS, BEST = 0, 1
# Replicates' best scores are spread over about this much.
_SPREAD = 5.0
# More than a 32-bit float loses, relative to the largest term, in each step of a running sum.
_ROUNDING = 6e-7
# Heights are measured in gaps between the two curves, of at least this many cases.
_LEAST_GAP = 1e-3
_NEVER = np.float32(-1e30)


@bare_helper
def set_levels(scores: Floats, penalty: float, work: Array) -> tuple[float, int, int]:
    """Note the height of each lane's best score. Return the lowest score, and the two levels."""
    floor = math.inf
    for score in scores:
        floor = min(floor, score)
    level = level_below(floor / penalty)
    upper_level = level_below(floor / penalty + _SPREAD) if len(scores) > 1 else level
    for lane in range(len(scores)):
        work[BEST, lane] = height_of(scores[lane] / penalty, level, upper_level)
    return floor, level, upper_level


@inlined_helper
def height_of(llr: float, level: int, upper_level: int) -> float:
    span = level_llr(upper_level) - level_llr(level)
    return min((llr - level_llr(level)) / span if span > 0 else 0.0, 1.0) - 1e-4


@inlined_helper
def any_flagged(work: Array, width: int) -> bool:
    heights, best, flagged = work[HEIGHTS], work[BEST], np.int32(0)
    for lane in range(width):
        flagged = np.int32(flagged | np.int32(heights[lane] > best[lane]))
    return bool(flagged)


@inlined_helper
def screen_one_column(
    rules: Rules, curves: Curves, row: int, upper_row: int, column: Array, size: float, work: Array
) -> bool:
    """Screen a spatial scan's only window, in one pass, and say whether any lane is flagged."""
    scale, offset = _height_line(rules, curves, row, upper_row, size, np.int64(1))
    heights, best, flagged = work[HEIGHTS], work[BEST], np.int32(0)
    for lane in range(len(column)):
        height = heights[lane] = np.float32(column[lane]) * scale + offset
        flagged = np.int32(flagged | np.int32(height > best[lane]))
    return bool(flagged)


@bare_helper
def screen_one_end(
    rules: Rules,
    curves: Curves,
    rows: tuple[int, int],
    counts: Array,
    zone: Floats,
    work: Array,
    lines: Array,
) -> None:
    """Find the greatest height of the windows that end in the last column."""
    end, width = rules.last_end, counts.shape[1]
    earliest = 0 if rules.whole else max(rules.first_start, end - rules.longest)
    for start in range(earliest, end):
        scale, offset = np.float32(0), _NEVER
        if rules.shortest <= end - start <= rules.longest or (rules.whole and start == 0):
            size = zone[end] - zone[start]
            scale, offset = _height_line(rules, curves, rows[0], rows[1], size, end - start)
        lines[start, 0], lines[start, 1] = scale, offset
    for lane in range(0, width, PACK):
        count, height = repeat(0), repeat(_NEVER)
        for back in range(end - earliest):
            t = np.uint64(end - 1 - back)
            count = plus(count, load_counts(counts, np.int64(t) * width + lane))
            height = larger(height, times_plus(count, repeat(lines[t, 0]), repeat(lines[t, 1])))
        store(work, lane, height)


@inlined_helper
def _height_line(
    rules: Rules, curves: Curves, row: int, upper_row: int, denominator: float, columns: Whole
) -> tuple[np.float32, np.float32]:
    """Return the scale and offset that turn a window's count into its height."""
    needed, gap = must_exceed(rules, curves, row, upper_row, denominator)
    needed -= _LEAST_GAP + _ROUNDING * (columns + 1) * (abs(needed) + abs(gap))
    per_case = 1 / max(gap, _LEAST_GAP)
    return np.float32(rules.sign * per_case), np.float32(-needed * per_case)


@bare_helper
def screen_any_end(
    rules: Rules,
    curves: Curves,
    rows: tuple[int, int],
    counts: Array,
    small: Floats,
    large: Floats,
    work: Array,
    lines: Array,
) -> None:
    """Clear all starts and ends in linear time: a maximum-subarray pass for each of 3 chords."""
    (row, upper_row), width = rows, counts.shape[1]
    least, most = _denominator_range(rules, small, large)
    if most <= curves.possible_from[row]:
        for lane in range(0, width, PACK):
            store(work, lane, repeat(_NEVER))
        return
    last_node = curves.signed_counts.shape[1] - 2
    low = min(node_below(rules, max(least, curves.possible_from[row]))[0], last_node - 1)
    high = min(node_below(rules, most)[0] + 1, last_node)
    # Where even the upper curve asks for fewer than the least cases, any rising chord will do.
    while rules.sign > 0 and low + 1 < high:
        needed = max(curves.signed_counts[upper_row, low + 1], curves.signed_counts[-1, low + 1])
        if needed > rules.min_cases - 0.1:
            break
        low += 1
    second, third = low + (high - low) * 2 // 5, low + (high - low) * 3 // 4
    start_a, scale_a, slope_a = _chord(rules, curves, rows, low, max(second, low + 1))
    start_b, scale_b, slope_b = _chord(rules, curves, rows, second, max(third, second + 1))
    start_c, scale_c, slope_c = _chord(rules, curves, rows, third, high)

    zone = small if rules.sign > 0 else large
    columns = range(np.uint64(rules.first_start), np.uint64(rules.last_end))
    for t in columns:
        cell = zone[t] - zone[t + np.uint64(1)]
        lines[t, 0], lines[t, 1], lines[t, 2] = slope_a * cell, slope_b * cell, slope_c * cell
    for lane in range(0, width, PACK):
        a = b = c = height = repeat(_NEVER)
        for t in columns:
            count = load_counts(counts, np.int64(t) * width + lane)
            a = plus(
                larger(a, repeat(start_a)), times_plus(count, repeat(scale_a), repeat(lines[t, 0]))
            )
            b = plus(
                larger(b, repeat(start_b)), times_plus(count, repeat(scale_b), repeat(lines[t, 1]))
            )
            c = plus(
                larger(c, repeat(start_c)), times_plus(count, repeat(scale_c), repeat(lines[t, 2]))
            )
            height = larger(height, larger(a, larger(b, c)))
        store(work, lane, height)


@bare_helper
def _denominator_range(rules: Rules, small: Floats, large: Floats) -> tuple[float, float]:
    """Bound the positive denominators of all the windows."""
    least, most = math.inf, large[-1] if rules.whole else 0.0
    for t in range(rules.first_start, rules.last_end):
        here, after = np.uint64(t), np.uint64(t + 1)
        cell = small[after] - small[here] if large[after] > large[here] else math.inf
        window = large[after] - large[np.uint64(max(t + 1 - rules.longest, rules.first_start))]
        least, most = cell if cell < least else least, window if window > most else most
    return least, most


@bare_helper
def _chord(
    rules: Rules, curves: Curves, rows: tuple[int, int], low: int, high: int
) -> tuple[np.float32, np.float32, float]:
    """Return a window's height over a chord: its start, and its rates per case and denominator."""
    counts, risk = curves.signed_counts, len(curves.possible_from) - 1
    left, right = counts[rows[0], low], counts[rows[0], high]
    gap = min(counts[rows[1], low] - left, counts[rows[1], high] - right)
    if counts[risk, low] + counts[risk, high] > left + right + 2 * abs(gap):
        left, right, gap = counts[risk, low], counts[risk, high], 0.0
    if rules.sign * (right - left) < 0:  # Only bisection's slack can tilt a chord this way.
        left = right = min(left, right)
    at_low = node_denominator(rules, low)
    slope = (right - left) / (node_denominator(rules, high) - at_low)
    intercept = left - slope * at_low
    steps = 4 + (rules.last_end if rules.whole else rules.longest)
    margin = _LEAST_GAP + _ROUNDING * steps * (abs(intercept) + abs(left) + abs(right) + abs(gap))
    per_case = 1 / max(gap, _LEAST_GAP)
    start = np.float32((margin - intercept) * per_case)
    return start, np.float32(rules.sign * per_case), slope * per_case
