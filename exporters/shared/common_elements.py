"""Reduce a structure to what Nastran and Abaqus share: rods, beams, grounded springs, masses and equations.

Heating and prestress are nodal forces, but the members' are strains in a buckling deck, whose stresses count.
A member that is no plain rod or beam gets a spring for each deformation.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix, vstack

from lattice2shell.arrays import Bools, Floats, Ints, norm, sum_by
from lattice2shell.errors import InputError
from lattice2shell.exporters.calculix.springs import with_held_members
from lattice2shell.exporters.shared import member_warnings
from lattice2shell.exporters.shared.densities import in_densities
from lattice2shell.exporters.shared.number_tables import NO_TERM, with_pieces
from lattice2shell.findings import Finding
from lattice2shell.solver.linear_algebra.sparse import freedoms, rows
from lattice2shell.structure import PINNED, RIGID, Analysis, Bars, Springs, Structure

SETTLING = 1e6  # times the stiffest member or link: a spring that stands for a support that moves
FAINT = 1e-13  # of a member's EA·L: holds a rotation that is resisted only about some axes


@dataclass(frozen=True)
class Plain:
    xyz: Floats  # the structure's nodes, and then those that carry the stretch of springs
    fixed: Bools  # (n, 6) the supports
    idle: Bools  # (n, 6) the freedoms that nothing reaches
    rods: Bars | None
    beams: Bars | None
    equations: csr_matrix  # each row sums to zero
    dependent: Ints  # one freedom of each, which stands in no other
    springs: Floats  # (n, 6) to the ground
    masses: Floats  # (n,)
    forces: Floats  # (cases, n, 6)
    strains: Floats  # (cases, rods + beams) the free strains that `forces` do not stand for
    findings: tuple[Finding, ...]


def refuse_what_cannot_run(structure: Structure, analysis: Analysis, solver: str) -> None:
    if analysis.kind == "nonlinear":
        raise InputError(
            f"A deck for {solver} is static, modal or buckling. Use CalculiX or MAPDL for a nonlinear run."
        )
    if analysis.kind == "buckling" and any(case.shell_temperature.any() for case in structure.cases):
        raise InputError(
            f"Load case {structure.cases[0].name!r} heats the shell. The deck for {solver} has that as forces, which "
            "would give a wrong buckling load. Use the built-in solver."
        )


def in_steps(structure: Structure) -> Structure:
    """Return the structure for a whole deck: any constant loads, and then those that grow, are two cases."""
    if structure.constant is None:
        return structure
    return replace(structure, cases=with_pieces(structure).cases[1:])


def reduced(structure: Structure, analysis: Analysis, shell_forces: Floats) -> Plain:
    """Return the structure in common elements. `shell_forces` (cases, n, 6) stand for the shell's heating."""
    structure, evened = in_densities(structure)
    count, bars = len(structure.xyz), structure.bars
    masses = np.zeros(count) if structure.masses is None else structure.masses.copy()
    springs, findings = np.zeros((count, 6)), _caveats(structure, analysis) + evened
    rods = beams = made_up = None
    elements = np.zeros(0, int)
    if bars is not None:
        rods, beams, made_up, elements = _members(structure, bars, masses, springs)
    forces, strains = _loads(structure, elements, strained=analysis.kind == "buckling")
    forces += shell_forces
    fixed = structure.held()
    if (settles := structure.settling()).any():
        stiffness = SETTLING * _stiffest(structure)
        fixed, springs = fixed & ~settles, springs + stiffness * settles
        settlements = [np.zeros((count, 6)) if c.settlement is None else c.settlement for c in structure.cases]
        forces += stiffness * np.array(settlements)

    ties, dependent = structure.tie_rows()
    links, link_stiffness = csr_matrix((0, 6 * count)), np.zeros(0)
    if (every := Springs.joined(structure.springs, made_up)) is not None:
        terms = np.diff(every.rows.indptr)  # none in a deformation that is released at both ends
        alone, linking = terms == 1, np.flatnonzero(terms > 1)
        own = every.rows[np.flatnonzero(alone)]
        np.add.at(springs.reshape(-1), own.indices, every.stiffness[alone] * own.data**2)
        links, link_stiffness = every.rows[linking], every.stiffness[linking]
    links = links - links[:, dependent] @ ties  # Abaqus wants a dependent freedom in one equation only

    added = -(-len(link_stiffness) // 3)
    gauges = (6 * (count + np.arange(added))[:, None] + np.arange(3)).ravel()[: len(link_stiffness)]
    size = 6 * (count + added)
    equations = vstack([ties, -links], format="csr")
    equations.resize(equations.shape[0], size)
    equations += csr_matrix((np.ones(len(gauges)), (len(dependent) + np.arange(len(gauges)), gauges)), equations.shape)
    equations.eliminate_zeros()
    springs = np.pad(springs, ((0, added), (0, 0)))
    springs.flat[gauges] = link_stiffness

    reached = springs != 0
    reached.flat[equations.indices] = True
    for part in (replace(structure, bars=rods), replace(structure, bars=beams)):
        reached[:count] |= part.freedoms()
    return Plain(
        xyz=np.concatenate([structure.xyz, np.tile(structure.xyz[0], (added, 1))]),
        fixed=np.pad(fixed, ((0, added), (0, 0))) & reached,
        idle=~reached,
        rods=rods,
        beams=beams,
        equations=equations,
        dependent=np.append(dependent, gauges),
        springs=springs,
        masses=np.pad(masses, (0, added)),
        forces=np.pad(forces, ((0, 0), (0, added), (0, 0))) * reached,
        strains=strains,
        findings=tuple(findings),
    )


def _loads(structure: Structure, elements: Ints, strained: bool) -> tuple[Floats, Floats]:
    """Return each case's forces, and if they are `strained` the free strains of the members that are `elements`."""
    forces = np.zeros((len(structure.cases), *structure.fixed.shape))
    strains = np.zeros((len(structure.cases), len(elements)))
    for k, case in enumerate(structure.cases):
        if strained and structure.bars is not None and (free := structure.elongations(case)).any():
            strains[k] = (free / norm(structure.bars.span(structure.xyz)))[elements]
            rest = ~np.isin(np.arange(len(free)), elements)
            prestress = None if case.prestress is None else case.prestress * rest
            case = replace(case, bar_temperature=structure.temperatures(case)[0] * rest, prestress=prestress)
        forces[k] = with_held_members(structure, case)
    return forces, strains


def terms_in_order(plain: Plain) -> tuple[Ints, Ints, Floats]:
    """Return the equation, freedom and weight of every term, with each equation's dependent freedom first."""
    terms = plain.equations.tocoo()
    order = np.lexsort((terms.col != plain.dependent[terms.row], terms.row))
    return terms.row[order], terms.col[order], terms.data[order]


def _members(
    structure: Structure, bars: Bars, masses: Floats, springs: Floats
) -> tuple[Bars | None, Bars | None, Springs, Ints]:
    """Return rods, beams, springs for the rest, and which members the rods and then the beams are.

    What those lack is added to `masses` and to the grounded `springs`.
    """
    span, count = bars.span(structure.xyz), len(structure.xyz)
    eccentric = np.zeros(len(bars), bool) if bars.arms is None else bars.arms.any(axis=(1, 2))
    no_shear = np.isinf(bars.column("shear_area")).all(axis=1)
    whole = (bars.column("Iy") * bars.column("Iz") * bars.column("J") > 0) & no_shear
    beam = (bars.connection == RIGID) & whole & ~eccentric & ~bars.sprung.any(axis=1)
    rod = ~beam & ~eccentric
    natural = bars.stiffness(span)
    left = natural * ~beam[:, None]
    left[rod, 0] = 0.0
    rest = np.flatnonzero(left.any(axis=1))
    member, mode = np.nonzero(left[rest])
    some = bars.take(rest)
    terms = rows(some.kinematics(span[rest])[member, mode], freedoms(some.ends[member]), 6 * count)
    terms.data[np.abs(terms.data) < NO_TERM] = 0.0
    terms.eliminate_zeros()
    masses += sum_by(bars.ends[eccentric].ravel(), np.repeat(bars.mass(span)[eccentric] / 2, 2), count)
    loose = [] if bars.released is None else bars.ends[bars.released.any(axis=2) & beam[:, None]]
    springs[np.union1d(some.ends, loose).astype(int), 3:] = FAINT * np.median(natural[:, 0] * norm(span) ** 2)
    rods, beams = (bars.take(chosen) if chosen.any() else None for chosen in (rod, beam))
    pinned = None if rods is None else replace(rods, connection=np.full(len(rods), PINNED))
    return pinned, beams, Springs(terms, left[rest][member, mode]), np.append(np.flatnonzero(rod), np.flatnonzero(beam))


def _stiffest(structure: Structure) -> Floats:
    """Return the greatest stiffness (6,) against a translation, and against a rotation."""
    bars, size = structure.bars, np.ptp(structure.xyz, axis=0).max()
    found = [] if bars is None else [bars.stiffness(bars.span(structure.xyz))[:, 0].max()]
    found += [] if structure.shells is None else [section.A.max() for section in structure.shells.sections]
    return max(found) * np.repeat([1.0, (size / 100) ** 2], 3)


def _caveats(structure: Structure, analysis: Analysis) -> list[Finding]:
    found, bars, buckles = [], structure.bars, analysis.kind == "buckling"
    heated = (c.shell_temperature.any() or structure.elongations(c).any() for c in structure.cases)
    if not buckles and any(heated):
        words = (
            "The deck has heating and prestress as nodal forces. Its motions and reactions are right, but the solver's "
            "element forces lack the part that a held element would have. Take member forces from lattice2shell."
        )
        found.append(Finding("heating-as-forces", words))
    found += member_warnings.prestress(structure, "this deck") if buckles else ()
    if bars is None:
        return found
    found += member_warnings.spinning_hinges(structure, "this deck")
    found += member_warnings.member_loads(structure, analysis)
    if analysis.kind != "static":
        words = (
            "Each member is one element, so buckling or vibration between two joints comes out too high, or not at all."
        )
        found.append(Finding("members-as-one-element", words))
    if buckles and bars.arms is not None and bars.arms.any():
        words = (
            "Eccentric members are springs in this deck, and their forces do not buckle it. Its factor may be too high."
        )
        found.append(Finding("springs-do-not-buckle", words))
    return found
