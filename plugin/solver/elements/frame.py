"""Give the stiffness of members, and the loads that stand for their heating and prestress."""

import numpy as np
from scipy import sparse

from lattice2shell.arrays import ROUND_OFF, Bools, Floats, Ints, dot, norm, sum_by, unit
from lattice2shell.solver.linear_algebra.sparse import freedoms, gram, rows
from lattice2shell.structure import HINGED, PINNED, RIGID, Bars, Structure
from lattice2shell.structure.bars import end_forces

RIDGE = 30  # degrees between a member's z and its joint's pin, beyond which the surface is not smooth there
HOLDS_PIN = 1e-2  # the part of a pin's axis along a held rotation, from which the support stops its spin


class FrameElements:
    """These are all members of a structure. Matrices are on the six freedoms of every node."""

    def __init__(self, bars: Bars, structure: Structure) -> None:
        self.bars, self.plane, self.size = bars, structure.plane, 6 * len(structure.xyz)
        self._inactive = np.array(structure.inactive)
        self.span = bars.span(structure.xyz)
        self.length = norm(self.span)
        self.natural = bars.stiffness(self.span)
        self.truss = bool((bars.connection == PINNED).all()) and bars.arms is None
        if self.truss:
            x = unit(self.span)
            self._deformation = rows(np.hstack([-x, x]), freedoms(bars.ends, 3), self.size)
        else:
            self._deformation = rows(bars.kinematics(self.span), freedoms(bars.ends)[:, None], self.size)
        self._count = 1 if self.truss else 6
        self.pin_member, self.pin_end, self.pin_axis = pins(bars, structure)
        self.pin_stiffness = self.natural[self.pin_member, 1:4].sum(axis=1)

    @property
    def may_bend(self) -> Bools:
        """Mark the axes y and z (m, 2) about which the members may bend. In a plane model that is only one."""
        allowed = np.tile([not self.plane, True], (len(self.bars), 1))
        if self._inactive.any():
            about, active = self.bars.axes(self.span)[:, 1:], ~self._inactive
            allowed &= norm(about[:, ::-1] * active[:3]) + norm(about * active[3:]) > ROUND_OFF
        return allowed

    def stiffness(self) -> sparse.csr_matrix:
        K = gram(self._deformation, self.natural[:, : self._count])
        if len(self.pin_member):
            uniform, antisymmetric = (self._deformation[6 * self.pin_member + row] for row in (4, 5))
            K += gram(antisymmetric / 2 + sparse.diags(self.pin_end - 0.5) @ uniform, self.pin_stiffness)
        return K

    def restraint(self, elongations: Floats) -> Floats:
        """Return the nodal forces that stand for the members' free elongations."""
        return self._deformation[:: self._count].T @ (self.natural[:, 0] * elongations)

    def stretches(self, members: Ints) -> sparse.csr_matrix:
        """Return the elongations of some members, from the motions."""
        return self._deformation[self._count * members]

    def forces(self, motion: Floats, elongations: Floats) -> Floats:
        """Return the members' end forces (m, 6)."""
        strain = np.zeros_like(self.natural)
        strain[:, : self._count] = (self._deformation @ motion.ravel()).reshape(-1, self._count)
        strain[:, 0] -= elongations
        return end_forces(self.natural * strain)

    def natural_forces(self, motions: Floats) -> Floats:
        """Return the forces (m, modes, k) from motions (6n, k), unheated. A truss has one mode, and a frame six."""
        strain = (self._deformation @ motions).reshape(len(self.length), self._count, -1)
        return self.natural[:, : self._count, None] * strain

    def euler_loads(self) -> Floats:
        """Return each pinned member's buckling load between its joints; infinite for others, or without an I."""
        bars = self.bars
        euler = bars.euler_loads(self.span)
        shear = (bars.column("G") * bars.share)[:, None] * bars.column("shear_area")
        loads = np.where(euler > 0, euler / (1 + euler / shear), np.inf)  # Engesser's
        loads = np.where(self.may_bend[:, ::-1], loads, np.inf)
        return np.where((bars.connection == PINNED) & ~bars.cables, loads.min(axis=1), np.inf)


def pins(bars: Bars, structure: Structure) -> tuple[Ints, Ints, Floats]:
    """Return for each hinged joint the member and its end that carry the pin, and the pin's axis.

    On a curved or slightly uneven lattice, a joint left free to spin about the normal would turn by a large angle and
    so release its members' twisting and bending. A real pin turns with one of its members. That adds no stiffness in
    the surface, and a rigid motion still strains nothing.
    """
    n = len(structure.xyz)
    members = np.flatnonzero((bars.connection == HINGED) & (bars.column("Iy") + bars.column("J") > 0))
    if structure.plane or not len(members):
        return members[:0], members[:0], np.zeros((0, 3))
    ends = bars.ends[members].ravel()
    hinged = bars.take(members)
    z = np.repeat(hinged.axes(hinged.span(structure.xyz))[:, 2], 2, axis=0)
    joints, first, joint_of = np.unique(ends, return_index=True, return_inverse=True)
    axis = unit(sum_by(joint_of, z * np.sign(dot(z, z[first][joint_of]))[:, None], len(joints)))
    held = np.zeros(n, dtype=bool)
    held[bars.ends[(bars.connection == RIGID) & (bars.column("Iz") > 0)]] = True
    held[ends[np.abs(dot(z, axis[joint_of])) < np.cos(np.radians(RIDGE))]] = True
    held[joints[norm(axis * structure.fixed[joints, 3:]) > HOLDS_PIN]] = True
    if structure.shells is not None:
        held[structure.shells.nodes] = True
    free = ~held[joints]
    return members[first[free] // 2], first[free] % 2, axis[free]
