"""The tuned search returns the brute-force maximum of every replicate."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from broadstreet.data.points import Points
from broadstreet.inference.streams import Streams
from broadstreet.scan._models import Bernoulli, Permutation, Poisson
from broadstreet.scan._search import Search
from broadstreet.scan._settings import ELLIPSES, Settings
from broadstreet.scan._shapes import Ellipses, Flexible, Listed, Rectangles
from broadstreet.scan._time_windows import TimeWindows
from tests.scan import brute_force

MODELS = ["poisson", "stratified", "bernoulli", "permutation"]


def random_model(rng, name, shape, cases):
    weights = rng.lognormal(0, rng.choice([0.0, 1.0, 3.0]), shape) * (rng.random(shape) > 0.2)
    weights[rng.random(shape[0]) < 0.15] = 0
    weights[0, 0] = 1
    observed = rng.multinomial(cases, (weights / weights.sum()).ravel()).reshape(shape)
    if name == "bernoulli":
        controls = rng.poisson(rng.choice([0.1, 1, 30]) * cases * weights / weights.sum())
        controls[0, 0] += 1
        return Bernoulli(observed, (observed + controls).astype(float))
    if name == "permutation":
        site, period = np.nonzero(observed)
        rows = [
            rng.integers(0, rng.integers(1, 4), len(site)),
            site,
            period,
            observed[site, period],
        ]
        return Permutation.of_records(np.array(rows), shape)
    groups = shape[1] if name == "stratified" else rng.integers(1, 3)
    return Poisson.given_totals(
        observed, weights, np.arange(shape[1]) % groups, name == "stratified"
    )


def random_time(rng, periods):
    longest = int(rng.integers(1, periods + 1))
    shortest = int(rng.integers(1, min(longest, 2) + 1))
    first_end = int(rng.choice([shortest, periods]))
    null_end = int(rng.choice([first_end, rng.integers(shortest, first_end + 1)]))
    whole = bool(rng.random() < 0.25)
    first_kept = max(null_end - longest, 0)
    return TimeWindows(periods, first_kept, shortest, longest, first_end, null_end, whole)


def assert_equals_brute_force(model, time, shape, zones, *, replicates=40, risk=None, **options):
    """`zones(sizes, cap)` lists the zones plainly."""
    rates = options.setdefault("rates", "high")
    if risk:
        options |= {"min_risk": risk} if rates != "low" else {}
        options |= {"max_risk": 1 / risk} if rates != "high" else {}
    scan = Settings(kind="space_time", **options)
    search = Search.of(model, time, shape, scan)
    found = search.replicate_maxima(Streams.of(3, range(replicates)))
    tables = np.concatenate(list(search.draw(Streams.of(3, range(replicates)))))

    sizes, columns = model.denominators.sum(axis=1), tables.shape[2]
    listed = list(zones(sizes, scan.max_share * sizes.sum()))
    listed += [(np.arange(len(sizes)), 1.0)] * scan.include_temporal
    rules = {
        "cases": model.cases,
        "total": sizes.sum(),
        "model": "stratified" if getattr(model, "stratified", False) else model.name,
        "signs": scan.signs,
        "min_cases": scan.min_cases,
        "risk": risk,
    }
    lengths = time.shortest, time.longest
    null_end = time.first_null_end - (time.periods - columns)
    spans = brute_force.stretches(columns, *lengths, null_end, time.whole)
    denominators = time.pool(model.denominators)[:, -columns:]
    plain = brute_force.maxima(tables, denominators, listed, spans, **rules)
    # The plain formula's own rounding grows with the counts.
    tolerance = {"rtol": 1e-7, "atol": 1e-9 + 1e-13 * sizes.sum()}
    np.testing.assert_allclose(found, plain, **tolerance)

    spans = brute_force.stretches(time.periods, *lengths, time.first_end, time.whole)
    observed = brute_force.maxima(model.observed[None], model.denominators, listed, spans, **rules)
    np.testing.assert_allclose(search.observed_maximum(), observed[0], **tolerance)


def distinct_points(rng, count, *, lattice):
    cells = rng.permutation(36)[:count]
    return np.c_[cells // 6, cells % 6] + (0.0 if lattice else rng.random((count, 2)))


@settings(max_examples=250)
@given(
    seed=st.integers(0, 2**32),
    name=st.sampled_from(MODELS),
    sites=st.sampled_from([1, 2, 5, 9]),
    periods=st.sampled_from([1, 2, 5, 8]),
    cases=st.sampled_from([1, 2, 4, 30, 600, 70_000, 20_000_000]),
    rates=st.sampled_from(["high", "low", "both"]),
    lattice=st.booleans(),
    risk=st.sampled_from([None, None, None, 1.3]),
)
def test_circles(seed, name, sites, periods, cases, rates, lattice, risk):
    rng = np.random.default_rng(seed)
    cases = min(cases, 70_000) if name == "permutation" else cases
    xy, reach = distinct_points(rng, sites, lattice=lattice), rng.choice([2.0, np.inf])
    assert_equals_brute_force(
        random_model(rng, name, (sites, periods), cases),
        random_time(rng, periods),
        Ellipses(Points(xy), None, reach + 1e-12, True),
        lambda sizes, cap: brute_force.ellipses(xy, sizes, cap, reach=reach),
        rates=rates,
        risk=risk,
        max_share=rng.choice([0.3, 0.5, 1.0]),
        min_cases=2 if rates == "low" else int(rng.choice([1, 2, 5])),
        include_temporal=bool(rng.random() < 0.3),
    )


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("cases", [25, 3_000])
@pytest.mark.parametrize(
    "time", [TimeWindows(6, 0, 1, 3, 1, 1, False), TimeWindows(6, 3, 1, 3, 6, 6, False)]
)
def test_maps_large_enough_for_radix_sorts_and_long_runs(name, cases, time):
    rng = np.random.default_rng(cases)
    xy = np.unique(rng.integers(0, 14, (90, 2)), axis=0).astype(float)
    assert_equals_brute_force(
        random_model(rng, name, (len(xy), 6), cases),
        time,
        Ellipses(Points(xy), Points(xy[::5]), np.inf, True),
        lambda sizes, cap: brute_force.ellipses(xy, sizes, cap, centres=xy[::5]),
        rates="both",
    )


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("cases", "risk"), [(40, None), (150, 4.0), (5_000, None)])
def test_many_sites_and_periods_with_small_zones_first(name, cases, risk):
    rng = np.random.default_rng(cases)
    xy = rng.random((140, 2))
    assert_equals_brute_force(
        random_model(rng, name, (len(xy), 14), cases),
        TimeWindows(14, 0, 1, 3, 1, 1, False),
        Ellipses(Points(xy), Points(xy[:2]), np.inf, True),
        lambda sizes, cap: brute_force.ellipses(xy, sizes, cap, centres=xy[:2]),
        replicates=64,
        risk=risk,
        max_share=0.3,
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["ellipse", "rectangle", "flexible", "listed"])
def test_other_shapes(kind, seed):
    rng = np.random.default_rng(seed)
    xy = distinct_points(rng, 9, lattice=seed % 2)
    around = (Points(xy), None, np.inf, True)
    touching = np.triu(rng.random((9, 9)) < 0.35, 1)
    touching |= touching.T
    links = np.r_[0, np.cumsum(touching.sum(axis=1))], np.nonzero(touching)[1]
    lists = tuple(rng.permutation(9)[:size] for size in (1, 2, 3, 4, 8))
    shape, zones = {
        "ellipse": (
            Ellipses(*around, ELLIPSES[::2], 0.5),
            lambda *cap: brute_force.ellipses(xy, *cap, shapes=ELLIPSES[::2], power=0.5),
        ),
        "rectangle": (
            Rectangles(*around, (2 + 1e-12, 1 + 1e-12)),
            lambda *cap: brute_force.rectangles(xy, *cap, 4, 2),
        ),
        "flexible": (
            Flexible(*around, 6, *links),
            lambda *cap: brute_force.connected_zones(xy, *cap, touching, 6),
        ),
        "listed": (
            Listed(lists),
            lambda sizes, cap: [(zone, 1.0) for zone in lists if sizes[zone].sum() <= cap],
        ),
    }[kind]
    name = MODELS[seed // 2]
    model = random_model(rng, name, (9, 3), 200)
    assert_equals_brute_force(model, random_time(rng, 3), shape, zones, rates="both")


def replicates(model, time, count=20_000):
    search = Search.of(model, time, None, Settings(kind="temporal"))
    return np.concatenate(list(search.draw(Streams.of(1, range(count)))))


@pytest.mark.parametrize("cases", [40, 40_000])
def test_the_poisson_null_is_multinomial_within_groups_of_periods(cases):
    rng = np.random.default_rng(0)
    weights = rng.random((5, 4)) * [[1], [0], [3], [0.1], [1]]
    observed = rng.multinomial(cases, (weights / weights.sum()).ravel()).reshape(5, 4)
    model = Poisson.given_totals(observed, weights, np.array([0, 1, 0, 1]))
    tables = replicates(model, TimeWindows(4, 0, 1, 2, 1, 1, False))
    assert (tables[:, :, ::2].sum(axis=(1, 2)) == observed[:, ::2].sum()).all()
    assert not tables[:, 1].any()
    drawn, expected = tables.sum(axis=0)[weights > 0], model.denominators[weights > 0]
    assert stats.chisquare(drawn, expected * len(tables), ddof=1).pvalue > 1e-3


def test_dealing_only_the_recent_dates_equals_shuffling_them_all():
    stratum, site, period = [0, 0, 0, 0, 1, 1], [0, 0, 1, 2, 1, 2], [0, 1, 2, 3, 3, 0]
    model = Permutation.of_records(np.array([stratum, site, period, [1] * 6]), (3, 4))
    exact = Counter()
    for first, second in itertools.product(*map(itertools.permutations, (period[:4], period[4:]))):
        table = np.zeros((3, 4), np.int32)
        np.add.at(table, (site, first + second), 1)
        exact[table[:, 2:].tobytes()] += 1 / 48
    drawn = Counter(t.tobytes() for t in replicates(model, TimeWindows(4, 2, 1, 2, 4, 4, False)))
    assert set(drawn) == set(exact)
    counts, chances = zip(*((drawn[key], exact[key]) for key in exact), strict=True)
    assert stats.chisquare(counts, np.array(chances) * sum(counts)).pvalue > 1e-3
