"""Natural frequencies and linear buckling."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigsh

from lattice2shell.arrays import NOISE, ROUND_OFF, Floats, norm
from lattice2shell.errors import InputError, NoBucklingError, SolverError
from lattice2shell.findings import Finding
from lattice2shell.solver.interior import Interior
from lattice2shell.solver.mechanism import Stiffness
from lattice2shell.solver.sparse import Factors, Solve, ordering
from lattice2shell.structure import Solution

DENSE = 400  # unknowns up to which all eigenvalues are found at once


class Enriched:
    """A system with its members' interior modes as further unknowns. `solve` is the system's own."""

    def __init__(self, stiffness: Stiffness, solve: Solve) -> None:
        system = self.system = stiffness.system
        self._solve = solve
        self.interior = Interior(system.frame) if system.frame else None
        self._inner = self.interior.stiffness if self.interior else np.zeros(0)
        self.K = sparse.block_diag([stiffness.K, sparse.diags(self._inner)], format="csr")
        self.basis = sparse.block_diag([system.basis, sparse.identity(len(self._inner))], format="csr")
        self.nodes = np.concatenate([system.nodes, np.full(len(self._inner), -1)])

    def solve(self, rhs: Floats) -> Floats:
        count = len(self.system.dofs)
        return np.concatenate([self._solve(rhs[:count]), (rhs[count:].T / self._inner).T])

    def reduce(self, matrices: list[sparse.csr_matrix]) -> sparse.csr_matrix:
        """The sum of element matrices, on the unknowns."""
        for matrix in matrices:
            matrix.resize(self.basis.shape[0], self.basis.shape[0])
        return self.basis.T.tocsr() @ sum(matrices[1:], matrices[0]) @ self.basis

    def shapes(self, vectors: Floats) -> Floats:
        """(k, n, 6) modes with a greatest translation of one. Joints that only turn, or rest, are not magnified."""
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


Lowest = Callable[[Enriched, sparse.csr_matrix, int], tuple[Floats, Floats]]
"""Finds so many of the least positive λ of K x = λ A x, ascending, and their vectors."""


def _greatest(A: sparse.csr_matrix, K: sparse.csr_matrix, solve: Solve, k: int, tol: float) -> tuple[Floats, Floats]:
    """The k greatest μ of A x = μ K x, descending, and their vectors. K is positive definite."""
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
    order = order[values[order] > 1e-11 * np.abs(values).max(initial=1.0)]
    return values[order] * unit, vectors[:, order]


def _fewer(found: int, asked: int) -> tuple[Finding, ...]:
    return (
        (Finding("fewer-modes", f"Only {found} of the {asked} modes asked for were found."),) if found < asked else ()
    )


def _slowest(model: Enriched, M: sparse.csr_matrix, count: int) -> tuple[Floats, Floats]:
    # Some more than asked for, so that both of a pair of equal frequencies have converged.
    values, vectors = _greatest(M, model.K, model.solve, count + 3, 1e-11)
    return 1 / values, vectors


def modal(model: Enriched, empty: Solution, count: int, lowest: Lowest = _slowest) -> Solution:
    """`empty` is the static solution of no load case."""
    system = model.system
    parts = [part.mass() for part in (model.interior, system.shells) if part]
    if (masses := system.structure.masses) is not None:
        parts.append(sparse.diags(np.outer(masses, [1, 1, 1, 0, 0, 0]).ravel(), format="csr"))
    M = model.reduce(parts)
    if not M.count_nonzero():
        raise InputError("A modal analysis needs mass that can move, and there is none. Give the material a density.")
    values, vectors = lowest(model, M, count)
    if not len(values):
        raise SolverError("The eigenvalue solver found no frequency. Ask for fewer modes.")
    return replace(
        empty,
        frequencies=np.sqrt(values[:count]) / (2 * np.pi),
        modes=model.shapes(vectors[:, :count]),
        findings=empty.findings + _fewer(len(values), count),
    )


def softening(model: Enriched, state: Solution) -> tuple[sparse.csr_matrix, Floats] | None:
    """Minus the geometric stiffness under the first case, and the members' axial forces. None if nothing is pressed."""
    system, case = model.system, model.system.structure.cases[0]
    noise = 1e-9 * np.abs(system.load(case).reshape(-1, 6) / [1, 1, 1, *[system.extent] * 3]).max()
    noise = max(noise, 1e-9 * np.abs(system.structure.held_forces(case)).max(initial=0.0))
    axial = state.bar_forces[0, :, 0]
    axial = np.where(np.abs(axial) > max(noise, NOISE * np.abs(axial).max(initial=0.0)), axial, 0.0)
    parts, pressed = [], bool((axial < 0).any())
    if model.interior:
        parts.append(model.interior.geometric(axial))
    if system.shells:
        N = system.shells.membrane_forces(state.motion[0], system.structure.temperatures(case)[1], case.shell_prestress)
        pressed |= np.linalg.eigvalsh(N).min() < -max(1e3 * noise / system.extent, 1e-8 * np.abs(N).max())
        parts.append(system.shells.geometric(N))
    return (-model.reduce(parts), axial) if pressed else None


