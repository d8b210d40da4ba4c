"""What a larger model does at a part's interface, and which of the part's loads acted meanwhile."""

from dataclasses import dataclass, replace

import numpy as np

from lattice2shell import solver
from lattice2shell.arrays import TINY, Floats, norm
from lattice2shell.structure import LoadCase, Springs
from lattice2shell.structure.part import Part

SOFTEST, STIFFEST = 1e-6, 1e3  # times a joint's members: the range of the springs that stand for the larger model
MOST_UNBALANCED = 0.01  # of all forces. A nonlinear run leaves about half as much, as the loads move
MOST_MISSHAPEN = 0.1  # of the deformation. Two solvers' shells differ by up to 3 %
QUIET = 1e-3  # a deformation this much smaller than the motion is lost in the digits of a result file


@dataclass(frozen=True)
class Match:
    case: int | None  # the row of the part's cases; None if the part had no load of its own
    unbalanced: float
    misshapen: float

    @property
    def misfit(self) -> float:
        """Above one, the step is not this case's."""
        return max(self.unbalanced / MOST_UNBALANCED, self.misshapen / MOST_MISSHAPEN)


def surroundings(motions: Floats, forces: Floats, members: Floats) -> Floats:
    """(k, 6) springs that stand for the larger model, from its motions and forces (steps, k, 6).

    Forces alone would pass the shell's error on where the columns are stiffer than the roof, and motions alone where
    they are softer. A spring with the ratio of the two, whose foot is moved so that it gives that force at that
    motion, takes the better of each. Any stiffness gives the true answer if the shell has no error.
    """
    ratio = np.sqrt((forces**2).sum(axis=0) / np.maximum((motions**2).sum(axis=0), 1e-200))
    return np.clip(ratio, SOFTEST * members, STIFFEST * members)


def matches(part: Part, translations: Floats, motions: Floats, forces: Floats, springs: Floats) -> list[Match]:
    """For each step of the readouts' `translations` (steps, n, 3), the case that fits it best.

    `motions` and `forces` (steps, k, 6) are those that the part reads from them at its interface.
    """
    structure, cases = part.structure, part.structure.cases
    on_nodes, pulls = np.zeros((len(structure.xyz), 6)), np.zeros((len(forces), len(structure.xyz), 6))
    on_nodes[part.interface], pulls[:, part.interface] = springs, forces + springs * motions
    standing = replace(
        structure,
        springs=Springs.joined(structure.springs, Springs.bearings(on_nodes)),
        cases=(*cases, *(LoadCase("", pull) for pull in pulls)),
    )
    watched = np.concatenate([part.interface, part.witnesses])
    by_case, by_step = np.split(solver.check(standing).motion[:, watched, :3], [len(cases)])
    xyz, none = structure.xyz, LoadCase("", np.zeros_like(on_nodes))
    found = []
    for seen, force, moved in zip(
        translations[:, np.searchsorted(part.readouts, watched)], forces, by_step, strict=True
    ):
        each = [
            Match(row, _unbalanced(part, case, force), misshapen(xyz[watched], seen, moved + own))
            for row, case, own in ((None, none, 0.0), *zip(range(len(cases)), cases, by_case, strict=True))
        ]
        found.append(min(each, key=lambda match: (match.misfit > 1, match.unbalanced + match.misshapen)))
    return found


def misshapen(xyz: Floats, seen: Floats, expected: Floats) -> float:
    """The difference of two motions over the first, both without their rigid part."""
    arms = (xyz - xyz.mean(axis=0)) / np.ptp(xyz, axis=0).max()
    rigid = np.concatenate([np.broadcast_to(np.eye(3), (len(xyz), 3, 3)), np.cross(np.eye(3), arms[:, None])], axis=1)
    basis, both = rigid.swapaxes(1, 2).reshape(-1, 6), np.column_stack([(seen - expected).ravel(), seen.ravel()])
    off, whole = np.linalg.norm(both - basis @ np.linalg.lstsq(basis, both)[0], axis=0)
    return float(off / max(whole, QUIET * np.linalg.norm(seen), TINY))


def _unbalanced(part: Part, case: LoadCase, at_interface: Floats) -> float:
    """The resultant of the loads and the interface forces, over the size of each."""
    xyz, outer = part.structure.xyz, np.zeros_like(case.forces)
    arms = xyz - xyz[part.interface].mean(axis=0)
    radius, outer[part.interface] = norm(arms).max(), at_interface

    def resultant(forces: Floats) -> Floats:
        return np.append(
            forces[:, :3].sum(axis=0), (forces[:, 3:] + np.cross(arms, forces[:, :3])).sum(axis=0) / radius
        )

    size = norm(at_interface[:, :3]).sum() + np.linalg.norm(resultant(case.forces))
    noise = 1e-5 * norm(case.forces[:, :3]).sum()  # free expansion has no interface forces
    if (shells := part.structure.shells) is not None:
        held = max(np.abs(section.NT).max() for section in shells.sections)
        noise += 1e-4 * held * radius * np.abs(case.shell_temperature).max(initial=0.0)
    return float(np.linalg.norm(resultant(case.forces + outer)) / max(size / 2 + noise, TINY))
