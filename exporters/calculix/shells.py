"""Write membranes and layered shells."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import ROUND_OFF, Bools, Floats, Ints, norm, sum_by, unit
from lattice2shell.exporters.calculix import cards
from lattice2shell.exporters.calculix.text import DeckText, comment, heading, listed, translations
from lattice2shell.exporters.shared.fewest_layers import fewest_stacks
from lattice2shell.exporters.shared.layer_stack import Stack, between, stack_warnings
from lattice2shell.exporters.shared.number_tables import groups
from lattice2shell.findings import Finding
from lattice2shell.structure import Section, Shells, Structure, quad

THINNEST = 5e-5  # radius of gyration, against the model's size, of a shell that bricks can stand for
CORE = 0.05  # in a modal run the mass lies within this part of the thickness from the middle
THICK = 0.01  # half the depth over the radius, which is about the difference that it makes
COARSE = 0.2  # radians across an element; beyond it bricks lock in shear and through their thickness
TOUCHY = 0.1  # the same for unbraced quads and deep sections; at half that the two solvers agree to a few percent
TOO_THIN = 10  # times thinner than THINNEST: only then is stiffness added, since that changes the result
OFFSET = 0.5  # of a section's bending stiffness: if more comes of lying off the surface, the offset governs


def most_turn(framed: bool, depth: float) -> float:
    """Return the radians across an element that bricks follow. `depth` is the radius of gyration times curvature."""
    return TOUCHY if framed or depth > THICK else COARSE


def normals(xyz: Floats, shells: Shells | None) -> Floats:
    """Return the nodes' mean unit normals (n, 3), which are zero off the shell."""
    if shells is None:
        return np.zeros_like(xyz)
    each = unit(quad.area_vectors(xyz[shells.nodes], quad.NODES))
    return unit(sum_by(shells.nodes.ravel(), each.reshape(-1, 3), len(xyz)))


def add_shells(
    text: DeckText, structure: Structure, shells: Shells, kind: str, knots: Bools, beams: Bools, overlaid: bool
) -> Ints:
    """Write the elements and their sections. `beams` make knots of their own. Return each element's layer count.

    If `overlaid`, each layer is an element of its own. That is slower, but anything may stand beside it.
    """
    used, section = np.unique(shells.section, return_inverse=True)
    shells = replace(shells, sections=tuple(shells.sections[k] for k in used), section=section)
    if structure.plane:
        _add_membrane(text, structure, shells)
        return np.zeros(0, int)
    text.add(heading("Shell"))
    numbers = np.zeros(0, int) if overlaid else text.elements("S8R", "SHELL", shells.nodes)
    sections = _able_to_bend(text, structure, list(shells.sections))
    stacks = list(stacks_of(replace(shells, sections=tuple(sections)), overlaid, kind).values())
    text.findings += [*stack_warnings(stacks), *_caveats(structure, shells, sections, kind)]
    stacks = _add_materials(text, stacks, kind, overlaid)
    for name, rows, which in _oriented(text, shells, quad.centre_normals(structure.xyz[shells.nodes])):
        if overlaid:
            _add_layers(text, name, f"SECTION{which + 1}", shells.nodes[rows], stacks[which])
        else:
            text.collect("ELSET", name, numbers[rows])
            text.add(cards.layered_section(name, f"SECTION{which + 1}", stacks[which]))
    all_knots = overlaid and len(stacks[0].Q) > 1
    knotted = shells.nodes if all_knots else shells.nodes[knots[shells.nodes].any(axis=1)]
    if len(knotted):
        if not all_knots:
            _add_knots(text, knotted, stacks)
        spinning = np.setdiff1d(knotted, np.flatnonzero(beams))
        _stop_spinning(text, spinning, normals(structure.xyz, shells), max(each.D.max() for each in sections))
    return np.array([len(stack.Q) for stack in stacks])[section]


def stacks_of(shells: Shells, overlaid: bool, kind: str) -> dict[int, Stack]:
    """Return the layers of each section that is in use. A modal run's are stacked, for its mass to lie between."""
    used = np.unique(shells.section).tolist()
    sections, overlap = [shells.sections[k] for k in used], overlaid and kind != "modal"
    return dict(zip(used, fewest_stacks(sections, shells.nodes[:, :4], shells.tolerance, overlap), strict=True))


