"""Solve the lattice for the steps of a user's own run of a deck or a part."""

from collections import Counter
from copy import copy
from dataclasses import replace
from itertools import cycle

import numpy as np

from lattice2shell import solver as builtin
from lattice2shell.arrays import TINY, Floats, norm
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding
from lattice2shell.loading.actions import Action, Actions
from lattice2shell.output.data import ResultData
from lattice2shell.readers.results.motions import Motions, Nodal
from lattice2shell.recovery.user_results import interface
from lattice2shell.recovery.user_results.interface import STILL, UNKNOWN_SHELL, Match, Reading
from lattice2shell.recovery.user_results.node_map import NodeMap
from lattice2shell.solver.mechanism import FactorizedStiffness
from lattice2shell.stages.building.jobs import LatticeJob, frame_beside_shell
from lattice2shell.stages.building.part import joint_stiffness, supported
from lattice2shell.stages.solving.linear import lattice_result
from lattice2shell.structure.part import Part

LEAST_FORCE = 1e-3  # of the greatest in any case: a case of free expansion has no forces to compare with


def from_part(job: LatticeJob, part: Part, node_map: NodeMap, motions: Motions, source: str) -> ResultData:
    """Solve the lattice on springs that act as the larger model did."""
    readouts = node_map.readouts(part)
    steps = [step for step in motions.steps if step.at(readouts).any()]
    if not steps:
        raise InputError(f"{source}: the part does not move in any step. Load it with one of its load cases.")
    part = part if node_map.stiffness is None else replace(part, stiffness=node_map.stiffness)
    moved, forces = map(np.array, zip(*(part.read(step.at(readouts)) for step in steps), strict=True))
    give = norm(forces[..., :3] / part.stiffness[:, :3]).max(axis=1)
    reading = Reading(supported(job), moved, forces, np.array([step.at(node_map.witnesses) for step in steps]), give)
    springs = interface.surroundings(reading, joint_stiffness(job)) * part.joined
    actions = replace(_on_springs(job, springs), linked_edge=job.actions.fixed if node_map.lined else None)
    standing = builtin.factorized(frame_beside_shell(job.model, job.layout, actions).structure)
    found = interface.part_matches(standing, springs, reading, node_map)
    names = _names(job, steps, found, source)
    bases = moved + np.divide(forces, springs, out=np.zeros_like(forces), where=springs > 0)
    result = _solved(_in_steps(job, names, found), _with_steps(actions, names, found, bases), standing, source)
    notices = (
        _steps_finding(job, steps, names, found, node_map),
        _mismatch(job, result, reading, bool(node_map.thrusts)),
    )
    return result.with_findings(*notices)


def from_deck(job: LatticeJob, node_map: NodeMap, motions: Motions, source: str) -> ResultData:
    """Solve the cases that a whole deck was run with. It has the model's own supports."""
    steps = [step for step in motions.steps if step.at(node_map.witnesses).any()]
    if not steps:
        raise InputError(f"{source}: the shell does not move in any step. Run the deck again.")
    lattice = builtin.factorized(job.structure)
    witnessed = np.array([step.at(node_map.witnesses) for step in steps])
    found = interface.deck_matches(lattice, witnessed, node_map)
    names, rows = _names(job, steps, found, source), list(job.actions.factors.values())
    factors = {name: rows[match.case or 0] for name, match in zip(names, found, strict=True)}
    actions = replace(job.actions, factors=factors, mix=np.eye(len(names)))
    result = _solved(_in_steps(job, names, found), actions, lattice, source)
    return result.with_findings(_steps_finding(job, steps, names, found, node_map))


def _names(job: LatticeJob, steps: list[Nodal], found: list[Match], source: str) -> list[str]:
    """Name each step for its case, and also for itself where that is not enough."""
    cases = list(job.actions.factors)
    for step, match in zip(steps, found, strict=True):
        if match.flaw:
            nearest = "no load" if match.case is None else repr(cases[match.case])
            raise InputError(
                f"{source}, {step.label}: it belongs to other loads or another model. The nearest is {nearest}, and "
                f"{match.flaw}. Add its loads under [combinations]. To change the supports, use export --part."
            )
    counts = Counter(match.case for match in found)
    return [
        step.label if match.case is None else cases[match.case] + f", {step.label}" * (counts[match.case] > 1)
        for step, match in zip(steps, found, strict=True)
    ]


