"""Turn each load of the model, and of a solver's file, into actions on the joints and members."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lattice2shell.arrays import NOISE, Bools, Floats, Ints, norm, sum_by
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding
from lattice2shell.lattice.clipping import Ranges
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.selection import Selection, spelled_otherwise
from lattice2shell.loading.actions import Action, Actions, TableConditions
from lattice2shell.loading.member_loads import at_joints, by_rows
from lattice2shell.loading.resultant import Resultant
from lattice2shell.loading.supports import by_freedom
from lattice2shell.loading.tributary_areas import on_area, on_line, on_segments
from lattice2shell.model.schema import Load
from lattice2shell.structure import DOFS
from lattice2shell.structure.member_loads import MemberLoads


def model_loads(
    given: Sequence[Load],
    layout: Layout,
    tables: TableConditions,
    restrained: Bools,
    mass: Floats,
    skin_expands: bool,
    earlier: Sequence[Action] = (),
) -> list[Action]:
    """Return the model's loads. Those per area that act on the joints are taken from `earlier` ones on the same."""
    loads: list[Action] = []
    known = {action.selection.place: action for action in earlier if action.per_area}
    for k, load in enumerate(given):
        selection = Selection.of(layout, load.where, load.layer, f"loads[{k + 1}]")
        if selection.place in known and load.on != "members":
            loads.append(known[selection.place])
        elif load.file is not None:
            chosen = selection.joints()[:, None]
            for case, forces in tables.loads[k].items():
                loads.append(Action(case, selection, forces * chosen, at_joints=True))
        elif load.spectrum is not None:  # its response is added once the other loads are solved
            loads.append(Action(load.case, selection, _no_forces(selection)))
        elif load.settlement is not None:
            loads.append(_settlement(load, selection, restrained))
        elif load.gravity is not None:
            loads += _weights(load, selection, mass)
        elif load.temperature is not None:
            loads.append(_heating(load, selection, skin_expands))
        else:
            loads.append(_action(load, selection))
    return loads


def imported_loads(layout: Layout, held: Bools, mass: Floats) -> list[Action]:
    everywhere = Selection.of(layout, "everywhere", None, "lattice.file")
    none = np.zeros(held.shape)
    loads = [Action(case, everywhere, forces, at_joints=True) for case, forces in layout.forces.items()]
    heavy = mass.any() or (layout.imported.masses is not None and not layout.imported.weightless)
    for case, (x, y, z) in layout.gravity.items():
        weight = Load(case=case, gravity=(x, y, z), on="members" if layout.imported.weight_on_members else None)
        loads += _weights(weight, everywhere, mass) if heavy else [Action(case, everywhere, none)]
    for case, along in layout.imported.along.items():
        loads.append(_along(Action(case, everywhere, none, at_joints=True), by_rows(layout.lattice, along, case)))
    for case, rise in layout.imported.heating.items():
        loads.append(_heating_by_joint(case, everywhere, rise))
    for case, moved in layout.imported.settlements.items():
        if (moved * ~held).any():
            skew = "The file's skew supports are left out: turn them along the global axes."
            mend = skew if layout.imported.skew_left_out else "Hold it too."
            raise InputError(f"lattice.file: case {case!r} moves a freedom that is not held. {mend}")
        loads.append(Action(case, everywhere, none, settlement=moved))
    return loads


def lost_loads(given: Sequence[Load], actions: Actions) -> list[Finding]:
    """Warn of the model's loads that reach nothing, or that miss a group by its spelling."""
    found = []
    for k, load in enumerate(given):
        place = f"loads[{k + 1}]"
        if not (own := [action for action in actions.loads if action.selection.place == place]):
            continue
        if load.group:
            found += spelled_otherwise(own[0].selection.layout.lattice.groups, load.group, f"{place}.group")
        if any(action.forces.any() for action in own):
            continue
        for asked, reason in (
            (load.snow, "no part of the surface there faces upward"),
            (any(load.gravity or ()), "nothing there has a density"),
            (load.file, "its table has no force on the joints there"),
        ):
            if asked:
                found.append(Finding("load-on-nothing", f"{place} puts no force on anything: {reason}. Check `where`."))
    return found


