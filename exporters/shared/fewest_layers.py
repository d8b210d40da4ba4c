"""Find the fewest layers that hold a section well enough, since each one costs CalculiX a brick for every element.

The error is the greatest relative change of the strain energy, in any strain. So to first order it bounds the change
of a structure's stiffness, whatever holds and loads it. Mass, transverse shear and free thermal strain stay exact.
"""

from collections.abc import Sequence

import numpy as np

from lattice2shell.arrays import ROUND_OFF, Floats, Ints
from lattice2shell.exporters.shared.layer_stack import Stack, between, expansion, fit_stacks, moments, reduced
from lattice2shell.structure import Section

SHARE = 0.3  # of the tolerance on deflections: what the choice of a mesh leaves unspent
ROOM = 1.1  # layers span so much more than the section's range of D / A, which keeps each one positive definite


def fewest_stacks(sections: Sequence[Section], corners: Ints, tolerance: float, overlaid: bool = False) -> list[Stack]:
    """Return the stacks for a mesh with these `corners` (e, 4). They are equally deep, unless they are `overlaid`."""
    ABD, allowed = np.array([section.ABD for section in sections]), max(SHARE * tolerance, ROUND_OFF)
    one, two, three = _shapes(ABD)
    if _takes_one_layer(corners) and all(single := [_fitted(each, one, allowed) for each in sections]):
        return list(filter(None, single))
    exact = fit_stacks(sections)
    cored = [
        _fitted(each, shape, allowed) if len(stack.Q) > 3 or not overlaid else None
        for each, shape, stack in zip(sections, three, exact, strict=True)
    ]
    if overlaid:
        pairs = [_fitted(each, shape, allowed) for each, shape in zip(sections, two, strict=True)]
        return [pair or core or stack for pair, core, stack in zip(pairs, cored, exact, strict=True)]
    return list(filter(None, cored) if all(cored) and any(len(stack.Q) > 3 for stack in exact) else exact)


def _takes_one_layer(corners: Ints) -> bool:
    """Tell whether a mesh is of quads, and nowhere one wide. A row of single bricks would have hourglass modes."""
    sides = np.sort(np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2))
    _, side, count = np.unique(sides, axis=0, return_inverse=True, return_counts=True)
    return bool(np.diff(sides).all() and not (count[side] == 1).reshape(-1, 2, 2).all(axis=1).any())


def _shapes(ABD: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the heights and thicknesses of one layer (2, 1), of two overlaid (s, 2, 2) and of three stacked (s, 2, 3).

    A thin layer holds the strain that bends most softly, such as the shear of a double layer that twists freely.
    """
    L = np.linalg.cholesky(ABD[:, :3, :3])
    b, d = reduced(L, (ABD[:, :3, 3:] + ABD[:, 3:, :3]) / 2), reduced(L, ABD[:, 3:, 3:])
    squares, (spreads, strains) = np.linalg.eigvalsh(d), np.linalg.eigh(d - b @ b)
    one = np.array([[0.0], [np.sqrt(12 * np.sqrt(squares.min() * squares.max()))]])

    spread = np.maximum(spreads[:, 0], 0.0)  # an unsymmetric B may leave none
    core, thin = np.einsum("si,sij,sj->s", strains[..., 0], b, strains[..., 0]), np.sqrt(12 * spread / ROOM)
    least, most = core**2 + thin**2 / 12, ROOM * squares[:, -1]
    share = (d - least[:, None, None] * np.eye(3)) / (most - least)[:, None, None]  # of A, in the thick layer
    height = core + ((b - core[:, None, None] * np.eye(3)) * share).sum(axis=(1, 2)) / (share**2).sum(axis=(1, 2))
    two = np.array([[core, height], [thin, np.sqrt(12 * np.maximum(most - height**2, spread))]])

    half = np.full(len(ABD), np.sqrt(3 * most.max()))
    three = between(np.array([-half, core - thin / 4, core + thin / 4, half]))  # a thinner core leaves the faces room
    return one, two.transpose(2, 0, 1), three.transpose(2, 0, 1)


def _fitted(section: Section, shape: Floats, allowed: float) -> Stack | None:
    """Return the layers of this shape with the least misfit, or None if that is too great or they are no solids."""
    (z, t), scale = shape, section.gyration ** -np.arange(3.0)
    blocks = np.array([section.A, (section.B + section.B.T) / 2, section.D])
    Q = np.einsum("kp,pij->kij", np.linalg.pinv(scale[:, None] * moments(z, t)) * scale, blocks)
    if t.min() <= 0 or np.linalg.eigvalsh(Q).min() <= 0:
        return None
    A, B, D = np.einsum("pk,kij->pij", moments(z, t), Q)
    held, free = np.block([[A, B], [B, D]]), section.free_strain
    error = np.abs(np.linalg.eigvalsh(reduced(np.linalg.cholesky(section.ABD[None]), held[None])) - 1).max()
    curls = free[3:] @ D @ free[3:] > ROUND_OFF**2 * (free @ held @ free)  # which takes layers on both sides
    if error > allowed or (curls and len(t) < 3):
        return None
    alpha = expansion(z, t, Q, held @ free) if curls else np.tile(free[:3], (len(t), 1))
    return Stack(t, z, Q, alpha, section.S / t.sum(), section.mass_per_area / t.sum(), error=float(error))
