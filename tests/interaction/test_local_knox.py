import numpy as np
import pytest
from scipy import stats

from broadstreet import InputError
from broadstreet.interaction import local_knox, prospective_knox
from tests.interaction import plain


@pytest.mark.parametrize("method", ["exact", "rogerson"])
def test_local_null_equals_enumeration(method):
    cases, orders = plain.scatter(7, 2, tied=True), plain.orders(7)
    near, recent = plain.hollow(plain.distances(cases) <= 2), plain.hollow(plain.gaps(cases) <= 1)
    counts = (near * recent[orders[:, :, None], orders[:, None, :]]).sum(axis=2)
    table = local_knox(cases, distance=2, time=1, method=method).table
    for case in range(7):
        own = counts[(orders[:, case] == case) | (method == "rogerson"), case]
        row = table.loc[str(case), ["observed", "expected", "variance", "pvalue"]]
        assert row.tolist() == pytest.approx(plain.summary(own))


def test_agrees_with_peers(shared, peers):
    for record in plain.records(peers, "local_knox"):
        cases, peer = plain.study(shared, record["data"]), record["result"]
        options = {"distance": record["settings"]["delta"], "time": record["settings"]["tau"]}
        mixed = "p_hypergeom" in peer
        result = local_knox(cases, **options, method="rogerson" if mixed else "exact")
        table = result.table.loc[cases["id"].astype(str)]
        assert table["observed"].tolist() == peer["count"]
        if mixed:
            assert table["pvalue"].tolist() == pytest.approx(peer["p_hypergeom"])
        else:
            tails = stats.hypergeom.sf(table["observed"] - 1, 187, peer["n_time"], peer["n_space"])
            assert table["pvalue"].tolist() == pytest.approx(tails)
        assert result.pvalue == pytest.approx(min(1, 188 * table["pvalue"].min()))


def test_false_discovery_adjustment_agrees_with_scipy():
    cases = plain.scatter(60).assign(time=lambda frame: frame["x"])
    table = local_knox(cases, distance=2, time=1, correction="false-discovery").table
    expected = stats.false_discovery_control(table["pvalue"])
    assert table["adjusted_pvalue"].tolist() == pytest.approx(expected)


def cusum(near, times, lag, allowance=0.5):
    """Step through the distinct times, taking each arrival's z from SciPy's moments' formulae."""
    path, total = [], 0.0
    for now in np.unique(times):
        for case in np.flatnonzero(times == now):
            others = (times <= now) & (np.arange(len(times)) != case)
            close, recent = near[case, others], now - times[others] <= lag
            n, drawn, marked = others.sum(), close.sum(), recent.sum()
            spread = drawn * marked * (n - drawn) * (n - marked)
            excess = (close & recent).sum() - drawn * marked / max(n, 1)
            total += (excess / np.sqrt(spread / n**2 / (n - 1)) if spread else 0) - allowance
        path.append(total := max(total, 0))
    return np.array(path)


@pytest.mark.parametrize("tied", [False, True])
def test_the_path_equals_a_plain_cusum(tied):
    cases = plain.scatter(40, 3, tied=tied).assign(x=lambda frame: frame["time"] + frame["x"] // 3)
    path = cusum(plain.distances(cases) <= 2, cases["time"].to_numpy(), 1)
    result = prospective_knox(cases, distance=2, time=1, limit=2.5, replicates=99, seed=1)
    assert result.table.groupby("time")["path"].first().tolist() == pytest.approx(path)
    assert result.statistic == pytest.approx(path.max())
    assert result.first_alarm == pytest.approx(np.unique(cases["time"])[path > 2.5][0])
    assert "sound an alarm" in result.warnings[0] or result.false_alarm_chance <= 0.05


def test_the_highest_point_has_its_exact_pvalue():
    cases = plain.scatter(6, 1).assign(time=[1, 2, 2, 7, 8, 8])
    near, times = plain.distances(cases) <= 5, cases["time"].to_numpy()
    peaks = np.array([cusum(near, times[order], 1).max() for order in plain.orders(6)])
    result = prospective_knox(cases, distance=5, time=1)
    assert (result.statistic, result.pvalue) == pytest.approx((peaks[0], plain.upper(peaks)))


def test_the_simulated_limit_alarms_just_when_the_pvalue_is_small():
    outcomes = set()
    for seed in range(12):
        options = {"distance": 3, "time": 1, "alpha": 0.4, "replicates": 49, "seed": seed}
        result = prospective_knox(plain.scatter(30, seed), **options)
        outcomes.add((result.first_alarm is not None, result.pvalue <= 0.4))
        assert result.false_alarm_chance <= 0.4
    assert outcomes == {(True, True), (False, False)}
    with pytest.raises(InputError, match="Raise --replicates"):
        prospective_knox(plain.scatter(30), distance=3, time=1, replicates=9)
