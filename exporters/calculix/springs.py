"""Write members for a static or modal run as springs and point masses, exact for every section and connection.

CalculiX's own beams are bricks, and its general beam U1 has no mass, no J of its own and no place beside a composite.
"""

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import Bools, Floats, Ints, norm
from lattice2shell.exporters.calculix.text import DeckText, comment, heading, translations
from lattice2shell.exporters.shared import member_warnings
from lattice2shell.exporters.shared.number_tables import NO_TERM, groups
from lattice2shell.solver.elements.frame import FrameElements
from lattice2shell.solver.linear_algebra import sparse
from lattice2shell.structure import PINNED, RIGID, Bars, LoadCase, Structure
from lattice2shell.structure.member_loads import MemberLoads

MOST_SETS = 2000  # CalculiX takes a time quadratic in the number of sets to read them


def turning(bars: Bars) -> Bools:
    """Return the members that feel the rotation of their joints."""
    eccentric = False if bars.arms is None else bars.arms.any(axis=(1, 2))
    return (bars.connection != PINNED) | eccentric


def add_springs(text: DeckText, structure: Structure, bars: Bars, freedoms: csr_matrix, axial: bool) -> None:
    """Add the members as springs, with `axial` as SPRINGA. `freedoms` maps the deck's motions to the structure's."""
    xyz, plain = structure.xyz, np.flatnonzero(~turning(bars))
    text.add(heading("Members"))
    k = bars.stiffness(bars.span(xyz))
    text.findings += member_warnings.spinning_hinges(structure, "CalculiX")
    sets = groups(np.column_stack([bars.profile[plain], k[plain, 0]])) if len(plain) else []
    unseen = np.zeros(len(xyz), bool)
    unseen[bars.ends] = True
    if structure.shells is not None:
        unseen[structure.shells.nodes] = False
    faint = 1e-18 * float(np.median(k[:, 0]))
    # SPRINGA takes a prescribed motion as a large one, even in a linear step.
    settles = any(case.settlement is not None for case in structure.cases)
    if axial and 0 < len(sets) <= MOST_SETS and not text.layered and not settles:
        text.add(comment("A pinned bar is a spring of stiffness EA/L. Its heating is a pair of forces EAαΔT."))
        numbers = text.elements("SPRINGA", "BARS", bars.ends[plain])
        for rows in sets:
            name = text.name("BARS_" + bars.profiles[bars.profile[plain[rows[0]]]].name)
            text.collect("ELSET", name, numbers[rows])
            text.add(f"*SPRING, ELSET={name}\n\n{k[plain[rows[0]], 0]:.12e}\n")
        k[plain], unseen[bars.ends[plain]] = 0.0, False
    if unseen.any():
        text.add(comment("Springs of no account, which bring the motions of the joints into the results."))
        text.follow(text.sprung_nodes("JOINTS", int(unseen.sum()), faint), np.flatnonzero(unseen))
    rest: Bools = np.asarray(k.any(axis=1))
    if rest.any():
        bars, k = bars.take(rest), k[rest]
        text.add(
            comment("Each member has up to six deformations: stretch, twist and two of bending about either axis."),
            comment("Each is an equation in the motions of its joints, times √(its stiffness / the spring's)."),
        )
        member, mode = np.nonzero(k)
        terms = _on_joints(bars.kinematics(bars.span(xyz))[member, mode], bars.ends[member], len(xyz))
        text.gauges("DEFORMATIONS", terms @ freedoms, k[member, mode])


