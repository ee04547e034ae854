"""Parameter files beyond the reference runs: reading, refusing, writing and the command."""

import json
import re
from pathlib import Path

import pytest

import broadstreet as bs
from benchmarks import fuzz
from broadstreet.cli import main
from broadstreet.data.clock import Clock
from broadstreet.formats.satscan.text import to_census_day, to_date

# By hand, 12 of 20 cases where 5 are
# expected give 12 ln(12/5) + 8 ln(8/15) = 5.476756.
FILES = {
    "a.cas": "a 5 2020\na 7 2020\nA 2 2020\n01 3 2020\nNA 3 2020\n",
    "a.pop": "a 2020 100\nA 2020 100\n01 2020 100\nNA 2020 100\n",
    "a.geo": "a 0 0\nA 10 0\n01 0 20\nNA 30 30\n",
}
KEYS = {
    "CaseFile": "a.cas",
    "PopulationFile": "a.pop",
    "CoordinatesFile": "a.geo",
    "CoordinatesType": 0,
    "StartDate": "2020/1/1",
    "EndDate": "2020/12/31",
    "ResultsFile": "out.txt",
    "MonteCarloReps": 99,
    "MostLikelyClusterEachCentroidASCII": "y",
    "IncludeRelativeRisksCensusAreasASCII": "y",
}


@pytest.fixture
def study(tmp_path):
    def write(files=None, **keys):
        for name, text in (FILES | (files or {})).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        lines = ["[Input]", "; a comment", *(f"{k}={v}" for k, v in (KEYS | keys).items())]
        (tmp_path / "run.prm").write_bytes("\r\n".join(lines).encode("utf-8-sig"))
        return tmp_path / "run.prm"

    return write


def assert_usual_answer(result, name="a"):
    top = result.clusters[0]
    assert (top.locations, top.observed) == ((name,), 12)
    assert (top.expected, top.llr) == pytest.approx((5, 5.476756))


def test_ids_are_case_sensitive_text_and_rows_add_up(study, tmp_path):
    assert_usual_answer(bs.run_satscan(study(), seed=1))
    rows = [line.split() for line in (tmp_path / "out.rr.txt").read_text().splitlines()]
    assert [row[:2] for row in rows] == [["01", "3"], ["A", "2"], ["NA", "3"], ["a", "12"]]
    assert "  Log likelihood ratio..: 5.476756\n" in (tmp_path / "out.txt").read_text()


def test_quotes_protect_spaces(study):
    files = {name: re.sub("(?m)^a ", '"Santa Fé"\t', text) for name, text in FILES.items()}
    assert_usual_answer(bs.run_satscan(study(files)), "Santa Fé")


def test_a_csv_is_mapped(study):
    lines = [f'2020;"x;y";{name}\n' for name in ["a"] * 12 + ["A"] * 2 + ["01", "NA"] * 3]
    source = {
        "Type": 0,
        "Delimiter": ";",
        "Skip": 1,
        "FirstRowHeader": "y",
        "FieldMap": "3,oneCount,1",
    }
    keys = {f"CaseFile-Source{key}": value for key, value in source.items()}
    path = study({"a.cas": "".join(["title\n", "year;note;id\n", *lines])}, **keys)
    assert_usual_answer(bs.run_satscan(path))


def test_locations_at_one_point_are_one(study, tmp_path):
    files = {"a.geo": FILES["a.geo"] + "b 0 -0\n", "a.cas": FILES["a.cas"].replace("a 7", "b 7")}
    assert_usual_answer(bs.run_satscan(study(files)))
    assert "a et al " in (tmp_path / "out.rr.txt").read_text()


def test_a_third_dimension_counts(study, tmp_path):
    files = {"a.geo": "a 0 0 0\nA 0 0 1\n01 0 0 9\nNA 0 0 20\n"}
    result = bs.run_satscan(study(files))
    assert_usual_answer(result)
    assert result.clusters[0].centre == {"x": 0, "y": 0, "z1": 0}
    assert result.save(tmp_path / "report").exists()


