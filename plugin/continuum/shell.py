"""Put the equivalent shell together."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lattice2shell.arrays import Floats, Ints, norm
from lattice2shell.continuum.field import Field, merge, periodic_field, section_of
from lattice2shell.continuum.loads import heated_part, nodal_forces
from lattice2shell.continuum.options import Options
from lattice2shell.continuum.sizing import Scales, element_size, measure, thinned
from lattice2shell.continuum.supports import classify, key_points, restrain
from lattice2shell.lattice.actions import Actions
from lattice2shell.lattice.faces import graph
from lattice2shell.lattice.lattice import OFF
from lattice2shell.lattice.layout import Layout
from lattice2shell.structure import Bars, LoadCase, Shells, Structure, quad
from lattice2shell.surface.mesh import Mesh, mesh_surface


@dataclass(frozen=True)
class Continuum:
    """The structure's first nodes are the mesh's; then come the joints `beyond` the surface."""

    structure: Structure
    mesh: Mesh
    field: Field
    laws: Floats  # (sections, 9, 9) without the floor
    scales: Scales
    beyond: Ints  # joints that stay discrete
    columns: Ints  # members that stay discrete
    on_points: bool  # whether single joints hold the surface up
    has_slab: bool

    @cached_property
    def central_gradients(self) -> Floats:
        """(e, 2, 8) of the shape functions, in the sections' axes."""
        assert self.structure.shells is not None
        return quad.local_gradients(self.mesh.corners, self.structure.shells.axis, np.zeros((1, 2)))[1][:, 0]

    @cached_property
    def strain_matrices(self) -> Floats:
        assert self.structure.shells is not None
        return quad.strain_matrices(self.mesh.corners, self.structure.shells.axis, quad.gauss(2)[0])


def equivalent_shell(options: Options, layout: Layout, actions: Actions) -> Continuum:
    lattice, cover, plane = layout.lattice, layout.cover, options.plane
    scales = measure(layout, options)
    size = element_size(layout, options, scales)
    holds = classify(layout, actions.fixed, plane, options.slab is not None)
    beyond, columns, heads = _columns(layout, actions)
    joints, sizes = key_points(layout, holds, size, plane)
    joints, sizes = np.append(joints, heads), np.append(sizes, np.full(len(heads), min(size, layout.pitch)))
    apart = thinned(cover.surface.point(cover.uv[joints]), 0.5 * sizes.min()) if len(joints) else joints
    mesh = mesh_surface(cover.surface, size, size / 4, cover.uv[joints[apart]], sizes[apart])

    if layout.periodic is not None:
        field = periodic_field(layout, layout.periodic, mesh, plane)
    else:
        from lattice2shell.continuum.local import local_field

        field = local_field(options, layout, mesh)
    mass = actions.mass.sum() - lattice.bars.take(columns).mass(layout.span[columns]).sum()
    laws, section = merge(_weighed(field.laws, mesh, mass), mesh.areas, options.merge)
    sections = tuple(section_of(law).floored() for law in laws)
    shells = Shells(mesh.nodes, sections, section, cover.surface.axes(mesh.centres)[:, 0])

    carried = np.ones(len(lattice.xyz), bool)
    carried[beyond] = False
    ends = lattice.bars.ends[columns]
    forces, in_bars, in_shell = [], [], []
    for action in actions.loads:
        on_mesh = nodal_forces(layout, action, mesh, laws[section, 8, 8], carried)
        forces.append(np.concatenate([on_mesh, action.forces[beyond]]))
        rise = action.temperature
        in_bars.append(rise * (np.zeros(len(ends)) if action.heated is None else action.heated[ends].all(axis=1)))
        in_shell.append(rise * heated_part(layout, action, mesh))
    cases = tuple(
        LoadCase(name, *(np.tensordot(factors, parts, 1) for parts in (forces, in_bars, in_shell)))
        for name, factors in actions.factors.items()
    )

    fixed, ties = restrain(layout, holds, mesh, size)
    xyz = np.concatenate([mesh.xyz, lattice.xyz[beyond]])
    fixed = np.concatenate([fixed, actions.fixed[beyond]])
    held = np.array(fixed.any(axis=1))
    held[[tie.nodes[0] for tie in ties]] = True
    structure = Structure(
        xyz,
        fixed,
        cases,
        _attached(layout, mesh, beyond, columns),
        shells,
        ties,
        plane,
        options.thickness,
        _node_sets(layout, actions, xyz, np.flatnonzero(held)),
        title=options.title,
        units=options.units,
    )
    on_points = any(np.abs(lattice.normal[hold.points, hold.dof]).sum() > 0.1 for hold in holds if hold.dof < 3)
    return Continuum(
        structure, mesh, field, laws, scales, beyond, columns, on_points or len(columns) > 0, options.slab is not None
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


def _columns(layout: Layout, actions: Actions) -> tuple[Ints, Ints, Ints]:
    """Joints and members off the surface that lead to a support, and the joints of the surface that they meet."""
    ends, off = layout.lattice.bars.ends, layout.lattice.layer == OFF
    if not off.any():
        return (np.zeros(0, int),) * 3
    piece = connected_components(graph(ends[off[ends].all(axis=1)], len(off)))[1]
    kept = off & np.isin(piece, piece[off & actions.fixed.any(axis=1)])
    columns = np.flatnonzero(kept[ends].any(axis=1))
    return np.flatnonzero(kept), columns, np.setdiff1d(ends[columns], np.flatnonzero(kept))


def _attached(layout: Layout, mesh: Mesh, beyond: Ints, columns: Ints) -> Bars | None:
    """The columns, each with a rigid arm from its head to the nearest node of the mesh."""
    if not len(columns):
        return None
    bars = layout.lattice.bars.take(columns)
    joints = layout.lattice.xyz[bars.ends]
    own = np.isin(bars.ends, beyond)
    nearest = KDTree(mesh.uv).query(layout.cover.uv[bars.ends])[1]
    arms = np.where(own[..., None], 0.0, joints - mesh.xyz[nearest])
    ends = np.where(own, len(mesh.xyz) + np.searchsorted(beyond, bars.ends), nearest)
    return replace(bars, ends=ends, arms=arms if norm(arms).max() > 1e-6 * layout.pitch else None)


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