def _oriented(text: DeckText, shells: Shells, normal: Floats) -> Iterator[tuple[str, Ints, int]]:
    """Write the axes of each group of like elements, and yield its name, its elements and its section."""
    axes = quad.frames(normal, shells.axis)
    for k, rows in enumerate(groups(np.column_stack([shells.section, axes[:, :2].reshape(-1, 6).round(9)]))):
        text.add(cards.orientation(f"SHELL{k + 1}_AXES", axes[rows[0]]))
        yield f"SHELL{k + 1}", rows, shells.section[rows[0]]


def _add_membrane(text: DeckText, structure: Structure, shells: Shells) -> None:
    text.add(heading("Membrane"))
    downward = quad.centre_normals(structure.xyz[shells.nodes])[:, 2:] < 0
    nodes = np.where(downward, shells.nodes[:, [0, 3, 2, 1, 7, 6, 5, 4]], shells.nodes)
    numbers = text.elements("CPS8", "SHELL", nodes)
    for k, section in enumerate(shells.sections, start=1):
        text.add(cards.membrane_material(f"SECTION{k}", section, structure.thickness))
    for name, rows, which in _oriented(text, shells, np.tile([0.0, 0.0, 1.0], (len(shells), 1))):
        text.collect("ELSET", name, numbers[rows])
        text.add(cards.membrane_section(name, f"SECTION{which + 1}", structure.thickness))


def _able_to_bend(text: DeckText, structure: Structure, sections: list[Section]) -> list[Section]:
    """Return the sections, with some bending stiffness if they have none."""
    least = THINNEST * np.ptp(structure.xyz, axis=0).max()
    if max(each.gyration for each in sections) >= least / TOO_THIN:
        return sections
    words = (
        "The section has next to no bending stiffness, and CalculiX needs a thickness. It is given that of a "
        f"plate {least * np.sqrt(12):.2g} thick. Do not rely on the result: solve the lattice."
    )
    text.findings.append(Finding("no-bending-stiffness", words, doubt=True))
    return [replace(s, D=s.D + least**2 * s.A, S=s.S + 1e-3 * s.A.max() * np.eye(2)) for s in sections]


def _add_materials(text: DeckText, stacks: list[Stack], kind: str, overlaid: bool) -> list[Stack]:
    """Add the layers' materials, and return the stacks as they are written."""
    text.add(comment("The layers are not real: together they have the A, B, D, S, expansion and mass of the lattice."))
    if kind == "modal":
        stacks = [_cut(stack, stack.thickness.sum() * np.array([-CORE, CORE])) for stack in stacks]
    if not overlaid:
        most = max(len(stack.Q) for stack in stacks)
        stacks = [_padded(stack, most) for stack in stacks]
    for k, stack in enumerate(stacks, start=1):
        text.add(cards.layer_materials(f"SECTION{k}", stack, _densities(stack, kind)))
    return stacks


