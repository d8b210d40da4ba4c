"""Members in a buckling or nonlinear run: trusses, and beams of a rectangle that has the member's stiffness."""

from dataclasses import dataclass

import numpy as np

from lattice2shell.arrays import TINY, Floats, Ints, dot, norm
from lattice2shell.errors import InputError
from lattice2shell.exporters.calculix import cards
from lattice2shell.exporters.calculix.text import Sheet, comment, heading, listed
from lattice2shell.exporters.tables import groups
from lattice2shell.findings import Finding
from lattice2shell.structure import HINGED, RIGID, Bars, Structure
from lattice2shell.structure.bars import end_forces

SEGMENTS = 4


@dataclass(frozen=True)
class Members:
    """Where the trusses and beams are in the deck."""

    copies: Ints  # (k, 2) a corner of a truss, and the joint that it follows
    chains: Ints  # (beams, 2 SEGMENTS + 1) the nodes along each rigid member
    elements: Ints  # (beams, SEGMENTS)


def add_members(sheet: Sheet, structure: Structure, bars: Bars) -> Members:
    eccentric = bars.arms is not None and bars.arms.any()
    if eccentric or ((bars.connection == HINGED).any() and not structure.plane):
        raise InputError(
            f"CalculiX has no {'eccentric' if eccentric else 'hinged'} member that is right in a buckling or nonlinear "
            "run. Use the built-in solver for the lattice, or CalculiX for its equivalent shell."
        )
    if bars.sprung.any():
        raise InputError(
            "CalculiX has no beam with springs at its ends that is right in a buckling or nonlinear run. Use the "
            "built-in solver for the lattice, or CalculiX for its equivalent shell."
        )
    sheet.add(heading("Members"))
    rigid = bars.connection == RIGID
    chains, elements = np.zeros((0, 2 * SEGMENTS + 1), int), np.zeros((0, SEGMENTS), int)
    copies = np.zeros((0, 2), int)
    if rigid.any():
        chains, elements = _add_beams(sheet, structure, bars.take(rigid))
    if not rigid.all():
        copies = _add_trusses(sheet, structure.xyz, bars.take(~rigid))
    return Members(copies, chains, elements)


def _add_trusses(sheet: Sheet, xyz: Floats, bars: Bars) -> Ints:
    """T3D2 gives false buckling modes and SPRINGA none. A tetrahedron has the exact Green strain of a bar."""
    sheet.add(
        comment("A pinned bar is a tetrahedron, stiff only along it, whose base follows one joint without turning.")
    )
    span = bars.span(xyz)
    axes, joints = bars.axes(span), bars.ends[:, [0, 1, 0, 0]]
    corners = xyz[joints]
    corners[:, 2:] += sheet.size * axes[:, 1:]
    nodes = sheet.nodes("BAR_CORNERS", corners.reshape(-1, 3))
    sheet.follow(nodes, joints.ravel())
    numbers = sheet.elements("C3D4", "BARS", nodes.reshape(-1, 4))
    for rows in groups(np.column_stack([bars.profile, bars.share, axes[:, :2].reshape(-1, 6).round(9)])):
        p = bars.profiles[bars.profile[rows[0]]]
        name, factor = sheet.name(f"BARS{rows[0] + 1}"), 6 * p.A * bars.share[rows[0]] / sheet.size**2
        sheet.collect("ELSET", name, numbers[rows])
        constants = factor * p.E * np.array([1, 1e-12, 1e-12, 0, 0, 0, 1e-12, 1e-12, 1e-12])
        sheet.add(
            f"*MATERIAL, NAME={name}\n*ELASTIC, TYPE=ENGINEERING CONSTANTS\n{listed(constants)}",
            f"*EXPANSION\n{listed(p.alpha)}*DENSITY\n{listed(factor * (p.density or 1.0))}",
            cards.orientation(f"{name}_AXES", axes[rows[0]]),
            f"*SOLID SECTION, ELSET={name}, MATERIAL={name}, ORIENTATION={name}_AXES\n",
        )
    return np.column_stack([nodes, joints.ravel()])


