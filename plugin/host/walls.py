"""Which cell each element of a user's mesh has, and how it lies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from zlib import crc32

import numpy as np

from lattice2shell.arrays import ROUND_OFF, Bools, Floats, Ints, dot, norm, sum_by
from lattice2shell.cell.cell import Cell
from lattice2shell.cell.homogenize import Homogenized, homogenize
from lattice2shell.cell.relaxation import Relaxation
from lattice2shell.host.mesh import HostMesh
from lattice2shell.model.schema import Model
from lattice2shell.structure import Section

BAND = 0.02  # tapering cells whose widths differ by less than this share a section
FOLD = np.cos(np.radians(35))  # neighbours that turn by more meet in a fold, which is an edge of both
TURNED_OVER = np.array([1, 1, -1, -1, -1, 1, -1, 1])
"""Factors on ε, κ and γ, or on N, M and Q, in axes that are turned by half a turn about x."""


@dataclass(frozen=True)
class WallRegion:
    """One cell, on some of the elements."""

    rows: Ints  # of the elements
    cell: Cell
    plane: bool
    model: Model  # with this wall's materials, sections and skins

    @cached_property
    def homogenized(self) -> Homogenized:
        return homogenize(self.cell, self.plane, self.model.slab is not None and self.model.slab.bonded)

    @cached_property
    def section(self) -> Section:
        """The section as a solver is given it: with a stiffness floor in place of each mechanism."""
        return self.homogenized.section.floored()

    @cached_property
    def pressure_forces(self) -> Floats:
        """The members' natural forces (m, 6) under a unit pressure on the top, of which the bottom layer takes half."""
        cell = self.cell
        relaxation, z = Relaxation.of(cell, cell.span, cell.bars.axes(cell.span)), cell.nodes[:, 2]
        bottom, load = np.isclose(z, z.min()), np.zeros(len(relaxation.V))
        load[relaxation.unknown[:, 2]] = cell.area / 2 * (bottom / bottom.sum() - cell.top / cell.top.sum())
        return relaxation.root * (relaxation.U @ (load @ relaxation.V / relaxation.values)).reshape(-1, 6)

    @property
    def cell_size(self) -> float:
        """The side of a square of the cell's area, or the longest member in plan if that is more."""
        return float(max(np.sqrt(self.cell.area), norm(self.cell.span[:, :2]).max()))


@dataclass(frozen=True)
class WalledMesh:
    """The chosen elements. Each is in exactly one of the walls, which may be of any number of different cells."""

    mesh: HostMesh
    axes: Floats  # (n, 3, 3) the pattern's x, y and normal as rows
    walls: tuple[WallRegion, ...]

    @cached_property
    def flipped(self) -> Bools:
        """The elements whose own normal is opposite the pattern's."""
        return dot(self.mesh.normals, self.axes[:, 2]) < 0

    @cached_property
    def stamp(self) -> str:
        """A name that changes with the elements, their axes and their sections, to tell a run's results by."""
        numbers = [self.mesh.ids, self.mesh.xyz[self.mesh.corners].astype(np.float32), self.axes.round(4) + 0.0]
        for wall in self.walls:
            size = np.sqrt(np.diag(wall.section.ABD))
            shape = (wall.section.ABD / np.outer(size, size)).round(5) + 0.0
            numbers += [wall.rows, np.log(size).round(5), shape, (1e6 * wall.section.alpha).round(3) + 0.0]
        return f"L2S{crc32(b''.join(np.asarray(each, '<f8').tobytes() for each in numbers)):08X}"

    @cached_property
    def sides(self) -> tuple[Ints, Ints]:
        """The nodes (k, 2) of the sides at which the wall ends or folds, and the pairs of elements at the others."""
        corners, normals = self.mesh.corners, self.axes[:, 2]
        sides = np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2), axis=1)
        real = np.flatnonzero(sides[:, 0] != sides[:, 1])
        keys = sides[real] @ [corners.max() + 1, 1]
        order = real[np.argsort(keys)]
        _, first, count = np.unique(np.sort(keys), return_index=True, return_counts=True)
        pairs = np.column_stack([order[first], order[first + count - 1]]) // 4
        smooth = (count == 2) & (dot(normals[pairs[:, 0]], normals[pairs[:, 1]]) > FOLD)
        return sides[order[first[~smooth]]], pairs[smooth]

    @cached_property
    def gradient(self) -> tuple[Ints, Ints, Floats]:
        """Each element with each neighbour, and the weights (k, 2) on their difference in the best plane's slopes."""
        own, other = np.vstack([self.sides[1], self.sides[1][:, ::-1]]).T
        apart = np.einsum("kij,kj->ki", self.axes[own, :2], self.mesh.centres[other] - self.mesh.centres[own])
        spread = sum_by(own, apart[:, :, None] * apart[:, None], len(self.axes))
        return own, other, np.einsum("kab,kb->ka", np.linalg.pinv(spread, ROUND_OFF, hermitian=True)[own], apart)

    @cached_property
    def curvature(self) -> Floats:
        """(n, 2, 2) the gradient of the normal, in the pattern's axes."""
        own, other, weights = self.gradient
        tilt = np.einsum("kij,kj->ki", self.axes[own, :2], self.axes[other, 2])
        found = sum_by(own, tilt[:, :, None] * weights[:, None], len(self.axes))
        return (found + found.swapaxes(1, 2)) / 2

    def mass(self, walls: tuple[WallRegion, ...]) -> float:
        """Return the mass of some walls on this mesh."""
        a, b, c, d = self.mesh.xyz[self.mesh.corners.T]
        areas = norm(np.cross(c - a, d - b)) / 2
        return float(sum(areas[wall.rows].sum() * wall.section.mass_per_area for wall in walls))

    def right_way_up(self, forces: Floats) -> Floats:
        """Turn section forces (cases, n, 8) over, for the elements whose own normal is opposite the pattern's."""
        return forces * np.where(self.flipped[:, None], TURNED_OVER, 1)

    def sided_sections(self) -> list[tuple[Ints, Section]]:
        """Return the rows of each wall and side, with the section in the axes of those elements' own normal."""
        found = []
        for wall in self.walls:
            flipped = self.flipped[wall.rows]
            found += [(wall.rows[~flipped], wall.section), (wall.rows[flipped], _turned_over(wall.section))]
        return [(rows, section) for rows, section in found if len(rows)]


def resultants(values: Floats, walls: Sequence[WallRegion], power: int = 1) -> Floats:
    """Return N and M of the strains (..., n, 6), or Q of the shear strains (..., n, 2). A `power` of −1 leads back."""
    found = np.zeros_like(values)
    for wall in walls:
        stiffness = wall.section.ABD if values.shape[-1] == len(wall.section.ABD) else wall.section.S
        found[..., wall.rows, :] = values[..., wall.rows, :] @ np.linalg.matrix_power(stiffness, power)
    return found


def tapered(wall: WallRegion, widths: Floats) -> tuple[WallRegion, ...]:
    """Split a wall into bands, whose cells are wider in x by the mean of the factors `widths` of their elements."""
    band = np.round(np.log(widths) / BAND)
    members = (band == each for each in np.unique(band))
    return tuple(
        replace(wall, rows=wall.rows[rows], cell=wall.cell.mapped(np.diag([widths[rows].mean(), 1.0])))
        for rows in members
    )


def _turned_over(section: Section) -> Section:
    signs, shear = TURNED_OVER[:6], TURNED_OVER[6:]
    ABD, S = section.ABD * np.outer(signs, signs), section.S * np.outer(shear, shear)
    return Section.from_matrix(ABD, S, section.thermal * signs, section.mass_per_area)
