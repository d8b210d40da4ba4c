"""Write a deck's model: its nodes, elements, supports and sets."""

from dataclasses import dataclass
from textwrap import wrap

import numpy as np
from scipy.sparse import csr_matrix

from lattice2shell.arrays import Ints
from lattice2shell.exporters.calculix.freedoms import Freedoms, Restraints, add_restraints, place_freedoms
from lattice2shell.exporters.calculix.links import add_links
from lattice2shell.exporters.calculix.members import MemberElements, add_members
from lattice2shell.exporters.calculix.shells import add_shells
from lattice2shell.exporters.calculix.springs import add_masses, add_point_masses, add_spare_modes, add_springs
from lattice2shell.exporters.calculix.text import DeckText, comment, heading
from lattice2shell.exporters.shared.number_tables import REMARK_WIDTH
from lattice2shell.structure import Analysis, Structure
from lattice2shell.structure.part import FAINT, Part

SIGNATURE = "** Written by lattice2shell."
IN_SPRINGS = ("static", "modal")  # the analyses in which members are springs, which have no geometric stiffness
TETRAHEDRA = 0.01  # their size against the model's
LEAST_MODES = 8  # for which a tiny model is given room; a nonlinear run asks for some of its own


@dataclass(frozen=True)
class Deck:
    """A deck holds the model part, and where the structure is in it."""

    structure: Structure
    text: DeckText
    freedoms: Freedoms
    restraints: Restraints
    layers: Ints  # of each shell element
    members: MemberElements | None  # None where the members are springs
    heated: bool
    links: csr_matrix | None  # their forces, from the freedoms
    shared: int = 0  # so many first nodes are a host's too, and keep its temperatures

    @property
    def bricks(self) -> bool:
        """Tell whether rotations are read from the bricks into which CalculiX expands shells and beams."""
        return bool(len(self.layers) or (self.members is not None and len(self.members.chains)))


def build(structure: Structure, analysis: Analysis, part: Part | None = None) -> Deck:
    kind, whole = analysis.kind, part is None
    text = _begin(structure, kind, part)
    freedoms = place_freedoms(text, structure, kind in IN_SPRINGS)
    # Beams come first: CalculiX loses the axes of those that are numbered after a composite shell.
    members = _add_bars(text, structure, kind, freedoms.matrix, whole)
    links = _add_masses_and_links(text, structure, kind, freedoms.matrix)
    layers = _add_surface(text, structure, kind, freedoms, overlaid=not whole)
    _add_aids(text, structure, analysis, part)
    large = kind == "nonlinear" or (kind == "buckling" and structure.constant is not None)
    restraints = add_restraints(text, structure, freedoms, large)
    _add_sets(text, structure)
    heated = (kind != "modal" or not whole) and _is_heated(structure, members)
    shared = 0 if part is None else len(part.interface)
    if heated and shared:
        text.add(f"*NSET, NSET=INNER, GENERATE\n{text.first + shared}, {text.first - 1 + text.node_count}\n")
    if heated:
        text.add(f"*INITIAL CONDITIONS, TYPE=TEMPERATURE\n{'INNER' if shared else 'NALL'}, 0\n")
    return Deck(structure, text, freedoms, restraints, layers, members, heated, links, shared)


def _begin(structure: Structure, kind: str, part: Part | None) -> DeckText:
    layered = structure.shells is not None and not structure.plane
    text = DeckText(layered, TETRAHEDRA * np.ptp(structure.xyz, axis=0).max(), 1 if part is None else part.first_id)
    units = "mm, N, tonne, s" if structure.units == "mm-N" else "m, N, kg, s"
    usage = "Run it with: ccx model" if part is None else "Use it with: *INCLUDE, INPUT=part.inp"
    text.add(f"{SIGNATURE} {usage}\n", comment(structure.title), comment(f"Units: {units}"))
    text.add(*(comment(line) for remark in structure.remarks for line in wrap(remark, REMARK_WIDTH)))
    if part is None:
        text.add(f"*HEADING\nlattice2shell, {kind} analysis\n")
    text.add(heading("Nodes"))
    text.nodes("NODES", structure.xyz)
    return text


def _add_bars(
    text: DeckText, structure: Structure, kind: str, freedoms: csr_matrix, whole: bool
) -> MemberElements | None:
    if not (bars := structure.bars):
        return None
    if kind not in IN_SPRINGS:
        return add_members(text, structure, bars, kind)
    add_springs(text, structure, bars, freedoms, axial=whole)
    if kind == "modal":
        add_masses(text, structure, bars, freedoms)
    return None


def _add_masses_and_links(text: DeckText, structure: Structure, kind: str, freedoms: csr_matrix) -> csr_matrix | None:
    if kind == "modal" and structure.masses is not None and structure.masses.any():
        add_point_masses(text, structure, structure.masses, freedoms)
    if structure.springs is None:
        return None
    return add_links(text, structure, structure.springs, freedoms)


def _add_aids(text: DeckText, structure: Structure, analysis: Analysis, part: Part | None) -> None:
    """Add elements that only serve CalculiX: to print a part's nodes, or to give a tiny model enough modes."""
    if part is not None:
        faint = FAINT * float(part.stiffness[:, :3].min())
        text.show("SHOWN", part.readouts, structure.xyz[part.readouts], faint)
    elif structure.bars and analysis.kind != "static":
        add_spare_modes(text, structure, structure.bars, max(analysis.modes, LEAST_MODES))


def _add_surface(text: DeckText, structure: Structure, kind: str, freedoms: Freedoms, overlaid: bool) -> Ints:
    """Add the shell elements, and return each one's count of layers."""
    if (shells := structure.shells) is None:
        return np.zeros(0, int)
    beams = freedoms.direct[:, 3] >= 0
    layers = add_shells(text, structure, shells, kind, freedoms.knots & ~beams, beams, overlaid)
    text.collect("NSET", "SHELL_NODES", np.unique(shells.nodes) + text.first)
    return layers


def _add_sets(text: DeckText, structure: Structure) -> None:
    first = text.first
    text.add(heading("Sets"), f"*NSET, NSET=NALL, GENERATE\n{first}, {first - 1 + text.node_count}\n")
    text.add(f"*ELSET, ELSET=EALL, GENERATE\n{first}, {first - 1 + text.element_count}\n")
    for name, nodes in structure.node_sets.items():
        if len(nodes):
            text.add(comment(name))
            text.collect("NSET", text.name(name), np.asarray(nodes) + first)


def _is_heated(structure: Structure, members: MemberElements | None) -> bool:
    """Tell whether the deck needs temperatures. Springs take heat and prestress as forces, and a misfit needs none."""
    if any(case.shell_temperature.any() for case in structure.cases):
        return True
    if members is None:
        return False
    return any(members.misfit.split(structure.elongations(c))[1].any() for c in structure.cases)
