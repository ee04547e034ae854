"""Reports of the scans themselves, where the other tests use made-up results."""

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import broadstreet as bs
from broadstreet.formats.examples import read_example
from broadstreet.report.public import public_dict

QUICK = {"replicates": 99, "seed": 1}


def test_north_carolina_in_full_and_in_public(tmp_path):
    counties = read_example("nc_sids")
    result = bs.scan.spatial(None, counties, **QUICK)
    result.save(tmp_path)
    outline = pyogrio.read_dataframe(tmp_path / "clusters.geojson").geometry[0]
    inside = {
        area
        for area, shape in counties.shapes.items()
        if outline.contains(shapely.point_on_surface(shape))
    }
    assert inside == set(result.clusters[0].locations)

    result.save(tmp_path, public=True)
    told = pd.read_csv(tmp_path / "locations.csv", dtype={"location": str}).set_index("location")
    deaths = counties.table.set_index("area")["count"].reindex(told.index)
    assert told.observed[deaths < 5].isna().all()
    assert told.ratio[deaths < 5].isna().all()
    assert told.observed[deaths > 9].tolist() == deaths[deaths > 9].tolist()


@pytest.mark.parametrize("scan", ["temporal", "space_time"])
def test_burkitt_in_public_has_dates_but_no_places(scan, tmp_path):
    result = getattr(bs.scan, scan)(read_example("burkitt"), **QUICK)
    result.save(tmp_path)
    first = pd.read_csv(tmp_path / "cluster_cases.csv").query("cluster_rank == 1")
    assert len(first) == result.clusters[0].observed

    result.save(tmp_path, public=True)
    assert not list(tmp_path.glob("*.geojson"))
    told = pd.read_csv(tmp_path / "clusters.csv")
    assert (told.observed[0], told.start[0]) == (len(first), result.clusters[0].start)
    assert told[["locations", "centre_id", "radius"]].isna().all(axis=None)


def test_counts_by_area_and_year_are_checked_like_a_line_list():
    area, year = np.divmod(np.arange(24), 6)
    count = np.where((area == 0) & (year == 4), 40, 8)
    table = {"area": area, "x": area**2, "y": 0, "year": 2015 + year, "count": count}
    areas = bs.read_areas(pd.DataFrame(table).assign(population=1000))
    result = bs.scan.space_time(None, areas, **QUICK)
    assert public_dict(result)["clusters"][0]["observed"] == 40
    assert public_dict(result, 41)["clusters"][0]["observed"] is None
