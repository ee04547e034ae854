"""Limits that give a chart a wanted run length: the mean periods until a false alarm."""

import math

import numpy as np

from broadstreet._errors import check_between
from broadstreet._types import Floats
from broadstreet.temporal._chart_counts import UsualCounts
from broadstreet.temporal._chart_kernels import cusum_run_length, moving_limits

DEFAULT_RUN_LENGTH = 370.0  # the convention of three-sigma charts
_LONGEST_RUN_LENGTH = 100_000
_WIDEST_LIMIT = 1_000  # in classes of counts; past it a run length takes too long to find


def check_run_length(run_length: float) -> float:
    return check_between("run_length", run_length, 2, _LONGEST_RUN_LENGTH + 1)


def run_length_of(risks: Floats) -> float:
    """Turn each period's chance of a false alarm into the mean periods between them."""
    return 1 / float(risks.mean()) if risks.any() else math.inf


def changing_limits(
    usual: UsualCounts,
    run_length: float,
    *,
    keep: float = 1.0,
    weight: float = 1.0,
    reference: Floats | float = 0.0,
    start: float = 0.0,
) -> tuple[Floats, float]:
    """Return limits for y = max(0, keep × y + weight × count − reference), and their run length.

    In every period the chance of a first alarm is at most 1 / run_length, whatever the baseline.
    """
    risk = 1 / run_length
    centre, width, chances = usual.classes(120, risk * 1e-3)
    first, slack = weight * centre - reference, weight * (width - 1) / 2
    limits, risks = moving_limits(first, weight * width, slack, chances, keep, start, risk)
    return limits, run_length_of(risks)


class SteadyCusum:
    """The run lengths of a CUSUM whose baseline does not change."""

    def __init__(self, usual: UsualCounts, reference: float) -> None:
        centre, width, chances = usual[:1].classes(400, 1e-15)
        self._width, self._chances = float(width[0]), chances[0]
        self._reference = (reference - float(centre[0])) / self._width

    def run_length(self, limit: float) -> float | None:
        """Return the run length of a limit, or None if the limit is absurdly high."""
        if limit > _WIDEST_LIMIT * self._width:
            return None
        return self._run_length(limit)

    def _run_length(self, limit: float) -> float:
        return cusum_run_length(self._chances, self._reference, limit / self._width)

    def limit(self, run_length: float) -> float:
        """Return the least limit, in hundredths of a case, that has at least this run length."""

        def suffices(hundredths: int) -> bool:
            return self._run_length(hundredths / 100) >= run_length

        low, high = 0, int(100 * self._width)
        while not suffices(high):
            low, high = high, 2 * high
        while high - low > max(1, self._width - 1):
            middle = (low + high) // 2
            low, high = (low, middle) if suffices(middle) else (middle, high)
        # A count may lie half a class above the centre that stands for it.
        return high / 100 + (self._width - 1) / 2


def never(periods: int) -> Floats:
    """Return limits that no path reaches."""
    return np.full(periods, np.inf)
