"""Hypergeometric tails for the many small draws of a local test and the vast one of Fisher's.

Probabilities are built from the ratios of neighbours, as differences of log factorials lose
their digits when the population is the 10¹¹ pairs of a million cases.
"""

import numpy as np

from broadstreet._types import Floats, Ints


def tails(total: int, marked: Ints, drawn: int, values: Ints) -> tuple[Floats, Floats]:
    """Return P(X ≤ v) and P(X ≥ v), with a row for each of `marked` and a column for each value.

    X is how many of `drawn` items, taken from `total`, are marked. A tail far below the smallest
    float is given as 0.
    """
    good = marked.astype(np.float64)[:, None]
    means = good * drawn / total
    margin = 40 * np.sqrt(min(means.max(), drawn * (1 - drawn / total))) + 200
    first, last = (
        int(max(means.min() - margin, 0)),
        int(min(means.max() + margin, drawn, good.max())),
    )
    k = np.arange(first, last + 1.0)
    possible = (k <= good) & (k >= drawn + good - total)
    rising = possible[:, 1:] & possible[:, :-1]
    above = np.where(rising, (good - k[:-1]) * (drawn - k[:-1]), 1.0)
    below = np.where(rising, k[1:] * (total - good - drawn + k[1:]), 1.0)
    logs = np.zeros(possible.shape)
    np.cumsum(np.log(above / below), axis=1, out=logs[:, 1:])
    masses = np.zeros((len(good), len(k) + 2))
    masses[:, 1:-1] = np.exp(logs - logs.max(axis=1, keepdims=True)) * possible
    masses /= masses.sum(axis=1, keepdims=True)
    columns = np.clip(values - first + 1, 0, len(k) + 1)
    lower, upper = np.cumsum(masses, axis=1), np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]
    return lower[:, columns], upper[:, columns]
