import pytest

from broadstreet import InputError, read_neighbours


def read(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return read_neighbours(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("3\n01 1\n02\n03 0\n\n02 1\n01\n", "utf-8"),
        ("0 3 counties FIPS\r\n01 1\r\n02\r\n03 0\r\n02 1\r\n01", "utf-8-sig"),
        ("3\n01\t1\n02\n02 1\n01\n03 0\n", "utf-16"),
    ],
)
def test_gal_files_keep_ids_and_islands(tmp_path, text, encoding):
    neighbours = read(tmp_path, "map.GAL", text, encoding)
    assert (neighbours["01"], neighbours.islands) == ({"02": 1}, ["03"])


def test_pairs_keep_their_weights_and_direction(tmp_path):
    neighbours = read(tmp_path, "w.csv", "Focal;Neighbor;Weight\n01;02;0,5\n02;01;2\n02;03;1\n")
    assert (neighbours["01"], neighbours["02"]) == ({"02": 0.5}, {"01": 2, "03": 1})
    assert neighbours.islands == ["03"]


@pytest.mark.parametrize("header", ["from,to\n", ""])
def test_pairs_listed_once_count_both_ways(tmp_path, header):
    neighbours = read(tmp_path, "w.csv", header + "1,2\n2,3\n")
    assert neighbours["2"] == {"1": 1, "3": 1}
    assert "both ways" in neighbours.description


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("w.gal", "", "not a .gal file"),
        ("w.gal", "3\na 1\nb\nb 1\na\n", "announces 3 areas but lists 2"),
        ("w.gal", "2\na 2\nb\nb 1\na\n", "line 2: area a should have 2 neighbours"),
        ("w.gal", "2\na 0\na 0\n", "line 3: the id a is repeated"),
        ("w.gal", "1\na b\n", "line 2: expected an id"),
        ("w.gal", "1\na 1\nz\n", "w.gal: z: named as a neighbour"),
        ("w.csv", "left,right\na,b\n", "needs the columns 'from' and 'to'"),
        ("w.csv", "from,to\na,b\nc,\nb,a\n", "row 3: 'to' is blank"),
        ("w.csv", "from,to,weight\na,b,heavy\n", "row 2: 'weight' is missing"),
    ],
)
def test_faulty_files_are_explained(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, text)


def test_a_missing_file_is_explained(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        read_neighbours(tmp_path / "absent.gal")
