"""Write the nodes and elements of a deck. The structure's own come first and in their order: bars, then shells."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial.transform import Rotation

from lattice2shell.arrays import NOISE, Bools, Floats, Ints, dot, norm, unit
from lattice2shell.exporters.mapdl import plastic, sections
from lattice2shell.exporters.mapdl.ends import beams, member_ends
from lattice2shell.exporters.mapdl.places import apart
from lattice2shell.exporters.mapdl.text import NUMBER, comment, component, element_rows, numbers, rows
from lattice2shell.exporters.shared.densities import in_densities
from lattice2shell.exporters.shared.flat_corners import with_clear_corners
from lattice2shell.exporters.shared.layer_stack import fit_stacks, stack_warnings
from lattice2shell.exporters.shared.number_tables import expansions, groups
from lattice2shell.findings import Finding
from lattice2shell.readers.decks.ansys.loads import MOTIONS
from lattice2shell.structure import Analysis, Bars, Shells, Springs, Structure, quad
from lattice2shell.structure.part import APART, Part

LINK, BEAM, SURFACE, POINT, SPRING, MASS = range(6)  # the numbers of the element types, less the first
NO_MASS = 1e-30
SET_BACK = 3 * APART  # of a part's member ends from their joint, which parts those that are 20° or more apart
STEEP = 0.3  # the cosine between an x axis and the normal, safely short of where MAPDL projects y in its place


@dataclass
class Prep7:
    """The parts of a deck's /PREP7 as they grow."""

    xyz: Floats
    exists: Bools  # (n, 6) the freedoms that the elements give the structure's nodes
    first: int  # the number of the first node, element, type, material, section and equation
    prefix: str  # of the names of components
    definitions: list[str] = field(default_factory=list)
    elements: list[str] = field(default_factory=list)
    after: list[str] = field(default_factory=list)  # what needs the elements: components and equations
    findings: list[Finding] = field(default_factory=list)
    tied_ends: bool = False
    count: int = 0  # the highest number of an element
    end_springs: Springs | None = None
    chains: plastic.Chains | None = None
    expansion: Floats = field(default_factory=lambda: np.zeros(0))  # of each bar's material
    reals: int = 0  # the next free number of real constants
    equations: int = 0  # the highest number in use
    taken: int = 0  # material and section numbers in use

    def add(self, kind: int, nodes: Ints, real: Ints | None = None) -> None:
        """Add elements of one type under the next free numbers."""
        self.elements.append(element_rows(self.count + 1 + np.arange(len(nodes)), nodes, self.first + kind, real=real))
        self.count += len(nodes)


