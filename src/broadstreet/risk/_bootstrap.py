"""Resampling people, with the numbers of cases and controls held as they were."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from broadstreet._types import Floats, Ints
from broadstreet.inference.streams import Streams
from broadstreet.risk._study import Factor, Joint

Shares: TypeAlias = tuple[Floats, Floats]


def in_canonical_order(factors: Sequence[Factor]) -> list[Factor]:
    """Sort factors by their counts, so that neither names nor rows change a simulation."""
    return sorted(factors, key=lambda f: (f.cases[f.order].tolist(), f.controls[f.order].tolist()))


def resample(streams: Streams, factor: Factor, shares: Shares | None = None) -> tuple[Ints, Ints]:
    """Draw cases and controls by level, from the people seen or from a population's shares."""
    order = factor.order
    q, p = shares or (factor.cases, factor.controls)
    back = np.argsort(order)
    return (
        streams.multinomial(factor.cases.sum(), q[order])[:, back],
        streams.multinomial(factor.controls.sum(), p[order])[:, back],
    )


def margin(counts: Ints, joint: Joint, position: int) -> Ints:
    """Add up rows of counts over the joint levels, to the levels of one factor."""
    levels = joint.level_of[position]
    order = np.argsort(levels, kind="stable")
    firsts = np.flatnonzero(np.diff(levels[order], prepend=-1))
    return np.add.reduceat(counts[:, order], firsts, axis=1)


def tilted(factor: Factor, strength: float) -> Shares:
    """Return a population like the sample, with its log odds ratios multiplied by `strength`."""
    x, y = factor.cases + 0.5, factor.controls + 0.5
    log_odds = np.log(x / x.sum()) - np.log(y / y.sum())
    if np.ptp(log_odds) < 1e-9:  # The sample points nowhere, so any direction will serve.
        log_odds = np.linspace(-0.1, 0.1, len(x))[np.argsort(factor.order)]
    odds = np.exp(np.clip(strength * log_odds, -200, 200)) * x.sum() / y.sum()
    q, p = (x + y) * odds / (1 + odds), (x + y) / (1 + odds)
    return q / q.sum(), p / p.sum()
