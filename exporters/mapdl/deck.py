"""Write model.mac: the model, and a solution for each load case."""

from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import wrap

import numpy as np

from lattice2shell.arrays import Bools, Floats, norm
from lattice2shell.exporters.mapdl import plastic
from lattice2shell.exporters.mapdl.elements import build_mesh, yields
from lattice2shell.exporters.mapdl.text import NUMBER, comment, component, labels, node_block, numbers, remark, rows
from lattice2shell.exporters.shared import member_warnings, number_tables
from lattice2shell.exporters.shared.number_tables import REMARK_WIDTH, Files
from lattice2shell.exporters.shared.saving import save_files
from lattice2shell.files import SIGNATURE
from lattice2shell.findings import Finding
from lattice2shell.readers.decks.ansys.loads import FORCES, MOTIONS
from lattice2shell.structure import Analysis, LoadCase, Structure, Tie
from lattice2shell.structure.part import Part

HELD_AT = 1  # the TIME at which the constant loads are whole
PRELOADING = 8  # the substeps up to then
GET_TREF = "*GET,L2S_TREF,COMMON,,BFCOM,,REAL,8"  # as MAPDL's own menus read it; `doctor` checks that
PROCESSORS = {17: "/PREP7", 21: "/SOLU"}  # by the number that *GET gives for ROUT
PERTURBED_HEAT = Finding(
    "perturbed-heating",
    "Constant heating and prestress are temperatures of the base step. If MAPDL scales them in its perturbation, the "
    "buckling factors are wrong. Run `lattice2shell doctor --solver mapdl`, which tells.",
)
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
    first: int = 1  # the number of the first node and element
    chains: plastic.Chains | None = None

    def text(self, analysis: Analysis) -> str:
        remarks = [remark(line) for words in self.structure.remarks for line in wrap(words, REMARK_WIDTH)]
        lines = [f"! {SIGNATURE}", *remarks, *self.model, "! ---- Solution", "/SOLU", *self._solution(analysis)]
        perturbed = analysis.kind == "buckling" and self.structure.constant is not None
        return "\n".join([*filter(None, lines), "FINISH", "/POST1", *["FILE,,rstp"] * perturbed, "SET,FIRST", ""])

    def _solution(self, analysis: Analysis) -> list[str]:
        extract, cases = f"MXPAND,{analysis.modes},,,YES", self.structure.cases
        if analysis.kind == "modal":
            return ["ANTYPE,MODAL", f"MODOPT,LANB,{analysis.modes}", extract, "SOLVE"]
        lines = ["ANTYPE,STATIC", "OUTRES,ALL,ALL", "NCNV,2,1e30"]  # else a large motion would end the program
        if analysis.kind == "nonlinear":
            return lines + self._path(analysis)
        if analysis.kind == "buckling":
            return [*lines, *self._before_buckling(), f"BUCOPT,LANB,{analysis.modes},0,1e6,RANGE", extract, "SOLVE"]
        for k, case in enumerate(cases):
            lines = [*lines, *self._loads(case, cases[:k]), "SOLVE"]
        return lines

    def _constant_step(self, constant: LoadCase) -> list[str]:
        lines = ["! The constant loads act first", "NLGEOM,ON", f"TIME,{HELD_AT}", f"NSUBST,{PRELOADING}"]
        lines += [f"! Load case {comment(constant.name)}", *self._forces(constant, (constant,))]
        # A BFE that is new in the next step would ramp from zero, and not from this step's BF.
        return [*lines, *self._motions(constant), *self._heating(constant, (constant, self.structure.growing)), "SOLVE"]

    def _path(self, analysis: Analysis) -> list[str]:
        factor, constant = analysis.max_factor, self.structure.constant
        lines = ["NLGEOM,ON"] if constant is None else self._constant_step(constant)
        start, before = (0, ()) if constant is None else (HELD_AT, (constant,))
        lines += [f"! The loads grow to a factor of {factor:.6g}, and TIME{f' - {start}' * bool(start)} is that factor"]
        lines += [f"TIME,{numbers(start + factor)}", f"NSUBST,{analysis.steps}", "ARCLEN,ON,1,1e-4", "ARCTRM,L"]
        return [*lines, *self._loads(self.structure.loads_at(factor), before), "SOLVE"]

    def _before_buckling(self) -> list[str]:
        """Return the preload. ANTYPE,BUCKLE scales every load; only a perturbation spares a nonlinear state's."""
        whole, constant = self.structure.cases[0], self.structure.constant
        if constant is None:
            return ["PSTRES,ON", *self._loads(whole), "SOLVE", "FINISH", "/SOLU", "ANTYPE,BUCKLE"]
        lines = ["RESCONTROL,DEFINE,ALL,LAST", *self._constant_step(constant), "FINISH", "/SOLU"]
        lines += ["ANTYPE,,RESTART,,,PERTURB", "PERTURB,BUCKLE,,,DZEROKEEP", "SOLVE,ELFORM"]
        growing = self.structure.growing
        lines += [f"! Load case {comment(whole.name)}", *self._forces(growing, (growing,)), *self._motions(growing)]
        if self._rise(growing).any():  # temperatures stay, and what they rise by is the perturbation
            lines += self._heating(whole, (constant, whole))
        return lines

    def piece(self, case: LoadCase, among: tuple[LoadCase, ...]) -> str:
        """Return the loads of a part's case. They replace those of its other cases, and leave the user's own alone."""
        lines = [f"! {SIGNATURE}", f"! Load case {comment(case.name)}", *self._forces(case, among)]
        if any(self._rise(each).any() for each in among):
            lines += [GET_TREF, self._each_heated(self._rise(case), "L2S_TREF%+.14g"), "*DEL,L2S_TREF,,NOPR"]
        return "\n".join([*filter(None, lines), ""])

    def _loads(self, case: LoadCase, before: tuple[LoadCase, ...] = ()) -> list[str]:
        """Return a step's loads, and those `before` again, if only as zero: MAPDL may object to deleting nothing."""
        among = (*before, case)
        lines = [f"! Load case {comment(case.name)}", *self._forces(case, among)]
        return [*lines, *self._motions(case), *self._heating(case, among)]

    def nodal(self, case: LoadCase) -> Floats:
        """Return the forces on the structure's nodes, and on any that follow them."""
        return case.forces if self.chains is None else self.chains.forces(self.structure, case)

    def _forces(self, case: LoadCase, among: tuple[LoadCase, ...]) -> list[str]:
        loaded = np.any([self.nodal(each) != 0 for each in among], axis=0)
        loaded[: len(self.exists)] &= self.exists
        return _on_freedoms("F", loaded, self.nodal(case), self.first)

    def _motions(self, case: LoadCase) -> list[str]:
        motion = np.zeros(self.exists.shape) if case.settlement is None else case.settlement
        return _on_freedoms("D", self.structure.settling() & self.exists, motion, self.first)

    def _heating(self, case: LoadCase, among: tuple[LoadCase, ...]) -> list[str]:
        rises = [self._rise(each) for each in among]
        if any(map(np.ptp, rises)):
            return [self._each_heated(self._rise(case))]
        return [f"BF,ALL,TEMP,{numbers(self._rise(case)[0])}"] * bool(np.any(rises))  # TUNIF would not be ramped

    def _rise(self, case: LoadCase) -> Floats:
        """Return the heating of each bar, then each shell element, and then the further elements of any chains."""
        structure, bars = self.structure, self.structure.bars
        in_bars, in_shells = structure.temperatures(case)
        if bars is not None and (case.prestress is not None or (self.expansion != bars.column("alpha")).any()):
            in_bars = structure.elongations(case) / norm(bars.span(structure.xyz)) / self.expansion
        further = np.zeros(0) if self.chains is None else np.repeat(in_bars[self.chains.members], plastic.SEGMENTS - 1)
        return np.concatenate([in_bars, in_shells, further])

    def _each_heated(self, rise: Floats, value: str = NUMBER) -> str:
        return rows(f"BFE,%d,TEMP,1,{value}", self.first + np.arange(len(rise)), rise)


