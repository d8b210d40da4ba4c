"""Put the equivalent shell together."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
from scipy.sparse import csr_matrix, vstack
from scipy.spatial import KDTree

from lattice2shell.arrays import NOISE, TINY, Bools, Floats, Ints
from lattice2shell.continuum.boundary.anchors import Link, anchor_links
from lattice2shell.continuum.boundary.beams import split_beams
from lattice2shell.continuum.boundary.bearings import bearings, yields
from lattice2shell.continuum.boundary.cases import Sprung, per_area, shell_cases, uniform_heating
from lattice2shell.continuum.boundary.kept import Kept, as_springs, beam_links, bending_joints, interface_freedoms, keep
from lattice2shell.continuum.boundary.sampling import Sampler
from lattice2shell.continuum.boundary.supports import Hold, classify, held_in_line, key_points, restrain
from lattice2shell.continuum.budget import Budget
from lattice2shell.continuum.mesh import sizing
from lattice2shell.continuum.mesh.meshing import is_framed, mesh_lattice
from lattice2shell.continuum.mesh.sizing import Scales
from lattice2shell.continuum.options import ShellOptions
from lattice2shell.continuum.sections.calibration import Target, calibrate
from lattice2shell.continuum.sections.field import Field, floored, law_of, merge, section_of, with_pinned_bending
from lattice2shell.continuum.sections.local import on_elements, panel_field
from lattice2shell.continuum.sections.periodic import periodic_field
from lattice2shell.discrete.frame import following_pressure
from lattice2shell.findings import Finding
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions
from lattice2shell.solver import factorized
from lattice2shell.solver.mechanism import FactorizedStiffness
from lattice2shell.solver.system import System
from lattice2shell.structure import PINNED, Shells, Springs, Structure, quad
from lattice2shell.surface.mesh import Mesh

FEWEST_ANCHOR_CELLS = 4  # across the surface, to hold an anchor's local problem
RIM_MASS = (0.05, 5.0)  # the least and greatest factor on the mass of the elements along the edge


@dataclass(frozen=True)
class Continuum:
    """The equivalent shell. Its structure has the mesh's nodes first, and then the kept joints'."""

    structure: Structure
    mesh: Mesh
    field: Field
    laws: Floats  # (sections, 9, 9) without the floor
    scales: Scales
    kept: Kept
    on_points: bool  # whether single joints hold the surface up
    sprung: Sprung | None
    findings: tuple[Finding, ...] = ()

    @property
    def shells(self) -> Shells:
        assert self.structure.shells is not None
        return self.structure.shells

    @property
    def unknowns(self) -> int:
        """Count six unknowns for each node, as an outside solver has them."""
        return 6 * len(self.structure.xyz)

    @cached_property
    def factors(self) -> FactorizedStiffness:
        return factorized(self.structure)

    @cached_property
    def free_strains(self) -> Floats:
        """Return the strains (e, 1, 8) of the unrestrained elements, per degree."""
        free = np.array([np.append(section.free_strain, [0.0, 0.0]) for section in self.shells.sections])
        return free[self.shells.section, None]

    @cached_property
    def strain_matrices(self) -> Floats:
        return quad.strain_matrices(self.mesh.corners, self.shells.axis, quad.gauss(2)[0])


class Plan:
    """A plan holds what is settled before meshing: what stays discrete, the supports, and the panels' sections."""

    def __init__(self, options: ShellOptions, whole: Layout, actions: Actions, budget: Budget) -> None:
        self.options, self.whole, self.actions, self.budget = options, whole, actions, budget
        self.layout, beams = split_beams(whole)
        self.scales = sizing.measure(self.layout, options)
        plane, slab = options.plane, options.slab is not None
        self.reached = replace(actions, fixed=interface_freedoms(whole, actions, plane)) if options.part else actions
        holds = classify(self.layout, self.reached.restrained, plane, slab)
        # The local problem of an anchor is one of bars, and must have room in the lattice.
        anchoring = not plane and not slab and self.scales.width > FEWEST_ANCHOR_CELLS * whole.period
        self.kept = keep(whole, self.reached, holds, beams, anchoring)
        self.on_points = len(self.kept.columns) > 0 or any(hold.bears_on_points(whole) for hold in holds)
        self.holds = [replace(hold, points=np.setdiff1d(hold.points, self.kept.joints)) for hold in holds]
        if options.part:
            self.kept = self.kept.with_followers(self.reached.fixed)
        self.framed = not slab and is_framed(self.layout)
        self._meshes: dict[float, Mesh] = {}  # a cache that held `self` would keep the lattice alive after the run
        self._panel_field = cache(partial(panel_field, options, self.layout))

    def mesh(self, coarseness: float) -> Mesh:
        if coarseness not in self._meshes:
            self._meshes[coarseness] = _mesh(self, coarseness)
        return self._meshes[coarseness]

    def unknowns(self, coarseness: float) -> int:
        """Count the unknowns of the shell on a mesh, before it is built."""
        return 6 * (len(self.mesh(coarseness).xyz) + len(self.kept.joints))

    def field(self, mesh: Mesh, in_line: Bools) -> Field:
        layout = self.layout
        if layout.periodic is not None:
            field = periodic_field(layout, layout.periodic, mesh, self.options.plane, in_line)
        else:
            field = on_elements(self._panel_field(mesh.on_panels), layout, mesh)
        if layout.lands is not None:
            field = replace(field, laws=field.laws + _of_lands(layout, mesh))
        pinned = (layout.lattice.bars.connection[layout.on_surface] == PINNED).all()
        if pinned and not layout.double and self.options.slab is None and np.isfinite(self.scales.radius):
            return with_pinned_bending(field, layout, self.scales.radius)
        return field


