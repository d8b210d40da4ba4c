"""The strength and local buckling of the wall on each element of a user's mesh."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lattice2shell.arrays import Floats, Ints, norm
from lattice2shell.design.walls.assembly import HEAT, PARTS, PRESSURE
from lattice2shell.design.walls.local_buckling import UNSURE
from lattice2shell.design.walls.margins import STRUT, Margins, Wall
from lattice2shell.design.walls.pocket_geometry import pockets_of
from lattice2shell.design.walls.pocket_strength import in_members, skin_layups, without_strength
from lattice2shell.design.walls.strength import least
from lattice2shell.discrete.frame import with_ribs
from lattice2shell.host.ribs import member_forces
from lattice2shell.host.states import ShellStates
from lattice2shell.host.walls import WallRegion
from lattice2shell.lattice.members import stress_size
from lattice2shell.lattice.tiling import tile
from lattice2shell.model.schema import SurfaceTable
from lattice2shell.structure.section import plane_rotation

PATCH = 6  # periods across a flat patch whose middle pockets are clear of its trimmed edge
RISE_STEP = 0.25  # in skin thicknesses: pockets whose rises differ by less are all judged as the flattest of them
MOST_CURVATURES = 3  # of one region, since each costs a cell's eigenvalues
DIGITS = 1000 ** np.arange(4)  # to make one number of four, which sorts faster
BRACED = 3  # members for each joint, with fewer of which a cell's joints can sway


def with_members(margins: Margins, region: WallRegion, states: ShellStates) -> Margins:
    """Return the margins with the strength of a region's members, and its struts' Euler loads with pinned ends."""
    cell, bars = region.cell, region.cell.bars
    in_skin = np.any([joints[bars.ends].all(axis=1) for _, joints, _ in cell.sheets] or [cell.group < 0], axis=0)
    euler = np.where(in_skin, np.inf, bars.euler_loads(cell.span).min(axis=1))
    for case, rows, forces in member_forces(region, states):
        stress, rise = stress_size(bars, forces), states.rise[case, rows]
        alike = (bars.take(np.full(len(rows), k)) for k in range(len(bars)))
        found = (in_members(region.model, each, forces[:, k], stress[:, k], rise) for k, each in enumerate(alike))
        used = (-forces[..., 0] / np.where(euler > 0, euler, np.inf)).max(axis=1)
        buckles = np.divide(1, used, out=np.full(len(rows), np.inf), where=used > 0)
        margins = margins.including(*least(*found), case, rows).including(buckles, STRUT, case, rows)
    missing = without_strength(region.model, bars)
    if not euler.all():
        missing.append("The struts' buckling is not checked. Give their sections Iy and Iz.")
    if cell.slab is None and len(bars) < BRACED * len(cell.nodes):
        missing.append("The cell has no skin and is not braced, and the sway of its joints is not checked.")
    return margins.lacking(missing)


def with_pockets(margins: Margins, region: WallRegion, states: ShellStates, curvature: Floats) -> Margins:
    """Return the margins with the strength of a region's skins, and the buckling of their pockets with the ribs."""
    for rows, wall in _walls(region, curvature):
        whole = np.zeros((len(states.cases), len(rows), PARTS))
        whole[..., HEAT] = states.rise[:, rows]
        if states.pressure is not None:
            whole[..., PRESSURE] = -states.pressure[:, rows]
        for case, each in enumerate(whole):
            each[:, :6] = states.strains[case, rows] + each[:, HEAT, None] * region.section.free_strain
            margins = margins.including(*wall.strength(each), case, rows)
        factors, modes = (each.reshape(whole.shape[:2]) for each in wall.local_buckling(whole.reshape(-1, PARTS)))
        first = factors.argmin(axis=0), np.arange(len(rows))
        margins = margins.including(factors[first], modes[first], first[0], rows)
        margins = margins.lacking([UNSURE.message] * (not wall.cell.resolved))
    return margins


@lru_cache(maxsize=8)
def _kept_walls(model: str, periods: bytes) -> dict[tuple, Wall]:
    """Return the store of a cell's walls by pocket and curvature, so that `size` finds each one's buckles once."""
    return {}


def _walls(region: WallRegion, curvature: Floats) -> Iterator[tuple[Ints, Wall]]:
    """Yield elements that are curved alike, with a wall for each shape and direction of pocket in each skin."""
    if region.cell.slab is None:
        return
    kept = _kept_walls(region.model.model_dump_json(exclude={"host"}), region.cell.vectors.tobytes())
    period = float(norm(region.cell.vectors).max())
    patch = SurfaceTable(shape="rectangle", size=(PATCH * period, PATCH * period))
    layout = with_ribs(region.model, tile(region.cell, patch, True))
    skins = pockets_of(region.model, layout, np.ones((len(layout.lattice.xyz), 6), bool))
    for layer, (skin, layup) in enumerate(zip(skins, skin_layups(region.model), strict=True)):
        shapes, which = skin.shapes(np.zeros((1, len(skin.centres), PARTS)))
        inner = np.flatnonzero(norm(skin.centres - skin.centres.mean(axis=0)) <= period)
        for k in {(which[k], round(np.degrees(skin.angle[k])) % 180): k for k in inner}.values():
            flat, height = shapes[which[k]], skin.height + layout.cover.height[skin.joints[k, 0]]
            turn, rise = plane_rotation(skin.angle[k]), flat.width**2 / flat.skin.gyration / 8 / 12**0.5
            for rows, bent in _by_curvature(region.rows, curvature, rise):
                if (key := (layer, k, np.round(bent * flat.width, 5).tobytes())) not in kept:
                    kept[key] = Wall(replace(flat, curvature=turn @ bent @ turn.T), layup, height, skin.angle[k])
                yield rows, kept[key]


def _by_curvature(rows: Ints, curvature: Floats, rise_per_curvature: float) -> Iterator[tuple[Ints, Floats]]:
    """Yield the rows of elements that are curved alike, with the curvature (2, 2) of the flattest of them."""
    rise = np.arcsinh(curvature[rows].reshape(-1, 4) * rise_per_curvature)
    step = RISE_STEP
    while (group := np.unique(np.rint(rise / step) @ DIGITS, return_inverse=True)[1]).max() >= MOST_CURVATURES:
        step *= 1.5
    for k in range(group.max() + 1):
        alike = np.flatnonzero(group == k)
        flattest = alike[norm(rise[alike]).argmin()]
        yield rows[alike], curvature[rows[flattest]] * (np.abs(rise[flattest]) > RISE_STEP / 100).reshape(2, 2)
