"""Make a Drawing of what a reader has gathered."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from lattice2shell.arrays import HUGE, ROUND_OFF, Bools, Floats, Ints, norm
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.drawing import Drawing
from lattice2shell.lattice.faces import piece_of
from lattice2shell.lattice.imported_conditions import ImportedConditions
from lattice2shell.readers.decks.gathered import Entry, Gathered, Piece
from lattice2shell.readers.drawn import drawn
from lattice2shell.structure.member_loads import MemberLoads

LARGEST_ID = np.iinfo(np.int64).max
STOCKY = 0.1  # 12 EI / (G As L²), at which shear adds 2.5 % to a cantilever's deflection and 10 % to a sway
SHEAR_PART = 0.5  # of a tube's area; few sections have less


def assembled(model: Gathered, labels: tuple[Ints, Ints] | None = None) -> Drawing:
    """Return the drawing. `labels` are the ids of the nodes and members, if their numbers are only their rows."""
    numbers = [member[0] for member in model.members]
    if len(set(numbers)) < len(numbers) or max(map(abs, [0, *numbers, *model.nodes])) > LARGEST_ID:
        raise InputError(f"{model.path}: an element's number is used twice, or a number is too great. Renumber.")
    if not model.members and model.unread:
        raise InputError(f"{model.path}: it holds no bars or beams, but {listed(list(model.unread))}.")
    _check_conditions(model)
    nodes = _Nodes(model)
    ends = np.array([(nodes.row(a), nodes.row(b)) for _, a, b, _ in model.members])
    found = drawn(model.path, np.array(list(model.nodes.values())), ends, [member[3] for member in model.members], {})
    node_ids, member_ids = labels or (np.array(list(model.nodes)), np.array(numbers))
    fixed = nodes.held()
    found = replace(
        found,
        node_ids=node_ids,
        member_ids=member_ids,
        numbered=True,
        merge_numbers=None if model.tied else np.arange(len(node_ids)),
        profiles=model.profiles,
        lacking={name: model.lacking.get(name, "none is given") for name in found.groups if name not in model.profiles},
        connections={name: "rigid" if name in model.beams else "pinned" for name in found.groups},
        released=_released(model, numbers),
        up=_by_member(model.up, numbers, np.zeros(3)),
        arms=_by_member(model.arms, numbers, np.zeros((2, 3))) if model.arms else None,
        fixed=fixed,
        forces={case: nodes.summed(entries) for case, entries in model.forces.items()},
        imported=_imported_conditions(model, nodes, fixed, labels and labels[1]),
        gravity=model.gravity,
        unread=model.unread,
    )
    return replace(found, notes=(*model.notes, *_large_deflections(model), *_shear_warning(model, found, fixed)))


def as_along(pieces: Sequence[Piece], labels: Ints | None) -> MemberLoads:
    """Return the pieces as MemberLoads, under the members' `labels` if there are any."""
    member, at, force = map(np.array, zip(*pieces, strict=True))
    return MemberLoads(member if labels is None else labels[member], at, force)


def _check_conditions(model: Gathered) -> None:
    path, springs = model.path, [*model.springs, *model.global_springs]
    entries = list(itertools.chain(*model.forces.values(), *model.settlements.values(), springs))
    for node, dof, *_ in [*model.fixed, *entries]:
        if not 0 <= dof < 6:
            raise InputError(f"{path}: node {node} has no freedom {dof + 1}. Use 1 to 6.")
    values: list = [[value for *_, value in entries], *model.gravity.values(), *model.up.values()]
    if not (np.abs(np.concatenate(values)) < HUGE).all():
        raise InputError(f"{path}: a load or a beam's direction is no finite number. Mend it.")
    if any(amount < 0 for *_, amount in springs) or any(min(mass.amounts) < 0 for mass in model.masses):
        raise InputError(f"{path}: a spring or a mass is below zero. Check its sign.")


def _by_member(given: dict[int, Floats], numbers: list[int], default: Floats) -> Floats:
    return np.array([given.get(number, default) for number in numbers])


def _released(model: Gathered, numbers: list[int]) -> Bools | None:
    if not model.releases:
        return None
    freed = [model.releases.get(k, ("", "")) for k in numbers]
    return np.array([[[axis in end for axis in "xyz"] for end in both] for both in freed])


def _imported_conditions(model: Gathered, nodes: "_Nodes", fixed: Bools, labels: Ints | None) -> ImportedConditions:
    springs = nodes.springs(fixed)
    moved = {case: nodes.summed(model.in_global_axes(own)) for case, own in model.settlements.items() if own}
    for motion in moved.values():
        motion[np.abs(motion) < ROUND_OFF * np.abs(motion).max(axis=1, keepdims=True) * ~fixed] = 0.0
    rises = {case: nodes.summed((node, 0, t) for node, t in own.items())[:, 0] for case, own in model.heating.items()}
    return ImportedConditions(
        springs,
        moved,
        {case: rise for case, rise in rises.items() if rise.any()},
        nodes.masses(fixed),
        along={case: as_along(pieces, labels) for case, pieces in model.along.items() if pieces},
        weight_on_members=model.weight_on_members,
        combinations=model.combinations,
        run_cases=tuple(model.run_cases),
        preloads=model.preloads,
        second_order=frozenset(model.second_order),
        depth_along_y=frozenset(model.depth_along_y),
        inactive=model.inactive,
        skew_left_out="skew supports" in model.unread,
    )


