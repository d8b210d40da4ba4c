"""model.mac: the model, and a solution for each load case."""

from dataclasses import dataclass
from pathlib import Path
from textwrap import wrap

import numpy as np

from lattice2shell.arrays import Bools, Floats, norm
from lattice2shell.exporters import single
from lattice2shell.exporters.mapdl.elements import build_mesh
from lattice2shell.exporters.mapdl.text import (
    NUMBER,
    comment,
    component,
    element_block,
    labels,
    node_block,
    numbers,
    remark,
    rows,
)
from lattice2shell.exporters.tables import REMARK_WIDTH
from lattice2shell.files import SIGNATURE, check_ours, write_text
from lattice2shell.findings import Finding
from lattice2shell.readers.ansys import FORCES, MOTIONS
from lattice2shell.structure import Analysis, LoadCase, Structure

LOG = "model.mapdl.log"
UNTRIED = Finding(
    "mapdl-untried", "MAPDL decks have not yet been run in MAPDL. Compare the result with the built-in solver's."
)


@dataclass(frozen=True)
class Deck:
    structure: Structure
    model: list[str]
    exists: Bools  # (n, 6) the freedoms that MAPDL gives the structure's nodes
    findings: tuple[Finding, ...]
    expansion: Floats  # of each bar's material

    def text(self, analysis: Analysis) -> str:
        remarks = [remark(line) for words in self.structure.remarks for line in wrap(words, REMARK_WIDTH)]
        lines = [f"! {SIGNATURE}", *remarks, *self.model, "! ---- Solution", "/SOLU", *self._solution(analysis)]
        return "\n".join([*filter(None, lines), "FINISH", "/POST1", "SET,FIRST", ""])

    def save(self, analysis: Analysis, directory: Path) -> Path:
        """Write model.mac, and remove the log of the deck that it replaces."""
        for name in ("model.mac", LOG):
            check_ours(directory / name, SIGNATURE)
        path = write_text(directory / "model.mac", self.text(analysis))
        (directory / LOG).unlink(missing_ok=True)
        return path

    def _solution(self, analysis: Analysis) -> list[str]:
        extract, cases = f"MXPAND,{analysis.modes},,,YES", self.structure.cases
        if analysis.kind == "modal":
            return ["ANTYPE,MODAL", f"MODOPT,LANB,{analysis.modes}", extract, "SOLVE"]
        lines = ["ANTYPE,STATIC", "OUTRES,ALL,ALL", "NCNV,2,1e30"]  # else a large motion would end the program
        if analysis.kind == "nonlinear":
            factor = analysis.max_factor
            lines += [f"! The loads are {factor:.6g} times the model's, and TIME is the model's load factor"]
            lines += ["NLGEOM,ON", f"TIME,{numbers(factor)}", f"NSUBST,{analysis.steps}", "ARCLEN,ON,1,1e-4"]
            return [*lines, "ARCTRM,L", *self._step(cases[0], factor)]
        if analysis.kind == "buckling":
            lines += ["PSTRES,ON", *self._step(cases[0]), "FINISH", "/SOLU", "ANTYPE,BUCKLE"]
            return [*lines, f"BUCOPT,LANB,{analysis.modes},0,1e6,RANGE", extract, "SOLVE"]
        return lines + [line for case in cases for line in self._step(case)]

    def _step(self, case: LoadCase, factor: float = 1.0) -> list[str]:
        lines = [f"! Load case {comment(case.name)}", "FDELE,ALL,ALL", "BFEDELE,ALL,TEMP"]
        for k, label in enumerate(FORCES):
            nodes = np.flatnonzero((case.forces[:, k] != 0) & self.exists[:, k])
            lines.append(rows(f"F,%d,{label},{NUMBER}", nodes + 1, factor * case.forces[nodes, k]))
        if moved := [each.settlement != 0 for each in self.structure.cases if each.settlement is not None]:
            motion = np.zeros(self.exists.shape) if case.settlement is None else factor * case.settlement
            for k, label in enumerate(MOTIONS):
                nodes = np.flatnonzero((np.any(moved, axis=0) & self.exists)[:, k])
                lines.append(rows(f"D,%d,{label},{NUMBER}", nodes + 1, motion[nodes, k]))
        in_bars, in_shells = self.structure.temperatures(case)
        if (bars := self.structure.bars) is not None and (self.expansion != bars.column("alpha")).any() | (
            case.prestress is not None
        ):
            in_bars = self.structure.elongations(case) / norm(bars.span(self.structure.xyz)) / self.expansion
        rise = factor * np.concatenate([in_bars, in_shells])
        if np.ptp(rise) == 0:
            return [*lines, f"TUNIF,{numbers(rise[0])}", "SOLVE"]
        heated = np.flatnonzero(rise)
        return [*lines, "TUNIF,0", rows(f"BFE,%d,TEMP,1,{NUMBER}", heated + 1, rise[heated]), "SOLVE"]


def write(
    structure: Structure, analysis: Analysis, directory: Path, layered: bool = False
) -> tuple[Path, tuple[Finding, ...]]:
    """Write model.mac. Returns its path, and findings."""
    deck = build(structure, analysis, layered)
    return deck.save(analysis, directory), (UNTRIED, *deck.findings)


def build(structure: Structure, analysis: Analysis, layered: bool = False) -> Deck:
    mesh = build_mesh(structure, layered, analysis.kind == "nonlinear")
    lines = [f"/TITLE,{comment(structure.title)}", f"! Units: {structure.units}", "/PREP7", "TREF,0"]
    lines += ["! ---- Materials and sections", *mesh.definitions, "! ---- Mesh", *node_block(mesh.xyz)]
    lines += [*element_block(mesh.elements, mesh.count), *mesh.after, "! ---- Supports"]
    for name, nodes in zip(labels("N", structure.node_sets), structure.node_sets.values(), strict=True):
        lines += component(name, "NODE", nodes + 1)
    held = structure.held() & mesh.exists
    lines += [rows(f"D,%d,{label},0", np.flatnonzero(held[:, k]) + 1) for k, label in enumerate(MOTIONS)]
    for k, tie in enumerate(structure.ties, start=1):
        parts = zip(tie.nodes, tie.dofs, tie.weights, strict=True)
        terms = [f"{n + 1},{MOTIONS[d]},{numbers(w)}" for n, d, w in parts if mesh.exists[n, d]]
        lines += [f"CE,{k},0,{','.join(terms[j : j + 3])}" for j in range(0, len(terms), 3)]
    if analysis.kind in ("buckling", "nonlinear"):
        mesh.findings += single.prestress(structure, "MAPDL")
    if mesh.tied_ends and analysis.kind in ("buckling", "nonlinear"):
        mesh.findings.append(
            Finding(
                "rigid-equations",
                "In MAPDL the hinges and arms at the members' ends are constraint equations, which keep their "
                "direction as the joints turn. The built-in solver lets them turn.",
            )
        )
    return Deck(structure, [*lines, "ALLSEL", "FINISH"], mesh.exists, tuple(mesh.findings), mesh.expansion)
