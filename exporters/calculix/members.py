"""Write members for a buckling or nonlinear run: trusses, and beams of a rectangle with the member's stiffness."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, identity, kron, vstack

from lattice2shell.arrays import NOISE, TINY, Bools, Floats, Ints, dot, norm
from lattice2shell.errors import InputError
from lattice2shell.exporters.calculix import cards
from lattice2shell.exporters.calculix.text import DeckText, comment, heading, listed, translations
from lattice2shell.exporters.shared.number_tables import expansions, groups
from lattice2shell.findings import Finding
from lattice2shell.solver.linear_algebra.sparse import rows as sparse_rows
from lattice2shell.structure import HINGED, RIGID, Bars, Structure
from lattice2shell.structure.bars import end_forces

SEGMENTS = 4
MOST_SWAY = 0.2  # by which a beam may be too soft in shear, since its G is chosen for its torsion
PENALTY = 1e5  # times the member: the springs that join an end which has a node of its own
IDLE = 1e-8  # of a member's bending stiffness: holds a joint whose members are all released


@dataclass(frozen=True)
class Misfit:
    """A misfit makes members too long or too short, as far as one freedom is moved from 0 to 1.

    Constant heating and prestress go into a buckling deck this way: CalculiX would scale a part of a temperature.
    """

    lengths: Floats  # (m,)
    freedom: int

    def take(self, rows: Bools) -> "Misfit":
        return Misfit(self.lengths[rows], self.freedom)

    def split(self, elongations: Floats) -> tuple[float, Floats]:
        """Return how much of these free elongations is the misfit, and the rest."""
        if not self.lengths.any():
            return 0.0, elongations
        part = float(elongations @ self.lengths / (self.lengths @ self.lengths))
        rest = elongations - part * self.lengths
        return part, np.where(np.abs(rest) > NOISE * np.abs(self.lengths).max(), rest, 0.0)

    def gaps(self, along: Floats, freedoms: int) -> csr_matrix:
        """Return the gaps (3 m, freedoms) from each member's second end to its joint, in directions `along` (m, 3)."""
        gaps = (self.lengths[:, None] * along).ravel()
        return csr_matrix((gaps, (np.arange(len(gaps)), np.full(len(gaps), self.freedom))), (len(gaps), freedoms))


@dataclass(frozen=True)
class MemberElements:
    """Tells where the trusses and beams are in the deck."""

    copies: Ints  # (k, 2) a corner of a truss, and the joint that it follows
    chains: Ints  # (beams, 2 SEGMENTS + 1) the nodes along each rigid member
    knots: Ints  # (j, 3) a joint of rigid members, an element that ends there, and with which end
    misfit: Misfit


def add_members(text: DeckText, structure: Structure, bars: Bars, kind: str) -> MemberElements:
    kinds = {
        "eccentric member": bars.arms is not None and bars.arms.any(),
        "hinged member": (bars.connection == HINGED).any() and not structure.plane,
        "beam with springs at its ends": bars.sprung.any(),
    }
    if what := next((name for name, present in kinds.items() if present), None):
        raise InputError(
            f"CalculiX has no {what} that is right in a buckling or nonlinear run. Use the built-in solver for the "
            "lattice, or CalculiX for its equivalent shell."
        )
    text.add(heading("Members"))
    rigid, misfit = bars.connection == RIGID, _add_misfit(text, structure, bars, kind)
    chains, knots = np.zeros((0, 2 * SEGMENTS + 1), int), np.zeros((0, 3), int)
    copies = np.zeros((0, 2), int)
    if rigid.any():
        chains, knots = _add_beams(text, structure, bars.take(rigid), misfit.take(rigid))
    if not rigid.all():
        copies = _add_trusses(text, structure.xyz, bars.take(~rigid), misfit.take(~rigid))
    return MemberElements(copies, chains, knots, misfit)