def build_mesh(structure: Structure, layered: bool, analysis: Analysis, part: Part | None = None) -> Prep7:
    first, prefix = (1, "") if part is None else (part.first_id, f"L2S{part.first_id}_")
    structure, evened = in_densities(structure)
    if structure.shells is not None and not structure.plane:
        structure = replace(structure, xyz=with_clear_corners(structure.xyz, structure.shells))
    mesh = Prep7(structure.xyz, np.zeros((len(structure.xyz), 6), bool), first, prefix, findings=evened)
    turning = np.zeros(0, int)
    mesh.count = mesh.taken = first - 1
    mesh.equations, mesh.reals = first - 1 + len(structure.ties), first + SPRING
    if structure.bars is not None:
        turning = _add_bars(mesh, structure, structure.bars, analysis, 0.0 if part is None else SET_BACK)
    if structure.shells is not None:
        _add_shells(mesh, structure, structure.shells, layered)
    if mesh.chains is not None:
        mesh.count += mesh.chains.elements[:, 1:].size
    masses = np.zeros(len(structure.xyz)) if structure.masses is None else structure.masses.copy()
    if part is not None:  # these must get no rotations, which would have to be held against the user's beams
        alone = np.setdiff1d(part.readouts, part.interface[part.joined[:, 3]])
        masses[alone], mesh.exists[alone, :3] = NO_MASS, True
    if structure.springs is not None:
        sprung = np.zeros(mesh.exists.shape, bool)
        sprung.flat[structure.springs.rows.indices] = True
        lacking = np.setdiff1d(np.flatnonzero((sprung & ~mesh.exists).any(axis=1)), turning)
        for dof, label in enumerate(MOTIONS):  # a point has all six, and nothing resists the others
            idle = lacking[~(sprung | mesh.exists | structure.fixed)[lacking, dof]]
            mesh.after.append(rows(f"D,%d,{label},0", idle + first))
        turning = np.union1d(turning, lacking)
    if len(bare := turning[~mesh.exists[turning].all(axis=1)]):
        point_type = mesh.first + POINT
        mesh.definitions += ["! Massless points, which give a joint its six freedoms", f"ET,{point_type},MASS21"]
        mesh.definitions.append(f"R,{point_type},{numbers(*[NO_MASS] * 6)}")
        mesh.add(POINT, bare[:, None] + first)
        mesh.exists[bare] = True
    if masses.any():
        _add_masses(mesh, masses)
    all_springs = (structure.springs, mesh.end_springs)
    every = [replace(each, rows=_widened(each.rows, 6 * len(mesh.xyz))) for each in all_springs if each]
    placed = len(mesh.xyz)
    if (springs := Springs.joined(*every)) is not None:
        ties, dependent = structure.tie_rows()  # each equation needs a freedom that stands in no other
        terms = springs.rows - springs.rows[:, dependent] @ _widened(ties, 6 * len(mesh.xyz))
        terms.eliminate_zeros()
        _add_springs(mesh, replace(springs, rows=terms))
    if part is not None:
        mesh.xyz = apart(mesh.xyz, part, np.arange(placed, len(mesh.xyz)))
        mesh.after += component(f"{prefix}INNER", "NODE", np.arange(len(part.interface), len(mesh.xyz)) + first)
    return mesh


def _add_bars(mesh: Prep7, structure: Structure, bars: Bars, analysis: Analysis, set_back: float) -> Ints:
    """Add the members, and return the joints that must have rotations. Ends with their own node are `set_back`."""
    ends = member_ends(structure, bars, mesh.equations + 1, mesh.first)
    mesh.equations, mesh.end_springs, mesh.tied_ends = ends.last_equation, ends.springs, bool(len(ends.xyz))
    bends, span = beams(structure, bars), bars.span(mesh.xyz)
    kind, ids = _add_sections(mesh, structure, bars, analysis), np.arange(len(bars)) + mesh.first
    xyz = np.concatenate([mesh.xyz, ends.xyz])
    own = ends.nodes != bars.ends
    xyz[ends.nodes[own]] += set_back * np.stack([unit(span), -unit(span)], axis=1)[own]
    member = np.flatnonzero(bends)  # of each beam element
    numbered, nodes = ids[bends], ends.nodes[bends]
    if yields(analysis) and bends.any():
        chains = mesh.chains = plastic.chains(structure, bars, bends, ends.nodes, xyz)
        member, xyz = np.repeat(member, plastic.SEGMENTS), chains.xyz
        numbered, nodes = chains.elements.ravel() + mesh.first, chains.segments.ends
    third = xyz[ends.nodes[:, 0]] + norm(span)[:, None] * bars.axes(span)[:, 2]
    oriented = np.column_stack([nodes, len(xyz) - 1 + np.cumsum(bends)[member]]) + mesh.first
    mesh.xyz, mesh.count = np.concatenate([xyz, third[bends]]), mesh.count + len(bars)
    links = ends.nodes[~bends] + mesh.first
    mesh.elements.append(element_rows(ids[~bends], links, mesh.first + LINK, kind[~bends], kind[~bends]))
    mesh.elements.append(element_rows(numbered, oriented, mesh.first + BEAM, kind[member], kind[member]))
    mesh.after += [*component(f"{mesh.prefix}BARS", "ELEM", np.append(ids, numbered)), *ends.equations]
    direct = ends.nodes == bars.ends
    mesh.exists[bars.ends[direct], :3] = mesh.exists[bars.ends[direct & bends[:, None]], 3:] = True
    return ends.turning