def _on_freedoms(command: str, chosen: Bools, values: Floats, first: int) -> list[str]:
    """Return an F or a D command with its value for each of the `chosen` freedoms (n, 6)."""
    columns = zip(FORCES if command == "F" else MOTIONS, chosen.T, values.T, strict=True)
    return [rows(f"{command},%d,{label},{NUMBER}", np.flatnonzero(at) + first, own[at]) for label, at, own in columns]


def part_files(part: Part, analysis: Analysis, layered: bool = False) -> tuple[Files, tuple[Finding, ...]]:
    """Return part.mac, and a file of loads for each case."""
    deck, pieces = build(part.structure, analysis, layered, part), number_tables.with_pieces(part.structure)
    names = number_tables.piece_names(pieces, "mac")
    notes = [
        "Read it with /INPUT,part,mac. Types, materials, sections, real constants and equations have such numbers too.",
        "It returns to /PREP7 or /SOLU if it was read there, and else to the Begin level.",
        f"Before you hold, load or merge nodes that you chose by place, give CMSEL,U,L2S{part.first_id}_INNER.",
        "Join by elements on the interface nodes, by CE, or by NUMMRG,NODE,,,,HIGH, which keeps their numbers. They "
        "stand in equations, so CP and CPINTF cannot take them.",
        "Its temperatures are added to your TREF, so set that first. Give no ACEL: the load cases hold its weight.",
        "Before each SOLVE read one of these, which replaces the one before:",
        *number_tables.piece_list(pieces, names),
    ]
    if part.structure.constant is not None and analysis.kind == "buckling":
        notes.append("Solve the constant loads with NLGEOM,ON, and give the growing forces to a PERTURB,BUCKLE.")
    head = number_tables.commented([*part.structure.remarks, *notes], lambda line: remark(line) + "\n")
    keep = "*GET,L2S_CSYS,ACTIVE,0,CSYS\n*GET,L2S_ROUT,ACTIVE,0,ROUT"  # the user's own system and processor
    restore = [f"*IF,L2S_ROUT,EQ,{number},THEN\n{name}\n*ENDIF" for number, name in PROCESSORS.items()]
    restore += ["CSYS,L2S_CSYS", "*DEL,L2S_CSYS,,NOPR", "*DEL,L2S_ROUT,,NOPR"]
    files = {"part.mac": f"! {SIGNATURE}\n{head}" + "\n".join([keep, *filter(None, deck.model), *restore, ""])}
    files |= {name: deck.piece(case, pieces.cases) for name, case in zip(names, pieces.cases, strict=True)}
    return files, (UNTRIED, *deck.findings)


