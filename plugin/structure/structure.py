"""A structure is a finite-element model of shells, bars or both: the equivalent shell, or the discrete lattice."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints, dot, norm, unit
from lattice2shell.structure import quad
from lattice2shell.structure.bars import PINNED, Bars
from lattice2shell.structure.member_loads import MemberLoads
from lattice2shell.structure.section import Section

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

DOFS = ("ux", "uy", "uz", "rx", "ry", "rz")
OUT_OF_PLANE = np.array([False, False, True, True, True, False])
CONSTANT = "(constant)"
"""The name of a second load case: the part of the first that a buckling or nonlinear run does not scale."""


@dataclass(frozen=True)
class Shells:
    """Shells have eight nodes: corners anticlockwise about the normal, then the middles of 1-2, 2-3, 3-4, 4-1."""

    nodes: Ints  # (e, 8)
    sections: tuple[Section, ...]  # positive definite: any floor is already in them
    section: Ints  # (e,) index into sections
    axis: Floats  # (e, 3) projected onto the surface, this is the section's x axis
    framed: bool = False  # unbraced quads, whose members carry the softest membrane force by bending
    tolerance: float = 0.0  # of deflections; a solver that needs layers may spend some of it on fewer

    def __len__(self) -> int:
        return len(self.nodes)


@dataclass(frozen=True)
class Tie:
    """A tie, Σ weight · motion[node, dof] = 0, is a support that is off the nodes, such as one on a chord layer.

    The first term is the dependent one. Its freedom is not fixed and stands in no other tie.
    """

    nodes: Ints
    dofs: Ints
    weights: Floats


@dataclass(frozen=True)
class Springs:
    """Springs are links or bearings on sums of freedoms. Each stores ½ stiffness · (row · motion)²."""

    rows: "csr_matrix"  # (k, 6n)
    stiffness: Floats  # (k,)
    grounded: Bools | bool = False  # (k,) bearings, whose forces are reactions

    @classmethod
    def joined(cls, *parts: "Springs | None") -> "Springs | None":
        from scipy.sparse import vstack

        if not (given := [part for part in parts if part is not None and len(part.stiffness)]):
            return None
        grounded = [np.broadcast_to(part.grounded, len(part.stiffness)) for part in given]
        stiffness = np.concatenate([part.stiffness for part in given])
        return cls(vstack([part.rows for part in given], format="csr"), stiffness, np.concatenate(grounded))

    @classmethod
    def bearings(cls, stiffness: Floats) -> "Springs":
        """Return a bearing on each freedom of `stiffness` (n, 6) that has any, in order."""
        from scipy.sparse import csr_matrix

        dofs = np.flatnonzero(stiffness)
        rows = csr_matrix((np.ones(len(dofs)), dofs, np.arange(len(dofs) + 1)), (len(dofs), stiffness.size))
        return cls(rows, stiffness.ravel()[dofs], True)

    def forces(self, stretch: Floats) -> Floats:
        """Return the nodal forces (n, 6) that stretch the springs so far."""
        return (self.rows.T @ (self.stiffness * stretch)).reshape(-1, 6)

    def nodes(self, turning: bool = False) -> Ints:
        """Return the nodes that the springs reach, or whose rotations they reach."""
        freedoms = self.rows.indices
        return np.unique(freedoms[freedoms % 6 >= 3 * turning] // 6)


@dataclass(frozen=True)
class LoadCase:
    """A load case holds loads that keep their direction, and heating that is uniform through each element."""

    name: str
    forces: Floats  # (n, 6) forces and moments at the nodes, in global axes
    bar_temperature: Floats = field(default_factory=lambda: np.zeros(0))  # (m,) rise
    shell_temperature: Floats = field(default_factory=lambda: np.zeros(0))  # (e,) rise
    prestress: Floats | None = None  # (m,) tension while the joints are held
    settlement: Floats | None = None  # (n, 6) of fixed freedoms
    base: Floats | None = None  # (springs,) settlement under bearings; `forces` hold what stands for it
    shell_prestress: Floats | None = None  # (e, 3) N for buckling, which the shell lacks: `forces` stand for it
    along: MemberLoads | None = field(default=None, kw_only=True)  # `forces` hold what stands for these
    pressure: Floats | None = field(default=None, kw_only=True)  # (e,) the part of `forces` that turns in buckling

    def scaled(self, factor: float) -> "LoadCase":
        parts = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return replace(self, **{name: factor * part for name, part in parts.items() if part is not None})

    def plus(self, other: "LoadCase", factor: float = 1.0) -> "LoadCase":
        """Return the sum with a multiple of another case. An optional part that cancels is None."""
        parts: dict[str, Any] = {}
        for each in fields(self)[1:]:
            pairs = (1.0, getattr(self, each.name)), (factor, getattr(other, each.name))
            if each.name == "along":
                along = MemberLoads.joined(weight * part for weight, part in pairs if part is not None)
            elif terms := [weight * part for weight, part in pairs if part is not None and len(part)]:
                total = np.sum(terms, axis=0)
                parts[each.name] = None if each.default is None and not total.any() else total
        return replace(self, along=along, **parts)


@dataclass(frozen=True)
class Structure:
    """A structure has six freedoms at each node, in global axes. An unresisted, unloaded rotation is no mechanism."""

    xyz: Floats  # (n, 3)
    fixed: Bools  # (n, 6)
    cases: tuple[LoadCase, ...]
    bars: Bars | None = None
    shells: Shells | None = None
    ties: tuple[Tie, ...] = ()
    plane: bool = False  # a membrane in x-y: only ux, uy and the rz of rigid bars exist, and only A and NT count
    thickness: float = 1.0  # of a membrane, for cards that need one: their moduli are A / thickness
    node_sets: dict[str, Ints] = field(default_factory=dict)  # the names are users' text
    labels: Ints | None = None  # (n,) users' own ids of the nodes (numbers or text), for messages
    title: str = "lattice2shell"
    units: str = "m-N"
    remarks: tuple[str, ...] = ()  # for the head of a deck
    springs: Springs | None = None
    masses: Floats | None = None  # (n,) beyond those of the elements
    line_masses: MemberLoads | None = None  # likewise along the members, as forces along z
    inactive: tuple[bool, ...] = (False,) * 6  # freedoms that are fixed at every node, and inside the members too

    @property
    def constant(self) -> LoadCase | None:
        """Return the part of the first case that acts first, and stays as it is in a buckling or nonlinear run."""
        return self.cases[1] if len(self.cases) == 2 and self.cases[1].name == CONSTANT else None

    @property
    def scaled_cases(self) -> tuple[LoadCase, ...]:
        """Return the cases of a buckling or nonlinear run: the first, and its constant part if it has one."""
        return self.cases[: 1 if self.constant is None else 2]

    @property
    def growing(self) -> LoadCase:
        """Return the rest of the first case, which the load factor multiplies."""
        return self.cases[0] if self.constant is None else self.cases[0].plus(self.constant, -1.0)

    def loads_at(self, factor: float) -> LoadCase:
        """Return all that acts at a load factor. At 1 that is the first case."""
        grown = self.growing.scaled(factor)
        return grown if self.constant is None else grown.plus(self.constant)

    def held(self) -> Bools:
        """Mark the fixed freedoms (n, 6), and those that a membrane does not have."""
        return self.fixed | (self.plane & OUT_OF_PLANE)

    def settling(self) -> Bools:
        """Mark the freedoms (n, 6) that settle in any case. A deck gives them in all, as its steps inherit them."""
        moved = [case.settlement != 0 for case in self.cases if case.settlement is not None]
        return np.any([np.zeros_like(self.fixed), *moved], axis=0)

    def tie_rows(self) -> tuple["csr_matrix", Ints]:
        """Return the ties on all freedoms, with a weight of one on each dependent freedom; and those freedoms."""
        from scipy.sparse import csr_matrix

        columns = [6 * tie.nodes + tie.dofs for tie in self.ties]
        weights = np.concatenate([np.zeros(0), *(tie.weights / tie.weights[0] for tie in self.ties)])
        entries = weights, np.concatenate([np.zeros(0, int), *columns]), np.cumsum([0, *map(len, columns)])
        return csr_matrix(entries, (len(columns), self.fixed.size)), np.array([each[0] for each in columns], int)

    def temperatures(self, case: LoadCase) -> tuple[Floats, Floats]:
        """Return the rise of each member and of each shell element."""
        pairs = (case.bar_temperature, self.bars), (case.shell_temperature, self.shells)
        bars, shells = (rise if len(rise) else np.zeros(len(elements or ())) for rise, elements in pairs)
        return bars, shells

    def elongations(self, case: LoadCase) -> Floats:
        """Return by how much heating and prestress would lengthen each member if it were free, as (m,)."""
        if (bars := self.bars) is None:
            return np.zeros(0)
        rise = self.temperatures(case)[0]
        if not rise.any() and case.prestress is None:
            return np.zeros(len(bars))
        strain = bars.column("alpha") * rise
        if case.prestress is not None:
            strain = strain - case.prestress / (bars.column("E") * bars.column("A") * bars.share)
        return strain * norm(bars.span(self.xyz))

    def held_forces(self, case: LoadCase) -> Floats:
        """Return N (m,) while no joint moves but those that settle. It is a measure of loads that are no forces."""
        if (bars := self.bars) is None:
            return np.zeros(0)
        free = self.elongations(case)
        if not free.any() and case.settlement is None:
            return free
        span = bars.span(self.xyz)
        if case.settlement is not None:
            free = free - dot(unit(span), case.settlement[bars.ends[:, 1], :3] - case.settlement[bars.ends[:, 0], :3])
        return -bars.stiffness(span)[:, 0] * free

    def fixed_end_forces(self, case: LoadCase) -> Floats:
        """Return what the loads along the members add to the end forces (m, 6) that the joints' motions give."""
        if self.bars is None or case.along is None:
            return np.zeros((len(self.bars or ()), 6))
        return case.along.fixed_end_forces(self.bars, self.xyz)

    def bearing_forces(self, motion: Floats, case: LoadCase) -> Floats:
        """Return what the bearings put on the structure, as (n, 6)."""
        if (springs := self.springs) is None:
            return np.zeros_like(motion)
        stretch = (0.0 if case.base is None else case.base) - springs.rows @ motion.ravel()
        return springs.forces(stretch * springs.grounded)

    def spring_forces(self, motion: Floats) -> Floats:
        """Return what the nodes put on the springs, as (n, 6)."""
        if (springs := self.springs) is None:
            return np.zeros_like(motion)
        return springs.forces(springs.rows @ motion.ravel())

    def resultants(self, motion: Floats, rise: Floats) -> Floats:
        """Return the mean N and M (e, 6) of each shell element in its section's axes, from a small motion (n, 6)."""
        shells = self.shells
        assert shells is not None
        per_motion, per_degree = self._resultant_maps
        found = (per_motion @ motion[shells.nodes].reshape(-1, 48, 1))[..., 0] - per_degree * rise[:, None]
        return found * np.repeat([True, not self.plane], 3)

    @cached_property
    def _resultant_maps(self) -> tuple[Floats, Floats]:
        """Return the resultants per motion (e, 6, 48) and per degree (e, 6), which all load cases share."""
        shells = self.shells
        assert shells is not None
        matrices = quad.strain_matrices(self.xyz[shells.nodes], shells.axis, quad.gauss(2)[0])[:, :, :6].mean(axis=1)
        ABD, thermal = (np.array([getattr(s, name) for s in shells.sections]) for name in ("ABD", "thermal"))
        return ABD[shells.section] @ matrices, thermal[shells.section]

    def freedoms(self) -> Bools:
        """Return the freedoms (n, 6) that an outside solver's elements give their nodes."""
        exists = np.zeros((len(self.xyz), 6), bool)
        if (bars := self.bars) is not None:
            exists[bars.ends, :3] = exists[bars.ends[bars.connection != PINNED], 3:] = True
        if self.shells is not None:
            exists[self.shells.nodes, : 2 if self.plane else 6] = True
        return exists


def settled(case: LoadCase, fixed: Floats, springs: Springs | None, base: Floats | None) -> LoadCase:
    """Return the case with a motion (n, 6) of its fixed freedoms, and one under each of the springs."""
    case = replace(case, settlement=fixed if fixed.any() else None)
    if springs is None or base is None or not base.any():
        return case
    return replace(case, forces=case.forces + springs.forces(base), base=base)
