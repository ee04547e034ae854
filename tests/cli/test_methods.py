"""Every public method runs from files, and gives what its Python call gives."""

from importlib import import_module
from pathlib import Path

import pytest

import broadstreet as bs
from broadstreet.cli.commands.test import method_packages
from broadstreet.cli.parameters import parameters_of
from tests.cli.calls import CALLS, FUNCTIONS, cases, command, series, simulates


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_command_agrees_with_python(cli, name):
    assert name in CALLS, "every public method needs a case here"
    files, options = CALLS[name]
    options = options | ({"replicates": 99, "seed": 1} if simulates(name) else {})
    data = [read(f"{file}.csv") for read, file in files]
    assert cli(*command(name)).json == FUNCTIONS[name](*data, **options).to_dict()


def test_every_method_is_found_and_listed_under_a_question(cli):
    assert method_packages().keys() == FUNCTIONS.keys()
    listed = cli("test").out
    assert all(f"\n  {name} " in listed for name in FUNCTIONS)
    for package in set(method_packages().values()):
        assert all(f"\n{question}\n" in listed for question in import_module(package)._QUESTIONS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_option_is_explained(cli, name):
    assert [p.name for p in parameters_of(FUNCTIONS[name]) if not p.help] == []
    assert f"broadstreet test {name} " in cli(f"test {name} --help").out


def test_numbers_can_be_typed_in_place_of_a_file(cli):
    assert (
        cli("test dat 2,2,2,2,6 --json").json["pvalue"] == bs.temporal.dat([2, 2, 2, 2, 6]).pvalue
    )
    assert cli("test sir 12 --expected 5 --json").json["statistic"] == 2.4
    assert cli("test odds-ratio 30,10 --controls 10,10 --json").json["statistic"] == 3


def test_a_line_list_is_counted_into_areas_and_periods(cli):
    shown = cli("test sir areas.csv --cases by_area.csv --json").json
    assert sum(row["observed"] for row in shown["table"]) == 40
    weekly = series("diseases.csv", unit="week", disease="flu", end="2024-03-31")
    line = "test emm diseases.csv --unit week --disease flu --end 2024-03-31 --json"
    assert cli(line).json == bs.temporal.emm(weekly, seed=1).to_dict()


def test_one_file_can_hold_both_samples(cli):
    line = "test ridit diseases.csv --disease flu --other-disease mumps --bands 3 --json"
    options = {"disease": "flu", "other_disease": "mumps", "bands": 3, "seed": 1}
    assert cli(line).json == bs.interaction.ridit(cases("diseases.csv"), **options).to_dict()


def test_reading_options_reach_a_table_of_neighbours(cli):
    for name in ("counts", "pairs"):
        Path(f"{name}.txt").write_text(Path(f"{name}.csv").read_text(), encoding="cp037")
    usual = cli("test geary counts.csv pairs.csv --json").json
    other = cli("test geary counts.txt pairs.txt --encoding cp037 --json").json
    assert other["statistic"] == usual["statistic"]


def test_a_scan_of_both_directions_says_which_leads():
    result = bs.scan.spatial(bs.read_example("nc_sids"), rates="both", replicates=99, seed=1)
    assert f"one of {result.clusters[0].direction} rates" in result.finding
