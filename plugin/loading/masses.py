"""Compute the masses at the joints, and those that loads stand for in a modal run."""

from dataclasses import replace

import numpy as np

from lattice2shell.arrays import TINY, Floats
from lattice2shell.errors import InputError, suggest
from lattice2shell.lattice import skin_zones
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions
from lattice2shell.structure import Section
from lattice2shell.structure.member_loads import MemberLoads


def gravity_in(units: str) -> float:
    return 9810.0 if units == "mm-N" else 9.81


def joint_masses(layout: Layout, top: Section | None, bottom: Section | None) -> Floats:
    """Return the mass (n,) at the joints: half of each member's, and the slabs' by area."""
    bars, xyz = layout.lattice.bars, layout.lattice.xyz
    mass: Floats = np.bincount(bars.ends.ravel(), np.repeat(bars.mass(layout.span) / 2, 2), len(xyz))
    if top is not None:
        layout.needs_surface("slab", "Remove it.")
        mass += top.mass_per_area * layout.top_areas[:, 3]
    if layout.lands is not None:
        mass += skin_zones.at_joints(layout, np.array([[each.mass_per_area] for each in layout.lands.sections]))[:, 0]
    if bottom is not None:
        mass += bottom.mass_per_area * layout.bottom_faces.tributary(xyz)[:, 3]
    return mass


def mass_of_loads(
    cases: dict[str, float] | None, units: str, lattice: Lattice, actions: Actions
) -> tuple[Floats | None, MemberLoads | None]:
    """Return the downward part of some load cases as mass: all of it (n,) at the joints, and that along members.

    The members have their own already, so only the weight beyond theirs counts, such as an allowance for the joints.
    """
    if not cases:
        return None, None
    g, bars = gravity_in(units), lattice.bars
    mass, own = np.zeros((2, len(lattice.xyz)))
    lines, own_along = [], np.zeros(len(bars))
    for case, factor in cases.items():
        if case not in actions.factors:
            raise InputError(f"analysis.mass: there is no load case {case!r}. {suggest(case, actions.factors)}")
        down, loads = np.zeros(len(mass)), []
        for part, action in zip(actions.factors[case], actions.loads, strict=True):
            if action.gravity is not None:
                times = -factor * part * action.gravity[2] / g
                own += times * action.selection.joints()
                own_along[[] if action.along is None else action.along.member] += times
            elif part and not action.of_masses:
                down -= part * action.forces[:, 2]
                loads.append(None if action.along is None else -part * action.along)
        if (along := MemberLoads.joined(loads)) is not None:  # by the lever rule, and without the shear of held ends
            down += _at_joints(lattice, along) - along.joint_loads(bars, lattice.xyz)[:, 2]
            lines.append(factor / g * _positive(lattice, along, np.maximum(down, 0.0)))
        mass += factor * np.maximum(down, 0.0) / g
    beyond = np.maximum(own - 1, 0.0)
    allowance = np.minimum(beyond[bars.ends].min(axis=1), own_along) * bars.mass(bars.span(lattice.xyz))
    lines.append(MemberLoads.uniform(np.arange(len(bars)), allowance[:, None] * [0.0, 0.0, 1.0]))
    heavy = MemberLoads.joined(line.take(line.force[..., 2].sum(axis=1) > 0) for line in lines)
    return mass + beyond * actions.mass, heavy


def _at_joints(lattice: Lattice, along: MemberLoads) -> Floats:
    """Return what reaches the joints (n,) of the forces along z on simply supported members."""
    return np.bincount(lattice.bars.ends.ravel(), along.on_ends(len(lattice.bars))[..., 2].ravel(), len(lattice.xyz))


def _positive(lattice: Lattice, along: MemberLoads, most: Floats) -> MemberLoads:
    """Return the positive forces along z, less each member's negative ones, and at `most` (n,) at its joints."""
    count, ends = len(lattice.bars), lattice.bars.ends
    positive = replace(along, force=np.maximum(along.force, 0.0) * [0.0, 0.0, 1.0])
    net, gross = (np.bincount(each.member, each.force[..., 2].sum(axis=1), count) for each in (along, positive))
    left = np.maximum(net, 0.0) / np.maximum(gross, TINY)
    reaching = _at_joints(lattice, replace(positive, force=positive.force * left[along.member, None, None]))
    room = np.divide(most, reaching, out=np.ones(len(most)), where=reaching > most)
    return replace(positive, force=positive.force * (left * room[ends].min(axis=1))[along.member, None, None])
