import pandas as pd
import pytest

from broadstreet import InputError
from broadstreet.data.roles import find_roles
from broadstreet.data.spellings import CASE_ROLES
from broadstreet.data.table import Table


def roles(*headers, **columns):
    return find_roles(Table(pd.DataFrame(columns=headers), "a.csv", columns=columns), CASE_ROLES)


@pytest.mark.parametrize(
    ("role", "headers"),
    [
        ("lat", ["Lat", "LATITUDE", "Latitude (deg)", "gps_lat", "INTPTLAT10"]),
        ("lon", ["Long", "lng", "LONGITUDE", "decimalLongitude"]),
        ("date", ["onset_date", "Date of Onset", "Date (dd/mm/yyyy)", "Meldedatum", "Onset"]),
        ("area", ["FIPS", "County", "Census Tract", "ZIP code", "GEOID20", "Área"]),
        ("x", ["X (km)", "Easting", "POINT_X"]),
        ("count", ["Cases", "# of cases", "No. cases", "n"]),
        ("id", ["Case ID", "Case #", "patient_id"]),
    ],
)
def test_usual_spellings(role, headers):
    for header in headers:
        assert roles(header).headers == {role: header}


@pytest.mark.parametrize("header", ["Date of birth", "last_update", "cases %", "plate", "longterm"])
def test_lookalikes_have_no_role(header):
    assert roles(header).headers == {}


def test_a_tie_is_put_to_the_user():
    with pytest.raises(
        InputError, match=r"'onset_date' and 'report_date'.*--column date=onset_date"
    ):
        roles("onset_date", "report_date")
    assert roles("onset_date", "report_date", date="Report Date")["date"] == "report_date"


def test_a_better_spelling_wins_and_says_so():
    found = roles("county", "fips")
    assert found["area"] == "fips"
    assert "not 'county'" in found.notes[0]


def test_the_user_can_move_a_column_or_switch_a_role_off():
    assert roles("cases", "x", id="cases", x="none").headers == {"id": "cases"}


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"dat": "onset"}, "not a role.*mean 'date'"), ({"date": "onst"}, "no column.*mean 'onset'")],
)
def test_mistyped_columns(columns, message):
    with pytest.raises(InputError, match=message):
        roles("onset", **columns)
