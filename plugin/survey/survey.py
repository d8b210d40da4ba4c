"""From the model's [lattice] table to a lattice with its surface."""

from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Bools, Floats, Ints, norm, unit
from lattice2shell.errors import InputError, suggest
from lattice2shell.findings import Finding
from lattice2shell.lattice.cell_table import check_members, connected, slab_section
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.lattice.faces import dangling
from lattice2shell.lattice.lattice import BOTTOM, OFF, TOP, Lattice
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.select import Selection, in_groups
from lattice2shell.model.profiles import profiles
from lattice2shell.model.schema import LatticeTable, Model
from lattice2shell.readers import read
from lattice2shell.readers.arrays import from_arrays
from lattice2shell.readers.clean import faults
from lattice2shell.readers.joint_tables import read_supports, with_joint_columns
from lattice2shell.structure import CONNECTIONS, Bars
from lattice2shell.survey.account import account
from lattice2shell.survey.columns import column_joints
from lattice2shell.survey.cover import find_cover
from lattice2shell.survey.layers import NoSurface, find_layers, refined
from lattice2shell.survey.periodic import as_rectangle, find_cell
from lattice2shell.survey.sheet import Net, find_sheet
from lattice2shell.survey.sizes import with_own_sizes

ON_ITS_SIDE = 3.0  # times as much of the mean normal lies along y as along any other axis
PLUMB = 10.0  # degrees: far more than any column leans by accident
FEWEST_JOINTS = 9  # of four panels


def survey_model(model: Model, table: LatticeTable) -> Layout:
    given = model.drawing if model.arrays is None else from_arrays(*model.arrays)
    lattice, drawing = _with_sections(model, table, read(table, model.folder, model.units, given))
    if model.kind == "membrane" and np.ptp(lattice.xyz[:, 2]) > 1e-9 * np.ptp(lattice.xyz):
        raise InputError('kind = "membrane" needs a lattice that is flat in x-y. Remove the key to get a shell.')
    layout = _laid_out(with_joint_columns(model, drawing.joint_columns)[0], table, lattice, drawing)
    found = layout.lattice
    x, y, z = np.abs(found.normal[found.layer == TOP].sum(axis=0)) / max((found.layer == TOP).sum(), 1)
    if table.up_axis is None and y > ON_ITS_SIDE * max(x, z, 0.1):
        words = (
            'The surface faces along y, but snow and gravity go by z. Settle that with lattice.up_axis = "y" or "z".'
        )
        layout = replace(layout, lattice=replace(found, notes=(*found.notes, Finding("on-its-side", words))))
    return replace(layout, joint_columns=drawing.joint_columns)


def survey_again(model: Model, layout: Layout) -> Layout:
    """A lattice whose members have changed, without the joints that none of them meets any longer."""
    lattice = layout.lattice
    ids, groups = (lattice.node_ids, lattice.bars.ends, lattice.member_ids), (lattice.groups, lattice.group)
    drawing = Drawing(
        lattice.xyz,
        *ids,
        *groups,
        fixed=layout.fixed,
        forces=layout.forces,
        gravity=layout.gravity,
        yielding=layout.yielding,
    ).compact()
    count, notes = (
        len(drawing.xyz),
        tuple(note for note in lattice.notes if note.code not in ("surface", "unloaded-area")),
    )
    bare = replace(
        lattice, xyz=drawing.xyz, node_ids=drawing.node_ids, bars=replace(lattice.bars, ends=drawing.ends), notes=notes
    )
    bare = replace(bare, layer=np.full(count, TOP), normal=np.tile([0.0, 0.0, 1.0], (count, 1)))
    return replace(_laid_out(model, model.lattice or LatticeTable(), bare, drawing), joint_columns=layout.joint_columns)


def _laid_out(model: Model, table: LatticeTable, lattice: Lattice, drawing: Drawing) -> Layout:
    try:
        layout = _surveyed(model, table, lattice, drawing)
    except NoSurface as reason:
        layout = Layout(_oriented(_upright(lattice), drawing), f"this lattice is none: {reason}")
    return replace(
        layout, fixed=drawing.fixed, forces=drawing.forces, gravity=drawing.gravity, yielding=drawing.yielding
    )


