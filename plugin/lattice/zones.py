"""Give chosen members another section, connection, release or direction, or remove them."""

from dataclasses import dataclass, replace

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints, norm, unit
from lattice2shell.errors import InputError
from lattice2shell.lattice.cell_table import check_members, connected
from lattice2shell.lattice.layout import ONE_PANEL, Layout, Periodic
from lattice2shell.lattice.selection import Selection
from lattice2shell.model.profiles import foot, profiles
from lattice2shell.model.ribs import RIBS
from lattice2shell.model.schema import Model, Zone
from lattice2shell.structure import CONNECTIONS, Bars, Profile

ALONG = np.sin(np.radians(1.0))  # an `up` that is nearer to a member's axis gives it no direction
ALIKE = 1e-3  # sections that differ by less are one to the shell, whose own error is ten times that or more


@dataclass(frozen=True)
class Zoned:
    layout: Layout  # on the same surface, and with all its joints
    up: Floats  # (members that are left, 3) what the zones give; a zero row where they give none
    removed: Ints  # (k, 2) the ends of the members that have gone


def apply_zones(model: Model, layout: Layout) -> Zoned:
    lattice = layout.lattice
    bars, kept = lattice.bars, np.ones(len(lattice.bars), bool)
    up, joints = np.zeros((len(bars), 3)), np.full(len(bars), -1)
    for k, zone in enumerate(model.zones):
        key = f"zones[{k + 1}]"
        if zone.thickness is not None:
            continue
        chosen = Selection.of(layout, zone.where, None, key).members(zone.group, zone.members)
        bars = _with_zone(model, zone, bars, chosen)
        if zone.joint_stiffness is not None:
            joints[chosen] = k
        if zone.up is not None:
            up[chosen] = _checked_up(layout, chosen, unit(np.array(zone.up)), key)
        if "remove" in zone.model_fields_set:
            kept[chosen] = not zone.remove
    for k in np.unique(joints[joints >= 0]):
        bars = connected(bars, model.zones[k].joint_stiffness, joints == k)
    if not kept.any():
        raise InputError("zones: they remove every member. Narrow them.")
    bars = connected(replace(bars, up=np.where(up.any(axis=1, keepdims=True), up, bars.up)))
    check_members(bars.take(kept), model.kind == "membrane", layout.pitch)
    kept_bars = _with_unique_profiles(bars.take(kept))
    member_ids = lattice.member_ids[kept]
    zoned = replace(lattice, bars=kept_bars, member_ids=member_ids, group=lattice.group[kept])
    if model.bottom_slab is not None and layout.double and not kept.all():
        layout = replace(layout, bottom_panels=layout.bottom_faces)
    return Zoned(replace(_as_it_repeats(model, layout, bars, kept), lattice=zoned), up[kept], bars.ends[~kept])


def _with_zone(model: Model, zone: Zone, bars: Bars, chosen: Bools) -> Bars:
    if zone.section is not None:
        section = profiles(model)[zone.section]
        springs, kind = np.unique(bars.column("joint")[chosen], axis=0, return_inverse=True)  # these stay
        profile = bars.profile.copy()
        profile[chosen] = len(bars.profiles) + kind.ravel()
        more = tuple(replace(section, joint=(out, inside)) for out, inside in springs.tolist())
        bars = replace(bars, profiles=bars.profiles + more, profile=profile)
    if zone.connection is not None:
        bars = replace(bars, connection=np.where(chosen, CONNECTIONS.index(zone.connection), bars.connection))
    if zone.release is not None:
        released = np.zeros((len(bars), 2, 2), bool) if bars.released is None else bars.released.copy()
        released[chosen] = np.array([[zone.release != "to"], [zone.release != "from"]])
        bars = replace(bars, released=released)
    return bars


def _checked_up(layout: Layout, chosen: Bools, up: Floats, key: str) -> Floats:
    along = chosen & (norm(np.cross(unit(layout.span), up)) < ALONG)
    if along.any():
        member = layout.lattice.member_ids[along.argmax()]
        raise InputError(f"{key}.up lies along member {member}. Give a direction across it.")
    return up


def _as_it_repeats(model: Model, layout: Layout, bars: Bars, kept: Bools) -> Layout:
    """Return the layout, with what is left of its periodicity when it has the zones' `bars`."""
    if (periodic := layout.periodic) is None:
        return replace(layout, repeats=bool(layout.repeats and kept.all()))
    before, after = (each.axes(layout.span)[:, 2] for each in (layout.lattice.bars, bars))
    turned = (norm(np.cross(before, after)) > ALIKE) & (bars.column("Iy") != bars.column("Iz"))
    if not (turned & (periodic.member >= 0)).any() and bars.released is None:
        alike = replace(bars, profile=_first_alike(model, bars.profiles)[bars.profile])
        if (still := _still_periodic(periodic, alike, kept)) is not None:
            return replace(layout, periodic=still)
    panel_area = np.median(norm(layout.cover.panels.area_vectors(layout.lattice.xyz)))
    return replace(layout, periodic=None, repeats=bool(periodic.cell.area < ONE_PANEL * panel_area and kept.all()))


def _first_alike(model: Model, known: tuple[Profile, ...]) -> Ints:
    """Return for each profile the first that has its stiffness, mass, expansion and offset."""

    def figures(p: Profile) -> list[float]:
        table, height = model.sections.get(p.name), 0.0
        if table is not None and (table.stands is not None or table.shape in RIBS):
            height = foot(table) * (1 if table.stands == "outside" else -1)
        return [p.E, p.G, p.A, p.Iy, p.Iz, p.J, p.density, p.alpha, *p.shear_area, *p.joint, p.tension_only, height]

    table = np.array([figures(p) for p in known], float)
    return np.array([np.isclose(table, row, rtol=ALIKE, atol=0.0).all(axis=1).argmax() for row in table])


def _with_unique_profiles(bars: Bars) -> Bars:
    rows = {repr(profile): profile for profile in bars.profiles}
    row = np.array([list(rows).index(repr(profile)) for profile in bars.profiles])
    return replace(bars, profiles=tuple(rows.values()), profile=row[bars.profile])


def _still_periodic(periodic: Periodic, bars: Bars, kept: Bools) -> Periodic | None:
    """Return the cell with its new sections, if the zones treat all cells alike but for members on the edge."""
    cell = periodic.cell
    inner, kind = (periodic.member >= 0) & (periodic.excess == 0), periodic.member % len(cell.bars)
    inner |= (periodic.member >= 0) & ~np.isin(kind, kind[inner])  # a kind that lies only along the edge
    made = 3 * bars.profile + bars.connection
    of_kind = np.full(len(cell.bars), -1)
    of_kind[kind[inner]] = made[inner]
    if not kept[periodic.member >= 0].all() or (of_kind < 0).any() or (made != of_kind[kind])[inner].any():
        return None
    pattern = replace(cell.bars, profiles=bars.profiles, profile=of_kind // 3, connection=of_kind % 3)
    odd = (periodic.member >= 0) & (made != of_kind[kind])
    EA, excess = bars.column("E") * bars.column("A"), periodic.excess.copy()
    usual = (pattern.column("E") * pattern.column("A"))[kind]
    excess[odd] = (bars.share - (bars.share - excess) * usual / EA)[odd]
    if (excess < 0).any():
        return None
    member = np.where(odd, -1, periodic.member)[kept]
    return replace(periodic, cell=replace(cell, bars=pattern), member=member, excess=excess[kept])
