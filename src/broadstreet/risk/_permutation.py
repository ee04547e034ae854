"""The null of no association: every way of calling m of the people cases is as likely."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from broadstreet._errors import InputError
from broadstreet._types import Floats, Ints
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.pvalues import TIE_TOLERANCE, simulated_pvalue
from broadstreet.inference.streams import Streams
from broadstreet.risk._study import Factor

Statistic: TypeAlias = Callable[[Ints, Ints], Floats]

_CHEAP_CELLS = 300_000
_MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Outcome:
    """A p-value and how it was found."""

    pvalue: float | None
    method: str
    plan: MonteCarlo | None = None
    simulated: Floats | None = None

    def fields(self) -> dict[str, Any]:
        fields = {"pvalue": self.pvalue, "method": self.method, "_simulated": self.simulated}
        if self.plan:
            fields |= {"replicates": self.plan.replicates, "seed": self.plan.seed}
        return fields


def relabel(streams: Streams, factor: Factor) -> tuple[Ints, Ints]:
    """Draw the cases and controls by level after shuffling who is a case."""
    people = (factor.cases + factor.controls)[factor.order]
    cases = streams.hypergeometric(factor.cases.sum(), people)
    return cases, people - cases


def permutation_test(
    factor: Factor, statistic: Statistic, method: str | None, plan: MonteCarlo
) -> Outcome:
    """Rank the statistic among all tables with these margins, or among a sample of them."""
    observed = float(statistic(factor.cases, factor.controls))
    people = np.sort(factor.cases + factor.controls)
    drawn = int(factor.cases.sum())
    choices = np.minimum(people[:-1], min(drawn, factor.controls.sum())) + 1
    log_cells = np.log(choices).sum() + np.log(len(people))
    if method == "exact" and log_cells > np.log(_MOST_CELLS):
        raise InputError(
            "There are too many tables with these totals to list. Use --method montecarlo."
        )
    if method == "exact" or (method is None and log_cells <= np.log(_CHEAP_CELLS)):
        cases, chances = _all_tables(people, drawn)
        reached = statistic(cases, people - cases) >= observed * (1 - TIE_TOLERANCE) - 1e-14
        return Outcome(float(chances[reached].sum()), "exact")
    simulated = plan.run(lambda streams: statistic(*relabel(streams, factor)), cost=len(people))
    return Outcome(simulated_pvalue(observed, simulated), "montecarlo", plan, simulated)


def _all_tables(people: Ints, drawn: int) -> tuple[Ints, Floats]:
    """List every way to spread the cases over the levels, with its hypergeometric chance."""
    tables, left = np.empty((1, 0), dtype=np.int64), np.array([drawn])
    log_ways = np.zeros(1)
    for size, later in zip(people, people.sum() - people.cumsum(), strict=True):
        least = np.maximum(left - later, 0)
        choices = np.minimum(left, size) - least + 1
        parent = np.repeat(np.arange(len(left)), choices)
        here = least[parent] + np.arange(len(parent)) - (choices.cumsum() - choices)[parent]
        tables, left = np.column_stack([tables[parent], here]), left[parent] - here
        log_ways = log_ways[parent] + log_choose(size, here)
    return tables, special.softmax(log_ways)


def log_choose(total: Any, picked: Any) -> Floats:
    gammaln = special.gammaln
    return np.asarray(gammaln(total + 1) - gammaln(picked + 1) - gammaln(total - picked + 1))
