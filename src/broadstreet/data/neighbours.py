"""Which areas are neighbours, and with what weight."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, get_args

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_between, check_choice, counted, listing
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.adjacency import Contiguity, adjacency
from broadstreet.data.areas import Areas
from broadstreet.data.limits import check_memory
from broadstreet.data.nearest import Nearest
from broadstreet.data.points import Distance, Points

if TYPE_CHECKING:
    from broadstreet.data.inputs import AreasLike

_BYTES_PER_PAIR = 100


@dataclass(frozen=True, eq=False, repr=False)
class Neighbours:
    """Weights between areas, labelled by id. Build them with a class method or `read_neighbours`.

    Users may rely on the class methods, `len()`, indexing by id, `islands`, `to_frame()` and the
    attributes listed here. The rest is internal.

    Attributes:
        ids: The areas, as text, in the order of the matrix and of the rows they came from.
        matrix: A SciPy CSR array with an empty diagonal; row i holds area i's neighbours.
        description: The rule or file that they came from.

    Example:
        >>> line = Neighbours.from_dict({"a": ["b"], "b": ["a", "c"], "c": ["b"], "d": []})
        >>> line["b"], line.islands
        ({'a': 1.0, 'c': 1.0}, ['d'])
    """

    ids: Array
    matrix: Any
    description: str
    _lists_islands: bool = True  # a list of pairs cannot mention an area that has no neighbour

    @classmethod
    def from_polygons(cls, areas: "AreasLike", rule: Contiguity = "queen") -> Self:
        """Link areas that share a point (queen) or an edge (rook)."""
        check_choice("weights", rule, get_args(Contiguity))
        areas = _as_areas(areas)
        return cls._in_row_order(areas, adjacency(areas, rule), f"{rule} contiguity")

    @classmethod
    def nearest(cls, areas: "AreasLike", k: int) -> Self:
        """Link each area to its k nearest. When m tie for the last r places, each weighs r/m."""
        areas = _as_areas(areas)
        matrix = Nearest.of(areas.points, k).point_matrix(k)
        return cls._in_row_order(areas, matrix, f"the {k} nearest")

    @classmethod
    def within(cls, areas: "AreasLike", distance: Distance) -> Self:
        """Link areas whose centres are at most this far apart, such as '10km'."""
        areas = _as_areas(areas)
        points = areas.points
        radius = points.parse_distance(distance, "weights")
        first, second, _ = _close_pairs(points, radius)
        matrix = _symmetric(first, second, np.ones(len(first)), len(points))
        return cls._in_row_order(areas, matrix, f"within {points.describe_distance(radius)}")

    @classmethod
    def inverse_distance(
        cls,
        areas: "AreasLike",
        power: float = 1.0,
        *,
        offset: Distance = 0.0,
        within: Distance | None = None,
    ) -> Self:
        """Weigh pairs by 1 / (distance + offset) ** power: all, or those `within` a distance."""
        areas = _as_areas(areas)
        points, power = areas.points, check_between("weights", power, 0, 20)
        added = points.parse_distance(offset, "weights")
        radius = math.inf if within is None else points.parse_distance(within, "weights")
        first, second, distances = _close_pairs(points, radius)
        if (together := distances + added <= points.tolerance).any():
            a, b = areas.ids[first[together][0]], areas.ids[second[together][0]]
            raise InputError(
                f"Areas {a} and {b} share a position, so their inverse distance is infinite. Add "
                f"an offset to every distance, as in --weights inverse:{power:g}:offset=0.1."
            )
        description = f"inverse distance to the power {power:g}"
        description += f", offset by {points.describe_distance(added)}" if added else ""
        description += "" if within is None else f", within {points.describe_distance(radius)}"
        weights = (distances + added) ** -power
        matrix = _symmetric(first, second, weights, len(points))
        return cls._in_row_order(areas, matrix, description)

    @classmethod
    def _in_row_order(cls, areas: Areas, matrix: Any, description: str) -> Self:
        """Follow the user's rows, so that a column of the same table lines up with `ids`."""
        order = pd.unique(areas.row_area)
        return cls(areas.ids[order], matrix[order][:, order], description)

    @classmethod
    def from_matrix(cls, matrix: Any, ids: Iterable[object] | None = None) -> Self:
        """Take a square sparse or dense matrix, without its diagonal. Ids default to 0, 1, ..."""
        from scipy import sparse

        try:
            weights = sparse.csr_array(matrix, dtype=np.float64, copy=True)
        except (TypeError, ValueError):
            raise InputError("The weights are not a square matrix of numbers.") from None
        names = id_texts(range(weights.shape[0]) if ids is None else ids)
        if weights.shape != (len(names), len(names)):
            raise InputError(
                f"The weights have the shape {weights.shape}, but need a row and a column for "
                f"each of {counted(len(names), 'area')}."
            )
        if ids is not None:
            check_unique(names, "The neighbours")
        weights.sum_duplicates()
        rows = np.repeat(np.arange(len(names)), np.diff(weights.indptr))
        weights.data[rows == weights.indices] = 0.0
        if (bad := ~(np.isfinite(weights.data) & (weights.data >= 0))).any():
            raise InputError(
                f"The weights of {listing(names[np.unique(rows[bad])])} are missing, infinite or "
                "negative. Give numbers of zero or more."
            )
        weights.eliminate_zeros()
        return cls(names, weights, "the given weights")

    @classmethod
    def from_pairs(
        cls,
        origins: Iterable[object],
        targets: Iterable[object],
        weights: Iterable[float] | None = None,
        *,
        ids: Iterable[object] | None = None,
    ) -> Self:
        """Take directed pairs of ids. Without `ids`, an area in no pair is taken for an island."""
        from scipy import sparse

        starts, ends = id_texts(origins), id_texts(targets)
        values = np.ones(len(starts)) if weights is None else np.fromiter(weights, np.float64)
        if not len(starts) == len(ends) == len(values):
            raise InputError("The origins, targets and weights must be equally long.")
        mentioned = pd.unique(np.r_[starts, ends])
        names = np.sort(mentioned) if ids is None else id_texts(ids)
        index = check_unique(names, "The neighbours")
        if len(unknown := mentioned[index.get_indexer(pd.Index(mentioned)) < 0]):
            raise InputError(
                f"{listing(unknown)}: named as a neighbour, but not listed as an area. "
                "Give every area an entry of its own."
            )
        rows, columns = (index.get_indexer(pd.Index(side)) for side in (starts, ends))
        if (again := pd.Index(rows * len(names) + columns).duplicated()).any():
            pairs = map("{} to {}".format, starts[again], ends[again])
            raise InputError(f"The neighbours repeat the pairs {listing(pairs)}. List each once.")
        matrix = sparse.csr_array((values, (rows, columns)), (len(names), len(names)))
        return replace(cls.from_matrix(matrix, names), _lists_islands=ids is not None)

    @classmethod
    def from_dict(cls, neighbours: Mapping[Any, Iterable[Any]]) -> Self:
        """Take each area's list of neighbours, or its dictionary of neighbours and weights."""
        links = [
            (origin, target, near[target] if isinstance(near, Mapping) else 1.0)
            for origin, near in neighbours.items()
            for target in near
        ]
        origins, targets, weights = zip(*links, strict=True) if links else ((), (), ())
        return cls.from_pairs(origins, targets, weights, ids=neighbours)

    @classmethod
    def from_libpysal(cls, graph: Any) -> Self:
        """Take a libpysal `Graph` or `W`, with its ids."""
        ids = graph.unique_ids if hasattr(graph, "unique_ids") else graph.id_order
        return replace(cls.from_matrix(graph.sparse, ids), description="the libpysal weights")

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, area: object) -> dict[str, float]:
        """Return one area's neighbours and their weights."""
        row = self.matrix[[pd.Index(self.ids).get_loc(id_texts([area])[0])]]
        return dict(sorted(zip(self.ids[row.indices], row.data.tolist(), strict=True)))

    def __repr__(self) -> str:
        return (
            f"<Neighbours, {self.description}: {counted(len(self), 'area')}, "
            f"{counted(self.matrix.nnz, 'link')}, {counted(len(self.islands), 'island')}>"
        )

    @property
    def islands(self) -> list[str]:
        """The areas that have no neighbour."""
        return sorted(self.ids[np.diff(self.matrix.indptr) == 0])

    def to_frame(self) -> pd.DataFrame:
        """Return the links as a table of from, to and weight, which `read_neighbours` reads."""
        links = self.matrix.tocoo()
        columns = {"from": self.ids[links.row], "to": self.ids[links.col], "weight": links.data}
        return pd.DataFrame(columns).sort_values(["from", "to"], ignore_index=True)

    def matrix_for(
        self, ids: Iterable[object], *, subset: bool = False, ignore: Iterable[str] = ()
    ) -> Any:
        """Return the matrix in the order of `ids`, refusing ids that do not match.

        Other areas are dropped instead with `subset`, or if they are in `ignore`.
        """
        wanted = id_texts(ids)
        position = pd.Index(self.ids).get_indexer(check_unique(wanted, "The data"))
        unused = np.ones(len(self), dtype=bool)
        unused[position[position >= 0]] = False
        absent, extra = wanted[position < 0], self.ids[unused]
        extra = extra[~pd.Index(extra).isin(list(ignore))]
        if (len(absent) and (self._lists_islands or len(extra))) or (len(extra) and not subset):
            raise InputError(_mismatch(absent, extra, self.description))
        padded = self.matrix.copy()  # The added, empty row serves every unlisted island.
        padded.resize((len(self) + 1, len(self) + 1))
        position[position < 0] = len(self)
        return padded[position][:, position]