def add_masses(text: DeckText, structure: Structure, bars: Bars, freedoms: csr_matrix) -> None:
    """Add point masses at Gauss points, which make up the consistent mass of each member and of the loads along it."""
    xyz = structure.xyz
    own = MemberLoads.uniform(np.arange(len(bars)), bars.mass(bars.span(xyz))[:, None] * [0.0, 0.0, 1.0])
    if (lines := MemberLoads.joined([own.take(bars.column("density") > 0), structure.line_masses])) is None:
        return
    text.add(comment("Masses at the Gauss points of the members follow their joints: the consistent mass."))
    for name, order, chosen in (
        ("BAR_MASS", 2, bars.connection == PINNED),
        ("BEAM_MASS", 4, bars.connection != PINNED),
    ):
        if not chosen[lines.member].any():
            continue
        members, along, mass = lines.take(chosen[lines.member]).point_masses(order)
        some = bars.take(members)
        span = some.span(xyz)
        points = (xyz[some.ends[:, :1]] + along[..., None] * span[:, None]).reshape(-1, 3)
        terms = _on_joints(_shapes(some, span, along).reshape(-1, 12), np.repeat(some.ends, 3 * order, 0), len(xyz))
        text.masses(name, points, mass.ravel(), terms @ freedoms)


def add_point_masses(text: DeckText, structure: Structure, masses: Floats, freedoms: csr_matrix) -> None:
    nodes = np.flatnonzero(masses)
    text.add(comment("The mass that loads stand for."))
    text.masses("LOAD_MASS", structure.xyz[nodes], masses[nodes], freedoms[translations(nodes)])


def add_spare_modes(text: DeckText, structure: Structure, bars: Bars, modes: int) -> None:
    """Give a tiny model idle masses: CalculiX's eigensolver needs several freedoms with mass for each mode."""
    if np.count_nonzero(~structure.fixed[:, : 2 if structure.plane else 3]) >= 6 * modes + 20:
        return
    span, count = bars.span(structure.xyz), 2 * modes + 8
    text.add(comment("Masses on springs, far above the structure's frequencies, that give the eigensolver room."))
    places = np.zeros((count, 3))
    freedoms = translations(text.sprung_nodes("SPARE", count, float(bars.stiffness(span)[:, 0].max())))
    mass = 1e-3 * (np.maximum(bars.column("density"), 1e-12) * bars.column("A") * norm(span)).min()
    terms = csr_matrix((1 + np.arange(3 * count) / count, (np.arange(3 * count), freedoms)))
    text.masses("SPARE_MASS", places, np.full(count, 1e-2 * mass), terms)


def with_held_members(structure: Structure, case: LoadCase) -> Floats:
    """Return the loads (n, 6), and the forces that stand for the members' heating and prestress."""
    if structure.bars is None or not (free := structure.elongations(case)).any():
        return case.forces
    return case.forces + FrameElements(structure.bars, structure).restraint(free).reshape(-1, 6)


def _shapes(bars: Bars, span: Floats, along: Floats) -> Floats:
    """Return the translations (m, p, 3, 12) of points (m, p) along members: the chord's, and a beam's cubic bow."""
    linear = np.zeros((len(bars), 2, 3, 2, 2, 3))  # end, direction; joint, translation or rotation, direction
    for end in range(2):
        linear[:, end, :, end, 0] = np.eye(3)
        if bars.arms is not None:
            linear[:, end, :, end, 1] = np.cross(bars.arms[:, end, None], np.eye(3))
    chord = np.einsum("mpe,meij->mpij", np.stack([1 - along, along], axis=-1), linear.reshape(-1, 2, 3, 12))
    bow = (along * (1 - along) / 2)[..., None] * np.stack([np.ones_like(along), 2 * along - 1], axis=-1)
    B, axes, L = bars.kinematics(span), bars.axes(span), norm(span)
    B[:, 2:] *= bars.bent_part(span)[..., None]
    z = axes[:, 2] * (L * (bars.connection != PINNED))[:, None]
    y = axes[:, 1] * (L * (bars.connection == RIGID))[:, None]
    return chord + np.einsum("mpk,mi,mkj->mpij", bow, z, B[:, 2:4]) - np.einsum("mpk,mi,mkj->mpij", bow, y, B[:, 4:])


def _on_joints(weights: Floats, ends: Ints, count: int) -> csr_matrix:
    """Return rows (k, 12) on the two joints of a member, as rows on all freedoms."""
    weights = np.where(np.abs(weights) > NO_TERM * np.abs(weights).max(axis=1, keepdims=True), weights, 0.0)
    return sparse.rows(weights, sparse.freedoms(ends), 6 * count)
