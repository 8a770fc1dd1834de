"""The smallest curvatures of team problems, from sparse matrices."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

from fxt_nodes.graphs.graph import Graph

_DENSE_SIZE = 300


def eigenvalue(matrix: sparse.spmatrix, count: int) -> float:
    """Return the ``count``-th smallest eigenvalue of a positive semi-definite matrix; 0 if rounding hides it."""
    size, scale = matrix.shape[0], float(matrix.diagonal().max())
    if size <= _DENSE_SIZE:
        value = linalg.eigvalsh(matrix.toarray())[count - 1]
    else:
        start = np.random.default_rng(0).standard_normal(size)
        value = eigsh(matrix.tocsc(), count, sigma=-1e-10 * scale, v0=start, tol=1e-9, return_eigenvectors=False).max()
    return float(value) if value > 1e-14 * scale else 0.0


def connectivity(graph: Graph) -> float:
    """Return λ₂ of the Laplacian. A lone agent has nothing to agree on, and gets 1."""
    return eigenvalue(graph.laplacian(), 2) if graph.size > 1 else 1.0


def stacked_curvature(graph: Graph, blocks: Sequence[np.ndarray], *, relative: bool = False) -> float:
    """Return the smallest non-zero eigenvalue of L ⊗ I + blockdiag(BᵢᵀBᵢ), or of that over its diagonal blocks."""
    basis, laplacian = row_space(np.vstack(blocks)), graph.laplacian()
    width, rank = basis.shape
    degrees = laplacian.diagonal()
    # Directions that no block sees are plain consensus; on the others the matrix is definite.
    lowest = []
    if rank < width:
        scale = sparse.diags(degrees**-0.5) if relative else None
        lowest.append(connectivity(graph) if scale is None else eigenvalue(scale @ laplacian @ scale, 2))
    if rank:
        own = [(b @ basis).T @ (b @ basis) for b in blocks]
        hessian = sparse.kron(laplacian, sparse.identity(rank)) + sparse.block_diag(list(map(sparse.csr_matrix, own)))
        if relative:
            spectra = zip(degrees, map(np.linalg.eigh, own), strict=True)
            roots = [axes / np.sqrt(np.maximum(values, 0.0) + degree) for degree, (values, axes) in spectra]
            scale = sparse.block_diag(roots)
            hessian = scale.T @ hessian @ scale
        lowest.append(eigenvalue(sparse.csr_matrix(hessian), 1))
    return min(lowest)


def row_space(matrix: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis of the row space, as columns."""
    return linalg.orth(matrix.T, 1e-12)


def matched_impedance(graph: Graph) -> float:
    """Return the impedance that critically damps the graph's slowest mode, for junctions of unit slope."""
    graph = graph.unweighted()
    degree = max(2 * len(graph.edges) / graph.size, 1.0)
    return 1 / math.sqrt(2 * degree * connectivity(graph))
