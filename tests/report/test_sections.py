import numpy as np
import pandas as pd

import broadstreet as bs
from broadstreet.report import names
from broadstreet.report.grids import grid_of, text_of
from broadstreet.report.sections import section_of


def test_every_method_has_a_title():
    packages = [bs.scan, bs.temporal, bs.spatial, bs.interaction, bs.risk]
    assert set(names._METHODS) == {name for package in packages for name in package.__all__}


def test_the_headline_numbers_are_named_and_the_pvalue_leads():
    section = section_of(bs.spatial.sir(12, 5.0))
    assert section.title == "Standardised incidence ratio"
    assert section.facts[0][0] == "p-value"
    assert {("incidence ratio", "2.4"), ("expected cases", "5")} < set(section.facts)


def test_a_long_table_keeps_its_smallest_pvalues_or_its_latest_periods():
    index = pd.RangeIndex(300, name="row")
    tested = grid_of("", pd.DataFrame({"pvalue": np.linspace(1, 0.01, 300)}, index))
    watched = grid_of(
        "", pd.DataFrame({"alarm": False, "pvalue": np.linspace(0.01, 1, 300)}, index)
    )
    for grid in (tested, watched):
        assert (grid.rows[0][0].text, len(grid.rows)) == ("299", 200)
        assert "200 of the 300 rows" in grid.caption


def test_rounding_error_in_z_shows_as_zero():
    assert text_of(-2.1e-16, "z") == "0"
