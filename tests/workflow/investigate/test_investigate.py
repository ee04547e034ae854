import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import broadstreet as bs
from broadstreet.workflow.investigate import rules
from tests.workflow.investigate.towns import (
    DAYS,
    TOWNS,
    background,
    investigate,
    line_list,
    outbreak,
)

CASES = line_list(
    background(200), outbreak(20), background(60, "mumps", seed=1), background(3, "rabies")
)


@pytest.fixture(scope="module")
def result():
    return investigate(CASES, places="areas")


def primary(found):
    return next(test for test in found.tests if test.primary)


def test_a_planted_outbreak_is_announced_and_nothing_else(result):
    statuses = {found.disease: found.status for found in result.diseases}
    assert statuses == {"flu": "cluster", "mumps": "no cluster", "rabies": "not tested"}
    (top,) = result["Flu"].announced
    assert top.locations == ("T05",)
    assert "2020-04" < top.start <= "2020-07-01" < top.end < "2020-11"
    assert "in 1 of 2 diseases: flu." in result.finding
    assert "rabies" in result.finding


def test_holm_runs_over_the_diseases_tested(result):
    # By Holm's definition, for two p-values.
    flu, mumps, rabies = result.diseases
    assert flu.adjusted_pvalue == pytest.approx(2 * flu.pvalue)
    assert mumps.adjusted_pvalue == pytest.approx(mumps.pvalue)
    assert rabies.pvalue is rabies.adjusted_pvalue is None
    assert (flu.method, flu.pvalue) == ("gumbel", flu.clusters[0].gumbel_pvalue)


def test_the_stated_settings_repeat_the_primary_test(result):
    settings = primary(result["flu"]).settings
    names = ["model", "unit", "start", "end", "max_share", "max_duration", "replicates"]
    alone = bs.scan.space_time(
        CASES, TOWNS, disease="flu", seed=1, **{name: settings[name] for name in names}
    )
    assert alone.clusters[0].to_dict() == result["flu"].clusters[0].to_dict()


def test_every_test_is_run_or_has_a_reason(result):
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["format_version"] == 1
    for disease in data["diseases"]:
        tests = disease["tests"] + disease["skipped"]
        assert len({test["test"] for test in tests}) == 10
        assert all(test["reason"] and test["status"] != "failed" for test in tests)
        assert sum(test["primary"] for test in tests) == 1
    skipped = {test["test"]: test["reason"] for test in data["diseases"][0]["skipped"]}
    assert skipped.keys() == {"temporal.historical_limits", "spatial.cuzick_edwards"}
    assert skipped["spatial.cuzick_edwards"] == "It needs controls."


def test_seasons_a_trend_and_a_high_place_are_no_outbreak():
    found = investigate(background(1500, growth=0.4, high=6), places="areas").diseases[0]
    assert found.status == "no cluster"
    assert found.result_of("scan.spatial").clusters[0].locations == ("T00",)
    assert "total for the whole period is high." in found.finding
    assert found.result_of("scan.temporal").pvalue > 0.05


@pytest.mark.parametrize("unit", ["month", "week", "3mo"])
def test_with_dates_alone_a_season_is_no_outbreak(unit):
    cases = background(1500, growth=0.3)[["date"]]
    assert bs.scan.temporal(cases, unit=unit, replicates=99, seed=1).pvalue == 0.01
    result = investigate(cases, None, unit=unit)
    assert (result.primary_test, result.diseases[0].status) == ("scan.temporal", "no cluster")


@pytest.mark.parametrize(("usual", "month"), [(300, "2020-07"), (3, "2021-12")])
def test_with_dates_alone_an_outbreak_is_found_even_at_the_end(usual, month):
    cases = line_list(background(usual), outbreak(30, month=month))[["date"]]
    found = investigate(cases, None).diseases[0]
    assert found.announced[0].start <= f"{month}-01" < found.announced[0].end
    assert "this one included" in found.finding


def test_one_year_of_dates_says_that_it_may_be_a_season():
    result = investigate(background(900)[["date"]], None, end="2018")
    assert "a season or a trend cannot be told from an outbreak" in result.finding


def test_an_outbreak_that_is_all_of_a_disease_gets_a_warning():
    result = investigate(line_list(background(50), outbreak(20, "anthrax")), places="areas")
    assert any(text.startswith("anthrax: the whole map's total") for text in result.warnings)


@pytest.mark.parametrize(("every", "unit"), [("7D", "2w"), ("14D", "14d"), ("QS", "3mo")])
def test_totals_are_not_cut_into_finer_periods(every, unit):
    totals = pd.DataFrame({"date": pd.date_range(DAYS[0], DAYS[-1], freq=every), "count": 500})
    result = bs.investigate(totals, replicates=99, seed=1)
    assert result.settings["unit"] == unit
    assert result.diseases[0].status == "no cluster"
    with pytest.raises(bs.InputError, match="--unit is 'month'"):
        bs.investigate(totals, unit="month")


