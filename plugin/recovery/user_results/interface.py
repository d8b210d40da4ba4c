"""Find what a larger model does at a part's interface, and which of the part's loads acted meanwhile."""

from dataclasses import dataclass

import numpy as np

from lattice2shell.arrays import TINY, Floats, Ints, norm
from lattice2shell.recovery.user_results.node_map import NodeMap, sampling
from lattice2shell.solver.analyses.static import static
from lattice2shell.solver.mechanism import FactorizedStiffness
from lattice2shell.structure import LoadCase, Structure

SOFTEST, STIFFEST = 1e-6, 1e3  # times a joint's members: the range of the springs that stand for the larger model
MOST_UNBALANCED = 0.01  # of all forces. A nonlinear run leaves about half as much, as the loads move
MOST_MISSHAPEN = 0.1  # of the deformation. Two solvers' shells mostly differ by under 3 %
BRICKS = 0.1  # more for a part, whose balance guards it too: CalculiX's bricks lock on strongly curved shells
MOST_THRUST = 0.1  # of the interface forces. Two solvers' shells differ in it by under 1 %
UNKNOWN_SHELL = 0.15  # of the deformation, more: for the error of a shell that left no word of it
STILL = 30  # times the meters' give: a part that deforms less has no shape to go by, as when held and heated
QUIET = 1e-3  # a deformation this much smaller than the motion is lost in the digits of a result file


@dataclass(frozen=True)
class Match:
    case: int | None  # the row of the model's cases; None if the part had no load of its own
    unbalanced: float
    misshapen: float
    allowed: float  # of the latter
    thrust: float = 0.0  # that the interface has beyond the case's

    @property
    def flaw(self) -> str:
        """Return words on why the case does not fit, or none if it does."""
        if self.misshapen > self.allowed:
            return f"its shape is off by {self.misshapen:.0%}"
        if self.unbalanced > MOST_UNBALANCED:
            return f"{self.unbalanced:.1%} of it is out of balance"
        return f"its thrust is off by {self.thrust:.0%}, as at another temperature" * (self.thrust > MOST_THRUST)


@dataclass(frozen=True)
class Reading:
    """A reading is what a user's results say, step by step."""

    joints: Ints  # (k,) of the interface
    motions: Floats  # (steps, k, 6)
    forces: Floats  # (steps, k, 6) on the part
    witnessed: Floats  # (steps, witnesses, 3)
    give: Floats  # (steps,) the greatest stretch of a meter


def surroundings(reading: Reading, members: Floats) -> Floats:
    """Return springs (k, 6) that stand for the larger model. `members` is the stiffness of the joints' own.

    Forces alone would pass the shell's error on where the columns are stiffer than the roof, and motions alone where
    they are softer. A spring with the ratio of the two, whose foot is moved so that it gives that force at that
    motion, takes the better of each. Any stiffness gives the true answer if the shell has no error.
    """
    ratio = np.sqrt((reading.forces**2).sum(axis=0) / np.maximum((reading.motions**2).sum(axis=0), 1e-200))
    return np.clip(ratio, SOFTEST * members, STIFFEST * members)


def part_matches(sprung: FactorizedStiffness, springs: Floats, reading: Reading, node_map: NodeMap) -> list[Match]:
    """Return for each step the case that fits it best. `sprung` is the lattice on those `springs`."""
    structure, joints = sprung.system.structure, reading.joints
    pulls = np.zeros((len(reading.forces), len(structure.xyz), 6))
    pulls[:, joints] = reading.forces + springs * reading.motions
    cases = (*structure.cases, LoadCase("", 0 * pulls[0]))
    solved = static(sprung, (*cases, *(LoadCase("", pull) for pull in pulls))).motion[..., :3]
    at_witnesses, found = sampling(structure.xyz, node_map.places), []
    for step, by_step in enumerate(solved[len(cases) :]):
        each, seen = [], reading.witnessed[step]
        shaped = len(seen) and np.ptp(seen, axis=0).max() > STILL * reading.give[step]
        forces, pulled = reading.forces[step, :, :3], (springs * reading.motions[step])[:, :3]
        for row, case in enumerate(cases):
            motion = solved[row] + by_step
            slip = springs[:, :3] * motion[joints] - pulled  # the forces in the results, less the lattice's
            if shaped:
                lattice = at_witnesses @ motion
                expected = lattice + node_map.motions.get(case.name, 0.0)
                off = _misshapen(node_map.places, seen, expected)
                allowed = BRICKS + _allowed(case, node_map, _misshapen(node_map.places, expected, lattice))
            else:  # then only the interface forces tell cases of the same resultant apart
                off = float(np.linalg.norm(slip) / (np.linalg.norm(forces) + TINY))
                allowed = BRICKS + _allowed(case, node_map, 0.0) if len(seen) else np.inf
            more = node_map.resultants.get(case.name, 0.0)
            unbalanced = _unbalanced(structure, case, more, joints, reading.forces[step])
            excess = _excess_thrust(structure.xyz[joints], slip, norm(forces) + norm(pulled), case, node_map)
            each.append(Match(row if row < len(structure.cases) else None, unbalanced, off, allowed, excess))
        found.append(min(each, key=_rank))
    return found