def id_texts(ids: Iterable[object]) -> Array:
    """Spell ids as text, so that 37009, 37009.0 and '37009' are one id."""
    values = ids.tolist() if hasattr(ids, "tolist") else ids
    texts = [
        str(int(name) if isinstance(name, float) and name.is_integer() else name).strip()
        for name in values
    ]
    return np.array(texts, dtype=object)


def check_unique(ids: Array, owner: str) -> "pd.Index[Any]":
    index = pd.Index(ids, dtype=object)
    if not index.is_unique:
        repeated = index[index.duplicated()].unique()
        raise InputError(f"{owner} repeat the ids {listing(repeated)}. Give each area once.")
    return index


def _mismatch(absent: Array, extra: Array, description: str) -> str:
    parts = [f"The ids of the data and of the neighbours ({description}) do not match."]
    if len(absent):
        parts.append(f"Only in the data: {listing(sorted(absent))}.")
    if len(extra):
        parts.append(f"Only among the neighbours: {listing(sorted(extra))}.")
    if {name.lstrip("0") for name in absent} & {name.lstrip("0") for name in extra}:
        return " ".join([*parts, "Padding them with leading zeros would mend this."])
    return " ".join([*parts, "Use the same areas, with the same ids, in both."])


def _as_areas(areas: "AreasLike") -> Areas:
    if isinstance(areas, Areas):
        return areas
    from broadstreet.data.inputs import as_areas

    return as_areas(areas)


def _close_pairs(points: Points, radius: float) -> tuple[Ints, Ints, Floats]:
    """Return each unordered pair within `radius` and its distance, counting them first."""
    from scipy.spatial import KDTree

    coordinates, reach = points.embedded, points.reach(radius)
    tree = KDTree(coordinates)
    links = int(tree.count_neighbors(tree, reach)) - len(points)
    check_memory(
        _BYTES_PER_PAIR * links,
        f"Listing {links:,} pairs of neighbours",
        "Use a shorter distance, as in --weights band:5km or inverse:2:within=5km.",
    )
    first, second = tree.query_pairs(reach, output_type="ndarray").T
    chords = np.linalg.norm(coordinates[first] - coordinates[second], axis=1)
    return first, second, points.from_chord(chords)


def _symmetric(first: Ints, second: Ints, weights: Floats, size: int) -> Any:
    from scipy import sparse

    ends = np.r_[first, second], np.r_[second, first]
    return sparse.csr_array((np.r_[weights, weights], ends), (size, size))
