"""Build the lattice as a solver sees it, member by member."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from lattice2shell.arrays import NOISE, Floats, Ints, unit
from lattice2shell.cell.constants import neutral_height
from lattice2shell.discrete.bonded_skin import Bond, bond, refuse_loose_ribs, ribs_of
from lattice2shell.discrete.skin_mesh import SkinMesh, even_cuts, without_notches
from lattice2shell.discrete.slab_bars import SlabBars, with_slab_bars
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.cell_table import slab_section
from lattice2shell.lattice.faces import Faces
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions
from lattice2shell.model.schema import Model
from lattice2shell.structure import LoadCase, Section, Shells, Solution, Springs, Structure
from lattice2shell.structure.structure import settled

NO_SKIN = np.zeros((0, 1), int)
PER_ELEMENT = 18  # unknowns
MOST_FINE = 250_000  # unknowns up to which a pocket gets four elements across and not two; they take about a minute
COARSE = Finding(
    "coarse-skin",
    "The lattice is large, so each pocket of its skin is only two elements across. The pockets' own buckling factors "
    "are then up to 15 % too high, and their frequencies by half that. Go by local_buckling, or model a smaller part.",
)


@dataclass(frozen=True)
class FrameModel:
    """The lattice as a Structure, whose first nodes are the joints and first bars the members or pieces."""

    structure: Structure
    lattice: Lattice
    slab: SlabBars | None
    between: csr_matrix | None = None  # (slab's nodes, joints) each node of a slab is this mean of joints
    bond: Bond | None = None
    findings: tuple[Finding, ...] = ()  # that bear on its solution
    left_out: int = 0  # about so many unknowns of a bonded skin that was not meshed. Such a frame is not for solving.
    pocket: Ints | None = None  # (e,) the panel in which each element of a skin lies, counted through both skins

    def refuse_if_left_out(self) -> None:
        if self.left_out:
            raise InputError(
                f"slab.bonded: the lattice with its skin would have about {self.left_out:,} unknowns, which is too "
                "many. Solve its shell alone, with --uncorrected."
            )

    def member_forces(self, forces: Floats) -> Floats:
        """Return the members' forces (..., members, 6) from those of the structure's bars."""
        return forces if self.bond is None else self.bond.member_forces(forces)

    def on_lattice(self, solution: Solution) -> Solution:
        """Return the solution with the forces of whole members, and all reactions at the joints."""
        if self.bond is None:
            return solution
        reactions = self.bond.joint_reactions(solution.reactions)
        forces = self.bond.member_forces(solution.bar_forces)
        findings = (*solution.findings, *self.findings)
        return replace(solution, bar_forces=forces, reactions=reactions, findings=findings)


def sheets_of(model: Model, layout: Layout) -> list[tuple[Section, Faces]]:
    """Return each slab's section about its joints, and its panels."""
    top, bottom = slab_section(model), slab_section(model, bottom=True)
    if top is None:
        return []
    return [(top, layout.cover.faces)] + ([] if bottom is None else [(bottom, layout.bottom_faces)])


def is_bonded(model: Model) -> bool:
    return any(table is not None and table.bonded for table in (model.slab, model.bottom_slab))


def with_ribs(model: Model, layout: Layout) -> Layout:
    """Return the layout with the members marked that are one piece with a skin."""
    if not is_bonded(model):
        return layout
    layout.needs_surface("slab", "Remove it.")
    lattice, faces = layout.lattice, Faces.joined([faces for _, faces in sheets_of(model, layout)])
    ribs, ends, notes = ribs_of(layout, faces), lattice.bars.ends, lattice.notes
    in_skin = np.isin(ends, faces.tail).all(axis=1) & (lattice.layer[ends[:, 0]] == lattice.layer[ends[:, 1]])
    if len(ids := lattice.member_ids[in_skin & ~ribs]):
        words = (
            f"{len(ids):,} members lie on the skin but bound no pocket, so they meet it only at their ends: "
            f"{listed(ids)}. Give ribs a joint where they cross."
        )
        notes += (Finding("ribs-not-bonded", words, members=tuple(ids[:20].tolist())),)
    return replace(layout, lattice=replace(lattice, bonded=ribs, notes=notes))


def discrete_frame(model: Model, layout: Layout, actions: Actions, most: float = inf) -> FrameModel:
    """Build the lattice's structure bar by bar. A bonded skin with more than the `most` unknowns is left out."""
    lattice, sheets = layout.lattice, sheets_of(model, layout)
    bare = Structure(
        lattice.xyz,
        actions.fixed,
        (),
        lattice.bars,
        plane=model.kind == "membrane",
        inactive=tuple(layout.imported.inactive != 0),
        node_sets=actions.supports,
        labels=lattice.node_ids,
        title=model.name,
        units=model.units,
    )
    frame, corners = FrameModel(bare, lattice, None), NO_SKIN
    if model.slab is not None and model.slab.model == "bars":
        material = model.materials[str(model.slab.material)]
        lattice, slab_bars = with_slab_bars(lattice, layout.cover.faces.padded(), model.slab, material)
        frame = FrameModel(replace(bare, bars=lattice.bars), lattice, slab_bars)
    elif sheets:
        frame, corners = _with_skin(frame, layout, actions, sheets, most)
    structure = loaded_structure(frame, actions, corners)
    return replace(frame, structure=structure if frame.left_out else actions.released(structure, lattice.xyz))