def _of_lands(layout: Layout, mesh: Mesh) -> Floats:
    """Return what a skin's thicker pockets add to the laws (e, 9, 9) of the elements that they cover."""
    assert layout.lands is not None
    laws = np.array([law_of(each.shifted(-layout.cover.height[0])) for each in layout.lands.sections])
    faces, (points, weights) = layout.cover.faces, quad.gauss(4)
    places = (quad.shape(points) @ mesh.corners).reshape(-1, 3)
    kind = layout.lands.kind[KDTree(faces.mean(layout.projected)).query(places)[1]].reshape(len(mesh.nodes), -1)
    return np.asarray(np.tensordot(weights @ np.eye(len(laws))[kind] / weights.sum(), laws - laws[0], 1))


def equivalent_shell(plan: Plan, coarseness: float = 1.0) -> Continuum:
    """Build the shell on the plan's mesh of this coarseness."""
    options, whole, layout, actions = plan.options, plan.whole, plan.layout, plan.actions
    plane, holds, kept, reached = options.plane, plan.holds, plan.kept, plan.reached
    size = sizing.element_size(layout, options, plan.scales, coarseness)
    mesh = plan.mesh(coarseness)
    in_line = held_in_line(holds, len(actions.fixed))
    field = plan.field(mesh, np.array(in_line[:, :3].any(axis=1)))
    if options.part:
        holds, in_line = [], np.zeros_like(in_line)
    laws, masses = _with_mass(whole, actions, mesh, field.laws, kept)
    axis = layout.cover.surface.axes(mesh.centres)[:, 0]
    merged, shells = _sections(laws, mesh, axis, options.merge)

    soft = [len(hold.joints) > 0 and yields(hold, actions) for hold in holds]
    hard = [hold for hold, yielding in zip(holds, soft, strict=True) if not yielding]
    fixed, ties = restrain(layout, hard, mesh, size)
    bare = Structure(
        mesh.xyz, fixed, (), None, shells, ties, plane, options.thickness, title=options.title, units=options.units
    )
    sampler = Sampler(layout, mesh, field, axis)
    links = beam_links(sampler, kept, in_line & actions.fixed, plane)
    links += _anchor_links(sampler, bare, reached, kept, hard)
    yielding = [hold for hold, flag in zip(holds, soft, strict=True) if flag]
    held = bearings(layout, actions, yielding, mesh, size, kept.joints, ~in_line[kept.joints])
    sprung = _sprung(links, kept, sampler, *held)

    structure = replace(
        bare,
        xyz=np.concatenate([mesh.xyz, layout.lattice.xyz[kept.joints]]),
        fixed=np.concatenate([fixed, actions.fixed[kept.joints]]),
        cases=shell_cases(whole, actions, mesh, merged[shells.section, 8, 8], kept, sprung),
        bars=kept.bars(whole, mesh),
        shells=replace(shells, framed=plan.framed),
        springs=None if sprung is None else sprung.springs,
        masses=masses,
    )
    structure = replace(_with_following_pressure(structure, actions), node_sets=_node_sets(layout, actions, structure))
    structure = actions.released(structure, whole.lattice.xyz)
    return Continuum(structure, mesh, field, merged, plan.scales, kept, plan.on_points, sprung)


