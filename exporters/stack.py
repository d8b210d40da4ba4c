"""A general section as a stack of anisotropic layers, for a solver that takes no ABD matrix.

Three layers do for most sections. Where they cannot all be positive definite, the section is written as a
matrix-valued Gauss rule: six bands of rank one, whose heights are the eigenvalues of a block Jacobi matrix, on a
weak background. That exists for every positive definite section with a symmetric B.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.errors import SolverError
from lattice2shell.structure import Section


@dataclass(frozen=True)
class Stack:
    faces: Floats  # (k + 1,) heights, from the bottom up
    Q: Floats  # (k, 3, 3) plane-stress moduli
    alpha: Floats  # (k, 3)
    G: Floats  # (2, 2) transverse moduli of every layer, without a shear factor
    density: float
    lost: float  # the unsymmetric part of B, against √(A·D)

    @property
    def height(self) -> float:
        return float(self.faces[-1] - self.faces[0])

    def integrated(self) -> Section:
        moments = _moments(self.faces)
        A, B, D = np.tensordot(moments, self.Q, 1)
        NT, MT = moments[:2] @ (self.Q @ self.alpha[..., None])[..., 0]
        return Section(A, B, D, self.G * self.height, NT, MT, self.density * self.height)


def fit_stacks(sections: Sequence[Section]) -> tuple[Stack, ...]:
    """One stack each, all of one height: CalculiX joins shells of different thickness by rigid knots."""
    whitened = [_whiten(section) for section in sections]
    reach = max(np.abs(np.linalg.eigvalsh(_jacobi(B, D))).max() for _, B, D in whitened)
    return tuple(_fit(section, *white, 2.6 * reach) for section, white in zip(sections, whitened, strict=True))


def _moments(faces: Floats) -> Floats:
    """(3, k) integrals of 1, z and z² over each layer, in a form that thin layers do not spoil."""
    t, z = np.diff(faces), (faces[1:] + faces[:-1]) / 2
    return np.array([t, t * z, t * (z**2 + t**2 / 12)])


def _whiten(section: Section) -> tuple[Floats, Floats, Floats]:
    """L with A = L Lᵀ, and the symmetric B and D of the section in the strains for which A is the identity."""
    L = np.linalg.cholesky(section.A)
    inverse = np.linalg.inv(L)
    B, D = inverse @ section.B @ inverse.T, inverse @ section.D @ inverse.T
    return L, (B + B.T) / 2, D


def _jacobi(B: Floats, D: Floats) -> Floats:
    values, vectors = np.linalg.eigh(D - B @ B)
    root = (vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T
    return np.block([[B, root], [root, -B]])


def _fit(section: Section, L: Floats, B: Floats, D: Floats, H: float) -> Stack:
    for core in (0.5, 0.25, 0.75):
        faces = np.array([-1, -core, core, 1]) * H / 2
        Q = np.tensordot(np.linalg.inv(_moments(faces)), np.array([np.eye(3), B, D]), 1)
        if np.linalg.eigvalsh(Q).min() > 1e-4 / H:
            break
    else:
        faces, Q = _bands(B, D, H)
    Q = L @ Q @ L.T
    A, B, D = np.tensordot(_moments(faces), Q, 1)
    # A free strain that is linear through the stack gives both thermal resultants.
    middle = (faces[1:] + faces[:-1]) / 2
    stepped = np.tensordot(_moments(faces)[1] * middle, Q, 1)
    free = np.linalg.solve(np.block([[A, B], [B, stepped]]), section.thermal)
    inverse = np.linalg.inv(np.linalg.cholesky(section.D))
    lost = float(np.linalg.norm(np.linalg.solve(L, section.B - B) @ inverse.T, 2))
    stack = Stack(faces, Q, free[:3] + middle[:, None] * free[3:], section.S / H, section.mass_per_area / H, lost)
    again = stack.integrated()
    misses = (np.abs(a - b).max() / np.abs(b).max() for a, b in ((again.A, section.A), (again.D, section.D)))
    if max(misses) > 1e-5 or np.linalg.eigvalsh(Q).min() <= 0:
        raise SolverError("No stack of layers holds this section. Use the built-in solver, or MAPDL's own section.")
    return stack


def _bands(B: Floats, D: Floats, H: float) -> tuple[Floats, Floats]:
    spare = max(np.linalg.eigvalsh(D - B @ B)[0], 1e-12 * H**2)
    background, half = 0.2 * spare / (H**2 / 3), min(np.sqrt(spare), 0.08 * H)
    rest = (D - background * H**2 / 12 * np.eye(3)) / (1 - background) - half**2 / 3 * np.eye(3)
    heights, vectors = np.linalg.eigh(_jacobi(B / (1 - background), rest))
    weights = (1 - background) * np.einsum("ik,jk->kij", vectors[:3], vectors[:3])
    edges = np.round(np.array([heights - half, heights + half]) / H, 8) * H
    faces = np.unique([-H / 2, *edges.ravel(), H / 2])
    middle = (faces[1:, None] + faces[:-1, None]) / 2
    inside = ((middle > edges[0]) & (middle < edges[1])) / (edges[1] - edges[0])
    return faces, np.tensordot(inside, weights, 1) + background / H * np.eye(3)


def stack_warnings(stacks: Sequence[Stack]) -> list[str]:
    lost = max(stack.lost for stack in stacks)
    words = f"A stack of layers holds only a symmetric B. The part lost is up to {lost:.1%} of √(A·D)."
    return [words] if lost > 0.01 else []
