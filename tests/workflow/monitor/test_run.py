import json
import sqlite3
from contextlib import closing
from dataclasses import FrozenInstanceError, fields

import numpy as np
import pandas as pd
import pytest

import broadstreet as bs
from broadstreet.report import monitor_pages
from broadstreet.scan._result import Cluster
from broadstreet.workflow.monitor import checks
from broadstreet.workflow.monitor.signals import CLUSTER_FIELDS
from tests.workflow.monitor.made_up import AREAS, background, burst, line_list, run, statuses

NEW, ONGOING = [("Measles", "new")], [("Measles", "ongoing")]


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """They take most of a small run's time, and test_outputs.py draws them."""
    monkeypatch.setattr(monitor_pages, "_figures", lambda _: [])


def dump(folder):
    with closing(sqlite3.connect(folder / "history.sqlite")) as connection:
        return sorted(connection.iterdump())


def outcomes(result):
    return {check.disease: check.outcome for check in result.checks}


def test_the_life_of_an_outbreak(tmp_path):
    assert run(tmp_path, "2024-06-18").signals == ()
    first, second = run(tmp_path, "2024-06-21"), run(tmp_path, "2024-06-22")
    last = run(tmp_path, "2024-08-01")
    (new,), (ongoing,), (ended,) = (r.to_dict()["signals"] for r in (first, second, last))
    assert [s["status"] for s in (new, ongoing, ended)] == ["new", "ongoing", "ended"]
    assert new["id"] == ongoing["id"] == ended["id"]
    assert (new["observed"], new["start"], new["end"]) == (6, "2024-06-19", "2024-06-21")
    assert (ongoing["added_cases"], ongoing["added_count"]) == (["PT-OB6"], 1)
    assert outcomes(last) == {"Flu": "quiet", "Measles": "quiet"}
    assert "32 days before 2024-08-01" in last.warnings[0]
    assert not second.warnings

    folder = second.report.parent
    assert json.loads((folder / "result.json").read_text()) == second.to_dict()
    listed = pd.read_csv(folder / "signals" / f"{new['id']}.csv")
    assert dict(zip(listed["id"], listed["added"], strict=True)) == {
        f"PT-OB{n}": "yes" if n == 6 else "no" for n in range(7)
    }
    assert second.to_dict()["format_version"] == 1
    with pytest.raises(FrozenInstanceError):
        second.signals = ()


def test_the_default_is_the_documented_scan(tmp_path):
    cases = line_list().drop(columns="area")
    options = dict(prospective=True, max_duration="30d", weekday=True, seed=1)
    direct = bs.scan.space_time(
        cases, disease="Measles", start="2023-06-23", end="2024-06-21", **options
    )
    (signal,) = run(tmp_path, "2024-06-21", cases).signals
    for name in ("locations", "observed", "expected", "llr", "pvalue"):
        assert signal.cluster[name] == direct.clusters[0].to_dict()[name]
    assert set(CLUSTER_FIELDS) == {f.name for f in fields(Cluster) if f.name[0] != "_"}


def test_running_any_day_again_changes_nothing(tmp_path):
    days = ["2024-06-21", "2024-06-22", "2024-08-01"]
    first = {day: run(tmp_path, day).to_dict() for day in days}
    history = dump(tmp_path)
    for day in reversed(days):
        assert run(tmp_path, day, workers=3).to_dict() == first[day]
    assert dump(tmp_path) == history


def test_later_cases_are_ignored(tmp_path):
    cases = line_list(burst("Mumps", ["2024-06-25"] * 3, tag="M"))
    whole = run(tmp_path / "a", "2024-06-21", cases).to_dict()
    cut = run(tmp_path / "b", "2024-06-21", cases[cases["date"] <= "2024-06-21"]).to_dict()
    assert (whole["signals"], whole["checks"]) == (cut["signals"], cut["checks"])


