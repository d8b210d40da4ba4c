"""The strength of a model's skins and ribs under a run's results."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Floats, Ints, norm, sum_by
from lattice2shell.cell.constants import neutral_height
from lattice2shell.design.walls.assembly import HEAT, PARTS
from lattice2shell.design.walls.cell import Pocket
from lattice2shell.design.walls.margins import RIB_STRENGTH, SKIN_STRENGTH
from lattice2shell.design.walls.pocket_geometry import Pockets
from lattice2shell.design.walls.strength import Layup, Reserve, bulging, least, rib_reserve, skin_reserve
from lattice2shell.discrete.frame import FrameModel
from lattice2shell.lattice.layout import Lands, Layout
from lattice2shell.lattice.members import stress_per_force
from lattice2shell.model.layup import laminate, plies_of, rib_laminate, rib_plies
from lattice2shell.model.schema import PLY_STRENGTHS, CrossSection, Model, PlyTable
from lattice2shell.structure import Bars, Profile, Structure, quad
from lattice2shell.structure.laminate import Laminate
from lattice2shell.structure.section import strain_rotation

SIMILAR = 0.1  # pockets whose measures differ by less bulge alike
CHUNK = 5000  # elements at a time, to save memory


def without_strength(model: Model, bars: Bars) -> list[str]:
    """Return a sentence with the keys that the check of the skins' and the members' strength lacks, if any."""
    profiles = [bars.profiles[k] for k in np.unique(bars.profile)]
    tables = [model.sections[p.name] for p in profiles if p.name in model.sections]
    plies = [ply for skin in (model.slab, model.bottom_slab) if skin for ply in plies_of(skin)]
    plies += [ply for table in tables for ply in rib_plies(table)]
    lacking = [
        f"materials.{name}.{'strength' if model.materials[name].E else ', '.join(PLY_STRENGTHS)}"
        for name in dict.fromkeys(ply.material for ply in plies)
        if np.isnan(model.materials[name].limits).any()
    ]
    lacking += [f"sections.{p.name} a shape" for p in profiles if p.name not in model.sections or not p.fibre[1]]
    return [f"Strength is not checked throughout. Give {'; '.join(lacking)}."] * bool(lacking)


def on_pockets(layout: Layout, skins: list[Pockets], of_members: Reserve) -> Reserve:
    """Give each pocket the least factor of its ribs, and of the other members to which it is the nearest."""
    factor, way = np.append(of_members[0], np.inf), np.append(of_members[1], 0)  # the last is for a side without one
    sides = [least(*((factor[side], way[side]) for side in skin.members.T)) for skin in skins]
    of_ribs = np.concatenate([each[0] for each in sides]), np.concatenate([each[1] for each in sides])
    others = np.ones(len(factor), bool)
    others[np.concatenate([[-1], *(skin.members.ravel() for skin in skins)])] = False
    if not others.any():
        return of_ribs
    middles = layout.lattice.xyz[layout.lattice.bars.ends[others[:-1]]].mean(axis=1)
    nearest = KDTree(np.vstack([skin.centres for skin in skins])).query(middles)[1]
    return least(of_ribs, _least_by(nearest, (factor[others], way[others]), len(of_ribs[0])))


def in_skins(
    model: Model, skins: list[Pockets], meshed: tuple[FrameModel, Floats] | None, lands: Lands | None
) -> Callable[[list[Floats], Floats], Reserve]:
    """Return a function to the pockets' factors, from each skin's states and the mix of cases that gives those.

    The states are the shell's, unless the skins were `meshed`; those are judged in their elements too.
    """
    layups = skin_layups(model)
    groups = [list(_bulging_alike(skin, meshed is not None)) for skin in skins]

    def reserve(states: list[Floats], mix: Floats) -> Reserve:
        found = []
        for skin, layup, alike, state in zip(skins, layups, groups, states, strict=True):
            factor, mode, turn = np.zeros(len(state)), np.zeros(len(state), int), strain_rotation(-skin.angle)
            for rows, pocket, maps in alike:
                factor[rows], mode[rows] = skin_reserve(layup, pocket, maps, state[rows], turn[rows])
            found.append((factor, mode))
        factor, mode = map(np.concatenate, zip(*found, strict=True))
        return (factor, mode) if meshed is None else least((factor, mode), _in_elements(*meshed, mix, layups, lands))

    return reserve


def _bulging_alike(skin: Pockets, meshed: bool) -> Iterator[tuple[Ints, Pocket, Floats]]:
    """Yield the rows of pockets that bulge alike, with one of them and its maps from `bulging`."""
    shapes, which = skin.shapes(np.zeros((1, len(skin.centres), PARTS)))
    first: dict[tuple, int] = {}
    likenesses = ((each.sides, each.endless, *np.rint(each.measures / SIMILAR)) for each in shapes)
    group = np.array([first.setdefault(likeness, k) for k, likeness in enumerate(likenesses)])[which]
    for k in first.values():
        yield np.flatnonzero(group == k), shapes[k], np.eye(PARTS)[None] if meshed else bulging(shapes[k])


def _in_elements(frame: FrameModel, motion: Floats, mix: Floats, layups: list[Layup], lands: Lands | None) -> Reserve:
    """Return the least factor of each pocket at the Gauss points of the meshed skin, under a `mix` of the cases."""
    structure, shells = frame.structure, frame.structure.shells
    assert shells is not None and frame.pocket is not None
    rise = mix @ [structure.temperatures(case)[1] for case in structure.cases[: len(mix)]]
    states = np.zeros((len(shells), 4, PARTS))
    states[..., :6] = gauss_strains(structure, np.tensordot(mix[None], motion[: len(mix)], 1))[0]
    states[..., HEAT] = rise[:, None]
    factor, mode = np.zeros(states.shape[:2]), np.zeros(states.shape[:2], int)
    for k in np.unique(shells.section):
        rows, layup = shells.section == k, layups[k if lands is None else 0]
        own = states[rows].reshape(-1, PARTS)
        own[:, :3] += (neutral_height(shells.sections[k]) - neutral_height(layup.laminate.section())) * own[:, 3:6]
        own[:, 3:6] *= 1.0 if lands is None else lands.thicker[k]  # its faces are so much further out
        factor[rows], mode[rows] = (each.reshape(rows.sum(), -1) for each in layup.reserve(own))
    return _least_by(frame.pocket.repeat(factor.shape[1]), (factor.ravel(), mode.ravel()), frame.pocket.max() + 1)


def in_members(model: Model, bars: Bars, forces: Floats, stress: Floats, rise: Floats) -> Reserve:
    """Return each member's factor under its greatest normal stresses, together with the shear stress of its torque."""
    axial = forces[:, 0] * stress_per_force(bars)[:, 0]
    bending = np.fmax(np.abs(stress) - np.abs(axial), 0.0)
    factor, criterion = np.full(len(bars), np.inf), np.zeros(len(bars), int)
    for k in np.unique(bars.profile):
        if (table := model.sections.get(bars.profiles[k].name)) is not None:
            rows = bars.profile == k
            shear = forces[rows, 1] / bars.share[rows] * _shear_per_torque(table, bars.profiles[k])
            wall = _layup(model, rib_laminate(table, model.materials, 1.0), rib_plies(table), RIB_STRENGTH)
            extremes = axial[rows] + np.outer([-1, 1], bending[rows])
            factor[rows], criterion[rows] = rib_reserve(wall, extremes, shear, rise[rows])
    return factor, criterion


