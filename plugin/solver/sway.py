"""Buckling in which the joints move or turn. A member takes the cubic shape that they give it, and what else it does
between them is left to its own check."""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from lattice2shell.arrays import NOISE, ROUND_OFF, Floats, norm
from lattice2shell.errors import SolverError
from lattice2shell.solver.mechanism import Stable
from lattice2shell.solver.sparse import freedoms, gram, rows
from lattice2shell.solver.system import System

MEAN_SQUARE_SLOPES = [1 / 12, 1 / 20] * 2  # off the chord, in a unit of uniform and of antisymmetric bending
FEW = 40  # unknowns, which are solved as a dense matrix
MODES = 6  # stiffening one mode alone would bring the next one out
TOLERANCE = 1e-2  # on the residual. Among crowded modes that leaves a mix of them, whose factor is about 1 % high


def sway_modes(stable: Stable, N: Floats) -> tuple[Floats, Floats]:
    """The inverses (k,) of the lowest factors on the axial forces N, and the members' natural forces (k, m, 6) in
    those modes, each of which stores an energy of a half. Only modes that the forces weaken are given."""
    structure = stable.system.structure
    bars = structure.bars
    assert bars is not None
    if (slack := bars.cables & (ROUND_OFF * np.abs(N).max() >= N)).any():
        stable = Stable(System(replace(structure, bars=replace(bars, share=np.where(slack, NOISE, bars.share)))))
    system, frame = stable.system, stable.system.frame
    assert frame is not None
    across = bars.axes(frame.span)[:, 1:]
    turns = rows(np.concatenate([-across, across], axis=-1), freedoms(bars.ends, 3)[:, None], frame.size)
    softening = gram(turns @ system.basis, np.repeat(-N / norm(frame.span), 2))
    if not frame.truss:
        bows = bars.kinematics(frame.span)[:, 2:] * bars.bent_part(frame.span)[..., None]
        bows = rows(bows, freedoms(bars.ends)[:, None], frame.size)
        softening += gram(bows @ system.basis, np.outer(-N * frame.length, MEAN_SQUARE_SLOPES))
    if not (N < 0).any() or not softening.count_nonzero():
        return np.zeros(0), np.zeros((0, len(bars), 6))
    size = softening.shape[0]
    if size <= FEW:
        values, modes = (part[..., -MODES:] for part in eigh(softening.toarray(), stable.K.toarray()))
    else:
        inverse = LinearOperator((size, size), stable.solve)
        start = np.random.default_rng(0).standard_normal(size)
        shifted = softening + stable.K  # so that the tolerance is one against the load itself, if none buckles
        try:
            values, modes = eigsh(shifted, MODES, stable.K, Minv=inverse, which="LA", v0=start, tol=TOLERANCE)
        except ArpackNoConvergence:
            raise SolverError("The buckling of the whole was not found. Set design.buckling_factor = 0.") from None
        values = values - 1
    natural = np.zeros((len(values), len(bars), 6))
    found = frame.natural_forces(system.basis @ modes).transpose(2, 0, 1)
    natural[..., : found.shape[2]] = found
    return values[values > ROUND_OFF], natural[values > ROUND_OFF]
