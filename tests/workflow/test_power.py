import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import broadstreet as bs
from broadstreet import InputError
from broadstreet.cli.app import run

PAIR = {"area": ["a", "b"], "x": [0, 1], "y": [0, 0], "population": [1000, 3000]}


def exact_scan_power(risk, total=200):
    """Only area a fits in half the population, so the scan is a one-sided binomial test."""
    critical = stats.binom.isf(0.05, total, 0.25)
    return stats.binom.sf(critical, total, risk / (risk + 3))


def test_the_scans_power_and_smallest_excess_are_the_binomial_tests():
    result = bs.power(
        areas=PAIR,
        total_cases=200,
        place="a",
        relative_risk=1.4,
        simulations=4000,
        replicates=9999,
        seed=1,
    )
    row = result.table.loc["scan"]
    assert row.power == pytest.approx(exact_scan_power(1.4), abs=4 * row.standard_error)
    assert exact_scan_power(row.smallest_relative_risk) == pytest.approx(0.8, abs=0.03)
    inside = 200 * 1.4 / 4.4
    assert result.excess == pytest.approx(inside - (200 - inside) / 3)
    assert f"in a for the whole study period, would hold about {inside:.1f} of" in result.finding
    assert result.plot().data[0].name == "scan"


def test_the_incidence_ratios_power_is_that_of_its_poisson_limit():
    options = {"total_cases": 200, "place": "0,0", "relative_risk": 1.5, "seed": 1}
    result = bs.power(areas=PAIR, methods="sir", simulations=150, **options)
    exact = stats.binom.sf(stats.poisson.isf(0.05, 50), 200, 1.5 / 4.5)
    assert result.statistic == pytest.approx(exact, abs=4 * result.table.standard_error.iloc[0])


def town():
    rng = np.random.default_rng(1)
    areas = pd.DataFrame({"area": list("abcdefghijkl"), "population": 1000})
    areas["x"], areas["y"] = np.divmod(np.arange(12), 3)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 56, 120), "D")
    return pd.DataFrame({"area": rng.choice(areas.area, 120), "date": days}), areas


@pytest.mark.parametrize(
    "method",
    ["prospective-scan", "tango", "moran", "besag-newell", "knox", "mantel", "jacquez", "emm"],
)
def test_each_method_finds_a_gross_outbreak(method, monkeypatch):
    monkeypatch.setattr("broadstreet.workflow.power.study._HALVINGS", 0)
    options = {"place": "a", "size": 4, "duration": "14d", "unit": "week", "relative_risk": 12}
    result = bs.power(*town(), methods=method, simulations=10, replicates=39, seed=1, **options)
    assert result.locations[0] == "a"
    assert result.table.power.iloc[0] >= 0.5


def test_the_command_on_cases_alone_repeats_with_any_workers(tmp_path, capsys):
    cases, areas = town()
    cases.merge(areas.drop(columns="population")).to_csv(tmp_path / "cases.csv", index=False)
    words = ["power", str(tmp_path / "cases.csv"), "--place", "a", "--duration", "7d", "--json"]
    words += [
        "--unit",
        "week",
        "--relative-risk",
        "20",
        "--simulations",
        "10",
        "--replicates",
        "19",
    ]
    outputs = []
    for workers in "12":
        assert run([*words, "--workers", workers, "--out", str(tmp_path / "out")]) == 0
        outputs.append(json.loads(capsys.readouterr().out))
    assert outputs[0] == outputs[1]
    assert outputs[0]["table"][0]["power"] >= 0.8
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"place": "nowhere"}, "does not name one area"),
        ({"place": "x=90,y=0"}, "far outside the map"),
        ({"size": 12}, "covers all"),
        ({"methods": "knox"}, "--duration"),
        ({"methods": "skan"}, "Did you mean 'scan'"),
        ({"duration": "2y"}, "lie within"),
        ({"relative_risk": 0.5}, "--relative-risk"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        bs.power(*town(), **{"place": "a", **options})


def test_the_finding_has_the_dates_that_were_simulated():
    options = {"place": "a", "unit": "week", "end": "2024-02-25", "simulations": 10, "seed": 1}
    rounded = bs.power(*town(), duration="10d", **options)
    assert "from 2024-02-19 to 2024-02-25" in rounded.finding
    assert "lasts 7 days, not 10d" in rounded.warnings[0]
    assert bs.power(*town(), duration="14d", **options).warnings == ()
    part_week = bs.power(*town(), duration="14d", **options | {"end": "2024-02-20"})
    assert "lasts 9 days" in part_week.warnings[0]


def test_cases_alone_are_told_what_they_lack():
    cases = town()[0].assign(x=np.arange(120), y=0)
    with pytest.raises(InputError, match="give it a --duration"):
        bs.power(cases, place="3,0")
    with pytest.raises(InputError, match="nothing says where that area is"):
        bs.power(cases, place="a", duration="14d")


@pytest.mark.parametrize(("total", "is_shown"), [(200, True), (12, False)])
def test_public_power_is_shown_unless_the_baseline_is_a_small_count(total, is_shown, tmp_path):
    result = bs.power(areas=PAIR, total_cases=total, place="a", simulations=20, seed=1)
    result.save(tmp_path, public=True)
    shown = json.loads((tmp_path / "result.json").read_text())
    assert (f"{result.statistic:.0%}" in shown["finding"]) == is_shown
    assert (shown["table"] is not None) == is_shown
