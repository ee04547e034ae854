import tracemalloc

import numpy as np
import pytest
from scipy import stats

from broadstreet import InputError
from broadstreet.interaction import _products, klauber, mantel
from tests.interaction import plain

TRANSFORMS = {
    "reciprocal": lambda d, c: 1 / (d + c),
    "reciprocal-square": lambda d, c: 1 / (d + c) ** 2,
    "truncated": np.minimum,
    "indicator": lambda d, c: 1.0 * (d <= c),
    "identity": lambda d, c: d,
}


def options(name):
    constants = {} if name == "identity" else {"space_constant": 3, "time_constant": 2}
    return {"transform": name, **constants}


def matrices(name, a, b=None):
    return TRANSFORMS[name](plain.distances(a, b), 3), TRANSFORMS[name](plain.gaps(a, b), 2)


@pytest.mark.parametrize("name", TRANSFORMS)
@pytest.mark.parametrize("tied", [False, True])
def test_moments_and_exact_pvalue_equal_enumeration(name, tied):
    cases = plain.scatter(7, 4, tied=tied) * (1 + tied)
    x, y = matrices(name, cases)
    result = mantel(cases, **options(name))
    assert plain.figures(result) == pytest.approx(plain.summary(plain.sums(x, y)))
    line = stats.linregress(plain.entries(x), plain.entries(y))
    assert (result.correlation, result.slope) == pytest.approx((line.rvalue, line.slope))


def test_functions_and_a_zero_constant_equal_enumeration():
    cases = plain.scatter(6, 2)
    d, t = (m + np.eye(6) for m in (plain.distances(cases), plain.gaps(cases)))
    expected = plain.summary(plain.sums(1 / d, 1 / t))
    assert plain.figures(mantel(cases, transform=lambda d: 1 / d)) == pytest.approx(expected)
    assert plain.figures(mantel(cases, space_constant=0, time_constant=0)) == pytest.approx(
        expected
    )
    # Closeness in space by distance in time: clustering is then the lower tail.
    opposed = mantel(cases, transform=(np.reciprocal, np.sqrt))
    assert opposed.pvalue == pytest.approx(plain.upper(-plain.sums(1 / d, np.sqrt(t))))


def test_zero_distances_need_a_constant():
    cases = plain.scatter(30, tied=True)
    with pytest.raises(InputError, match=r"distance zero\. Give --space-constant"):
        mantel(cases, space_constant=0, time_constant=1)
    with pytest.raises(InputError, match="--time-constant"):
        mantel(cases, space_constant=1, time_constant=0)
    with pytest.raises(InputError, match="array"):
        mantel(cases, transform=float)
    assert "a tenth" in mantel(cases, replicates=9).notes[0]


def test_agrees_with_peers(shared, peers):
    results = {}
    for record in plain.records(peers, "mantel"):
        key, peer = (record["data"], record["settings"]["transform"]), record["result"]
        if key not in results:
            chosen = {"space_constant": 1, "time_constant": 1}
            chosen = {"transform": "identity"} if key[1] == "raw" else chosen
            results[key] = mantel(plain.study(shared, key[0]), **chosen, seed=1)
        result = results[key]
        if "Z" in peer:  # over unordered pairs
            halves = result.statistic / 2, result.expected / 2, result.variance / 4
            assert halves == pytest.approx((peer["Z"], peer["expected"], peer["exact_var"]))
        else:
            assert result.correlation == pytest.approx(peer["stat"], rel=1e-9)
            assert plain.within_error(result.pvalue, peer["p_mc"])


@pytest.mark.parametrize("name", [name for name in TRANSFORMS if name != "indicator"])
def test_screening_in_single_precision_changes_no_pvalue(name, monkeypatch):
    cases = plain.scatter(701, 1).assign(time=lambda frame: (64 * frame["time"]).round() / 64)
    screened = mantel(cases, **options(name), replicates=60, seed=1)
    monkeypatch.setattr(_products, "_PAIRS_WORTH_SCREENING", np.inf)
    full = mantel(cases, **options(name), replicates=60, seed=1)
    errors = np.abs(screened._simulated - full._simulated) / full.variance**0.5
    assert 0 < errors.max() < _products._DOUBT / 10
    assert screened.pvalue == full.pvalue
    x, y = matrices(name, cases)
    assert full.statistic == pytest.approx(plain.entries(x) @ plain.entries(y), rel=1e-12)


