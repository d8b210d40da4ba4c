"""Apply Chebyshev smoothing of the fourth kind (Lottes, 2023) on a stiffness matrix's blocks by joint."""

import numpy as np
from scipy import sparse

from lattice2shell.arrays import TINY, Floats
from lattice2shell.solver.linear_algebra.sparse import rows
from lattice2shell.solver.mechanism import Stiffness

BAR_BOUND = 2.0  # a member meets two joints, so no eigenvalue of D⁻¹K is greater
POWER_STEPS, POWER_MARGIN = 20, 1.15  # with a slab the bound is estimated, and the estimate comes from below


class Smoother:
    """A smoother removes the part of an error that changes from joint to joint. Single precision is enough for that."""

    def __init__(self, stiffness: Stiffness, degree: int) -> None:
        K, self._degree = stiffness.K, degree
        self._unit = float(stiffness.system.scale.max())  # keeps any units within single precision's range
        entries = np.divide(K.data, self._unit, out=np.empty(K.nnz, np.float32))
        self._K = sparse.csr_matrix((entries, K.indices.copy(), K.indptr), K.shape)
        self._inverse = (_block_inverse(stiffness) * self._unit).astype(np.float32)
        self._inverse /= np.float32(BAR_BOUND if stiffness.system.shells is None else self._greatest_eigenvalue())

    def __call__(self, residual: Floats) -> Floats:
        size = np.maximum(np.abs(residual).max(axis=0), TINY)
        left = (residual / size).astype(np.float32)
        step = self._inverse @ left
        step *= 4 / 3
        total = step.copy()
        for k in range(1, self._degree):
            left -= self._K @ step
            change = self._inverse @ left
            change *= (8 * k + 4) / (2 * k + 3)
            step *= (2 * k - 1) / (2 * k + 3)
            step += change
            total += step
        return total * (size / self._unit)

    def _greatest_eigenvalue(self) -> float:
        x = np.random.default_rng(0).standard_normal(self._K.shape[0]).astype(np.float32)
        growth = 1.0
        for _ in range(POWER_STEPS):
            x = self._inverse @ (self._K @ x)
            growth = float(np.linalg.norm(x))
            x /= growth
        return POWER_MARGIN * growth


def _block_inverse(stiffness: Stiffness) -> sparse.csr_matrix:
    """Return D⁻¹, where D holds the entries of K that couple a joint to itself."""
    K, system = stiffness.K, stiffness.system
    node, dof = system.nodes.astype(np.int32), system.dofs % 6
    width = 6 if system.turns.any() else 3
    blocks = np.tile(np.eye(width), (len(system.xyz), 1, 1))  # a held freedom keeps its 1
    for apart in range(min(width, len(node))):  # a joint's unknowns follow each other
        row = np.flatnonzero(node[: len(node) - apart] == node[apart:])
        joint, i, j = node[row], dof[row], dof[row + apart]
        blocks[joint, i, j] = blocks[joint, j, i] = K.diagonal(apart)[row]
    unknown = np.zeros((len(system.xyz), width), np.int32)
    unknown[node, dof] = np.arange(len(node))
    return rows(np.linalg.inv(blocks)[node, dof], unknown[node], len(node))