def test_without_ids_a_signal_survives_a_new_export(tmp_path):
    cases = line_list().drop(columns="id")
    (new,) = run(tmp_path, "2024-06-21", cases).signals
    again = cases.sample(frac=1, random_state=1).iloc[:, ::-1].drop(columns="surname")
    again["date"] = pd.to_datetime(again["date"]).dt.strftime("%d/%m/%Y")
    again["disease"] = again["disease"].str.upper()
    (later,) = run(tmp_path, "2024-06-22", again).signals
    assert (later.id, later.status, later.added_count) == (new.id, "ongoing", 1)


def test_rows_of_counts_add_only_what_they_gained(tmp_path):
    def cases(count):
        rows = [background("Measles").assign(count=1), burst("Measles", ["2024-06-20"])]
        return pd.concat(rows).drop(columns="id").fillna({"count": count})

    run(tmp_path, "2024-06-21", cases(6))
    assert run(tmp_path, "2024-06-22", cases(9)).signals[0].added_count == 3


def test_a_failing_disease_stops_no_other_and_keeps_its_signal(tmp_path, monkeypatch):
    run(tmp_path, "2024-06-21")
    broken = {"diseases": {"measles": {"adjust": "surnam"}}}
    cases = line_list(burst("Flu", tag="F"))
    result = run(tmp_path, "2024-06-22", cases, settings=broken)
    assert statuses(result) == [("Flu", "new"), *ONGOING]
    assert (result.signals[1].checked, result.failures) == (False, 1)
    assert "Measles: Not checked" in result.warnings[0]
    assert "Did you mean 'surname'" in result.warnings[0]
    assert run(tmp_path, "2024-06-23", cases).signals[1].added_cases == ("PT-OB6",)

    monkeypatch.setattr(checks, "run_scan", lambda *_, **__: 1 / 0)
    crashed = run(tmp_path, "2024-06-24", cases)
    assert {(s.status, s.checked) for s in crashed.signals} == {("ongoing", False)}


def test_a_disease_that_vanishes_does_not_end_in_silence(tmp_path):
    run(tmp_path, "2024-06-21")
    result = run(tmp_path, "2024-06-22", background("Flu"))
    assert (statuses(result), outcomes(result)["Measles"]) == (ONGOING, "missing")
    assert "renamed" in result.warnings[0]
    (ended,) = run(tmp_path, "2024-07-22", background("Flu")).signals
    assert (ended.status, "missing" in ended.note) == ("ended", True)


def test_turning_a_disease_off_ends_its_signal_with_the_reason(tmp_path):
    run(tmp_path, "2024-06-21")
    off = {"diseases": {"Measles": {"scan": False}, "Flue": {"lag": 1}}}
    result = run(tmp_path, "2024-06-22", settings=off)
    assert (result.signals[0].status, result.failures) == ("ended", 0)
    assert "no longer asks" in result.signals[0].note
    assert "Did you mean 'Flu'" in result.warnings[0]


@pytest.mark.parametrize("settings", [{}, {"areas": AREAS}, {"areas": AREAS, "model": "poisson"}])
def test_cases_with_no_place_are_listed(tmp_path, settings):
    lost = burst("Measles", ["2024-06-20"] * 2, x=np.nan, area=[None, "Z9"], tag="LOST")
    cases = line_list(lost, burst("Flu", [None], tag="D"), burst(None, ["2024-06-20"], tag="N"))
    result = run(tmp_path, "2024-06-22", cases, settings=settings)
    assert statuses(result) == NEW
    assert list(pd.read_csv(result.report.with_name("unplaced.csv"))["id"]) == list(lost["id"])
    told = " ".join(result.warnings)
    assert all(words in told for words in ("no place", "date is blank", "disease is blank"))


def test_a_lag_moves_the_last_day(tmp_path):
    (signal,) = run(tmp_path, "2024-06-24", settings={"lag": "3d"}).signals
    assert (signal.cluster["end"], signal.cluster["observed"]) == ("2024-06-21", 6)


@pytest.mark.parametrize(
    "setting", [{"exclude": ["2024-01-01..2024-12-31"]}, {"exclude_column": "outbreak"}]
)
def test_a_past_outbreak_hides_the_next_unless_it_is_excluded(tmp_path, setting):
    days = pd.date_range("2024-02-01", periods=60).strftime("%Y-%m-%d").repeat(5)
    cases = line_list(burst("Measles", days, tag="OLD"))
    cases["outbreak"] = np.where(cases["id"].str.contains("OLD|OB"), "school", "no")
    assert statuses(run(tmp_path / "a", "2024-06-21", cases)) == []
    assert statuses(run(tmp_path / "b", "2024-06-21", cases, settings=setting)) == NEW


