"""Ingram's test on chosen pairs of series, shared by `concordance` and `concordance_matrix`."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Floats, Ints
from broadstreet.data.limits import check_memory
from broadstreet.inference.montecarlo import MonteCarlo
from broadstreet.inference.pvalues import Tail, check_method, pick_tail, simulated_pvalues
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import SIGNIFICANCE
from broadstreet.temporal._concordance_null import CHEAP_OPERATIONS, PairNull, pair_moments
from broadstreet.temporal._concordance_rows import Rows

Method: TypeAlias = Literal[
    "exact", "montecarlo", "asymptotic", "pearson", "gram-charlier", "edgeworth", "normal"
]
# Concordance and clustering, each at 5% (Ingram 1983, section 2.4).
JOINT_LEVEL = 0.0025
_OPERATIONS_PER_PAIR = 5e5  # the interpreter's share of one exact p-value
_FEW_CASES = 4  # in a period; the least that Ingram checked was 20 cases in 5 periods


@dataclass(frozen=True)
class Outcome:
    """Each pair's p-value, how it was found, and a column of replicates for each if simulated."""

    pvalues: Floats
    method: str
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    simulated: Floats | None = None


class Pairs:
    """Pairs of rows, with each pair's X and its mean and variance under the null."""

    def __init__(self, rows: Rows, first: Ints, second: Ints) -> None:
        self.rows, self.first, self.second = rows, first, second
        counts = rows.counts.astype(np.float64)
        self.observed: Floats = (counts @ counts.T)[first, second]
        mean, variance = pair_moments(rows.totals, rows.shares)
        self.mean, self.variance = mean[first, second], variance[first, second]
        self.deviation = np.sqrt(np.where(self.variance > 0, self.variance, np.inf))
        self.z: Floats = (self.observed - self.mean) / self.deviation

    def test(self, method: Method | None, tail: Tail, plan: MonteCarlo) -> Outcome:
        check_method(method, Method)
        if method == "exact" or (method is None and self._exact_is_cheap()):
            tails = [self._null(k).exact_tails(int(x)) for k, x in enumerate(self.observed)]
            lower, upper = np.array(tails).T
            return Outcome(pick_tail(lower, upper, tail), "exact")
        if method is None or method == "montecarlo":
            return self._simulate(tail, plan, by_default=method is None)
        return self._approximate(method, tail)

    def dominated(self, pvalues: Floats) -> list[str]:
        """Warn of pairs made significant by one series' peak, where the other is ordinary."""
        found = []
        for pair in np.flatnonzero((pvalues <= SIGNIFICANCE) & (self.z > 0)):
            both = [self.first[pair], self.second[pair]]
            counts, shares = self.rows.counts[both], self.rows.shares[both]
            totals = self.rows.totals[both]
            excess = counts - totals[:, None] * shares
            peak = int(excess.prod(axis=0).argmax())
            if (excess[:, peak] <= 0).any():
                continue
            cases = counts[:, peak]
            chances = special.betainc(cases, totals - cases + 1, shares[:, peak])
            rest = self.z[pair] - excess[:, peak].prod() / self.deviation[pair]
            if rest < 1.645 and chances.max() > SIGNIFICANCE and chances.min() < JOINT_LEVEL:
                peaked, ordinary = (self.rows.ids[both[k]] for k in np.argsort(chances))
                found.append(f"{peaked} with {ordinary}")
        if not found:
            return []
        return [
            f"One extreme period alone makes this significant: {listing(found)}. The first series "
            "has a peak there, but the second is not unusually high, so they may not truly rise "
            "together. Look at the two series."
        ]

    def _null(self, pair: int) -> PairNull:
        both = sorted((self.first[pair], self.second[pair]), key=self.rows.kinds.__getitem__)
        return PairNull(self.rows.totals[both], self.rows.shares[both])

    def _exact_is_cheap(self) -> bool:
        spare = CHEAP_OPERATIONS - _OPERATIONS_PER_PAIR * len(self.observed)
        costs = (self._null(k).exact_cost(int(x)) for k, x in enumerate(self.observed))
        return spare > 0 and sum(costs) <= spare

    def _simulate(self, tail: Tail, plan: MonteCarlo, *, by_default: bool) -> Outcome:
        check_memory(
            48.0 * plan.replicates * len(self.observed),
            f"{counted(plan.replicates, 'replicate')} of {counted(len(self.observed), 'pair')}",
            "Lower --replicates, or compare fewer series.",
        )
        # A series stands in canonical order at the place of its first twin; twins pair up there.
        places = np.searchsorted(np.sort(self.rows.kinds), self.rows.kinds)
        left, right = places[self.first], places[self.second]
        right = right + (left == right)

        def simulate(streams: Streams) -> Floats:
            tables = self.rows.draw(streams)
            return np.asarray((tables @ tables.transpose(0, 2, 1))[:, left, right])

        simulated = plan.run(simulate, cost=self.rows.cost + len(places) ** 2, width=len(left))
        notes = ["An exact p-value would take too long, so it was simulated."] * by_default
        needed = math.ceil(1 / JOINT_LEVEL) - 1
        if plan.replicates < needed:
            notes.append(f"With under {needed} replicates, p cannot reach {JOINT_LEVEL}.")
        pvalues = simulated_pvalues(self.observed, simulated, tail)
        return Outcome(pvalues, "montecarlo", notes=tuple(notes), simulated=simulated)

    def _approximate(self, method: str, tail: Tail) -> Outcome:
        pvalues, doubts = np.empty(len(self.observed)), []
        for pair, z in enumerate(self.z):
            null = self._null(pair)
            if not null.is_even:
                raise InputError(
                    f"--method {method} needs periods that are equally likely, and these differ in "
                    "length, population or expected count. Use --method exact or montecarlo."
                )
            # X is a whole number, so each tail starts half a unit short; the limit has no steps.
            half = 0.0 if method == "asymptotic" else 0.5 / self.deviation[pair]
            tails, fitted = (
                (
                    null.approximate_upper(name, -z - half, mirror=True),
                    null.approximate_upper(name, z - half),
                )
                for name in (method, "pearson")
            )
            pvalues[pair] = pick_tail(*tails, tail)
            doubts += _doubts(method, null, z, pvalues[pair], float(pick_tail(*fitted, tail)))
        warnings = [
            f"The {method} approximation is unreliable here: {doubt}. "
            "Use --method exact or montecarlo."
            for doubt in dict.fromkeys(doubts)
        ]
        return Outcome(pvalues, method, tuple(warnings))


def _doubts(method: str, null: PairNull, z: float, pvalue: float, pearson: float) -> list[str]:
    periods = null.shares.shape[1]
    if null.totals.min() < _FEW_CASES * periods:
        return [f"a series has fewer than {_FEW_CASES} cases a period"]
    if periods < 4:
        return ["there are fewer than 4 periods"]
    skewness, kurtosis, _ = null.standard_moments()
    if method == "normal" and kurtosis > 3.2:
        return ["the statistic's tails are longer than normal, so small p-values are too small"]
    if method == "asymptotic":
        # The first term that the limit leaves out multiplies a tail by about 1 + skewness × z³ / 6.
        is_near = skewness * abs(z) ** 3 / 6 < 0.4 and z**2 < null.totals.min() / 2
        return [] if is_near else ["there are too few cases for a result this far into the tail"]
    if not 2 / 3 < pvalue / pearson < 3 / 2:
        return ["it disagrees with the Pearson curve this far into the tail"]
    return ["this far into the tail it shows only that p is very small"] * (pearson < 1e-3)
