import numpy as np
import pyproj
import pytest

from broadstreet import InputError
from broadstreet.data.clock import Clock
from broadstreet.data.points import Points


def test_great_circles_match_proj_on_the_same_sphere():
    lon_lat = np.random.default_rng(1).uniform([-180, -90], [180, 90], (50, 2))
    metres = pyproj.Geod(a=6371008.8, f=0).inv(*np.full((50, 2), [179.0, 10]).T, *lon_lat.T)[2]
    assert Points(lon_lat, True).distances_from([179, 10]) == pytest.approx(metres / 1000)


def test_rounding_does_not_push_a_point_out_of_reach():
    points = Points(np.array([[0.1, 0.0], [0.4, 0.0]]))
    assert 0.3 < points.distances_from([0.1, 0])[1] <= points.reach(0.3)


def test_distinct_points():
    places, site = Points(np.array([[2.0, 1], [1, 5], [2, 1]])).distinct()
    assert (places.xy.tolist(), site.tolist()) == ([[1, 5], [2, 1]], [1, 0, 1])


def test_distances_take_units_only_where_the_unit_is_known():
    xy = np.zeros((1, 2))
    assert Points(xy, True).parse_distance("2 miles", "d") == pytest.approx(3.218688)
    assert Points(xy, False, "m").parse_distance("5km", "d") == pytest.approx(5000)
    with pytest.raises(InputError, match="--xy-unit"):
        Points(xy).parse_distance("5km", "d")
    with pytest.raises(InputError, match="--max-radius cannot be"):
        Points(xy).parse_distance(-1, "max_radius")


def test_durations_take_units_only_for_dates():
    assert Clock().parse_duration("4w", "time") == 28
    assert Clock(dated=False).parse_duration(4, "time") == 4
    with pytest.raises(InputError, match="plain numbers"):
        Clock(dated=False).parse_duration("4w", "time")
