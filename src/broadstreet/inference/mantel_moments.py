"""The permutation mean and variance of Z = Σ X_ij Y_ij over i ≠ j (Mantel 1967).

Knox, Jacquez, Cuzick-Edwards, Moran, Geary and Grimson's test are all such sums.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from broadstreet._types import Array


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


def mantel_moments(x: MatrixTotals, y: MatrixTotals) -> tuple[float, float]:
    """Return the mean and variance of Z over all relabellings of one matrix."""
    n = x.size
    pairs = n * (n - 1.0)
    (bx, cx, hx, ix, jx, kx), (by, cy, hy, iy, jy, ky) = _terms(x), _terms(y)
    spread = bx * by + cx * cy
    if n > 2:
        spread += (hx * hy + ix * iy + 2 * jx * jy) / (n - 2)
    if n > 3:
        spread += kx * ky / ((n - 2.0) * (n - 3.0))
    return x.total * y.total / pairs, spread / pairs if spread > 1e-12 * bx * by else 0.0


def _terms(t: MatrixTotals) -> tuple[float, ...]:
    """Return Mantel's B, C, H, I, J and K."""
    return (
        t.squares,
        t.cross,
        t.row_squares - t.squares,
        t.column_squares - t.squares,
        t.row_by_column - t.cross,
        t.squares + t.cross - t.row_squares - t.column_squares - 2 * t.row_by_column,
    )