def _upright(lattice: Lattice) -> Lattice:
    """A member that stands nearly along its `up` takes global x for its local z, as a plumb one does."""
    bars, along = lattice.bars, unit(lattice.bars.span(lattice.xyz))
    plumb = norm(np.cross(along, bars.up)) < np.sin(np.radians(PLUMB))
    spare = np.where(np.abs(along[:, :1]) < 0.9, [1.0, 0.0, 0.0], [0.0, 1.0, 0.0])
    return replace(lattice, bars=replace(bars, up=np.where(plumb[:, None], spare, bars.up)))


def _oriented(lattice: Lattice, drawing: Drawing) -> Lattice:
    """With the file's own orientation of the beams for which it matters."""
    bars = lattice.bars
    if drawing.up is None or not (own := drawing.up.any(axis=1) & (bars.column("Iy") != bars.column("Iz"))).any():
        return lattice
    return replace(lattice, bars=replace(bars, up=np.where(own[:, None], unit(drawing.up), bars.up)))


def _with_sections(model: Model, table: LatticeTable, drawing: Drawing) -> tuple[Lattice, Drawing]:
    def first_match(globs: dict[str, str], name: str) -> str | None:
        return next((value for glob, value in globs.items() if glob == name or fnmatchcase(name, glob)), None)

    known, notes = profiles(model), list(drawing.notes)
    for glob in table.sections:
        if not any(first_match({glob: glob}, name) for name in drawing.groups):
            notes.append(
                Finding(
                    "unmatched-glob", f"lattice.sections: {glob!r} matches no group. {suggest(glob, drawing.groups)}"
                )
            )
    sections = [first_match(table.sections, name) for name in drawing.groups]
    if not table.sections:  # a group may be named after its section
        sections = [name if name in known and name not in drawing.profiles else None for name in drawing.groups]
    for k, name in enumerate(drawing.groups):
        if sections[k] is None and (own := drawing.profiles.get(name)) is not None:
            sizes = np.array([own.E, own.A, own.Iy, own.Iz, own.J, own.density, abs(own.alpha)])
            if not (min(own.E, own.A) > 1e-20 and ((sizes >= 0) & (sizes < 1e30)).all() and -1 < own.nu <= 0.5):
                raise InputError(
                    f"lattice.file: group {name!r} has no modulus or area, or a value that is not physical. Mend it, "
                    "or give the group a section under lattice.sections."
                )
            label = sections[k] = f"{name} (file)" if name in known else name
            known[label] = replace(own, name=label)
    rows = {name: k for k, name in enumerate(known)}
    profile = np.array([-1 if name is None else rows[name] for name in sections])[drawing.group]
    all_profiles, profile, told = with_own_sizes(model, table, drawing, tuple(known.values()), profile)
    notes += told
    used = profile >= 0
    in_use = np.bincount(drawing.group[used], minlength=len(drawing.groups)) > 0
    globs_out = dict.fromkeys(table.leave_out, "out")
    unknown = [name for name in drawing.lacking if not in_use[drawing.groups.index(name)]]
    if unknown := [name for name in unknown if not first_match(globs_out, name)]:
        raise InputError(
            f"lattice.file: the section of {', '.join(map(repr, unknown[:6]))} is missing, or of a shape that is not "
            "read. Give it under lattice.sections, or name the group in lattice.leave_out."
        )
    if not used.any():
        raise InputError(f"lattice.sections: it matches no member. Use a group or '*'. {suggest('', drawing.groups)}")
    if not used.all():
        names = [drawing.groups[k] for k in np.unique(drawing.group[~used])]
        more = ", ..." * (len(names) > 6)
        notes.append(
            Finding(
                "members-left-out",
                f"{(~used).sum()} members match no section and were left out: {', '.join(names[:6])}{more}.",
            )
        )
    drawing = drawing.take(used).compact()
    given = {"*": table.connection} if isinstance(table.connection, str) else table.connection
    globs: dict = given or {}
    connections = [
        first_match(globs, name) or drawing.connections.get(name) if needed else "pinned"
        for name, needed in zip(drawing.groups, in_use, strict=True)
    ]
    if None in connections:
        raise InputError(f"lattice.connection: none is given for {drawing.groups[connections.index(None)]!r}. Add one.")
    connection = np.array([CONNECTIONS.index(str(name)) for name in connections], np.int8)[drawing.group]
    count, up = len(drawing.ends), np.array([0.0, 0.0, 1.0])
    bars = Bars(drawing.ends, all_profiles, profile[used], connection, np.tile(up, (count, 1)), np.ones(count))
    bars = connected(bars, table.joint_stiffness)
    check_members(bars, model.kind == "membrane", float(np.median(norm(bars.span(drawing.xyz)))))
    layer, normal = np.full(len(drawing.xyz), TOP), np.tile(up, (len(drawing.xyz), 1))
    ids, groups = (drawing.node_ids, drawing.member_ids), (drawing.groups, drawing.group)
    return Lattice(drawing.xyz, ids[0], bars, ids[1], *groups, layer, normal, (*notes, *faults(drawing))), drawing


