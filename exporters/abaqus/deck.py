"""Write model.inp and part.inp for Abaqus/Standard."""

from itertools import product
from pathlib import Path

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints
from lattice2shell.errors import InputError
from lattice2shell.exporters.abaqus.cards import general_section
from lattice2shell.exporters.calculix.text import comment, listed, rows
from lattice2shell.exporters.shared import common_elements, number_tables
from lattice2shell.exporters.shared.common_elements import Plain
from lattice2shell.exporters.shared.number_tables import Files
from lattice2shell.exporters.shared.saving import save_files
from lattice2shell.files import SIGNATURE
from lattice2shell.findings import Finding
from lattice2shell.solver.elements.shell import ShellElements
from lattice2shell.structure import Analysis, Bars, Shells, Structure, quad
from lattice2shell.structure.part import Part

UNTRIED = Finding("abaqus-untried", "No deck has been run in Abaqus. Compare the result with the built-in solver's.")
_RELEASES = {(True, False): "M1", (False, True): "M2", (True, True): "M1-M2"}  # by our y and z
_OUTPUT = "*OUTPUT, FIELD\n*NODE OUTPUT\nU, RF\n*END STEP\n"


def write(structure: Structure, analysis: Analysis, directory: Path) -> tuple[Path, tuple[Finding, ...]]:
    _refuse_growing_strain(structure, analysis)
    structure = common_elements.in_steps(structure)
    model = _Model(structure, analysis, 1, "")
    plain = model.plain
    steps = [f"{comment(case.name)}*STEP\n*STATIC\n" for case in structure.cases]
    if analysis.kind == "buckling":  # a perturbation of the step before, whose loads stay
        steps[-1] = f"*STEP\n*BUCKLE, EIGENSOLVER=LANCZOS\n{analysis.modes}, 0.\n"
    steps = [
        step + "*CLOAD, OP=NEW\n" * bool(k or forces.any()) + model.loads(forces, forces != 0)
        for k, (step, forces) in enumerate(zip(steps, plain.forces, strict=True))
    ]
    if analysis.kind == "modal":
        steps = [f"*STEP\n*FREQUENCY, EIGENSOLVER=LANCZOS\n{analysis.modes}\n"]
    text = _head(structure, plain, []) + "*HEADING\nlattice2shell\n" + "".join(model.parts)
    return save_files({"model.inp": text + _OUTPUT.join([*steps, ""])}, directory), (UNTRIED, *plain.findings)


def _refuse_growing_strain(structure: Structure, analysis: Analysis) -> None:
    if analysis.kind == "buckling" and structure.elongations(structure.growing).any():
        raise InputError(
            f"Load case {structure.growing.name!r} has a temperature that grows with the load factor, and the deck "
            "for Abaqus has only initial stresses. Name its case in analysis.constant, or use the built-in solver."
        )


def part_files(part: Part, analysis: Analysis) -> tuple[Files, tuple[Finding, ...]]:
    _refuse_growing_strain(part.structure, analysis)
    structure = number_tables.with_pieces(part.structure)
    names = number_tables.piece_names(structure, "inp")
    model = _Model(structure, analysis, part.first_id, f"L2S{part.first_id}_")
    notes = [
        "Include it in an input file that has no parts and instances.",
        "In each step include one of these, which replaces the one before:",
        *number_tables.piece_list(structure, names),
    ]
    if part.structure.constant is not None:
        notes.append("Give the constant loads a static step, and the growing ones a *BUCKLE after it.")
        words = "Prestress and constant heating are initial stresses, and act in every step."
        notes += [words] * bool(model.plain.strains.any())
    files = {"part.inp": _head(structure, model.plain, notes) + "".join(model.parts)}
    loaded = np.asarray(model.plain.forces.any(axis=0))
    for name, case, forces in zip(names, structure.cases, model.plain.forces, strict=True):
        head = comment(SIGNATURE) + comment(case.name)
        files[name] = head + "*CLOAD\n" * bool(loaded.any()) + model.loads(forces, loaded)
    return files, (UNTRIED, *model.plain.findings)


def _head(structure: Structure, plain: Plain, notes: list[str]) -> str:
    warnings = [f"WARNING: {finding.message}" for finding in (UNTRIED, *plain.findings)]
    remarks = [f"{SIGNATURE} for Abaqus", structure.title, f"Units: {structure.units}", *structure.remarks]
    return number_tables.commented([*remarks, *notes, *warnings], comment)


