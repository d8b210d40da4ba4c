"""Run preconditioned conjugate gradients: on load cases together, or to prove a matrix positive definite."""

from collections.abc import Callable, Iterator

import numpy as np

from lattice2shell.arrays import Floats, dot

Operator = Callable[[Floats], Floats]

MISSED = 1e-3
"""About the chance that the proof of definiteness misses a soft motion."""


class Stalled(Exception):
    """An iteration does not converge, so the lattice must be factorized."""


def steps(
    matrix: Operator, precondition: Operator, forces: Floats, most: int
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield each step for the columns of `forces`, the energy that it gains, and the forces left out of balance.

    A gain below zero shows a direction of negative stiffness. The directions follow Polak and Ribière's formula,
    which bears a preconditioner that is rounded.
    """
    left = forces.copy()
    direction = precondition(left)
    work = dot(left.T, direction.T)
    for _ in range(most):
        pushed = matrix(direction)
        curvature = dot(direction.T, pushed.T)
        length = np.divide(work, curvature, out=np.zeros_like(work), where=curvature != 0)
        left -= length * pushed
        yield length * direction, length * work, left
        guess = precondition(left)
        kept = np.divide(-dot(guess.T, pushed.T), curvature, out=np.zeros_like(work), where=curvature != 0)
        direction = guess + kept * direction
        work = dot(left.T, guess.T)
    raise Stalled


def soft_direction(matrix: Operator, precondition: Operator, scale: Floats, most: int) -> Floats | None:
    """Return a motion (n, 1) in which the matrix has a negative stiffness, or None if it is positive definite.

    Random forces have a part of about one along every eigenvector of the matrix, once it is scaled by its diagonal
    `scale`. Conjugate gradients cannot balance the part along one without stiffness, and cannot reduce the part
    along one with a negative stiffness unless they meet it. So if next to nothing is left, there is neither.
    """
    root = np.sqrt(scale)[:, None]
    forces = root * np.random.default_rng(0).standard_normal(root.shape)
    for step, gain, left in steps(matrix, precondition, forces, most):
        if not np.isfinite(gain[0]):
            break
        if gain[0] <= 0:
            return step
        if np.linalg.norm(left / root) < MISSED:
            return None
    raise Stalled