def _add_misfit(text: DeckText, structure: Structure, bars: Bars, kind: str) -> Misfit:
    if kind != "buckling" or structure.constant is None or not structure.elongations(structure.constant).any():
        return Misfit(np.zeros(len(bars)), 0)
    text.add(comment("Moving this node by one gives the members their prestress and their constant heating."))
    node = int(text.nodes("MISFIT", np.zeros((1, 3)))[0])
    text.hold(np.array([6 * node]))
    return Misfit(structure.elongations(structure.constant), 6 * node)


def _add_trusses(text: DeckText, xyz: Floats, bars: Bars, misfit: Misfit) -> Ints:
    """Add pinned bars as tetrahedra, with a bar's exact Green strain: T3D2 buckles falsely, and SPRINGA never."""
    words = "A pinned bar is a tetrahedron, stiff only along it, whose base follows one joint without turning."
    text.add(comment(words))
    span = bars.span(xyz)
    axes, joints = bars.axes(span), bars.ends[:, [0, 1, 0, 0]]
    corners = xyz[joints]
    corners[:, 2:] += text.size * axes[:, 1:]
    nodes = text.nodes("BAR_CORNERS", corners.reshape(-1, 3))
    tips = csr_matrix(np.array([[0.0], [1.0], [0.0], [0.0]]))
    at_tips = kron(identity(len(bars)), kron(tips, identity(3)), format="csr")
    text.follow(nodes, joints.ravel(), -at_tips @ misfit.gaps(axes[:, 0], 6 * text.node_count))
    numbers = text.elements("C3D4", "BARS", nodes.reshape(-1, 4))
    for rows in groups(np.column_stack([bars.profile, bars.share, axes[:, :2].reshape(-1, 6).round(9)])):
        p = bars.profiles[bars.profile[rows[0]]]
        name = text.name(f"BARS{rows[0] + 1}")
        factor = 6 * p.A * bars.share[rows[0]] / text.size**2
        text.collect("ELSET", name, numbers[rows])
        constants = factor * p.E * np.array([1, 1e-12, 1e-12, 0, 0, 0, 1e-12, 1e-12, 1e-12])
        text.add(
            f"*MATERIAL, NAME={name}\n*ELASTIC, TYPE=ENGINEERING CONSTANTS\n{listed(constants)}",
            f"*EXPANSION\n{listed(expansions(p.alpha))}*DENSITY\n{listed(factor * (p.density or 1.0))}",
            cards.orientation(f"{name}_AXES", axes[rows[0]]),
            f"*SOLID SECTION, ELSET={name}, MATERIAL={name}, ORIENTATION={name}_AXES\n",
        )
    return np.column_stack([nodes, joints.ravel()])


def _add_beams(text: DeckText, structure: Structure, bars: Bars, misfit: Misfit) -> tuple[Ints, Ints]:
    """Add the beams, and return the chains and the knots of `MemberElements`."""
    xyz = structure.xyz
    span = bars.span(xyz)
    axes, along = bars.axes(span), np.linspace(0, 1, 2 * SEGMENTS + 1)[1:-1]
    inner = text.nodes("BEAM_NODES", (xyz[bars.ends[:, :1]] + along[:, None] * span[:, None]).reshape(-1, 3))
    released = np.zeros((len(bars), 2, 2), bool) if bars.released is None else bars.released
    free, ends = released[..., 0] | released[..., 1], bars.ends.copy()
    free[:, 1] |= misfit.lengths != 0
    ends[free] = text.nodes("BEAM_ENDS", xyz[bars.ends[free]])
    chains = np.column_stack([ends[:, 0], inner.reshape(len(bars), -1), ends[:, 1]])
    nodes = chains[:, 2 * np.arange(SEGMENTS)[:, None] + np.arange(3)]
    text.add(comment("Each beam is a rectangle with the member's EA, EIy, EIz and GJ."))
    numbers = text.elements("B32R", "BEAMS", nodes.reshape(-1, 3)).reshape(-1, SEGMENTS)
    if structure.plane:
        text.add("*BOUNDARY\nBEAM_NODES, 3, 3\n")
    _add_rectangles(text, structure, bars, numbers)
    knots = _add_knots(text, bars, nodes, axes, free)
    if free.any():
        _join_ends(text, bars, span, ends, released, misfit)
    return chains, knots


