"""The null distribution of Ingram's X = Σ a_j b_j: exact, and her approximations."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermeval
from scipy import special

from broadstreet._errors import InputError
from broadstreet._types import Floats, Ints
from broadstreet.data.limits import check_memory
from broadstreet.inference.pearson import pearson_tails
from broadstreet.temporal._concordance_kernels import add_cell, join_halves
from broadstreet.temporal._nulls import is_even

CHEAP_OPERATIONS = 2e9
_MOST_OPERATIONS = 200 * CHEAP_OPERATIONS
_OPERATIONS_PER_MOVE = 25  # the fixed cost of moving one row of the state
_OPERATIONS_PER_PLACE = 40  # the cost of allocating and joining one place in the state


def pair_moments(totals: Ints, shares: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of X for every pair of rows."""
    sizes = totals.astype(np.float64)
    pairs, same = np.outer(sizes, sizes), shares @ shares.T
    # The covariance of two coincidences that share one case of the row's series.
    shared = np.maximum(shares @ (shares**2).T - same**2, 0.0) * (sizes - 1)
    return pairs * same, pairs * (same * (1 - same) + shared + shared.T)


@dataclass(frozen=True)
class PairNull:
    """Two series, each dealt independently to the periods in proportion to its row of `shares`."""

    totals: Ints
    shares: Floats

    @cached_property
    def is_even(self) -> bool:
        return is_even(self.shares)

    def standard_moments(self) -> tuple[float, float, float]:
        """Return the third, fourth and fifth moments of X in standard units, for equal cells."""
        (n1, n2), t = map(float, self.totals), self.shares.shape[1]
        pairs, p = n1 * n2, 1 / t
        squares = pairs * (n1 - 1) * (n2 - 1)
        unit = p * (1 - p)
        second = pairs * unit
        third = second * (1 - 2 * p)
        fourth = 3 * second**2 + second * (1 - 6 * unit) + 6 * (t - 1) * squares / t**4
        fifth = third * (10 * second + 1 - 12 * unit) + 60 * (t - 1) * (t - 2) * squares / t**5
        return third / second**1.5, fourth / second**2, fifth / second**2.5

    def exact_cost(self, observed: int) -> float:
        """Count the operations of `exact_tails`, roughly."""
        (n1, n2), t = map(float, self.totals + 1), self.shares.shape[1]
        full_steps = max((t + 1) // 2 - 2 if self.is_even else t - 4, 0)
        moves, row = (n1 * n2) ** 2 / 4, min(n1 * n2 / 12, observed)
        places = n1 * n2 * (observed + 2) * (full_steps + 2)
        moving = moves * (full_steps * row + (full_steps + 2) * _OPERATIONS_PER_MOVE)
        return moving + places * _OPERATIONS_PER_PLACE

    def exact_tails(self, observed: int) -> tuple[float, float]:
        """Return P(X ≤ observed) and P(X ≥ observed), from the two halves of the periods."""
        shape = (int(self.totals[0]) + 1, int(self.totals[1]) + 1, observed + 2)
        remedy = "Use --method montecarlo."
        if self.exact_cost(observed) > _MOST_OPERATIONS:
            raise InputError(
                f"An exact p-value for {shape[0] - 1:,} and {shape[1] - 1:,} cases in "
                f"{self.shares.shape[1]:,} periods would take too long. {remedy}"
            )
        check_memory(24.0 * math.prod(shape), "The exact p-value", remedy)
        empty = np.zeros(shape)
        empty[0, 0, 0] = 1.0
        periods = self.shares.shape[1]
        half = periods // 2
        first = self._add_cells(empty, range(half))
        if self.is_even:
            second = self._add_cells(first, range(periods % 2))
        else:
            second = self._add_cells(empty, range(half, periods))
        lower, upper, total = join_halves(first, second, observed)
        return lower / total, upper / total

    def _add_cells(self, state: Floats, cells: range) -> Floats:
        for cell in cells:
            before, state = state, np.zeros(state.shape)
            add_cell(before, self._poisson(0, cell), self._poisson(1, cell), state)
        return state

    def _poisson(self, row: int, cell: int) -> Floats:
        counts, mean = np.arange(self.totals[row] + 1), self.totals[row] * self.shares[row, cell]
        return np.asarray(np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)))

    def approximate_upper(self, method: str, z: float, *, mirror: bool = False) -> float:
        """Return the chance of at least `z` in standard units; with `mirror`, that for −X."""
        if method == "normal":
            return float(special.ndtr(-z))
        if method == "asymptotic":
            return _limit_upper(z, self.shares.shape[1] - 1)
        third, fourth, fifth = self.standard_moments()
        if mirror:
            third, fifth = -third, -fifth
        if method == "pearson":
            return pearson_tails(z, 0.0, 1.0, third, fourth)[1]
        # Coefficients of the Hermite polynomials. Gram-Charlier fitted Ingram best on four moments.
        terms = [0.0, 0.0, third / 6, (fourth - 3) / 24]
        if method == "edgeworth":
            terms += [(fifth - 10 * third) / 120, third**2 / 72, third * (fourth - 3) / 144]
            terms += [0.0, third**3 / 1296]
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return float(special.ndtr(-z) + density * hermeval(z, terms))


def _limit_upper(z: float, freedom: int) -> float:
    """Return P(√(G / freedom) Z ≥ z), integrating over the logarithm of the chi-square G."""
    if z <= 0:
        return 1 - _limit_upper(-z, freedom) if z else 0.5
    bound = z * math.sqrt(freedom)
    peak = (freedom + math.hypot(freedom, 2 * bound)) / 2
    step = 0.1 / math.sqrt((peak + bound**2 / peak) / 2)
    g = peak * np.exp(step * np.arange(-400, 200))
    log_density = freedom / 2 * np.log(g / 2) - g / 2 - math.lgamma(freedom / 2)
    return step * float(np.exp(log_density + special.log_ndtr(-bound / np.sqrt(g))).sum())
