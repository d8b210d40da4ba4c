"""Assemble symmetric stiffness matrices, and choose their factorization."""

import os
import sys
import weakref
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lattice2shell.arrays import Floats, Ints
from lattice2shell.solver.linear_algebra.cholesky import Multifrontal
from lattice2shell.solver.linear_algebra.nested_dissection import ordering

Solve = Callable[[Floats], Floats]

FRONTS_FROM = 480_000  # entries; with fewer, as in a narrow band, SuperLU is as quick and its solutions quicker
PARDISO_FROM = 30_000  # unknowns; below this, loading MKL takes longer than it saves


def factorize(matrix: sparse.spmatrix, node_of_dof: Ints, xyz: Floats) -> Solve:
    """Factorize a positive definite matrix, and return a solver for one right-hand side or for columns of them.

    `node_of_dof` gives the row of `xyz` for each unknown. A zero pivot raises numpy's LinAlgError.
    """
    matrix, size = sparse.csr_matrix(matrix), matrix.shape[0]
    pardiso = size >= PARDISO_FROM and find_spec("pypardiso")
    if pardiso and (solve := _pardiso(matrix, ordering(matrix, node_of_dof, xyz))):
        return solve
    if matrix.nnz >= FRONTS_FROM:
        matrix.sum_duplicates()
        if solve := Multifrontal(abs(matrix), node_of_dof, xyz).cholesky(matrix):
            return solve
    return Factors(matrix, ordering(matrix, node_of_dof, xyz))  # it goes on where round-off makes a pivot negative


class Factors:
    """These are LU factors without pivoting, in a given order. The matrix need not be positive definite."""

    def __init__(self, matrix: sparse.spmatrix, order: Ints) -> None:
        self._order = order
        permuted = sparse.csr_matrix(matrix)[order].tocsc()[:, order]
        try:
            self._lu = splu(permuted, permc_spec="NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error

    def __call__(self, rhs: Floats) -> Floats:
        x = np.empty(rhs.shape)
        x[self._order] = self._lu.solve(np.asarray(rhs[self._order], dtype=float))
        return x


def _pardiso(matrix: sparse.spmatrix, order: Ints) -> Solve | None:
    """Return MKL's Cholesky factorization, or None where MKL is absent or meets a pivot that is not positive."""
    # Unless told where MKL is, pypardiso searches the whole environment for it, which takes seconds.
    if library := next(Path(sys.prefix).glob("lib/libmkl_rt.*"), None):
        os.environ.setdefault("PYPARDISO_MKL_RT", str(library))
    try:
        from pypardiso.pardiso_wrapper import PyPardisoError, PyPardisoSolver

        solver = PyPardisoSolver(mtype=2)
    except (ImportError, OSError):
        return None
    solver.set_iparm(1, 1)  # no defaults, and so no refinement of its own
    solver.set_iparm(5, 1)  # our order, which is found sooner than that of METIS
    solver.perm = (order + 1).astype(np.int32)
    upper = sparse.triu(matrix, format="csr")
    try:
        solver.factorize(upper)
    except (PyPardisoError, ValueError):
        solver.free_memory(everything=True)
        return None

    def solve(rhs: Floats) -> Floats:
        return solver.solve(upper, np.asfortranarray(rhs, dtype=float)).reshape(rhs.shape)

    weakref.finalize(solve, solver.free_memory, True)
    return solve


def rows(values: Floats, dofs: Ints, size: int) -> sparse.csr_matrix:
    """Return a matrix of `size` columns, from rows (..., k) of values and the columns (..., k) in which they stand."""
    width = values.shape[-1]
    index = np.int32 if max(size, values.size) < 2**31 else np.int64  # SciPy would convert any other
    columns = np.broadcast_to(dofs, values.shape).astype(index, order="C").ravel()
    starts = np.arange(0, values.size + 1, width, dtype=index)
    matrix = sparse.csr_matrix((values.flatten(), columns, starts), (len(starts) - 1, size))
    matrix.eliminate_zeros()
    return matrix


def assemble(blocks: Floats, dofs: Ints, size: int) -> sparse.csr_matrix:
    """Return the sum of element matrices (e, k, k) on their freedoms (e, k)."""
    gather = rows(np.ones((dofs.size, 1)), dofs.reshape(-1, 1), size)
    return gather.T.tocsr() @ rows(blocks, dofs[:, None], size)


def gram(matrix: sparse.csr_matrix, weights: Floats) -> sparse.csr_matrix:
    """Return Gᵀ diag(weights) G, where G is the matrix."""
    return matrix.T.tocsr() @ (sparse.diags(weights.ravel()) @ matrix)


def freedoms(nodes: Ints, count: int = 6) -> Ints:
    """Return the numbers (e, k · count) of the first `count` freedoms of the nodes (e, k)."""
    numbers = 6 * nodes[:, :, None].astype(np.int32) + np.arange(count, dtype=np.int32)
    return numbers.reshape(len(nodes), nodes.shape[1] * count)
