"""A pocket of a wall, and the cell of the endless wall that is made of such pockets."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from lattice2shell.arrays import ROUND_OFF, Floats, cross2, norm, unit
from lattice2shell.structure import Section


@dataclass(frozen=True, eq=False)
class Plate:
    """A flat part of a rib, seen from its end. y is measured from the rib's line, and z from the skin's middle."""

    y: tuple[float, float]  # equal for a web
    z: tuple[float, float]  # equal for a flange, and zero for one that lies on the skin
    section: Section  # with x along the rib
    thickness: float
    lift: float = 0.0  # of the middle of a flange that lies on the skin
    loaded: bool = True  # a fillet only stiffens a joint between plates, and carries nothing along the rib


Rib: TypeAlias = tuple[Plate, ...]
Side: TypeAlias = Rib | Literal["held", "free", "open"]
"""What bounds a pocket: a rib, a support along the normal, a free edge, or only more skin."""


@dataclass(frozen=True, eq=False)
class Pocket:
    """A triangle, a quadrilateral, or a polygon whose opposite sides are alike.

    An `endless` one is a rectangle that stands for a strip along x, between its first side and its third.
    """

    corners: Floats  # (k, 2) anticlockwise about their mean
    sides: tuple[Side, ...]  # from each corner to the next
    skin: Section  # about its middle
    curvature: Floats = field(default_factory=lambda: np.zeros((2, 2)))  # (2, 2) the gradient of the normal
    endless: bool = False
    mirrored: bool = False  # whether its neighbours must be its images, as the force varies much across it
    beside: float = 0.0  # the width of the next strip, if this one has a free edge

    @property
    def hoop(self) -> Floats:
        """Return the curvature (3,) whose product with N is the pressure that N balances."""
        return self.curvature[[0, 1, 0], [0, 1, 1]] * [1, 1, 2]

    @property
    def width(self) -> float:
        along = unit(np.roll(self.corners, -1, axis=0) - self.corners)
        widths = np.ptp(cross2(along[:, None], self.corners), axis=1)
        return float(widths[0] if self.endless else widths.min())

    @property
    def measures(self) -> Floats:
        """Figures in which a difference of 0.1 may change the pocket's factors by a tenth. The first is its size."""
        corners, width, D = self.corners, self.width, self.skin.D
        length = cross2(corners, np.roll(corners, -1, axis=0)).sum() / 2 / width
        spread = corners.T @ corners
        skew = spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])
        shape = [np.log(np.ptp(corners[:, 0]) / np.ptp(corners[:, 1])), skew, len(corners) / 2]
        rise = np.arcsinh(self.curvature.ravel() * width**2 / (np.sqrt(12) * self.skin.gyration) / 8)  # in thicknesses
        return np.array([-np.log(width**-2 + length**-2), *shape, *rise, *np.log(np.diag(D)), *D[2, :2] / D[2, 2]])


@dataclass(frozen=True)
class Tile:
    """One pocket of a cell."""

    corners: Floats
    sides: tuple[Side, ...]
    turn: int = 1  # −1 for a pocket that is turned by half a turn, and 0 for one that is no copy


def tiles(pocket: Pocket, length: float) -> tuple[list[Tile], Floats]:
    """Return the pockets of one cell and its two periods (2, 2). An endless pocket's cell has that `length`.

    Any triangle or quadrilateral fills the plane together with its half-turned copy, and each side meets itself.
    """
    if pocket.endless:
        return _strips(pocket, length)
    corners, sides, half = pocket.corners, pocket.sides, len(pocket.sides) // 2
    alike = sides[:half] == sides[half:] and "free" not in sides and not pocket.mirrored
    if len(sides) > 4 or (alike and norm(corners[:half] + corners[half:]).max() < ROUND_OFF * pocket.width):
        return [Tile(corners, sides)], corners[:2] + corners[1:3]
    pair = [Tile(corners, sides), Tile(corners[0] + corners[1] - corners, sides, -1)]
    return pair, corners[1:] - corners[0] if len(sides) == 3 else corners[2:] - corners[:2]


def _strips(pocket: Pocket, length: float) -> tuple[list[Tile], Floats]:
    first, last, width = pocket.sides[0], pocket.sides[2], pocket.width
    bays: list[tuple[float, Side, Side, int]] = [(width, first, last, 1)]
    if last == "free" and isinstance(first, tuple):  # only the next strip keeps an overhang from turning freely
        bays += [(width, last, first, -1), (pocket.beside or width, first, first, 0)]
    elif first != last or pocket.mirrored:
        bays += [(width, last, first, -1)]
    found, y = [], -width / 2
    for across, low, high, turn in bays:
        corners = np.array([[0, y], [length, y], [length, y + across], [0, y + across]])
        found.append(Tile(corners, (low, "open", high, "open"), turn))
        y += across
    return found, np.diag([length, y + width / 2])
