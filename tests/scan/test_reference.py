"""The public functions against SaTScan 10.3.2's answers."""

import math

import numpy as np
import pytest

import broadstreet as bs
from broadstreet.scan._significance import Replicates
from tests.conftest import SHARED
from tests.scan.reference_runs import answers, iso, restate

# On the lattice, equidistant places enter together here and one at a time in SaTScan.
RUNS = [n for n in answers(SHARED) if "lattice" not in n] if SHARED.is_dir() else ["absent"]


@pytest.mark.parametrize("name", RUNS)
def test_reference_run(shared, name):
    run = answers(shared)[name]
    kind, cases, areas, options = restate(shared, run)
    result = getattr(bs.scan, kind)(cases, areas, seed=1, **options)
    assert result.statistic == pytest.approx(result.clusters[0].score)
    assert result.clusters[0].llr == pytest.approx(run["clusters"][0]["llr"], abs=1e-6)

    # SaTScan's further temporal clusters are the latest windows, not the best.
    wanted = run["clusters"][:1] if kind == "temporal" else run["clusters"]
    found = {(frozenset(c.locations), c.start, c.end): c for c in result.clusters}
    keys = [window_of(theirs, kind) for theirs in wanted]
    for key, theirs in zip(keys, wanted, strict=True):
        if key not in found and theirs["p_value"] > 0.98:
            continue  # Either program lists a cluster only if it beats one of its replicates.
        ours = found[key]
        assert ours.llr == pytest.approx(theirs["llr"], abs=1e-6)
        assert ours.observed == theirs["observed"]
        if "timestratified" not in name:
            assert ours.expected == pytest.approx(theirs["expected"], abs=0.0051)
        if theirs.get("relative_risk") is not None:
            assert ours.relative_risk == pytest.approx(theirs["relative_risk"], abs=0.0051)
        if "as_shipped" not in name:  # Those stop early, and ignore ties when they do.
            assert_within_monte_carlo_error(ours.pvalue, theirs["p_value"], run)
    if kind != "temporal":
        assert all(key in keys for key, cluster in found.items() if cluster.pvalue < 0.9)


def window_of(cluster, kind):
    members = frozenset(() if kind == "temporal" else cluster["location_ids"])
    end = cluster["end"] if "/" in cluster["end"] else cluster["end"] + "/12/31"
    return members, iso(cluster["start"]), iso(end)


def assert_within_monte_carlo_error(ours, theirs, run):
    p = (ours + theirs) / 2
    error = math.sqrt(p * (1 - p) * (1 / 999 + 1 / min(run["replicates_run"], 999)))
    assert abs(ours - theirs) <= 4 * error + 0.002


def test_satscans_time_stratified_expected_runs_on_to_the_end_of_the_study(shared):
    """It prints 13 observed and 29.94 expected for a high-rate cluster. Ours is for the window."""
    run = answers(shared)["nm_st_retro_timestratified"]
    _, cases, areas, options = restate(shared, run)
    top = bs.scan.space_time(cases, areas, seed=1, replicates=9, **options).clusters[0]
    assert top.expected == pytest.approx(top._expected_by_period[top._periods].sum())
    to_the_end = top._expected_by_period[top._periods.start :].sum()
    assert to_the_end == pytest.approx(run["clusters"][0]["expected"], abs=0.0051)


def test_gumbel_pvalue_from_satscans_own_replicates(shared):
    maxima = np.loadtxt(shared / "reference/satscan/runs/nm_st_prosp/out.llr.txt", skiprows=1)
    replicates = Replicates(maxima, stopped_early=False)
    assert replicates.pvalue(8.654067) == pytest.approx(0.009)
    assert replicates.gumbel_pvalue(8.654067) == pytest.approx(0.0097, abs=5e-5)
