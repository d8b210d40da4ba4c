"""The deck: a model part, and the steps of an analysis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from textwrap import wrap

import numpy as np

from lattice2shell.arrays import NOISE, Floats, Ints
from lattice2shell.errors import InputError
from lattice2shell.exporters.calculix.freedoms import Freedoms, Restraints, add_restraints, place_freedoms
from lattice2shell.exporters.calculix.links import Links, add_links
from lattice2shell.exporters.calculix.members import Members, add_members
from lattice2shell.exporters.calculix.shells import add_shells
from lattice2shell.exporters.calculix.springs import (
    add_masses,
    add_point_masses,
    add_spare_modes,
    add_springs,
    with_held_members,
)
from lattice2shell.exporters.calculix.text import Sheet, comment, heading, listed, rows
from lattice2shell.exporters.tables import REMARK_WIDTH
from lattice2shell.findings import Finding
from lattice2shell.structure import Analysis, LoadCase, Structure
from lattice2shell.structure.part import FAINT, Part

SIGNATURE = "** Written by lattice2shell."


@dataclass(frozen=True)
class Deck:
    """The model part, and where the structure is in it."""

    structure: Structure
    sheet: Sheet
    freedoms: Freedoms
    restraints: Restraints
    layers: Ints  # of each shell element
    members: Members | None  # None where the members are springs
    heated: bool
    links: Links | None

    @property
    def bricks(self) -> bool:
        """Whether rotations are read from the bricks into which CalculiX expands shells and beams."""
        return bool(len(self.layers) or (self.members is not None and len(self.members.chains)))

    def text(self, steps: Sequence[str]) -> Iterator[str]:
        yield from self.sheet.parts
        yield from steps


def build(structure: Structure, analysis: Analysis, part: Part | None = None) -> Deck:
    kind, first = analysis.kind, 1 if part is None else part.first_id
    bars, shells = structure.bars, structure.shells
    sheet = Sheet(shells is not None and not structure.plane, 1e-2 * np.ptp(structure.xyz, axis=0).max(), first)
    bars = bars if bars is not None and len(bars) else None
    springs = kind in ("static", "modal")
    units = "mm, N, tonne, s" if structure.units == "mm-N" else "m, N, kg, s"
    usage = "Run it with: ccx model" if part is None else "Use it with: *INCLUDE, INPUT=part.inp"
    sheet.add(f"{SIGNATURE} {usage}\n", comment(structure.title), comment(f"Units: {units}"))
    sheet.add(*(comment(line) for remark in structure.remarks for line in wrap(remark, REMARK_WIDTH)))
    sheet.add(f"*HEADING\nlattice2shell, {kind} analysis\n" * (part is None), heading("Nodes"))
    sheet.nodes("NODES", structure.xyz)
    freedoms = place_freedoms(sheet, structure, springs)
    layers, members = np.zeros(0, int), None
    # Beams come first: CalculiX loses the axes of those that are numbered after a composite shell.
    if bars is not None and springs:
        add_springs(sheet, structure, bars, freedoms.matrix, axial=part is None)
        if kind == "modal":
            add_masses(sheet, structure, bars, freedoms.matrix)
    elif bars is not None:
        members = add_members(sheet, structure, bars)
    if kind == "modal" and structure.masses is not None and structure.masses.any():
        add_point_masses(sheet, structure, structure.masses, freedoms.matrix)
    links = None if structure.springs is None else add_links(sheet, structure, structure.springs, freedoms.matrix)
    if shells is not None:
        beams = freedoms.direct[:, 3] >= 0
        layers = add_shells(sheet, structure, shells, kind, freedoms.knots & ~beams, beams, part is not None)
        sheet.collect("NSET", "SHELL_NODES", np.unique(shells.nodes) + first)
    if part is not None:
        faint = FAINT * float(part.stiffness[:, :3].min())
        sheet.show("SHOWN", part.readouts, structure.xyz[part.readouts], faint)
    elif bars is not None and kind != "static":
        add_spare_modes(sheet, structure, bars, max(analysis.modes, 8))
    restraints = add_restraints(sheet, structure, freedoms)

    sheet.add(heading("Sets"), f"*NSET, NSET=NALL, GENERATE\n{first}, {first - 1 + sheet.node_count}\n")
    sheet.add(f"*ELSET, ELSET=EALL, GENERATE\n{first}, {first - 1 + sheet.element_count}\n")
    for name, nodes in structure.node_sets.items():
        if len(nodes):
            sheet.add(comment(name))
            sheet.collect("NSET", sheet.name(name), np.asarray(nodes) + first)
    cases = structure.cases if kind == "static" or part is not None else structure.cases[: kind != "modal"]
    heated = any(case.shell_temperature.any() or (not springs and case.bar_temperature.any()) for case in cases)
    if heated:
        sheet.add("*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0\n")
    return Deck(structure, sheet, freedoms, restraints, layers, members, heated, links)


def static_steps(deck: Deck) -> list[str]:
    """A step for each load case, with an unloaded one between them if the deck has axial springs."""
    steps: list[str] = []
    for k, case in enumerate(deck.structure.cases):
        if k and "BARS" in deck.sheet.names:
            unloaded = _loads(deck, LoadCase("", np.zeros_like(case.forces)))
            why = comment("Unload first: SPRINGA takes its stiffness from the last step's shape, even in a linear run.")
            steps.append(f"{why}*STEP\n*STATIC\n{unloaded}{_output(deck, True)}")
        title = heading(f"Load case {k + 1}") + comment(case.name)
        steps.append(f"{title}*STEP\n*STATIC\n{_loads(deck, case)}{_output(deck, True)}")
    return steps


def modal_steps(deck: Deck, modes: int) -> list[str]:
    return [heading("Frequencies") + f"*STEP\n*FREQUENCY\n{modes}\n{_output(deck, False)}"]


def buckling_steps(deck: Deck, modes: int, scale: float) -> list[str]:
    case = deck.structure.cases[0]
    text = heading("Buckling") + comment(case.name) + comment("CalculiX skips buckling factors below 1.")
    if scale != 1:
        text += comment(f"So these loads are {scale:g} times the case's: MULTIPLY THE FACTORS BY {scale:g}.")
    # The default accuracy, 0.01, loses modes that lie close together.
    return [
        f"{text}*STEP\n*BUCKLE\n{modes}, 1e-7, {max(4 * modes, 30)}\n{_loads(deck, case, scale)}{_output(deck, False)}"
    ]


def nonlinear_steps(deck: Deck, levels: Floats) -> list[str]:
    """For each load level, a step that reaches it and a step that tells whether it is stable."""
    case = deck.structure.cases[0]
    steps = [heading("Nonlinear") + comment(case.name) + comment("An eigenvalue below zero marks an unstable state.")]
    for level, rise in zip(levels, np.diff(levels, prepend=0.0), strict=True):
        least = min(2e-4 * level / rise, 0.1)
        steps.append(
            comment(f"Up to load factor {level:.8g}")
            + f"*STEP, NLGEOM, INC=200\n*STATIC\n{listed([1, 1, least, 1])}{_loads(deck, case, level)}"
            + _output(deck, True)
            + "*STEP, PERTURBATION\n*FREQUENCY\n4\n*NODE PRINT, NSET=NALL, FREQUENCY=0\nU\n"
            + "*NODE OUTPUT, DOUBLE, FREQUENCY=0\nU\n*END STEP\n"
        )
    return steps


def nodal_loads(deck: Deck, case: LoadCase) -> Floats:
    """On each of the deck's freedoms."""
    forces = with_held_members(deck.structure, case) if deck.members is None else case.forces
    return deck.freedoms.matrix.T @ forces.ravel()


