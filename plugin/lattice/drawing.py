"""Joints and members as a file or a generator gives them, before anything is known of their surface."""

from dataclasses import dataclass, replace

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Drawing:
    """In the model's units. Ids are the user's own: an array of integers or of text."""

    xyz: Floats  # (n, 3)
    node_ids: Ints  # (n,)
    ends: Ints  # (m, 2) rows of xyz
    member_ids: Ints  # (m,)
    groups: tuple[str, ...]  # group, layer or property names
    group: Ints  # (m,) index into groups
    notes: tuple[str, ...] = ()  # what was merged, doubted or left out; each reaches the user as a warning
    numbered: bool = True  # whether the ids are the file's own

    def take(self, members: Bools) -> "Drawing":
        return replace(self, ends=self.ends[members], member_ids=self.member_ids[members], group=self.group[members])

    def compact(self) -> "Drawing":
        """Without the joints that no member meets."""
        used, ends = np.unique(self.ends, return_inverse=True)
        return replace(self, xyz=self.xyz[used], node_ids=self.node_ids[used], ends=ends.reshape(-1, 2))
