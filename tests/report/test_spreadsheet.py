import csv
import io

import pandas as pd
import pytest

from broadstreet.report.spreadsheet import csv_text


def cells(table):
    return list(csv.reader(io.StringIO(csv_text(table).removeprefix("\ufeff"), newline="")))


# The openers that OWASP lists for CSV injection, and the same after a space.
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=A1", "\r=A1", " =A1"])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_formula_stays_text_in_cells_headers_and_the_index(text, dtype):
    table = pd.DataFrame({text: [text]}, index=pd.Index([text], name="id"), dtype=dtype)
    assert cells(table) == [["id", f"'{text}"], [f"'{text}", f"'{text}"]]
    assert table.iloc[0, 0] == text


def test_numbers_and_ordinary_text_are_unchanged():
    table = pd.DataFrame({"lon": [-78.5, None], "text": ["-78,5", None], "id": ["01001", "a,\nb"]})
    assert cells(table)[1:] == [["-78.5", "-78,5", "01001"], ["", "", "a,\nb"]]


def test_excel_is_told_the_encoding():
    data = csv_text(pd.DataFrame({"town": ["Besançon"]})).encode()
    assert data == b"\xef\xbb\xbftown\r\nBesan\xc3\xa7on\r\n"


def test_a_list_is_one_cell():
    assert cells(pd.DataFrame({"areas": [("=a", "b")]}))[1] == ["'=a; b"]