def _add_beams(sheet: Sheet, structure: Structure, bars: Bars) -> tuple[Ints, Ints]:
    xyz = structure.xyz
    span = bars.span(xyz)
    axes, along = bars.axes(span), np.linspace(0, 1, 2 * SEGMENTS + 1)[1:-1]
    inner = sheet.nodes("BEAM_NODES", (xyz[bars.ends[:, :1]] + along[:, None] * span[:, None]).reshape(-1, 3))
    chains = np.column_stack([bars.ends[:, 0], inner.reshape(len(bars), -1), bars.ends[:, 1]])
    nodes = chains[:, 2 * np.arange(SEGMENTS)[:, None] + np.arange(3)]
    sheet.add(comment("Each beam is a rectangle with the member's EA, EIy, EIz and GJ."))
    numbers = sheet.elements("B32R", "BEAMS", nodes.reshape(-1, 3)).reshape(-1, SEGMENTS)
    if structure.plane:
        sheet.add("*BOUNDARY\nBEAM_NODES, 3, 3\n")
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
        material = sheet.name("BEAMS_" + p.name)
        sheet.add(
            f"*MATERIAL, NAME={material}\n*ELASTIC, TYPE=ENGINEERING CONSTANTS\n{listed([E, E, E, 0, 0, 0, G, G, G])}",
            f"*EXPANSION\n{listed(p.alpha)}*DENSITY\n{listed(factor * (p.density or 1.0))}",
        )
        for part in groups(axes[rows, :2].reshape(-1, 6).round(9)):
            name, frame = sheet.name(f"BEAMS{rows[part[0]] + 1}"), axes[rows[part[0]]]
            sheet.collect("ELSET", name, numbers[rows[part]])
            section = f"*BEAM SECTION, ELSET={name}, MATERIAL={material}, ORIENTATION={name}_AXES, SECTION=RECT\n"
            sheet.add(cards.orientation(f"{name}_AXES", frame), section, listed([b, h]), listed(frame[1]))
    if softest > 0.2:
        raise InputError(
            "CalculiX's beams cannot have both the torsion and the bending stiffness of these open or stocky members "
            f"(they would sway {softest:.0%} too far). Use the built-in solver for the lattice."
        )
    sheet.findings.append(
        Finding(
            "beams-as-bricks",
            f"In a buckling or nonlinear run each rigid member is {SEGMENTS} CalculiX beams, which are bricks. Expect "
            f"critical loads within about {0.03 + softest:.0%} of beam theory.",
        )
    )
    _add_knots(sheet, bars, nodes, axes)
    return chains, numbers


def _add_knots(sheet: Sheet, bars: Bars, nodes: Ints, axes: Floats) -> None:
    """Without a knot, CalculiX holds and loads the rotations of a skew beam wrongly."""
    first = np.unique(bars.ends, return_index=True)[1]
    sheet.add(comment("These beams carry nothing. They make knots at all joints."))
    sheet.add(cards.faint_material("BEAM_KNOTS", bars.column("E").min()))
    member, end = np.divmod(first, 2)
    numbers = sheet.elements("B32R", "BEAM_KNOTS", nodes[member, -end])
    size = float(np.sqrt(bars.column("A").min())) / np.pi
    for part in groups(axes[member, 1].round(9)):
        name = sheet.name(f"BEAM_KNOTS{numbers[part[0]]}")
        sheet.collect("ELSET", name, numbers[part])
        section = f"*BEAM SECTION, ELSET={name}, MATERIAL=BEAM_KNOTS, SECTION=RECT\n"
        sheet.add(section, listed([size, size]), listed(axes[member[part[0]], 1]))


def large_motion_forces(xyz: Floats, bars: Bars, motion: Floats, temperature: Floats, bowing: Floats) -> Floats:
    """(m, 6) end forces, with each member's rigid rotation taken out. `bowing` is its arc less its chord."""
    span = bars.span(xyz)
    moved = bars.span(xyz + motion[:, :3])
    L, now, axes = norm(span), norm(moved), bars.axes(span)
    swing = np.cross(span, moved) / (L * now)[:, None]
    angle = np.arctan2(norm(swing), dot(span, moved) / (L * now))
    turn = motion[bars.ends, 3:] - (swing * (angle / np.maximum(norm(swing), TINY))[:, None])[:, None]
    first, second = np.einsum("mij,mej->emi", axes, turn)
    (twist, bend_y, bend_z), (_, sway_y, sway_z) = (second - first).T, (second + first).T
    stretch = now - L + bowing - bars.column("alpha") * temperature * L
    return end_forces(bars.stiffness(span) * np.column_stack([stretch, twist, bend_y, sway_y, bend_z, sway_z]))
