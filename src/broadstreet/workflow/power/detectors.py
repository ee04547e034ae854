"""Each method as a way to get p-values for data drawn from a scenario."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from broadstreet import interaction, scan, spatial, temporal
from broadstreet._errors import InputError
from broadstreet._types import Floats, Ints
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.parallel import checkpoint
from broadstreet.inference.result import Result
from broadstreet.inference.streams import Streams
from broadstreet.scan._models import Poisson
from broadstreet.scan._search import Search
from broadstreet.scan._settings import Settings
from broadstreet.scan._shapes import Ellipses
from broadstreet.scan._significance import simulate
from broadstreet.scan._time_windows import TimeWindows
from broadstreet.workflow.power.scenario import Scenario

# Given a relative risk, the p-value of each simulated data set.
Detector: TypeAlias = Callable[[float], Floats]

_DATA_STREAMS = 1_000
_NEIGHBOURS = 5
_SHARED_REPLICATES = 1_999


@dataclass(frozen=True)
class Method:
    """`run` takes the scenario, a drawn table and the Monte Carlo keywords."""

    run: Callable[..., Result]
    needs_time: bool = False
    needs_population: bool = False
    is_told: bool = False  # whether it is given the outbreak's true place or extent


def _scan(s: Scenario, table: Ints, *, prospective: bool = False, **simulation: Any) -> Result:
    return scan.space_time(s.as_cases(table), unit=1, prospective=prospective, **simulation)


def _knox(s: Scenario, table: Ints, **simulation: Any) -> Result:
    time = len(s.periods) - 1
    return interaction.knox(s.as_cases(table), distance=s.radius, time=time, **simulation)


def _besag_newell(s: Scenario, table: Ints, **simulation: Any) -> Result:
    k = max(2, round(2 * s.baseline[s.sites].sum()))
    return spatial.besag_newell(s.as_areas(table), k=min(k, s.cases), **simulation)


def _moran(s: Scenario, table: Ints, **simulation: Any) -> Result:
    k = min(_NEIGHBOURS, len(s.points) - 2)
    return spatial.moran(s.as_areas(table), f"knn:{k}", **simulation)


def _sir(s: Scenario, table: Ints, **simulation: Any) -> Result:
    return spatial.sir(int(table[s.inside].sum()), s.expected)


def _on_cases(test: Callable[..., Result]) -> Method:
    return Method(lambda s, table, **simulation: test(s.as_cases(table), **simulation), True)


def _on_totals(test: Callable[..., Result]) -> Method:
    def run(s: Scenario, table: Ints, **simulation: Any) -> Result:
        expected = s.baseline.sum(axis=0)
        return test(table.sum(axis=0)[expected > 0], expected=expected[expected > 0], **simulation)

    return Method(run, needs_time=True)


METHODS = {
    "scan": Method(_scan),
    "prospective-scan": Method(partial(_scan, prospective=True), needs_time=True),
    "tango": Method(lambda s, t, **k: spatial.tango(s.as_areas(t), **k), needs_population=True),
    "moran": Method(_moran, needs_population=True),
    "besag-newell": Method(_besag_newell, needs_population=True, is_told=True),
    "sir": Method(_sir, needs_population=True, is_told=True),
    "knox": Method(_knox, needs_time=True, is_told=True),
    "mantel": _on_cases(interaction.mantel),
    "jacquez": _on_cases(interaction.jacquez),
    "emm": _on_totals(temporal.emm),
    "dat": _on_totals(temporal.dat),
}


def detector(name: str, scenario: Scenario, plan: MonteCarlo, replicates: int) -> Detector:
    """`plan` draws the data sets; each test then runs `replicates` of its own."""
    method = METHODS[name]
    if method.needs_time and scenario.baseline.shape[1] == 1:
        raise InputError(f"{name} looks for an outbreak in time. Give it a --duration.")
    if method.needs_population and not scenario.has_population:
        raise InputError(f"{name} needs populations. Give them with --areas.")
    if name.endswith("scan") and scenario.has_population:
        return _poisson_scan(scenario, plan, replicates, prospective=name != "scan")

    def pvalues(relative_risk: float, streams: Streams) -> Floats:
        seeds = (streams.uniform(1)[:, 0] * 2**31).astype(int).tolist()
        found = []
        for table, seed in zip(scenario.draw(streams, relative_risk), seeds, strict=True):
            checkpoint()
            result = method.run(scenario, table, replicates=replicates, seed=seed, workers=1)
            found.append(1.0 if result.pvalue is None else result.pvalue)
        return np.array(found)

    cost = 1e6 + scenario.baseline.size
    return lambda risk: plan.run(partial(pvalues, risk), cost=cost, purpose=_DATA_STREAMS)


def _poisson_scan(
    scenario: Scenario, plan: MonteCarlo, replicates: int, *, prospective: bool
) -> Detector:
    """With the total fixed, one null serves every data set, and data sets run as replicates."""
    periods = scenario.baseline.shape[1]
    longest = max(periods // 2, 1)
    first_end = periods if prospective else 1
    time = TimeWindows(
        periods, max(first_end - longest, 0), 1, longest, first_end, first_end, False
    )
    settings, one_group = Settings(kind="space_time"), np.zeros(periods, dtype=np.int64)
    typical = scenario.draw(Streams.of(plan.seed, range(1)), 1.0)[0]
    circles = Ellipses(scenario.points, None, np.inf, True)
    search = Search.of(Poisson(typical, scenario.baseline, one_group), time, circles, settings)
    null = simulate(
        search, replace(plan, replicates=max(replicates, _SHARED_REPLICATES)), settings, 0
    )

    def pvalues(relative_risk: float) -> Floats:
        outbreak = Poisson(typical, scenario.weights(relative_risk), one_group).null(time)
        scores = simulate(replace(search, null=outbreak), plan, settings, _DATA_STREAMS).maxima
        return np.array([null.pvalue(score) for score in scores])

    return pvalues
