"""Dynamic programmes over cells that hold independent Poisson counts.

Each follows the joint chance of a state and of the cases dealt so far. Keeping one total at the
end gives the multinomial. Every term is positive, so tails keep their relative accuracy. Chances
under `floor` are dropped, and their sum is returned, which bounds the error.
"""

import math

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Floats, Ints

# Chances are stored times this, so that a product of two tiny ones is never a slow subnormal.
SCALE = 1e150
_PAD = 3


@kernel
def _poisson(mean: float, top: int, floor: float) -> tuple[int, Floats, float]:
    """Return the least count kept, the scaled chances from there on, and a bound on the rest."""
    chances = np.zeros(top + 1)
    low = high = min(int(mean), top)
    power = low * math.log(mean) if low else 0.0
    chances[low] = SCALE * math.exp(power - mean - math.lgamma(low + 1.0))
    while low > 0 and chances[low] * low >= floor * SCALE * mean:
        chances[low - 1] = chances[low] * low / mean
        low -= 1
    while high < top and chances[high] * mean >= floor * SCALE * (high + 1):
        chances[high + 1] = chances[high] * mean / (high + 1)
        high += 1
    return low, chances[low : high + 1], 2.0 * floor * (1.0 + math.sqrt(mean))


@kernel
def _add(out: Floats, source: Floats, factor: float) -> None:
    for i in range(min(len(out), len(source))):
        out[i] += factor * source[i]


@kernel
def _convolve(out: Floats, padded: Floats, chances: Floats) -> None:
    """Add the convolution to `out`, four terms at a time, which saves most of the stores."""
    whole = len(chances) - len(chances) % 4
    for k in range(0, whole, 4):
        a, b, c, d = chances[k], chances[k + 1], chances[k + 2], chances[k + 3]
        part = out[k:]
        for i in range(min(len(part), len(padded) - _PAD)):
            part[i] += a * padded[i + 3] + b * padded[i + 2] + c * padded[i + 1] + d * padded[i]
    for k in range(whole, len(chances)):
        _add(out[k:], padded[_PAD:], chances[k])


@kernel
def _settle(sums: Floats, out: Floats, floor: float) -> tuple[int, int, float]:
    """Move products back to the stored scale. Return the span kept and the chance dropped."""
    start, stop, dropped = len(sums), 0, 0.0
    for i in range(len(sums)):
        if sums[i] >= floor * SCALE * SCALE:
            out[i] = sums[i] / SCALE
            start, stop = min(start, i), i + 1
        else:
            out[i] = 0.0
            dropped += sums[i]
        sums[i] = 0.0
    return start, stop, dropped / SCALE / SCALE


@kernel
def count_table(
    means: Floats, cuts: Ints, below: bool, cap: int, top: int, floor: float
) -> tuple[Floats, float]:
    """Return the scaled chance of each number of marked cells (up to `cap`) and of cases.

    A cell is marked when its count reaches its cut or, with `below`, when it does not.
    """
    table, sums = np.zeros((cap + 1, top + 1)), np.zeros((cap + 1, top + 1))
    starts, stops = np.zeros(cap + 1, np.int64), np.zeros(cap + 1, np.int64)
    padded = np.zeros(top + 1 + 2 * _PAD)
    table[0, 0], stops[0], lost = SCALE, 1, 0.0
    for cell in range(len(means)):
        low, chances, beyond = _poisson(means[cell], top, floor)
        split = min(max(cuts[cell] - low, 0), len(chances))
        lost += beyond
        first, last = np.full(cap + 1, top + 1), np.zeros(cap + 1, np.int64)
        for marked in range(min(cell, cap) + 1):
            start, width = starts[marked], stops[marked] - starts[marked]
            if width <= 0:
                continue
            padded[_PAD : _PAD + width + _PAD] = 0.0
            _add(padded[_PAD:], table[marked, start : start + width], 1.0)
            for reaches in range(2):
                begin, end = (split, len(chances)) if reaches else (0, split)
                if begin < end:
                    to, at = min(marked + (reaches != below), cap), start + low + begin
                    _convolve(sums[to, at:], padded[: width + 2 * _PAD], chances[begin:end])
                    first[to] = min(first[to], at)
                    last[to] = max(last[to], at + width + end - begin - 1)
        for marked in range(min(cell + 1, cap) + 1):
            table[marked, starts[marked] : stops[marked]] = 0.0
            at, end = first[marked], last[marked]
            start, stop, dropped = _settle(sums[marked, at:end], table[marked, at:end], floor)
            starts[marked], stops[marked] = at + start, at + stop
            lost += dropped
    return table, lost