def refuse_out_of_plane(loads: list[Action]) -> None:
    for action in loads:
        across = action.forces[:, 2 : 6 if action.along is None else 5]
        if np.abs(across).max() > NOISE * np.abs(action.forces).max():
            raise InputError(f"{action.selection.place}: a membrane takes forces in x and y only. Use a shell.")


def _weights(load: Load, selection: Selection, mass: Floats) -> list[Action]:
    imported = selection.layout.imported
    if imported.masses is None or imported.weightless:
        return [_weight(load, selection, mass)]
    forces = np.zeros((len(mass), 6))
    forces[:, :3] = (imported.masses * selection.joints())[:, None] * load.gravity
    own = [_weight(load, selection, mass)] if mass.any() else []
    return [*own, Action(load.case, selection, forces, at_joints=True, of_masses=True)]


def _weight(load: Load, selection: Selection, mass: Floats) -> Action:
    """Return the action of gravity. A slab's weight stays at the joints."""
    if not mass.any():
        raise InputError(f"{selection.place}.gravity: no material has a density. Give one under [materials].")
    bars = selection.layout.lattice.bars
    chosen = selection.joints()
    gravity = np.array(load.gravity)
    forces = np.zeros((len(mass), 6))
    forces[:, :3] = (mass * chosen)[:, None] * gravity
    action = Action(load.case, selection, forces, gravity=gravity, placed=bool(load.on))
    if load.on != "members":
        return action
    rows = np.flatnonzero(chosen[bars.ends].all(axis=1))
    weights = bars.mass(selection.layout.span)[rows, None] * gravity
    forces[:, :3] -= sum_by(bars.ends[rows].ravel(), weights.repeat(2, axis=0) / 2, len(mass))
    return _along(action, MemberLoads.uniform(rows, weights))


def _settlement(load: Load, selection: Selection, restrained: Bools) -> Action:
    wanted = by_freedom(load.settlement)
    motion = wanted * (restrained & selection.joints()[:, None])
    if not wanted.any() or (lost := (wanted != 0) & ~motion.any(axis=0)).any():
        dof = DOFS[lost.argmax()] if wanted.any() else "any freedom that it moves"
        raise InputError(f"{selection.place}.settlement: no support there holds {dof}. Check `where` and the freedom.")
    return Action(load.case, selection, np.zeros_like(motion), settlement=motion)


def _no_forces(selection: Selection) -> Floats:
    return np.zeros((len(selection.layout.lattice.xyz), 6))


def _heating(load: Load, selection: Selection, skin_expands: bool = False) -> Action:
    assert load.temperature is not None
    bars, heated, place = selection.layout.lattice.bars, selection.joints(), selection.place
    members = heated[bars.ends[:, 0]] & heated[bars.ends[:, 1]]
    if not members.any():
        raise InputError(f"{place}.where holds no whole member to heat. Widen it.")
    if not (skin_expands or bars.column("alpha")[members].any()):
        raise InputError(f"{place}.temperature: no heated material has an alpha. Give one under [materials].")
    return Action(load.case, selection, _no_forces(selection), temperature=load.temperature, heated=heated)


def _heating_by_joint(case: str, everywhere: Selection, rise: Floats) -> Action:
    """Return the action of a rise at each joint. An uneven one acts as the prestress of a held, heated member."""
    if np.ptp(rise) == 0:
        return _heating(Load(case=case, temperature=rise[0]), everywhere)
    bars = everywhere.layout.lattice.bars
    force = -bars.column("E") * bars.column("A") * bars.column("alpha") * rise[bars.ends].mean(axis=1)
    return Action(case, everywhere, _no_forces(everywhere), prestress=force, of_heating=True)


def _prestressed(load: Load, selection: Selection) -> Bools:
    """Return the members that the load names, or else the cables."""
    chosen = selection.members(load.group, load.members)
    if load.group or load.members:
        return chosen
    cables = chosen & selection.layout.lattice.bars.cables
    if not cables.any():
        words = "is missing, and there is no cable to prestress. Name the members' group."
        raise InputError(f"{selection.place}.group {words}")
    return cables


