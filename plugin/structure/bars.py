"""Straight members, and their six natural deformations.

Local x runs from the first end to the second, z is `up` made normal to x, and y = z × x. The natural deformations
are elongation, twist, and uniform and antisymmetric bending about y and then about z. Their stiffness is diagonal.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints, dot, norm, unit

CONNECTIONS = ("pinned", "hinged", "rigid")
PINNED, HINGED, RIGID = range(3)


@dataclass(frozen=True)
class Profile:
    """A cross-section with its material. Iy resists bending out of the surface."""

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

    @property
    def G(self) -> float:
        return self.E / (2 * (1 + self.nu))


@dataclass(frozen=True)
class Bars:
    """m members. A hinged member has no bending stiffness about its local z; a pinned one has only EA."""

    ends: Ints  # (m, 2) rows of the node array
    profiles: tuple[Profile, ...]
    profile: Ints  # (m,) index into profiles
    connection: Ints  # (m,) PINNED, HINGED or RIGID
    up: Floats  # (m, 3) the surface normal at the member
    share: Floats  # (m,) factor on A, Iy, Iz, J and mass: 0.5 for a half member on an edge
    arms: Floats | None = None  # (m, 2, 3) rigid arms from the joints to the ends of an eccentric member

    def __len__(self) -> int:
        return len(self.ends)

    def take(self, rows: Ints | Bools | slice) -> "Bars":
        """The chosen members, on the same nodes."""
        return replace(
            self,
            ends=self.ends[rows],
            profile=self.profile[rows],
            connection=self.connection[rows],
            up=self.up[rows],
            share=self.share[rows],
            arms=None if self.arms is None else self.arms[rows],
        )

    def column(self, name: str) -> Floats:
        """One attribute of Profile for each member, without its share."""
        return np.array([getattr(profile, name) for profile in self.profiles], dtype=float)[self.profile]

    def span(self, xyz: Floats) -> Floats:
        """(m, 3) vectors from the first end to the second, arms included."""
        span = xyz[self.ends[:, 1]] - xyz[self.ends[:, 0]]
        return span if self.arms is None else span + self.arms[:, 1] - self.arms[:, 0]

    def mass(self, span: Floats) -> Floats:
        return self.column("density") * self.column("A") * self.share * norm(span)

    def axes(self, span: Floats) -> Floats:
        """(m, 3, 3) local x, y, z as rows. A member along `up` takes global x, or else y, for its z."""
        x, up = unit(span), unit(self.up)
        spare = np.where(np.abs(x[:, :1]) < 0.9, [1.0, 0.0, 0.0], [0.0, 1.0, 0.0])
        up = np.where(np.abs(dot(x, up))[:, None] > 1 - 1e-6, spare, up)
        z = unit(up - dot(up, x)[:, None] * x)
        return np.stack([x, np.cross(z, x), z], axis=1)

    def stiffness(self, span: Floats) -> Floats:
        """(m, 6) stiffness of the natural deformations."""
        L, E, G = norm(span), self.column("E"), self.column("G")
        bends, rigid = self.connection != PINNED, self.connection == RIGID
        EIy, EIz = E * self.column("Iy") * bends, E * self.column("Iz") * rigid
        GAy, GAz = G * self.column("shear_area").reshape(-1, 2).T
        k = [
            E * self.column("A"),
            G * self.column("J") * bends,
            EIy,
            3 * EIy / (1 + 12 * EIy / (GAz * L**2)),
            EIz,
            3 * EIz / (1 + 12 * EIz / (GAy * L**2)),
        ]
        return np.stack(k, axis=1) * (self.share / L)[:, None]

    def kinematics(self, span: Floats) -> Floats:
        """(m, 6, 12) natural deformations from the motions (u, θ) of the two joints, in global axes."""
        x, y, z = self.axes(span).transpose(1, 0, 2)
        L = norm(span)[:, None]
        B = np.zeros((len(span), 6, 2, 2, 3))  # deformation, end, translation or rotation, direction
        for end, sign in enumerate((-1.0, 1.0)):
            B[:, 0, end, 0] = B[:, 1, end, 1] = sign * x
            B[:, 2, end, 1], B[:, 4, end, 1] = sign * y, sign * z
            B[:, 3, end, 1], B[:, 3, end, 0] = y, 2 * sign * z / L
            B[:, 5, end, 1], B[:, 5, end, 0] = z, -2 * sign * y / L
        if self.arms is not None:
            B[:, :, :, 1] += np.cross(self.arms[:, None], B[:, :, :, 0])
        return B.reshape(-1, 6, 12)

    def forces(self, xyz: Floats, motion: Floats, temperature: Floats) -> Floats:
        """(m, 6) end forces, as `end_forces` orders them, from small joint motions (n, 6)."""
        span = self.span(xyz)
        strain = np.einsum("mij,mj->mi", self.kinematics(span), motion[self.ends].reshape(-1, 12))
        strain[:, 0] -= self.column("alpha") * temperature * norm(span)
        return end_forces(self.stiffness(span) * strain)


def end_forces(natural: Floats) -> Floats:
    """Natural forces (..., 6) as N, T, My at both ends, Mz at both ends. My = ∫σ z dA and Mz = −∫σ y dA."""
    N, T, My, dMy, Mz, dMz = np.moveaxis(natural, -1, 0)
    return np.stack([N, T, My - dMy, My + dMy, Mz - dMz, Mz + dMz], axis=-1)
