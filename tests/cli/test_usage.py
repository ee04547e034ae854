"""The usual mistakes on a command line get a remedy, and the remedy works."""

import shutil

import pytest

QUICK = "--replicates 19 --json"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("cases.csv", "command before the file"),
        ("test cases.csv", "method before the file"),
        ("scan my cases.csv", '"my cases.csv"'),
        ("scan by_area.csv --areas my cases.csv", '"my cases.csv"'),
        ("scan diseases.csv --disease Hepatitis A", "Put quotes"),
        ("test knox cases.csv --time 7d --distance 5 km", "as in 5km"),
        ("test knox cases.csv --time 7d", "--distance is needed. Cases this far apart"),
        ("test tango", "AREAS is needed"),
        ("test tango by_area.csv areas.csv", "put --areas before it"),
        ("test tango a.csv --cases b.csv --areas c.csv", "a.csv is a file too many"),
        ("test moran cases.csv", "add --areas FILE"),
        ("scan areas.csv by_area.csv", "Swap it with areas.csv"),
        ("investigate areas.csv --areas by_area.csv", "Swap it with areas.csv"),
        ("test sir by_area.csv --cases areas.csv", "Swap it with areas.csv"),
        ("scan cases.csv --output x", "Did you mean '--out'"),
        ("scan cases.csv --zzz", "here. 'broadstreet scan --help'"),
        ("scan cases.csv --out report.html", "Leave off .html"),
        ("test mantel-haenszel crossed.csv --adjust b", "Did you mean '--strata'"),
        ("investigate cases.csv --prospective", "'broadstreet scan'"),
        ("monitor monitor.toml --disease flu", "in the configuration"),
        ("satscan daily.prm --replicates=99", "--MonteCarloReps"),
    ],
)
def test_a_mistake_gets_its_remedy(cli, line, words):
    shutil.copy("cases.csv", "my cases.csv")
    run = cli(line)
    assert (run.status, run.out) == (2, "")
    assert words in run.err.partition("Error:")[2]


def test_files_in_their_places_are_not_blamed_for_another_mistake(cli):
    assert cli("scan by_area.csv areas.csv --rates hihg").err.endswith("'high'?\n")
    assert "--max-share" in cli("scan by_area.csv areas.csv --max-share 7").err


@pytest.mark.parametrize("method", ["tango", "moran"])
def test_a_method_for_areas_takes_its_files_as_scan_does(cli, method):
    own = cli(f"test {method} areas.csv --cases by_area.csv {QUICK}").json
    assert cli(f"test {method} by_area.csv --areas areas.csv {QUICK}").json == own
    assert cli(f"test {method} --cases by_area.csv --areas areas.csv {QUICK}").json == own


def test_the_scans_help_has_the_usual_options_first(cli):
    usual, _, rest = cli("scan --help").out.partition("Allowing for other things:")
    assert all(f"  {flag} " in usual for flag in ("--disease", "--prospective", "--max-radius"))
    assert all(f"  {flag} " in rest for flag in ("--penalty", "--overlap", "--out"))
