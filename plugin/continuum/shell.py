"""Put the equivalent shell together."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from lattice2shell.arrays import Floats, Ints
from lattice2shell.continuum.anchors import Link, anchor_links
from lattice2shell.continuum.beams import split_beams
from lattice2shell.continuum.calibration import calibrate
from lattice2shell.continuum.field import Field, floored, merge, section_of
from lattice2shell.continuum.kept import Kept, as_springs, beam_links, bending_joints, keep
from lattice2shell.continuum.loads import heated_part, nodal_forces
from lattice2shell.continuum.meshing import is_framed, mesh_lattice
from lattice2shell.continuum.options import Options
from lattice2shell.continuum.periodic import periodic_field
from lattice2shell.continuum.sampling import Sampler
from lattice2shell.continuum.sizing import Scales, element_size, measure
from lattice2shell.continuum.supports import Hold, classify, held_in_line, key_points, restrain
from lattice2shell.errors import MechanismError
from lattice2shell.findings import Finding
from lattice2shell.lattice.actions import Action, Actions
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.select import Selection
from lattice2shell.solver.system import System
from lattice2shell.structure import LoadCase, Shells, Springs, Structure, quad
from lattice2shell.surface.mesh import Mesh

FEWEST_ANCHOR_CELLS = 4


@dataclass(frozen=True)
class Continuum:
    """The structure's first nodes are the mesh's; then come those of the kept joints."""

    structure: Structure
    mesh: Mesh
    field: Field
    laws: Floats  # (sections, 9, 9) without the floor
    scales: Scales
    kept: Kept
    on_points: bool  # whether single joints hold the surface up
    has_slab: bool
    findings: tuple[Finding, ...]

    @cached_property
    def central_gradients(self) -> Floats:
        """(e, 2, 8) of the shape functions, in the sections' axes."""
        assert self.structure.shells is not None
        return quad.local_gradients(self.mesh.corners, self.structure.shells.axis, np.zeros((1, 2)))[1][:, 0]

    @cached_property
    def strain_matrices(self) -> Floats:
        assert self.structure.shells is not None
        return quad.strain_matrices(self.mesh.corners, self.structure.shells.axis, quad.gauss(2)[0])


def equivalent_shell(
    options: Options, whole: Layout, actions: Actions, calibrate_against: Callable[[Actions], Structure] | None = None
) -> Continuum:
    """`calibrate_against` gives the lattice member by member, if the sections are to be fitted to it."""
    layout, beams = split_beams(whole)
    lattice, cover, plane = layout.lattice, layout.cover, options.plane
    scales = measure(layout, options)
    size = element_size(layout, options, scales)
    holds = classify(layout, actions.fixed, plane, options.slab is not None)
    # The local problem of an anchor is one of bars, and must have room in the lattice.
    anchoring = not plane and options.slab is None and scales.width > FEWEST_ANCHOR_CELLS * layout.period
    kept = keep(whole, actions, holds, beams, anchoring)
    on_points = len(kept.columns) > 0 or any(
        np.abs(lattice.normal[hold.points, hold.dof]).sum() > 0.1 for hold in holds if hold.dof < 3
    )
    mesh = _mesh(layout, holds, kept, size, plane)
    linked = np.setdiff1d(kept.joints, kept.off)
    holds = [replace(hold, points=np.setdiff1d(hold.points, linked)) for hold in holds]

    if layout.periodic is not None:
        field = periodic_field(
            layout, layout.periodic, mesh, plane, np.array(held_in_line(holds, len(actions.fixed))[:, :3].any(axis=1))
        )
    else:
        from lattice2shell.continuum.local import local_field

        field = local_field(options, layout, mesh)
    axis = cover.surface.axes(mesh.centres)[:, 0]
    laws = _weighed(field.laws, mesh, actions.mass.sum() - kept.mass(whole).sum())
    fixed, ties = restrain(layout, holds, mesh, size)
    merged, shells = _sections(laws, mesh, axis, options.merge)
    bare = Structure(
        mesh.xyz, fixed, (), None, shells, ties, plane, options.thickness, title=options.title, units=options.units
    )
    sampler = Sampler(layout, mesh, field, axis)
    links = _links(sampler, bare, actions, kept, holds)
    springs, per_degree = as_springs(links, kept, sampler) if links else (None, None)

    xyz = np.concatenate([mesh.xyz, lattice.xyz[kept.joints]])
    fixed = np.concatenate([fixed, actions.fixed[kept.joints]])
    held = np.array(fixed.any(axis=1))
    held[[tie.nodes[0] for tie in ties]] = True
    sets = _node_sets(layout, actions, xyz, np.flatnonzero(held))
    structure = replace(bare, xyz=xyz, fixed=fixed, bars=kept.bars(whole, mesh), springs=springs, node_sets=sets)
    findings: tuple[Finding, ...] = ()
    if calibrate_against is not None:
        heating = _uniform_heating(whole, actions)
        heated = replace(structure, cases=_cases(whole, heating, mesh, laws[:, 8, 8], kept, None, None))
        free_stretch = np.zeros(0) if per_degree is None else per_degree @ np.ones(len(kept.joints))
        with suppress(MechanismError):  # which is for the solver to say
            found = calibrate(whole, calibrate_against(heating), heated, mesh, floored(laws), free_stretch)
            merged, shells = _sections(found.laws, mesh, axis, options.merge)
            field, springs, findings = replace(field, gain=found.gain), found.springs, (found.finding,)
    shells = replace(shells, framed=options.slab is None and is_framed(layout))
    structure = replace(structure, shells=shells, springs=springs)
    cases = _cases(whole, actions, mesh, merged[shells.section, 8, 8], kept, springs, per_degree)
    return Continuum(
        replace(structure, cases=cases),
        mesh,
        field,
        merged,
        scales,
        kept,
        on_points,
        options.slab is not None,
        findings,
    )


