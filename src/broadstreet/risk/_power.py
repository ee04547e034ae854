"""Planning a study: the chance that the test of k² finds a factor, and the people it takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from scipy import special

from broadstreet._errors import InputError, check_between, check_choice, check_whole, counted
from broadstreet._types import Floats, Ints
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.parallel import checkpoint
from broadstreet.inference.pvalues import simulated_pvalues
from broadstreet.inference.result import Result
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import format_number
from broadstreet.risk._k2 import GAMMA_NEEDS, gamma_pvalues
from broadstreet.risk._moments import finite_k2
from broadstreet.risk._reading import Data, Population, population
from broadstreet.risk._study import Counts

Method: TypeAlias = Literal["montecarlo", "gamma", "noncentral"]

_MOST_PER_GROUP = 10_000_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PowerResult(Result):
    """A study's size and power. The statistic is whichever of the two was asked for.

    Attributes:
        power: The chance that the test of k² is significant.
        standard_error: The simulation error of the power.
        n_cases: The cases in the study.
        n_controls: The controls in the study.
        k2: The k² of the population that was assumed.
    """

    power: float
    standard_error: float | None
    n_cases: int
    n_controls: int
    k2: float


def power(
    cases: Data,
    controls: Counts | None = None,
    *,
    n_cases: int,
    n_controls: int | None = None,
    factor: str | None = None,
    alpha: float = 0.05,
    method: Method | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> PowerResult:
    """Find the chance that a study of a given size detects a factor by its k².

    Studies are drawn from the given shares, and each is tested as `k2` would test it.

    Args:
        cases: A table with the shares, or a pilot study's counts, of cases and controls at each
            level; or a list of the cases' shares.
        controls: The controls' shares, when the cases are a list.
        n_cases: The cases to be recruited.
        n_controls: The controls to be recruited. By default, as many as cases.
        factor: The exposure's column, or its name in the table's factor column.
        method: Montecarlo simulates the permutation test, and gamma Shepherd's test. Noncentral
            is her approximation for small k² (section 3.2), with no simulation.

    Example:
        >>> q, p = [0.5, 0.2, 0.15, 0.1, 0.05], [0.2] * 5
        >>> power(q, p, n_cases=100, seed=1).power > 0.98
        True
    """
    design = _Design.of(
        population(cases, controls, factor), alpha, method, replicates, seed, workers
    )
    m = check_whole("n_cases", n_cases, 1, _MOST_PER_GROUP)
    n = m if n_controls is None else check_whole("n_controls", n_controls, 1, _MOST_PER_GROUP)
    chance = design.power(m, n)
    return PowerResult(test="power", statistic=chance, **design.fields(m, n, chance))


def sample_size(
    cases: Data,
    controls: Counts | None = None,
    *,
    power: float = 0.8,
    controls_per_case: float = 1.0,
    factor: str | None = None,
    alpha: float = 0.05,
    method: Method | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> PowerResult:
    """Find how many cases and controls it takes to detect a factor by its k².

    Searches for the number of cases at which `power` reaches the target.

    Args:
        cases: A table with the shares, or a pilot study's counts, of cases and controls at each
            level; or a list of the cases' shares.
        controls: The controls' shares, when the cases are a list.
        power: The chance of a significant result that is wanted.
        controls_per_case: The controls to be recruited for each case.
        factor: The exposure's column, or its name in the table's factor column.
        method: Montecarlo simulates the permutation test, and gamma Shepherd's test. Noncentral
            is her approximation for small k² (section 3.2), with no simulation.

    Example:
        >>> sample_size([0.55, 0.45], [0.5, 0.5], method="noncentral").n_cases
        1570
    """
    design = _Design.of(
        population(cases, controls, factor), alpha, method, replicates, seed, workers
    )
    target = check_between("power", power, design.alpha, 1)
    ratio = check_between("controls_per_case", controls_per_case, 0.001, 1000)
    needed = float(special.chndtrinc(design.critical, design.degrees, 1 - target))
    guess = needed * (1 + 1 / ratio) / max(design.k2, 1e-300)

    @cache
    def power_with(m: int) -> float:
        if m * max(ratio, 1) > _MOST_PER_GROUP:
            raise InputError(
                f"The cases' and controls' shares are so alike (k² is {design.k2:.2g}) that no "
                f"study of up to {_MOST_PER_GROUP:,} in each group would do. Give the shares "
                "that you expect if the factor matters."
            )
        return design.power(m, math.ceil(m * ratio))

    precision = 0.0 if design.method == "noncentral" else 0.01
    m = _smallest(lambda size: power_with(size) >= target, math.ceil(guess), precision)
    fields = design.fields(m, math.ceil(m * ratio), power_with(m))
    fields["settings"] |= {"power": target, "controls_per_case": ratio}
    return PowerResult(test="sample_size", statistic=m, **fields)


def _smallest(enough: Callable[[int], bool], guess: int, precision: float) -> int:
    """Return where `enough` turns true, to within a share `precision`."""
    low, high = guess // 2, guess
    while not enough(high):
        low, high = high, math.ceil(1.5 * high)
    while low and enough(low):
        low, high = low // 2, low
    while high - low > max(1, precision * high):
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


@dataclass(frozen=True)
class _Design:
    """A population, and the test that will be applied to samples from it."""

    population: Population
    alpha: float
    method: str
    plan: MonteCarlo

    @classmethod
    def of(
        cls,
        shares: Population,
        alpha: float,
        method: str | None,
        replicates: int,
        seed: int | None,
        workers: int | None,
    ) -> "_Design":
        method = "montecarlo" if method is None else method
        check_choice("method", method, get_args(Method))
        alpha = check_between("alpha", alpha, 1e-5 if method == "montecarlo" else 0, 1)
        return cls(shares, alpha, method, MonteCarlo.plan(replicates, seed, workers))

    @property
    def k2(self) -> float:
        return float(((self.population.q - self.population.p) ** 2 / self.population.p).sum())

    @property
    def degrees(self) -> int:
        return len(self.population.q) - 1

    @property
    def critical(self) -> float:
        return float(special.chdtri(self.degrees, self.alpha))

    @property
    def permutations(self) -> int:
        return max(399, math.ceil(10 / self.alpha) - 1)

    def power(self, m: int, n: int) -> float:
        if self.method == "noncentral":
            noncentrality = self.k2 / (1 / m + 1 / n)
            return 1 - float(special.chndtr(self.critical, self.degrees, min(noncentrality, 1e6)))
        order = np.lexsort((self.population.p, self.population.q))
        q, p = self.population.q[order], self.population.p[order]

        def simulate(streams: Streams) -> Floats:
            x, y = streams.multinomial(m, q), streams.multinomial(n, p)
            if self.method == "gamma":
                return gamma_pvalues(x, y)
            return self._permutation_pvalues(streams, x, y)

        cost = len(q) * (1 if self.method == "gamma" else self.permutations)
        return float(np.mean(self.plan.run(simulate, cost=cost) <= self.alpha))

    def _permutation_pvalues(self, streams: Streams, x: Ints, y: Ints) -> Floats:
        people, drawn = x + y, x[0].sum()
        null = np.empty((self.permutations, len(x)))
        for row in null:
            checkpoint()
            cases = streams.hypergeometric(drawn, people)
            row[:] = finite_k2(cases, people - cases)
        return simulated_pvalues(finite_k2(x, y), null)

    def fields(self, m: int, n: int, chance: float) -> dict[str, Any]:
        shares, simulated = self.population, self.method != "noncentral"
        columns = {"case_share": shares.q, "control_share": shares.p}
        shown = "over 99%" if chance > 0.99 else f"{chance:.0%}"
        error = math.sqrt(chance * (1 - chance) / self.plan.replicates)
        return {
            "finding": f"With {counted(m, 'case')} and {counted(n, 'control')}, the chance of "
            f"detecting this factor (k² = {format_number(self.k2)}) at the {100 * self.alpha:g}% "
            f"level is {shown}.",
            "power": chance,
            "standard_error": error if simulated else None,
            "n_cases": m,
            "n_controls": n,
            "k2": self.k2,
            "method": self.method,
            "replicates": self.plan.replicates if simulated else None,
            "seed": self.plan.seed if simulated else None,
            "table": pd.DataFrame(columns, index=pd.Index(shares.levels, name="level")),
            "warnings": self._warnings(min(m, n) * shares.p.min()),
            "notes": shares.notes,
            "inputs": shares.inputs,
            "settings": {"alpha": self.alpha},
        }

    def _warnings(self, smallest: float) -> tuple[str, ...]:
        if self.method == "montecarlo" or smallest >= GAMMA_NEEDS:
            return ()
        return (
            "The gamma approximation gives too many false alarms in a study this small, so this "
            "overstates the power of a sound test. Leave out --method.",
        )
