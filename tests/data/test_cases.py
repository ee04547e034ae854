"""Selecting from cases, and the account of their rows."""

import numpy as np
import pandas as pd
import pytest

from broadstreet import InputError
from broadstreet.data.inputs import as_areas, as_cases
from broadstreet.data.ledger import Ledger

LINE_LIST = {
    "id": ["a", "b", None, "d"],
    "date": ["2020-01-31", "2020-02-01", "2020-02-29", "2020-03-01"],
    "disease": ["Flu", "Flu", "Mumps", "Flu"],
    "Age": [30.0, 4.0, np.nan, 30.0],
}


def test_diseases_are_never_pooled_unasked():
    cases = as_cases(LINE_LIST)
    with pytest.raises(InputError, match="2 diseases: Flu, Mumps"):
        cases.of_disease(None)
    with pytest.raises(InputError, match="Did you mean 'Mumps'"):
        cases.of_disease("mump")
    assert cases.of_disease("flu").ids.tolist() == ["a", "b", "d"]
    assert cases.of_disease("all").of_disease(None).ids.tolist() == ["a", "b", "row 2", "d"]


def test_the_study_period_is_inclusive_and_every_row_is_accounted_for():
    cases = as_cases(LINE_LIST).within("2020-02", "2020-02").of_disease("Flu")
    assert cases.ids.tolist() == ["b"]
    assert [cases.clock.label(day) for day in cases.study_period()] == ["2020-02-01", "2020-02-29"]
    account = cases.ledger.to_dict()
    assert (account["rows_read"], account["rows_used"]) == (4, 1)
    assert account["left_out"] == [
        {"reason": "outside the study period", "rows": [0, 3]},
        {"reason": "another disease", "rows": [2]},
    ]


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [("2020-03", "2020-01", "Swap"), ("2021", None, "no row in"), ("1/2/2020", None, "year first")],
)
def test_bad_study_periods(start, end, message):
    with pytest.raises(InputError, match=message):
        as_cases(LINE_LIST).within(start, end)


def test_a_month_cannot_be_cut():
    with pytest.raises(InputError, match="Use 2020-01-01"):
        as_cases({"date": ["2020-01", "2020-02"]}).within("2020-01-15", None)


@pytest.mark.parametrize("others", [["2020-01-05", "2020-02-05", "2020-03-05"], ["2020-01-05"] * 3])
@pytest.mark.parametrize("typo", ["1020-01-06", "2202-01-06"])
def test_one_mistyped_year_does_not_set_the_study_period(others, typo):
    cases = as_cases({"date": [*others, typo]})
    with pytest.raises(InputError, match=f"row 3: the date {typo} is .* years from"):
        cases.study_period()
    assert len(cases.within("2020", "2020")) == 3


def test_other_columns_are_found_by_header():
    cases = as_cases(LINE_LIST)
    with pytest.raises(InputError, match="row 2: 'age' is blank"):
        cases.require_columns("age")
    with pytest.raises(InputError, match="Did you mean 'Age'"):
        cases.column("ages")
    assert cases.of_disease("Flu").strata("age, disease").tolist()[:2] == ["30 / Flu", "4 / Flu"]
    np.testing.assert_array_equal(cases.numbers("AGE"), LINE_LIST["Age"])


def test_canonical_order_ignores_the_order_of_rows():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.integers(0, 3, (40, 3)), columns=["time", "x", "y"])
    shuffled = frame.sample(frac=1, random_state=2)
    one, other = (as_cases(data).canonical().table.to_numpy() for data in (frame, shuffled))
    np.testing.assert_array_equal(one, other)


def test_areas_are_ordered_by_position():
    areas = as_areas(
        {"area": list("aba"), "sex": list("ffm"), "x": [2, 1, 2], "y": [0] * 3, "pop": [1, 2, 4]}
    )
    assert areas.ids.tolist() == ["b", "a"]
    assert areas.totals("population").tolist() == [2, 5]
    assert areas.positions(np.array(["a", "z"], object)).tolist() == [1, -1]


def test_a_quoted_cell_stays_out_of_the_saved_account():
    with pytest.raises(
        InputError, match=r"a\.csv, rows 2, 5: bad \(Ann\)\. Mend\. .*--skip-bad-rows"
    ):
        Ledger("a.csv", 9).reject([5, 2], "bad", "Mend.", example="Ann")
    skipped = Ledger("a.csv", 9, skip_bad_rows=True).reject([5, 2], "bad", "Mend.", example="Ann")
    assert skipped.rows_used == 7
    assert "Ann" not in repr(skipped)