class _Nodes:
    def __init__(self, model: Gathered) -> None:
        self.model, self._rows = model, {node: k for k, node in enumerate(model.nodes)}

    def row(self, node: int) -> int:
        if node not in self._rows:
            unread = f" These are not read: {listed(list(self.model.unread))}." if self.model.unread else ""
            words = f"node {node} is used but not defined. Is part of the model missing?{unread}"
            raise InputError(f"{self.model.path}: {words}")
        return self._rows[node]

    def summed(self, entries: Iterable[Entry]) -> Floats:
        total = np.zeros((len(self._rows), 6))
        for node, dof, value in entries:
            total[self.row(node), dof] += value
        return total

    def held(self) -> Bools:
        """Mark the held freedoms in global axes. A node's own directions must together be as many global ones."""
        fixed = self.model.fixed, self.model.global_fixed
        own, held = (self.summed((*entry, 1.0) for entry in part) > 0 for part in fixed)
        for node, axes in self.model.axes.items():
            for local, along in zip(own[self.row(node)].reshape(2, 3), held[self.row(node)].reshape(2, 3), strict=True):
                directions = axes[local] * ~along
                touched = (np.abs(directions) > ROUND_OFF).any(axis=0)
                if touched.any() and np.linalg.matrix_rank(directions, ROUND_OFF) < touched.sum():
                    self._skew(node)
                    touched[:] = False
                local[:] = touched
        return own | held

    def springs(self, fixed: Bools) -> Floats | None:
        """Return the springs in global axes. One that then couples two free directions cannot be taken."""
        if not self.model.springs and not self.model.global_springs:
            return None
        stiffness = self.summed(self.model.springs)
        for node, axes in self.model.axes.items():
            row = self.row(node)
            for local, free in zip(stiffness[row].reshape(2, 3), ~fixed[row].reshape(2, 3), strict=True):
                tensor, least = (axes * free).T * local @ (axes * free), ROUND_OFF * local.max()
                if np.abs(tensor - np.diag(np.diag(tensor))).max() > least:
                    self._skew(node)
                    tensor[:] = 0.0
                local[:] = np.diag(tensor) * (np.diag(tensor) > least)
        return stiffness + self.summed(self.model.global_springs)

    def _skew(self, node: int) -> None:
        self.model.skip("skew supports", "a support acts along global axes", f"{self.model.path.name}, node {node}")

    def masses(self, fixed: Bools) -> Floats | None:
        """Return the nodes' masses. One may differ, or have rotary inertia, only in the directions that are held."""
        total = np.zeros(len(fixed))
        for node, amounts, name, place in self.model.masses:
            free = ~fixed[self.row(node)] | (node in self.model.axes)
            along, about = np.array(amounts[:3])[free[:3]], np.array(amounts[3:])[free[3:]]
            if about.any() or (len(along) and np.ptp(along) > ROUND_OFF * along.max()):
                self.model.skip(name, "a mass must be the same in each direction, without rotary inertia", place)
            else:
                total[self.row(node)] += along.max() if len(along) else max(amounts[:3])
        return total if total.any() else None


def _large_deflections(model: Gathered) -> list[Finding]:
    if not model.second_order:
        return []
    place, cases = next(iter(model.second_order.values())), listed(list(model.second_order))
    words = f"{place}: the file asks for large deflections in {cases}. This run is linear."
    return [Finding("large-deflections", words)]


def _shear_warning(model: Gathered, drawing: Drawing, fixed: Bools) -> list[Finding]:
    profiles = [model.profiles.get(name) if name in model.sheared else None for name in drawing.groups]
    reach = [
        12 * p.E * max(p.Iy, p.Iz) / (p.G * p.A * SHEAR_PART) if p and p.E * p.A and p.nu > -1 else 0 for p in profiles
    ]
    own = np.array(reach)[drawing.group]
    if not own.any() or np.median((own - STOCKY * _spans(drawing, fixed) ** 2)[own != 0]) <= 0:
        return []
    words = (
        f"{model.path.name}: its beams are stocky, and deform in shear in its own program, but not here. Give them "
        "sections with shear_deformation = true under lattice.sections."
    )
    return [Finding("shear-left-out", words)]


def _spans(drawing: Drawing, fixed: Bools) -> Floats:
    """Return the length (m,) of the chain of elements that each is in, between branches and supports."""
    ends, count = drawing.ends, len(drawing.ends)
    inner = (np.bincount(ends.ravel(), minlength=len(fixed)) == 2) & (fixed[:, :3].sum(axis=1) < 2)
    member, end = np.nonzero(inner[ends])
    links = np.column_stack([member, count + ends[member, end]])
    chain = piece_of(links, count + len(fixed))[:count]
    return np.bincount(chain, norm(np.diff(drawing.xyz[ends], axis=1)[:, 0]))[chain]
