"""Null distributions by listing every outcome, with no help from the code under test."""

import itertools
import math

import numpy as np


def compositions(cases, cells):
    bars = np.array(list(itertools.combinations(range(cases + cells - 1), cells - 1)))
    return np.diff(bars, prepend=-1, append=cases + cells - 1) - 1


def multinomial(cases, weights):
    """Return every series with this total that can occur, and its chance."""
    shares = np.asarray(weights, float) / np.sum(weights)
    series = compositions(cases, len(shares))
    factorials = np.array([float(math.factorial(k)) for k in range(cases + 1)])
    chances = factorials[cases] * (shares**series / factorials[series]).prod(axis=1)
    return series[chances > 0], chances[chances > 0]


def subsets(flags, cells):
    chosen = itertools.combinations(range(cells), flags)
    return np.array([[cell in subset for cell in range(cells)] for subset in chosen], int)


def summary(values, observed, chances=None):
    """Return the mean, variance, lower tail and upper tail."""
    values = np.asarray(values, float)
    chances = np.full(len(values), 1 / len(values)) if chances is None else chances
    mean = values @ chances
    lower, upper = chances[values <= observed + 1e-9], chances[values >= observed - 1e-9]
    return mean, (values - mean) ** 2 @ chances, lower.sum(), upper.sum()
