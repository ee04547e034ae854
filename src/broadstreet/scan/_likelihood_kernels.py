"""A window's log likelihood ratio, and the counts that it needs to beat a given one.

A window is a count `c` and a denominator `d`: expected cases, or people for the Bernoulli model.
The LLR is convex in (c, d), so the count at which it reaches a level is a concave function of `d`
(for low rates, the negative of that count is). Every chord of such a *curve* lies under it, so a
window that stays under a chord cannot beat the level, and needs no logarithm. The count is concave
in the level too, so a blend of two levels' curves lies under the curve of each level between.
"""

import math
from typing import NamedTuple

import numpy as np

from broadstreet._compile import bare_helper, inlined_helper
from broadstreet._types import Floats

POISSON, BERNOULLI, STRATIFIED = 0, 1, 2

# Level k is an LLR of (k / 10)² / 2: a ladder in steps of a tenth of a standard deviation.
LEVELS = 120
# A time-stratified LLR also depends on the zone's share of a period; each class has its curves.
SHARE_CLASSES = 32
# Curves are tabulated at eight shares in each octave, which the top bits of a float number.
NODE_SHIFT = 49
_NODE_MASK = (1 << NODE_SHIFT) - 1


class Rules(NamedTuple):
    """What makes a window, and how it is scored. Time is in columns."""

    likelihood: int
    sign: float  # 1 for high rates, -1 for low
    cases: float
    total: float  # of the denominators
    min_cases: float
    risk: float  # the least relative risk of a high window, or the most of a low one
    shortest: int
    longest: int
    first_start: int
    first_end: int
    last_end: int
    whole: bool  # whether all the columns together are a window too
    smallest: float  # the least positive denominator of a cell
    first_node: int


class Curves(NamedTuple):
    """A row for each level and share class, filled on first use, and a last for `Rules.risk`."""

    signed_counts: Floats  # rows by nodes
    possible_from: Floats  # no smaller denominator can beat the level; NaN until filled


@bare_helper
def poisson_llr(count: float, expected: float, total: float) -> float:
    llr = count * math.log(count / expected) if count > 0 else 0.0
    if total > count:
        llr += (total - count) * math.log((total - count) / max(total - expected, 0.0))
    return llr


@bare_helper
def _llr(rules: Rules, count: float, denominator: float, cases: float) -> float:
    llr = poisson_llr(count, denominator * (rules.cases / rules.total), cases)
    if rules.likelihood == BERNOULLI:
        controls = rules.total - rules.cases
        llr += poisson_llr(denominator - count, denominator * (controls / rules.total), controls)
    return llr


@bare_helper
def window_llr(rules: Rules, count: float, denominator: float, cases: float) -> float:
    """Return the LLR of a window that holds `count` of `cases`, or 0 if it does not qualify."""
    expected = denominator * (rules.cases / rules.total)
    if count < rules.min_cases or rules.sign * (count - expected) <= 1e-9 * expected:
        return 0.0
    inside, outside = count * (cases - expected), rules.risk * expected * (cases - count)
    if rules.sign * (inside - outside) < -1e-12 * outside:
        return 0.0
    return _llr(rules, count, denominator, cases)


@bare_helper
def node_below(rules: Rules, denominator: float) -> tuple[int, float]:
    """Return the node at or below a denominator, and how far it lies towards the next."""
    bits = np.float64(max(denominator, rules.smallest) / rules.total).view(np.int64)
    return int(bits >> NODE_SHIFT) - rules.first_node, float(bits & _NODE_MASK) / (_NODE_MASK + 1)


@bare_helper
def node_denominator(rules: Rules, node: int) -> float:
    share = np.int64((node + rules.first_node) << NODE_SHIFT).view(np.float64)
    return min(float(share), 1.0) * rules.total


@bare_helper
def level_below(llr: float) -> int:
    return int(min(10.0 * math.sqrt(2.0 * llr), LEVELS - 1.0))