def write(
    structure: Structure, analysis: Analysis, directory: Path, layered: bool = False
) -> tuple[Path, tuple[Finding, ...]]:
    """Write model.mac, and return its path and the findings."""
    deck = build(structure, analysis, layered)
    return save_files({"model.mac": deck.text(analysis)}, directory), (UNTRIED, *deck.findings)


def _meters_first(structure: Structure, part: Part) -> Structure:
    """Make each meter the dependent term of its tie. Its joint may stand in a hinge's equations, or be held."""
    meters = set(part.meters.tolist())
    ties = [Tie(t.nodes[::-1], t.dofs[::-1], t.weights[::-1]) if t.nodes[-1] in meters else t for t in structure.ties]
    return replace(structure, ties=tuple(ties))


def build(structure: Structure, analysis: Analysis, layered: bool = False, part: Part | None = None) -> Deck:
    findings = plastic.caveats(structure) if yields(analysis) else member_warnings.member_loads(structure, analysis)
    structure = structure if part is None else _meters_first(structure, part)
    mesh = build_mesh(structure, layered, analysis, part)
    mesh.findings += findings
    first, lines = mesh.first, [f"! Units: {structure.units}", "/PREP7", "CSYS,0"]
    lines += [f"/TITLE,{comment(structure.title)}", "TREF,0"] * (part is None)
    lines += ["! ---- Materials and sections", *mesh.definitions, "! ---- Mesh", *node_block(mesh.xyz, first)]
    lines += [f"EBLOCK,19,SOLID,{mesh.count},{mesh.count - first + 1}", "(19i10)", *mesh.elements, f"{-1:10d}"]
    lines += [*mesh.after, "! ---- Supports"]
    for name, nodes in zip(labels(f"{mesh.prefix}N", structure.node_sets), structure.node_sets.values(), strict=True):
        lines += component(name, "NODE", nodes + first)
    held = structure.held() & mesh.exists
    lines += [rows(f"D,%d,{label},0", np.flatnonzero(held[:, k]) + first) for k, label in enumerate(MOTIONS)]
    for k, tie in enumerate(structure.ties, start=first):
        parts = zip(tie.nodes, tie.dofs, tie.weights, strict=True)
        terms = [f"{n + first},{MOTIONS[d]},{numbers(w)}" for n, d, w in parts if mesh.exists[n, d]]
        lines += [f"CE,{k},0,{','.join(terms[j : j + 3])}" for j in range(0, len(terms), 3)]
    if analysis.kind in ("buckling", "nonlinear"):
        mesh.findings += member_warnings.prestress(structure, "MAPDL")
    if analysis.kind == "buckling" and (constant := structure.constant) is not None:
        heated = constant.prestress is not None or any(each.any() for each in structure.temperatures(constant))
        mesh.findings += [PERTURBED_HEAT] * heated
    if mesh.tied_ends and analysis.kind in ("buckling", "nonlinear"):
        words = (
            "In MAPDL the hinges and arms at the members' ends are constraint equations, which keep their "
            "direction as the joints turn. The built-in solver lets them turn."
        )
        mesh.findings.append(Finding("rigid-equations", words))
    commands = [*lines, "ALLSEL" * (part is None), "FINISH"]
    return Deck(structure, commands, mesh.exists, tuple(mesh.findings), mesh.expansion, first, mesh.chains)