def test_data_checks_can_leave_lines_out(study):
    files = {"a.cas": FILES["a.cas"] + "a 9 2019\nb 4 2020\n"}
    path = study(files, StudyPeriodCheckType=1, GeographicalCoordinatesCheckType=1)
    result = bs.run_satscan(path)
    assert_usual_answer(result)
    assert sorted(group.rows for group in result.inputs[0].left_out) == [(6,), (7,)]
    assert sum("Left out 1 line" in warning for warning in result.warnings) == 2


def test_relative_and_windows_paths(study, tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    path = study({"data/b.cas": FILES["a.cas"]}, CaseFile="data\\b.cas", ResultsFile="data\\r")
    monkeypatch.chdir(tmp_path / "data")
    assert_usual_answer(bs.run_satscan(path))
    assert (tmp_path / "data/r.col.txt").exists()
    Path("data").mkdir()
    Path("data/b.cas").write_text("A 4 2020\n")  # The working directory comes first.
    assert bs.run_satscan(path).total_cases == 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ModelType": 5}, "ModelType=5 is not supported"),
        ({"AnalysisType": 5}, "AnalysisType=5 is not supported"),
        ({"UseNeighborsFile": "y"}, "UseNeighborsFile asks for"),
        ({"SpatialAdjustmentType": 2}, "SpatialAdjustmentType asks for"),
        ({"CaseFile2": "b.cas"}, "CaseFile2 asks for a further data set"),
        ({"MonteCarloRepz": 9}, "Did you mean 'MonteCarloReps'"),
        ({"montecarloreps": 9}, "MonteCarloReps is set twice"),
        ({"AdjustForWeeklyTrends": "y"}, "AdjustForWeeklyTrends=y is not supported"),
        ({"SpatialWindowShapeType": 1}, "EllipseShapes must list"),
        ({"ReportGiniClusters": "y", "ReportHierarchicalClusters": "n"}, "ReportGiniClusters=y"),
        ({"PValueReportType": 3, "ScanAreas": 2}, "PValueReportType gumbel holds only for Scan"),
        ({"CaseFile-SourceType": 1}, "CaseFile-SourceType=1 is not supported"),
        ({"StartDate": "2020/2/1"}, "must be the first day of a year"),
        ({"SaveSimLLRsASCII": "maybe"}, "must be y or n"),
        ({"CaseFile": "b.cas"}, "CaseFile: There is no file"),
        ({"ResultsFile": "a.cas"}, "is an input of this analysis"),
        ({"ResultsFile": "absent/out.txt"}, "There is no folder"),
        ({"PrecisionCaseTimes": 0}, "a.cas has covariates"),
        ({"PrecisionCaseTimes": 3}, "a.cas, lines 1, 2, 3, 4, 5: the date cannot be read"),
    ],
)
def test_settings_are_refused_by_name_and_nothing_is_written(study, tmp_path, keys, message):
    path = study(**keys)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(bs.InputError, match=message):
        bs.run_satscan(path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "line", "message"),
    [
        ("a.cas", "b 1 2020", "line 6: the id is not in a.geo"),
        ("a.cas", "a 1 2021", "line 6: the date is outside the study period"),
        ("a.cas", "a 1.5 2020", "line 6: the count is not whole"),
        ("a.cas", "a nan 2020", "line 6: the count cannot be used"),
        ("a.cas", "a 1", "line 6: a field is missing"),
        ("a.pop", "a 2020 1,000", "line 5: the population cannot be used"),
        ("a.geo", "a 1 1", "line 5: this id is elsewhere"),
        ("a.geo", "b 1 1 1", "line 5: other lines have 3 fields"),
    ],
)
def test_bad_lines_are_named(study, name, line, message):
    with pytest.raises(bs.InputError, match=f"{name}, {message}"):
        bs.run_satscan(study({name: FILES[name] + line}))


