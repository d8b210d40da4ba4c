"""Read results from the set that /POST1 holds, as whole arrays in order of node or element number."""

from typing import TypeAlias

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.errors import SolverError
from lattice2shell.exporters.mapdl.deck import Deck
from lattice2shell.exporters.mapdl.ends import beams
from lattice2shell.exporters.mapdl.instance import Instance
from lattice2shell.exporters.mapdl.text import rows
from lattice2shell.readers.decks.ansys.loads import FORCES
from lattice2shell.structure import LoadCase

_END_FORCES = (1, 4, 2, 15, 3, 16)  # BEAM188's SMISC for N, T, My at both ends, Mz at both ends
State: TypeAlias = tuple[Floats, Floats, Floats, Floats | None]


def of_set(ansys: Instance, item: str) -> float:
    return float(ansys.mapdl.get_value("ACTIVE", 0, "SET", item))


def load_set(ansys: Instance, number: int) -> None:
    """Load a set by its place in the file: in an arc-length run neither time nor load step names one."""
    ansys.command(f"SET,,,,,,,{number}")


def smisc(ansys: Instance, item: int, count: int) -> Floats:
    ansys.command(f"ETABLE,L2S,SMISC,{item}")
    return _array(ansys, count, "ELEM", "ETAB", "L2S")


def motion(ansys: Instance, deck: Deck) -> Floats:
    found = np.zeros((len(deck.exists), 6))
    for k in np.flatnonzero(deck.exists.any(axis=0)):
        found[:, k] = _array(ansys, len(found), "NODE", "ROT" if k > 2 else "U", "XYZ"[k % 3])
    return np.where(deck.exists, found, 0.0)


def bar_forces(ansys: Instance, deck: Deck, case: LoadCase) -> Floats:
    """Return the end forces (m, 6): those of the elements, and what the loads along the members add."""
    if (bars := deck.structure.bars) is None:
        return np.zeros((0, 6))
    bends, chains = beams(deck.structure, bars), deck.chains
    count = len(bars) if chains is None else int(chains.elements.max()) + 1
    found = np.zeros((count, 6))
    for k, item in enumerate(_END_FORCES[: 6 if bends.any() else 1]):
        found[:, k] = smisc(ansys, item, len(found))
    forces = np.where(bends[:, None] | (np.arange(6) == 0), found[: len(bars)], 0.0)
    forces += deck.structure.fixed_end_forces(case)
    if chains is not None:
        forces[chains.members] = chains.end_forces(found, case)
    return forces


def state(ansys: Instance, deck: Deck, case: LoadCase) -> State:
    """Return the motion, reactions, bar forces and the shells' resultants under the loads that act in the set."""
    structure, u = deck.structure, motion(ansys, deck)
    shells, forces, resultants = structure.shells, bar_forces(ansys, deck, case), None
    if shells is not None and not structure.plane:  # a plane element gives stresses, and in other axes
        count = len(forces) + len(shells)
        resultants = np.column_stack([smisc(ansys, item, count)[len(forces) :] for item in range(1, 7)])
    reactions = _reactions(ansys, deck, deck.nodal(case)[: len(u)] - structure.spring_forces(u))
    return u, reactions + structure.bearing_forces(u, case), forces, resultants


def _reactions(ansys: Instance, deck: Deck, loads: Floats) -> Floats:
    """Return the reactions. `loads` are what acts on the nodes apart from their elements and supports."""
    structure, found = deck.structure, np.zeros(deck.exists.shape)
    held = structure.fixed & deck.exists
    for k in np.flatnonzero(held.any(axis=0)):
        found[:, k] = _array(ansys, len(found), "NODE", "RF", FORCES[k])
    nodes = np.concatenate([np.zeros(0, int), *(tie.nodes for tie in structure.ties)])
    if structure.springs is not None:
        nodes = np.append(nodes, np.intersect1d(structure.springs.nodes(), np.flatnonzero(held.any(axis=1))))
    if len(nodes := np.unique(nodes)):
        # RF has nothing of a constraint equation's forces. FSUM gives what the elements put on a node.
        for tie in structure.ties:
            held[tie.nodes, tie.dofs] = deck.exists[tie.nodes, tie.dofs]
        gets = "".join(f"\n*GET,L2S_SUMS(%d,{k}),FSUM,0,ITEM,{label}" for k, label in enumerate(FORCES, start=1))
        sums = rows(f"NSEL,S,NODE,,%d\nSPOINT,%d\nFSUM{gets}", nodes + 1, nodes + 1, *[np.arange(len(nodes)) + 1] * 6)
        ansys.command(f"*DIM,L2S_SUMS,ARRAY,{len(nodes)},6\n{sums}\nALLSEL")
        found[nodes] = -np.reshape(ansys.mapdl.parameters["L2S_SUMS"], (-1, 6)) - loads[nodes]
        ansys.command("*DEL,L2S_SUMS,,NOPR")
    return np.where(held, found, 0.0)


def _array(ansys: Instance, count: int, entity: str, item: str, component: str) -> Floats:
    """Return the raw *VGET, which unlike PyMAPDL's post-processing does not depend on what is selected."""
    values = np.atleast_1d(ansys.mapdl.get_array(entity, 1, item, component))
    if len(values) < count or not np.isfinite(values[:count]).all():
        raise SolverError(f"MAPDL's results lack some of {entity} {item},{component}.")
    return values[:count]
