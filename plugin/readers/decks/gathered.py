"""Hold what a reader of finite-element models gathers. `assembly` makes a Drawing of it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lattice2shell.arrays import ROUND_OFF, Floats
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.drawing import Unread
from lattice2shell.model.limits import MAX_MEMBERS
from lattice2shell.readers.decks.text import Defined, Unusable
from lattice2shell.structure import Profile

ROUNDED_LENGTH = 100 * ROUND_OFF  # of a member: a load that ends so near its end was given a rounded length
LONGEST_RANGE = 5 * MAX_MEMBERS  # numbers in a set; a longer range is a slip, and would fill the memory

Entry = tuple[int, int, float]
"""A node, a freedom from 0, and a value."""


class Piece(NamedTuple):
    """A piece is a load on part of a member, as `MemberLoads` holds it."""

    member: int
    at: tuple[float, float]
    force: Floats  # (2, 3)

    def times(self, factor: float) -> "Piece":
        return self._replace(force=factor * self.force)


def piece(member: int, length: float, at: tuple[float, float], values: Sequence[float], direction: Floats) -> Piece:
    """Return a linear load whose `values` are per length at two places, which are fractions of the member."""
    if not 0 <= at[0] <= at[1] <= 1:
        raise Unusable("the load does not lie on its member, or ends before it starts")
    return Piece(member, at, np.outer(values, direction) * length * (at[1] - at[0]))


class Mass(NamedTuple):
    node: int
    amounts: Sequence[float]  # along and about each axis
    name: str
    place: str


@dataclass
class Gathered:
    """A deck's content. Only `fixed`, `springs` and `settlements` are in their node's own `axes`."""

    path: Path
    leave_out: Sequence[str]  # what the user does without
    nodes: Defined[int, tuple[float, ...]] = field(default_factory=lambda: Defined("node"))
    axes: dict[int, Floats] = field(default_factory=dict)  # (3, 3) as rows, by node
    members: list[tuple[int, int, int, str]] = field(default_factory=list)  # id, ends, group
    up: dict[int, Floats] = field(default_factory=dict)  # local z, by member id
    arms: dict[int, Floats] = field(default_factory=dict)  # (2, 3) by member id
    releases: dict[int, tuple[str, str]] = field(default_factory=dict)  # the axes, of "xyz", that each end frees
    profiles: dict[str, Profile] = field(default_factory=dict)
    lacking: dict[str, str] = field(default_factory=dict)  # why a group has no profile
    beams: set[str] = field(default_factory=set)  # the groups that are not pinned
    depth_along_y: set[str] = field(default_factory=set)  # those whose depth lies along local y, not z
    sheared: set[str] = field(default_factory=set)  # those that deform in shear in the file's program, but not here
    fixed: list[tuple[int, int]] = field(default_factory=list)  # node, freedom from 0
    global_fixed: list[tuple[int, int]] = field(default_factory=list)
    inactive: Floats = field(default_factory=lambda: np.zeros(6))  # 1 for a freedom that the whole model lacks
    springs: list[Entry] = field(default_factory=list)  # to the ground
    global_springs: list[Entry] = field(default_factory=list)
    masses: list[Mass] = field(default_factory=list)
    forces: dict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    along: dict[str, list[Piece]] = field(default_factory=lambda: defaultdict(list))
    gravity: dict[str, Floats] = field(default_factory=dict)
    weight_on_members: bool = False
    settlements: dict[str, list[Entry]] = field(default_factory=dict)
    heating: dict[str, dict[int, float]] = field(default_factory=dict)  # load case to the nodes' rises
    combinations: dict[str, dict[str, float]] = field(default_factory=dict)
    run_cases: list[str] = field(default_factory=list)  # the load cases and sums that the file runs as cases
    preloads: dict[str, dict[str, float]] = field(default_factory=dict)  # a case that buckles, to those that stay
    second_order: dict[str, str] = field(default_factory=dict)  # the cases with large deflections, to their places
    unread: dict[str, Unread] = field(default_factory=dict)
    tied: bool = False  # whether equations were left out, which may join nodes at one place
    notes: list[Finding] = field(default_factory=list)
    place: str = ""  # of the entry in hand
    subject: str = "it"

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Give a fault the place of the entry in hand."""
        try:
            yield
        except InputError:
            raise
        except (Unusable, ValueError, LookupError, ArithmeticError, RecursionError) as error:
            cause = error if isinstance(error, Unusable) else "a field is missing, or out of place"
            where = self.path.parent / (self.place or self.path.name)
            hint = f" The cause may be what is not read: {listed(list(self.unread))}." if self.unread else ""
            raise InputError(f"{where}: {self.subject[:60]} cannot be used: {cause}. Mend it.{hint}") from error

    def at(self, place: str, subject: str) -> None:
        self.place, self.subject = place, subject

    def skip(self, name: str, why: str = "", place: str = "") -> None:
        """Note something that would change the answer. It stops the run."""
        if name not in self.unread or self.unread[name].tolerated:
            self.unread[name] = Unread(place or self.place or self.path.name, why)

    def omit(self, name: str, ties: bool = False, count: int = 1) -> None:
        """Note a shell, a solid or an equation. It is left out with a warning, unless the model is strict."""
        before = self.unread.get(name, Unread(self.place, tolerated=True, count=0))
        self.unread[name] = replace(before, count=before.count + count)
        self.tied |= ties

    def wants(self, name: str) -> bool:
        """Return whether to read something. What the user names stays out, though it could be read."""
        if not self.leave_out:
            return True
        globs = [glob.upper() for glob in self.leave_out]
        by_pattern = any(fnmatchcase(name.upper(), g) for g in globs if g[:1] != "*")
        if left_out := name.upper() in globs or by_pattern:
            self.skip(name)
        return not left_out

    def warn(self, code: str, words: str) -> None:
        """Add a warning, once for each code."""
        if not any(note.code == code for note in self.notes):
            self.notes.append(Finding(code, f"{self.place or self.path.name}: {words}"))

    def warn_of_stiffness(self, what: str) -> None:
        self.warn("initial-stiffness", f"{what} takes the stiffness of the loaded structure. Here it is unloaded.")

    def add_section(self, group: str, profile: Profile | str) -> None:
        """Store a group's profile, or the reason why it has none."""
        if isinstance(profile, str):
            self.lacking[group] = profile
        else:
            self.profiles[group] = profile

    def release(self, member: int, first: str, second: str, name: str) -> None:
        """Release a member's ends. One that is pinned at both stays so, though the user leaves releases out."""
        pinned = set(first) >= set("yz") <= set(second)
        if (first or second) and (pinned or self.wants(name)):
            self.releases[member] = first, second

    def point(self, node: int) -> Floats:
        return np.array(self.nodes[node])

    def has_loads(self, case: str) -> bool:
        kinds = self.forces, self.along, self.settlements
        heated = any(self.heating.get(case, {}).values())
        return case in self.gravity or heated or any(kind.get(case) for kind in kinds)

    def in_global_axes(self, entries: list[Entry]) -> list[Entry]:
        """Turn forces or motions from their nodes' axes into the global ones."""
        turned = [entry for entry in entries if entry[0] not in self.axes]
        for node, dof, value in entries:
            if node in self.axes:
                turned += [(node, dof - dof % 3 + k, value * part) for k, part in enumerate(self.axes[node][dof % 3])]
        return turned
