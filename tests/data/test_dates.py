"""Expected values come from the standard library's calendar."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from broadstreet import InputError
from broadstreet.data.clock import day_number, to_date
from broadstreet.data.dates import dates_from_parts, dates_from_weeks, parse_dates

MOMENTS = [dt.datetime(2020, 1, 5, 23, 59), dt.datetime(2020, 2, 29), dt.datetime(2019, 12, 31, 1)]
DAYS = [day_number(moment.date()) for moment in MOMENTS]


def read(cells, order=None):
    return parse_dates(pd.Series(cells, range(2, len(cells) + 2), name="onset"), order, "a.csv")


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%m/%d/%Y",
        "%d/%m/%Y",
        "%d.%m.%Y",
        "%d. %m. %Y",
        "%d-%m-%y",
        "%m/%d/%y",
        "%d%b%Y",
        "%d%b%y",
        "%d-%b-%y",
        "%Y%m%d",
        "%d%m%Y",
        "%B %d, %Y",
        "%A, %d %B %Y",
        "%G-W%V-%u",
        "%Y-%m-%dT%H:%M:%S.%f-07:00",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S UTC",
        "%m/%d/%Y %I:%M %p",
        "%d%b%Y:%H:%M:%S",
        "%Y%m%d%H%M%S",
    ],
)
def test_written_forms(form):
    dates = read([moment.strftime(form) for moment in MOMENTS])
    assert dates.days.tolist() == DAYS
    assert dates.precision == "day"


@pytest.mark.parametrize(
    "cells",
    [
        MOMENTS,
        [moment.date() for moment in MOMENTS],
        pd.DatetimeIndex(MOMENTS).tz_localize(dt.timezone(dt.timedelta(hours=-7))).tolist(),
        [20200105, 20200229, 20191231],
        [43835.99, 43890, 43830.04],  # Excel shows 43831 as 1 January 2020
        ["43835,99", "43890", "2019-12-31"],
        ["5th Jan 2020", "29 février 2020", "31. Dez. 2019"],
        ["5 de enero de 2020", "2020年2月29日", "Dec 31st, 2019"],
    ],
)
def test_types_serials_and_languages(cells):
    assert read(cells).days.tolist() == DAYS


def test_the_whole_column_decides_the_order():
    assert to_date(read(["03/04/2020", "13/04/2020"]).days[0]) == dt.date(2020, 4, 3)
    assert to_date(read(["03/04/2020", "04/13/2020"]).days[0]) == dt.date(2020, 3, 4)


@pytest.mark.parametrize(
    "cells", [["01/01/2020", "03/04/2020"], ["20-01-15", "20-02-27"], ["25/01/20", "32/01/20"]]
)
def test_an_open_order_is_asked_for(cells):
    with pytest.raises(InputError, match=r"a\.csv.*'onset'.*row \d.*--date-order dmy"):
        read(cells)


@pytest.mark.parametrize(
    ("order", "date"), [("dmy", "2005-04-03"), ("mdy", "2005-03-04"), ("ymd", "2003-04-05")]
)
def test_a_stated_order_is_obeyed(order, date):
    assert str(to_date(read(["03/04/05"], order).days[0])) == date


def test_two_orders_in_one_column():
    cells = ["01/02/2020", "13/04/2020", "14/04/2020", "04/15/2020"]
    with pytest.raises(InputError, match="'13/04/2020' in row 3 with '04/15/2020' in row 5"):
        read(cells)
    assert read(cells, "dmy").malformed.tolist() == [False, False, False, True]


def test_conventions_are_reported():
    assert "day first" in read(["03.04.2020"]).warnings[0]
    assert "SAS" in read([21919, 21920]).warnings[0]
    assert "Excel" in read(["2020-03-04", "2020-05-04", "13/04/2020", "25/04/2020"]).warnings[0]


@pytest.mark.parametrize(
    ("cells", "precision"),
    [
        (["2018", "2019"], "year"),
        ([2018.0, 2019.0], "year"),
        (["2018-01", "2019-01"], "month"),
        (["01/2018", "January 2019"], "month"),
        ([201801, 201901], "month"),
        (["Jan-18", "Jan-19"], "month"),
        (list(pd.PeriodIndex(["2018-01", "2019-01"], freq="M")), "month"),
        (["2018-W01", "2019W1"], "week"),
    ],
)
def test_coarse_dates(cells, precision):
    dates = read(cells)
    assert (dates.precision, to_date(dates.days[0])) == (precision, dt.date(2018, 1, 1))


@pytest.mark.parametrize(
    "cell", ["2021-02-29", "2020-03", "0202-01-05", "soon", "12", "5 Jan", "²"]
)
def test_malformed_is_not_blank(cell):
    dates = read(["2020-01-05", cell, None, "NA", "2020-01-06"])
    assert dates.malformed.tolist() == [False, True, False, False, False]
    assert np.isnan(dates.days[1:4]).all()


def test_every_iso_week_and_the_mmwr_new_year():
    years, weeks = np.array([(y, w) for y in range(2000, 2030) for w in range(55)], float).T
    for year, week, day in zip(years, weeks, dates_from_weeks(years, weeks), strict=True):
        try:
            assert day == day_number(dt.date.fromisocalendar(int(year), int(week), 1))
        except ValueError:
            assert np.isnan(day)
    # MMWR week 1 is the first Sunday-to-Saturday week with four days in its year.
    days = dates_from_weeks(np.array([2014.0, 2015, 2015]), np.array([53.0, 1, 53]), mmwr=True)
    assert [str(to_date(day)) for day in days[:2]] == ["2014-12-28", "2015-01-04"]
    assert np.isnan(days[2])


def test_parts():
    days = dates_from_parts(*np.array([[2020, 2, 29], [2021, 2, 29], [20, 1, 1], [2020, 1.5, 1]]).T)
    assert days[0] == DAYS[1]
    assert np.isnan(days[1:]).all()
