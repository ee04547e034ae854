"""Exact inference on an odds ratio common to some 2 × 2 tables, given their margins."""

import math
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy import special

from broadstreet._errors import InputError
from broadstreet._types import Floats, Ints
from broadstreet.inference.pvalues import TIE_TOLERANCE, check_method
from broadstreet.inference.wording import SIGNIFICANCE, format_pvalue
from broadstreet.risk._permutation import log_choose

Method: TypeAlias = Literal["exact", "normal"]

_CHEAP_OPERATIONS = 20_000_000
_MOST_OPERATIONS = 1_000_000_000
_ROOT_STEPS = 50


@dataclass(frozen=True)
class Fourfold:
    """Exposed cases a, exposed controls b, unexposed cases c and controls d, in each stratum."""

    a: Floats
    b: Floats
    c: Floats
    d: Floats

    @classmethod
    def of(cls, a: Ints, b: Ints, c: Ints, d: Ints) -> Self:
        return cls(*(np.atleast_1d(cell).astype(np.float64) for cell in (a, b, c, d)))

    @property
    def people(self) -> Floats:
        return self.a + self.b + self.c + self.d

    @property
    def freedom(self) -> Floats:
        """How many other values a could take with the same margins."""
        return np.asarray(np.minimum(self.a, self.d) + np.minimum(self.b, self.c))

    def informative(self) -> "Fourfold":
        """Keep the strata that hold both cases and controls, both exposed and not."""
        kept = self.freedom > 0
        return Fourfold(self.a[kept], self.b[kept], self.c[kept], self.d[kept])

    def chi_square(self, correction: float = 0.0) -> float:
        """Return the Cochran-Mantel-Haenszel statistic of informative strata."""
        a, b, c, d, total = self.a, self.b, self.c, self.d, self.people
        excess = abs((a - (a + b) * (a + c) / total).sum())
        variance = ((a + b) * (c + d) * (a + c) * (b + d) / (total**2 * (total - 1))).sum()
        return float(max(excess - correction, 0.0) ** 2 / variance)


def choose_method(method: str | None, tables: list[Fourfold]) -> str:
    """Check --method. By default it is exact where that is cheap."""
    check_method(method, Method)
    operations = 0.0
    for table in tables:
        sizes = np.sort(table.freedom)[::-1]
        operations += sizes[1:] @ sizes.cumsum()[:-1] + _ROOT_STEPS * sizes.sum()
    if method == "exact" and operations > _MOST_OPERATIONS:
        raise InputError("These counts are too large for the exact test. Use --method normal.")
    return method or ("exact" if operations <= _CHEAP_OPERATIONS else "normal")


def normal_warnings(method: str, tables: list[Fourfold]) -> list[str]:
    """Warn if the exposed cases are expected within 5 of a bound that the margins set."""
    for table in tables if method == "normal" else ():
        kept = table.informative()
        surplus = (kept.a - (kept.a + kept.b) * (kept.a + kept.c) / kept.people).sum()
        below, above = np.minimum(kept.a, kept.d).sum(), np.minimum(kept.b, kept.c).sum()
        if min(below - surplus, above + surplus) < 5:
            return [
                "The normal approximation is poor with fewer than 5 people expected in a cell, "
                "as here. Use --method exact."
            ]
        if borderline := borderline_warnings("normal", association_pvalue(table, method), table):
            return borderline
    return []


def borderline_warnings(name: str, pvalue: float, table: Fourfold) -> list[str]:
    """Warn of a finding that the exact test lacks: whole counts carry a 5% level up to 5.7%."""
    if pvalue > SIGNIFICANCE or choose_method(None, [table]) != "exact":
        return []
    if (exact := association_pvalue(table, "exact")) <= SIGNIFICANCE:
        return []
    return [
        f"The {name} approximation is significant here, but the exact test is not "
        f"(p = {format_pvalue(exact)}). Leave out --method."
    ]


@dataclass(frozen=True)
class Conditional:
    """The null distribution of the exposed cases in all strata, as logarithms."""

    log_chances: Floats
    observed: int  # a position in `log_chances`

    @classmethod
    def of(cls, table: Fourfold) -> Self:
        total, observed = np.zeros(1), 0
        for a, b, c, d in zip(table.a, table.b, table.c, table.d, strict=True):
            shift = np.arange(-min(a, d), min(b, c) + 1)
            total = _convolve(total, log_choose(a + b, a + shift) + log_choose(c + d, c - shift))
            observed += int(min(a, d))
        return cls(total - np.logaddexp.reduce(total), observed)

    def pvalue(self) -> float:
        """Add up the outcomes that are no more likely than the one seen, as Fisher's test does."""
        logs = self.log_chances
        rarer = logs <= logs[self.observed] + 100 * TIE_TOLERANCE
        return float(np.clip(np.exp(logs[rarer]).sum(), np.finfo(np.float64).tiny, 1.0))

    def estimate(self) -> float:
        """Return the conditional maximum likelihood estimate of the odds ratio."""
        if len(self.log_chances) == 1:
            return math.nan
        if self.observed in (0, len(self.log_chances) - 1):
            return math.inf if self.observed else 0.0
        return self._odds_where(self._steps, 0.0)

    def interval(self, confidence: float) -> tuple[float, float]:
        """Return the odds ratios that neither one-sided exact test rejects."""
        tail, steps = (1 - confidence) / 2, self._steps
        return (
            self._odds_where(np.heaviside(steps, 1), tail) if steps[0] < 0 else 0.0,
            self._odds_where(np.heaviside(-steps, 1), tail) if steps[-1] > 0 else math.inf,
        )

    @property
    def _steps(self) -> Floats:
        return np.arange(len(self.log_chances), dtype=np.float64) - self.observed

    def _odds_where(self, values: Floats, mean: float) -> float:
        """Return the odds ratio under which `values` have this mean."""
        from scipy.optimize import brentq

        steps = self._steps

        def gap(log_odds: float) -> float:
            logs = self.log_chances + log_odds * steps
            weights = np.exp(logs - logs.max())
            return float(weights @ values / weights.sum() - mean)

        return math.exp(brentq(gap, -100.0, 100.0, xtol=1e-12))


def _convolve(first: Floats, second: Floats) -> Floats:
    """Convolve in logarithms, so that far tails do not underflow."""
    short, long = sorted((first, second), key=len)
    total = np.full(len(short) + len(long) - 1, -np.inf)
    for offset, value in enumerate(short):
        part = total[offset : offset + len(long)]
        np.logaddexp(part, long + value, out=part)
    return total


def association_pvalue(table: Fourfold, method: str) -> float:
    """Return the two-sided p-value of an odds ratio of 1."""
    kept = table.informative()
    if not kept.a.size:
        return 1.0
    if method == "exact":
        return Conditional.of(kept).pvalue()
    return max(float(special.chdtrc(1, kept.chi_square())), float(np.finfo(np.float64).tiny))


def log_normal_interval(ratio: float, variance: float, confidence: float) -> tuple[float, float]:
    """Return limits for a ratio whose logarithm is normal with this variance."""
    if not (0 < ratio < math.inf and math.isfinite(variance)):
        return 0.0, math.inf
    reach = math.exp(-float(special.ndtri((1 - confidence) / 2)) * math.sqrt(variance))
    return ratio / reach, ratio * reach
