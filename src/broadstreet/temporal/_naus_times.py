"""The scan statistic on the times of events, and Naus's approximation to its tail."""

import math

import numpy as np
from scipy import special

from broadstreet._errors import InputError
from broadstreet._types import Floats, Ints
from broadstreet.data.cases import Cases
from broadstreet.data.clock import Duration
from broadstreet.data.limits import check_memory
from broadstreet.data.series_long import Selection, count_cases, row_spacing
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.pvalues import Alternative, pick_tail, simulated_pvalue, tail_of
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import SIGNIFICANCE, verdict
from broadstreet.temporal._row_tests import CLAIMS, Panel, SeriesResult

_FEWEST_WINDOWS = 10
_FEWEST_STEPS = 10


def scan_times(
    cases: Cases, window: Duration, method: str | None, alternative: Alternative, plan: MonteCarlo
) -> SeriesResult:
    """Scan with a window that holds its start and not its end."""
    if method == "exact":
        raise InputError(
            "The times of events have no exact p-value here. Leave out --method, or count the "
            "cases by day with --unit day and give --window in days."
        )
    spacing = row_spacing(cases)
    if cases.clock.precision != "day" or (spacing and (spacing.in_months or spacing.size > 1)):
        raise InputError(
            f"{cases.ledger.source} dates its cases only by the week, month or the like, which "
            "would look like clustering. Give --window as a number of periods, without "
            "--event-times."
        )
    tail, label = tail_of(alternative), cases.clock.label
    total = int(cases.counts.sum())
    check_memory(100.0 * total, f"Scanning {total:,} events", "Count them by period instead.")
    times, (first, last) = np.sort(np.repeat(cases.times, cases.counts)), cases.study_period()
    # Whole numbers are days or the like: they tie, and so must the simulated times.
    is_whole = bool((np.r_[times, first, last] % 1 == 0).all())
    span, length = last - first + is_whole, cases.clock.parse_duration(window, "window")
    if not total or not 0 < length < span:
        raise InputError(
            f"--window is '{window}'; it must be above zero and shorter than the study period, "
            f"{label(first)} to {label(last)}, which must hold a case."
        )
    held = _held(times - first, length)
    statistic, opening = int(held.max()), int(held.argmax())
    ends = times[opening], times[opening + statistic - 1]

    def simulate(streams: Streams) -> Floats:
        drawn = np.sort(streams.uniform(total), axis=1) * span
        rows = np.floor(drawn) if is_whole else drawn
        return np.array([_held(row, length).max() for row in rows], dtype=np.float64)

    simulated = None if method == "naus" else plan.run(simulate, cost=8 * total)
    if simulated is None:
        pvalue = float(pick_tail(*naus_tails(statistic, total, span / length), tail))
    else:
        pvalue = simulated_pvalue(statistic, simulated, tail)
    finding = verdict(pvalue, CLAIMS[alternative])
    if pvalue <= SIGNIFICANCE and alternative == "clustering":
        finding += f" The busiest window runs from {label(ends[0])} to {label(ends[1])}."
    is_rough = span < _FEWEST_WINDOWS * length or (is_whole and length < _FEWEST_STEPS)
    return SeriesResult(
        test="naus_scan",
        finding=finding,
        statistic=float(statistic),
        expected=None if simulated is None else float(simulated.mean()),
        variance=None if simulated is None else float(simulated.var()),
        pvalue=pvalue,
        method=method or "montecarlo",
        alternative=alternative,
        **plan.record(simulated),
        periods=tuple(str(label(time)) for time in ends),
        notes=("The window moves over the times of the cases themselves.",),
        warnings=_warnings(cases, method == "naus" and (is_rough or tail != "upper")),
        settings={"window": length, "event_times": True, "start": label(first), "end": label(last)},
        inputs=(cases.ledger,),
        _panels=(_panel(cases, ends),),
        _legend="Holds part of the busiest window",
    )


def naus_tails(k: int, cases: int, windows: float) -> tuple[float, float]:
    """Return P(S ≤ k) and P(S ≥ k), for a study period that is `windows` windows long."""
    return 1.0 - _naus_upper(k + 1, cases / windows, windows), _naus_upper(
        k, cases / windows, windows
    )


def _naus_upper(k: int, mean: float, windows: float) -> float:
    """Return 1 − Q2 (Q3 / Q2)^(L − 2), from the exact Poisson chances over two and three windows.

    Their complements are formed directly, so that a small tail keeps its digits.
    """
    if k < 1:
        return 1.0

    def p(count: Ints | int) -> Floats:
        logs = special.xlogy(count, mean) - mean - special.gammaln(np.maximum(count, 0) + 1)
        return np.where(np.less(count, 0), 0.0, np.exp(logs))

    def f(count: Ints | int) -> Floats:
        return np.where(np.less(count, 0), 0.0, special.pdtr(np.maximum(count, 0), mean))

    under, over, r = f(k - 1), special.pdtrc(k - 1, mean), np.arange(1, k)
    two = over * (1 + under) + p(k) * ((k - 1) * p(k - 2) + (k - 1 - mean) * f(k - 3))
    three = (
        over * (1 + under + under**2)
        + 2 * p(k) * under * ((k - 1) * f(k - 2) - mean * f(k - 3))
        - p(k) ** 2
        / 2
        * ((k - 1) * (k - 2) * f(k - 3) - 2 * (k - 2) * mean * f(k - 4) + mean**2 * f(k - 5))
        - p(2 * k - r) @ f(r - 1) ** 2
        + p(2 * k - r) @ (p(r) * ((r - 1) * f(r - 2) - mean * f(r - 3)))
    )
    if max(two, three) > 1 - 1e-12:
        return 1.0
    none = (3 - windows) * math.log1p(-two) + (windows - 2) * math.log1p(-three)
    return max(-math.expm1(none), float(over))


def _held(times: Floats, length: float) -> Ints:
    """Count the sorted times in the window that starts at each."""
    return np.searchsorted(times, times + length * (1 - 1e-9)) - np.arange(len(times))


def _panel(cases: Cases, ends: tuple[float, float]) -> Panel:
    series = count_cases(cases, Selection(by="none"))
    assert series.periods is not None
    first, last = series.periods.index(np.array(ends))
    places, counts = np.arange(len(series.labels)), series.counts[0]
    expected = counts.sum() * series.exposure / series.exposure.sum()
    return Panel(
        series.ids[0], series.labels, counts, expected, (places >= first) & (places <= last), None
    )


def _warnings(cases: Cases, is_rough: bool) -> tuple[str, ...]:
    warnings = []
    if cases.start is None or cases.end is None:
        warnings.append(
            "The study period was taken from the first and last case, and the p-value depends on "
            "its length. State it with --start and --end."
        )
    if is_rough:
        warnings.append(
            "Naus's approximation is for the upper tail, continuous times and a window that is a "
            "small part of the study period. Leave out --method for a p-value that holds."
        )
    return tuple(warnings)
