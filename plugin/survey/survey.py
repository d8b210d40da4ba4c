"""Build a lattice with its surface from the model's [lattice] table."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import NOISE, Bools, Floats, Ints, norm, unit
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding
from lattice2shell.lattice.cell_table import slab_section
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.lattice.faces import dangling
from lattice2shell.lattice.lattice import BOTTOM, OFF, TOP, Lattice
from lattice2shell.lattice.layout import ONE_PANEL, Cover, Layout
from lattice2shell.lattice.selection import Selection, in_groups
from lattice2shell.model.schema import LatticeTable, Model
from lattice2shell.readers.tables.arrays import from_arrays
from lattice2shell.readers.tables.joints import read_supports, with_joint_columns
from lattice2shell.structure.bars import spare_axis
from lattice2shell.survey.columns import column_joints
from lattice2shell.survey.cover import find_cover
from lattice2shell.survey.description import describe_panels, describe_surface
from lattice2shell.survey.layers import NoSurface, find_layers, refined
from lattice2shell.survey.panels import find_panels
from lattice2shell.survey.periodic import as_rectangle, find_cell
from lattice2shell.survey.sections import oriented, with_sections
from lattice2shell.survey.single_layer import FACES_UP, Net, find_sheet, normals_of
from lattice2shell.survey.tidy import read_tidy

ON_ITS_SIDE = 3.0  # times as much of the mean normal lies along y as along any other axis
PLUMB = 10.0  # degrees: far more than any column leans by accident
FEWEST_JOINTS = 9  # of four panels


def survey_model(model: Model, table: LatticeTable) -> Layout:
    given = model.drawing if model.arrays is None else from_arrays(*model.arrays)
    lattice, drawing = with_sections(model, table, read_tidy(table, model.folder, model.units, given, model.sections))
    if model.kind == "membrane" and np.ptp(lattice.xyz[:, 2]) > NOISE * np.ptp(lattice.xyz):
        raise InputError('kind = "membrane" needs a lattice that is flat in x-y. Remove the key to get a shell.')
    layout = _laid_out(with_joint_columns(model, drawing.joint_columns)[0], table, lattice, drawing)
    found = layout.lattice
    if table.up_axis is None and _faces_along_y(found):
        words = (
            'The surface faces along y, but snow and gravity go by z. Settle that with lattice.up_axis = "y" or "z".'
        )
        found = replace(found, notes=(*found.notes, Finding("on-its-side", words)))
    return replace(layout, lattice=found, joint_columns=drawing.joint_columns)


def _faces_along_y(lattice: Lattice) -> bool:
    normals = lattice.normal[lattice.layer == TOP]
    x, y, z = np.abs(normals.sum(axis=0)) / max(len(normals), 1)
    return bool(y > ON_ITS_SIDE * max(x, z, FACES_UP))


def _laid_out(model: Model, table: LatticeTable, lattice: Lattice, drawing: Drawing) -> Layout:
    try:
        layout = _surveyed(model, table, lattice, drawing)
    except NoSurface as reason:
        why = f"this lattice is none: {reason}"
        layout = _panelled(model.units, table, oriented(_upright(lattice), drawing), drawing, why)
    return replace(
        layout, fixed=drawing.fixed, forces=drawing.forces, gravity=drawing.gravity, imported=drawing.imported
    )


def _panelled(units: str, table: LatticeTable, lattice: Lattice, drawing: Drawing, reason: str) -> Layout:
    ends = lattice.bars.ends[~in_groups(lattice, table.columns, "lattice.columns")]
    found = None if "bottom" in table.layers else find_panels(lattice.xyz, ends, drawing.faces)
    if found is None:
        return Layout(lattice, reason)
    normal = normals_of(found.faces, lattice.xyz)
    normal = np.where(normal.any(axis=1, keepdims=True), normal, lattice.normal)
    notes = (*lattice.notes, describe_panels(lattice, found, units))
    return Layout(replace(lattice, normal=normal, notes=notes), reason, panelling=found)


def _upright(lattice: Lattice) -> Lattice:
    """Give a member that stands nearly along its `up` global x for its local z, as a plumb one has."""
    bars, along = lattice.bars, unit(lattice.bars.span(lattice.xyz))
    plumb = norm(np.cross(along, bars.up)) < np.sin(np.radians(PLUMB))
    spare = spare_axis(along)
    return replace(lattice, bars=replace(bars, up=np.where(plumb[:, None], spare, bars.up)))


def _surveyed(model: Model, table: LatticeTable, lattice: Lattice, drawing: Drawing) -> Layout:
    xyz, bars = lattice.xyz, lattice.bars
    on, sheet = _members_of_the_surface(model, table, lattice, drawing)
    joints, ends = np.unique(bars.ends[on], return_inverse=True)
    if len(joints) < FEWEST_JOINTS:
        raise NoSurface("it has too few joints that close panels")
    ends = ends.reshape(-1, 2)
    layer, height = np.full(len(xyz), OFF), np.zeros(len(xyz))
    if sheet:
        layer[joints] = TOP
        normals = refined(unit(bars.span(xyz)[on]), ends, sheet[1][joints])
    else:
        named = _named_layers(lattice, table, joints)
        layer[joints], normals, height[joints] = find_layers(xyz[joints], ends, lattice.group[on], named)
    normal = normals[KDTree(xyz[joints]).query(xyz)[1]]  # a column's joint takes that of the nearest in the surface
    cover = find_cover(xyz, bars.ends[on], layer, normal, height, sheet and sheet[0])
    up = unit(normal[bars.ends].sum(axis=1))
    lattice = _upright(replace(lattice, bars=replace(bars, up=up), layer=layer, normal=normal))
    lattice = replace(lattice, notes=(*lattice.notes, *describe_surface(lattice, cover, model.units)))
    turned = oriented(lattice, drawing)
    if turned is not lattice or bars.arms is not None or bars.released is not None:  # no cell knows of those
        return Layout(turned, cover)
    return _with_cell(model, lattice, cover)


def _members_of_the_surface(
    model: Model, table: LatticeTable, lattice: Lattice, drawing: Drawing
) -> tuple[Bools, tuple[Net, Floats] | None]:
    """Mark all members but the columns and what dangles, and return their sheet too if they form a single one."""
    ends, count = lattice.bars.ends, len(lattice.xyz)
    on = ~in_groups(lattice, table.columns, "lattice.columns")
    on[on] = ~dangling(ends[on], count)
    if sheet := _sheet(lattice, table, drawing, on):
        return on, sheet
    in_column = column_joints(lattice.xyz, ends, _held(model, lattice, drawing))
    on &= ~in_column[ends].any(axis=1)
    on[on] = ~dangling(ends[on], count)
    return on, _sheet(lattice, table, drawing, on)


def _with_cell(model: Model, lattice: Lattice, cover: Cover) -> Layout:
    """Return the layout as periodic, or else as repeating but for its sections, or else as irregular."""
    if found := find_cell(lattice, cover, slab_section(model)):
        flat, periodic = found
        cell = replace(periodic.cell, bottom_slab=slab_section(model, bottom=True))
        return Layout(lattice, flat, replace(periodic, cell=cell))
    bars = lattice.bars
    alike = replace(lattice, bars=replace(bars, profile=np.full(len(bars), bars.profile[0])))
    if len(np.unique(bars.profile)) > 1 and (found := find_cell(alike, cover, None)):
        flat, periodic = found
        panel = np.median(norm(cover.panels.area_vectors(lattice.xyz)))
        return Layout(lattice, flat, repeats=periodic.cell.area < ONE_PANEL * panel)
    return Layout(lattice, as_rectangle(cover))


def _sheet(lattice: Lattice, table: LatticeTable, drawing: Drawing, on: Bools) -> tuple[Net, Floats] | None:
    if not on.any() or "bottom" in table.layers:
        return None
    return find_sheet(lattice.xyz, lattice.bars.ends[on], drawing.faces)


def _held(model: Model, lattice: Lattice, drawing: Drawing) -> Bools:
    """Return the supported joints that can be told before the surface is known."""
    held = np.zeros(len(lattice.xyz), bool) if drawing.fixed is None else np.array(drawing.fixed.any(axis=1))
    if drawing.imported.springs is not None:
        held |= drawing.imported.springs.any(axis=1)
    bare = Layout(lattice, "")
    for support in model.supports:
        with suppress(InputError):  # it needs the surface, or is wrong and will be refused
            if support.where is None:
                (joints, *_), _ = read_supports(model, support, lattice.node_ids, "")
                held[joints] = True
            else:
                held |= Selection.of(bare, support.where, support.layer, "").joints()
    return held


def _named_layers(lattice: Lattice, table: LatticeTable, joints: Ints) -> Ints | None:
    """Return the layers that the user names. A joint that no chord of a named layer meets is in the other."""
    if not table.layers:
        return None
    met = {
        name: np.isin(joints, lattice.bars.ends[in_groups(lattice, globs, f"lattice.layers.{name}")])
        for name, globs in table.layers.items()
    }
    if len(met) == 2 and (both := met["top"] & met["bottom"]).any():
        joint = lattice.node_ids[joints[both.argmax()]]
        raise InputError(f"lattice.layers: chords of both layers meet at joint {joint}. Name only chords, not webs.")
    return np.where(met["top"] if "top" in met else ~met["bottom"], TOP, BOTTOM)
