"""Map the nodes of a user's results, from the file that an export writes for `recover` or else by a search."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from lattice2shell import __version__
from lattice2shell.arrays import ROUND_OFF, Bools, Floats, Ints, norm
from lattice2shell.errors import InputError
from lattice2shell.files import FOR_DECK, FOR_PART, SIGNATURE
from lattice2shell.readers.results.motions import Motions
from lattice2shell.solver.linear_algebra.sparse import rows
from lattice2shell.structure.part import APART, WITNESSES, Part

FORMAT = 1
SAME_PLACE = 1e-4  # of the greatest coordinate; a text .frd has six digits
MOVED = 4 * APART  # more than a part for MAPDL moves its witnesses
HUDDLED = 200 * APART  # the diagonal of the cube in which it keeps its helper nodes, up to a million of them
BALANCED = 0.02  # of a load, that its meters may leave
NEIGHBOURS = 12  # joints that give the lattice's motion at a point: those of a cell or two, in both layers
THIN = 1e-3  # of their spread squared: across a single layer the joints tell no slope


@dataclass(frozen=True)
class NodeMap:
    """A node map tells which nodes say what. It owes nothing to a mesh, so results outlive any change of the shell."""

    first_id: int
    witnesses: Ints  # numbers of the nodes whose motion tells one load case from another
    places: Floats  # (witnesses, 3)
    meters: int | None = None  # the number of the first; a whole deck has none
    stiffness: Floats | None = None  # (supported joints, 6) of the meters, if that is known
    # By load case, what the exported structure has beyond the lattice:
    motions: dict[str, Floats] = field(default_factory=dict)  # (witnesses, 3)
    resultants: dict[str, Floats] = field(default_factory=dict)  # (6,) of its loads, about the origin
    thrusts: dict[str, Floats] = field(default_factory=dict)  # if any case is heated, and its joints are fixed
    lined: bool = True  # whether a bonded skin's edge follows its joints; in early parts of bars it does not

    def text(self) -> str:
        content = {"generator": f"{SIGNATURE} {__version__}", "format": FORMAT, **vars(self)}
        return json.dumps(content, default=np.ndarray.tolist) + "\n"

    def combined(self, names: list[str], mix: Floats) -> "NodeMap":
        """Return the map for the cases and combinations that the model has now. `mix` gives them from the first."""

        def sums(table: dict[str, Floats]) -> dict[str, Floats]:
            known = [k for k, name in enumerate(names[: len(mix)]) if name in table]
            parts = np.array([table[names[k]] for k in known])
            return dict(zip(names, np.tensordot(mix[known].T, parts, 1), strict=True)) if table else {}

        return replace(self, motions=sums(self.motions), resultants=sums(self.resultants), thrusts=sums(self.thrusts))

    def readouts(self, part: Part) -> Ints:
        """Return the numbers of the nodes that `part.read` needs."""
        assert self.meters is not None
        count = len(part.meters) + len(part.turns)
        return np.concatenate([self.first_id + part.interface, self.meters + np.arange(count)])


def written(folders: Iterable[Path]) -> Iterator[NodeMap]:
    for path in dict.fromkeys((folder / name).resolve() for folder in folders for name in (FOR_PART, FOR_DECK)):
        if not path.is_file():
            continue
        try:
            content = json.loads(path.read_text(encoding="utf-8"))
            tables = content["motions"], content["resultants"], content.get("thrusts", {})
            motions, resultants, thrusts = ({c: np.array(v, float) for c, v in each.items()} for each in tables)
            stiffness = None if content["stiffness"] is None else np.array(content["stiffness"], float)
            witnesses = np.array(content["witnesses"], int)
            places = np.array(content["places"], float).reshape(-1, 3)
            of_bars = bool(motions) and not resultants
            lined = bool(content.get("lined", not of_bars))
            first_id, meters = int(content["first_id"]), content["meters"]
            node_map = NodeMap(first_id, witnesses, places, meters, stiffness, motions, resultants, thrusts, lined)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path}: it is damaged. Export again, or remove the file to go on without it.") from None
        yield node_map


def holds(motions: Motions, ids: Ints, places: Floats) -> bool:
    """Tell whether every step has these nodes, and as far as the results tell, at these places."""
    if not all(np.isfinite(step.at(ids)).all() for step in motions.steps):
        return False
    if motions.places is None or not len(ids):
        return True
    return bool((norm(motions.places.at(ids) - places) <= MOVED + SAME_PLACE * np.abs(places).max()).all())


def found_in_part(motions: Motions, part: Part) -> NodeMap | None:
    """Find the meters: the run of nodes whose readings best balance one of the load cases, or none.

    Any other node moves a thousand times as far as a meter, or not at all. `part` is that of the bars.
    """
    count, first = len(part.interface), part.first_id
    ids = np.arange(first + count, max(int(step.ids.max(initial=0)) for step in motions.steps) + 1)
    ids = ids[: np.isin(ids, motions.steps[0].ids).nonzero()[0].max(initial=0) + 1]
    if len(ids) < count:
        return None
    loads = np.array([case.forces[:, :3].sum(axis=0) for case in part.structure.cases])
    cost, carries, possible = _as_meters(motions, ids, part.stiffness[:, 0], loads)
    if motions.places is not None:
        places, joints = motions.places.at(ids), part.structure.xyz[part.interface]
        starts, ends = places[: len(possible)], places[count - 1 :]
        off = np.maximum(norm(starts - joints[0]), norm(ends - joints[-1]))
        possible &= (off <= SAME_PLACE * np.abs(joints).max()) | (norm(ends - starts) <= HUDDLED)
    if not possible.any():
        return None
    possible &= carries | ~(possible & carries).any()
    best = ids[np.flatnonzero(possible & (cost <= (1 + BALANCED) * cost[possible].min()))]
    # A solver's helpers may repeat the meters after them. Before them come the supported joints, which move by just
    # the opposite where the interface is held.
    readings = np.array([[step.at(start + np.arange(count)) for step in motions.steps] for start in best[:2]])
    meters = int(best[int(np.vdot(readings[0], readings[-1]) < 0)])
    witnesses = meters + len(part.meters) + len(part.turns) + np.arange(min(WITNESSES, len(part.witnesses)))
    if motions.places is None:
        return NodeMap(first, witnesses[:0], np.zeros((0, 3)), meters)
    return NodeMap(first, witnesses, motions.places.at(witnesses), meters)


def _as_meters(motions: Motions, ids: Ints, stiffness: Floats, loads: Floats) -> tuple[Floats, Bools, Bools]:
    """Return for the run of nodes from each id how unlikely it is, whether it carries a load, and whether it moves.

    The readings of a symmetric part's other nodes may balance each other too, so their size counts as well.
    """
    cost, moving = np.zeros(len(ids) - len(stiffness) + 1), np.zeros(len(ids), bool)
    carries = np.zeros(len(cost), bool)
    for step in motions.steps:
        moved = step.at(ids)
        totals = np.column_stack([np.correlate(column, stiffness) for column in moved.T])
        left, sizes = norm(totals + loads[:, None]), np.correlate(norm(moved), stiffness)
        cost = cost + np.minimum(left.min(axis=0), norm(totals)) + BALANCED * sizes
        carries = carries | (left < BALANCED * norm(loads)[:, None]).any(axis=0)
        moving |= moved.any(axis=1)
    moves = np.correlate(moving, np.ones(len(stiffness))) > len(stiffness) / 2
    return cost, carries, np.isfinite(cost) & moves


def found_in_deck(motions: Motions, joints: Floats) -> NodeMap | None:
    """Return a map of the nodes that lie nearest to some `joints`."""
    if motions.places is None:
        return None
    ids = np.intersect1d(motions.steps[0].ids, motions.places.ids)
    if not len(ids):
        return None
    witnesses = np.unique(ids[KDTree(motions.places.at(ids)).query(joints)[1]])
    return NodeMap(1, witnesses, motions.places.at(witnesses))


def sampling(joints: Floats, places: Floats) -> csr_matrix:
    """Return weights (places, joints) that give a motion of the joints there. They are exact for a linear one."""
    distance, near = KDTree(joints).query(places, k=np.arange(min(NEIGHBOURS, len(joints))) + 1)
    reach = distance[:, -1:]
    weight = 1 / (distance / reach + ROUND_OFF**0.5) ** 4
    weight /= weight.sum(axis=1, keepdims=True)
    offset = (joints[near] - places[:, None]) / reach[..., None]
    centre = np.einsum("pk,pki->pi", weight, offset)
    offset -= centre[:, None]
    spread = np.einsum("pk,pki,pkj->pij", weight, offset, offset)
    slope = np.einsum("pij,pj->pi", np.linalg.pinv(spread, rcond=THIN, hermitian=True), centre)
    return rows(weight * (1 - np.einsum("pki,pi->pk", offset, slope)), near, len(joints))
