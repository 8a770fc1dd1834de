"""Linear algebra that takes dense and sparse matrices alike."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse import linalg as sparse_linalg

from fxt_nodes.flows import checks
from fxt_nodes.flows.status import FlowError, Status

Matrix = Any  # a two-dimensional ndarray or a scipy.sparse matrix
EPS = float(np.finfo(float).eps)
# A sparse matrix is made dense, once, to find its spectrum if that takes no more entries than this.
DENSE_ENTRIES = 2000**2
# Below this size a dense solve beats the set-up of a sparse one.
_SMALL = 64


def as_matrix(name: str, value: Any, shape: tuple[int | None, int | None] = (None, None)) -> Matrix:
    """Return a float copy of ``value`` with the given shape, in which None is any length."""
    if sparse.issparse(value):
        if np.iscomplexobj(value):
            raise ValueError(f"{name} must be an array of real numbers")
        result = sparse.csr_matrix(value, dtype=float, copy=True)
        if max(result.shape) <= _SMALL:
            result = result.toarray()
    else:
        result = np.atleast_2d(checks.real_array(name, value))
    if result.ndim != 2 or any(n == 0 or want not in (None, n) for n, want in zip(result.shape, shape, strict=False)):
        wanted = " by ".join("any" if n is None else str(n) for n in shape)
        raise ValueError(f"{name} must be a non-empty matrix, {wanted}, not of shape {result.shape}")
    return result


def finite_matrix(name: str, value: Any, shape: tuple[int | None, int | None] = (None, None)) -> Matrix:
    result = as_matrix(name, value, shape)
    if not is_finite(result):
        raise ValueError(f"{name} must be finite")
    return result


def is_finite(matrix: Matrix) -> bool:
    return bool(np.isfinite(matrix if isinstance(matrix, np.ndarray) else matrix.data).all())


def dense(matrix: Matrix) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def diagonal(entries: np.ndarray) -> Matrix:
    return np.diag(entries) if entries.size <= _SMALL else sparse.diags(entries, format="csr")


def plus_diagonal(matrix: Matrix, entries: np.ndarray) -> Matrix:
    return matrix + (np.diag(entries) if isinstance(matrix, np.ndarray) else sparse.diags(entries))


def scale_columns(matrix: Matrix, factors: np.ndarray) -> Matrix:
    return matrix * factors if isinstance(matrix, np.ndarray) else matrix @ sparse.diags(factors)


def solve(matrix: Matrix, right: np.ndarray) -> np.ndarray:
    """Solve a square system that arises inside a step. If it is singular, the step was too long."""
    try:
        if isinstance(matrix, np.ndarray):
            return np.linalg.solve(matrix, right)
        return sparse_linalg.splu(matrix.tocsc()).solve(right)
    except (np.linalg.LinAlgError, RuntimeError):
        raise FlowError(Status.STALLED) from None


def solve_definite(hessian: Matrix, right: np.ndarray) -> np.ndarray:
    """Solve with a Hessian that must be positive definite, since otherwise Newton's flow may seek a saddle."""
    if not is_finite(hessian):
        raise FlowError(Status.NON_FINITE)
    try:
        if isinstance(hessian, np.ndarray):
            factor = scipy.linalg.cho_factor(hessian, check_finite=False)
            pivots, solution = factor[0].diagonal() ** 2, scipy.linalg.cho_solve(factor, right, check_finite=False)
        else:
            # With every pivot taken from the diagonal, the pivots have the signs of the eigenvalues.
            lu = sparse_linalg.splu(hessian.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            if (lu.perm_r != lu.perm_c).any():
                raise FlowError(Status.SINGULAR_HESSIAN)
            pivots, solution = lu.U.diagonal()[lu.perm_c], lu.solve(right)
    except (np.linalg.LinAlgError, RuntimeError):
        raise FlowError(Status.SINGULAR_HESSIAN) from None
    if (pivots <= 8 * right.size * EPS * np.abs(hessian.diagonal())).any():
        raise FlowError(Status.SINGULAR_HESSIAN)
    return solution


def difference_jacobian(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Estimate a square Jacobian by forward differences."""
    centre = function(x)
    result = np.empty((x.size, x.size))
    # Large components put rounding error into every output, so they lengthen the step of the small ones too.
    floor = max(1.0, 1e-2 * float(np.abs(x).max()))
    for i in range(x.size):
        moved = x.copy()
        moved[i] += EPS**0.5 * max(floor, abs(x[i]))
        result[:, i] = (function(moved) - centre) / (moved[i] - x[i])
    return result


class Spectrum(NamedTuple):
    """The ends of a positive semi-definite matrix's spectrum. None marks what was too costly to find."""

    smallest: float
    smallest_positive: float | None
    largest: float
    rank: int | None


def _fits(matrix: Matrix) -> bool:
    return isinstance(matrix, np.ndarray) or matrix.shape[0] * matrix.shape[1] <= DENSE_ENTRIES


def _from_values(values: np.ndarray, size: int, noise: float) -> Spectrum:
    kept = values[values > noise]
    least = float(kept.min()) if kept.size else 0.0
    return Spectrum(least if kept.size == size else 0.0, least, float(values.max()), kept.size)


def symmetric_spectrum(name: str, matrix: Matrix) -> Spectrum:
    """Return the spectrum of a symmetric matrix, which must be positive semi-definite."""
    n = matrix.shape[0]
    ceiling = float(abs(matrix).sum(axis=1).max())
    noise = 8 * n * EPS * ceiling
    refusal = ValueError(f"{name} must be positive semi-definite, or the cost has no minimum")
    if _fits(matrix):
        values = np.linalg.eigvalsh(dense(matrix))
        if values[0] < -noise:
            raise refusal
        return _from_values(values, n, noise)
    if ceiling == 0:
        return Spectrum(0.0, 0.0, 0.0, 0)
    try:
        solve_definite(plus_diagonal(matrix, np.full(n, 4 * noise)), np.ones(n))
    except FlowError:
        raise refusal from None
    start = np.random.default_rng(0).standard_normal(n)
    # A loose tolerance keeps a clustered spectrum cheap; the result is rounded down by as much, to stay safe.
    accuracy = 1e-3
    least = float(sparse_linalg.eigsh(matrix.tocsc(), 1, sigma=-4 * noise, v0=start, tol=accuracy)[0][0])
    least *= 1 - 2 * accuracy
    return Spectrum(least, least, ceiling, n) if least > noise else Spectrum(0.0, None, ceiling, None)


def gram_spectrum(matrix: Matrix) -> Spectrum:
    """Return the spectrum of AᵀA."""
    rows, columns = matrix.shape
    if _fits(matrix):
        # Singular values tell small from zero far better than the eigenvalues of the product do.
        values = scipy.linalg.svdvals(dense(matrix))
        return _from_values(values**2, columns, (max(rows, columns) * EPS * values[0]) ** 2)
    if rows >= columns:
        return symmetric_spectrum("AᵀA", (matrix.T @ matrix).tocsr())
    return symmetric_spectrum("AAᵀ", (matrix @ matrix.T).tocsr())._replace(smallest=0.0)


def _lengths(matrix: Matrix, axis: int) -> np.ndarray:
    """Return the largest size in each column (axis 0) or row (axis 1), or 1 where all are zero."""
    largest = np.ravel(dense(abs(matrix).max(axis=axis)))
    return np.where(largest > 0, largest, 1.0)


def _equilibrated(matrix: Matrix, *, by_rows: bool = True) -> tuple[Matrix, np.ndarray, np.ndarray]:
    """Return A with its rows and columns divided by their sizes, and those sizes."""
    rows = _lengths(matrix, 1) if by_rows else np.ones(matrix.shape[0])
    scaled = scale_columns(matrix.T, 1 / rows).T
    columns = _lengths(scaled, 0)
    return scale_columns(scaled, 1 / columns), rows, columns


def in_range(matrix: Matrix, right: np.ndarray) -> bool:
    """Whether Ax = b has a solution, in any units. A large sparse system passes unless it is shown to have none."""
    # A row of rounding errors, as in a computed Hessian, must not be blown up into an equation.
    for scaled, rows, _ in ((matrix, 1.0, None), _equilibrated(matrix)):
        wanted = right / rows
        if _fits(scaled):
            solution = np.linalg.lstsq(dense(scaled), wanted, rcond=None)[0]
        else:
            solution, stop = sparse_linalg.lsqr(scaled, wanted, atol=1e-13, btol=1e-13)[:2]
            if stop not in (0, 2, 5):
                return True
        scale = np.linalg.norm(abs(scaled) @ np.abs(solution) + np.abs(wanted))
        if np.linalg.norm(scaled @ solution - wanted) <= 1e-10 * scale:
            return True
    return False


def hides_rank(matrix: Matrix) -> bool:
    """Whether A has singular values that only its units make too small for :func:`gram_spectrum` to find."""
    return _fits(matrix) and np.linalg.matrix_rank(dense(matrix)) < np.linalg.matrix_rank(
        dense(_equilibrated(matrix)[0])
    )


def distance(matrix: Matrix, right: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return how far each component of x may be from the nearest least-squares solution, whatever the units of A."""
    residual, terms = right - matrix @ x, abs(matrix) @ np.abs(x) + np.abs(right)
    if not _fits(matrix):
        scaled, _, columns = _equilibrated(matrix, by_rows=False)
        return np.abs(sparse_linalg.lsqr(scaled, residual, atol=1e-13, btol=1e-13)[0] / columns)
    # Rows may be scaled only if they can all be met; otherwise their sizes weigh the fit.
    for by_rows in (True, False):
        scaled, rows, columns = _equilibrated(dense(matrix), by_rows=by_rows)
        left, values, across = np.linalg.svd(scaled, full_matrices=False)
        kept, gap = values > max(scaled.shape) * EPS * values[0], residual / rows
        left, values, across = left[:, kept], values[kept], across[kept]
        if np.linalg.norm(gap - left @ (gap @ left)) <= 8 * max(scaled.shape) * EPS * np.linalg.norm(terms / rows):
            break
    inverse = (across / columns).T @ (left / values).T / rows
    if 0 < values.size < x.size:
        order = np.argsort(-columns)  # Householder's method needs the large rows first
        basis = np.linalg.qr((across * columns).T[order])[0][np.argsort(order)]
        inverse = basis @ (basis.T @ inverse)
    return np.abs(inverse @ residual) + np.abs(inverse) @ terms * (EPS / 2)


def null_projector(matrix: Matrix) -> np.ndarray:
    """Return the orthogonal projector onto the null space of A, whatever A's rank."""
    rows = scipy.linalg.orth(dense(matrix).T)
    return np.eye(matrix.shape[1]) - rows @ rows.T
