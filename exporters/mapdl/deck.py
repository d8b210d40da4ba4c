"""model.mac: the model, and a solution for each load case."""

from pathlib import Path

import numpy as np

from lattice2shell.arrays import Bools
from lattice2shell.errors import SolverError
from lattice2shell.exporters.mapdl.elements import NODE, bar_elements, shell_elements
from lattice2shell.exporters.mapdl.text import NUMBER, comment, labels, numbers, rows, write_deck
from lattice2shell.structure import PINNED, Analysis, LoadCase, Settings, Solution, Structure

_MOTIONS = ("UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ")
_FORCES = ("FX", "FY", "FZ", "MX", "MY", "MZ")


def solve(structure: Structure, analysis: Analysis, directory: Path, settings: Settings) -> Solution:
    path, _ = write(structure, analysis, directory)
    raise SolverError(f"This release does not drive MAPDL. {path} is ready to run by hand: /INPUT,model,mac")


def write(
    structure: Structure, analysis: Analysis, directory: Path, layered: bool = False
) -> tuple[Path, tuple[str, ...]]:
    bars, count, taken = structure.bars, len(structure.xyz), 0
    warnings = ["MAPDL decks have not yet been run in MAPDL. Compare the result with the built-in solver's."]
    lines = [f"/TITLE,{comment(structure.title)}", f"! Units: {structure.units}", "/PREP7", "TREF,0", "! ---- Nodes"]
    lines.append(rows(NODE, np.arange(count) + 1, structure.xyz))
    if bars is not None:
        if bars.arms is not None and (bars.arms[bars.connection == PINNED].any() or structure.shells is not None):
            raise SolverError("MAPDL decks take eccentric beams, but none that is pinned or under a slab.")
        commands, taken = bar_elements(structure, bars)
        lines += ["! ---- Members", *commands]
    if structure.shells is not None:
        commands, lost = shell_elements(structure, structure.shells, taken, layered)
        lines, warnings = [*lines, "! ---- Surface", *commands], warnings + lost
    lines.append("! ---- Supports")
    for name, nodes in zip(labels("N", structure.node_sets), structure.node_sets.values(), strict=True):
        lines += ["NSEL,NONE", rows("NSEL,A,NODE,,%d", nodes + 1), f"CM,{name},NODE", "ALLSEL"]
    exists = structure.freedoms()
    held = structure.held() & exists
    lines += [rows(f"D,%d,{label},0", np.flatnonzero(held[:, k]) + 1) for k, label in enumerate(_MOTIONS)]
    for k, tie in enumerate(structure.ties, start=1):
        terms = [
            f"{n + 1},{_MOTIONS[d]},{numbers(w)}" for n, d, w in zip(tie.nodes, tie.dofs, tie.weights, strict=True)
        ]
        lines += [f"CE,{k},0,{','.join(terms[j : j + 3])}" for j in range(0, len(terms), 3)]
    lines += ["FINISH", "! ---- Solution", "/SOLU"]
    extract = f"MXPAND,{analysis.modes},,,YES"
    if analysis.kind == "modal":
        lines += ["ANTYPE,MODAL", f"MODOPT,LANB,{analysis.modes}", extract, "SOLVE"]
    elif analysis.kind == "nonlinear":
        case, factor = structure.cases[0], analysis.max_factor
        full = LoadCase(case.name, factor * case.forces, factor * case.bar_temperature, factor * case.shell_temperature)
        lines += [f"! The loads are {factor:.6g} times the model's, and TIME is the model's load factor"]
        lines += ["ANTYPE,STATIC", "NLGEOM,ON", "OUTRES,ALL,ALL", f"TIME,{numbers(factor)}", f"NSUBST,{analysis.steps}"]
        lines += ["NCNV,2", "ARCLEN,ON,1,1e-4", "ARCTRM,L", *_loads(structure, full, exists), "SOLVE"]
    else:
        lines += ["ANTYPE,STATIC", "OUTRES,ALL,ALL"] + ["PSTRES,ON"] * (analysis.kind == "buckling")
        for case in structure.cases:
            lines += [f"! Load case {comment(case.name)}", *_loads(structure, case, exists), "SOLVE"]
    if analysis.kind == "buckling":
        lines += ["FINISH", "/SOLU", "ANTYPE,BUCKLE", f"BUCOPT,LANB,{analysis.modes},0,1e6,RANGE", extract, "SOLVE"]
    lines += ["FINISH", "/POST1", "SET,FIRST"]
    return write_deck(directory / "model.mac", lines), tuple(warnings)


def _loads(structure: Structure, case: LoadCase, exists: Bools) -> list[str]:
    lines = ["FDELE,ALL,ALL", "BFEDELE,ALL,TEMP"]
    for k, label in enumerate(_FORCES):
        nodes = np.flatnonzero((case.forces[:, k] != 0) & exists[:, k])
        lines.append(rows(f"F,%d,{label},{NUMBER}", nodes + 1, case.forces[nodes, k]))
    rise = np.concatenate([case.bar_temperature, case.shell_temperature])
    if np.ptp(rise) == 0:
        return [*lines, f"TUNIF,{numbers(rise[0])}"]
    heated = np.flatnonzero(rise)
    return [*lines, "TUNIF,0", rows(f"BFE,%d,TEMP,1,{NUMBER}", heated + 1, rise[heated])]
