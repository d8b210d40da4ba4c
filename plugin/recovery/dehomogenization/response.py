"""Put a solution on the joints and members of the lattice, whichever structure was solved."""

from dataclasses import replace

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.continuum.shell import Continuum
from lattice2shell.findings import Finding
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions
from lattice2shell.recovery.dehomogenization.joint_equilibrium import JointEquilibrium
from lattice2shell.recovery.dehomogenization.member_forces import element_strains, joint_motions, member_forces
from lattice2shell.recovery.dehomogenization.reactions import joint_reactions
from lattice2shell.recovery.shell_error import validity
from lattice2shell.recovery.shell_error.stiffness_floor import on_the_floor
from lattice2shell.structure import Solution, Structure
from lattice2shell.threads import together

LatticeResponse = Solution
"""A solution on the lattice's own joints and members. Its modes have only the three translations."""


def of_lattice(solution: Solution, joints: int, members: int) -> LatticeResponse:
    """Return a lattice's solution without the nodes and bars beyond these counts, which are a slab's."""
    motion, reactions = solution.motion[:, :joints], solution.reactions[:, :joints]
    modes = None if solution.modes is None else solution.modes[:, :joints, :3]
    return replace(
        solution, motion=motion, reactions=reactions, bar_forces=solution.bar_forces[:, :members], modes=modes
    )


def of_shell(
    layout: Layout,
    actions: Actions,
    continuum: Continuum,
    solved: Structure,
    solution: Solution,
    balance: JointEquilibrium | None,
) -> LatticeResponse:
    """Return the shell's own answer. `solved` is the continuum's structure, with any imperfection."""
    large = solution.path_factors is not None
    heating = [solution.reached * case.shell_temperature for case in solved.cases][: len(solution.motion)]
    floor = on_the_floor(continuum, solution, [] if large else heating)
    motion = reactions = np.zeros((0, len(actions.restrained), 6))
    forces = np.zeros((0, len(layout.lattice.bars), 6))
    if heating:
        states = zip(solution.motion, heating, strict=True)
        xyz = solved.xyz if large else None
        strains = np.array([element_strains(continuum, u, heat, xyz) for u, heat in states])
        motion, forces = together(
            lambda: _motions(layout, actions, continuum, solution, strains),
            lambda: _forces(layout, actions, continuum, solution, strains, balance),
        )
        reactions = joint_reactions(layout, continuum, solution.reactions, actions.restrained)
    modes = _modes(layout, actions, continuum, solution)
    cables = validity.compressed_cables(layout, forces, list(actions.factors))
    caveats = _caveats_of_spectra(layout, actions, solution, forces, modes)
    findings = (*cables, *floor, *caveats, *solution.findings)
    return replace(solution, motion=motion, reactions=reactions, bar_forces=forces, modes=modes, findings=findings)


def _motions(layout: Layout, actions: Actions, continuum: Continuum, solution: Solution, strains: Floats) -> Floats:
    """Return the joints' motions (cases, joints, 6), with the settlements of the supports."""
    motion = joint_motions(layout, continuum, solution.motion, strains, actions.still)
    for k, case in enumerate(list(actions.factors)[: len(strains)]):
        if (moved := actions.combined(case, "settlement")) is not None:
            motion[k] += solution.reached * moved * actions.fixed
    return motion


def _forces(
    layout: Layout,
    actions: Actions,
    continuum: Continuum,
    solution: Solution,
    strains: Floats,
    balance: JointEquilibrium | None,
) -> Floats:
    """Return the forces (cases, members, 6) of strains and prestress, balanced at the joints, plus member loads'."""
    lattice, cases = layout.lattice, list(actions.factors)[: len(strains)]
    forces = member_forces(layout, continuum, strains, solution.bar_forces)
    in_shell = ~np.isin(np.arange(forces.shape[1]), continuum.kept.members)
    for k, case in enumerate(cases):
        if (prestress := actions.combined(case, "prestress")) is not None:
            forces[k, :, 0] += solution.reached * prestress * in_shell
    if balance is not None:
        loads = np.tensordot(list(actions.factors.values()), [action.forces for action in actions.loads], 1)
        forces = balance(forces, loads[: len(cases)])
    for k, case in enumerate(cases):
        if (along := actions.along(case)) is not None:
            forces[k] += solution.reached * along.fixed_end_forces(lattice.bars, lattice.xyz)
    return forces


def _modes(layout: Layout, actions: Actions, continuum: Continuum, solution: Solution) -> Floats | None:
    if solution.modes is None:
        return None
    strains = np.array([element_strains(continuum, mode) for mode in solution.modes])
    return joint_motions(layout, continuum, solution.modes, strains, actions.still)[..., :3]


def _caveats_of_spectra(
    layout: Layout, actions: Actions, solution: Solution, forces: Floats, modes: Floats | None
) -> list[Finding]:
    if solution.buckling_factors is not None and modes is not None:
        factor = float(solution.buckling_factors[0])
        return validity.stability(layout, factor, factor * forces[0, :, 0], modes[0])
    if solution.frequencies is not None:
        return validity.member_vibration(layout, actions.line_masses, float(solution.frequencies[-1]))
    return []
