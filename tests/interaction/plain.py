"""Slow, plain versions of what the package computes, and data to try them on."""

import itertools

import numpy as np
import pandas as pd


def scatter(size, seed=0, *, tied=False, span=10):
    """Return random cases; tied ones lie on a small grid of places and times."""
    rng = np.random.default_rng(seed)
    values = rng.uniform(0, span, (size, 3))
    return pd.DataFrame(values // (span / 4) if tied else values, columns=["x", "y", "time"])


def distances(a, b=None):
    b = a if b is None else b
    return np.hypot(*(np.subtract.outer(a[axis].to_numpy(), b[axis].to_numpy()) for axis in "xy"))


def gaps(a, b=None):
    return np.abs(
        np.subtract.outer(a["time"].to_numpy(), (a if b is None else b)["time"].to_numpy())
    )


def hollow(matrix):
    matrix = np.array(matrix, dtype=float)
    np.fill_diagonal(matrix, 0)
    return matrix


def entries(matrix):
    return np.asarray(matrix)[~np.eye(len(matrix), dtype=bool)]


def orders(size):
    """Every permutation, the unchanged one first."""
    return np.array(list(itertools.permutations(range(size))))


def sums(x, y, chosen=None):
    """Mantel's Z for every permutation, or for those chosen."""
    chosen = orders(len(x)) if chosen is None else chosen
    return np.einsum("ij,bij->b", hollow(x), hollow(y)[chosen[:, :, None], chosen[:, None, :]])


def upper(values):
    """The share of the values that reach the first."""
    return np.mean(values >= values[0] - 1e-9)


def summary(values):
    """What a result should give as its statistic, mean, variance and exact p-value."""
    return values[0], values.mean(), values.var(), upper(values)


def figures(result):
    return result.statistic, result.expected, result.variance, result.pvalue


def study(shared, name):
    frame = pd.read_csv(shared / "data" / f"{name}.csv")
    return frame[["id", "x", "y", "t"]]


def records(peers, method):
    found = [record for record in peers if record["method"] == method]
    assert found
    return found


def within_error(pvalue, reference, replicates=999):
    """Whether a Monte Carlo p-value is within four standard errors of a peer's."""
    return abs(pvalue - reference) <= 4.2 * np.sqrt(reference * (1 - reference) / replicates) + 2e-3
