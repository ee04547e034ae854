"""Options that the reference runs leave out. The figures are from runs of SaTScan 10.3.2."""

import pandas as pd
import pytest

import broadstreet as bs

TOWN = {
    "StartDate": "2022/1/1",
    "EndDate": "2022/4/10",
    "PrecisionCaseTimes": 3,
    "TimeAggregationUnits": 3,
    "TimeAggregationLength": 10,
    "MaxSpatialSizeInPopulationAtRisk": 20,
}


@pytest.fixture
def run(shared, tmp_path):
    """Return a function that scans the synthetic town, and gives back a table as text."""
    data = shared / "reference/satscan/data/synthetic"
    read = {"sep": " ", "header": None, "dtype": {1: str}}
    people = pd.read_csv(data / "town.pop", **read).groupby([0, 1], as_index=False)[2].sum()
    cases = pd.read_csv(data / "town_nocov.cas", **read)

    def scan(kind="col", censuses=None, keep=None, **changes):
        population = people.replace({1: censuses or {}})
        counts = cases
        if changes.get("PrecisionCaseTimes") == 4:
            counts = cases.copy()
            counts[2] = (pd.to_datetime(cases[2]) - pd.Timestamp("2022-01-01")).dt.days
        for name, table in {"t.pop": population.loc[keep or slice(None)], "t.cas": counts}.items():
            table.to_csv(tmp_path / name, sep=" ", header=False, index=False)
        files = {"CaseFile": tmp_path / "t.cas", "PopulationFile": tmp_path / "t.pop"}
        files["CoordinatesFile"] = data / "town.geo"
        bs.run_satscan(
            shared / "reference/satscan/runs/nm_st_retro/run.prm",
            results_file=tmp_path / "out.txt",
            changes=TOWN | files | {"AnalysisType": 4, "MonteCarloReps": 99} | changes,
            seed=1,
        )
        return pd.read_csv(tmp_path / f"out.{kind}.txt", sep=r"\s+", dtype=str, na_filter=False)

    return scan


def figures(table, row, *columns):
    return " ".join(table.loc[row, list(columns)])


def test_a_given_trend_counts_a_long_first_period_as_one_step(run):
    table = run(TimeTrendAdjustmentType=2, TimeTrendPercentage=-30, TimeAggregationLength=7)
    assert figures(table, 0, "START_DATE", "LLR", "EXPECTED") == "2022/4/4 11.989087 3.06"


def test_a_census_day_holds_all_day(run):
    table = run(censuses={"2021": "2021/6/9", "2022/03": "2022/9/20"})
    assert figures(table, 0, "LLR", "POPULATION") == "7.615656 9813.45"


def test_a_missing_census_is_a_population_of_zero(run, tmp_path):
    table = run(keep=lambda people: ~(people[0].isin(["T21", "T30"]) & (people[1] == "2021")))
    assert figures(table, 0, "LLR", "POPULATION") == "8.131422 8221.07"
    assert "lacks a line for T21, T30" in (tmp_path / "out.txt").read_text()


def test_generic_time(run):
    times = {"PrecisionCaseTimes": 4, "TimeAggregationUnits": 4, "StartDate": 0, "EndDate": 99}
    table = run(censuses={"2021": "10", "2022/03": "80"}, **times)
    assert (
        figures(table, 0, "START_DATE", "END_DATE", "LLR", "POPULATION") == "90 99 8.042915 9807.85"
    )


def test_an_iterative_scan_does_not_list_a_location_twice(run):
    table = run(AnalysisType=3, ModelType=2, IterativeScan="y", IterativeScanMaxPValue=1)
    assert figures(table, 2, "LOC_ID", "NUMBER_LOC", "SPAN", "TEST_STAT") == "T57 3 35.62 4.791212"


def test_a_permutations_risks_are_for_the_first_clusters_time(run):
    table = run("rr", AnalysisType=3, ModelType=2, ScanAreas=2)
    assert table[:2].to_numpy().tolist() == [
        ["T00", "2", "3.03", "0.66"],
        ["T01", "1", "1.13", "0.88"],
    ]


def test_without_hierarchical_clusters_only_the_first_is_listed(run):
    assert run(ReportHierarchicalClusters="n")["LLR"].tolist() == ["8.164394"]


def test_recurrence_follows_the_frequency_of_analyses(run):
    """SaTScan gave 702 days for p = 0.02 every two weeks."""
    top = run(ProspectiveFrequencyType=2, ProspectiveFrequency=2).loc[1]
    assert int(top["RECURR_INT"]) == pytest.approx(702.4 * 0.02 / float(top["P_VALUE"]), abs=0.51)


def test_recurrence_allows_for_earlier_analyses(run):
    """With four analyses ten days apart, SaTScan gave 1652 days for p = 0.024."""

    def days(pvalue):
        return 10 / (1 - (1 - pvalue) ** (1 / 4))

    earlier = {"AdjustForEarlierAnalyses": "y", "ProspectiveStartDate": "2022/3/5"}
    top = run(MaxTemporalSizeInterpretation=1, MaxTemporalSize=20, **earlier).loc[0]
    assert round(days(0.024)) == 1652
    assert int(top["RECURR_INT"]) == round(days(float(top["P_VALUE"])))
    with pytest.raises(bs.InputError, match="AdjustForEarlierAnalyses=y is not supported with"):
        run(**earlier)


def test_a_purely_temporal_cluster_is_listed_beside_those_that_it_overlaps(shared, tmp_path):
    path = shared / "reference/satscan/runs/nm_st_prosp/run.prm"
    changes = {"IncludePurelyTemporal": "y", "MonteCarloReps": 99}
    bs.run_satscan(path, results_file=tmp_path / "out.txt", changes=changes, seed=1)
    second = (tmp_path / "out.col.txt").read_text().splitlines()[2].split()
    assert " ".join(second[:10]) == "2 All n/a n/a n/a n/a 1985 1991 32 5.485618"
