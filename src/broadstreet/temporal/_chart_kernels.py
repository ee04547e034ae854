"""Paths, limits and run lengths of charts that follow y = max(0, keep × y + step)."""

import math

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Floats

_BINS = 400
TIE = 1e-9


@kernel
def follow(steps: Floats, keep: float, rest: Floats, restart_at: Floats) -> Floats:
    """Return a path for each row of steps, starting from `rest`, and again after `restart_at`."""
    paths = np.empty(steps.shape)
    for row in range(len(steps)):
        value = rest[0]
        for period in range(steps.shape[1]):
            value = max(0.0, keep * value + steps[row, period])
            paths[row, period] = value
            if value >= restart_at[period] * (1 - TIE):
                value = rest[period]
    return paths


@kernel
def moving_limits(
    first: Floats,
    gap: Floats,
    slack: Floats,
    chances: Floats,
    keep: float,
    start: float,
    risk: float,
) -> tuple[Floats, Floats]:
    """Return each period's limit and its chance of a first alarm, which is at most `risk`.

    A period's step is first + k × gap, give or take `slack`, with chance `chances[period, k]`.
    The distribution of the path, given no alarm yet, is carried in bins that keep their means.
    """
    limits, risks = np.empty(len(first)), np.empty(len(first))
    values, masses, size = np.full(_BINS, start), np.ones(_BINS), 1
    for period in range(len(first)):
        row = chances[period]
        top, beyond = len(row) - 1, 0.0
        while top > 0 and beyond + row[top] <= risk / 2:
            beyond += row[top]
            top -= 1
        low = max(0.0, keep * values[0] + first[period])
        high = max(low, keep * values[size - 1] + first[period] + top * gap[period])
        width = max(high - low, gap[period]) / (_BINS - 2)
        mass, moment, most = np.zeros(_BINS), np.zeros(_BINS), np.zeros(_BINS)
        for k in range(len(row)):
            if row[k] < risk * 1e-9:
                continue
            step = first[period] + k * gap[period]
            for state in range(size):
                value, chance = max(0.0, keep * values[state] + step), masses[state] * row[k]
                place = int(min((value - low) / width, _BINS - 1.0))
                mass[place] += chance
                moment[place] += chance * value
                most[place] = max(most[place], value)
        last, alarmed = _BINS - 1, 0.0
        while last > 0 and alarmed + mass[last] <= risk:
            alarmed += mass[last]
            last -= 1
        # Counts are whole, so there may be a gap above the last safe value: use its far side.
        above = last + 1
        while above < _BINS and mass[above] == 0.0:
            above += 1
        edge = low + (above - 1) * width - slack[period] if above < _BINS else 0.0
        limits[period] = max(most[last] + width / 2 + slack[period], edge)
        risks[period] = alarmed
        size = 0
        for place in range(last + 1):
            if mass[place] > risk * 1e-9:
                values[size], masses[size] = (
                    moment[place] / mass[place],
                    mass[place] / (1 - alarmed),
                )
                size += 1
    return limits, risks


@kernel
def cusum_run_length(chances: Floats, reference: float, limit: float) -> float:
    """Return the mean periods until W ≥ limit, where W gains k − reference with `chances[k]`.

    After m periods above zero, holding s cases, W is s − m × reference. So one excursion can be
    followed exactly for any reference; the answer is its mean length over its chance of alarm.
    """
    at_least = np.cumsum(chances[::-1])[::-1]
    alive, fewest = np.ones(1), 0
    length, alarm, periods = 0.0, 0.0, 0
    while alive.sum() > 1e-9 * alarm + 1e-24:
        length += alive.sum()
        periods += 1
        low = math.floor(periods * reference + TIE) + 1
        high = max(low, math.ceil(periods * reference + limit * (1 - TIE)))
        after = np.zeros(high - low)
        for state in range(len(alive)):
            cases = fewest + state
            reaching = chances[max(low - cases, 0) : max(high - cases, 0)]
            target, chance = after[max(cases - low, 0) :], alive[state]
            for k in range(len(reaching)):
                target[k] += chance * reaching[k]
            if high - cases < len(chances):
                alarm += alive[state] * at_least[max(high - cases, 0)]
        alive, fewest = after, low
    return length / alarm if alarm > 1e-15 else math.inf