def yields(analysis: Analysis) -> bool:
    return analysis.plastic and analysis.kind == "nonlinear"


def _add_sections(mesh: Prep7, structure: Structure, bars: Bars, analysis: Analysis) -> Ints:
    """Add the members' element types, materials and sections, and return each one's material and section number."""
    bends, lines, kind = beams(structure, bars), mesh.definitions, np.zeros(len(bars), int)
    mesh.expansion = bars.column("alpha")
    if any(case.prestress is not None for case in structure.cases):
        lines.append("! Prestress is a fall in temperature, so every material expands")
        mesh.expansion = expansions(mesh.expansion)
    lines += [f"ET,{mesh.first + LINK},LINK180"] * bool((~bends).any())
    lines += [f"ET,{mesh.first + BEAM},BEAM188", f"KEYOPT,{mesh.first + BEAM},3,3"] * bool(bends.any())
    for k, members in enumerate(groups(np.column_stack([bars.profile, bars.share, bends])), start=mesh.first):
        one = members[0]
        p, share = bars.profiles[bars.profile[one]], bars.share[one]
        factor = share if yields(analysis) and bends[one] else 1.0  # on the material, where the shape must stay
        lines.append(f"! Section {comment(p.name)}")
        constants = {"EX": factor * p.E, "PRXY": p.nu, "DENS": factor * p.density, "ALPX": mesh.expansion[one]}
        lines += sections.properties(k, constants)
        if yields(analysis):
            lines += plastic.material(k, p, factor)
        if bends[one]:
            lines += (plastic.shaped_section if yields(analysis) else sections.beam_section)(k, p, share)
        else:
            lines += [f"SECTYPE,{k},LINK", f"SECDATA,{numbers(p.A * share)}"]
            lines += ["SECCONTROL,0,1"] * (analysis.kind == "nonlinear" and p.tension_only)
        kind[members] = mesh.taken = k
    return kind


def _add_shells(mesh: Prep7, structure: Structure, shells: Shells, layered: bool) -> None:
    lines, first = mesh.definitions, mesh.taken + 1
    angles, ids = np.zeros(len(shells.sections)), mesh.count + 1 + np.arange(len(shells))
    if structure.plane:
        plane = mesh.first + SURFACE
        lines += [f"ET,{plane},PLANE183", f"KEYOPT,{plane},3,3", f"R,{plane},{numbers(structure.thickness)}"]
        for k, section in enumerate(shells.sections):
            turned, angles[k] = sections.principal(section)
            lines += sections.membrane_material(first + k, turned, structure.thickness)
    else:
        lines += [f"ET,{mesh.first + SURFACE},SHELL281", "! A placeholder: the sections hold the stiffness"]
        lines += sections.properties(first, {"EX": 1.0, "PRXY": 0.0})
        if layered:
            stacks, layers = fit_stacks(shells.sections), first + 1
            mesh.findings += stack_warnings(stacks)
            for k, stack in enumerate(stacks, start=first):
                lines += sections.layered_section(k, layers, stack)
                layers += len(stack.Q)
        else:
            lines += [
                line for k, s in enumerate(shells.sections, start=first) for line in sections.general_section(k, s)
            ]
    normal = quad.centre_normals(structure.xyz[shells.nodes])
    turn = Rotation.from_euler("z", angles[shells.section, None], degrees=True).as_matrix()
    # MAPDL projects a system's x as we project the axis, unless it is steep.
    x = unit(shells.axis)
    x = np.where(np.abs(dot(x, normal))[:, None] < STEEP, x, quad.frames(normal, x)[:, 0])
    y = unit(np.cross(normal, x))
    axes = np.stack([x, y, np.cross(x, y)], axis=2) @ turn
    _, once, system = np.unique(axes.reshape(-1, 9).round(12) + 0.0, axis=0, return_index=True, return_inverse=True)
    systems = 10 + mesh.first  # those up to 10 are MAPDL's own
    template = f"LOCAL,%d,0,0,0,0{f',{NUMBER}' * 3}"
    lines += [rows(template, systems + np.arange(len(once)), local_angles(axes[once])), "CSYS,0"]
    own = first + shells.section
    material = own if structure.plane else np.full(len(shells), first)
    in_system = systems + system.ravel()
    mesh.elements.append(element_rows(ids, shells.nodes + mesh.first, mesh.first + SURFACE, material, own, in_system))
    mesh.after += component(f"{mesh.prefix}SURFACE", "ELEM", ids)
    mesh.count += len(shells)
    mesh.exists[shells.nodes, : 2 if structure.plane else 6] = True


