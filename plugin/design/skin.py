"""Local buckling in a wall with a skin: of the pockets between its ribs, of those ribs, and of a core's struts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lattice2shell.arrays import NOISE, Bools, Floats, Ints, cross2, dot, first_greatest, norm, sum_by, unit
from lattice2shell.cell.constants import neutral_height
from lattice2shell.design.pockets import polygons, strips
from lattice2shell.lattice.faces import Faces, pair_keys
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.members import stress_per_force
from lattice2shell.structure import PINNED, Section, quad
from lattice2shell.structure.section import MANDEL, free_bending

Plates = dict[str, list[tuple[float, float, bool]]]
"""For each section's name, its flat walls: width, thickness, and whether one edge is free."""

HINGED_WALL, FREE_WALL = 4.0, 0.425  # buckling coefficients of a long plate, with both edges hinged and with one free
BLUNT = np.radians(125)  # polynomials are too stiff in a wider corner; a hexagon's is 120°
SQUARE = np.radians(100)  # in a wider one they are a few percent too stiff, so the ribs' help is left out
LONG = 3.0  # of a pocket's length over its width: a longer one is all but a strip, and has too many waves for them
ROUNDEST = 18.17  # the least λ × area of any membrane, which is the circle's (Faber and Krahn)
ALIKE = 0.004  # of the greatest: pockets whose corners and forces differ by less are tried once
BATCH = 48  # pockets


@dataclass(frozen=True)
class Least:
    factor: float
    xyz: Floats
    joints: Ints  # rows of a pocket's corners
    members: Ints  # or of one member

    @classmethod
    def of_members(cls, layout: Layout, inverse: Floats) -> "Least | None":
        if not inverse.any():
            return None
        k = first_greatest(inverse)
        middle = layout.lattice.xyz[layout.lattice.bars.ends[k]].mean(axis=0)
        return cls(1 / float(inverse[k]), middle, np.zeros(0, int), np.array([k]))


def crippling(layout: Layout, skins: list[tuple[Section, Faces]], forces: Floats, plates: Plates) -> Floats:
    """(m,) the inverse load factor of each bonded rib under its end `forces` (m, 6).

    A rib trips about a hinge on the skin, or one of its walls buckles. The skin's restraint is left out.
    """
    lattice, bars = layout.lattice, layout.lattice.bars
    ribs, count = lattice.bonded, len(lattice.xyz)
    if ribs is None:
        return np.zeros(len(bars))
    middle, half = np.zeros((2, count))
    for skin, faces in skins:
        middle[faces.tail] = neutral_height(skin)
        half[faces.tail] = np.sqrt(3) * skin.shifted(neutral_height(skin)).gyration
    first = bars.ends[:, 0]
    height = _heights(layout) - middle[first]
    arm = np.sign(height) * np.maximum(np.abs(height) - half[first], 0.0)  # from the hinge to the rib's axis
    E, G, nu, A, Iy, Iz, J = map(bars.column, ("E", "G", "nu", "A", "Iy", "Iz", "J"))
    N, My = forces[:, 0], forces[:, 2:4].mean(axis=1)
    twisting = -(N * ((Iy + Iz) / A + arm**2) + 2 * arm * My) / bars.share  # ∫σ r² dA about the hinge
    crossed = (np.bincount(bars.ends[ribs].ravel(), minlength=count)[bars.ends] > 2).all(axis=1)
    resisting = G * J + crossed * np.pi**2 * E * Iz * arm**2 / dot(layout.span, layout.span)
    tripping = np.divide(twisting, resisting, out=np.zeros(len(bars)), where=resisting > 0)

    walls = [_weakest_wall(plates.get(p.name, [])) for p in bars.profiles]
    per_force = stress_per_force(bars)
    pressed = np.abs(My) * per_force[:, 2] - N * per_force[:, 0]
    of_walls = pressed / (np.pi**2 * E / (12 * (1 - nu**2)) * np.array(walls)[bars.profile])
    return np.asarray(np.maximum(np.maximum(tripping, of_walls), 0.0) * ribs)