def heating(deck: Deck, case: LoadCase, scale: float = 1.0) -> str:
    if not deck.heated:
        return ""
    rise = scale * _node_temperature(deck, case)
    common = np.median(rise)
    other = np.flatnonzero(np.abs(rise - common) > 1e-12 * np.abs(rise).max())
    return "*TEMPERATURE\nNALL, " + listed(common) + rows("i, r", other + deck.sheet.first, rise[other])


def _loads(deck: Deck, case: LoadCase, scale: float = 1.0) -> str:
    structure, values = deck.structure, scale * nodal_loads(deck, case)
    loaded = np.flatnonzero(values)
    text = "*CLOAD, OP=NEW\n" + rows("i, i, r", loaded // 6 + 1, loaded % 6 + 1, values[loaded])
    if moved := [each.settlement != 0 for each in structure.cases if each.settlement is not None]:
        own = np.any(moved, axis=0) & (deck.freedoms.direct >= 0)
        dofs, motion = (
            deck.freedoms.direct[own],
            np.zeros(own.sum()) if case.settlement is None else case.settlement[own],
        )
        text += "*BOUNDARY\n" + rows("i, i, i, r", dofs // 6 + 1, dofs % 6 + 1, dofs % 6 + 1, scale * motion)
    return text + heating(deck, case, scale)


def _node_temperature(deck: Deck, case: LoadCase) -> Floats:
    """CalculiX heats nodes, not elements: each gets the mean of the elements round it."""
    structure, count = deck.structure, deck.sheet.node_count
    nodes, rises = np.zeros(0, int), np.zeros(0)
    if structure.shells is not None and len(case.shell_temperature):
        nodes, rises = structure.shells.nodes.ravel(), np.repeat(case.shell_temperature, 8)
    if deck.members is not None:
        rises = np.append(rises, structure.temperatures(case)[0])
        if np.ptp(rises) > NOISE * np.abs(rises).max():
            raise InputError(
                f"Load case {case.name!r} heats members unequally, which CalculiX cannot do in a nonlinear "
                "run. Use the built-in solver."
            )
        return np.full(count, rises[0])
    rise = np.bincount(nodes, rises, count) / np.maximum(np.bincount(nodes, minlength=count), 1)
    if (step := np.abs(rise[nodes] - rises).max(initial=0.0)) > 1e-3 * np.abs(rises).max(initial=0.0):
        deck.sheet.findings.append(
            Finding(
                "smoothed-heating",
                f"CalculiX heats nodes, so the steps in temperature of load case {case.name!r} are smoothed over one "
                f"element (by up to {step:.3g} degrees). Member forces next to them are not reliable.",
                doubt=True,
            )
        )
    return rise


def _output(deck: Deck, forces: bool) -> str:
    text = ""
    if deck.members is not None or deck.structure.shells is not None:
        text += "*NODE PRINT, NSET=NALL\n" + ("U, RF\n" if forces else "U\n")
    # Member forces come from differences of motions, which need more digits than the text files have.
    return text + f"*NODE OUTPUT, OUTPUT={'3D' if deck.bricks else '2D'}, DOUBLE\nU\n*END STEP\n"
