from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import sparse

import broadstreet as bs
from broadstreet import InputError, Neighbours
from broadstreet.data.inputs import as_areas
from broadstreet.data.neighbour_rules import as_neighbours

LINE = as_areas({"area": list("cabd"), "x": [3, 0, 1, 9], "y": [0] * 4})


def squares():
    """Nine squares, whose shared edges differ by rounding, and one apart."""
    corners = [(0.1 * x + 0.7, 0.1 * y + 0.7) for x in range(3) for y in range(3)] + [(5, 5)]
    shapes = [shapely.box(x, y, x + 0.1, y + 0.1) for x, y in corners]
    return as_areas({"area": list("abcdefghij"), "geometry": shapes})


def test_queen_takes_corners_and_rook_only_edges():
    queen, rook = (as_neighbours(rule, squares()) for rule in ("queen", "rook"))
    assert (list(queen["e"]), list(rook["e"])) == (list("abcdfghi"), list("bdfh"))
    assert (queen.matrix.nnz, rook.matrix.nnz) == (40, 24)
    assert queen.islands == rook.islands == ["j"]


def test_queen_agrees_with_the_reference_on_north_carolina(shared):
    ours = Neighbours.from_polygons(bs.read_areas(shared / "data" / "nc_sids.geojson"))
    theirs = bs.read_neighbours(shared / "data" / "nc_sids_neighbours_queen.csv")
    pd.testing.assert_frame_equal(ours.to_frame(), theirs.to_frame())


def test_invalid_and_missing_polygons_are_named():
    areas, bow_tie = squares(), shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    with pytest.raises(InputError, match=r"invalid polygons: b \(Self-intersection"):
        Neighbours.from_polygons(replace(areas, shapes={**areas.shapes, "b": bow_tie}))
    with pytest.raises(InputError, match="no polygon for b"):
        Neighbours.from_polygons(replace(areas, shapes={**areas.shapes, "b": None}))


@pytest.mark.parametrize(
    ("rule", "of_b"),
    [
        ("knn:1", {"a": 1}),
        ("band:2", {"a": 1, "c": 1}),
        ("inverse:2", {"a": 1, "c": 1 / 4, "d": 1 / 64}),
        ("Inverse:1:offset=1:within=5", {"a": 1 / 2, "c": 1 / 3}),
    ],
)
def test_rules_from_coordinates_keep_the_order_of_the_rows(rule, of_b):
    neighbours = as_neighbours(rule, LINE)
    assert neighbours["b"] == pytest.approx(of_b)
    assert list(neighbours.ids) == list("cabd")


def test_a_band_in_degrees_follows_great_circles():
    # A degree of longitude is 55.6 km at 60° north, and one of latitude 111.2 km.
    areas = as_areas({"area": list("abc"), "lat": [60, 60, 61], "lon": [179.5, -179.5, 179.5]})
    assert as_neighbours("band:56km", areas)["a"] == {"b": 1}


@pytest.mark.parametrize("attribute", ["unique_ids", "id_order"])
def test_a_libpysal_object_is_joined_by_its_ids(attribute):
    graph = SimpleNamespace(sparse=sparse.csr_matrix([[0, 2], [3, 0]]), **{attribute: [7, 5]})
    assert as_neighbours(graph).matrix_for(["5", 7.0]).toarray().tolist() == [[0, 3], [2, 0]]


def test_a_matrix_is_copied_without_its_diagonal():
    given = sparse.csr_array(np.ones((2, 2)))
    assert Neighbours.from_matrix(given)[0] == {"1": 1}
    assert given.sum() == 4


def test_only_a_list_of_pairs_may_leave_out_an_island():
    assert Neighbours.from_pairs("ab", "ba").matrix_for("cba").sum(axis=1).tolist() == [0, 1, 1]
    with pytest.raises(InputError, match="Only in the data: c"):
        Neighbours.from_dict({"a": "b", "b": "a"}).matrix_for("cba")


def test_too_many_pairs_are_refused_before_they_are_listed(monkeypatch):
    areas = as_areas({"x": np.arange(2000), "y": np.zeros(2000)})
    monkeypatch.setenv("BROADSTREET_MEMORY_GB", "0.1")
    with pytest.raises(InputError, match="Listing 3,998,000 pairs"):
        as_neighbours("inverse:1", areas)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: as_neighbours("bishop", LINE), "cannot be 'bishop'"),
        (lambda: as_neighbours("knn:x", LINE), "cannot be 'knn:x'"),
        (lambda: as_neighbours("inverse:2:ofset=1", LINE), "Give a rule"),
        (lambda: as_neighbours("queen", LINE), "has no polygons"),
        (lambda: as_neighbours(np.ones((3, 3)), LINE), "each of 4 areas"),
        (lambda: Neighbours.inverse_distance({"x": [1, 1], "y": [2, 2]}), "Add an offset"),
        (lambda: Neighbours.from_matrix([[0, -1], [1, 0]]), "weights of 0 are missing"),
        (lambda: Neighbours.from_matrix(np.ones((2, 2)), "aa"), "repeat the ids a"),
        (lambda: Neighbours.from_pairs("aa", "bb"), "repeat the pairs a to b"),
        (lambda: Neighbours.from_dict({"a": ["z"]}), "z: named as a neighbour"),
        (lambda: Neighbours.from_pairs([1], [2]).matrix_for(["01", "02"]), "leading zeros"),
    ],
)
def test_bad_input_is_explained(build, message):
    with pytest.raises(InputError, match=message):
        build()
