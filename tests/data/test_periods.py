import datetime as dt

import numpy as np
import pytest

from broadstreet import InputError
from broadstreet.data.clock import Clock, day_number
from broadstreet.data.periods import make_periods


def periods(start, end, unit=None, clock=None):
    days = (day_number(dt.date.fromisoformat(text)) for text in (start, end))
    return make_periods(*days, clock or Clock(), unit)


def test_iso_weeks_agree_with_the_standard_library():
    weeks = periods("2014-12-20", "2027-01-10", "week")
    dates = [dt.date(2014, 12, 20) + dt.timedelta(days=n) for n in range(4400)]
    found = np.array(weeks.labels())[weeks.index(np.array([day_number(d) for d in dates], float))]
    assert list(found) == ["{}-W{:02d}".format(*d.isocalendar()[:2]) for d in dates]


def test_mmwr_week_53_of_2020_ends_on_2_january():
    weeks = periods("2020-12-27", "2021-01-05", "mmwr-week")
    assert weeks.labels() == ["2020-W53", "2021-W01"]
    assert weeks.end_of(0) == "2021-01-02"
    assert weeks.completeness == pytest.approx([1, 3 / 7])


def test_a_length_is_counted_back_and_the_remainder_joins_the_first_period():
    assert list(periods("2022-01-01", "2022-01-23", "7d").lengths) == [9, 7, 7]
    assert list(periods("2022-01-01", "2022-01-03", "7d").lengths) == [3]
    years = periods("1973-01-01", "1991-12-31", "3y")
    assert [years.start_of(j)[:4] for j in range(3)] == ["1973", "1977", "1980"]


@pytest.mark.parametrize(
    ("end", "unit"),
    [
        ("2020-03-01", "day"),
        ("2021-06-01", "week"),
        ("2027-12-31", "month"),
        ("2040-01-01", "year"),
    ],
)
def test_the_default_unit_gives_about_100_periods_at_most(end, unit):
    assert periods("2020-01-01", end).unit == unit


@pytest.mark.parametrize(
    ("unit", "clock", "message"),
    [
        ("fortnight", Clock(), "Choose from"),
        ("day", Clock(precision="year"), "only the year"),
        ("week", Clock(dated=False), "plain numbers"),
        ("day", Clock(), "the limit is"),
    ],
)
def test_unusable_units_are_refused(unit, clock, message):
    with pytest.raises(InputError, match=message):
        periods("1820-01-01", "2020-12-31", unit, clock)
