"""The scan written plainly: every zone with every stretch of time, a logarithm for each."""

import itertools
import math

import numpy as np
from scipy.special import xlogy


def poisson_llr(c, e, total):
    with np.errstate(all="ignore"):
        return xlogy(c, c / e) + np.where(c < total, xlogy(total - c, (total - c) / (total - e)), 0)


def binomial_loglikelihood(c, n):
    with np.errstate(all="ignore"):
        return np.where(n > 0, xlogy(c, c / n) + xlogy(n - c, 1 - c / n), 0)


def bernoulli_llr(c, n, cases, people):
    inside, outside = binomial_loglikelihood(c, n), binomial_loglikelihood(cases - c, people - n)
    return inside + outside - binomial_loglikelihood(np.float64(cases), np.float64(people))


def nested_zones(distances, sizes, cap, reach=math.inf):
    for radius in np.unique(distances):
        zone = np.flatnonzero(distances <= radius + 1e-9)
        if radius <= reach + 1e-9 and sizes[zone].sum() <= cap * (1 + 1e-10):
            yield zone


def ellipses(xy, sizes, cap, *, centres=None, shapes=(), power=0.0, reach=math.inf):
    """Yield each zone with its penalty; with no `shapes`, circles."""
    variants = [(1, 0)] + [(s, math.pi * k / n) for s, n in shapes for k in range(n)]
    for centre, (ratio, angle) in itertools.product(xy if centres is None else centres, variants):
        dx, dy = (xy - centre).T
        along = dx * math.cos(angle) + dy * math.sin(angle)
        across = dy * math.cos(angle) - dx * math.sin(angle)
        for zone in nested_zones(np.hypot(along / ratio, across), sizes, cap, reach):
            yield zone, (4 * ratio / (ratio + 1) ** 2) ** power


def rectangles(xy, sizes, cap, width, height):
    for centre in xy:
        zone = np.flatnonzero((np.abs(xy - centre) <= [width / 2, height / 2]).all(axis=1))
        if sizes[zone].sum() <= cap:
            yield zone, 1.0


def connected_zones(xy, sizes, cap, touching, most):
    for centre in range(len(xy)):
        distances = np.hypot(*(xy - xy[centre]).T)
        *_, near = nested_zones(distances, np.ones(len(xy)), most)
        others = [site for site in near if site != centre]
        for count in range(len(others) + 1):
            for chosen in itertools.combinations(others, count):
                zone = [centre, *chosen]
                paths = np.linalg.matrix_power(touching[np.ix_(zone, zone)] + np.eye(len(zone)), 9)
                if (paths > 0).all() and sizes[zone].sum() <= cap:
                    yield np.array(zone), 1.0


def stretches(periods, shortest, longest, first_end, whole=False):
    spans = [
        (end - length, end)
        for end in range(first_end, periods + 1)
        for length in range(shortest, min(longest, end) + 1)
    ]
    return spans + [(0, periods)] * whole


def maxima(
    tables, denominators, zones, spans, *, cases, total, model="poisson", signs=(1,), min_cases=2,
    risk=None,
):  # fmt: skip
    """Return the best score of each table (replicates by sites by periods)."""
    best = np.zeros(len(tables))
    for (zone, penalty), (start, end) in itertools.product(list(zones), spans):
        c = tables[:, zone, start:end].sum(axis=(1, 2)).astype(float)
        d = denominators[zone, start:end].sum()
        e = d * cases / total
        among = tables[:, :, start:end].sum(axis=(1, 2)) if model == "stratified" else cases
        llr = (
            bernoulli_llr(c, d, cases, total) if model == "bernoulli" else poisson_llr(c, e, among)
        )
        with np.errstate(all="ignore"):
            relative_risk = (c / e) / ((among - c) / (among - e))
        high = (c > e * (1 + 1e-9)) & (c >= min_cases) & (1 in signs)
        low = (c < e * (1 - 1e-9)) & (-1 in signs)
        if risk:
            high &= relative_risk >= risk * (1 - 1e-11)
            low &= relative_risk <= (1 + 1e-11) / risk
        best = np.where(high | low, np.maximum(best, llr * penalty), best)
    return best