@bare_helper
def level_llr(level: int) -> float:
    return 0.005 * level * level * (1 - 1e-9)


@bare_helper
def curve_row(rules: Rules, curves: Curves, level: int, zone: Floats, by_period: Floats) -> int:
    """Return the level's curve for this zone, which holds for every zone within it too."""
    row, share_class = level, SHARE_CLASSES
    if rules.likelihood == STRATIFIED:
        share = 0.0
        for t in range(len(zone) - 1):
            if by_period[t + 1] > by_period[t]:
                share = max(share, (zone[t + 1] - zone[t]) / (by_period[t + 1] - by_period[t]))
        share_class = min(int(share * SHARE_CLASSES) + 1, SHARE_CLASSES)
        row = level * SHARE_CLASSES + share_class - 1
    if math.isnan(curves.possible_from[row]):
        llr, share = level_llr(level), share_class / SHARE_CLASSES
        curves.possible_from[row] = _possible_from(rules, llr, share)
        for node in range(curves.signed_counts.shape[1]):
            count = _count_at_level(rules, node_denominator(rules, node), llr, share)
            curves.signed_counts[row, node] = rules.sign * count
    return row


@inlined_helper
def must_exceed(
    rules: Rules, curves: Curves, row: int, upper_row: int, denominator: float
) -> tuple[float, float]:
    """Return what sign × count must exceed to beat a row's level, and how much more an upper's."""
    if rules.sign < 0 and denominator <= curves.possible_from[row]:
        return 0.5, 0.0
    node, part = node_below(rules, max(denominator, curves.possible_from[row]))
    counts, risk = curves.signed_counts, len(curves.possible_from) - 1
    bound = counts[row, node] + part * (counts[row, node + 1] - counts[row, node])
    upper = counts[upper_row, node] + part * (counts[upper_row, node + 1] - counts[upper_row, node])
    allowed = counts[risk, node] + part * (counts[risk, node + 1] - counts[risk, node])
    if rules.sign > 0:
        allowed = max(allowed, rules.min_cases - 0.5)
    if allowed > bound:
        bound = upper = allowed
    return bound - 1e-6 * (1.0 + abs(bound)), upper - bound


@bare_helper
def _extreme(rules: Rules, denominator: float, share: float) -> tuple[float, float]:
    """Return the most extreme count that a window could hold, and the cases that it is among."""
    cases = denominator / share if rules.likelihood == STRATIFIED else rules.cases
    if rules.likelihood != BERNOULLI:
        return cases if rules.sign > 0 else 0.0, cases
    if rules.sign > 0:
        return min(denominator, cases), cases
    return max(0.0, denominator - (rules.total - cases)), cases


@bare_helper
def _count_at_level(rules: Rules, denominator: float, llr: float, share: float) -> float:
    """Bisect for the count at which the LLR reaches `llr`, erring towards the expected count."""
    inner = denominator * (rules.cases / rules.total)
    outer, cases = _extreme(rules, denominator, share)
    precision = 0.01 * math.sqrt(inner + 1.0)
    while abs(outer - inner) > precision:
        middle = 0.5 * (inner + outer)
        if _llr(rules, middle, denominator, cases) <= llr:
            inner = middle
        else:
            outer = middle
    return inner


@bare_helper
def _possible_from(rules: Rules, llr: float, share: float) -> float:
    """Bisect for the denominator under which even the most extreme count falls short."""
    short, enough = 0.0, rules.total
    if rules.likelihood == BERNOULLI:
        enough = rules.cases if rules.sign > 0 else rules.total - rules.cases
    elif rules.sign > 0:
        return 0.0
    for _ in range(40):
        middle = 0.5 * (short + enough)
        count, cases = _extreme(rules, middle, share)
        if _llr(rules, count, middle, cases) <= llr:
            short = middle
        else:
            enough = middle
    return short