def _widened(terms: csr_matrix, size: int) -> csr_matrix:
    return csr_matrix((terms.data, terms.indices, terms.indptr), (terms.shape[0], size))


def _add_masses(mesh: Prep7, masses: Floats) -> None:
    nodes = np.flatnonzero(masses)
    reals = mesh.reals + np.arange(len(nodes))
    mesh.definitions += ["! Point masses", f"ET,{mesh.first + MASS},MASS21", f"KEYOPT,{mesh.first + MASS},3,2"]
    mesh.definitions.append(rows(f"R,%d,{NUMBER}", reals, masses[nodes]))
    mesh.add(MASS, nodes[:, None] + mesh.first, reals)
    mesh.reals += len(nodes)


def _add_springs(mesh: Prep7, springs: Springs) -> None:
    """Add each spring as a COMBIN14 along x, from a held node to one whose ux an equation makes its stretch."""
    count, first = len(springs.stiffness), len(mesh.xyz) + mesh.first
    mesh.xyz = np.concatenate([mesh.xyz, np.zeros((count + 1, 3))])
    gauges, reals = first + 1 + np.arange(count), mesh.reals + np.arange(count)
    spring_type = mesh.first + SPRING
    mesh.definitions += ["! Springs on sums of freedoms", f"ET,{spring_type},COMBIN14", f"KEYOPT,{spring_type},2,1"]
    mesh.definitions.append(rows(f"R,%d,{NUMBER}", reals, springs.stiffness))
    mesh.add(SPRING, np.column_stack([np.full(count, first), gauges]), reals)
    equations, terms = mesh.equations + 1 + np.arange(count), springs.rows.tocoo()
    mesh.after += [f"D,{first},UX,0", rows("CE,%d,0,%d,UX,-1", equations, gauges)]
    for dof, label in enumerate(MOTIONS):
        own = terms.col % 6 == dof
        template = f"CE,%d,0,%d,{label},{NUMBER}"
        term_nodes = terms.col[own] // 6 + mesh.first
        mesh.after.append(rows(template, equations[terms.row[own]], term_nodes, terms.data[own]))
    mesh.equations += count


def local_angles(R: Floats) -> Floats:
    """Return the degrees (k, 3) about z, the new x and the new y that give the axes in the columns of each R."""
    level = np.hypot(R[:, 0, 1], R[:, 1, 1])
    upright = level < NOISE  # y is vertical, and the first and last turns are one
    first = np.where(upright, np.arctan2(R[:, 1, 0], R[:, 0, 0]), np.arctan2(-R[:, 0, 1], R[:, 1, 1]))
    last = np.where(upright, 0.0, np.arctan2(-R[:, 2, 0], R[:, 2, 2]))
    return np.degrees(np.column_stack([first, np.arctan2(R[:, 2, 1], level), last]))
