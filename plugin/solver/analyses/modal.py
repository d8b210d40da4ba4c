"""Find natural frequencies, and what linear buckling shares with them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigsh

from lattice2shell.arrays import ROUND_OFF, TINY, Floats, norm
from lattice2shell.errors import InputError, SolverError
from lattice2shell.findings import Finding
from lattice2shell.solver.elements.interior_modes import InteriorModes
from lattice2shell.solver.linear_algebra.sparse import Solve
from lattice2shell.solver.mechanism import Stiffness
from lattice2shell.structure import Solution

DENSE = 400  # unknowns up to which all eigenvalues are found at once
NO_EIGENVALUE = 1e-11  # of the greatest: round-off, from unknowns that have no mass or no geometric stiffness


class EnrichedSystem:
    """A system with its members' interior modes as further unknowns. `solve` is the plain system's."""

    def __init__(self, stiffness: Stiffness, solve: Solve) -> None:
        system = self.system = stiffness.system
        self._solve, self.on_nodes = solve, stiffness.K
        self.interior = InteriorModes(system.frame, system.structure) if system.frame else None
        self._inner = self.interior.stiffness if self.interior else np.zeros(0)
        self.K = sparse.block_diag([stiffness.K, sparse.diags(self._inner)], format="csr")
        self.basis = sparse.block_diag([system.basis, sparse.identity(len(self._inner))], format="csr")

    def solve(self, rhs: Floats) -> Floats:
        count = len(self.system.dofs)
        return np.concatenate([self._solve(rhs[:count]), (rhs[count:].T / self._inner).T])

    def reduce(self, matrices: list[sparse.csr_matrix]) -> sparse.csr_matrix:
        """Return the sum of element matrices, on the unknowns."""
        for matrix in matrices:
            matrix.resize(self.basis.shape[0], self.basis.shape[0])
        return self.basis.T.tocsr() @ sum(matrices[1:], matrices[0]) @ self.basis

    def mass(self) -> sparse.csr_matrix:
        """Return the mass on all freedoms, the held ones too."""
        parts = [part.mass() for part in (self.interior, self.system.shells) if part]
        if (masses := self.system.structure.masses) is not None:
            parts.append(sparse.diags(np.outer(masses, [1, 1, 1, 0, 0, 0]).ravel(), format="csr"))
        for part in parts:
            part.resize(self.basis.shape[0], self.basis.shape[0])
        return sum(parts[1:], parts[0])

    def slides(self) -> Floats:
        """Return the motions (all freedoms, 3) of the whole along x, y and z."""
        slides = np.zeros((self.basis.shape[0], 3))
        slides[: len(self.system.exists)] = np.tile(np.eye(6, 3), (len(self.system.xyz), 1))
        return slides

    def shapes(self, vectors: Floats) -> Floats:
        """Scale modes (k, n, 6) to a greatest translation of one. Joints that only turn or rest are not magnified."""
        n, frame = len(self.system.xyz), self.system.frame
        full = (self.basis @ vectors).T
        modes = full[:, : 6 * n].reshape(-1, n, 6)
        moves = modes[:, :, :3].reshape(len(modes), 3 * n)
        size = norm(modes[:, :, :3]).max(axis=1)
        if frame:
            slope = np.maximum(norm(modes[:, :, 3:]).max(axis=1), np.abs(full[:, 6 * n :]).max(axis=1, initial=0.0))
            bow = slope * frame.length.mean() / np.pi
            size = np.where(size > ROUND_OFF * bow, size, bow)
        sign = np.where(moves[np.arange(len(modes)), np.abs(moves).argmax(axis=1)] < 0, -1.0, 1.0)
        return modes * (sign / size)[:, None, None]


Lowest = Callable[[EnrichedSystem, sparse.csr_matrix, int], tuple[Floats, Floats]]
"""Finds so many of the least positive λ of K x = λ A x, ascending, and their vectors."""


def greatest(A: sparse.csr_matrix, K: sparse.csr_matrix, solve: Solve, k: int, tol: float) -> tuple[Floats, Floats]:
    """Return the k greatest μ of A x = μ K x, descending, and their vectors. K is positive definite."""
    size = K.shape[0]
    if not A.count_nonzero():
        return np.zeros(0), np.zeros((size, 0))
    # ARPACK's test of convergence is absolute for small eigenvalues.
    unit = np.abs(A.diagonal() / K.diagonal()).max() or 1.0
    if size <= max(DENSE, 3 * k):
        values, vectors = linalg.eigh(A.toarray() / unit, K.toarray())
    else:
        inverse = LinearOperator(K.shape, solve, dtype=float)
        start = np.random.default_rng(0).standard_normal(size) / np.sqrt(K.diagonal())
        space = min(size, max(3 * k, 20))
        try:
            values, vectors = eigsh(A / unit, k, K, Minv=inverse, which="LA", v0=start, ncv=space, tol=tol, maxiter=300)
        except ArpackNoConvergence as error:
            # Fewer than k may be positive, and the rest then crowd at zero.
            values, vectors = error.eigenvalues, error.eigenvectors
        except ArpackError as error:
            raise SolverError(f"The eigenvalue solver failed: {error}") from error
    order = np.argsort(-values)[:k]
    order = order[values[order] > NO_EIGENVALUE * np.abs(values).max(initial=1.0)]
    return values[order] * unit, vectors[:, order]


def fewer(found: int, asked: int) -> tuple[Finding, ...]:
    words = f"Only {found} of the {asked} modes asked for were found."
    return (Finding("fewer-modes", words),) if found < asked else ()


def _slowest(model: EnrichedSystem, M: sparse.csr_matrix, count: int) -> tuple[Floats, Floats]:
    # Some more than asked for, so that both of a pair of equal frequencies have converged.
    values, vectors = greatest(M, model.K, model.solve, count + 3, 1e-11)
    return 1 / values, vectors


def modal(model: EnrichedSystem, empty: Solution, count: int, lowest: Lowest = _slowest) -> Solution:
    """Add the lowest frequencies and their modes to `empty`, the static solution of no load case."""
    whole = model.mass()
    M = model.reduce([whole])
    if not M.count_nonzero():
        raise InputError("A modal analysis needs mass that can move, and there is none. Give the material a density.")
    values, vectors = lowest(model, M, count)
    if not len(values):
        raise SolverError("The eigenvalue solver found no frequency. Ask for fewer modes.")
    frequencies = np.sqrt(values[:count]) / (2 * np.pi)
    modes = model.shapes(vectors[:, :count])
    fractions = _mass_fractions(model, whole, vectors[:, :count])
    findings = empty.findings + fewer(len(values), count)
    return replace(empty, frequencies=frequencies, modes=modes, mass_fractions=fractions, findings=findings)


def _mass_fractions(model: EnrichedSystem, M: sparse.csr_matrix, vectors: Floats) -> Floats:
    """Return the effective masses (k, 3) over the whole mass, with that on the supports. `M` is on all freedoms."""
    slides = model.slides()
    modes, inertia = model.basis @ vectors, M @ slides
    modal_mass, total_mass = np.einsum("ik,ik->k", modes, M @ modes), np.einsum("ik,ik->k", slides, inertia)
    return (modes.T @ inertia) ** 2 / np.maximum(np.outer(modal_mass, total_mass), TINY)
