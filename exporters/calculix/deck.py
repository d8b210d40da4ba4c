"""model.inp: nodes, elements, supports, and a step for each load case."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lattice2shell import solver
from lattice2shell.arrays import Bools, Floats, norm, unit
from lattice2shell.errors import SolverError
from lattice2shell.exporters.calculix.elements import bar_elements, id_list, is_truss, knots, shell_elements
from lattice2shell.exporters.stack import Stack, fit_stacks, stack_warnings
from lattice2shell.exporters.text import NUMBER, comment, labels, numbers, rows, write_deck
from lattice2shell.solver.beams import Beams
from lattice2shell.structure import PINNED, Analysis, LoadCase, Settings, Shells, Structure, quad


@dataclass(frozen=True)
class Deck:
    path: Path
    warnings: tuple[str, ...]
    stacks: tuple[Stack, ...]
    scale: float  # of the loads in a buckling step
    expected: float | None  # the built-in solver's lowest buckling factor


def write(structure: Structure, analysis: Analysis, directory: Path) -> tuple[Path, tuple[str, ...]]:
    deck = make_deck(structure, analysis, directory)
    return deck.path, deck.warnings


def make_deck(structure: Structure, analysis: Analysis, directory: Path) -> Deck:
    bars, shells, count = structure.bars, structure.shells, len(structure.xyz)
    stacks = () if shells is None or structure.plane else fit_stacks(shells.sections)
    warnings = stack_warnings(stacks) + _too_thick(structure, shells, stacks[0]) if shells and stacks else []
    lines = ["*HEADING", f"Model {comment(structure.title)} in {structure.units}", _title("Nodes"), "*NODE,NSET=NALL"]
    lines.append(rows(f"%d,{NUMBER},{NUMBER},{NUMBER}", np.arange(count) + 1, structure.xyz))
    if bars is not None:
        lines += [_title("Members"), *bar_elements(structure, bars, analysis.kind)]
    if shells is not None:
        lines += [_title("Surface"), *shell_elements(structure, shells, stacks)]
    lines.append(_title("Supports"))
    if shells is not None and stacks:
        lines += knots(structure, shells, stacks[0].height)
    for name, nodes in zip(labels("N", structure.node_sets), structure.node_sets.values(), strict=True):
        lines += [f"*NSET,NSET={name}", id_list(nodes + 1)]
    exists = structure.freedoms()
    held = structure.held() & exists
    node, dof = np.nonzero(held)
    lines += ["*BOUNDARY", rows("%d,%d,%d", node + 1, dof + 1, dof + 1)] if len(node) else []
    for tie in structure.ties:
        lines += ["*EQUATION", str(len(tie.nodes)), rows(f"%d,%d,{NUMBER}", tie.nodes + 1, tie.dofs + 1, tie.weights)]
    heated = any(case.bar_temperature.any() or case.shell_temperature.any() for case in structure.cases)
    heated &= shells is not None or is_truss(structure)
    lines += ["*INITIAL CONDITIONS,TYPE=TEMPERATURE", "NALL,0"] if heated else []

    output = ["*NODE PRINT,NSET=NALL", "U", "*NODE FILE,OUTPUT=3D" if stacks else "*NODE FILE", "U"]
    scale, expected = 1.0, None
    if analysis.kind == "modal":
        lines += [_title("Natural modes"), "*STEP", "*FREQUENCY", str(analysis.modes), *output, "*END STEP"]
    elif analysis.kind == "buckling":
        # CalculiX finds the factors nearest 1 and may skip the lowest, so the load is put well below the critical.
        factors = solver.solve(structure, Analysis("buckling", 1), directory, Settings()).buckling_factors
        assert factors is not None
        expected = float(factors[0])
        scale = float(f"{expected / 2:.1e}")
        lines += [_title(f"Buckling. The loads are {scale:g} times the model's: multiply the factors by that"), "*STEP"]
        lines += ["*BUCKLE", f"{analysis.modes},1e-6,{4 * analysis.modes + 30}"]
        lines += [*_loads(structure, structure.cases[0], exists, heated, scale), *output, "*END STEP"]
        warnings.append(f"The deck's loads are {scale:g} times the model's, so that CalculiX finds the lowest mode.")
    if analysis.kind != "modal":
        for case in structure.cases:
            lines += [_title(f"Load case {comment(case.name)}"), "*STEP", "*STATIC"]
            lines += [*_loads(structure, case, exists, heated, 1.0), *output]
            lines += ["*EL PRINT,ELSET=BARS", "S"] * is_truss(structure) + ["*END STEP"]
    return Deck(write_deck(directory / "model.inp", "**", lines), tuple(warnings), stacks, scale, expected)


def _title(words: str) -> str:
    return f"**\n** {words}\n**"


def _loads(structure: Structure, case: LoadCase, exists: Bools, heated: bool, scale: float) -> list[str]:
    forces, bars, shells, lines = case.forces, structure.bars, structure.shells, []
    if bars is not None and not is_truss(structure) and case.bar_temperature.any():
        lines.append("** The members' heating is among the forces: their elements cannot expand")
        forces = forces + Beams(bars, structure.xyz).thermal(case.bar_temperature).reshape(-1, 6)
    node, dof = np.nonzero((forces != 0) & exists)
    lines += ["*CLOAD,OP=NEW", rows(f"%d,%d,{NUMBER}", node + 1, dof + 1, scale * forces[node, dof])]
    if heated:
        rise: Floats = case.bar_temperature if shells is None else case.shell_temperature
        if np.ptp(rise) > 0:
            raise SolverError("CalculiX heats nodes, not elements, so a part cannot be heated. Use the built-in solver.")
        lines += ["*TEMPERATURE", f"NALL,{numbers(scale * rise[0])}"]
    return lines


def _too_thick(structure: Structure, shells: Shells, stack: Stack) -> list[str]:
    corners = structure.xyz[shells.nodes[:, :4]]
    normal = unit(quad.area_vectors(structure.xyz[shells.nodes], quad.NODES[:4]))
    curvature = norm(normal - np.roll(normal, 1, axis=1)) / norm(corners - np.roll(corners, 1, axis=1))
    ratio = max(stack.height * np.quantile(curvature, 0.9), stack.height / np.ptp(structure.xyz, axis=0).max())
    words = f"The stack of layers is {stack.height:.3g} thick, {ratio:.2f} of the surface's radius or size."
    if ratio > 0.6:
        raise SolverError(f"{words} That is no shell for CalculiX. Use the built-in solver, or MAPDL's own section.")
    return [f"{words} Compare with the built-in solver."] if ratio > 0.15 else []
