"""Null and planted data for the scans."""

from functools import cache, partial

import numpy as np

import broadstreet as bs
from benchmarks.calibration.entry import Entry, Trial, make_cases

# areas, periods, cases, spread of the log populations
_DESIGNS = {"small": (8, 6, 15, 0.0), "tied": (9, 4, 60, 0.0), "uneven": (20, 10, 200, 1.5)}
_MAPS = 25


@cache
def _map(setting: str, number: int) -> tuple[bs.Areas, np.ndarray, np.ndarray]:
    """Return the areas, their positions and their populations."""
    rng, (size, _, _, spread) = np.random.default_rng(number), _DESIGNS[setting]
    lattice = np.column_stack(np.divmod(np.arange(size), 3)).astype(float)
    xy = lattice if setting == "tied" else rng.random((size, 2))
    population = np.ceil(1000 * rng.lognormal(0, spread, size))
    columns = {"area": np.arange(size), "x": xy[:, 0], "y": xy[:, 1], "population": population}
    return bs.read_areas(columns), xy, population


def _data(trial: Trial, kind: str, model: str, options: dict) -> tuple[bs.Cases, bs.Areas]:
    rng, (size, periods, total, _) = trial.rng, _DESIGNS[trial.setting]
    areas, xy, population = _map(trial.setting, int(rng.integers(_MAPS)))
    # A season that the model is meant to allow for.
    allowed = model != "poisson" or options.get("trend")
    season = np.exp(0.1 * np.arange(periods) * bool(allowed))
    weights = np.outer(population, season)
    risk = np.ones_like(weights)
    if trial.planted:
        near = np.argsort(np.hypot(*(xy - xy[0]).T))[: size if kind == "temporal" else size // 4]
        risk[near, 0 if kind == "spatial" else -(periods // 3) :] = 0.1 if "rates" in options else 5

    def cells(chances):
        return rng.choice(chances.size, total, p=(chances / chances.sum()).ravel())

    drawn = cells(weights * risk)
    drawn = np.r_[drawn, cells(weights)] if model == "bernoulli" else drawn
    area, time = np.divmod(drawn, periods)
    is_case = np.arange(len(drawn)) < total
    return make_cases(area=area.astype(str), time=time.astype(float), case=is_case), areas


def _run(trial: Trial, kind: str, model: str, method: str | None, options: dict) -> bs.Result:
    cases, areas = _data(trial, kind, model, options)
    chosen = {"start": 0, "end": _DESIGNS[trial.setting][1] - 1, "model": model, **options}
    chosen |= {"method": method} if method else {}
    return getattr(bs.scan, kind)(cases, areas, **chosen, **trial.simulation)


def _entry(kind: str, model: str, method: str | None = None, **options: object) -> Entry:
    words = [model, *(k if v is True else f"{k}={v}" for k, v in options.items())]
    run = partial(_run, kind=kind, model=model, method=method, options=options)
    return Entry(f"scan.{kind}", method, run, ", ".join(words))


ENTRIES = [
    *(_entry("spatial", "poisson", method) for method in (None, "sequential", "gumbel")),
    _entry("spatial", "bernoulli"),
    _entry("spatial", "poisson", rates="both", shape="ellipse"),
    *(_entry("temporal", "poisson", method) for method in (None, "sequential", "gumbel")),
    _entry("temporal", "poisson", trend="log-linear"),
    _entry("space_time", "poisson"),
    _entry("space_time", "poisson", trend="stratified"),
    _entry("space_time", "bernoulli"),
    *(
        _entry("space_time", "permutation", m, prospective=True)
        for m in (None, "sequential", "gumbel")
    ),
    _entry("space_time", "permutation"),
]