def _add_rectangles(text: DeckText, structure: Structure, bars: Bars, numbers: Ints) -> None:
    """Add the materials and sections of the elements (beams, SEGMENTS). They expand only along themselves."""
    span = bars.span(structure.xyz)
    axes = bars.axes(span)
    softest = 0.0
    for rows in groups(np.column_stack([bars.profile, bars.share])):
        p, share = bars.profiles[bars.profile[rows[0]]], bars.share[rows[0]]
        Iy, J = (p.Iz, 2 * p.Iz) if structure.plane else (p.Iy, p.J)
        if min(Iy, p.Iz, J) <= 0:
            raise InputError(f"Section {p.name!r} needs Iy, Iz and J above zero for a CalculiX beam.")
        b, h = np.sqrt(12 * p.Iz / p.A), np.sqrt(12 * Iy / p.A)
        factor = share * p.A / (b * h)
        # The brick warps as yz, which gives it the torsion constant 4 Iy Iz / (Iy + Iz).
        E, G = factor * p.E, factor * p.G * J * (Iy + p.Iz) / (4 * Iy * p.Iz)
        shear = 12 * E * max(Iy, p.Iz) / (G * p.A * norm(span[rows]) ** 2)
        softest = max(softest, float(np.median(shear)))
        material = text.name("BEAMS_" + p.name)
        text.add(
            f"*MATERIAL, NAME={material}\n*ELASTIC, TYPE=ENGINEERING CONSTANTS\n{listed([E, E, E, 0, 0, 0, G, G, G])}",
            f"*EXPANSION, TYPE=ORTHO\n{listed([float(expansions(p.alpha)), 0, 0])}",
            f"*DENSITY\n{listed(factor * (p.density or 1.0))}",
        )
        for part in groups(axes[rows, :2].reshape(-1, 6).round(9)):
            name, frame = text.name(f"BEAMS{rows[part[0]] + 1}"), axes[rows[part[0]]]
            text.collect("ELSET", name, numbers[rows[part]])
            section = f"*BEAM SECTION, ELSET={name}, MATERIAL={material}, ORIENTATION={name}_AXES, SECTION=RECT\n"
            text.add(cards.orientation(f"{name}_AXES", frame), section, listed([b, h]), listed(frame[1]))
    if softest > MOST_SWAY:
        raise InputError(
            "CalculiX's beams cannot have both the torsion and the bending stiffness of these open or stocky members "
            f"(they would sway {softest:.0%} too far). Use the built-in solver for the lattice."
        )
    words = (
        f"In a buckling or nonlinear run each rigid member is {SEGMENTS} CalculiX beams, which are bricks. Expect "
        f"critical loads within about {0.03 + softest:.0%} of beam theory."
    )
    text.findings.append(Finding("beams-as-bricks", words))


