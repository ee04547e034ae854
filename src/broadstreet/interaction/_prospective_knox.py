"""Watching for space-time interaction as cases arrive."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_between
from broadstreet._types import Array, Floats
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.points import Distance
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import tie_margin
from broadstreet.inference.result import Result
from broadstreet.inference.wording import format_number
from broadstreet.interaction._close import Neighbourhood, TimeWindow
from broadstreet.interaction._events import load
from broadstreet.interaction._links import Links
from broadstreet.interaction._local_knox import conditional_moments
from broadstreet.interaction._null import Fields, Inference, Null, PermutationMethod
from broadstreet.interaction._shuffles import Shuffles, unchanged


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProspectiveKnoxResult(Result):
    """The statistic is the highest point of the path; `table` has a row for each case.

    Attributes:
        limit: The height above which the path sounds an alarm.
        false_alarm_chance: How often shuffled times pass that limit at least once.
        first_alarm: The date or time of the first alarm, if there was one.
    """

    limit: float | None = None
    false_alarm_chance: float | None = None
    first_alarm: str | float | None = None
    _links: Links | None = None

    def _printed_table(self) -> pd.DataFrame | None:
        return None if self.table is None else self.table[self.table["alarm"]]


def prospective_knox(
    cases: CasesLike,
    *,
    distance: Distance,
    time: Duration,
    allowance: float = 0.5,
    limit: float | None = None,
    alpha: float = 0.05,
    areas: AreasLike | None = None,
    disease: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    method: PermutationMethod | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> ProspectiveKnoxResult:
    """Follow the cases in time order, and sound an alarm when close pairs build up.

    Each case gets its local Knox z among the cases so far, and S = max(0, S + z − allowance) sums
    them (Rogerson 2001, as given in Kafadar and others 2004). Cases with one date arrive together.
    The p-value is for the highest S.

    Args:
        cases: A line list with times and places.
        distance: Cases this far apart or less are close, as in 5km.
        time: Cases this long apart or less are close, as in 30d.
        allowance: What is taken from each z, often written k; half the shift that is sought.
        limit: The alarm limit, often written h. By default, the one that shuffled times pass with
            chance `alpha`.
        areas: Places for cases that have only an area.

    Example:
        >>> cases = {"x": [0, 10, 20, 30, 31, 32], "y": [0] * 6, "time": [1, 9, 20, 30, 31, 32]}
        >>> prospective_knox(cases, distance=2, time=3, limit=2.5).first_alarm
        32
    """
    inference = Inference.check(method, PermutationMethod, "clustering", replicates, seed, workers)
    allowance = 0.0 if allowance == 0 else check_between("allowance", allowance, 0, math.inf)
    limit = None if limit is None else check_between("limit", limit, 0, math.inf)
    alpha = check_between("alpha", alpha, 0, 1)
    events = load(cases, areas, disease, start, end)
    space, window = Neighbourhood.parse(events, distance), TimeWindow.parse(events, time)
    about: Fields = {
        "test": "prospective_knox",
        "inputs": events.inputs,
        "settings": events.settings(
            distance=space.distance, time=window.lag, allowance=allowance, limit=limit, alpha=alpha
        ),
    }
    if flaw := events.flaw() or space.flaw() or window.flaw():
        return ProspectiveKnoxResult(**about, **inference.undefined(flaw))

    size, chart = len(events), _Chart(space, window, allowance)
    drawn = inference.null(chart.peaks, Shuffles(size), space.cost(window) + 30 * size)
    pvalue, peaks = drawn.pvalue("upper"), drawn.others[:, 0]
    limit = _limit(drawn, alpha) if limit is None else limit
    passing = limit + float(tie_margin(drawn.observed[0], peaks))
    chance = float(np.mean(peaks > passing))
    observed, expected, scores = (values[0] for values in chart.scores(unchanged(size)))
    path = chart.paths(scores[None, :])[0, chart.batch]
    alarms = path > passing
    first = events.cases.times[events.rows[alarms]][:1]
    first_alarm = events.cases.clock.label(first[0]) if len(first) else None
    outcome = (
        f"first passed its limit of {format_number(limit)} at {first_alarm}"
        if len(first)
        else f"never passed its limit of {format_number(limit)}"
    )
    lax = f"With --limit {limit:g}, {chance:.0%} of data sets with no interaction sound an alarm."
    table = {
        "observed": observed,
        "expected": expected,
        "z": scores,
        "path": path,
        "alarm": alarms,
    }
    return ProspectiveKnoxResult(
        **about,
        **drawn.fields(),
        finding=f"{inference.verdict(pvalue)} The cumulative sum {outcome}.",
        statistic=float(drawn.observed[0]),
        pvalue=pvalue,
        alternative="clustering",
        limit=limit,
        false_alarm_chance=chance,
        first_alarm=first_alarm,
        table=pd.DataFrame(events.time_column() | table, pd.Index(events.ids, name="id")),
        warnings=(f"{lax} Leave it out to have the limit set by simulation.",) * (chance > alpha),
        _links=Links(events, space.distance, window.lag),
    )


class _Chart:
    """The path of the cumulative sum, for any order of the times."""

    def __init__(self, space: Neighbourhood, window: TimeWindow, allowance: float) -> None:
        self._space, self._low, self._allowance = space, window.low, allowance
        _, self._firsts, self.batch = np.unique(
            window.times, return_index=True, return_inverse=True
        )
        self._so_far = np.searchsorted(window.times, window.times, side="right")

    def scores(self, orders: Array) -> tuple[Array, Floats, Floats]:
        """Return each arrival's neighbours in both so far, the number expected, and z."""
        observed = self._space.count_around(orders, self._low, self._so_far) - 1
        near = self._space.count_around(orders, np.zeros_like(self._low), self._so_far) - 1
        mean, variance = conditional_moments(self._so_far - 1, near, self._so_far - self._low - 1)
        return observed, mean, (observed - mean) / np.sqrt(np.where(variance > 0, variance, np.inf))

    def paths(self, scores: Floats) -> Floats:
        """Return S after each distinct time: the running total, less its lowest point so far."""
        steps = np.add.reduceat(scores - self._allowance, self._firsts, axis=1)
        totals = np.cumsum(steps, axis=1)
        return np.asarray(totals - np.minimum.accumulate(np.minimum(totals, 0), axis=1))

    def peaks(self, orders: Array) -> Floats:
        return np.asarray(self.paths(self.scores(orders)[2]).max(axis=1))


def _limit(drawn: Null, alpha: float) -> float:
    """Return the height that the path passes just when its p-value is at most `alpha`."""
    peaks = np.sort(drawn.others[:, 0])
    rank = math.floor(alpha * (len(peaks) + 1) + 1e-9)
    if rank == 0:
        remedy = "Give --limit" if drawn.plan is None else "Raise --replicates, or give --limit"
        raise InputError(
            f"{len(peaks) + 1:,} arrangements of the times are too few to set a limit for "
            f"--alpha {alpha:g}. {remedy}."
        )
    return float(peaks[-rank])
