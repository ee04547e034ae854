"""The permutation mean and variance of Z = Σ X_ij Y_ij over i ≠ j (Mantel 1967).

Knox, Jacquez, Cuzick-Edwards, Moran, Geary and Grimson's test are all such sums.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from broadstreet._types import Array, Floats


@dataclass(frozen=True)
class MatrixTotals:
    """Mantel's totals of a matrix, after its off-diagonal mean is taken from every entry.

    Centring makes his A and G zero and spares the variance a ruinous cancellation.
    """

    size: int
    total: float  # A, before centring
    squares: float  # B
    cross: float  # C
    row_squares: float  # D
    column_squares: float  # E
    row_by_column: float  # F

    @classmethod
    def from_sums(
        cls,
        row_sums: Array,
        column_sums: Array,
        squares: float,
        cross: float,
        *,
        copies: Array | None = None,
        shift: float = 0.0,
    ) -> Self:
        """Build the totals from sums that can be streamed, all without the diagonal.

        Args:
            row_sums: Σ_j X_ij for each i.
            column_sums: Σ_i X_ij for each j.
            squares: Σ X_ij².
            cross: Σ X_ij X_ji.
            copies: How many items share each row sum, as cases at one address do.
            shift: A constant already taken from every entry, to keep the sums accurate.
        """
        weights = np.ones(len(row_sums)) if copies is None else np.asarray(copies, np.float64)
        size = round(weights.sum())
        total, pairs = float(weights @ row_sums), size * (size - 1.0)
        rows, columns = row_sums - total / size, column_sums - total / size
        correction = total**2 / pairs
        if squares - correction <= 1e-13 * squares:  # a constant matrix, but for rounding
            return cls(size, total + shift * pairs, 0.0, 0.0, 0.0, 0.0, 0.0)
        return cls(
            size,
            total + shift * pairs,
            float(squares - correction),
            float(cross - correction),
            float(weights @ rows**2),
            float(weights @ columns**2),
            float(weights @ (rows * columns)),
        )

    @classmethod
    def from_matrix(cls, matrix: Any) -> Self:
        """Build the totals of a dense or SciPy sparse matrix, ignoring its diagonal."""
        if hasattr(matrix, "tocsr"):
            from scipy import sparse

            x = sparse.csr_array(matrix, dtype=np.float64)
            x, shift = x - sparse.diags_array(x.diagonal()), 0.0
        else:
            x = np.array(matrix, dtype=np.float64)
            np.fill_diagonal(x, 0.0)
            shift = float(x.sum() / (len(x) * (len(x) - 1)))
            x -= shift
            np.fill_diagonal(x, 0.0)
        sums = x.sum(axis=1), x.sum(axis=0), (x * x).sum(), (x * x.T).sum()
        return cls.from_sums(*sums, shift=shift)


@dataclass(frozen=True, eq=False)
class JointTotals:
    """The same centred totals for each pair of several matrices, X and X' in place of X twice."""

    size: int
    total: Floats
    squares: Floats  # Σ X_ij X'_ij
    cross: Floats  # Σ X_ij X'_ji
    row_squares: Floats
    column_squares: Floats
    row_by_column: Floats  # the row totals of X by the column totals of X'

    @classmethod
    def from_sums(cls, row_sums: Array, column_sums: Array, squares: Array, cross: Array) -> Self:
        """Build the totals from a row of sums for each matrix, and their tables of products."""
        size, total = row_sums.shape[1], row_sums.sum(axis=1, dtype=np.float64)
        rows, columns = (sums - total[:, None] / size for sums in (row_sums, column_sums))
        correction = np.outer(total, total) / (size * (size - 1.0))
        margins = rows @ rows.T, columns @ columns.T, rows @ columns.T
        return cls(size, total, squares - correction, cross - correction, *margins)


def label_totals(cases: int, people: int) -> MatrixTotals:
    """Return the totals of the matrix that is 1 for a pair of cases, among cases and controls."""
    rows, pairs = np.array([cases - 1.0, 0.0]), cases * (cases - 1.0)
    copies = np.array([cases, people - cases])
    return MatrixTotals.from_sums(rows, rows, pairs, pairs, copies=copies)


def mantel_moments(x: MatrixTotals, y: MatrixTotals) -> tuple[float, float]:
    """Return the mean and variance of Z over all relabellings of one matrix."""
    pairs = x.size * (x.size - 1.0)
    spread = float(_spread(x, y, operator.mul))
    is_real = spread > 1e-12 * x.squares * y.squares
    return x.total * y.total / pairs, spread / pairs if is_real else 0.0


def mantel_covariances(x: JointTotals, y: JointTotals) -> tuple[Floats, Floats]:
    """Return the means and covariances of the Z of each X with each Y, the Y varying fastest."""
    pairs = x.size * (x.size - 1.0)
    return np.outer(x.total, y.total).ravel() / pairs, _spread(x, y, np.kron) / pairs


def _spread(
    x: MatrixTotals | JointTotals, y: MatrixTotals | JointTotals, times: Callable[[Any, Any], Any]
) -> Any:
    """Return n(n−1) times the variance; Mantel's 2JJ has two unlike halves in a covariance."""
    n = x.size
    b, c, h, i, j, j_reversed, k = map(times, _terms(x), _terms(y))
    spread = b + c
    if n > 2:
        spread += (h + i + j + j_reversed) / (n - 2)
    if n > 3:
        spread += k / ((n - 2.0) * (n - 3.0))
    return spread


def _terms(t: MatrixTotals | JointTotals) -> tuple[Any, ...]:
    """Return Mantel's B, C, H, I, J both ways round, and K."""
    f, f_reversed = t.row_by_column, np.transpose(t.row_by_column)
    return (
        t.squares,
        t.cross,
        t.row_squares - t.squares,
        t.column_squares - t.squares,
        f - t.cross,
        f_reversed - t.cross,
        t.squares + t.cross - t.row_squares - t.column_squares - f - f_reversed,
    )