def without_bending(layout: Layout, forces: Floats, level: Floats) -> Floats:
    """The end forces (m, 6) that members would have with the strain at a `level` (m,) above their joints, and no
    curvature. Where that is NaN they keep their own; else those that touch the edge get none."""
    A, Iy = map(layout.lattice.bars.column, ("A", "Iy"))
    per_height = np.divide(forces[:, 2:4].mean(axis=1) * A, Iy, out=np.zeros(len(A)), where=Iy > 0)
    straight = np.zeros_like(forces)
    straight[:, 0] = forces[:, 0] + per_height * (level - _heights(layout))
    straight[(layout.cover.rim[layout.lattice.bars.ends] == 0).any(axis=1)] = 0.0
    return np.where(np.isnan(level)[:, None], forces, straight)


def _heights(layout: Layout) -> Floats:
    """(m,) of the members' axes above their joints."""
    bars = layout.lattice.bars
    return np.zeros(len(bars)) if bars.arms is None else dot(bars.arms[:, 0], layout.lattice.normal[bars.ends[:, 0]])


def _weakest_wall(walls: list[tuple[float, float, bool]]) -> float:
    return min(((FREE_WALL if free else HINGED_WALL) * (t / b) ** 2 for b, t, free in walls), default=np.inf)


class Pockets:
    """The panels of one skin, each in its own plane and in the sections' axes."""

    def __init__(self, layout: Layout, skin: Section, faces: Faces) -> None:
        """`skin` is about the level of its joints."""
        lattice, self._layout, self._faces = layout.lattice, layout, faces
        self._height = neutral_height(skin)
        self._skin = skin.shifted(self._height)
        self._D = free_bending(skin)
        vectors, self.centres = faces.area_vectors(lattice.xyz), faces.mean(lattice.xyz)
        self._area = norm(vectors)
        self._axes = quad.frames(unit(vectors), faces.mean(layout.cover.axis))[faces.face, :2]
        self._corner, self._side = (
            self._flat(lattice.xyz[end] - start)
            for end, start in ((faces.tail, self.centres[faces.face]), (faces.head, lattice.xyz[faces.tail]))
        )
        members, sides = (pair_keys(ends, len(lattice.xyz)) for ends in (lattice.bars.ends, faces.sides))
        order = np.argsort(members)
        self._rib = order[np.searchsorted(members, sides, sorter=order) % len(order)]
        self._ribbed = members[self._rib] == sides
        sides = faces.in_order()
        self._sides = np.where(sides < 0, sides[:, :1], sides)  # (f, k) filled up with the first

    def least(self, motion: Floats, rise: Floats, of_ribs: Floats, level: Floats) -> Least | None:
        """As the joints move by `motion` (n, 6) and warm by `rise` (n,). A pocket's strain is read at its `level`
        (f,) above them, or in the skin where that is NaN. One with a level that lies on the edge is passed over."""
        faces, true = self._faces, np.isnan(level)
        N = self._forces(motion, rise, np.where(true, self._height, level))
        N *= (true | (self._layout.cover.rim[faces.tail[self._sides]] != 0).all(axis=1))[:, None]
        mohr_radius = norm(np.column_stack([(N[:, 0] - N[:, 1]) / 2, N[:, 2]]))
        pressed = mohr_radius - (N[:, 0] + N[:, 1]) / 2
        chosen = pressed > NOISE * np.abs(N).max()
        pressed /= _least_bending(self._D)
        inverse, (plain, across), (corners, GJ) = np.zeros(len(N)), self._outline, self._blades
        for count in np.unique(faces.sizes[chosen & plain]):
            rows = np.flatnonzero(chosen & plain & (faces.sizes == count))
            sides = self._sides[rows, :count]
            data = corners[sides], N[rows], GJ[sides], of_ribs[self._rib[sides]] * (GJ[sides] > 0)
            inverse[rows] = _worst(partial(polygons, D=self._D), data, pressed[rows] * self._area[rows] / ROUNDEST)
        if len(sides := np.flatnonzero((chosen & ~plain)[faces.face] & across.any(axis=1))):
            rows = faces.face[sides]
            bound = pressed[rows] * (norm(across[sides]) / np.pi) ** 2
            np.maximum.at(inverse, rows, _worst(partial(strips, D=self._D), (across[sides], N[rows]), bound))
        if not inverse.any():
            return None
        k = first_greatest(inverse)
        return Least(1 / float(inverse[k]), self.centres[k], faces.tail[faces.face == k], np.zeros(0, int))

    def _flat(self, vectors: Floats) -> Floats:
        return np.einsum("sij,sj->si", self._axes, vectors)

    def _forces(self, motion: Floats, rise: Floats, level: Floats) -> Floats:
        """(f, 3) the mean N in each, by Gauss's theorem."""
        faces = self._faces
        moved = np.stack([motion[:, :3], np.cross(motion[:, 3:], self._layout.lattice.normal)])
        shift, tilt = (moved[:, faces.head] + moved[:, faces.tail]) / 2
        shift = self._flat(shift + level[faces.face, None] * tilt)
        outward = self._side[:, ::-1] * [1, -1]
        gradient = sum_by(faces.face, shift[:, :, None] * outward[:, None], len(self._area)) / self._area[:, None, None]
        strain = np.column_stack([gradient[:, 0, 0], gradient[:, 1, 1], gradient[:, 0, 1] + gradient[:, 1, 0]])
        return np.asarray(strain @ self._skin.A - faces.mean(rise[:, None]) * self._skin.NT)

    @cached_property
    def _outline(self) -> tuple[Bools, Floats]:
        """The pockets that are plain polygons; and for the others, (s, 2) the way across the strips that hold them.

        A strip runs along a pocket's longest rib. A face on a core's joints may wave along any row of them.
        """
        faces, length, sides = self._faces, norm(self._side), self._sides
        width = np.ptp(cross2(unit(self._side)[:, None], self._corner[sides[faces.face]]), axis=1)
        stocky = length[sides].max(axis=1) < LONG * width[sides].min(axis=1)
        plain = stocky & (self._ribbed & (faces.angle < BLUNT))[sides].all(axis=1)
        longest = (length * self._ribbed)[sides].max(axis=1)[faces.face]
        taken = length * self._ribbed >= longest
        return plain, unit(self._side)[:, ::-1] * [-1, 1] * (width * taken)[:, None]

    @cached_property
    def _blades(self) -> tuple[Floats, Floats]:
        """(s, 2) the corners between the faces of bonded blades, and (s,) half of each blade's torsional stiffness.

        Other ribs are hinges of no width. Under short waves a deep blade bends near its root, and gives less.
        """
        lattice = self._layout.lattice
        faces = self._faces
        bars = self._layout.lattice.bars.take(self._rib)
        if lattice.bonded is None:
            return self._corner, np.zeros(len(bars))
        blade = np.array([p.shape == "rectangle" for p in bars.profiles])[bars.profile] & (bars.connection != PINNED)
        blade &= self._ribbed & (faces.angle < SQUARE)[self._sides].all(axis=1)[faces.face]
        width, length = 2 * bars.column("fibre")[:, 0] * blade, norm(self._side)[self._sides]
        strip = bars.column("E") * width**3 / (6 * (1 - bars.column("nu") ** 2))
        most = strip * length.min(axis=1)[faces.face] / np.pi
        whole = np.divide(bars.column("G") * bars.column("J"), most, out=np.zeros(len(most)), where=blade)
        inset = (width / 2 / cross2(self._corner, unit(self._side)))[self._sides].min(axis=1)
        return self._corner * np.maximum(1 - inset, 0.5)[faces.face, None], most * np.tanh(whole) / 2


def _least_bending(D: Floats) -> float:
    """The stiffness of an isotropic plate that is nowhere stiffer."""
    return float(np.linalg.eigvalsh(D * np.outer(MANDEL, MANDEL))[0])


def _worst(solve: Callable[..., Floats], data: tuple[Floats, ...], bound: Floats) -> Floats:
    """The inverse factors of plates, but zero for one that is like another or that cannot be the worst."""
    keys = [np.rint(each.reshape(len(each), -1) / (ALIKE * np.abs(each).max() or 1.0)) + 0.0 for each in data]
    order = np.argsort(-bound, kind="stable")
    rows = order[np.sort(np.unique(np.hstack(keys)[order], axis=0, return_index=True)[1])]
    inverse = np.zeros(len(bound))
    while len(rows := rows[bound[rows] > inverse.max()]):
        inverse[rows[:BATCH]] = solve(*(each[rows[:BATCH]] for each in data))
        rows = rows[BATCH:]
    return inverse
