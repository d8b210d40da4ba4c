"""The load factor at which a skin or a rib first yields, or its first ply fails.

A state is as in `assembly`, about a laminate's middle.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from lattice2shell.arrays import NOISE, Bools, Floats, Ints
from lattice2shell.design.walls.assembly import HEAT, PARTS, PRESSURE, assembled
from lattice2shell.design.walls.cell import Pocket
from lattice2shell.design.walls.cell_mesh import CellMesh
from lattice2shell.structure.laminate import Laminate
from lattice2shell.structure.section import free_bending

CRITERIA = ("von-mises", "max-stress", "tsai-wu")
CHUNK = 100_000  # states times plies at a time, to save memory
STEPS_ACROSS, MOST_STEPS = 8, 24  # spacings of a cell's nodes across a pocket, and along a long one
CLAMPED_STRIP = 4.730**4  # the first eigenvalue of a clamped beam of unit length
CLAMPED_SQUARE = 0.616  # the moment at the side of a clamped square under pressure, over a strip's
Reserve = tuple[Floats, Ints]
"""Load factors, which are infinite where nothing is stressed, and the index of the way in which each fails."""


@dataclass(frozen=True, eq=False)
class Layup:
    """A laminate with its strengths. A metal is a ply whose Tsai-Wu surface is von Mises's."""

    laminate: Laminate
    limits: Floats  # (plies, 5) Xt, Xc, Yt, Yc and S12; NaN for a ply that has none, which is passed over
    metal: Bools  # (plies,)
    first_mode: int = 0  # the number of the first of CRITERIA, which is another in a skin than in a rib

    def reserve(self, states: Floats) -> Reserve:
        """Return the least factor of each state (n, 6 or PARTS) over both faces of all plies, and its mode."""
        known = ~np.isnan(self.limits).any(axis=1)
        used, criterion = np.zeros(len(states)), np.zeros(len(states), int)
        if known.any():
            unit = np.eye(PARTS)[: states.shape[1]]
            per_part = self.laminate.state(unit[:, :6], unit[:, HEAT])[1][:, known].reshape(len(unit), -1, 3).T
            limits, metal = self.limits[known].repeat(2, axis=0).T[..., None], self.metal[known].repeat(2)
            for rows in np.array_split(np.arange(len(states)), 1 + len(states) * len(metal) // CHUNK):
                stress = per_part @ states[rows].T
                quadratic, greatest = tsai_wu(stress, limits), max_stress(stress, limits)
                parts = quadratic[metal], greatest[~metal], quadratic[~metal]
                each = np.array([part.max(axis=0, initial=0.0) for part in parts])
                used[rows], criterion[rows] = each.max(axis=0), each.argmax(axis=0)
        return np.divide(1, used, out=np.full(len(used), np.inf), where=used > 0), self.first_mode + criterion


def max_stress(stress: Floats, limits: Floats) -> Floats:
    """Return the inverse load factor of a ply's stresses (3, ...) by the greatest of them."""
    (s1, s2, t12), (Xt, Xc, Yt, Yc, S12) = stress, limits
    return np.asarray(np.maximum.reduce([s1 / Xt, -s1 / Xc, s2 / Yt, -s2 / Yc, np.abs(t12) / S12]))


def tsai_wu(stress: Floats, limits: Floats) -> Floats:
    """Return the inverse load factor of a ply's stresses (3, ...) by Tsai and Wu, with F12 = −½ √(F11 F22)."""
    (s1, s2, t12), (Xt, Xc, Yt, Yc, S12) = stress, limits
    along, across = s1 / np.sqrt(Xt * Xc), s2 / np.sqrt(Yt * Yc)
    quadratic = along**2 - along * across + across**2 + (t12 / S12) ** 2
    linear = s1 * (1 / Xt - 1 / Xc) + s2 * (1 / Yt - 1 / Yc)
    return np.asarray((linear + np.sqrt(linear**2 + 4 * quadratic)) / 2)


def least(*reserves: Reserve) -> Reserve:
    """Return the least of several factors at each place, with the index that goes with it."""
    factors, ways = (np.array(each) for each in zip(*reserves, strict=True))
    at = factors.argmin(axis=0), np.arange(factors.shape[1])
    return factors[at], ways[at]


def on_top(reserve: Callable[[float], Reserve]) -> Reserve:
    """Return the factors on loads that grow on top of constant ones. `reserve` judges both together, at some factor.

    The least is exact. The others follow the chord through it, which is exact too where the stresses keep their ratios.
    """
    alone, way = reserve(0.0)
    if alone.min() <= 1:
        return np.where(alone <= 1, 0.0, np.inf), way
    above = 1.0
    while reserve(above)[0].min() > 1:  # the safe states are convex, so there is one crossing
        if (above := 8 * above) > 1 / NOISE:
            return alone * np.inf, way
    first = brentq(lambda factor: 1 / reserve(factor)[0].min() - 1, 0.0, above, rtol=1e-5)
    factor, way = reserve(first)
    gain = 1 / factor - 1 / alone
    return np.divide(first * (1 - 1 / alone), gain, out=np.full(len(gain), np.inf), where=gain > 0), way


def rib_reserve(wall: Layup, extremes: Floats, shear: Floats, rise: Floats) -> Reserve:
    """Return the factors of ribs whose mean stress through a wall lies between `extremes` (2, m), with a `shear`
    stress (m,) of either sign. Each wall is free to contract, and its web and flanges keep it from curling."""
    section, depth = wall.laminate.section(), np.ptp(wall.laminate.faces)
    found, states = [], np.zeros((len(shear), PARTS))
    states[:, HEAT] = rise
    for along in extremes:
        for sign in (1,) if wall.metal.all() else (1, -1):
            N = depth * np.column_stack([along, 0 * along, sign * shear]) + np.outer(rise, section.NT)
            states[:, :3] = N @ np.linalg.inv(section.A)
            found.append(wall.reserve(states))
    return least(*found)


def bulging(pocket: Pocket) -> Floats:
    """Return maps (k, PARTS, PARTS) from the shell's state to the skin's, where that differs most from it.

    A curved skin bulges between its ribs, and then carries more than its share. The cell tells how much.
    """
    if not pocket.hoop.any():
        return np.eye(PARTS)[None]
    spacing = max(pocket.width / STEPS_ACROSS, np.ptp(pocket.corners, axis=0).max() / MOST_STEPS)
    cell, skin = assembled(CellMesh.of(pocket, spacing)), pocket.skin
    N = (cell.forces / cell.area[:, None, None])[~cell.in_rib]
    maps = np.tile(np.eye(PARTS), (len(N), 1, 1))
    N[..., 3:6] -= skin.B
    N[..., HEAT] += skin.NT
    maps[:, :3] = np.linalg.solve(skin.A, N)
    pressed = pocket.hoop @ N[..., :3] @ pocket.hoop  # the force round the hoop, under a strain that way
    return maps[np.unique([pressed.argmin(), pressed.argmax()])]


def pressure_bending(pocket: Pocket, states: Floats) -> Floats:
    """Return the curvatures (2, n, 3) at the long and short sides of clamped pockets under their pressure.

    Only the part counts that bending must carry. The rest is the skin's as a curved membrane.
    """
    skin, hoop, corners = pocket.skin, pocket.hoop, pocket.corners
    N = states[:, :3] @ skin.A - np.outer(states[:, HEAT], skin.NT)
    area = np.linalg.det(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)).sum() / 2
    short, long = (pocket.width, np.inf) if pocket.endless else sorted([pocket.width, area / pocket.width])
    D = np.diag(free_bending(skin))
    foundation = hoop[0] ** 2 / np.linalg.inv(skin.A)[0, 0]  # the stretching along the rib resists a bulge
    moment = (states[:, PRESSURE] - N @ hoop) * short**2 / 12 / (1 + foundation * short**4 / (CLAMPED_STRIP * D[1]))
    sides = [[0, 1 / (1 + (1 / CLAMPED_SQUARE - 1) * (short / long) ** 4) / D[1], 0]]
    sides.append([CLAMPED_SQUARE / D[0] * (not pocket.endless), 0, 0])
    return np.asarray(-np.array(sides)[:, None] * moment[:, None])


def skin_reserve(skin: Layup, pocket: Pocket, maps: Floats, states: Floats, turn: Floats) -> Reserve:
    """Return the factors of pockets under their `states` (n, PARTS), with `maps` from `bulging`.

    `turn` (n, 3, 3) or (3, 3) takes a strain from the pockets' axes to the laminate's.
    """

    def reserve(own: Floats) -> Reserve:
        own[:, :6] = (own[:, :6].reshape(-1, 2, 3) @ turn.swapaxes(-1, -2)).reshape(-1, 6)
        return skin.reserve(own)

    found = [reserve(states @ each.T) for each in maps]
    for bending in pressure_bending(pocket, states) if states[:, PRESSURE].any() else ():
        for part in (1.0, -0.5):  # at the side, and in the middle
            found.append(reserve(states + part * np.pad(bending, ((0, 0), (3, PARTS - 6)))))
    return least(*found)
