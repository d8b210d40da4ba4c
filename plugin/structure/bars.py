"""Bars are straight members with six natural deformations.

Local x runs from the first end to the second, z is `up` made normal to x, and y = z × x. The natural deformations
are elongation, twist, and uniform and antisymmetric bending about y and then about z. Their stiffness is diagonal.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, nan, sqrt

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints, cross, dot, norm, unit

CONNECTIONS = ("pinned", "hinged", "rigid")
PINNED, HINGED, RIGID = range(3)
_ACTIVE = np.array([[1, 0, 0, 0, 0, 0], [1, 1, 1, 3, 0, 0], [1, 1, 1, 3, 1, 3]])  # factors on EA, GJ and EI
# The natural deformations of a member of unit length, from u and θ of one end and then of the other, in its own axes.
_LOCAL = np.array(
    [
        [-1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0],
        [0, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 0],
        [0, 0, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0],
        [0, 0, -2, 0, 1, 0, 0, 0, 2, 0, 1, 0],
        [0, 0, 0, 0, 0, -1, 0, 0, 0, 0, 0, 1],
        [0, 2, 0, 0, 0, 1, 0, -2, 0, 0, 0, 1],
    ],
    float,
)
ALONG_UP = 2e-6  # the square of the sine below which `up` says nothing about a member's axes
ALONG_X = 0.9  # the cosine from which global x would not either


def spare_axis(along: Floats) -> Floats:
    """Return the local z (m, 3) of members that run along their `up`."""
    return np.where(np.abs(along[:, :1]) < ALONG_X, [1.0, 0.0, 0.0], [0.0, 1.0, 0.0])


@dataclass(frozen=True)
class Profile:
    """A profile is a cross-section with its material. Iy resists bending out of the surface."""

    name: str
    E: float
    nu: float
    A: float
    Iy: float = 0.0
    Iz: float = 0.0
    J: float = 0.0
    density: float = 0.0
    alpha: float = 0.0
    shear_area: tuple[float, float] = (inf, inf)  # along y and z; infinite for an Euler-Bernoulli beam
    fibre: tuple[float, float] = (0.0, 0.0)  # from the axis to the outermost fibre along y and z; 0 if unknown
    shape: str = "general"
    strength: float = nan
    own_G: float = 0.0  # of a material that is not isotropic
    tension_only: bool = False
    joint: tuple[float, float] = (inf, inf)  # moment per radian at each end, about y and about z
    # The rest is for a code's check alone, which has defaults for what is None.
    material: str = field(default="", compare=False)  # its name in the model file
    curves: tuple[str, str] | None = None  # for buckling about y and about z
    corner_radius: float | None = None
    design_wall: float | None = None
    partial_factor: float | None = None

    @property
    def G(self) -> float:
        return self.own_G or self.E / (2 * (1 + self.nu))

    @property
    def walls(self) -> tuple[float, float]:
        """Return the width of the webs together, and the thickness of a flange, of a box or an I.

        What the section lacks of a rectangle is one too, and A and Iy give its sides.
        """
        b, h = 2 * self.fibre[0], 2 * self.fibre[1]
        void = b * h - self.A
        clear = sqrt((b * h**3 - 12 * self.Iy) / void)
        return b - void / clear, (h - clear) / 2


@dataclass(frozen=True)
class Bars:
    """These are m members. A hinged member has no bending stiffness about its local z; a pinned one has only EA."""

    ends: Ints  # (m, 2) rows of the node array
    profiles: tuple[Profile, ...]
    profile: Ints  # (m,) index into profiles
    connection: Ints  # (m,) PINNED, HINGED or RIGID
    up: Floats  # (m, 3) the surface normal at the member
    share: Floats  # (m,) factor on A, Iy, Iz, J and mass: 0.5 for a half member on an edge
    arms: Floats | None = None  # (m, 2, 3) rigid arms from the joints to the ends of an eccentric member
    released: Bools | None = None  # (m, 2 ends, 2) the ends that pass no moment about local y, and about z

    def __len__(self) -> int:
        return len(self.ends)

    def take(self, rows: Ints | Bools | slice) -> "Bars":
        """Return the chosen members, on the same nodes."""
        of_members = ("ends", "profile", "connection", "up", "share", "arms", "released")
        given = {name: values for name in of_members if (values := getattr(self, name)) is not None}
        return replace(self, **{name: values[rows] for name, values in given.items()})

    def joined(self, more: "Bars") -> "Bars":
        """Return these members and `more`, which have neither arms nor releases."""
        more, behind = replace(more, profile=more.profile + len(self.profiles)), ((0, len(more)), (0, 0), (0, 0))
        names = ("ends", "profile", "connection", "up", "share")
        both = {name: np.concatenate([getattr(self, name), getattr(more, name)]) for name in names}
        arms, released = (None if each is None else np.pad(each, behind) for each in (self.arms, self.released))
        return Bars(profiles=self.profiles + more.profiles, arms=arms, released=released, **both)

    def column(self, name: str) -> Floats:
        """Return one attribute of Profile for each member, without its share."""
        return np.array([getattr(profile, name) for profile in self.profiles], dtype=float)[self.profile]

    def span(self, xyz: Floats) -> Floats:
        """Return the (m, 3) vectors from the first end to the second, arms included."""
        span = xyz.take(self.ends[:, 1], axis=0) - xyz.take(self.ends[:, 0], axis=0)
        return span if self.arms is None else span + self.arms[:, 1] - self.arms[:, 0]

    def mass(self, span: Floats) -> Floats:
        return self.column("density") * self.column("A") * self.share * norm(span)

    def axes(self, span: Floats) -> Floats:
        """Return local x, y, z as rows (m, 3, 3). A member along `up` takes global x, or else y, for its z."""
        axes = np.empty((len(span), 3, 3))
        x = axes[:, 0] = unit(span)
        z = self.up - dot(self.up, x)[:, None] * x
        if (along := dot(z, z) < ALONG_UP * dot(self.up, self.up)).any():
            spare = spare_axis(x[along])
            z[along] = spare - dot(spare, x[along])[:, None] * x[along]
        z = axes[:, 2] = unit(z)
        axes[:, 1] = cross(z, x)
        return axes

    def stiffness(self, span: Floats) -> Floats:
        """Return the (m, 6) stiffness of the natural deformations."""
        L = norm(span)[:, None]
        stiffness, shear = self._per_length
        k = stiffness.reshape(-1, 6).take(len(CONNECTIONS) * self.profile + self.connection, axis=0)
        if shear.any():
            k[:, 3::2] /= 1 + shear[self.profile] / L**2
        k /= L
        if self.semi_rigid:
            k[:, 2:] /= 1 + 2 * k[:, 2:] / np.repeat(self.column("joint"), 2, axis=1)  # the springs in series
        k *= self.share[:, None]
        return k

    @cached_property
    def semi_rigid(self) -> bool:
        return any(min(profile.joint) < inf for profile in self.profiles)

    @property
    def sprung(self) -> Bools:
        """Mark the members (m, 2) whose ends have a spring about y, and about z."""
        return np.isfinite(self.column("joint")) & (self.connection[:, None] >= [HINGED, RIGID])

    @property
    def cables(self) -> Bools:
        return np.array([profile.tension_only for profile in self.profiles])[self.profile]

    def euler_loads(self, span: Floats) -> Floats:
        """Return π²EI/L² (m, 2) for buckling in the surface and out of it, or zero where I is not given."""
        EI = np.array([[p.E * p.Iz, p.E * p.Iy] for p in self.profiles]).take(self.profile, axis=0)
        return EI * (np.pi**2 * self.share / dot(span, span))[:, None]

    def bending_stiffness(self) -> Floats:
        """Return EIy and EIz (m, 2), whatever the connection."""
        EI = np.array([[p.E * p.Iy, p.E * p.Iz] for p in self.profiles])
        return EI[self.profile] * self.share[:, None]

    def relieved(self, span: Floats, deformations: Floats) -> Floats:
        """Return what is left of natural deformations (m, 6, j) once the released ends have turned freely."""
        if self.released is None:
            return deformations
        left, k = deformations.copy(), self.stiffness(span)
        for axis, row in enumerate((2, 4)):
            members = np.flatnonzero(self.released[..., axis].any(axis=1) & (k[:, row] > 0))
            first, second = self.released[members, :, axis].T
            sign = (first.astype(float) - second)[:, None]  # nothing if both ends are released
            uniform, antisymmetric = deformations[members, row], deformations[members, row + 1]
            turn = (sign * uniform + antisymmetric) * np.abs(sign)  # twice that of the end that is held
            part = (k[members, row] / (k[members, row] + k[members, row + 1]))[:, None]
            left[members, row], left[members, row + 1] = sign * (1 - part) * turn, part * turn
        return left

    def bent_part(self, span: Floats) -> Floats:
        """Return the part (m, 4) of each bending deformation that bends the member, and is not springs or shear."""
        whole = self.bending_stiffness().repeat(2, axis=1) * [1, 3, 1, 3] / norm(span)[:, None]
        return np.divide(self.stiffness(span)[:, 2:], whole, out=np.zeros_like(whole), where=whole > 0)

    @cached_property
    def _per_length(self) -> tuple[Floats, Floats]:
        """Return each profile's stiffness at unit length under each connection, and 12 EI / GA in both planes."""
        stiffness = np.array([[p.E * p.A, p.G * p.J, *[p.E * p.Iy] * 2, *[p.E * p.Iz] * 2] for p in self.profiles])
        shear = [
            [12 * p.E / p.G * I / A for I, A in zip((p.Iy, p.Iz), p.shear_area[::-1], strict=True)]
            for p in self.profiles
        ]
        return stiffness[:, None] * _ACTIVE, np.array(shear)

    def kinematics(self, span: Floats, axes: Floats | None = None) -> Floats:
        """Return the (m, 6, 12) natural deformations from the motions (u, θ) of the two joints, in global axes.

        A released end turns by itself, so its joint's rotation has no part in them.
        """
        B = (_LOCAL.reshape(24, 3) @ (self.axes(span) if axes is None else axes)).reshape(-1, 6, 2, 2, 3)
        B[:, 3::2, :, 0] /= norm(span)[:, None, None, None]
        if self.arms is not None:
            B[:, :, :, 1] += np.cross(self.arms[:, None], B[:, :, :, 0])
        return self.relieved(span, B.reshape(-1, 6, 12))

    def forces(self, xyz: Floats, motion: Floats, temperature: Floats) -> Floats:
        """Return the end forces (m, 6), as `end_forces` orders them, from small joint motions (n, 6)."""
        span = self.span(xyz)
        strain = np.einsum("mij,mj->mi", self.kinematics(span), motion[self.ends].reshape(-1, 12))
        strain[:, 0] -= self.column("alpha") * temperature * norm(span)
        return end_forces(self.stiffness(span) * strain)


def end_forces(natural: Floats) -> Floats:
    """Turn natural forces (..., 6) into N, T, My at both ends, Mz at both ends. My = ∫σ z dA and Mz = −∫σ y dA."""
    ends = natural.copy()
    mean, change = natural[..., 2::2], natural[..., 3::2]
    if natural[..., 2:].any():  # a truss has no moments
        ends[..., 2::2], ends[..., 3::2] = mean - change, mean + change
    return ends


def natural_forces(ends: Floats) -> Floats:
    """Turn end forces (..., 6) into natural forces, which undoes `end_forces`."""
    N, T, My1, My2, Mz1, Mz2 = np.moveaxis(ends, -1, 0)
    return np.stack([N, T, (My1 + My2) / 2, (My2 - My1) / 2, (Mz1 + Mz2) / 2, (Mz2 - Mz1) / 2], axis=-1)
