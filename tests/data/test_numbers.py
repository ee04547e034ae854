"""Expected values are the numbers as a person reads them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from broadstreet.data.numbers import parse_degrees, parse_numbers


@pytest.mark.parametrize(
    ("cell", "decimal", "number"),
    [
        ("1234.5", ".", 1234.5),
        ("1,234.5", ".", 1234.5),
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234", ",", 1234),
        ("1.234.567,5", ",", 1234567.5),
        ("1\u202f234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("12,34,567", ".", 1234567),
        ("−3,5", ",", -3.5),
        (" +.5 ", ".", 0.5),
        ("1,5E+03", ",", 1500),
        ("0.125", ",", 0.125),
    ],
)
def test_spellings(cell, decimal, number):
    values, malformed = parse_numbers(pd.Series([cell]), decimal)
    assert values.tolist() == [number]
    assert not malformed.any()


@pytest.mark.parametrize("cell", ["<5", "inf", "1e999", "1,2,3", "12 3", "5%", "#DIV/0!", "0x10"])
def test_malformed_cells_are_told_from_blank_ones(cell):
    values, malformed = parse_numbers(pd.Series(["1.5", cell, "", "NA", ".", None, "2.5"]))
    assert malformed.tolist() == [False, True, False, False, False, False, False]
    assert np.isnan(values).tolist() == [False, True, True, True, True, True, False]


def test_one_typing_error_does_not_turn_thousands_into_decimals():
    values, malformed = parse_numbers(pd.Series(["1,234", "12,34", "5,678"]))
    assert values[[0, 2]].tolist() == [1234, 5678]
    assert malformed.tolist() == [False, True, False]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5))
def test_every_float_survives_either_mark(numbers):
    for mark in ".,":
        cells = pd.Series([repr(number).replace(".", mark) for number in numbers])
        assert parse_numbers(cells, mark).values.tolist() == numbers


def test_angles():
    cells = ["104°59'24\"W", "104.99 W", "W104,99", "-104.99°", "104.99 N", "104°61'"]
    values, malformed = parse_degrees(pd.Series(cells), "EW")
    assert values[:4] == pytest.approx([-104.99] * 4)
    assert malformed.tolist() == [False] * 4 + [True] * 2
