"""Find the lattice's own answer through the shell: factorize a small lattice, and iterate on a large one."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from threading import Lock

import numpy as np

from lattice2shell import solver
from lattice2shell.arrays import Floats
from lattice2shell.continuum.shell import Continuum
from lattice2shell.discrete.frame import FrameModel
from lattice2shell.findings import Finding
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions
from lattice2shell.recovery.correction import frequencies, statics
from lattice2shell.recovery.correction.conjugate_gradients import Stalled, soft_direction
from lattice2shell.recovery.correction.multigrid_preconditioner import Multigrid
from lattice2shell.recovery.correction.rigidity import plainly_rigid
from lattice2shell.recovery.shell_error.disturbed_regions import exact_zone
from lattice2shell.solver.analyses import modal
from lattice2shell.solver.analyses.buckling import buckling
from lattice2shell.solver.analyses.static import states
from lattice2shell.solver.mechanism import FactorizedStiffness, Stiffness, refuse_flat_joints
from lattice2shell.solver.system import System
from lattice2shell.structure import Analysis, Solution

SMALL = 60_000
"""Unknowns up to which a factorization takes about a second, and iterating would gain nothing."""

log = logging.getLogger("lattice2shell")


class LatticeEquations:
    """These are the equations of the lattice that a shell stands for, assembled and factorized at most once."""

    def __init__(self, frame: FrameModel, actions: Actions) -> None:
        self.frame, self.actions = frame, actions
        self.factors: FactorizedStiffness | None = None
        self._system: System | None = None
        self._assembling = Lock()
        structure = frame.structure
        self.unknowns = frame.left_out or int(np.count_nonzero(structure.freedoms() & ~structure.held()))
        self.small = self.unknowns <= SMALL

    def assemble(self) -> System:
        """Return the system, which the first thread that asks assembles."""
        self.frame.refuse_if_left_out()
        with self._assembling:
            self._system = self._system or System(self.frame.structure)
            return self._system

    def factorized(self) -> FactorizedStiffness:
        self.factors = self.factors or FactorizedStiffness(self.assemble())
        return self.factors


class Correction:
    """Solves the lattice from the shell's answer. `shell` gives the continuum's factorized stiffness."""

    def __init__(
        self, layout: Layout, lattice: LatticeEquations, continuum: Continuum, shell: Callable[[], FactorizedStiffness]
    ) -> None:
        self._layout, self._actions, self._continuum, self._shell = layout, lattice.actions, continuum, shell
        self._lattice, self.frame, self.small, self.assemble = lattice, lattice.frame, lattice.small, lattice.assemble

    def refuse_mechanism(self) -> None:
        if self.frame.left_out:
            return  # a bonded skin is one body with its ribs, and the shell shows whether that is held
        if self.small or self._lattice.factors or self.frame.bond or not self._proved_rigid():
            self._factorized()

    def solve(self, analysis: Analysis, shell: Solution | None = None) -> Solution:
        """Run a linear analysis of the lattice, from the `shell`'s solution."""
        log.info("Correcting on the lattice")
        if not self.small and self._lattice.factors is None and self.frame.bond is None:
            try:
                return self._iterate(analysis, shell)
            except (Stalled, np.linalg.LinAlgError):
                log.info("The iteration stalls, so the lattice is factorized")
        solution = solver.analyse(self._factorized(), analysis)
        return _noted(solution, "The results are the lattice's own, from a factorization of its stiffness.")

    def _iterate(self, analysis: Analysis, shell: Solution | None = None) -> Solution:
        """Solve by iteration, or raise Stalled."""
        stiffness, cases, lattice = self._stiffness, self.frame.structure.cases, self.frame.lattice
        if analysis.kind == "modal":
            if self.frame.structure.constant is not None:
                raise Stalled  # the multigrid cycle knows only the unloaded stiffness
            state = states(stiffness, (), np.zeros((stiffness.K.shape[0], 0)), [])
        else:
            state, count = statics.iterate(stiffness, self._multigrid, cases, self._actions.mix, lattice.group)
            cables = state.bar_forces[:, lattice.bars.cables, 0]
            if (cables < 0).any():
                raise Stalled  # each set of slack cables is another lattice
            if analysis.kind == "static":
                return _noted(state, f"The results are the lattice's own, to within 1 %, after {count} steps.")
        model = modal.EnrichedSystem(stiffness, self._multigrid)
        if analysis.kind == "buckling":
            if shell is None or shell.buckling_factors is None:
                raise Stalled
            solution = buckling(model, state, analysis, guess=float(shell.buckling_factors[0]))
            return _noted(solution, "The results are the lattice's own, to within 1 %, from the shell's factor.")
        start = np.zeros((stiffness.K.shape[0], 0))
        if shell is not None and shell.modes is not None:
            start = self._multigrid.P(shell.modes.reshape(len(shell.modes), -1)[:, self._shell().system.dofs].T)
        solution = modal.modal(model, state, analysis.modes, partial(frequencies.lowest, start))
        return _noted(solution, "The results are the lattice's own, to within 1 %, from the shell's modes.")

    def _proved_rigid(self) -> bool:
        """Tell whether a large lattice is seen to be no mechanism without a factorization."""
        try:
            if plainly_rigid(self._layout, self.frame.structure, self._continuum, self._shell(), self._zone):
                return True
            stiffness = self._stiffness
            refuse_flat_joints(stiffness.system)
            return soft_direction(stiffness.K.dot, self._multigrid, stiffness.system.scale, statics.MOST_STEPS) is None
        except (Stalled, np.linalg.LinAlgError):
            return False

    def _factorized(self) -> FactorizedStiffness:
        self.__dict__.pop("_multigrid", None)  # its memory is needed
        return self._lattice.factorized()

    @cached_property
    def _stiffness(self) -> Stiffness:
        return Stiffness(self.assemble())

    @cached_property
    def _zone(self) -> Floats:
        return exact_zone(self._layout, self._actions)

    @cached_property
    def _multigrid(self) -> Multigrid:
        return Multigrid(self._layout, self.frame, self._stiffness, self._continuum, self._shell(), self._zone)


def _noted(solution: Solution, words: str) -> Solution:
    return replace(solution, findings=(*solution.findings, Finding("corrected", words, "note")))