def _action(load: Load, selection: Selection) -> Action:
    """Return the action of a prestress, or of forces on joints, members, a line or an area."""
    layout, forces = selection.layout, _no_forces(selection)
    if load.prestress is not None:
        return Action(load.case, selection, forces, prestress=load.prestress * _prestressed(load, selection))
    if load.point is not None or load.moment is not None:
        forces[selection.joints()] = [*(load.point or (0, 0, 0)), *(load.moment or (0, 0, 0))]
        return Action(load.case, selection, forces, at_joints=True)
    if load.along is not None:
        rows = np.flatnonzero(selection.members(load.group, load.members))
        along = MemberLoads.uniform(rows, norm(layout.span[rows])[:, None] * load.along)
        if load.varies is not None:
            ends = layout.lattice.bars.ends[rows]
            along = _varied(load, selection, Ranges(), ends)[0]
            along = replace(along, member=rows[along.member])
        return _along(Action(load.case, selection, forces, at_joints=True), along)
    if load.line is not None:
        lengths, segments, ranges = on_line(selection)
        forces[:, :3] = lengths[:, None] * load.line
        if load.varies is not None:
            along, ranges = _varied(load, selection, ranges, segments)
            forces[:, :3] = sum_by(segments.ravel(), along.on_ends(len(segments)).reshape(-1, 3), len(forces))
            segments = segments[np.unique(along.member)]
        return Action(load.case, selection, forces, line=np.array(load.line), segments=segments, ranges=ranges)
    return _on_area(load, selection) if load.resultant is None else _resultant(load, selection)


def _varied(load: Load, selection: Selection, ranges: Ranges, ends: Ints) -> tuple[MemberLoads, Ranges]:
    """Return a load per length that varies along the lines between joints (k, 2), and its ranges."""
    xyz = selection.layout.lattice.xyz
    ranges = selection.varying(ranges, load.varies, np.isin(np.arange(len(xyz)), ends))
    return on_segments(ranges, xyz[ends], np.array(load.line or load.along), selection.place), ranges


def _resultant(load: Load, selection: Selection) -> Action:
    """Spread a resultant over joints by their lengths of the line that they form, or alike if they form none."""
    assert load.resultant is not None
    xyz, forces, segments, ranges = selection.layout.lattice.xyz, _no_forces(selection), None, Ranges()
    try:
        weights, segments, ranges = on_line(selection)
    except InputError:
        weights = selection.joints() * 1.0
    total = Resultant(np.array(load.resultant.force), np.array(load.resultant.moment), weights @ xyz / weights.sum())
    forces[:, :3] = total.on_joints(xyz, weights, selection.place)
    return Action(load.case, selection, forces, segments is None, segments=segments, ranges=ranges, resultant=total)


def _along(action: Action, along: MemberLoads) -> Action:
    forces, bending = at_joints(action.selection.layout.lattice, along)
    return replace(action, forces=action.forces + forces, along=bending, placed=True)


def _on_area(load: Load, selection: Selection) -> Action:
    selection.layout.needs_panels(f"{selection.place}: a load per area", "Use point loads or gravity.")
    forces, per_area = _no_forces(selection), partial(_per_area, load)
    forces[:, :3], along, ranges = on_area(selection, per_area, load.on == "members", load.varies)
    action = Action(load.case, selection, forces, per_area=per_area, ranges=ranges, placed=bool(load.on))
    action = replace(action, following=(load.pressure or 0.0) * bool(load.follows))
    return action if along is None else _along(action, along)


def _per_area(load: Load, areas: Floats) -> Floats:
    """Return the forces (k, 3) of a load per area on pieces of surface (k, 4: area vector and area)."""
    if load.area is not None:
        return areas[:, 3:] * load.area
    if load.snow is not None:
        faces_up = areas[:, 2:3] > NOISE * areas[:, 3:]
        return faces_up * areas[:, 2:3] * [0.0, 0.0, -load.snow]
    assert load.pressure is not None
    return -load.pressure * areas[:, :3]