@kernel
def window_table(
    means: Floats, cuts: Ints, below: bool, window: int, base: int, top: int, floor: float
) -> tuple[Floats, float]:
    """Return the scaled chance that no window is marked (row 0) or some is, by number of cases.

    `cuts[j]` applies to the window that ends at cell j. A state is the last `window` - 1 counts
    as digits, the oldest lowest; a count too large for a digit is over every cut anyway.
    """
    kept = base ** (window - 2)
    done = kept * base  # the extra state in which a window has been marked
    table, sums = np.zeros((done + 1, top + 1)), np.zeros((done + 1, top + 1))
    under, over = np.zeros((base + 1, top + 1)), np.zeros((base + 1, top + 1))
    alive = np.zeros(done + 1, np.bool_)
    table[0, 0], alive[0], start, stop, lost = SCALE, True, 0, 1, 0.0
    for cell in range(len(means)):
        low, chances, beyond = _poisson(means[cell], top, floor)
        lost += beyond
        for k in range(len(chances)):
            _add(sums[done, start + low + k :], table[done, start:stop], chances[k])
        for recent in range(kept):
            if not alive[recent * base : (recent + 1) * base].any():
                continue
            _running_sums(table[recent * base : (recent + 1) * base], start, stop, under, over)
            held, digits = 0, recent
            while digits:
                held, digits = held + digits % base, digits // base
            safe, marked = (over, under) if below else (under, over)
            for k in range(len(chances)):
                count = low + k
                oldest = min(max(cuts[cell] - held - count, 0), base)
                state = recent + kept * min(count, base - 1)
                _add(sums[state, start + count :], safe[oldest, start:stop], chances[k])
                _add(sums[done, start + count :], marked[oldest, start:stop], chances[k])
        at, end = start, stop + low + len(chances)
        start, stop = top + 1, 0
        for state in range(done + 1):
            first, last, dropped = _settle(sums[state, at:end], table[state, at:end], floor)
            alive[state] = last > 0
            lost += dropped
            if last > 0:
                start, stop = min(start, at + first), max(stop, at + last)
    out = np.zeros((2, top + 1))
    for state in range(done + 1):
        _add(out[int(state == done)], table[state], 1.0)
    return out, lost


@kernel
def _running_sums(rows: Floats, start: int, stop: int, under: Floats, over: Floats) -> None:
    """Fill `under[i]` with the sum of the rows before i, and `over[i]` with that of the rest."""
    for i in range(len(rows)):
        j = len(rows) - 1 - i
        for m in range(start, stop):
            under[i + 1, m] = under[i, m] + rows[i, m]
            over[j, m] = over[j + 1, m] + rows[j, m]


@kernel
def pair_chances(means: Floats, linked: Ints, same_cell: bool, cases: int) -> Floats:
    """Return chances in proportion to those of each number of close pairs of cases.

    Close means in one cell or, without `same_cell`, in a cell and the one before it where
    `linked` is 1. The state is the last count, the cases dealt and the pairs so far.
    """
    most = cases * (cases - 1) // 2 if same_cell else cases * cases // 4
    table = np.zeros((1 if same_cell else cases + 1, cases + 1, most + 1))
    table[0, 0, 0] = SCALE
    for cell in range(len(means)):
        low, chances, _ = _poisson(means[cell], cases, 1e-300)
        new = np.zeros(table.shape)
        for dealt in range(cases + 1):
            reach = dealt * (dealt - 1) // 2 if same_cell else dealt * dealt // 4
            for last in range(min(dealt + 1, len(table))):
                for count in range(low, min(low + len(chances), cases - dealt + 1)):
                    pairs = count * (count - 1) // 2 if same_cell else count * last * linked[cell]
                    out = new[0 if same_cell else count, dealt + count, pairs:]
                    _add(out, table[last, dealt, : reach + 1], chances[count - low] / SCALE)
        table = new
    total = np.zeros(most + 1)
    for last in range(len(table)):
        _add(total, table[last, cases], 1.0)
    return total