def _surveyed(model: Model, table: LatticeTable, lattice: Lattice, drawing: Drawing) -> Layout:
    xyz, bars = lattice.xyz, lattice.bars
    on = ~in_groups(lattice, table.columns, "lattice.columns")
    on[on] = ~dangling(bars.ends[on], len(xyz))
    if not (sheet := _sheet(lattice, table, drawing, on)):
        on &= ~column_joints(xyz, bars.ends, _held(model, lattice, drawing))[bars.ends].any(axis=1)
        on[on] = ~dangling(bars.ends[on], len(xyz))
        sheet = _sheet(lattice, table, drawing, on)
    joints, ends = np.unique(bars.ends[on], return_inverse=True)
    if len(joints) < FEWEST_JOINTS:
        raise NoSurface("it has too few joints that close panels")
    ends, layer, height = ends.reshape(-1, 2), np.full(len(xyz), OFF), np.zeros(len(xyz))
    if sheet:
        layer[joints], normals = TOP, refined(unit(bars.span(xyz)[on]), ends, sheet[1][joints])
    else:
        named = _named_layers(lattice, table, joints)
        layer[joints], normals, height[joints] = find_layers(xyz[joints], ends, lattice.group[on], named)
    normal = normals[KDTree(xyz[joints]).query(xyz)[1]]
    cover = find_cover(xyz, bars.ends[on], layer, normal, height, sheet and sheet[0])
    up = unit(normal[bars.ends].sum(axis=1))
    lattice = _upright(replace(lattice, bars=replace(bars, up=up), layer=layer, normal=normal))
    lattice = replace(lattice, notes=(*lattice.notes, *account(lattice, cover, model.units)))
    if (oriented := _oriented(lattice, drawing)) is not lattice:
        return Layout(oriented, cover)
    if found := find_cell(lattice, cover, slab_section(model)):
        cell = replace(found[1].cell, bottom_slab=slab_section(model, bottom=True))
        return Layout(lattice, found[0], replace(found[1], cell=cell))
    alike = replace(lattice, bars=replace(lattice.bars, profile=np.full(len(bars), bars.profile[0])))
    if len(np.unique(bars.profile)) > 1 and (found := find_cell(alike, cover, None)):
        return Layout(
            lattice, found[0], repeats=found[1].cell.area < 1.01 * np.median(norm(cover.panels.area_vectors(xyz)))
        )
    return Layout(lattice, as_rectangle(cover))


def _sheet(lattice: Lattice, table: LatticeTable, drawing: Drawing, on: Bools) -> tuple[Net, Floats] | None:
    if not on.any() or "bottom" in table.layers:
        return None
    return find_sheet(lattice.xyz, lattice.bars.ends[on], drawing.faces)


def _held(model: Model, lattice: Lattice, drawing: Drawing) -> Bools:
    """The supported joints that can be told before the surface is known."""
    held = np.zeros(len(lattice.xyz), bool) if drawing.fixed is None else np.array(drawing.fixed.any(axis=1))
    if drawing.yielding.springs is not None:
        held |= drawing.yielding.springs.any(axis=1)
    bare = Layout(lattice, "")
    for support in model.supports:
        if support.where is None:
            with suppress(InputError):
                held[read_supports(model, support, lattice.node_ids, "").joints] = True
            continue
        with suppress(InputError):  # it needs the surface, or is wrong and will be refused
            held |= Selection.of(bare, support.where, support.layer, "").joints()
    return held


def _named_layers(lattice: Lattice, table: LatticeTable, joints: Ints) -> Ints | None:
    """A joint that no chord of a named layer meets is in the other layer."""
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