def _shear_per_torque(table: CrossSection, profile: Profile) -> float:
    if table.shape in ("box", "hat") and table.b and table.h and table.t:
        return 1 / (2 * (table.b - table.t) * (table.h - table.t) * table.t)  # Bredt
    thickest = max(table.tw or 0.0, table.tf or 0.0) or min(profile.fibre) * (2 if table.shape == "rectangle" else 1)
    return thickest / profile.J if profile.J else 0.0


def _least_by(owner: Ints, reserve: Reserve, count: int) -> Reserve:
    """Return for each of `count` owners the least of its factors."""
    order = np.argsort(reserve[0], kind="stable")
    owners, first = np.unique(owner[order], return_index=True)
    factor, way = np.full(count, np.inf), np.zeros(count, int)
    factor[owners], way[owners] = (each[order[first]] for each in reserve)
    return factor, way


def skin_layups(model: Model) -> list[Layup]:
    """Return the plies and strengths of each skin."""
    tables = filter(None, (model.slab, model.bottom_slab))
    return [_layup(model, laminate(model, table), plies_of(table), SKIN_STRENGTH) for table in tables]


def _layup(model: Model, stack: Laminate, plies: list[PlyTable], first_mode: int) -> Layup:
    materials = [model.materials[ply.material] for ply in plies]
    return Layup(
        stack, np.array([m.limits for m in materials]), np.array([m.Xt is None for m in materials]), first_mode
    )


def gauss_strains(structure: Structure, motion: Floats) -> Floats:
    """Return ε and κ (cases, e, 4, 6) at the Gauss points of the shell elements, from their nodes' `motion`."""
    shells, found = structure.shells, []
    assert shells is not None
    for rows in np.array_split(np.arange(len(shells)), 1 + len(shells) // CHUNK):
        B = quad.strain_matrices(structure.xyz[shells.nodes[rows]], shells.axis[rows], quad.gauss(2)[0])[:, :, :6]
        B[:, :, 3:] *= not structure.plane
        found.append(np.einsum("epij,cej->cepi", B, motion[:, shells.nodes[rows]].reshape(len(motion), len(rows), -1)))
    return np.concatenate(found, axis=1)


def mean_strains(frame: FrameModel, motion: Floats) -> Floats:
    """Return the mean strains (cases, panels, 3) of a meshed skin's middle, from its nodes' motion (cases, n, 6)."""
    shells, pocket = frame.structure.shells, frame.pocket
    assert shells is not None and pocket is not None
    height = np.array([neutral_height(each) for each in shells.sections])[shells.section, None, None]
    area = norm(quad.area_vectors(frame.structure.xyz[shells.nodes], quad.gauss(2)[0]))
    strains, share = gauss_strains(frame.structure, motion), area / np.bincount(pocket, area.sum(axis=1))[pocket, None]
    parts = np.einsum("ep,cepi->eci", share, strains[..., :3] + height * strains[..., 3:])
    return sum_by(pocket, parts, pocket.max() + 1).swapaxes(0, 1)