def test_ties_with_the_observed_sum_survive_screening():
    # With one time apart from the rest, Z takes just two values: one for each crowd of places.
    cases = plain.scatter(700, 1).assign(x=np.arange(700) % 3 // 2 * 0.7, y=0.0, time=1.0)
    cases.loc[0, "time"] = 5.0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_products, "_MOST_TABULATED", 0)
        direct = mantel(cases, alternative="dispersion", replicates=99, seed=1)
    assert direct.pvalue == mantel(cases, alternative="dispersion", replicates=99, seed=1).pvalue


def test_tabulated_sums_equal_direct_ones(monkeypatch):
    cases = plain.scatter(600, 2, tied=True)
    tabulated = mantel(cases, **options("reciprocal"), replicates=20, seed=1)
    monkeypatch.setattr(_products, "_MOST_TABULATED", 0)
    direct = mantel(cases, **options("reciprocal"), replicates=20, seed=1)
    assert tabulated._simulated == pytest.approx(direct._simulated, rel=1e-12)


def test_no_matrix_of_all_pairs_is_made():
    cases = plain.scatter(3000)
    mantel(cases[:700], replicates=1)
    tracemalloc.start()
    mantel(cases, replicates=1, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000**2  # one byte for each pair


def test_normal_and_pearson_curves():
    cases = plain.scatter(40, 6).assign(time=lambda frame: frame["time"] + 0.6 * frame["x"])
    counted = mantel(cases, replicates=49_999, seed=1).pvalue
    normal = mantel(cases, method="normal")
    z = (normal.statistic - normal.expected) / normal.variance**0.5
    assert normal.pvalue == pytest.approx(stats.norm.sf(z))
    assert "approximation" in normal.warnings[0]
    pearson = mantel(cases, method="pearson", replicates=9999, seed=2)
    assert pearson.method == "pearson"
    assert pearson.pvalue == pytest.approx(counted, rel=0.25)


@pytest.mark.parametrize("permute", ["a", "b", "both"])
@pytest.mark.parametrize("tied", [False, True])
def test_klauber_equals_enumeration(permute, tied):
    a, b = plain.scatter(5, 1, tied=tied), plain.scatter(4, 2, tied=tied)
    s, r = matrices("reciprocal", a, b)
    rows = plain.orders(5)[: 1 if permute == "b" else None]
    columns = plain.orders(4)[: 1 if permute == "a" else None]
    sums = np.array([(s * r[np.ix_(p, q)]).sum() for p in rows for q in columns])
    result = klauber(a, b, permute=permute, **options("reciprocal"))
    assert plain.figures(result) == pytest.approx(plain.summary(sums))


@pytest.mark.parametrize("permute", ["cat", "cat,owl", "cat,dog,owl"])
def test_klauber_with_three_samples_equals_enumeration(permute):
    cases = plain.scatter(10, 3).assign(kind=["cat"] * 4 + ["dog"] * 3 + ["owl"] * 3)
    kind, orders = cases["kind"].to_numpy(object), np.zeros((1, 0), dtype=int)
    for name, size in (("cat", 4), ("dog", 3), ("owl", 3)):
        own = plain.orders(size)[: None if name in permute else 1] + orders.shape[1]
        orders = np.array([[*before, *after] for before in orders for after in own])
    s, r = matrices("reciprocal", cases)
    sums = plain.sums(s * (kind[:, None] < kind), r, orders)
    result = klauber(cases, by="kind", permute=permute, **options("reciprocal"))
    assert plain.figures(result) == pytest.approx(plain.summary(sums))
    assert result.table["observed"].sum() == pytest.approx(sums[0])
    assert [ledger.rows_used for ledger in result.inputs] == [10]


def test_klauber_sums_across_tiles_and_refuses_unlike_samples():
    a, b = plain.scatter(300, 1), plain.scatter(270, 2)
    s, r = matrices("reciprocal", a, b)
    result = klauber(a, b, permute="a", method="normal", **options("reciprocal"))
    m = s @ r.T
    residual = ((m - m.mean(axis=0) - m.mean(axis=1)[:, None] + m.mean()) ** 2).sum()
    assert plain.figures(result)[:3] == pytest.approx((m.trace(), m.sum() / 300, residual / 299))
    with pytest.raises(InputError, match="places in different ways"):
        klauber(a, b.rename(columns={"x": "lon", "y": "lat"}))
    with pytest.raises(InputError, match="Give a second file"):
        klauber(a)
    with pytest.raises(InputError, match="the samples are a, b"):
        klauber(a, b, permute="c")