def _stop_spinning(text: DeckText, knots: Ints, normal: Floats, stiffness: float) -> None:
    """Add springs on the knots' rotation about the normal, and room for the constraints that CalculiX gives knots.

    CalculiX reserves three for each node that it expands, and takes them all where no two elements share a layer's
    nodes. It reserves none for a knot's own. Each line of *BOUNDARY adds to the room, even one that is repeated.
    """
    text.add(comment("A knot spins freely about a skew normal, which ruins the buckling modes. Springs stop that."))
    terms = csr_matrix((normal[knots].ravel(), translations(knots) + 3, 3 * np.arange(len(knots) + 1)))
    text.gauges("KNOT_SPIN", terms, np.full(len(knots), stiffness))
    text.add(comment("Repeated, so that CalculiX reserves memory for a constraint at each knot."), "*BOUNDARY\n")
    text.add("KNOT_SPIN_BASE, 1, 3\n" * (len(knots) // 9 + 1))  # the set has three nodes


def _add_layers(text: DeckText, name: str, material: str, nodes: Ints, stack: Stack) -> None:
    """Add each layer as an element on the same nodes, where CalculiX joins them by knots."""
    for k, (t, z) in enumerate(zip(stack.thickness, stack.height, strict=True), start=1):
        text.elements("S8R", f"{name}_L{k}", nodes)
        options = f"MATERIAL={material}_L{k}, ORIENTATION={name}_AXES, OFFSET={-z / t:.12g}"
        text.add(f"*SHELL SECTION, ELSET={name}_L{k}, {options}\n", listed(t))


def _caveats(structure: Structure, shells: Shells, sections: list[Section], kind: str) -> list[Finding]:
    """Warn where layers of bricks are known to part from shell theory."""
    caveats = _of_curvature(structure.xyz[shells.nodes], sections, shells.framed)
    if any(each.mechanisms for each in sections):
        caveats["layered-mechanism"] = (
            "The section has a mechanism. Where the load works on it, CalculiX's result depends on the mesh, and "
            "its layers may buckle falsely. Compare with the built-in solver."
        )
    heated = kind != "modal" and any(case.shell_temperature.any() for case in structure.cases)
    if heated and structure.bars is not None and any(map(_is_offset, sections)):
        caveats["heated-slab"] = (
            "A heated slab lies well off its joints. Next to held joints, CalculiX's motions and forces may be "
            "off by half. Refine the mesh, and compare with the built-in solver."
        )
    return [Finding(code, words, doubt=True) for code, words in caveats.items()]


def _is_offset(section: Section) -> bool:
    return bool(np.trace(section.B) ** 2 > OFFSET * np.trace(section.A) * np.trace(section.D))


def _of_curvature(corners: Floats, sections: list[Section], framed: bool) -> dict[str, str]:
    """Return the words of each caveat by its code. `corners` are the elements' nodes (e, 8, 3)."""
    turns = quad.turns(corners)
    bend = turns / norm(corners[:, 4:6] - corners[:, 6:])
    ratio = np.median([each.gyration for each in sections]) * np.median(bend.max(axis=1))
    turn = np.quantile(turns.max(axis=1), 0.5) if framed else quad.usual_turn(corners)
    caveats = {}
    if turn > most_turn(framed, ratio):
        code, what = ("curved-quads", "Unbraced quads turn") if framed else ("curved-elements", "The surface turns")
        caveats[code] = (
            f"{what} by {np.degrees(turn):.0f}° across an element. CalculiX's deflections may then be 20 % off the "
            "built-in shell's, whose error is the one stated. Give a mesh.size of half the elements', or use "
            "--discrete."
        )
    if ratio > THICK:
        caveats["thick-layers"] = (
            f"Half the depth is about {ratio:.1%} of the radius. CalculiX's layers feel that and shell theory does "
            "not, so deflections may differ from the built-in solver's by as much."
        )
    return caveats


def _add_knots(text: DeckText, nodes: Ints, stacks: list[Stack]) -> None:
    H = stacks[0].thickness.sum()
    text.add(
        comment("Freedoms 4 to 6 of a shell node work in *EQUATION only at a knot. These elements carry nothing;"),
        comment("as their thickness differs from the shell's, CalculiX makes knots at their nodes."),
    )
    text.elements("S8R", "SHELL_KNOTS", nodes)
    text.add(cards.faint_material("SHELL_KNOTS", min(stack.section().A.max() for stack in stacks) / H))
    text.add("*SHELL SECTION, ELSET=SHELL_KNOTS, MATERIAL=SHELL_KNOTS\n", listed(H / 2))


def _padded(stack: Stack, count: int) -> Stack:
    """Return the stack with its thickest layer cut up. Neighbours share their layers' nodes, so all need as many."""
    k = stack.thickness.argmax()
    return _cut(stack, stack.height[k] + stack.thickness[k] * np.linspace(-0.5, 0.5, count - len(stack.Q) + 2)[1:-1])


def _cut(stack: Stack, heights: Floats) -> Stack:
    """Return the stack with more faces, at these heights."""
    faces = np.append(0.0, np.cumsum(stack.thickness)) - stack.thickness.sum() / 2
    new = np.abs(heights[:, None] - faces).min(axis=1) > ROUND_OFF * stack.thickness.sum()
    z, t = between(np.sort(np.append(faces, heights[new])))
    layer = np.searchsorted(faces, z) - 1
    return replace(stack, thickness=t, height=z, Q=stack.Q[layer], alpha=stack.alpha[layer])


def _densities(stack: Stack, kind: str) -> Floats:
    if kind != "modal":
        # The stability checks of a nonlinear run use only the sign of ω², but need some mass.
        return np.full(len(stack.Q), stack.density or float(kind == "nonlinear"))
    # Spread over the made-up thickness, the mass would have a rotary inertia that the lattice has not.
    inner = np.abs(stack.height) < CORE * stack.thickness.sum()
    return inner * stack.density * stack.thickness.sum() / stack.thickness[inner].sum()