def _sections(laws: Floats, mesh: Mesh, axis: Floats, tolerance: float) -> tuple[Floats, Shells]:
    merged, section = merge(laws, mesh.areas, tolerance)
    return merged, Shells(mesh.nodes, tuple(map(section_of, floored(merged))), section, axis)


def _uniform_heating(layout: Layout, actions: Actions) -> Actions:
    """The same supports with a rise of one degree for their only load, or with none if nothing expands."""
    if not layout.lattice.bars.column("alpha").any():
        return replace(actions, loads=(), factors={})
    everywhere, count = Selection.of(layout, "everywhere", None, ""), len(actions.fixed)
    rise = Action("heating", everywhere, np.zeros((count, 6)), temperature=1.0, heated=np.ones(count, bool))
    return replace(actions, loads=(rise,), factors={rise.case: np.ones(1)})


def _mesh(layout: Layout, holds: list[Hold], kept: Kept, size: float, plane: bool) -> Mesh:
    joints, sizes = key_points(layout, holds, size, plane)
    more = np.union1d(kept.heads, kept.anchors)
    joints, sizes = (
        np.append(joints, more),
        np.append(sizes, np.full(len(more), np.clip(layout.pitch, size / 8, size))),
    )
    return mesh_lattice(layout, size, joints, sizes)


def _links(sampler: Sampler, bare: Structure, actions: Actions, kept: Kept, holds: list[Hold]) -> list[Link]:
    """`bare` is the shell with the supports that act on its mesh."""
    layout, anchors = sampler.layout, kept.anchors
    links = beam_links(sampler, kept, held_in_line(holds, len(actions.fixed)), bare.plane)
    if len(anchors):
        linked, loaded = np.zeros_like(actions.fixed), actions.fixed.copy()
        takes_moment = bending_joints(layout)[anchors, None]
        linked[anchors, :3] = True
        linked[anchors, 3:] = takes_moment & (kept.turning[anchors, None] | actions.fixed[anchors, 3:])
        loaded[kept.heads] = True
        for action in actions.loads:
            loaded |= (action.forces != 0) & action.is_concentrated(layout)
        others = actions.fixed.copy()
        others[anchors] = False
        links += anchor_links(sampler, System(bare), others, linked, loaded)
    return links


def _cases(
    layout: Layout,
    actions: Actions,
    mesh: Mesh,
    mass: Floats,
    kept: Kept,
    springs: Springs | None,
    per_degree: csr_matrix | None,
) -> tuple[LoadCase, ...]:
    """`mass` is that per area of each element, and `per_degree` the springs' free stretch."""
    ends = layout.lattice.bars.ends[kept.members]
    forces, in_bars, in_shell = [], [], []
    for action in actions.loads:
        own = kept.own_forces(layout, action)
        on_mesh = nodal_forces(layout, action, mesh, mass, action.forces - own)
        forces.append(np.concatenate([on_mesh, own[kept.joints]]))
        if springs is not None and per_degree is not None and action.heated is not None:
            forces[-1] += springs.forces(per_degree @ (action.temperature * action.heated[kept.joints]))
        heated = np.zeros(len(ends)) if action.heated is None else action.heated[ends].all(axis=1)
        in_bars.append(action.temperature * heated)
        in_shell.append(action.temperature * heated_part(layout, action, mesh))
    return tuple(
        LoadCase(name, *(np.tensordot(factors, parts, 1) for parts in (forces, in_bars, in_shell)))
        for name, factors in actions.factors.items()
    )


def _weighed(laws: Floats, mesh: Mesh, mass: float) -> Floats:
    """The laws with the lattice's total mass. What differs does so at the edge, so it goes there if it can."""
    laws = laws.copy()
    per_area, rim = laws[:, 8, 8], np.unique(mesh.rim[0])
    if mass > 0:
        at_rim = per_area[rim] @ mesh.areas[rim]
        per_area[rim] *= np.clip(1 + (mass - per_area @ mesh.areas) / max(at_rim, 1e-300), 0.05, 5.0)
        per_area *= mass / (per_area @ mesh.areas)
    return laws


def _node_sets(layout: Layout, actions: Actions, xyz: Floats, held: Ints) -> dict[str, Ints]:
    """For each support, the held nodes that stand for its joints."""
    if not len(held):
        return {}
    joints = layout.lattice.xyz
    nearest = KDTree(joints[actions.fixed.any(axis=1)]).query(xyz[held])[0]
    sets = {}
    for name, rows in actions.supports.items():
        mine = KDTree(joints[rows]).query(xyz[held])[0] <= nearest * (1 + 1e-9)
        mine[KDTree(xyz[held]).query(joints[rows])[1]] = True
        sets[name] = held[mine]
    return sets
