"""Laying tables of counts side by side, in the form that the search adds up fastest."""

from collections.abc import Iterable

import numpy as np

from broadstreet._types import Array
from broadstreet.scan._search_kernels import Lanes

# Adding one listed case costs about as much as adding this many cells of a dense row.
_CELLS_PER_EVENT = 10
_MOST_IN_NARROW = 255

_NO_LANES = Lanes(
    np.empty((0, 0), np.uint8),
    np.empty((0, 0), np.int32),
    np.empty(0, np.uint32),
    np.empty(0, np.int64),
    tiny=False,
)


def is_sparse(table: Array) -> bool:
    return bool(table.sum() * _CELLS_PER_EVENT < table.size)


def bytes_per_lane(table: Array) -> float:
    """Return roughly what one replicate like `table` takes while a batch is laid out."""
    if is_sparse(table):
        return 24.0 * float(table.sum() + 1)
    return table.size * (1.0 if table.max() <= _MOST_IN_NARROW // 2 else 5.0)


def lay_out(chunks: Iterable[Array], shape: tuple[int, ...], *, sparse: bool) -> Lanes:
    """Join chunks of lanes by sites by columns. `shape` is that of the whole."""
    return _as_events(chunks, shape) if sparse else _as_rows(chunks, shape)


def _as_rows(chunks: Iterable[Array], shape: tuple[int, ...]) -> Lanes:
    lanes, sites, columns = shape
    rows: Array = np.empty((sites, columns, lanes), dtype=np.uint8)
    first = 0
    for chunk in chunks:
        if rows.dtype == np.uint8 and chunk.max() > _MOST_IN_NARROW:
            rows = rows.astype(np.int32)
        rows[:, :, first : first + len(chunk)] = chunk.astype(rows.dtype).transpose(1, 2, 0)
        first += len(chunk)
    rows = rows.reshape(sites, -1)
    if rows.dtype != np.uint8:
        return _NO_LANES._replace(wide=rows)
    return _NO_LANES._replace(narrow=rows, tiny=bool(rows.max() <= _MOST_IN_NARROW // 8))


def _as_events(chunks: Iterable[Array], shape: tuple[int, ...]) -> Lanes:
    lanes, site_count, columns = shape
    site_parts, event_parts, first = [], [], 0
    for chunk in chunks:
        counts = chunk.ravel()
        cells = np.flatnonzero(counts != 0)
        row, column = np.divmod(np.repeat(cells, counts[cells]).astype(np.uint32), columns)
        lane, site = np.divmod(row, site_count)
        site_parts.append(site.astype(np.min_scalar_type(site_count)))  # Short keys sort fastest.
        event_parts.append(column * lanes + first + lane)
        first += len(chunk)
    sites, events = np.concatenate(site_parts), np.concatenate(event_parts)
    bounds = np.r_[0, np.cumsum(np.bincount(sites, minlength=site_count))].astype(np.int64)
    return _NO_LANES._replace(events=events[np.argsort(sites, kind="stable")], event_bounds=bounds)
