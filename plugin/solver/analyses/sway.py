"""Sway is buckling in which the joints move or turn.

A member takes the static shape that its joints give it. What else it does between them is left to its own check.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from lattice2shell.arrays import EQUAL, NOISE, ROUND_OFF, Bools, Floats, Ints, dot, norm
from lattice2shell.errors import SolverError
from lattice2shell.solver.elements.corotational import triples
from lattice2shell.solver.elements.interior_modes import InteriorModes
from lattice2shell.solver.linear_algebra.sparse import freedoms, gram, rows
from lattice2shell.solver.mechanism import FactorizedStiffness
from lattice2shell.solver.system import System
from lattice2shell.solver.tangent import Assembly
from lattice2shell.structure.bars import natural_forces

MEAN_SQUARE_SLOPES = [1 / 12, 1 / 20] * 2  # off the chord, in a unit of uniform and of antisymmetric bending
FEW = 40  # unknowns, which are solved as a dense matrix
MODES = 6  # stiffening one mode alone would bring the next one out
MANY = 5000  # unknowns, up to which the modes are found so finely that round-off does not change them
FINE, ROUGH = 1e-9, 1e-2  # on the residual. Among crowded modes the second leaves a mix, whose factor is about 1 % high
FEW_CASES = 4  # that one substitution serves at little more than the cost of one
BALANCED = 1e-5  # what is left of a random load. It is also the chance that an unstable mode had no more of it
MOST_STEPS = 200  # beyond them the stiffness is so near to singular that it counts as lost
MOMENT_BOUND = 3.0
"""A member's moments soften it by no more than this, times their sum, times the squared turns of its joints and its
chord. The greatest such ratio is 2 with rigid ends, and 2.8 with one end released."""


class Softening:
    """The softening is what the members' forces take from the stiffness: the geometric stiffness, negated.

    Forces are end forces (m, 6) of the structure's bars, and matrices are on its unknowns.
    """

    def __init__(self, stable: FactorizedStiffness, runs: Ints) -> None:
        """Take the `runs` (2, m), which label the members that buckle as one, about y and about z."""
        assert stable.system.frame is not None
        self.stable, self.system, self.frame, self._runs = stable, stable.system, stable.system.frame, runs

    def without(self, slack: Bools) -> "Softening":
        """Return the softening of the structure in which these cables are slack."""
        if not slack.any():
            return self
        bars = replace(self.frame.bars, share=np.where(slack, NOISE, self.frame.bars.share))
        return Softening(FactorizedStiffness(System(replace(self.system.structure, bars=bars))), self._runs)

    def complete(self, forces: Floats) -> sparse.csr_matrix:
        """Return the softening by all forces. That by the moments lets beams tip."""
        if self.frame.truss:
            return self._of_chords(forces[:, 0])
        interior, assembly = self._interior
        return -assembly.matrix(interior.geometric_on_joints(natural_forces(forces)))

    def sways(self, forces: Floats, factor: float) -> bool:
        """Tell whether the whole buckles below so many times the forces.

        A member's bow between the ends of its run is no sway, so that part of the softening is not multiplied.
        """
        grown = forces * [1, *[factor] * 5]
        return not self._withstands(self.complete(grown) + (factor - 1) * self._of_runs(forces[:, 0]))

    def may_sway(self, cases: Floats, factor: float) -> Bools:
        """Tell quickly which of several cases (k, m, 6) may sway. The others do not.

        One bound clears many cases by their envelope. Where it fails, they are split into two sets of more alike ones.
        """
        doubtful = np.ones(len(cases), bool)
        if self.frame.bars.arms is not None:
            return doubtful
        if len(cases) <= FEW_CASES:
            return doubtful & (not self._withstands(*(self._above(each[None], factor) for each in cases)))
        if self._withstands(self._above(cases, factor)):
            return ~doubtful
        apart = cases[..., 0] - cases[..., 0].mean(axis=0)
        side = apart @ apart[norm(apart).argmax()] > 0
        for half in (side, ~side) if 0 < side.sum() < len(side) else ():
            doubtful[half] = self.may_sway(cases[half], factor)
        return doubtful

    def _above(self, cases: Floats, factor: float) -> sparse.csr_matrix:
        """Return an upper bound on what `sways` takes from the stiffness in any of the cases (k, m, 6)."""
        N = cases[..., 0].min(axis=0)
        if self.frame.truss:
            return self._of_chords(factor * N)
        greatest = np.abs(cases).max(axis=0)
        moments = greatest[:, 1] + greatest[:, 2:4].max(axis=1) + greatest[:, 4:].max(axis=1)
        axial = self._of_chords(N) + self._of_bows(N) + (factor - 1) * self._of_runs(N)
        return axial + factor * self.above_moments(moments)

    def above_moments(self, moments: Floats) -> sparse.csr_matrix:
        """Return an upper bound on the softening by moments of these sizes (m,), whatever their signs."""
        springs, frame = MOMENT_BOUND * moments, self.frame
        at_joints = np.bincount(frame.bars.ends.ravel(), springs.repeat(2), frame.size // 6)
        on_turns = gram(self.system.basis, np.outer(at_joints, [0, 0, 0, 1, 1, 1]))
        drifts = self._drifts(np.broadcast_to(np.eye(3), (len(springs), 3, 3)))
        return on_turns + gram(drifts, np.repeat(springs / frame.length**2, 3))

    def modes(self, forces: Floats) -> tuple[Floats, Floats]:
        """Return the inverses (k,) of the lowest buckling factors, descending, and their motions (6n, k).

        Each mode stores an energy of a half. Only modes that the forces weaken are given.
        """
        softening, stable = self.complete(forces), self.stable
        size, loads = softening.shape[0], self.random_loads(MODES)
        if (not (forces[:, 0] < 0).any() and not forces[:, 1:].any()) or not softening.count_nonzero():
            return np.zeros(0), np.zeros((self.frame.size, 0))
        if size <= FEW:
            values, modes = (part[..., -MODES:] for part in eigh(softening.toarray(), stable.K.toarray()))
        else:
            inverse, start = LinearOperator((size, size), stable.solve), stable.solve(loads[:, 0])
            tolerance = FINE if size <= MANY else ROUGH
            shifted = softening + stable.K  # so that the tolerance is one against the load itself, if none buckles
            try:
                values, modes = eigsh(shifted, MODES, stable.K, Minv=inverse, which="LA", v0=start, tol=tolerance)
            except ArpackNoConvergence:
                raise SolverError("The buckling of the whole was not found.") from None
            values = values - 1
        weakened = np.flatnonzero(values > ROUND_OFF)[::-1]
        values, modes = values[weakened], modes[:, weakened]
        # Any mix of equal modes is one, with either sign. Fixed loads choose the mixes, so that runs agree.
        for equal in np.split(np.arange(len(values)), np.flatnonzero(values[1:] < (1 - EQUAL) * values[:-1]) + 1):
            mixes, sizes = np.linalg.qr(modes[:, equal].T @ loads[:, : len(equal)])
            modes[:, equal] = modes[:, equal] @ (mixes * np.sign(np.diag(sizes)))
        return values, self.system.basis @ modes

    def random_loads(self, count: int) -> Floats:
        """Return seeded loads (unknowns, count) that have a part of about one in every mode, in any units."""
        K = self.stable.K
        return np.sqrt(K.diagonal())[:, None] * np.random.default_rng(0).standard_normal((count, K.shape[0])).T

    def _withstands(self, *softenings: sparse.csr_matrix) -> bool:
        """Tell whether the stiffness stays positive definite under each softening, by conjugate gradients.

        While each step meets a positive stiffness, a random load's part in an unstable mode cannot fall. So if the
        load is balanced, there is no such mode. The factors at hand precondition all the softenings at once.
        """
        K, solve, left = self.stable.K, self.stable.solve, list(softenings)
        residual = self.random_loads(1).repeat(len(left), axis=1)
        step = solve(residual)
        energy = (residual * step).sum(axis=0)
        for _ in range(MOST_STEPS):
            going = np.flatnonzero(~(energy < BALANCED**2))
            if not len(going):
                return True
            left, residual, step, energy = [left[k] for k in going], residual[:, going], step[:, going], energy[going]
            resisted = K @ step - np.column_stack([each @ x for each, x in zip(left, step.T, strict=True)])
            stiffness = (step * resisted).sum(axis=0)
            if not (stiffness > 0).all():
                break
            residual = residual - energy / stiffness * resisted
            moved, before = solve(residual), energy
            energy = (residual * moved).sum(axis=0)
            step = moved + energy / before * step
        return False

    @cached_property
    def _interior(self) -> tuple[InteriorModes, Assembly]:
        interior = InteriorModes(self.frame, replace(self.system.structure, cases=()))
        return interior, Assembly(self.system, [(triples(each.members), 0) for each in interior.groups])

    @cached_property
    def _across(self) -> Floats:
        """Return the directions (m, 2, 3) in which a member moves as it buckles about y, and about z."""
        return self.frame.bars.axes(self.frame.span)[:, [2, 1]]

    @cached_property
    def _drifts_across(self) -> sparse.csr_matrix:
        return self._drifts(self._across)

    def _drifts(self, directions: Floats) -> sparse.csr_matrix:
        """Return how far each member's second end moves past its first, in `directions` (m, j, 3)."""
        ends = freedoms(self.frame.bars.ends, 3)[:, None]
        return rows(np.concatenate([-directions, directions], axis=-1), ends, self.frame.size) @ self.system.basis

    def _of_chords(self, N: Floats) -> sparse.csr_matrix:
        return gram(self._drifts_across, np.repeat(-N / self.frame.length, 2))

    def _of_bows(self, N: Floats) -> sparse.csr_matrix:
        bars, span = self.frame.bars, self.frame.span
        bows = bars.kinematics(span)[:, 2:] * bars.bent_part(span)[..., None]
        bows = rows(bows, freedoms(bars.ends)[:, None], self.frame.size)
        return gram(bows @ self.system.basis, np.outer(-N * self.frame.length, MEAN_SQUARE_SLOPES))

    def _of_runs(self, N: Floats) -> sparse.csr_matrix:
        """Return the softening as each run of members turns as a whole."""
        drifts, members = self._run_drifts
        return gram(drifts, members @ (-N * self.frame.length) / (members @ self.frame.length) ** 2)

    @cached_property
    def _run_drifts(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """Return how far each run's ends move past each other, and its members: first about y, and then about z."""
        span, drifts, members = self.frame.span, [], []
        for axis, labels in enumerate(self._runs):
            _, first, run = np.unique(labels, return_index=True, return_inverse=True)
            summed = sparse.csr_matrix((np.sign(dot(span, span[first][run])), (run, np.arange(len(run)))))
            drifts.append(summed @ self._drifts(self._across[first, axis][run, None]))
            members.append(abs(summed))
        return sparse.vstack(drifts, format="csr"), sparse.vstack(members, format="csr")