def deck_matches(lattice: FactorizedStiffness, witnessed: Floats, node_map: NodeMap) -> list[Match]:
    """Return for each step the case that fits it best, in a whole deck with the model's own supports."""
    structure = lattice.system.structure
    at_witnesses = sampling(structure.xyz, node_map.places)
    solved = static(lattice, structure.cases).motion[..., :3]
    beyond = (node_map.motions.get(case.name, 0.0) for case in structure.cases)
    expected = np.array([at_witnesses @ motion + more for motion, more in zip(solved, beyond, strict=True)])
    found = []
    for seen in witnessed:
        off = np.linalg.norm(seen - expected, axis=(1, 2)) / np.linalg.norm(seen)
        row = int(off.argmin())
        found.append(Match(row, 0.0, float(off[row]), _allowed(structure.cases[row], node_map, 0.0)))
    return found


def thrust(xyz: Floats, forces: Floats) -> Floats:
    """Return how hard forces (..., n, 3) pull points apart. Heat changes that, though it leaves the resultant alone."""
    return np.einsum("...ni,ni->...", forces, xyz - xyz.mean(axis=0))


def _excess_thrust(xyz: Floats, slip: Floats, sizes: Floats, case: LoadCase, node_map: NodeMap) -> float:
    """Return the thrust of `slip` over that of forces of these `sizes`, less what the shell is known to add."""
    if not node_map.thrusts or case.prestress is not None:
        return 0.0
    found, known = thrust(xyz, slip), node_map.thrusts.get(case.name, 0.0)  # a softer model sees less of the latter
    return float(abs(found - np.clip(found, min(known, 0), max(known, 0))) / (sizes @ norm(xyz - xyz.mean(0)) + TINY))


def _rank(match: Match) -> tuple[bool, float]:
    return match.unbalanced > MOST_UNBALANCED, match.unbalanced + match.misshapen + match.thrust


def _allowed(case: LoadCase, node_map: NodeMap, shell_error: float) -> float:
    """Return the misfit allowed. A shell's error changes with its supports, so it may count once more.

    Prestress pulls at single joints, and two solvers' shells take that so differently that its shape proves nothing.
    """
    if case.prestress is not None:
        return np.inf
    return MOST_MISSHAPEN + (shell_error if node_map.motions else UNKNOWN_SHELL)


def _misshapen(xyz: Floats, seen: Floats, expected: Floats) -> float:
    """Return the difference of two motions over the first, both without their rigid part."""
    arms = (xyz - xyz.mean(axis=0)) / (np.ptp(xyz, axis=0).max() + TINY)
    rigid = np.concatenate([np.broadcast_to(np.eye(3), (len(xyz), 3, 3)), np.cross(np.eye(3), arms[:, None])], axis=1)
    basis = rigid.swapaxes(1, 2).reshape(-1, 6)
    both = np.column_stack([(seen - expected).ravel(), seen.ravel()])
    off, whole = np.linalg.norm(both - basis @ np.linalg.lstsq(basis, both)[0], axis=0)
    return float(off / max(whole, QUIET * np.linalg.norm(seen), TINY))


def resultant(xyz: Floats, forces: Floats) -> Floats:
    """Return the resultant force and moment (6,) about the origin."""
    return np.append(forces[:, :3].sum(axis=0), (forces[:, 3:] + np.cross(xyz, forces[:, :3])).sum(axis=0))


def _unbalanced(lattice: Structure, case: LoadCase, more: Floats | float, joints: Ints, at_interface: Floats) -> float:
    """Return the resultant of the loads and the interface forces, over the size of each."""
    centre = lattice.xyz[joints].mean(axis=0)
    radius = norm(lattice.xyz - centre).max()

    def size(about_origin: Floats) -> float:
        force = about_origin[:3]
        return float(np.linalg.norm([force, (about_origin[3:] - np.cross(centre, force)) / radius]))

    load = resultant(lattice.xyz, case.forces) + more
    # Free expansion has no interface forces, and is judged against what a row of held members would carry.
    held = np.abs(lattice.held_forces(case)).max() * np.sqrt(len(lattice.xyz))
    noise = 1e-5 * norm(case.forces[:, :3]).sum() + 1e-4 * held
    whole = (norm(at_interface[:, :3]).sum() + size(load)) / 2 + noise
    return size(load + resultant(lattice.xyz[joints], at_interface)) / max(float(whole), TINY)