def _with_skin(
    frame: FrameModel, layout: Layout, actions: Actions, sheets: list[tuple[Section, Faces]], most: float
) -> tuple[FrameModel, Ints]:
    """Return the frame with its skin, and two joints (e, 2) beside each element."""
    lattice = layout.lattice
    faces, panel = without_notches(Faces.joined([faces for _, faces in sheets]), lattice.xyz)
    cuts = np.ones(len(faces.tail), int)
    findings: tuple[Finding, ...] = ()
    if lattice.bonded is not None:
        refuse_loose_ribs(layout, actions)
        cuts = even_cuts(lattice.xyz, faces, 2 if layout.waves else 1)
        if layout.waves and _unknowns(faces, cuts) > MOST_FINE:
            cuts, findings = even_cuts(lattice.xyz, faces, 1), (COARSE,)
        if (unknowns := _unknowns(faces, cuts)) > most:
            return replace(frame, left_out=unknowns), NO_SKIN
    mesh = SkinMesh.of(lattice.xyz, faces, cuts)
    corners, count, pocket = faces.sides[mesh.side], len(lattice.xyz), panel[faces.face[mesh.side]]
    section = np.repeat(np.arange(len(sheets)), [len(faces.sizes) for _, faces in sheets])[pocket]
    axis = unit(layout.cover.axis[corners].sum(axis=1))
    shells = Shells(mesh.elements, tuple(sheet for sheet, _ in sheets), section, axis)
    xyz, bars, means, joined = mesh.means @ lattice.xyz, lattice.bars, mesh.means, None
    if lattice.bonded is not None:
        held = actions.fixed if actions.linked_edge is None else actions.linked_edge
        joined = bond(layout, held, sheets, faces, mesh, cuts)
        xyz, bars, means = joined.xyz, joined.bars, joined.means
        shells = replace(shells, nodes=joined.elements, sections=joined.sections)
        if (lands := layout.lands) is not None:
            lift = neutral_height(lands.sections[0]) - neutral_height(joined.sections[0])
            sections = tuple(each.shifted(lift) for each in lands.sections)
            shells = replace(shells, sections=sections, section=lands.kind[pocket])
    fixed = _padded(actions.fixed, len(xyz))
    if joined is not None and actions.linked_edge is None:
        fixed[joined.held] = joined.fixed
    labels = np.concatenate([lattice.node_ids.astype(str), np.full(len(xyz) - count, "of the slab")])
    structure = replace(frame.structure, xyz=xyz, fixed=fixed, bars=bars, shells=shells, labels=labels)
    return FrameModel(structure, lattice, None, means[count:], joined, findings, pocket=pocket), corners


def _unknowns(faces: Faces, cuts: Ints) -> int:
    return PER_ELEMENT * int(cuts @ cuts[faces.following])


def loaded_structure(frame: FrameModel, actions: Actions, corners: Ints = NO_SKIN) -> Structure:
    """Return the frame's structure under the actions. `corners` are two joints beside each element of its skin."""
    structure, joined, ends = frame.structure, frame.bond, frame.lattice.bars.ends
    count, bars = len(structure.xyz), len(structure.bars or ())
    member = np.arange(bars) if joined is None else joined.member
    springs = Springs.bearings(_padded(actions.springs, count)) if actions.springs.any() else None
    if joined is not None and actions.linked_edge is not None and len(joined.held):
        springs = Springs.joined(springs, joined.edge_links())
    loads = [action.forces if joined is None else joined.spread(action) for action in actions.loads]
    in_bars, in_slab = np.zeros((len(loads), bars)), np.zeros((len(loads), len(corners)))
    for k, action in enumerate(actions.loads):
        if action.heated is not None:
            in_bars[k, : len(member)] = action.temperature * action.heated[ends[member]].all(axis=1)
            in_slab[k] = action.temperature * action.heated[corners].all(axis=1)
    cases, forces = [], np.array([_padded(load, count) for load in loads]).reshape(-1, count * 6)
    for name, factors in actions.factors.items():
        summed = (factors @ forces).reshape(-1, 6), factors @ in_bars, factors @ in_slab
        case = LoadCase(name, *summed, along=actions.along(name))
        if (pressure := following_pressure(actions, name, structure.xyz, structure.shells)) is not None:
            case = replace(case, pressure=pressure)
        if (prestress := actions.combined(name, "prestress")) is not None:
            case = replace(case, prestress=_padded(_padded(prestress, len(ends))[member], bars))
        if (moved := actions.combined(name, "settlement")) is not None:
            moved = _padded(moved, count) if joined is None else joined.means @ moved
            base = None if springs is None else springs.rows @ moved.ravel() * springs.grounded
            case = settled(case, moved * structure.fixed, springs, base)
        cases.append(case)
    masses = None if actions.added_mass is None else _padded(actions.added_mass, count)
    if masses is not None and actions.line_masses is not None:
        between = actions.line_masses.on_ends(len(ends))[..., 2]
        masses = np.maximum(masses - np.bincount(ends.ravel(), between.ravel(), count), 0.0)
        masses *= masses > NOISE * between.max()
    return replace(structure, cases=tuple(cases), springs=springs, masses=masses, line_masses=actions.line_masses)


def following_pressure(actions: Actions, name: str, xyz: Floats, shells: Shells | None) -> Floats | None:
    """Return the follower pressure (e,) on the shell elements in one load case or combination, if it has any."""
    factored = zip(actions.factors[name], actions.loads, strict=True)
    loads = [(factor, load) for factor, load in factored if load.following]
    if shells is None or not loads:
        return None
    corners, pressure = xyz[shells.nodes], np.zeros(len(shells))
    for factor, load in loads:
        share = load.ranges.elements(corners, 1)[:, 0]
        if not load.selection.is_area:
            nearest = KDTree(load.selection.layout.lattice.xyz).query(corners.mean(axis=1))[1]
            share *= load.forces[nearest].any(axis=1)
        pressure += factor * load.following * share
    return pressure


def _padded(values: Floats, count: int) -> Floats:
    return np.pad(values, [(0, count - len(values))] + [(0, 0)] * (values.ndim - 1))
