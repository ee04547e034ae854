import codecs
import datetime as dt
import re
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest

from broadstreet import InputError
from broadstreet.workflow.monitor.config import Rule, in_keys, read_config, write_example
from broadstreet.workflow.monitor.config_text import read_toml

TWO_LINES = 'cases = "cases.csv"\nout = "runs"\n'
ACCENTED = TWO_LINES + '[diseases."Légionellose"]\nlag = 3\n'


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "monitor.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return save


def test_two_lines_give_the_documented_defaults(saved, tmp_path):
    config = read_config(saved(TWO_LINES))
    rule = config.rule("anything")
    assert (rule.baseline, rule.max_duration, rule.weekday, rule.recurrence) == (365, 30, True, 100)
    assert (rule.model, rule.sources, rule.simulations) == ("permutation", ["scan"], 999)
    assert config.sources[0] == tmp_path / "cases.csv"
    assert config.history == tmp_path / "runs" / "history.sqlite"


def test_a_disease_overrides_only_what_it_names(saved):
    own = '[diseases."hepatitis  a"]\nmax_duration = "8w"\nrecurrence = "1y"\n'
    config = read_config(saved(f'{TWO_LINES}lag = 2\n{own}exclude = ["2023-06-01..2023-07-15"]'))
    rule = config.rule("Hepatitis A")
    assert (rule.lag, rule.max_duration, rule.recurrence, rule.simulations) == (2, 56, 365, 3649)
    assert rule.exclude == ((dt.date(2023, 6, 1), dt.date(2023, 7, 15)),)
    assert config.rule("Flu") == Rule(lag=2)


def test_the_example_shows_every_setting_and_each_works(tmp_path, saved):
    write_example(example := tmp_path / "example.toml")
    assert read_config(example).default == Rule()
    text = re.sub(r"(?m)^# (?=\w+ = |\[)", "", example.read_text(encoding="utf-8"))
    assert {each.name for each in fields(Rule)} <= read_toml(saved(text)).keys()
    assert read_config(saved(text)).rule("Hepatitis A").totals == "cusum"
    with pytest.raises(InputError, match="left as it is"):
        write_example(example)


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + ACCENTED.encode(),
        ACCENTED.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + ACCENTED.encode("utf-16-be"),
        ACCENTED.encode("utf-16-le"),
        ACCENTED.encode("cp1252"),
        ACCENTED.replace("\n", "\r").encode(),
        re.sub(r'"(.*?)"', r"“\1”", ACCENTED).encode("cp1252"),
        re.sub(r'"(.*?)"', r"„\1“", ACCENTED).encode(),
        re.sub(r'"(.*?)"', r"‘\1’", ACCENTED).encode(),
        ACCENTED.replace(" ", "\u00a0").encode(),
        (ACCENTED + "weekday = True\n\x1a").encode(),
    ],
    ids=range(11),
)
def test_files_as_people_save_them(saved, data):
    config = read_config(saved(data))
    assert config.sources[0].name == "cases.csv"
    assert config.diseases == {"Légionellose": Rule(lag=3)}


def test_an_apostrophe_in_a_name_is_kept(saved):
    text = "cases = ‘a.csv’\nout = ‘b’\n[diseases.‘Legionnaires’ disease’]\nlag = 1"
    assert list(read_config(saved(text)).diseases) == ["Legionnaires’ disease"]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"C:\new\table.csv"', r"C:\new\table.csv"),  # valid TOML, with a line break and a tab
        (r'"C:\Users\ann\cases.csv" # mine', r"C:\Users\ann\cases.csv"),
        (r'"\\server\share\cases.csv"', r"\\server\share\cases.csv"),
        (r'"C:\\data\\caf\u00e9.csv"', r"C:\data\café.csv"),
        (r"'C:\new\table.csv'", r"C:\new\table.csv"),
        (r"“C:\new\table.csv”", r"C:\new\table.csv"),
        ('"D:\\runs\\"', "D:\\runs\\"),
    ],
)
def test_windows_paths(saved, written, meant):
    assert read_toml(saved(f"cases = {written}\n"))["cases"] == meant


def test_a_relative_windows_path_works_everywhere(saved, tmp_path):
    config = read_config(saved('cases = "data\\new.csv"\nout = "runs"'))
    assert config.sources[0] == tmp_path / "data" / "new.csv"


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("max_duraton = 3", "'max_duraton' is unknown. Did you mean 'max_duration'"),
        ("[diseases.Flu]\nrecurence = 3", r'\[diseases."Flu"\].*Did you mean .recurrence'),
        ("[disease.Flu]\nlag = 3", "Did you mean 'diseases'"),
        ("[diseases.Flu]\nareas = 'a.csv'", "move it above"),
        ("[columns]\nlag = 3", "Move it above"),
        ("[defaults]\nlag = 3", "above the first"),
        ("[diseases.Hepatitis A]", "line 3.*name in quotes"),
        ("[diseases.E.coli]\nlag = 1", "name in quotes"),
        ("[diseases.flu]\n[diseases.FLU]", "two sections"),
        ("areas = tracts.csv", "line 3.*text in quotes"),
        ("out = 'again'", "set twice"),
        ("version = 2\nnovelty = 1", "Upgrade broadstreet"),
        ("lag = -1", "'lag' cannot be -1"),
        ("lag = 1.5", "'lag' must be a whole number"),
        ("lag = true", "'lag' cannot be"),
        ("weekday = 'no'", "true or false"),
        ("totals = 'cumsum'", "Did you mean 'cusum'"),
        ("baseline = 40", "at least twice"),
        ("replicates = 19", "no cluster can reach"),
        ("exclude = ['2023-07-01..2023-06-01']", "ends before it starts"),
        ("exclude = [2023-07-01]", "2023-06-01..2023-07-15"),
    ],
)
def test_mistakes_are_refused_with_a_remedy(saved, more, said):
    with pytest.raises(InputError, match=f"monitor.toml.*{said}") as refusal:
        read_config(saved(TWO_LINES + more))
    assert " --" not in str(refusal.value)


@pytest.mark.parametrize(
    ("data", "said"),
    [(b"", "'cases' is missing"), (rb"{\rtf1 x}", "plain text"), (b"#" * 2**20, "most 1 MB")],
    ids=["empty", "rich text", "huge"],
)
def test_what_is_no_configuration(saved, data, said):
    with pytest.raises(InputError, match=said):
        read_config(saved(data))


def test_notepads_hidden_ending_is_pointed_out(tmp_path):
    Path(tmp_path, "m.toml.txt").write_text(TWO_LINES)
    with pytest.raises(InputError, match="Notepad adds"):
        read_config(tmp_path / "m.toml")


@pytest.mark.parametrize("argument", ["date=onset", '"date=Date of Onset"'])
def test_a_column_option_is_reworded_as_valid_toml(argument):
    line = in_keys(f"--column {argument}").removesuffix(" under [columns]")
    assert tomllib.loads(line) == {"date": argument.strip('"').partition("=")[2]}