def calibrated(shell: Continuum, plan: Plan, target: Target) -> Continuum:
    """Return the shell with its sections and links fitted to the lattice."""
    options, layout, actions = plan.options, plan.whole, plan.actions
    structure, mesh, kept, sprung = shell.structure, shell.mesh, shell.kept, shell.sprung
    laws, heating = shell.laws[shell.shells.section], uniform_heating(layout, actions)
    heated = replace(structure, cases=shell_cases(layout, heating, mesh, laws[:, 8, 8], kept, None))
    free_stretch = np.zeros(0) if sprung is None else sprung.per_degree @ np.ones(len(kept.joints))
    found = calibrate(target, heated, mesh, floored(laws), free_stretch, plan.budget)
    merged, shells = _sections(found.laws, mesh, shell.shells.axis, options.merge)
    if sprung is not None and found.springs is not None:
        sprung = replace(sprung, springs=found.springs)
    new_shells = replace(shell.shells, sections=shells.sections, section=shells.section)
    cases = shell_cases(layout, actions, mesh, merged[shells.section, 8, 8], kept, sprung)
    structure = replace(structure, shells=new_shells, springs=found.springs, cases=cases)
    structure = _with_following_pressure(structure, actions)
    field = replace(shell.field, gain=found.gain if shell.field.gain is None else shell.field.gain @ found.gain)
    return replace(shell, structure=structure, field=field, laws=merged, sprung=sprung, findings=(found.finding,))


def _with_following_pressure(structure: Structure, actions: Actions) -> Structure:
    pressures = (following_pressure(actions, case.name, structure.xyz, structure.shells) for case in structure.cases)
    cases = (replace(case, pressure=each) for case, each in zip(structure.cases, pressures, strict=True))
    return replace(structure, cases=tuple(cases))


def _with_mass(layout: Layout, actions: Actions, mesh: Mesh, laws: Floats, kept: Kept) -> tuple[Floats, Floats | None]:
    """Return the laws with the lattice's mass and that of the loads, and the masses at the structure's nodes."""
    laws = _with_total_mass(laws, mesh, actions.mass.sum() - kept.mass(layout).sum())
    if actions.added_mass is None:
        return laws, None
    spread, lumped = actions.added_mass.copy(), np.union1d(kept.off, kept.anchors)
    spread[lumped] = 0.0
    laws[:, 8, 8] += per_area(layout, mesh, spread[:, None])[:, 0]
    at_nodes = np.concatenate([np.zeros(len(mesh.xyz)), (actions.added_mass - spread)[kept.joints]])
    return laws, at_nodes if at_nodes.any() else None


def _sprung(
    links: list[Link], kept: Kept, sampler: Sampler, bearing: Springs | None, under: csr_matrix
) -> Sprung | None:
    springs, per_degree = as_springs(links, kept, sampler) if links else (None, csr_matrix((0, len(kept.joints))))
    if (both := Springs.joined(springs, bearing)) is None:
        return None
    base = vstack([csr_matrix((per_degree.shape[0], under.shape[1])), under], format="csr")
    per_degree.resize(len(both.stiffness), len(kept.joints))
    return Sprung(both, per_degree, base)


