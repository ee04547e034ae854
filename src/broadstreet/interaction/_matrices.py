"""Square matrices from arrays, labelled tables or lists of pairs, lined up by id."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from broadstreet._errors import InputError, listing
from broadstreet._types import Floats
from broadstreet.data.ledger import Ledger
from broadstreet.data.limits import check_memory, check_pairs
from broadstreet.data.roles import find_roles, header_key
from broadstreet.data.table import Table, as_table
from broadstreet.data.text import cell_text, clean_name, quote, to_ids

# Also a SciPy sparse matrix.
MatrixLike: TypeAlias = Table | pd.DataFrame | ArrayLike
_PAIR_ROLES = {
    "from": "from(id)?|source(id)?|giver|infector|first|id1|person1|case1",
    "to": "to(id)?|target(id)?|receiver|infectee|second|id2|person2|case2|contact(id)?",
}
_BYTES_PER_ENTRY = 32


@dataclass(frozen=True, eq=False)
class Matrix:
    """Floats with a zero diagonal, as an array or a sparse array."""

    name: str
    values: Any
    ids: list[str] | None = None
    ledger: Ledger | None = None
    is_pair_list: bool = False  # then ids that it does not mention have only zeros

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    @property
    def source(self) -> str:
        return self.name if self.ledger is None else self.ledger.source

    def dense(self) -> Floats:
        if not self.is_sparse:
            return np.asarray(self.values)
        _check_size(self.values.shape[0], self.source)
        return np.asarray(self.values.toarray())

    def arranged(self, ids: list[str], where: str) -> "Matrix":
        """Return the matrix with its rows and columns in the order of `ids`, those of `where`."""
        own = self.ids or []
        missing = [] if self.is_pair_list else sorted(set(ids) - set(own))
        if odd := sorted(set(own) - set(ids)) + missing:
            raise InputError(
                f"{self.source} and {where} do not have the same ids: {listing(map(quote, odd))} "
                "cannot be found in both. Spell the ids alike, with any leading zeros."
            )
        if not self.is_sparse:
            order = pd.Index(own).get_indexer(pd.Index(ids))
            return replace(self, values=self.values[np.ix_(order, order)], ids=ids)
        place, entries = pd.Index(ids).get_indexer(pd.Index(own)), self.values.tocoo()
        values = _sparse(entries.data, place[entries.row], place[entries.col], len(ids))
        return replace(self, values=values, ids=ids)


def read_matrices(data: Any, name: str) -> list[Matrix]:
    """Read one matrix, a list or dict of them, or a list of pairs with a column for each."""
    if isinstance(data, Mapping) and all(map(_is_matrix, data.values())) and data:
        return [m for key, part in data.items() for m in read_matrices(part, str(key))]
    is_list = isinstance(data, list | tuple) and data and _is_matrix(data[0])
    if is_list or (isinstance(data, np.ndarray) and data.ndim == 3):
        return [m for n, part in enumerate(data, 1) for m in read_matrices(part, f"{name}{n}")]
    if isinstance(data, pd.DataFrame) and (labels := _frame_labels(data)) is not None:
        values = data.to_numpy()[:, pd.Index(labels[1]).get_indexer(pd.Index(labels[0]))]
        is_plain = isinstance(data.index, pd.RangeIndex) and labels[0] == labels[1]
        return [Matrix(name, _square(values, name), None if is_plain else labels[0])]
    if isinstance(data, Table | pd.DataFrame | Mapping | str):
        return _from_table(as_table(data, name), name)  # type: ignore[arg-type]
    if hasattr(data, "tocoo"):
        return [Matrix(name, _square_sparse(data, name))]
    return [Matrix(name, _square(data, name))]


def aligned(matrices: Sequence[Matrix]) -> list[Matrix]:
    """Put all the matrices in one order, by id where they have ids."""
    labelled = [matrix for matrix in matrices if matrix.ids is not None]
    whole = [matrix for matrix in labelled if not matrix.is_pair_list]
    if labelled and not whole and len(labelled) < len(matrices):
        raise InputError(
            f"{labelled[0].source} lists pairs by id, but the other matrix has no ids to match "
            "them with. Label its rows and columns."
        )
    mentioned = sorted({name for matrix in labelled for name in matrix.ids or ()})
    ids, where = (whole[0].ids or [], whole[0].source) if whole else (mentioned, "")
    if len(labelled) < len(matrices) and any(m.ids != ids for m in whole):
        raise InputError("Some matrices have no ids, and the rest differ in order. Label them all.")
    matrices = [m if m.ids is None else m.arranged(ids, where) for m in matrices]
    if len({matrix.values.shape for matrix in matrices}) > 1:
        sizes = listing(f"{m.source} has {m.values.shape[0]:,} rows" for m in matrices)
        raise InputError(
            f"The matrices differ in size: {sizes}. They must describe the same items."
        )
    return matrices


def _is_matrix(data: Any) -> bool:
    if isinstance(data, Table | pd.DataFrame) or hasattr(data, "tocoo"):
        return True
    if isinstance(data, list | tuple):
        return bool(data) and isinstance(data[0], list | tuple | np.ndarray)
    return isinstance(data, np.ndarray) and data.ndim == 2


def _frame_labels(frame: pd.DataFrame) -> tuple[list[str], list[str]] | None:
    """Return the labels of the rows and the columns, if they are the same set."""
    if frame.shape[0] != frame.shape[1]:
        return None
    rows, columns = ([cell_text(label) or "" for label in axis] for axis in frame.axes)
    return (rows, columns) if sorted(set(rows)) == sorted(columns) else None


def _check_size(size: int, source: str) -> None:
    check_memory(
        _BYTES_PER_ENTRY * size**2.0,
        f"The {size:,} by {size:,} matrix of {source}",
        "For places and times, the mantel test needs no matrix.",
    )


def _not_square(source: str, shape: Sequence[int]) -> InputError:
    return InputError(
        f"{source} must be a square matrix, but it is {' by '.join(map(str, shape)) or 'not one'}. "
        "Give a row and a column for each item, or a list of pairs in columns 'from' and 'to'."
    )


def _square(data: Any, source: str, rows: Sequence[object] | None = None) -> Floats:
    """Check a dense matrix. A blank diagonal is ignored, and a blank triangle mirrors the other."""
    try:
        given = np.asarray(data, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} must be a square matrix of numbers.") from error
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise _not_square(source, given.shape)
    _check_size(len(given), source)
    values = np.array(given, order="C")
    np.fill_diagonal(values, 0.0)
    blank = np.isnan(values)
    if blank.any():
        below = np.tri(len(values), k=-1, dtype=bool)
        if np.array_equal(blank, below) or np.array_equal(blank, below.T):
            values = np.where(blank, values.T, values)
    if len(bad := np.argwhere(~np.isfinite(values))):
        row, column = bad[0]
        raise InputError(
            f"{source}, row {row if rows is None else rows[row]}: entry {column + 1} is blank, "
            "infinite or not a number. Fill it in; a reciprocal of a zero distance needs a "
            "constant added first."
        )
    return values


def _square_sparse(data: Any, source: str) -> Any:
    if data.ndim != 2 or data.shape[0] != data.shape[1]:
        raise _not_square(source, data.shape)
    entries = data.tocoo()
    values = _sparse(entries.data, entries.row, entries.col, data.shape[0])
    if not np.isfinite(values.data).all():
        raise InputError(f"{source} has entries that are infinite or not numbers. Correct them.")
    return values


def _sparse(values: Any, rows: Any, columns: Any, size: int) -> Any:
    from scipy import sparse

    kept = (rows != columns) & (values != 0)
    entries = np.asarray(values[kept], dtype=np.float64), (rows[kept], columns[kept])
    return sparse.csr_array(entries, shape=(size, size))


def _from_table(table: Table, name: str) -> list[Matrix]:
    stated = {role: header for role, header in table.columns.items() if role in _PAIR_ROLES}
    roles = find_roles(replace(table, columns=stated), _PAIR_ROLES)
    if "from" in roles and "to" in roles:
        return _from_pairs(table, roles["from"], roles["to"], name)
    headers, ids, skipped = table.headers, None, 0
    if len(headers) == len(table) + 1 and table.has_header:
        ids = to_ids(table.frame[headers[0]]).to_pylist()
        headers = _headers_of(ids, headers[1:], table.source)
    elif len(table) == len(headers) + 1 and _is_headed_by_numbers(table):
        ids, skipped = to_ids(table.frame.iloc[0]).to_pylist(), 1
    elif len(headers) != len(table):
        raise _not_square(table.source, table.frame.shape)
    elif table.has_header:
        ids = [clean_name(header) for header in headers]
    elif _has_numeric_ids(table):
        ids, headers, skipped = to_ids(table.frame[headers[0]][1:]).to_pylist(), headers[1:], 1
    values = np.column_stack([table.numbers(header).values[skipped:] for header in headers])
    rows = table.frame.index[skipped:].tolist()
    return [Matrix(name, _square(values, table.source, rows), ids, table.ledger())]


def _headers_of(ids: list[str | None], headers: list[str], source: str) -> list[str]:
    """Return each id's column. R respells headers: 101 as X101 or V101, and Bo Li as Bo.Li."""
    names = [name or "" for name in ids]
    for spell, prefix in ((clean_name, ""), (header_key, ""), (header_key, "x"), (header_key, "v")):
        columns = {spell(header): header for header in headers}
        keys = [key if (key := spell(name)) in columns else prefix + key for name in names]
        if len(columns) == len(headers) and set(keys) == columns.keys():
            return [columns[key] for key in keys]
    raise InputError(
        f"{source}: the ids in the first column must be those of the header, each once. These "
        f"differ: {listing(sorted({*map(str, ids)} ^ {*headers}) or ids)}."
    )