def test_places_alone_use_populations_or_controls():
    counts = TOWNS.assign(count=[30] + [5] * 15)
    assert bs.investigate(counts, seed=1).diseases[0].announced[0].locations == ("T00",)
    people = line_list(outbreak(15).assign(case=1), background(60).assign(case=0))
    found = bs.investigate(people[["x", "y", "case"]], replicates=99, seed=1).diseases[0]
    assert (found.status, primary(found).settings["model"]) == ("cluster", "bernoulli")
    assert found.result_of("spatial.cuzick_edwards").pvalue <= 0.05
    with pytest.raises(bs.InputError, match="nothing to compare"):
        bs.investigate(people[["x", "y"]])


def test_counts_by_area_and_disease_keep_one_population():
    rows = [
        TOWNS.assign(disease=name, count=[top] + [5] * 15) for name, top in [("a", 30), ("b", 5)]
    ]
    result = bs.investigate(pd.concat(rows, ignore_index=True), replicates=99, seed=1)
    assert [found.status for found in result.diseases] == ["cluster", "no cluster"]
    assert result["a"].clusters[0].population == 1000


def test_each_disease_keeps_its_own_expected_counts():
    counts, places = [30] + [5] * 15, TOWNS.drop(columns="population")
    rows = [places.assign(disease="a", expected=5), places.assign(disease="b", expected=counts)]
    table = pd.concat([each.assign(count=counts) for each in rows], ignore_index=True)
    result = bs.investigate(table, replicates=99, seed=1)
    assert (result["a"].status, result["b"].pvalue) == ("cluster", 1)
    assert not result.warnings


def test_points_give_way_to_areas_or_groups_by_a_count_of_steps(monkeypatch):
    cases = line_list(background(100), outbreak(20))
    assert "their own points" in primary(investigate(cases).diseases[0]).reason
    monkeypatch.setattr(rules, "MOST_STEPS", 30_000)
    monkeypatch.setattr(rules, "MOST_GROUPS", 32)
    assert "in 16 areas, as there are too many" in primary(investigate(cases).diseases[0]).reason
    grouped = investigate(cases, None).diseases[0]
    assert "in 32 groups" in primary(grouped).reason
    assert len(set(cases["id"][100:]) & set(grouped.announced[0].locations)) >= 15


def test_a_rare_disease_gets_a_rank_that_can_pass_holm():
    cases = line_list(background(18, season=0), outbreak(9))
    found = investigate(cases, alpha=0.005).diseases[0]
    assert (found.method, primary(found).settings["replicates"]) == ("montecarlo", 399)
    assert found.pvalue == found.clusters[0].pvalue


def test_one_failing_disease_does_not_stop_the_others(monkeypatch):
    real = bs.scan.space_time

    def fussy(cases, *others, **options):
        if cases.diseases == ["mumps"]:
            raise bs.InputError("Too large.")
        return real(cases, *others, **options)

    monkeypatch.setattr(bs.scan, "space_time", fussy)
    result = investigate(CASES, places="areas")
    assert (result["flu"].status, result["mumps"].status) == ("cluster", "failed")
    assert "The test failed for mumps." in result.finding
    with pytest.raises(bs.InputError, match="Too large"):
        investigate(CASES, disease="mumps")


def test_row_order_workers_and_an_executor_change_nothing(result):
    sent = []

    class Remote(ThreadPoolExecutor):
        def submit(self, *call):
            sent.append(pickle.dumps(call))
            return super().submit(*pickle.loads(sent[-1]))

    shuffled = CASES.sample(frac=1, random_state=1).reset_index(drop=True)
    before = shuffled.copy()
    with Remote(2) as executor:
        other = investigate(shuffled, places="areas", workers=3, executor=executor)
    assert other.to_dict() == result.to_dict()
    assert shuffled.equals(before)
    assert sent
    assert not any(word in task for task in sent for word in (b"PATIENT", b"mumps", b"T05"))


def test_bad_rows_stop_the_run_or_are_listed():
    cases = CASES.assign(disease=np.where(CASES.index == 4, None, CASES["disease"]))
    with pytest.raises(bs.InputError, match="the disease is blank"):
        investigate(cases)
    ledger = investigate(bs.read_cases(cases, skip_bad_rows=True), places="areas").inputs[0]
    assert (ledger.rows_used, ledger.left_out[0].reason) == (len(CASES) - 1, "the disease is blank")


@pytest.mark.parametrize(
    "options",
    [{"alpha": 2}, {"distance": "far"}, {"time": "long"}, {"max_duration": "2d"}, {"places": "x"}],
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(bs.InputError, match="--" + next(iter(options)).replace("_", "-")):
        investigate(CASES, **options)


def test_a_scan_by_area_says_when_blank_coordinates_are_the_reason():
    cases = background(40)
    cases.loc[3, ["x", "y"]] = np.nan
    assert "as some have no coordinates" in primary(investigate(cases).diseases[0]).reason


def test_a_table_of_exposures_is_sent_to_the_tests_of_risk():
    with pytest.raises(bs.InputError, match="test odds-ratio"):
        bs.investigate({"case": [1, 1, 0, 0], "salad": ["yes", "no", "no", "no"]})