def _sections(laws: Floats, mesh: Mesh, axis: Floats, tolerance: float) -> tuple[Floats, Shells]:
    merged, section = merge(laws, mesh.areas, tolerance)
    return merged, Shells(mesh.nodes, tuple(map(section_of, floored(merged))), section, axis)


def _mesh(plan: Plan, coarseness: float) -> Mesh:
    """Return the mesh with elements `coarseness` times the size of a fine mesh's, unless the user chose a size."""
    options, layout, kept = plan.options, plan.layout, plan.kept
    size = sizing.element_size(layout, options, plan.scales, coarseness)
    joints, sizes = key_points(layout, plan.holds, size, options.plane)
    unlinked = np.setdiff1d(kept.heads, np.setdiff1d(kept.joints, kept.followers))
    linked = kept.anchors if size > sizing.size_at_a_link(layout, size) else kept.anchors[:0]
    fine = np.repeat(
        [sizing.size_at_a_point(layout, size), sizing.size_at_a_link(layout, size)], [len(unlinked), len(linked)]
    )
    joints, sizes = np.concatenate([joints, unlinked, linked]), np.append(sizes, fine)
    at_edge = sizing.size_at_the_edge(layout, size, coarseness)
    return mesh_lattice(layout, size, at_edge, joints, sizes, options.size is not None)


def _anchor_links(sampler: Sampler, bare: Structure, actions: Actions, kept: Kept, hard: list[Hold]) -> list[Link]:
    """Link the anchors to the `bare` shell, which has only the `hard` supports: those that do not yield."""
    layout, anchors = sampler.layout, kept.anchors
    if not len(anchors):
        return []
    linked, others = np.zeros_like(actions.fixed), np.zeros_like(actions.fixed)
    loaded = actions.restrained.copy()
    linked[anchors, :3] = True
    linked[anchors, 3:] = bending_joints(layout)[anchors, None] & (kept.turning[anchors, None] | loaded[anchors, 3:])
    loaded[kept.heads] = True
    for action in actions.loads:
        loaded |= (action.forces != 0) & action.is_concentrated(layout)
    for hold in hard:
        others[hold.joints, hold.dof] = True
    return anchor_links(sampler, System(bare), others, linked, loaded)


def _with_total_mass(laws: Floats, mesh: Mesh, mass: float) -> Floats:
    """Return the laws with the lattice's total mass. What differs does so at the edge, so it goes there if it can."""
    laws = laws.copy()
    per_area, rim = laws[:, 8, 8], np.unique(mesh.rim[0])
    if mass > 0:
        at_rim = per_area[rim] @ mesh.areas[rim]
        per_area[rim] *= np.clip(1 + (mass - per_area @ mesh.areas) / max(at_rim, TINY), *RIM_MASS)
        per_area *= mass / (per_area @ mesh.areas)
    return laws


def _node_sets(layout: Layout, actions: Actions, structure: Structure) -> dict[str, Ints]:
    """Return for each support the held nodes that stand for its joints."""
    xyz, springs = structure.xyz, structure.springs
    nodes = [np.flatnonzero(structure.fixed.any(axis=1)), np.array([tie.nodes[0] for tie in structure.ties], int)]
    if springs is not None:
        nodes.append(springs.rows[np.flatnonzero(springs.grounded)].indices // 6)
    if not len(held := np.unique(np.concatenate(nodes))):
        return {}
    joints = layout.lattice.xyz
    nearest = KDTree(joints[actions.held]).query(xyz[held])[0]
    sets = {}
    for name, rows in actions.supports.items():
        mine = KDTree(joints[rows]).query(xyz[held])[0] <= nearest * (1 + NOISE)
        mine[KDTree(xyz[held]).query(joints[rows])[1]] = True
        sets[name] = held[mine]
    return sets