class _Model:
    def __init__(self, structure: Structure, analysis: Analysis, first: int, prefix: str) -> None:
        common_elements.refuse_what_cannot_run(structure, analysis, "Abaqus")
        self._first, self._prefix, self._element, self._sets = first, prefix, first, 0
        self.plain = plain = common_elements.reduced(structure, analysis, _heating(structure))
        self.parts = [f"*NODE, NSET={prefix}NODES\n", rows("i, r, r, r", first + np.arange(len(plain.xyz)), plain.xyz)]
        fixed = plain.fixed.copy()
        if (shells := structure.shells) is not None:
            self._add_shells(structure, shells)
            fixed[shells.nodes, 2:5] |= structure.plane
        strains = np.split(plain.strains[:1].ravel(), [len(plain.rods or ())])  # a buckling deck's are all constant
        for bars, bends, own in zip((plain.rods, plain.beams), (False, True), strains, strict=True):
            if bars is not None:
                self._add_bars(bars, bends, own)
        node, dof = np.nonzero(plain.springs)
        for some in number_tables.groups(np.column_stack([dof, plain.springs[node, dof]])) if len(node) else ():
            name, k = self._elements("SPRING1", node[some, None]), some[0]
            self.parts.append(f"*SPRING, ELSET={name}\n{dof[k] + 1}\n{plain.springs[node[k], dof[k]]:.12e}\n")
        node = np.flatnonzero(plain.masses)
        for some in number_tables.groups(plain.masses[node]) if len(node) else ():
            name = self._elements("MASS", node[some, None])
            self.parts.append(f"*MASS, ELSET={name}\n{listed(plain.masses[node[some[0]]])}")
        self._add_equations()
        node, dof = np.nonzero(fixed)
        self.parts.append("*BOUNDARY\n" * bool(len(node)) + rows("i, i, i", node + first, dof + 1, dof + 1))

    def loads(self, forces: Floats, loaded: Bools) -> str:
        node, dof = np.nonzero(loaded)
        return rows("i, i, r", node + self._first, dof + 1, forces[node, dof])

    def _elements(self, kind: str, nodes: Ints) -> str:
        """Add elements as a set of their own, and return its name."""
        self._sets += 1
        name, numbers = f"{self._prefix}{kind}_{self._sets}", self._element + np.arange(len(nodes))
        self._element += len(nodes)
        template = ", ".join("i" * (1 + nodes.shape[1]))
        self.parts += [f"*ELEMENT, TYPE={kind}, ELSET={name}\n", rows(template, numbers, nodes + self._first)]
        return name

    def _add_shells(self, structure: Structure, shells: Shells) -> None:
        axes = quad.frames(quad.centre_normals(structure.xyz[shells.nodes]), shells.axis)
        for some in number_tables.groups(np.column_stack([shells.section, axes[:, :2].reshape(-1, 6).round(9)])):
            name = self._elements("S8R", shells.nodes[some])
            self.parts.append(general_section(name, shells.sections[shells.section[some[0]]], axes[some[0]]))

    def _add_bars(self, bars: Bars, bends: bool, strains: Floats) -> None:
        """Add the rods or beams. A beam's first axis is our y, so I11 is Iy."""
        axes, numbers = bars.axes(bars.span(self.plain.xyz)), np.zeros(len(bars), int)
        across = axes[:, 1].round(9) + 0.0
        for some in number_tables.groups(np.column_stack([bars.profile, bars.share, across * bends])):
            p, share = bars.profiles[bars.profile[some[0]]], bars.share[some[0]]
            numbers[some] = self._element + np.arange(len(some))
            name = self._elements("B33" if bends else "T3D2", bars.ends[some])
            if bends:
                density = f", DENSITY={p.density:.13g}" * (p.density > 0)
                text = f"*BEAM GENERAL SECTION, ELSET={name}, SECTION=GENERAL{density}\n"
                sizes = share * np.array([p.A, p.Iy, 0, p.Iz, p.J])
                text += listed(sizes) + listed(across[some[0]]) + listed([p.E, p.G])
            else:
                text = f"*MATERIAL, NAME={name}\n*ELASTIC\n{listed([p.E, p.nu])}"
                text += f"*DENSITY\n{listed(p.density)}" * (p.density > 0)
                text += f"*SOLID SECTION, ELSET={name}, MATERIAL={name}\n{listed(share * p.A)}"
            self.parts.append(text)
        if bends:
            self._add_ends(bars, numbers, axes[:, 2].round(13) + 0.0)
        if strains.any():  # of a general beam section, the initial stress is its axial force
            held = -bars.column("E") * strains * (bars.column("A") * bars.share if bends else 1.0)
            self.parts += ["*INITIAL CONDITIONS, TYPE=STRESS\n", rows("i, r", numbers[held != 0], held[held != 0])]

    def _add_ends(self, bars: Bars, numbers: Ints, normals: Floats) -> None:
        """Give each beam end its own normal, or Abaqus averages those at a node and takes the beams for curved."""
        each = np.repeat(numbers, 2), bars.ends.ravel() + self._first, np.repeat(normals, 2, axis=0)
        self.parts += ["*NORMAL, TYPE=ELEMENT\n", rows("i, i, r, r, r", *each)]
        if bars.released is not None and bars.released.any():
            self.parts.append("*RELEASE\n")
            for end, (free, code) in product((0, 1), _RELEASES.items()):
                chosen = (bars.released[:, end] == free).all(axis=1)
                self.parts.append(number_tables.lines(f"%d, S{end + 1}, {code}", numbers[chosen]))

    def _add_equations(self) -> None:
        equation, freedom, weight = common_elements.terms_in_order(self.plain)
        if len(equation):
            written = rows("i, i, r", freedom // 6 + self._first, freedom % 6 + 1, weight)
            terms = np.array(written.splitlines(True), object)
            starts = np.flatnonzero(np.diff(equation, prepend=-1))
            counts = rows("i", np.bincount(equation)).splitlines(True)
            self.parts += ["*EQUATION\n", "".join(np.insert(terms, starts, counts))]


def _heating(structure: Structure) -> Floats:
    """Return the forces (cases, n, 6) that stand for the shell's heating, by S8R's own Gauss points."""
    if structure.shells is None or not any(case.shell_temperature.any() for case in structure.cases):
        return np.zeros((len(structure.cases), *structure.fixed.shape))
    elements = ShellElements(structure.shells, structure.xyz, plane=False)
    return np.array([elements.heating(structure.temperatures(case)[1]).reshape(-1, 6) for case in structure.cases])
