"""Every form of input gives the counts that it holds, or a message."""

import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import broadstreet as bs
from broadstreet import InputError, risk
from tests.risk.tables import CROSSED, people

LIP = 0.04925918  # k² of Shepherd's cleft lip table


def read(tmp_path, text, **options):
    (path := tmp_path / "study.csv").write_text(text, encoding="utf-8")
    return bs.read_table(path, **options)


@pytest.mark.parametrize(
    "text",
    [
        "level,cases,controls\nyes,75,139\nno,67,193\n",
        "Smoking;N Cases;N Controls\nyes;75;139\nNone;67;193\nTotal;142;332\n",
        "level,case,control\n+,75,139\n-,67,193\n,142,332\n",
        "level,cases,controls\nyes,70,100\nYES ,5,39\nno,67,193\nformer,0,0\n",
        "smoker,status,n\nyes,case,75\nyes,control,139\nno,case,67\nno,control,193\n",
        "level,sex,cases,controls\nyes,f,70,100\nyes,m,5,39\nyes,all,75,139\nno,f,67,193\n",
    ],
)
def test_tables_as_people_write_them(tmp_path, text):
    result = risk.k2(read(tmp_path, text))
    assert result.statistic == pytest.approx(LIP)
    assert (result.total_cases, result.total_controls, result.people_left_out) == (142, 332, 0)


def test_levels_repeated_under_an_unknown_header_are_not_pooled_in_silence(tmp_path):
    text = "food,level,cases,controls\negg,y,9,3\negg,n,2,8\nham,y,5,6\nham,n,6,5\n"
    assert "--column factor" in risk.k2(read(tmp_path, text)).warnings[0]
    assert not risk.combine(read(tmp_path, text, columns={"factor": "food"})).warnings


def test_columns_can_be_named(tmp_path):
    table = read(
        tmp_path, "a,b,c\nyes,75,139\nno,67,193\n", columns={"cases": "b", "controls": "c"}
    )
    assert risk.k2(table).statistic == pytest.approx(LIP)


def test_named_counts_are_matched_by_name():
    cases, controls = pd.Series({"a": 75, "b": 67}), pd.Series({"b": 193, "a": 139})
    assert risk.k2(cases, controls).statistic == pytest.approx(LIP)


def test_people_with_a_missing_exposure_are_counted_and_the_input_is_unchanged():
    rows = people(CROSSED)
    rows.loc[[0, 1], "drinks"], rows.loc[300, "drinks"] = None, "Unknown"
    before = rows.copy()
    result = risk.k2(rows, factor="drinks")
    assert (result.people_left_out, result.total_cases, result.total_controls) == (3, 118, 209)
    assert "'drinks' is missing for 3 people" in result.warnings[0]
    assert result.inputs[0].left_out[0].rows == (0, 1, 300)
    assert risk.k2(rows, factor="smokes").people_left_out == 0
    pd.testing.assert_frame_equal(rows, before)


def test_a_row_of_counts_with_no_level_counts_its_people(tmp_path):
    result = risk.k2(read(tmp_path, "level,cases,controls\nyes,75,139\nNA,3,4\nno,67,193\n"))
    assert (result.statistic, result.people_left_out) == (pytest.approx(LIP), 7)


def test_an_unclear_case_stops_the_run_unless_skipped(tmp_path):
    text = "case,ate\n1,y\n1,n\n0,y\n0,n\n2,y\n"
    with pytest.raises(InputError, match="row 6"):
        risk.k2(read(tmp_path, text))
    assert risk.k2(read(tmp_path, text, skip_bad_rows=True)).people_left_out == 1


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (([0.4, 0.6], [0.5, 0.5]), "proportions"),
        (({"level": ["a", "b"], "cases": [0.4, 0.6], "controls": [5, 5]},), "proportions"),
        (([10], [20]), "single level"),
        (({"case": [1, 0, 1], "ate": ["y", "y", "y"]},), "single level"),
        (([1, 2], [0, 0]), "no controls"),
        (([1, -2], [3, 4]), "negative"),
        (([1, None], [3, 4]), "missing"),
        (([1, 2, 3], [3, 4]), "one for each level"),
        (([1, 2],), "controls are missing"),
        (("study.csv",), "read_table"),
        (({"a": [1, 2], "b": [3, 4]},), "--column"),
        ((people(CROSSED),), "--factor"),
        (({"factor": ["a", "b"], "cases": [4, 6], "controls": [5, 5]},), "no level column"),
    ],
)
def test_bad_input_gets_a_message(data, words):
    with pytest.raises(InputError, match=words):
        risk.k2(*data)


COUNTS = st.lists(st.integers(0, 4), min_size=3, max_size=3)


@settings(max_examples=40)
@given(COUNTS, COUNTS, COUNTS, COUNTS)
def test_sparse_tables_give_a_sound_result_or_a_message(x, y, other_x, other_y):
    pairs, layers = [(x, y), (other_x, other_y)], ([x, other_x], [y, other_y])
    for call in (
        lambda: risk.k2(x, y),
        lambda: risk.chi_square(x, y),
        lambda: risk.odds_ratio(x, y, method="normal"),
        lambda: risk.relative_risk(x, y, design="cohort"),
        lambda: risk.mantel_haenszel(*layers),
        lambda: risk.attributable_risk(*layers),
        lambda: risk.combine(pairs, sir=1.5, replicates=19, seed=1),
        lambda: risk.compare(*pairs),
    ):
        try:
            result = call()
        except InputError:
            continue
        json.dumps(result.to_dict(), allow_nan=False)
        assert result.pvalue is None or 0 < result.pvalue <= 1
        assert result.interval is None or result.interval[0] <= result.interval[1]
        assert "nan" not in result.finding
