"""Static, modal and linear buckling analyses."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import block_diag, csr_matrix, diags, identity
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from lattice2shell.arrays import Floats, norm
from lattice2shell.errors import InputError, SolverError
from lattice2shell.solver.system import System
from lattice2shell.structure import Analysis, LoadCase, Settings, Solution, Structure


def check(structure: Structure) -> None:
    """Raise MechanismError if anything can move without straining."""
    System(structure)


def solve(structure: Structure, analysis: Analysis, directory: Path, settings: Settings) -> Solution:
    if analysis.kind == "nonlinear":
        raise InputError("The built-in solver is linear. Run a nonlinear analysis with --solver calculix.")
    system = System(structure)
    if analysis.kind == "static":
        return _static(system, structure.cases)
    if analysis.kind == "modal":
        M = sum((part.mass() for part in system.parts[1:]), system.parts[0].mass())
        values, modes = _greatest(system, M, np.zeros(0), analysis.modes)
        if not len(values):
            raise InputError("materials: a modal analysis needs mass. Give a density.")
        return replace(_static(system, ()), frequencies=1 / (2 * np.pi * np.sqrt(values)), modes=modes)
    return _buckling(system, analysis.modes)


def _static(system: System, cases: tuple[LoadCase, ...]) -> Solution:
    beams, count = system.beams, len(system.structure.xyz)
    motion, reactions = np.zeros((2, len(cases), count, 6))
    forces = np.zeros((len(cases), 0 if beams is None else len(beams.bars), 6))
    for k, case in enumerate(cases):
        motion[k], reactions[k] = system.static(case)
        if beams is not None:
            forces[k] = beams.forces(motion[k], case.bar_temperature if len(case.bar_temperature) else np.zeros(1))
    return Solution(motion, reactions, forces)


def _buckling(system: System, count: int) -> Solution:
    case = system.structure.cases[0]
    state = _static(system, (case,))
    stress, inner, euler = csr_matrix(system.K.shape), np.zeros(0), np.zeros(0)
    if system.beams is not None:
        N = state.bar_forces[0, :, 0]
        N = np.where(np.abs(N) > 1e-9 * np.abs(system.load(case)).max(), N, 0.0)
        stress, inner = system.beams.geometric(N)
        euler = system.beams.euler_factors(N, system.structure.plane)[:count]
    if system.quads is not None:
        rise = case.shell_temperature if len(case.shell_temperature) else np.zeros(1)
        stress = stress + block_diag([system.quads.geometric(state.motion[0], rise), csr_matrix((len(inner),) * 2)])
    values, modes = _greatest(system, -stress, inner, count)
    # Past the load at which the strains would reach one, a factor is only round-off.
    size = np.ptp(system.structure.xyz, axis=0).max()
    real = values > 1e-3 * norm(state.motion[0, :, :3]).max() / size
    factors, modes = (
        np.append(1 / values[real], euler),
        np.vstack([modes[real], np.zeros((len(euler), *modes.shape[1:]))]),
    )
    if not len(factors):
        raise InputError(f"loads: case {case.name!r} compresses nothing that could buckle. Check its sign.")
    order, warnings = np.argsort(factors, kind="stable")[:count], []
    if (order >= real.sum()).any():
        overall = f" The lattice as a whole buckles at {factors[0]:.5g}." if real.any() else ""
        warnings.append(
            f"Single members buckle between their pinned ends, from a load factor of {euler[0]:.5g}.{overall}"
        )
    return replace(state, buckling_factors=factors[order], modes=modes[order], warnings=tuple(warnings))


def _greatest(system: System, matrix: csr_matrix, inner: Floats, count: int) -> tuple[Floats, Floats]:
    """The greatest positive μ of matrix·x = μ K x, descending, and their shapes. `inner` extends K's diagonal."""
    T = block_diag([system.T, diags(1 / np.sqrt(inner))], "csr") if len(inner) else system.T
    A, free, nodes = T.T @ matrix @ T, len(system.free), len(system.structure.xyz)
    K = block_diag([system.reduced, identity(len(inner))], "csr") if len(inner) else system.reduced
    scale = abs(A).max()
    if scale == 0:
        return np.zeros(0), np.zeros((0, nodes, 6))
    if A.shape[0] < max(400, 3 * count + 20):
        values, vectors = eigh(A.toarray() / scale, K.toarray())
    else:
        inverse = LinearOperator(K.shape, lambda x: np.append(system.inverse(x[:free]), x[free:]), dtype=float)
        start = np.random.default_rng(0).standard_normal(K.shape[0])
        wanted = count + 2  # so that a repeated value at the end of the list is not missed
        try:
            values, vectors = eigsh(
                A / scale, wanted, K, Minv=inverse, which="LA", v0=start, ncv=2 * wanted + 24, tol=1e-8, maxiter=100
            )
        except ArpackNoConvergence as error:
            raise SolverError("The eigenvalues did not converge. Is anything in compression?") from error
    order = np.argsort(-values)[:count]
    order = order[values[order] > 1e-10 * np.abs(values).max()]
    modes = (T @ vectors[:, order])[: 6 * nodes].T.reshape(len(order), nodes, 6)
    return values[order] * scale, modes / np.maximum(np.abs(modes).max(axis=(1, 2), keepdims=True), 1e-300)
