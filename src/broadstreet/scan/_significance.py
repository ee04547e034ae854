"""The replicates' best scores, and the p-values that they give."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from broadstreet._types import Floats
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.pvalues import rank_pvalue, tie_margin
from broadstreet.scan._search import Search
from broadstreet.scan._settings import Settings

_FIRST_SEQUENTIAL_ROUND = 128
# With fewer replicates at or above a score, its rank says too little, and the Gumbel tail is used.
FEW_REPLICATES = 10


@dataclass(frozen=True, eq=False)
class Replicates:
    maxima: Floats
    stopped_early: bool

    def reaching(self, score: float) -> int:
        middle = self._ordered[len(self.maxima) // 2 :][:1]
        least = score - tie_margin(score, middle)
        return len(self.maxima) - int(np.searchsorted(self._ordered, least))

    def pvalue(self, score: float) -> float:
        """A sequential test that stopped at its last exceedance has counted the data already."""
        reached, count = self.reaching(score), len(self.maxima)
        return reached / count if self.stopped_early else float(rank_pvalue(reached, count))

    def gumbel_pvalue(self, score: float) -> float | None:
        """Return the tail of the Gumbel curve with the replicates' mean and standard deviation."""
        scale = self._deviation * math.sqrt(6) / math.pi
        if scale <= 1e-9 * self.maxima.max():
            return None
        z = (score - self.maxima.mean()) / scale + np.euler_gamma
        return max(-math.expm1(-math.exp(-max(z, -50.0))), float(np.finfo(np.float64).tiny))

    @cached_property
    def _ordered(self) -> Floats:
        return np.sort(self.maxima)

    @cached_property
    def _deviation(self) -> float:
        return float(self.maxima.std(ddof=1)) if len(self.maxima) > 1 else 0.0


def simulate(search: Search, plan: MonteCarlo, settings: Settings, iteration: int) -> Replicates:
    def run(numbers: range) -> Floats:
        return plan.run(
            search.replicate_maxima,
            cost=search.zones.steps * search.observed.shape[1] / 16,
            batch_size=search.batch_size(len(numbers), plan.workers),
            numbers=numbers,
            purpose=iteration,
        )

    if settings.method != "sequential":
        return Replicates(run(range(plan.replicates)), stopped_early=False)
    top, enough = search.observed_maximum(), settings.conventions.stop_after
    maxima = np.empty(0)
    while len(maxima) < plan.replicates:
        stop = min(max(4 * len(maxima), _FIRST_SEQUENTIAL_ROUND), plan.replicates)
        maxima = np.r_[maxima, run(range(len(maxima), stop))]
        reached = np.flatnonzero(maxima >= top - tie_margin(top, np.array([top])))
        if len(reached) >= enough:
            return Replicates(maxima[: reached[enough - 1] + 1], stopped_early=True)
    return Replicates(maxima, stopped_early=False)