def _add_knots(text: DeckText, bars: Bars, nodes: Ints, axes: Floats, free: Bools) -> Ints:
    """Add unlike beams that make knots. Without one, CalculiX holds and loads a skew beam's rotations wrongly."""
    text.add(comment("These beams carry nothing. They make knots at all joints."))
    text.add(cards.faint_material("BEAM_KNOTS", bars.column("E").min()))
    size = float(np.sqrt(bars.column("A").min())) / np.pi

    def add(member: Ints, end: Ints, last: Ints, size: float) -> Ints:
        """Add beams on the members' elements at these ends, but ending at the nodes `last`."""
        own = nodes[member, -end]
        own[np.arange(len(own)), -end] = last
        numbers = text.elements("B32R", "BEAM_KNOTS", own)
        for part in groups(axes[member, 1].round(9)):
            name = text.name(f"BEAM_KNOTS{numbers[part[0]]}")
            text.collect("ELSET", name, numbers[part])
            section = f"*BEAM SECTION, ELSET={name}, MATERIAL=BEAM_KNOTS, SECTION=RECT\n"
            text.add(section, listed([size, size]), listed(axes[member[part[0]], 1]))
        return numbers

    joints, first = np.unique(bars.ends, return_index=True)
    member, end = np.divmod(first, 2)
    knots = np.column_stack([joints, add(member, end, joints, size), end])
    if (bare := ~np.isin(joints, bars.ends[~free])).any():
        add(member[bare], end[bare], joints[bare], size / 2)
    if free.any():
        member, end = np.nonzero(free)
        add(member, end, nodes[member, -end, -end], size)
    return knots


def _join_ends(text: DeckText, bars: Bars, span: Floats, ends: Ints, released: Bools, misfit: Misfit) -> None:
    """Add stiff springs from the ends that have nodes of their own to their joints, but in the released rotations.

    Equations would make a knot's freedoms dependent, on which CalculiX crashes in a nonlinear run.
    """
    text.add(comment("Springs that join the beams' ends to their joints, but in the rotations that are released."))
    member, end = np.nonzero(ends != bars.ends)
    nodes, size = np.column_stack([ends[member, end], bars.ends[member, end]]), 6 * text.node_count
    axes, natural = bars.axes(span), bars.stiffness(span)

    def between(which: Ints, directions: Floats, first: int) -> csr_matrix:
        columns = 6 * nodes[which, :, None] + first + np.arange(3)
        return sparse_rows(np.hstack([directions, -directions]), columns.reshape(-1, 6), size)

    shifts = between(np.repeat(np.arange(len(member)), 3), np.tile(np.eye(3), (len(member), 1)), 0)
    gaps = misfit.gaps(axes[:, 0], size)[(3 * member[:, None] + np.arange(3)).ravel()]
    which, about = np.nonzero(~np.pad(released[member, end], ((0, 0), (1, 0))))
    turns = between(which, axes[member[which], about], 3)
    against_turning = natural[:, 1:].max(axis=1)
    joints = translations(np.unique(nodes[:, 1])) + 3
    idle = sparse_rows(np.ones((len(joints), 1)), joints[:, None], size)
    terms = vstack([shifts + gaps.multiply(np.repeat(end, 3)[:, None]), turns, idle], format="csr")
    penalty = PENALTY * np.append(np.repeat(natural[member, 0], 3), against_turning[member[which]])
    text.gauges("END_SPRINGS", terms, np.append(penalty, np.full(len(joints), IDLE * np.median(against_turning))))


def large_motion_forces(xyz: Floats, bars: Bars, motion: Floats, stretch: Floats) -> Floats:
    """Return the end forces (m, 6), with each member's rigid rotation taken out.

    `stretch` is what strains it besides its chord: its arc less that chord, and less its free elongation.
    """
    span = bars.span(xyz)
    moved = bars.span(xyz + motion[:, :3])
    L, now, axes = norm(span), norm(moved), bars.axes(span)
    swing = np.cross(span, moved) / (L * now)[:, None]
    angle = np.arctan2(norm(swing), dot(span, moved) / (L * now))
    turn = motion[bars.ends, 3:] - (swing * (angle / np.maximum(norm(swing), TINY))[:, None])[:, None]
    first, second = np.einsum("mij,mej->emi", axes, turn)
    (twist, bend_y, bend_z), (_, sway_y, sway_z) = (second - first).T, (second + first).T
    natural = np.column_stack([now - L + stretch, twist, bend_y, sway_y, bend_z, sway_z])
    return end_forces(bars.stiffness(span) * bars.relieved(span, natural[..., None])[..., 0])
