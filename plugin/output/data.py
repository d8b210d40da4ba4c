"""The figures of a run, on the joints and members of the lattice: all that tables and pages are made from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar, cast

import numpy as np

from lattice2shell.arrays import Bools, Floats, Ints, first_greatest, norm, rows_of
from lattice2shell.design.cases import DesignCases
from lattice2shell.design.deflection import Deflection, DeflectionLimits, Displacements
from lattice2shell.design.members.internal_forces import InternalForces
from lattice2shell.design.members.rules import Rules
from lattice2shell.design.members.utilization import Utilization
from lattice2shell.design.span import SupportPlan
from lattice2shell.design.stability.limit_load import NOT_TRACED, Limit
from lattice2shell.design.stability.sway import Stability, Sway, demand_with_imperfections, stability_not_checked
from lattice2shell.design.verdict import ESTIMATES, SLAB, DesignCheck
from lattice2shell.design.walls.local_buckling import LocalFactors
from lattice2shell.design.walls.margins import FAILS, INCOMPLETE, Margins
from lattice2shell.discrete.frame import FrameModel
from lattice2shell.discrete.slab_bars import GROUPS as SLAB_GROUPS
from lattice2shell.discrete.slab_bars import SlabBars
from lattice2shell.findings import Finding, warnings_of
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.loading.actions import Actions
from lattice2shell.model.schema import Model
from lattice2shell.output.plies import Face
from lattice2shell.recovery.shell_error.measure import ShellError
from lattice2shell.structure import Solution, Structure
from lattice2shell.structure.member_loads import MemberLoads
from lattice2shell.structure.shaking import Shaking

T = TypeVar("T")


@dataclass(frozen=True)
class ResultData:
    """Holds the figures of a run. A discrete, a corrected and an uncorrected run give the same fields."""

    model: Model
    lattice: Lattice
    analysis: str
    discrete: bool
    cases: tuple[str, ...]  # the rows of motion and forces: load cases, then combinations; none in a modal run
    motion: Floats  # (cases, joints, 6)
    forces: Floats  # (cases, members, 6): N, T, My at both ends, Mz at both ends
    unsure: Bools  # (members,) near an edge, a support or a point load; all False unless the run is uncorrected
    modes: Floats | None  # (k, joints, 3)
    mass: float
    structure: Structure  # what the solver was given
    solution: Solution  # and what it returned
    reactions: Floats  # (cases, joints, 6)
    held_forces: Floats  # (cases, members) N with the joints held: a measure of heating, prestress and settlement
    supports: dict[str, Ints]  # the joints of each
    holds: dict[str, Bools]  # (its joints, 6) the freedoms whose reactions are each support's
    corrected: bool = False
    frequencies: Floats | None = None
    buckling_factors: Floats | None = None
    error: ShellError | None = None
    first_yield_factor: float | None = None  # of a nonlinear run
    findings: tuple[Finding, ...] = ()
    seconds: dict[str, float] = field(default_factory=dict)  # by stage: build, check, solve, recover
    slab: SlabBars | None = None  # where it is solved as equivalent bars
    slab_forces: Floats | None = None  # (cases, panels, 3)
    faces: tuple[Face, ...] = ()  # the laminated slabs, in a static run
    sizes: dict[str, int] | None = None  # of a run through a shell: its `unknowns`, and `lattice_unknowns`
    along: tuple[MemberLoads | None, ...] = ()  # for each case, the loads along the members that go with `forces`
    actions: Actions | None = None  # the supports and loads
    checked_cases: DesignCases = field(default_factory=DesignCases)  # for strength and for deflection
    plan: SupportPlan | None = None  # with [design]
    sway: Sway | None = None  # of a static run with [design], unless it could not be found
    limit: Limit | None = None  # of a static run with design.limit_factor, or a nonlinear one with [design]
    limit_run: "ResultData | None" = None  # of that static run: the nonlinear run of the case that governs
    sized: bool = False  # whether `model` has sections that were chosen for it
    pocket_strains: Floats | None = None  # (cases, panels, 3) the mean ε of a bonded skin that was meshed
    local_buckling: dict[str, Any] | None = None  # of a skin: the least load factors, and where
    local_factors: LocalFactors | None = None  # and those of each pocket
    meshed: tuple[FrameModel, Floats] | None = None  # a bonded skin that was meshed, and its nodes' motion
    margins: Margins | None = None  # where [margins] asks for them
    sp8007: dict[str, Any] | None = None  # of a cylinder
    bows: tuple[Floats | None, ...] = ()  # of the members, for each case that was solved on the deflected shape
    shaking: Shaking | None = None  # what response spectra have added to `motion`, `forces` and `reactions`
    spectra: dict[str, Any] | None = None  # the periods and masses of their modes
    memory: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)  # of `kept`

    def kept(self, name: str, compute: Callable[[], T]) -> T:
        """Compute something once for all copies of a result that share its model and its figures."""
        now = self.model, self.lattice, self.checked_cases, self.forces, self.motion, self.along, self.bows, self.sway
        if name not in self.memory or any(a is not b for a, b in zip(now, self.memory[name][0], strict=True)):
            self.memory[name] = now, compute()
        return cast(T, self.memory[name][1])

    def with_findings(self, *findings: Finding) -> Self:
        return replace(self, findings=(*self.findings, *findings))

    @property
    def from_lattice(self) -> bool:
        """Tell whether the figures are the lattice's own, and no estimates from a shell."""
        return self.discrete or self.corrected

    @property
    def recovered(self) -> bool:
        """Tell whether the figures come from a user's own run of a deck or a part."""
        return self.solution.solver.startswith("recovered")

    @property
    def warnings(self) -> tuple[str, ...]:
        return warnings_of(self.findings)

    @property
    def shell_error(self) -> dict[str, Any] | None:
        """Return the shell's own answer against the lattice's, if that was measured."""
        return None if self.error is None else self.error.document(self.lattice)

    @property
    def design_cases(self) -> list[int]:
        """Return the rows of the combinations but those for service, or of the load cases if there is none."""
        return self.checked_cases.rows(self.cases)[0]

    @property
    def service_cases(self) -> list[int]:
        """Return the rows that `design.service` names, or else all combinations."""
        return self.checked_cases.rows(self.cases)[1]

    @property
    def own_members(self) -> int:
        """Count the members that are no bars for a slab. Those bars come last."""
        groups = self.lattice.groups
        if self.slab is None or groups[-len(SLAB_GROUPS) :] != SLAB_GROUPS:
            return len(self.lattice.bars)
        return int((self.lattice.group < len(groups) - len(SLAB_GROUPS)).sum())

    @cached_property
    def design(self) -> DesignCheck | None:
        """Return the check of a static run whose model has a [design] table."""
        if self.model.design is None or self.analysis != "static":
            return None
        check = self.kept("check", self._members_check)
        failures = tuple(each for each in self.findings if each.code == FAILS)
        unchecked = (*self._unchecked(), *(each for each in self.findings if each.code == INCOMPLETE), *check.unchecked)
        return replace(check, unchecked=unchecked, limit=self.limit, failures=failures)

    def _members_check(self) -> DesignCheck:
        rows, lattice = self.design_cases, self.own_lattice
        found = [self.sway.cases[self.cases[k]] if self.sway else Stability() for k in rows]
        along = [self.along[k] if self.along else None for k in rows]
        forces, shaking = rows_of(self.steady("forces"), rows), self.shaking and self.shaking.take(rows)
        demand = demand_with_imperfections(self.lattice, forces, along, found, self.rules.length, shaking)
        demand = replace(demand, case=np.array(rows)[demand.case])
        return DesignCheck.of(self.rules, lattice, demand, self._deflection(lattice), self.sway)

    @cached_property
    def own_lattice(self) -> Lattice:
        """Return the lattice without the bars that stand for a slab."""
        whole, own = self.lattice, slice(self.own_members)
        return replace(whole, bars=whole.bars.take(own), group=whole.group[own], member_ids=whole.member_ids[own])

    @cached_property
    def held(self) -> Bools:
        """Return the freedoms (joints, 6) that are fixed or on a spring."""
        held = np.zeros((len(self.lattice.xyz), 6), bool)
        for name, joints in self.supports.items():
            held[joints] |= self.holds[name]
        return held

    @cached_property
    def rules(self) -> Rules:
        return Rules.of(self.model, self.own_lattice, self.held)

    def _deflection(self, lattice: Lattice) -> Deflection:
        """Return the deflection that governs. Results that lack every case for service are held to no limit."""
        assert self.model.design is not None and self.plan is not None
        rows, given = self.service_cases, self.model.design.deflection
        limits = DeflectionLimits.of(given if self.checked_cases.has_service(self.cases) else None, self.plan)
        along = [self.along[k] if self.along else None for k in rows]
        return Displacements.of(lattice, limits, self.furthest(rows), self.forces[rows], along).governing()

    def _unchecked(self) -> list[Finding]:
        """Return what the check leaves out, apart from single members."""
        model, found = self.model, self.checked_cases.unchecked(self.cases)
        if (model.slab or model.bottom_slab) and model.design and not (model.design.slab_checked or model.margins):
            found.append(SLAB)
        needs_sway = model.design and model.design.buckling_factor != 0 and not model.margins
        if needs_sway and (self.sway is None or self.sway.unknown):
            found.append(stability_not_checked(self.sway, waived=False))
        if model.design and model.design.limit_factor:
            found += [NOT_TRACED] if self.limit is None else self.limit.unchecked()
        return found if self.from_lattice else [*found, ESTIMATES]

    @property
    def limit_factor(self) -> float | None:
        return self.solution.limit_factor

    @property
    def inside(self) -> InternalForces:
        return self.kept("inside", self._inside)

    def _inside(self) -> InternalForces:
        steady = self.steady("forces")
        inside = InternalForces.of(self.lattice, steady, self.along, self.bows)
        if self.shaking is None:
            return inside
        worst, added = inside.shaken(self.lattice, steady, self.shaking)[1], self.shaking.of("between")
        return replace(worst, shear=inside.shear + added[..., 2:6], span=inside.span + added[..., 6:])

    def steady(self, part: str) -> Floats:
        """Return the "motion", "forces" or "reactions" without the peaks of response spectra."""
        return np.asarray(getattr(self, part) if self.shaking is None else getattr(self, part) - self.shaking.of(part))

    def furthest(self, rows: list[int]) -> Floats:
        """Return the joints' displacements (rows, n, 3), with the worse sign of any response spectrum."""
        steady = self.steady("motion")[rows, :, :3]
        return steady if self.shaking is None else self.shaking.take(rows).furthest(steady)

    def total_reactions(self) -> Floats:
        """Return the sums (cases, supports + 1, 3) of the forces on each support, and last on all.

        A spectrum's sum has a peak of its own, which is less than the sum of the peaks.
        """
        forces = self.steady("reactions")[..., :3]
        each = [(forces[:, joints] * self.holds[name][:, :3]).sum(axis=1) for name, joints in self.supports.items()]
        totals = np.stack([*each, forces.sum(axis=1)], axis=1)
        return totals if self.shaking is None else totals + self.shaking.of("totals")

    @property
    def utilization(self) -> Utilization:
        return self.kept("utilization", lambda: Utilization.of(self.lattice, self.forces, self.inside))

    @property
    def governing_case(self) -> int:
        """Return the row in which the worst member is at its worst."""
        if self.design is not None:
            return int(self.design.case[self.design.worst(1)[0]])
        return self.design_cases[self.utilization.take(self.design_cases).governing()[0]]

    def governing_deflection(self) -> tuple[str, int, float]:
        """Return the case, the joint's row and the size of the greatest displacement in the service cases."""
        rows = self.service_cases
        moved = norm(self.furthest(rows))
        row, joint = divmod(first_greatest(moved.ravel()), moved.shape[1])
        return self.cases[rows[row]], joint, float(moved.max())

    def support_reactions(self, name: str) -> Floats:
        """Return the forces (cases, its joints, 6) that one support puts on the lattice."""
        return self.reactions[:, self.supports[name]] * self.holds[name]
