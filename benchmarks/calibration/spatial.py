"""Maps with and without a hot spot, for the spatial tests.

small: 12 areas and a few cases in each. tied: a grid of 49 areas, most with no case.
uneven: 60 areas whose populations span a thousandfold and rise towards one corner.
"""

from dataclasses import replace
from functools import cache

import numpy as np

import broadstreet as bs
from benchmarks.calibration.entry import Entry, make_cases
from broadstreet import spatial
from broadstreet.data.inputs import as_areas

CASES = {"small": 30, "tied": 30, "uneven": 300}
SOURCE = (0.25, 0.25)


@cache
def region(setting):
    """Return the areas, their neighbours, and the relative risks of the hot spot."""
    rng = np.random.default_rng(len(setting))
    if setting == "tied":
        x, y = np.array(np.divmod(np.arange(49), 7)) / 6
        population = np.full(49, 1000.0)
    else:
        x, y = rng.random((2, 12 if setting == "small" else 60))
        spread = 0.2 if setting == "small" else 1.0
        population = 1000 * np.exp(spread * (rng.normal(size=len(x)) - 3 * (x + y - 1)))
    areas = as_areas({"area": np.arange(len(x)), "x": x, "y": y, "population": population})
    distances = np.hypot(x - SOURCE[0], y - SOURCE[1])
    risk = np.where(distances <= np.quantile(distances, 0.2), 6.0, 1.0)
    return areas, bs.Neighbours.nearest(areas, 3 if setting == "small" else 5), risk


def counts(trial):
    areas, _, risk = region(trial.setting)
    people = areas.table["population"].to_numpy()
    shares = people * (risk if trial.planted else 1)
    return trial.rng.poisson(CASES[trial.setting] * shares / shares.sum()).astype(float), people


def counted_areas(trial):
    areas = region(trial.setting)[0]
    return replace(areas, table=areas.table.assign(count=counts(trial)[0]))


def on_rates(test, **options):
    def run(trial):
        observed, people = counts(trial)
        neighbours = region(trial.setting)[1]
        return test(observed, neighbours, population=people, **options, **trial.simulation)

    return run


def on_values(test, *, few=False, **options):
    def run(trial):
        _, neighbours, risk = region(trial.setting)
        if few:
            neighbours, risk = row_of(7), np.repeat([6.0, 1.0], [3, 4])
        noise = {
            "small": trial.rng.normal,
            "tied": lambda size: trial.rng.poisson(1.0, size),
            "uneven": trial.rng.lognormal,
        }[trial.setting](size=len(risk))
        return test(noise + risk * trial.planted, neighbours, **options, **trial.simulation)

    return run


@cache
def row_of(size):
    return bs.Neighbours.within({"area": range(size), "x": range(size), "y": [0] * size}, 1)


def on_areas(test, **options):
    return lambda trial: test(counted_areas(trial), **options, **trial.simulation)


def besag_newell(trial, **options):
    k = {"small": 12, "tied": 8, "uneven": 100}[trial.setting]
    return spatial.besag_newell(counted_areas(trial), k=k, **options, **trial.simulation)


def best_circle(trial, **options):
    result = besag_newell(trial, **options)
    return replace(result, pvalue=result.table["adjusted_pvalue"].min())


def stone(trial):
    result = on_areas(spatial.focused, source=SOURCE)(trial)
    return replace(result, pvalue=result.stone_pvalue)


def cuzick_edwards(*, few=False, matched=False, **options):
    def run(trial):
        size = 12 if few else {"small": 24, "tied": 80, "uneven": 120}[trial.setting]
        xy = trial.rng.random((size, 2)) ** (3 if trial.setting == "uneven" else 1)
        is_case = np.arange(size) % (2 if matched or few else 4) == 0
        xy[is_case] *= 0.15 if trial.planted else 1
        x, y = (np.floor(4 * xy) if trial.setting == "tied" else xy).T
        people = make_cases(x=x, y=y, case=is_case, pair=np.arange(size) // 2)
        strata = "pair" if matched else None
        return spatial.cuzick_edwards(people, strata=strata, **options, **trial.simulation)

    return run


def one_ratio(trial):
    expected = {"small": 2.0, "tied": 0.3, "uneven": trial.rng.lognormal(2, 2)}[trial.setting]
    return spatial.sir(trial.rng.poisson(expected * (3 if trial.planted else 1)), expected)


def autocorrelation_entries(test):
    name = f"spatial.{test.__name__}"
    return [
        Entry(name, None, on_values(test)),
        Entry(name, None, on_rates(test), "rates"),
        Entry(
            name, "montecarlo", on_rates(test, method="montecarlo", rate_type="raw"), "raw rates"
        ),
        Entry(name, "exact", on_values(test, few=True, method="exact")),
        Entry(name, "normal", on_values(test, method="normal")),
    ]


ENTRIES = [
    *autocorrelation_entries(spatial.moran),
    *autocorrelation_entries(spatial.geary),
    Entry("spatial.local_moran", None, on_values(spatial.local_moran)),
    Entry("spatial.local_moran", None, on_rates(spatial.local_moran), "rates"),
    Entry("spatial.besag_newell", None, besag_newell),
    Entry("spatial.besag_newell", None, best_circle, "best circle"),
    Entry("spatial.besag_newell", None, lambda t: best_circle(t, local_only=True), "local only"),
    Entry("spatial.cuzick_edwards", None, cuzick_edwards()),
    Entry("spatial.cuzick_edwards", None, cuzick_edwards(matched=True), "matched pairs"),
    Entry("spatial.cuzick_edwards", "exact", cuzick_edwards(few=True, method="exact")),
    Entry("spatial.cuzick_edwards", "montecarlo", cuzick_edwards(k=3, method="montecarlo")),
    Entry("spatial.cuzick_edwards", "normal", cuzick_edwards(k=3, method="normal")),
    Entry("spatial.tango", None, on_areas(spatial.tango)),
    Entry("spatial.focused", None, on_areas(spatial.focused, source=SOURCE)),
    Entry("spatial.focused", None, stone, "Stone"),
    *(
        Entry(
            "spatial.focused",
            method,
            on_areas(spatial.focused, source=SOURCE, decay="gaussian", scale=0.5, method=method),
        )
        for method in ("montecarlo", "normal")
    ),
    Entry("spatial.sir", None, one_ratio),
    Entry(
        "spatial.sir", None, lambda trial: spatial.sir(counted_areas(trial)), "most extreme area"
    ),
]
NO_PVALUE = {}
