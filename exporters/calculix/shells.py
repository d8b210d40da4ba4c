"""Membranes and layered shells."""

from dataclasses import replace

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints, sum_by, unit
from lattice2shell.exporters.calculix import cards
from lattice2shell.exporters.calculix.text import Sheet, comment, groups, heading, listed
from lattice2shell.exporters.stack import Stack, fit_stacks, stack_warnings
from lattice2shell.structure import Shells, Structure, quad


def normals(xyz: Floats, shells: Shells | None) -> Floats:
    """(n, 3) mean unit normals; zero off the shell."""
    if shells is None:
        return np.zeros_like(xyz)
    each = unit(quad.area_vectors(xyz[shells.nodes], quad.NODES))
    return unit(sum_by(shells.nodes.ravel(), each.reshape(-1, 3), len(xyz)))


def add_shells(sheet: Sheet, structure: Structure, shells: Shells, kind: str, knots: Bools) -> Ints:
    """Write the elements and their sections. Returns each element's number of layers."""
    plane, corners = structure.plane, structure.xyz[shells.nodes]
    sheet.add(heading("Membrane" if plane else "Shell"))
    normal = unit(quad.area_vectors(corners, np.zeros((1, 2)))[:, 0])
    nodes = shells.nodes
    if plane:
        nodes = np.where(normal[:, 2:] < 0, nodes[:, [0, 3, 2, 1, 7, 6, 5, 4]], nodes)
        normal = np.broadcast_to([0.0, 0.0, 1.0], normal.shape)
    numbers = sheet.elements("CPS8" if plane else "S8R", "SHELL", nodes)
    axes = quad.frames(normal, shells.axis)
    used, section = np.unique(shells.section, return_inverse=True)
    sections = [shells.sections[k] for k in used]

    stacks = [] if plane else list(fit_stacks(sections))
    if stacks:
        sheet.warnings += stack_warnings(stacks)
        sheet.add(
            comment("The layers are not real: together they have the A, B, D, S, expansion and mass of the lattice.")
        )
    for k, each in enumerate(sections):
        name = f"SECTION{k + 1}"
        if plane:
            sheet.add(cards.membrane_material(name, each, structure.thickness))
        elif kind == "modal":
            stacks[k], density = _mass_in_the_middle(stacks[k])
            sheet.add(cards.layer_materials(name, stacks[k], density))
        else:
            # The stability checks of a nonlinear run use only the sign of ω², but need some mass.
            stack = replace(stacks[k], density=stacks[k].density or float(kind == "nonlinear"))
            sheet.add(cards.layer_materials(name, stack))
    for k, rows in enumerate(groups(np.column_stack([section, axes[:, :2].reshape(-1, 6).round(9)]))):
        name, which = f"SHELL{k + 1}", section[rows[0]]
        sheet.collect("ELSET", name, numbers[rows])
        sheet.add(cards.orientation(f"{name}_AXES", axes[rows[0]]))
        if plane:
            sheet.add(cards.membrane_section(name, f"SECTION{which + 1}", structure.thickness))
        else:
            sheet.add(cards.layered_section(name, f"SECTION{which + 1}", stacks[which]))
    if plane:
        return np.zeros(0, int)
    if knots.any():
        _add_knots(sheet, nodes[knots[nodes].any(axis=1)], stacks)
    return np.array([len(stack.Q) for stack in stacks])[section]


def _add_knots(sheet: Sheet, nodes: Ints, stacks: list[Stack]) -> None:
    H = stacks[0].thickness.sum()
    sheet.add(
        comment("Freedoms 4 to 6 of a shell node work in *EQUATION only at a knot. These elements carry nothing;"),
        comment("as their thickness differs from the shell's, CalculiX makes knots at their nodes."),
    )
    sheet.elements("S8R", "SHELL_KNOTS", nodes)
    sheet.add(cards.faint_material("SHELL_KNOTS", min(stack.section().A.max() for stack in stacks) / H))
    sheet.add("*SHELL SECTION, ELSET=SHELL_KNOTS, MATERIAL=SHELL_KNOTS\n", listed(H / 2))


def _mass_in_the_middle(stack: Stack) -> tuple[Stack, Floats]:
    """The stack cut near its middle, with the mass there: spread over the made-up thickness it has rotary inertia."""
    H = stack.thickness.sum()
    faces = np.concatenate([[0.0], np.cumsum(stack.thickness)]) / H - 0.5
    cuts = np.array([-0.05, 0.05])
    z = np.sort(np.concatenate([faces, cuts[np.abs(cuts[:, None] - faces).min(axis=1) > 1e-6]]))
    middle, thickness = (z[1:] + z[:-1]) / 2, np.diff(z) * H
    layer, inner = np.searchsorted(faces, middle) - 1, np.abs(middle) < 0.05
    density = inner * stack.density * H / thickness[inner].sum()
    return replace(stack, thickness=thickness, Q=stack.Q[layer], alpha=stack.alpha[layer]), density
