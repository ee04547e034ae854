import json
from pathlib import Path

import pytest

import broadstreet as bs

QUICK = "--replicates 19"


@pytest.mark.parametrize(
    ("files", "kind"),
    [
        ("cases.csv", "space-time"),
        ("by_area.csv --areas areas.csv", "space-time"),
        ("by_area.csv", "temporal"),
        ("counts.csv", "spatial"),
        ("--areas counts.csv", "spatial"),
    ],
)
def test_the_kind_follows_the_data_and_is_stated(cli, files, kind):
    run = cli(f"scan {files} {QUICK} --json")
    assert run.json["test"] == kind.replace("-", "_")
    assert f"This is a {kind} scan" in run.err


def test_options_reach_the_scan(cli):
    line = "scan by_area.csv --areas areas.csv --kind spatial --zones zones.csv --rates both --json"
    data = bs.read_cases("by_area.csv"), bs.read_areas("areas.csv")
    expected = bs.scan.spatial(*data, zones=bs.read_table("zones.csv"), rates="both", seed=1)
    assert cli(line).json == expected.to_dict()


@pytest.mark.parametrize("neighbours", ["pairs.csv", "knn:3"])
def test_neighbours_come_from_a_file_or_a_rule(cli, neighbours):
    run = cli(f"scan counts.csv --shape flexible --max-areas 4 --neighbours {neighbours} {QUICK}")
    assert run.status == 0, run.err


def test_the_finding_goes_to_stdout_and_remarks_to_stderr(cli):
    Path("odd.csv").write_text(Path("cases.csv").read_text().replace("date", "[red]when"))
    run = cli(f"scan odd.csv --column date=[red]when {QUICK}")
    assert run.out.startswith("space_time: ")
    assert "Note:" not in run.out
    assert "date = '[red]when'" in run.err


@pytest.mark.parametrize("public", ["", "--public --hide-below 10"])
def test_the_saved_json_is_what_is_printed(cli, public):
    run = cli(f"scan cases.csv {QUICK} --json --out results {public}")
    assert run.json == json.loads(Path("results/result.json").read_text())
    assert run.json.get("hide_below") == (10 if public else None)
    assert Path("results/report.html").exists()


def test_public_governs_what_is_printed(cli):
    Path("rare.csv").write_text("level,cases,controls\nyes,3,139\nno,67,193\nNA,1,1\n")
    assert " 3 " in cli("test k2 rare.csv").out
    run = cli("test k2 rare.csv --public")
    assert " 3 " not in run.out
    assert "2 people" not in run.err


HEADER = "date,lat,lon\n"
GOOD = "".join(f"2024-01-0{day},40.{day},-105.{day}\n" for day in range(1, 9))


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (HEADER, "bad.csv", "no rows"),
        ("date,lat\n2024-01-01,40\n2024-01-02,41\n", "bad.csv", "lon"),
        ("name,age\nx,3\ny,4\n", "bad.csv", "--column"),
        (HEADER + GOOD + "2024-01-09,139,-105\n", "bad.csv", "row 10"),
        ("x,y,population,count\n0,0,10,-1\n1,1,10,2\n2,2,10,2\n", "bad.csv", "negative"),
        ("area\n01001\n09999\n", "bad.csv --areas areas.csv", "09999"),
        ("area,x,y,population,count\nA,0,0,0,3\nB,1,1,10,2\nC,2,2,9,1\n", "bad.csv", "population"),
        (HEADER + GOOD + "1024-01-09,40,-105\n", "bad.csv", "row 10"),
        (HEADER + GOOD, "bad.csv --replicates 99999999", "memory"),
        ("", "absent.csv", "no file"),
        ("", "", "Name a file"),
        ("", "cases.csv --kind spatial --prospective", "--prospective does not apply"),
        ("", "counts.csv --max-duration 3d", "no dates"),
        ("", "cases.csv --max-share half", "--max-share must be a number"),
        ("", "cases.csv --rates hihg", "Did you mean 'high'"),
        ("", "cases.csv --column date", "ROLE=HEADER"),
        ("", "cases.csv --hide-below 9", "--public"),
        ("", "cases.csv --executor x", "--executor"),
        ("", "by_area.csv areas.csv --areas areas.csv", "Give one"),
    ],
)
def test_bad_input_gets_a_message_and_keeps_earlier_output(cli, monkeypatch, text, line, words):
    monkeypatch.setenv("BROADSTREET_MEMORY_GB", "0.5")
    Path("bad.csv").write_text(text)
    Path("results").mkdir()
    Path("results/report.html").write_text("earlier")
    run = cli(f"scan {line} --json --out results")
    assert (run.status, run.out) == (2, "")
    assert words in run.err.partition("Error:")[2]
    assert [path.read_text() for path in Path("results").iterdir()] == ["earlier"]


def test_the_demo_investigates_both_examples(cli):
    run = cli("demo --replicates 99")
    assert run.status == 0, run.err
    assert "Burkitt" in run.out
    for name in ("burkitt", "nc_sids"):
        assert str(Path("broadstreet-demo", name, "report.html")) in run.out
        saved = json.loads(Path("broadstreet-demo", name, "result.json").read_text())
        assert saved["diseases"][0]["clusters"]
