import numpy as np
import pandas as pd
import pytest

import broadstreet as bs
from broadstreet.formats.examples import NAMES, example_files


@pytest.mark.parametrize("name", NAMES)
def test_each_example_reads_whole_and_has_its_credit(name):
    ledger, files = bs.read_example(name).ledger, example_files(name)
    assert ledger.rows_used == len(pd.read_csv(files.table))
    assert not ledger.warnings
    notice = files.table.with_name("NOTICE").read_text(encoding="utf-8")
    assert all(path.name in notice for path in (files.table, files.boundaries) if path)


def test_series_have_the_totals_that_ingram_prints():
    # Tables 4.1 and 4.4.
    shigellosis, cherokee = (bs.read_example(n).to_frame() for n in ("shigellosis", "cherokee"))
    assert shigellosis.sum(axis=1).sort_index().tolist() == [353, 34, 14, 114, 20, 101, 10, 51]
    totals = cherokee.sum(axis=1).sort_index().tolist()
    assert totals == [174, 54, 122, 59, 214, 205, 124, 79, 86]


@pytest.mark.parametrize(
    ("name", "areas", "cases"), [("nc_sids", 100, 667), ("ny_leukemia", 281, 592)]
)
def test_areas_have_polygons_and_the_published_totals(name, areas, cases):
    example = bs.read_example(name)
    assert len(example.shapes) == areas
    assert example.totals("count").sum() == pytest.approx(cases, abs=0.001)


def test_snow_deaths_gather_at_one_pump():
    deaths, pumps = bs.read_example("snow_deaths").table, bs.read_example("snow_pumps").table
    centre = [np.average(deaths[axis], weights=deaths["count"]) for axis in ("lat", "lon")]
    nearest = pumps.loc[((pumps[["lat", "lon"]] - centre) ** 2).sum(axis=1).idxmin()]
    # The Broad Street pump stood in today's Broadwick Street.
    assert (nearest["lat"], nearest["lon"]) == pytest.approx((51.5133, -0.1366), abs=5e-4)


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(bs.InputError, match="Did you mean 'burkitt'"):
        bs.read_example("Burkit")