def _is_headed_by_numbers(table: Table) -> bool:
    """Is the first row distinct whole numbers, above a matrix whose diagonal is zero or blank?"""
    if table.has_header:
        return False
    values = np.column_stack([table.numbers(header).values for header in table.headers])
    are_ids = len(np.unique(values[0])) == len(values[0]) and not (values[0] % 1).any()
    return are_ids and not np.nan_to_num(np.diagonal(values[1:])).any()


def _has_numeric_ids(table: Table) -> bool:
    """A row of numbers is not taken for a header, but may repeat a first column of ids."""
    cells = table.frame.to_numpy(object)
    across, down = ([cell_text(cell) for cell in line] for line in (cells[0, 1:], cells[1:, 0]))
    corner_is_blank = np.isnan(table.numbers(table.headers[0]).values[0])
    are_ids = across == down and len(set(down)) == len(down) and all(str(c).isdigit() for c in down)
    if not (corner_is_blank and are_ids):
        return False
    if all(np.isnan(table.numbers(h).values[at]) for at, h in enumerate(table.headers)):
        raise InputError(
            f"{table.source}: the first row and column may hold ids or entries. Write 0 along "
            "the diagonal of the matrix."
        )
    return True


def _from_pairs(table: Table, first: str, second: str, name: str) -> list[Matrix]:
    """Each column of numbers is a matrix; with none, a listed pair is 1."""
    check_pairs(len(table), table.source)
    ends = np.array([to_ids(table.frame[header]).to_pylist() for header in (first, second)], object)
    unused = (first, second, *table.row_numbers)
    others = {h: table.numbers(h) for h in table.headers if h not in unused}
    layers = {
        h: n.values for h, n in others.items() if n.malformed.sum() < np.isfinite(n.values).sum()
    }
    ledger, numbers = table.ledger({"from": first, "to": second}), table.frame.index
    bad = np.asarray(pd.isna(ends).any(axis=0))
    for values in layers.values():
        bad |= np.isnan(values)
    ledger = ledger.reject(numbers[bad], "an id or a number is blank or malformed", "Correct it.")
    ids, position = np.unique(ends[:, ~bad].astype(str), return_inverse=True)
    rows, columns = position.reshape(2, -1)
    keys, size = rows * len(ids) + columns, len(ids)
    again = pd.Series(keys).duplicated().to_numpy()
    if layers:
        ledger = ledger.reject(numbers[~bad][again], "the pair is listed twice", "Keep one row.")
    kept = ~again & (rows != columns)
    rows, columns = rows[kept], columns[kept]
    is_triangle = 2 * len(rows) == size * (size - 1) and bool(layers)
    is_triangle = is_triangle and not np.isin(columns * size + rows, keys).any()
    ledger = ledger.note(
        "Each pair is listed once, so its value holds in both directions."
        if is_triangle
        else f"Each row runs one way, from '{first}' to '{second}'; pairs not listed are 0."
    )
    matrices = []
    for header, values in (layers or {name: np.ones(len(table))}).items():
        matrix = _sparse(values[~bad][kept], rows, columns, size)
        both = matrix + matrix.T if is_triangle else matrix
        matrices.append(Matrix(header, both, ids.tolist(), ledger, is_pair_list=True))
    return matrices
