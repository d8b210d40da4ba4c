"""Measure how far a shell is from its lattice under generic loads, which owe nothing to the model's own."""

import numpy as np

from lattice2shell.arrays import Floats, norm, unit
from lattice2shell.continuum.boundary.cases import shell_cases, uniform_heating
from lattice2shell.continuum.boundary.loads import joint_forces
from lattice2shell.continuum.sections.calibration import HELD, Target, motions
from lattice2shell.continuum.shell import Continuum
from lattice2shell.lattice.faces import tangent_axes
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions
from lattice2shell.recovery.dehomogenization.member_forces import element_strains, joint_motions

PATCHES = ((0.3, 0.35), (0.35, 0.7), (0.7, 0.65), (0.65, 0.3))  # centres, as parts of the surface's extent
SIDEWAYS = 0.5  # of a load; with less along the surface, the deflection across it governs
PATCH = 0.28  # their width, likewise


class Probes:
    """The probes are an even load, one on each half and some patches, with the lattice's peak motion under each.

    Even heating counts too if the model has any heating, and even loads along the surface if it has such, or vibrates.
    """

    def __init__(self, target: Target, actions: Actions, vibrates: bool) -> None:
        layout, lattice = target.layout, target.lattice
        self._layout, self._heating = layout, uniform_heating(layout, actions)
        self._forces = _loads(layout, lattice.system.structure.plane, vibrates or _acts_sideways(layout, actions))
        self._peaks = _peaks(motions(lattice, self._forces, target.heating)[:, : len(layout.lattice.xyz)])
        free = np.abs(layout.lattice.bars.column("alpha")).max() * np.ptp(layout.lattice.xyz, axis=0).max()
        self._moves = self._peaks > 0  # a load that the supports take whole says nothing
        self._moves[len(self._forces) :] = self._peaks[len(self._forces) :] > HELD * free

    def error(self, shell: Continuum) -> float:
        """Return the greatest error of any probe's peak motion."""
        layout, count = self._layout, len(self._forces)
        cases = shell_cases(layout, self._heating, shell.mesh, 0 * shell.mesh.areas, shell.kept, shell.sprung)
        nodal = motions(shell.factors, joint_forces(layout, shell.mesh, self._forces), cases)
        strains = np.array([element_strains(shell, motion, float(k >= count)) for k, motion in enumerate(nodal)])
        peaks = _peaks(joint_motions(layout, shell, nodal, strains, self._heating.fixed))
        return float(np.abs(peaks[self._moves] / self._peaks[self._moves] - 1).max(initial=0.0))


def _peaks(motion: Floats) -> Floats:
    return norm(motion[..., :3]).max(axis=1)


def _acts_sideways(layout: Layout, actions: Actions) -> bool:
    mean = unit(layout.top_areas[:, :3].sum(axis=0))
    totals = [action.forces[:, :3].sum(axis=0) for action in actions.loads]
    return any(norm(np.cross(total, mean)) > SIDEWAYS * norm(total) for total in totals if total.any())


def _loads(layout: Layout, plane: bool, sideways: bool) -> Floats:
    """Return forces (k, joints, 6) by area. Those on a roof act along its mean normal."""
    areas, normal = layout.top_areas, layout.lattice.normal
    mean = unit(areas[:, :3].sum(axis=0, keepdims=True))
    top = layout.projected[areas[:, 3] > 0]
    axes = np.eye(3)[::2] if layout.closed else tangent_axes(mean)[0]
    low, extent = (top @ axes.T).min(axis=0), np.ptp(top @ axes.T, axis=0)
    place = (layout.projected @ axes.T - low) / np.maximum(extent, layout.pitch)  # (joints, 2) from 0 to 1

    def inside(distance: Floats) -> Floats:
        """Return the part of each joint's share that lies within a border, from its distance (joints, 2) inside it."""
        return np.clip(0.5 + distance * extent / layout.pitch, 0, 1)

    halves = [*inside(place - 0.5).T, *inside(0.5 - place).T]
    patches = [inside(PATCH / 2 - np.abs(place - centre)).prod(axis=1) for centre in PATCHES]
    parts = np.array([np.ones(len(place)), *halves, *patches]) * areas[:, 3]
    directions = np.eye(3)[:2, None] if plane else [normal if layout.closed else mean]
    forces = np.concatenate([parts[:, :, None] * direction for direction in directions])
    if sideways and not plane:
        forces = np.concatenate([forces, areas[:, 3:] * (np.eye(3) if layout.closed else axes)[:, None]])
    return np.pad(forces, ((0, 0), (0, 0), (0, 3)))