def _in_steps(job: LatticeJob, names: list[str], found: list[Match]) -> LatticeJob:
    """Return the job with the load case or combination that each of the named steps is."""
    cases, rows = list(job.actions.factors), np.array(list(job.actions.factors.values()))
    # Cases with the same loads, such as a dead load for strength and for service, share out their steps.
    twins = {k: cycle(dict.fromkeys([k, *np.flatnonzero((row == rows).all(axis=1))])) for k, row in enumerate(rows)}
    own = [None if match.case is None else cases[next(twins[match.case])] for match in found]
    steps = dict(zip(names, own, strict=True))
    return replace(job, checked_cases=replace(job.checked_cases, steps=steps))


def _steps_finding(
    job: LatticeJob, steps: list[Nodal], names: list[str], found: list[Match], node_map: NodeMap
) -> Finding:
    pairs = ", ".join(f"{step.label} is {name!r}" for step, name in zip(steps, names, strict=True))
    if not len(node_map.witnesses):
        return Finding("steps", f"By balance and the forces at the interface, {pairs}.", "note")
    worst = max(found, key=lambda match: match.misshapen)
    words = f"By balance and shape, {pairs}. The shape is as expected to within {worst.misshapen:.1%}."
    if worst.misshapen <= job.model.tolerances.deflection + UNKNOWN_SHELL * (not node_map.motions):
        return Finding("steps", words, "note")
    if worst.allowed == np.inf:
        words += " A shell's shape under prestress depends on its mesh and solver, so that proves little."
    return Finding("steps", f"{words} Check that the loads are the same.")


def _mismatch(job: LatticeJob, result: ResultData, reading: Reading, thrusts: bool) -> Finding:
    joints, forces, names = reading.joints, reading.forces[..., :3], result.cases
    greatest = norm(forces).max(axis=1)
    greatest = np.maximum(greatest, LEAST_FORCE * greatest.max() + TINY)
    off = norm(result.reactions[:, joints, :3] - forces).max(axis=1) / greatest
    slip = norm(result.motion[:, joints, :3] - reading.motions[..., :3]).max(axis=1)
    slip /= np.maximum(norm(result.motion[..., :3]).max(axis=1), STILL * reading.give)
    words = (
        f"At the interface the lattice differs from your model by up to {off.max():.1%} of the greatest force "
        f"({names[off.argmax()]}), and {slip.max():.1%} of the greatest displacement ({names[slip.argmax()]})."
    )
    far = off.max() > job.model.tolerances.reactions or slip.max() > job.model.tolerances.deflection
    words += " So the shell is a poor stand-in, and the forces in your columns are as far off." * bool(far)
    if far and not thrusts and any(case.bar_temperature.any() for case in job.structure.cases):
        words += " Or the run had other temperatures than the model, and the members' forces are wrong: check that."
    return Finding("interface-mismatch", words, "warning" if far else "note")


def _on_springs(job: LatticeJob, springs: Floats) -> Actions:
    """Return the model's loads, with these springs at the supported joints for all that holds it."""
    actions, on_joints = job.actions, np.zeros(job.actions.fixed.shape)
    on_joints[supported(job)] = springs
    free, shares = on_joints > 0, {}
    for name, members in actions.supports.items():
        shares[name], free[members] = free[members], False
    loads = tuple(replace(action, settlement=None) for action in actions.loads)
    return replace(actions, fixed=np.zeros_like(actions.fixed), springs=on_joints, holds=shares, loads=loads)


def _with_steps(actions: Actions, names: list[str], found: list[Match], bases: Floats) -> Actions:
    """Return actions with a case for each step: its loads, and a settlement of the springs' `bases`."""
    moved = np.zeros((len(bases), *actions.fixed.shape))
    moved[:, actions.held] = bases
    anywhere = actions.loads[0].selection
    rows = list(actions.factors.values())
    own = np.eye(len(names))
    settlements = [Action(name, anywhere, 0 * each, settlement=each) for name, each in zip(names, moved, strict=True)]
    factors = {
        name: np.append(0 * rows[0] if match.case is None else rows[match.case], own[k])
        for k, (name, match) in enumerate(zip(names, found, strict=True))
    }
    return replace(actions, loads=(*actions.loads, *settlements), factors=factors, mix=own)


def _solved(job: LatticeJob, actions: Actions, factors: FactorizedStiffness, source: str) -> ResultData:
    """Solve the `actions` with the `factors` that the lattice has on the same supports under other loads."""
    frame, stable = frame_beside_shell(job.model, job.layout, actions), copy(factors)
    stable.system = copy(factors.system)
    stable.system.structure = frame.structure
    own = replace(job, actions=actions, frame=frame, structure=frame.structure)
    solution = replace(builtin.analyse(stable, job.analysis), solver=f"recovered from {source}")
    return replace(lattice_result(own, solution), corrected=True)