def softening_or_refusal(model: Enriched, state: Solution) -> tuple[sparse.csr_matrix, Floats]:
    case = model.system.structure.cases[0]
    if (found := softening(model, state)) is None:
        raise NoBucklingError(
            f"Nothing is in compression under load case {case.name!r}, so nothing buckles. Check the sign of its loads."
        )
    return found


def estimate(model: Enriched, G: sparse.csr_matrix) -> float:
    """The lowest buckling factor, roughly and from above; infinite if there is none."""
    values, _ = _greatest(G, model.K, model.solve, 1, 0.02)
    return float(1 / values[0]) if len(values) else np.inf


def _lowest(model: Enriched, G: sparse.csr_matrix, count: int) -> tuple[Floats, Floats]:
    """Buckling factors and vectors. A shift to just below the lowest spreads a cluster and damps negative factors."""
    shift = 0.95 * estimate(model, G)
    if not np.isfinite(shift):
        return np.zeros(0), np.zeros((G.shape[0], 0))
    order = ordering(model.K + abs(G), model.nodes, model.system.xyz)
    for _ in range(40):
        shifted = model.K - shift * G
        factors = Factors(shifted, order)
        if not factors.negatives():  # which proves that no factor lies below the shift
            values, vectors = _greatest(G, shifted, factors, count + 2, 1e-8)
            if len(values):
                return shift + 1 / values, vectors
            break
        shift *= 0.7
    raise SolverError("The eigenvalue solver found no buckling factor. Ask for fewer modes.")


def buckling(model: Enriched, state: Solution, count: int, lowest: Lowest = _lowest) -> Solution:
    """`state` is the static solution of the first load case."""
    system, case = model.system, model.system.structure.cases[0]
    G, axial = softening_or_refusal(model, state)
    factors, vectors = lowest(model, G, count)
    modes, findings = model.shapes(vectors), state.findings
    if system.frame:
        pressed = np.flatnonzero(axial < 0)
        euler = system.frame.euler_loads()[pressed] / -axial[pressed]
        first = np.argsort(euler)[: min(count, np.count_nonzero(np.isfinite(euler)))]
        whole = f"The joints first move at a factor of {factors[0]:.4g}. " if len(factors) else ""
        if len(first) and (len(factors) < count or euler[first[0]] < factors[count - 1]):
            a, b = system.frame.bars.ends[pressed[first[0]]]
            words = (
                f"The buckling factors include the Euler loads of single pinned members, from {euler[first[0]]:.4g} "
                f"for the member between {system.name(a)} and {system.name(b)}. {whole}"
                "In a member's own mode no joint moves."
            )
            findings += (Finding("member-modes", words),)
        factors = np.concatenate([factors, euler[first]])
        modes = np.concatenate([modes, np.zeros((len(first), *modes.shape[1:]))])
    if not len(factors):
        raise NoBucklingError(
            f"No multiple of load case {case.name!r} buckles the structure: what is in compression is held by "
            "supports or by tension. Give pinned members Iy and Iz to include their own buckling."
        )
    order = np.argsort(factors, kind="stable")[:count]
    findings += _fewer(len(order), count)
    return replace(state, buckling_factors=factors[order], modes=modes[order], findings=findings)