def test_outputs_that_we_lack_and_mail_get_warnings(study, tmp_path):
    result = bs.run_satscan(
        study(OutputShapefiles="y", EmailAlwaysSummary="y", ReportGiniClusters="y")
    )
    assert_usual_answer(result)
    for key in ("OutputShapefiles", "EmailAlwaysSummary", "ReportGiniClusters"):
        assert any(key in warning for warning in result.warnings)
        assert f"Warning: {key}" in (tmp_path / "out.txt").read_text()


def test_a_failed_write_leaves_the_earlier_results(study, tmp_path, monkeypatch):
    path = study({"out.txt": "old", "out.col.txt": "old", "out.rr.txt": "old"})
    before, move = {file: file.read_bytes() for file in tmp_path.iterdir()}, Path.replace

    def held_open(source, target):
        if source.parent.name == "new" and source.name == "out.rr.txt":
            raise PermissionError(13, "Permission denied", str(target))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", held_open)
    with pytest.raises(bs.InputError, match="Cannot write"):
        bs.run_satscan(path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_the_command_takes_satscans_overrides(study, tmp_path, capsys):
    extras = ["--ResultsFile", str(tmp_path / "b.txt"), "--json", "--out", str(tmp_path / "report")]
    changes = ["--MonteCarloReps=199", "--PValueReportType", "1"]
    assert main(["satscan", *changes, str(study()), *extras]) == 0
    out, remarks = capsys.readouterr()
    assert f"Results file: {tmp_path / 'b.txt'}" in remarks
    printed = json.loads(out)
    assert (printed["replicates"], printed["clusters"][0]["locations"]) == (199, ["a"])
    table = (tmp_path / "b.col.txt").read_text().split()
    assert float(table[10]) == pytest.approx(printed["pvalue"])
    assert (tmp_path / "report/report.html").exists()
    assert main(["satscan", str(study()), "--Nonsense", "1"]) == 2
    assert "'Nonsense' is not known" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("1989", "1989-01-01"),
        ("3/1989", "1989-03-01"),
        ("3*4*1989", "1989-03-04"),
        ("89.3.4", "1989-03-04"),
        ("01-2", "2001-02-01"),
    ],
)
def test_dates(text, iso):
    assert to_date(text, (1985, 2002))[0] == Clock().parse_moment(iso, "start")


def test_census_dates():
    days = [to_census_day(text, (1970, 1972)) for text in ("70", "1972", "1970/2", "1970/1/3")]
    assert days == [181, 365 + 365 + 182, 45, 2]


@pytest.mark.parametrize("target", [name for name in fuzz.TARGETS if name != "satscan_runs"])
def test_damaged_files_give_a_result_or_a_refusal(target, tmp_path):
    seen = {outcome for _, outcome, _ in fuzz.outcomes(target, range(40), tmp_path)}
    assert {"result"} <= seen <= {"result", "refusal"}


@pytest.mark.parametrize("name", ["~$cases.xlsx", "a\0b"])
@pytest.mark.parametrize("read", [bs.read_cases, bs.run_satscan])
def test_odd_file_names_are_refused(read, name):
    with pytest.raises(bs.InputError, match=r"There is no file|cannot be the name"):
        read(name)


def test_a_gap_in_a_field_map_does_not_shift_the_columns(study):
    with pytest.raises(bs.InputError, match="must list column numbers"):
        bs.run_satscan(study(**{"CaseFile-SourceType": 0, "CaseFile-SourceFieldMap": "1,,2,3"}))


def test_a_pvalue_from_the_gumbel_tail_says_so(study):
    result = bs.run_satscan(study({"a.cas": "a 60 2020\nA 10 2020\n01 10 2020\n"}), seed=1)
    assert (result.pvalue < 1 / 100, result.method) == (True, "gumbel")