@pytest.mark.parametrize("totals", ["cusum", "historical_limits"])
def test_the_totals_catch_a_rise_everywhere(tmp_path, totals):
    days = pd.date_range(end="2024-06-30", periods=800)
    counts = np.random.default_rng(3).poisson(2, 800)
    counts[-4:] += 15
    cases = pd.DataFrame({"date": days.repeat(counts)})
    settings = {"scan": False, "totals": totals, "years": 2, "exclude": "2020-01-01..2022-05-01"}
    assert run(tmp_path, "2024-06-20", cases, settings=settings).checks[0].outcome == "quiet"
    (new,) = run(tmp_path, "2024-06-29", cases, settings=settings).signals
    (later,) = run(tmp_path, "2024-06-30", cases, settings=settings).signals
    assert (new.disease, new.source, new.status) == ("all", totals, "new")
    assert (later.id, later.added_count) == (new.id, counts[-1])
    assert later.cluster["observed"] == counts[days >= later.cluster["start"]].sum()


def test_a_sparse_disease_claims_no_more_than_its_replicates_show(tmp_path):
    cases = pd.concat([background("Measles")[::25], burst("Measles", ["2024-06-21"] * 6)])
    (signal,) = run(tmp_path, "2024-06-21", cases, settings={"weekday": False}).signals
    assert signal.cluster["recurrence_days"] == 1 / signal.cluster["pvalue"] <= 1000
    assert signal.cluster["gumbel_pvalue"] is None


def test_a_replay_is_the_daily_runs_without_the_history(tmp_path):
    days = ["2024-06-20", "2024-06-21", "2024-06-22"]
    replay = run(tmp_path, None, replay=(days[0], days[-1]), workers=2)
    assert [path.name for path in tmp_path.iterdir()] == ["replay-2024-06-20-to-2024-06-22"]
    daily = [signal for day in days for signal in run(tmp_path, day).to_dict()["signals"]]
    assert replay.to_dict()["signals"] == daily != []
    history = (tmp_path / "history.sqlite").read_bytes()
    assert run(tmp_path, None, replay=(days[0], days[-1])).to_dict() == replay.to_dict()
    assert (tmp_path / "history.sqlite").read_bytes() == history


@pytest.mark.parametrize(
    ("day", "options", "said"),
    [
        ("2999-01-01", {}, "still to come"),
        ("2024-06", {}, "Give one day"),
        ("21/06/2024", {}, "year first"),
        ("2001-01-01", {}, "no case on or before"),
        ("2024-06-21", {"replay": ("2024-06-01", "2024-06-02")}, "leave out --as-of"),
        (None, {"replay": ("2024-06-02", "2024-06-01")}, "earlier day first"),
        ("2024-06-21", {"cases": line_list()[["date", "area"]]}, "places with 'areas'"),
        ("2024-06-21", {"cases": line_list()[["x", "y"]]}, r"under \[columns\]"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, day, options, said):
    with pytest.raises(bs.InputError, match=said):
        run(tmp_path, day, **options)
    assert not list(tmp_path.iterdir())


def test_the_printout_names_areas_but_no_cases_own_place(tmp_path):
    by_area = run(tmp_path / "a", "2024-06-21", settings={"areas": AREAS})
    assert "cases in Ward 0 since" in repr(by_area)
    assert "cases in one cluster since" in repr(run(tmp_path / "b", "2024-06-21"))


def test_a_mistyped_year_or_disease_is_warned_of(tmp_path):
    typos = burst("Flu", ["2204-06-01"], tag="Y"), burst("Measels", ["2024-06-01"], tag="D")
    warnings = " ".join(run(tmp_path, "2024-06-10", line_list(*typos)).warnings)
    assert "still to come are left out (row 807)" in warnings
    assert "If it means 'Measles'" in warnings
