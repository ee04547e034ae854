"""The tests on count series, on null and planted series."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.calibration import temporal_charts
from benchmarks.calibration.entry import Entry, Trial
from broadstreet import Result, temporal

NO_PVALUE = {"temporal.choose_test": "advises on a test"}
EXACT = (None, "exact", "montecarlo")
FOR_EQUAL_PERIODS = ("regression", "binomial", "naus")
UNWEIGHTED = ("grimson", "grimson_composition", "larsen", "pinkel_nefzger")
# Periods and mean cases when small, tied and uneven; and the planted periods and their risk.
COMMON = ((6, 24), (12, 10), (8, 50)), (2,), 6
RARE = ((12, 14), (20, 7), (14, 16)), (4, 5, 6), 15
DESIGNS = {
    "dat": COMMON,
    "emm": COMMON,
    "goldstein_cuzick": COMMON,
    "grimson_composition": (COMMON[0], (2,), 20),
    "naus_scan": (((8, 14), (12, 6), (10, 20)), (4, 5), 6),
    "bailar": (((8, 14), (12, 6), (10, 20)), (4, 5), 6),
    "empty_cells": RARE,
    "pinkel_nefzger": RARE,
    "grimson": (((16, 7), (30, 8), (20, 8)), (4, 5, 6, 7, 8), 30),
    "larsen": (((16, 7), (30, 8), (20, 8)), (4, 5, 6, 7, 8), 30),
}


def _series(name: str, method: str | None, trial: Trial, rows: int = 1, **options) -> Result:
    """Uneven periods have a population that triples; for a test without weights, areas differ."""
    sizes, planted, risk = DESIGNS[name]
    periods, cases = dict(zip(("small", "tied", "uneven"), sizes, strict=True))[trial.setting]
    if options.get("vacuity"):
        cases, risk = 2 * cases, 0.02
    weights, totals = np.ones(periods), np.full(rows, cases)
    is_equal = name in UNWEIGHTED or method in FOR_EQUAL_PERIODS
    is_equal |= (name, method) == ("goldstein_cuzick", "exact")
    if trial.setting == "uneven" and not is_equal:
        weights = options["expected"] = np.linspace(1, 3, periods)
    elif trial.setting == "uneven" and method != "naus" and name != "goldstein_cuzick":
        totals = np.array([cases // 2, cases, 2 * cases])
    chances = np.tile(weights, (len(totals), 1))
    for row, chance in enumerate(chances if trial.planted else ()):
        chance[np.array(planted) + row * (options.get("along") == "interaction")] *= risk
    counts = trial.rng.multinomial(
        2 + trial.rng.poisson(totals - 2), chances / chances.sum(axis=1, keepdims=True)
    )
    return getattr(temporal, name)(counts, method=method, **options, **trial.simulation)


def _trend(trial: Trial) -> Result:
    periods, level = {"small": (8, 5), "tied": (20, 0.8), "uneven": (12, 12)}[trial.setting]
    people = np.where(np.arange(periods) % 2, 1, 1 + 2 * (trial.setting == "uneven"))
    means = level * people * np.linspace(0.4, 1.6, periods)
    means[periods // 2] *= 8 if trial.planted else 1
    counts = trial.rng.multinomial(round(means.sum()), means / means.sum())
    return temporal.goldstein_cuzick(counts, trend="linear", expected=people, **trial.simulation)


def _two_courses(trial: Trial) -> Result:
    """Two series share a rising course; when planted, the second falls instead."""
    periods, cases = {"small": (5, [20, 20]), "tied": (12, [8, 8]), "uneven": (4, [100, 900])}[
        trial.setting
    ]
    course = np.linspace(1, 5, periods) / (3 * periods)
    counts = trial.rng.multinomial(cases, [course, course[::-1] if trial.planted else course])
    result = temporal.goldstein_cuzick(counts, method="montecarlo", **trial.simulation)
    return replace(result, pvalue=result.pairs["pvalue"].iloc[0])


def _event_times(method: str | None, trial: Trial) -> Result:
    """Tied times are whole days; the uneven setting has a window that is a third of the study."""
    cases, window = {"small": (12, 5), "tied": (40, 3), "uneven": (20, 33)}[trial.setting]
    times = trial.rng.uniform(0, 100, cases)
    if trial.planted:
        times[: cases // 2] = trial.rng.uniform(40, 43, cases // 2)
    is_tied = trial.setting == "tied"
    options = {"window": window, "start": 0, "end": 100 - is_tied, **trial.simulation}
    times = np.floor(times) if is_tied else times
    return temporal.naus_scan(times, event_times=True, method=method, **options)


def _people(trial: Trial) -> np.ndarray:
    sizes = {"small": [100] * 8, "tied": [12] * 10, "uneven": np.geomspace(30, 1500, 9)}
    return np.array(sizes[trial.setting], float)


def _rates(criterion: str, method: str | None, trial: Trial) -> Result:
    people = _people(trial)
    means = 0.08 * people * np.where(trial.planted & (np.arange(len(people)) == 5), 6, 1)
    counts = trial.rng.multinomial(round(means.sum()), means / means.sum())
    options = {"criterion": criterion, "method": method, **trial.simulation}
    return temporal.dat_rates(counts, people, **options)


def _multivariate(method: str | None, trial: Trial, counted: bool = False, **options) -> Result:
    """Tied rates are rounded to a standard deviation; uneven ones are correlated, on two scales."""
    people = _people(trial)
    raised = (trial.planted & (np.arange(len(people)) == 5))[:, None]
    if counted:
        values = trial.rng.poisson(people[:, None] * [0.1, 0.2] * (1 + 4 * raised))
        options["population"] = people
    else:
        values = trial.rng.normal(size=(len(people), 2)) + 8 * raised
        values = values.round() if trial.setting == "tied" else values
        values = values @ [[10, 0.8], [0, 0.6]] if trial.setting == "uneven" else values
    return temporal.dat_multivariate(values, method=method, **options, **trial.simulation)


def _entries(name: str, methods: tuple, variant: str = "", **options) -> list[Entry]:
    return [
        Entry(f"temporal.{name}", method, partial(_series, name, method, **options), variant)
        for method in methods
    ]


ENTRIES = [
    *_entries("dat", (*EXACT, "normal", "regression", "binomial")),
    *_entries("dat", (None,), "three series", rows=3),
    *_entries("dat", (None,), "totals", rows=3, combine="totals"),
    *_entries("dat", (None,), "interaction", rows=4, along="interaction"),
    *_entries("emm", (*EXACT, "normal")),
    *_entries("emm", (None,), "vacuity", vacuity=True),
    *_entries("emm", (None,), "Bonferroni", rows=3, combine="bonferroni"),
    *_entries("empty_cells", (*EXACT, "normal")),
    *_entries("naus_scan", (*EXACT, "naus"), window=2),
    *(
        Entry("temporal.naus_scan", method, partial(_event_times, method), "event times")
        for method in (None, "naus")
    ),
    *_entries("grimson", (*EXACT, "poisson", "normal")),
    *_entries("grimson_composition", EXACT),
    *_entries("pinkel_nefzger", EXACT),
    *_entries("larsen", (*EXACT, "normal")),
    *_entries("bailar", (*EXACT, "normal")),
    *_entries("goldstein_cuzick", (*EXACT, "chi2")),
    Entry("temporal.goldstein_cuzick", None, _trend, "linear trend"),
    Entry("temporal.goldstein_cuzick", None, _two_courses, "a pair of series"),
    *(
        Entry("temporal.dat_rates", method, partial(_rates, criterion, method), criterion)
        for criterion, method in [
            ("ml", None),
            ("ml", "montecarlo"),
            ("ml", "regression"),
            ("bayes", None),
            ("likelihood-ratio", None),
            ("rate", "exact"),
        ]
    ),
    *(
        Entry("temporal.dat_multivariate", method, partial(_multivariate, method))
        for method in (None, "montecarlo", "binomial")
    ),
    Entry("temporal.dat_multivariate", None, partial(_multivariate, None, counted=True), "counts"),
    *temporal_charts.ENTRIES,
]
