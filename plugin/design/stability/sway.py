"""Check the stability of the whole in each combination for strength, and find the members' design forces.

A structure that does not sway keeps its first-order forces, and adds those of columns that are out of plumb. One that
sways is solved on its deflected shape, with imperfections of both signs.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from lattice2shell.arrays import ROUND_OFF, Bools, Floats, row_basis, sum_by
from lattice2shell.design.members.buckling_lengths import Runs
from lattice2shell.design.members.internal_forces import InternalForces
from lattice2shell.design.members.properties import Demand
from lattice2shell.design.stability.notional_loads import either_way, extremes, leaning, tilt_sizes, tilted
from lattice2shell.discrete.frame import FrameModel
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.solver.analyses.nonlinear import loaded_in_turn
from lattice2shell.solver.analyses.p_delta import p_delta
from lattice2shell.solver.analyses.slack_cables import slackened
from lattice2shell.solver.analyses.static import static
from lattice2shell.solver.analyses.sway import Softening
from lattice2shell.solver.mechanism import FactorizedStiffness
from lattice2shell.structure import LoadCase
from lattice2shell.structure.member_loads import MemberLoads
from lattice2shell.structure.shaking import Shaking

FIRST_ORDER = 20.0
"""The factor of sway from which first-order forces will do. They then lack about 5 %. EN 1993-1-1 (5.2.1) and GB 50017
allow 10, but a frame that is sized to that may collapse a tenth below its load."""
SHAPES = 2  # of the lowest modes become imperfections, beside a lean: the nodes of one are the peaks of the next
MOST_MEMBERS = 200_000  # that are solved at large deflections; with more that would take over 10 GB


@dataclass(frozen=True)
class Criteria:
    """Criteria are what a code and its user ask of the whole."""

    stiffness: float  # the part of it that a second-order analysis may count on
    least: float  # the linear buckling factor that is asked for, or 0
    alpha: Floats  # (2, m) the imperfection factors of the column curves of the lattice's own members
    second_order: bool  # unless the user proves elsewhere that the whole stands


@dataclass(frozen=True)
class Stability:
    """The stability of the whole in one combination."""

    sways: bool = False
    inverses: Floats = field(default_factory=lambda: np.zeros(0))  # of the lowest buckling factors, if they were needed
    natural: Floats = field(default_factory=lambda: np.zeros((0, 0, 6)))  # (k, m, 6) natural forces in those modes
    forces: Floats | None = None  # (2, m, 6) the extremes with imperfections; of second order if it sways
    carried: float = 1.0  # the part of the load up to which the imperfect structure is stable
    growth: float = 1.0  # of a response spectrum's peaks, by second order
    exact: Callable[[], "Stability"] | None = None  # solves it at large deflections, where `forces` are only rough

    def refined(self) -> "Stability":
        """Return the stability with forces on which a verdict may rest."""
        return self if self.exact is None else self.exact()

    @property
    def factor(self) -> float:
        return float(1 / self.inverses[0]) if len(self.inverses) else np.inf

    @property
    def unknown(self) -> bool:
        """Tell whether it needs second-order forces that could not be found."""
        return self.sways and self.forces is None and self.carried == 1


@dataclass(frozen=True)
class Sway:
    """The stability of the whole in all combinations for strength."""

    cases: Mapping[str, Stability]
    least: float  # the linear buckling factor that is asked for, or 0

    @property
    def case(self) -> str:
        """Return the combination with the least buckling factor."""
        return min(self.cases, key=lambda name: float(f"{self.cases[name].factor:.6g}"))

    @property
    def factor(self) -> float:
        """Return the least buckling factor: infinite if nothing buckles, or without sway if none is asked for."""
        return self.cases[self.case].factor

    @property
    def fails(self) -> bool:
        return self.factor < self.least or any(each.carried < 1 for each in self.cases.values())

    @property
    def unknown(self) -> list[str]:
        """Return the combinations that lack the second-order forces that they need."""
        return [name for name, each in self.cases.items() if each.unknown]

    def words(self) -> str:
        """Return a sentence for the verdict, without its stop; or nothing, if no buckling factor was needed."""
        if self.factor == np.inf:
            return ""
        words = f"The whole buckles at about {self.factor:.3g} times {self.case}"
        words += f", with {self.least:g} asked for" * bool(self.least)
        weakest = min(self.cases, key=lambda name: self.cases[name].carried)
        if self.factor > 1 > (carried := self.cases[weakest].carried):
            return f"{words}; as the code takes it, it is unstable at {min(carried, 0.999):.3g} times {weakest}"
        return words + ", so second-order forces are checked" * bool(self.of_second_order)

    def findings(self) -> list[Finding]:
        words = (
            f"The structure sways under {listed([repr(name) for name in self.of_second_order])}. The check has the "
            "second-order forces of an imperfect structure, and the other tables have those of first order."
        )
        found = [Finding("second-order-check", words, "note")] * bool(self.of_second_order)
        return [Finding("whole-buckles", f"{self.words()}. Stiffen or brace it.")] * self.fails + found

    @property
    def of_second_order(self) -> list[str]:
        """Return the combinations whose second-order forces are checked."""
        return [name for name, each in self.cases.items() if each.sways and each.forces is not None]


def stability_not_checked(sway: Sway | None, waived: bool) -> Finding:
    """Say what is missing where the whole could not be judged, or its second-order forces not be found."""
    words = "The stability of the whole is not checked."
    if sway is not None:
        names = listed([repr(name) for name in sway.unknown])
        words = f"The structure sways under {names}, and its second-order forces are not checked."
    mend = ", as design.buckling_factor = 0 leaves to you" if waived else ", then set design.buckling_factor = 0"
    return Finding("stability-not-checked", f"{words} Prove it by a nonlinear run{mend}.")


def demand_with_imperfections(
    lattice: Lattice,
    forces: Floats,
    along: Sequence[MemberLoads | None],
    found: Sequence[Stability],
    length: Floats,
    shaking: Shaking | None = None,
) -> Demand:
    """Return the demand of k combinations on the first members, as many as have a `length`.

    `forces` (k, m, 6) are of first order. They stay beside second-order ones, so that no gain from deflection counts.
    Neither hold the `shaking`.
    """
    plain = [k for k, each in enumerate(found) if each.sways or each.forces is None]
    pairs = {k: each.forces[:, : forces.shape[1]] for k, each in enumerate(found) if each.forces is not None}
    case = np.array([*plain, *(k for k in pairs for _ in range(2))])
    states = [*(forces[k] for k in plain), *(each for pair in pairs.values() for each in pair)]
    bends = any(loads is not None for loads in along) or any(np.count_nonzero(each[:, 1:]) for each in states)
    if shaking is not None:
        shaking, growth = shaking.take(case), np.array([[found[k].growth] for k in case])
        shaking = replace(shaking, factors=growth * shaking.factors)
        bends = bool(bends or shaking.peaks.forces[..., 1:].any() or shaking.peaks.between[..., 2:].any())
    if not bends:  # then only the extremes of N can govern
        N = np.array([each[: len(length), 0] for each in states])
        least, greatest = (N, N) if shaking is None else (N + each for each in shaking.axial())
        rows, two = np.stack([least.argmin(axis=0), greatest.argmax(axis=0)]), np.zeros((2, len(length), 6))
        two[..., 0] = least.min(axis=0), greatest.max(axis=0)
        demand = Demand.of(two, InternalForces.of(lattice, two, []), (0, 1), lattice.bars.share[: len(length)], length)
        return replace(demand, case=case[np.take_along_axis(rows, demand.case, axis=0)])
    forces = np.array(states)
    inside = InternalForces.of(lattice, forces, [along[k] for k in case])
    if pairs:  # either set of moments may meet either axial force
        other = np.concatenate([np.arange(len(plain)), len(plain) + (np.arange(2 * len(pairs)) ^ 1)])
        least, greatest = np.minimum(inside.least_N, inside.least_N[other]), inside.greatest_N
        inside = replace(inside, least_N=least, greatest_N=np.maximum(greatest, greatest[other]))
    if shaking is not None:
        forces, inside = inside.shaken(lattice, forces, shaking)
    demand = Demand.of(forces, inside, range(len(case)), lattice.bars.share[: len(length)], length)
    second_order = np.array([row >= len(plain) and found[k].sways for row, k in enumerate(case)])
    # A truss keeps the longer buckling lengths, as above.
    return replace(demand, case=case[demand.case], second_order=second_order[demand.case] & demand.moment.any())


class StabilityCheck:
    """Checks the stability of one lattice. `held` (n, 6) are the supported freedoms of its joints."""

    def __init__(self, frame: FrameModel, stable: FactorizedStiffness, held: Bools, criteria: Criteria) -> None:
        structure = frame.structure
        assert structure.bars is not None
        self._frame, self._bars, self._criteria = frame, structure.bars, criteria
        held = np.pad(held, [(0, len(structure.xyz) - len(held)), (0, 0)])
        self._runs = Runs.of(self._bars, structure.xyz, held)
        self._softening = Softening(stable, self._runs.label)

    def of_cases(
        self, forces: Floats, cases: Sequence[LoadCase | None], shaking: Shaking | None = None
    ) -> list[Stability]:
        """Judge first-order end forces (k, m, 6) of the structure's bars. A case is None if its loads are unknown.

        The peaks of any `shaking` soften the structure as if all met at one moment.
        """
        leaned, slack = self._with_lean(forces, cases)
        whole = forces if shaking is None else forces + shaking.pressing().of("forces")
        doubtful, found = np.ones(len(cases), bool), []
        if not self._criteria.least:
            doubtful = self._softening.without(slack.max(axis=0)).may_sway(whole, FIRST_ORDER)
        for k, (case, pair) in enumerate(zip(cases, leaned, strict=True)):
            stability = Stability()
            if doubtful[k]:
                stability = self._judged(self._softening.without(slack[k]), whole[k], forces[k], case)
            if not stability.sways and pair is not None:
                stability = replace(stability, forces=self._frame.member_forces(pair))
            found.append(stability)
        return found

    def _with_lean(self, forces: Floats, cases: Sequence[LoadCase | None]) -> tuple[list[Floats | None], Bools]:
        """Return each case's extreme forces as the columns lean, if there is any column, and its slack cables (k, m).

        A cable counts if a lean one way makes it taut, so that one of two crossed ones does.
        """
        N, cables = np.ascontiguousarray(forces[..., 0]), self._bars.cables
        if cables.any():
            states = [self._leaning_either_way(*each) for each in zip(forces, cases, strict=True)]
            slack = np.array([each[:2, :, 0].max(axis=0) for each in states]) <= ROUND_OFF * np.abs(N).max()
            return [extremes(each) if len(each) > 1 else None for each in states], cables & slack
        weights, slack = row_basis(N), np.zeros(N.shape, bool)  # a lean is linear in N, so a few solutions give all
        loads = np.array([self._lean_loads(each) for each in weights @ N])
        if not loads.any():
            return [None] * len(N), slack
        solved = static(self._softening.stable, tuple(LoadCase("", each) for each in np.concatenate(loads)))
        added = solved.bar_forces.reshape(len(weights), 2, -1, 6)[..., : 1 if self._softening.frame.truss else 6].copy()
        return [either_way(own, np.tensordot(mix, added, 1)) for own, mix in zip(forces, weights.T, strict=True)], slack

    def _lean_loads(self, N: Floats) -> Floats:
        """Return the loads (2, n, 6) as the columns lean along x and y, or zeros if the supports take them all.

        A run with a free end stays plumb, since its buckling length holds that lean.
        """
        system, free = self._softening.system, self._runs.free[0] & self._runs.free[1]
        loads = leaning(self._bars, system.xyz, N, ~free) * system.exists[:6]
        return np.asarray(loads * (system.basis.T @ loads.reshape(2, -1).T).any())

    def _leaning_either_way(self, forces: Floats, case: LoadCase | None) -> Floats:
        """Return the forces as the columns lean along x, y, −x and −y; or the given ones, if there is no column."""
        loads, stable = self._lean_loads(forces[:, 0]), self._softening.stable
        if not loads.any():
            return forces[None]
        if case is None:
            added = static(stable, tuple(LoadCase("", each) for each in loads)).bar_forces
            return forces + np.concatenate([added, -added])
        leaned = tuple(replace(case, forces=case.forces + each) for each in (*loads, *-loads))
        return static(stable, slackened(stable, leaned)[0]).bar_forces

    def _judged(self, softening: Softening, forces: Floats, steady: Floats, case: LoadCase | None) -> Stability:
        """Judge one case. Of its `forces`, only the `steady` ones come from its loads, and the rest from shaking."""
        criteria = self._criteria
        if not criteria.least and not softening.sways(forces, FIRST_ORDER):
            return Stability()
        inverses, modes = softening.modes(forces)
        found = Stability(False, inverses, self._in_members(softening.frame.natural_forces(modes).transpose(2, 0, 1)))
        if found.factor >= FIRST_ORDER or (criteria.least and not softening.sways(forces, FIRST_ORDER)):
            return found
        found = replace(found, sways=True)
        if found.factor * criteria.stiffness <= 1:
            return replace(found, carried=found.factor * criteria.stiffness)
        if case is None or not criteria.second_order:
            return found
        lowest = modes.T[:SHAPES][inverses[:SHAPES] * FIRST_ORDER > 1]
        tilts = tilt_sizes(self._bars, self._alpha(), found.factor * forces[:, 0])
        loads = [sign * each for each in tilted(softening, forces, tilts, [*lowest, self._lean()]) for sign in (1, -1)]
        states, holds = p_delta(softening, forces, case, loads, criteria.stiffness)
        found, part = replace(found, growth=1 / (1 - 1 / (found.factor * criteria.stiffness))), criteria.stiffness
        if not holds and (forces != steady).any():  # the loads grow until they are as near to buckling as with shaking
            part *= min(found.factor * softening.modes(steady)[0].max(initial=0.0), 1.0) or 1.0
        exact = None if holds else partial(self._at_large_deflections, found, case, loads, part)
        return replace(found, forces=self._frame.member_forces(extremes(states + (steady - forces))), exact=exact)

    def _at_large_deflections(
        self, found: Stability, case: LoadCase, imperfections: list[Floats], part: float
    ) -> Stability:
        """Solve at large deflections. A `part` of the stiffness acts as more load, so loads grow and forces shrink."""
        if len(self._bars) > MOST_MEMBERS:
            return found
        states = []
        cases = (replace(case, forces=case.forces + each).scaled(1 / part) for each in imperfections)
        for ending, reached, forces in loaded_in_turn(self._softening.stable, cases):
            if ending != "reached":
                return replace(found, carried=reached) if ending == "unstable" else found
            states.append(part * forces)
        return replace(found, forces=self._frame.member_forces(extremes(np.array(states))))

    def _lean(self) -> Floats:
        """Return the motion (6n,) of a structure that leans along x and y together."""
        height = self._softening.system.xyz[:, 2]
        return np.outer(height - height.min(), [1, 1, 0, 0, 0, 0]).ravel()

    def _alpha(self) -> Floats:
        """Return the imperfection factors of the structure's bars. Those that stand for a slab have none."""
        alpha, bond = self._criteria.alpha, self._frame.bond
        alpha = np.pad(alpha, [(0, 0), (0, len(self._frame.lattice.bars) - alpha.shape[1])])
        return alpha if bond is None else alpha[:, bond.member]

    def _in_members(self, natural: Floats) -> Floats:
        """Return (k, m, 6) for the lattice's own members from the natural forces of the bars, with their energy."""
        bond, count = self._frame.bond, self._criteria.alpha.shape[1]
        natural = np.pad(natural, [(0, 0), (0, 0), (0, 6 - natural.shape[2])])
        if bond is not None:
            squares = sum_by(bond.member, natural.swapaxes(0, 1) ** 2, count) / np.bincount(bond.member)[:, None, None]
            natural = np.sqrt(squares).swapaxes(0, 1)
        return natural[:, :count]
