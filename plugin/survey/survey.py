"""From the model's [lattice] table to a lattice with its surface."""

from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
from scipy.spatial import KDTree

from lattice2shell.arrays import Bools, Floats, Ints, norm, unit
from lattice2shell.errors import InputError, suggest
from lattice2shell.findings import Finding
from lattice2shell.lattice.cell_table import check_members, slab_section
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.lattice.faces import dangling
from lattice2shell.lattice.lattice import BOTTOM, OFF, TOP, Lattice
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.select import Selection
from lattice2shell.model.profiles import profiles
from lattice2shell.model.schema import LatticeTable, Model
from lattice2shell.readers import read
from lattice2shell.readers.clean import faults
from lattice2shell.structure import CONNECTIONS, Bars
from lattice2shell.survey.account import account
from lattice2shell.survey.columns import column_joints
from lattice2shell.survey.cover import find_cover
from lattice2shell.survey.layers import NoSurface, find_layers, refined
from lattice2shell.survey.periodic import as_rectangle, find_cell
from lattice2shell.survey.sheet import Net, find_sheet

FEWEST_JOINTS = 9  # of four panels


def survey_model(model: Model, table: LatticeTable) -> Layout:
    lattice, drawing = _with_sections(model, table, read(table, model.folder, model.units, model.drawing))
    if model.kind == "membrane" and np.ptp(lattice.xyz[:, 2]) > 1e-9 * np.ptp(lattice.xyz):
        raise InputError('kind = "membrane" needs a lattice that is flat in x-y. Remove the key to get a shell.')
    try:
        layout = _surveyed(model, table, lattice, drawing)
    except NoSurface as reason:
        layout = Layout(_oriented(lattice, drawing), f"this lattice is none: {reason}")
    return replace(layout, fixed=drawing.fixed, forces=drawing.forces, gravity=drawing.gravity)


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
    profile = np.array([-1 if name is None else rows[name] for name in sections])
    used = profile[drawing.group] >= 0
    if not used.any():
        raise InputError(f"lattice.sections: it matches no member. Use a group or '*'. {suggest('', drawing.groups)}")
    if not used.all():
        names = [name for name, section in zip(drawing.groups, sections, strict=True) if section is None]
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
        first_match(globs, name) or drawing.connections.get(name) if section else "pinned"
        for name, section in zip(drawing.groups, sections, strict=True)
    ]
    if None in connections:
        raise InputError(f"lattice.connection: none is given for {drawing.groups[connections.index(None)]!r}. Add one.")
    connection = np.array([CONNECTIONS.index(str(name)) for name in connections], np.int8)[drawing.group]
    count, up = len(drawing.ends), np.array([0.0, 0.0, 1.0])
    bars = Bars(
        drawing.ends, tuple(known.values()), profile[drawing.group], connection, np.tile(up, (count, 1)), np.ones(count)
    )
    check_members(bars, model.kind == "membrane", float(np.median(norm(bars.span(drawing.xyz)))))
    layer, normal = np.full(len(drawing.xyz), TOP), np.tile(up, (len(drawing.xyz), 1))
    ids, groups = (drawing.node_ids, drawing.member_ids), (drawing.groups, drawing.group)
    return Lattice(drawing.xyz, ids[0], bars, ids[1], *groups, layer, normal, (*notes, *faults(drawing))), drawing


def _surveyed(model: Model, table: LatticeTable, lattice: Lattice, drawing: Drawing) -> Layout:
    xyz, bars = lattice.xyz, lattice.bars
    on = ~_named(lattice, table.columns, "columns")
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
    lattice = replace(lattice, bars=replace(bars, up=up), layer=layer, normal=normal)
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
    bare = Layout(lattice, "")
    for support in model.supports:
        with suppress(InputError):  # it needs the surface, or is wrong and will be refused
            held |= Selection.of(bare, support.where, support.layer, "").joints()
    return held


def _named(lattice: Lattice, globs: str | list[str], key: str) -> Bools:
    """The members of the groups that the user names under a key."""
    chosen = np.zeros(len(lattice.groups), bool)
    for glob in [globs] if isinstance(globs, str) else globs:
        if not any(matches := [glob == name or fnmatchcase(name, glob) for name in lattice.groups]):
            raise InputError(f"lattice.{key}: {glob!r} matches no group. {suggest(glob, lattice.groups)}")
        chosen |= matches
    return chosen[lattice.group]


def _named_layers(lattice: Lattice, table: LatticeTable, joints: Ints) -> Ints | None:
    """A joint that no chord of a named layer meets is in the other layer."""
    if not table.layers:
        return None
    met = {
        name: np.isin(joints, lattice.bars.ends[_named(lattice, globs, f"layers.{name}")])
        for name, globs in table.layers.items()
    }
    if len(met) == 2 and (both := met["top"] & met["bottom"]).any():
        joint = lattice.node_ids[joints[both.argmax()]]
        raise InputError(f"lattice.layers: chords of both layers meet at joint {joint}. Name only chords, not webs.")
    return np.where(met["top"] if "top" in met else ~met["bottom"], TOP, BOTTOM)
