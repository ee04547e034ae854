"""Concordance and the monitoring charts on null and planted series."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.calibration.entry import Entry, Trial
from broadstreet import Result, temporal

ANY_PERIODS = (None, "exact", "montecarlo")
EQUAL_PERIODS = ("asymptotic", "pearson", "gram-charlier", "edgeworth", "normal")


def _concordance(name: str, rows: int, method: str | None, trial: Trial) -> Result:
    """Uneven areas differ in size and, where the method allows it, grow at their own rates."""
    periods, cases = {"small": (5, 12), "tied": (8, 4), "uneven": (5, 20)}[trial.setting]
    totals, weights = np.full(rows, cases), np.ones((rows, periods))
    if trial.setting == "uneven" and method in EQUAL_PERIODS:
        totals *= np.arange(rows) * 4 + 1
    elif trial.setting == "uneven":
        totals //= np.arange(rows) + 1
        weights += np.outer(np.arange(1, rows + 1), np.arange(periods)) / 2
    chances = weights * np.where(trial.planted & (np.arange(periods) == 2), 5, 1)
    table = trial.rng.multinomial(totals, chances / chances.sum(axis=1, keepdims=True))
    return getattr(temporal, name)(table, expected=weights, method=method, **trial.simulation)


def _counts(trial: Trial, periods: int) -> tuple[np.ndarray, dict]:
    """Return a series and its true baseline. Uneven series are seasonal and overdispersed."""
    level = {"small": 6, "tied": 0.5, "uneven": 30}[trial.setting]
    means, overdispersion = np.full(periods, float(level)), 0.0
    if trial.setting == "uneven":
        means *= 1 + 0.6 * np.sin(2 * np.pi * (np.arange(periods) / 12 + trial.rng.random()))
        overdispersion = 0.05
    risks = trial.rng.gamma(1 / overdispersion, overdispersion, periods) if overdispersion else 1
    outbreak = np.where(trial.planted & (np.arange(periods) >= periods - 3), 3, 1)
    counts = trial.rng.poisson(means * risks * outbreak)
    return counts, {"baseline": means, "overdispersion": overdispersion}


def _latest_period(trial: Trial) -> Result:
    result = temporal.historical_limits(_counts(trial, 62)[0], cycle=12)
    return replace(result, pvalue=result.table["pvalue"].iloc[-1])


def _chart(name: str, estimated: bool, trial: Trial) -> Result:
    periods = {"small": 24, "tied": 36, "uneven": 40}[trial.setting]
    counts, options = _counts(trial, periods)
    if estimated:
        options = {"cycle": 12 if trial.setting == "uneven" else 0, "history": periods // 2}
    simulation = {} if name == "shewhart" else trial.simulation
    return getattr(temporal, name)(counts, **options, **simulation)


_CONCORDANCE = {
    ("concordance", 2): ANY_PERIODS + EQUAL_PERIODS,
    ("concordance_matrix", 3): ANY_PERIODS + EQUAL_PERIODS,
    ("concordance_product", 3): (None, "montecarlo", "normal"),
    ("concordance_pooled", 4): (None, "montecarlo", "normal"),
}
ENTRIES = [
    Entry(f"temporal.{name}", method, partial(_concordance, name, rows, method))
    for (name, rows), methods in _CONCORDANCE.items()
    for method in methods
] + [
    Entry(f"temporal.{name}", None, partial(_chart, name, estimated), variant)
    for name in ("cusum", "ewma", "shewhart")
    for estimated, variant in ((True, ""), (False, "given baseline"))
]
ENTRIES.append(Entry("temporal.historical_limits", None, _latest_period, "latest period"))
