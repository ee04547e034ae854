"""The best division of cells into a low-risk and a high-risk group."""

import math

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Bools, Floats, Ints

# Γ(0) would make any group without cases the Bayes optimum. Four is the least value that keeps
# the criterion convex, and so keeps the search below exact.
_LOG_GAMMA_OF_ZERO = math.log(4.0)
_TRIAL_ROUNDS = 8
_MOST_ROUNDS = 500
_STARTS = 5


@kernel
def _ranking(keys: Floats) -> Ints:
    """Shell's sort. It stands in for argsort, which takes Numba several seconds to compile."""
    order, gap = np.empty(len(keys), np.int64), len(keys)
    for i in range(len(keys)):
        order[i] = i
    while gap > 1:
        gap = 1 if gap < 6 else gap * 3 // 8 | 1
        for i in range(gap, len(keys)):
            moving, j = order[i], i
            while j >= gap and keys[order[j - gap]] > keys[moving]:
                order[j], j = order[j - gap], j - gap
            order[j] = moving
    return order


@kernel
def _group(cases: float, people: float, size: int, bayes: bool) -> float:
    """One group's term in Dat's criterion 5.9 or 5.6, negated so that more is better."""
    if bayes:
        of_cases = math.lgamma(cases) if cases > 0 else _LOG_GAMMA_OF_ZERO
        return of_cases - cases * math.log(people) + math.lgamma(float(size))
    return (cases * math.log(cases / people) if cases > 0 else 0.0) + size * math.log(size)


@kernel
def best_split(counts: Floats, people: Floats, bayes: bool) -> tuple[float, Bools]:
    """Return the best split's gain over one group, and the cells of one of its sides.

    The criterion is convex in a group's cases, people and size, so the best group is a single cell
    or the points (people, count) on one side of a line. A line turns about each point in turn.
    """
    cells, total, everyone = len(counts), counts.sum(), people.sum()
    least = 1e-15 * everyone  # against rounding in what is left for a very small cell
    best, side = -math.inf, np.zeros(cells, np.bool_)
    slopes, inside = np.empty(cells), np.zeros(cells, np.bool_)
    for pivot in range(cells):
        for alone in range(2):
            cases, held, size, turns = 0.0, 0.0, 0, 0
            for i in range(cells):
                across, up = people[i] - people[pivot], counts[i] - counts[pivot]
                inside[i] = i == pivot if alone else across > 0 or (across == 0 and up >= 0)
                slopes[i] = up / across if across != 0 and not alone else math.inf
                turns += slopes[i] < math.inf
                if inside[i]:
                    cases, held, size = cases + counts[i], held + people[i], size + 1
            order = _ranking(slopes if turns else slopes[:0])
            for turn in range(turns + 1):
                if size < cells:
                    value = _group(cases, max(held, least), size, bayes)
                    value += _group(total - cases, max(everyone - held, least), cells - size, bayes)
                    if value > best:
                        best = value
                        for i in range(cells):
                            side[i] = inside[i]
                if turn < turns:
                    i = order[turn]
                    sign = -1 if inside[i] else 1
                    inside[i] = not inside[i]
                    cases, held, size = (
                        cases + sign * counts[i],
                        held + sign * people[i],
                        size + sign,
                    )
    return best - _group(total, everyone, cells, bayes), side


@kernel
def _climb(counts: Floats, people: Floats, belief: Floats, rounds: int) -> float:
    """Run EM from each cell's chance of being high, updating it. Return the log likelihood."""
    likelihood, total, everyone = -math.inf, counts.sum(), people.sum()
    for _ in range(rounds):
        cases, held, share = 0.0, 1e-200, 0.0
        for i in range(len(counts)):
            cases, held, share = (
                cases + belief[i] * counts[i],
                held + belief[i] * people[i],
                share + belief[i],
            )
        share = min(max(share / len(counts), 1e-12), 1 - 1e-12)
        high = max(cases / held, 1e-200)
        low = max((total - cases) / max(everyone - held, 1e-12 * everyone), 1e-200)
        log_high, log_low = math.log(high), math.log(low)
        log_share, log_rest = math.log(share), math.log(1 - share)
        previous, likelihood = likelihood, 0.0
        for i in range(len(counts)):
            a = log_share + counts[i] * log_high - people[i] * high
            b = log_rest + counts[i] * log_low - people[i] * low
            odds = math.exp(-abs(a - b))
            belief[i] = (1.0 if a > b else odds) / (1 + odds)
            likelihood += max(a, b) + math.log1p(odds)
        if likelihood - previous < 1e-7:
            break
    return likelihood


@kernel
def best_mixture(counts: Floats, people: Floats) -> tuple[float, Floats]:
    """Return a two-Poisson mixture's gain in log likelihood, and each cell's chance of one part.

    EM starts from splits at several ranks of the cells' excess, and the best goes on to the end.
    """
    cells, total = len(counts), counts.sum()
    rate, excess = total / people.sum(), np.empty(cells)
    for i in range(cells):
        excess[i] = (counts[i] - rate * people[i]) / math.sqrt(people[i])
    order = _ranking(excess)
    best, kept = -math.inf, np.zeros(cells)
    for start in range(min(_STARTS, cells - 1)):
        belief = np.zeros(cells)
        for rank in range(1 + start * (cells - 2) // max(min(_STARTS, cells - 1) - 1, 1), cells):
            belief[order[rank]] = 1.0
        value = _climb(counts, people, belief, _TRIAL_ROUNDS)
        if value > best:
            best, kept = value, belief
    one_group = total * math.log(rate) - total
    gain = _climb(counts, people, kept, _MOST_ROUNDS) - one_group
    return max(gain, 0.0), kept
