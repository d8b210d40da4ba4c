"""The check of every member and of the deflection."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lattice2shell.arrays import Floats, Ints, first_greatest
from lattice2shell.design.member import Demand, Sheet
from lattice2shell.design.rules import UNKNOWN, WALLS, Rules
from lattice2shell.design.utilization import MOST_NAMED
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.model.shown import shown

LEFT_OUT = (
    "The check leaves out joints, welds and net sections, fatigue and fire, a member's sag between its joints, and "
    "the imperfections and yielding of the whole. Its forces are of first order."
)


@dataclass(frozen=True)
class Sway:
    """The linear buckling of the whole, in the worst of the combinations for strength."""

    factor: float  # infinite if none buckles it
    case: str
    least: float  # that is asked for


@dataclass(frozen=True)
class Check:
    """Arrays have a value for each member."""

    rules: Rules
    lattice: Lattice
    demand: Demand
    utilizations: Floats  # infinite where a member cannot be checked
    rule: Ints  # the names of those that govern
    row: Ints  # of the demand
    deflection: float  # the greatest in the service cases
    sway: Sway | None

    @classmethod
    def of(cls, rules: Rules, lattice: Lattice, demand: Demand, deflection: float, sway: Sway | None) -> "Check":
        members = np.arange(demand.case.shape[1])
        found = rules.judge(lattice.bars.profiles, lattice.bars.profile[members], members, demand)
        return cls(rules, lattice, demand, *found, deflection, sway)

    @property
    def case(self) -> Ints:
        """The row of the result that governs each member."""
        return self.demand.case[self.row, np.arange(len(self.row))]

    @property
    def known(self) -> Floats:
        """The utilizations, with NaN where a member cannot be checked."""
        return np.where(np.isinf(self.utilizations), np.nan, self.utilizations)

    @property
    def utilization(self) -> float | None:
        """The greatest, of the members that can be checked."""
        return None if np.isnan(self.known).all() else float(np.nanmax(self.known))

    @property
    def too_soft(self) -> bool:
        return self.rules.limit is not None and self.deflection > self.rules.limit

    @property
    def buckles(self) -> bool:
        return self.sway is not None and self.sway.factor < self.sway.least

    @property
    def passed(self) -> bool:
        return bool((self.utilizations <= 1).all()) and not (self.too_soft or self.buckles)

    def worst(self, count: int) -> Ints:
        """Of members that are equal but for round-off, the first comes first."""
        return np.argsort(-self.utilizations.round(6), kind="stable")[:count]

    def worked(self, member: int) -> Sheet:
        bars = self.lattice.bars
        return self.rules.work(bars.profiles, bars.profile[[member]], np.array([member]), self.demand)

    def section(self, member: int) -> str:
        return self.lattice.bars.profiles[self.lattice.bars.profile[member]].name

    def document(self) -> dict[str, Any]:
        return {
            "code": self.rules.table.code,
            "passed": self.passed,
            "utilization": self.utilization,
            "failed_members": int((self.utilizations > 1).sum()),
            "deflection": self.deflection,
            "deflection_limit": self.rules.limit,
            "buckling_factor": self.sway.factor if self.sway and self.sway.factor < np.inf else None,
        }

    def verdict(self, units: str) -> str:
        failed, limit = int((self.utilizations > 1).sum()), self.rules.limit
        count = f"{failed:,} of {len(self.row):,} members fail" if failed else "All members pass"
        count = count.replace("fail", "fail or cannot be checked to") if np.isinf(self.utilizations).any() else count
        words = f"{'PASSED' if self.passed else 'FAILED'}. {count} {self.rules.code.TITLE}"
        if self.utilization is not None:
            words += f"; the greatest utilization is {self.utilization:.3f}"
        if self.sway and self.sway.factor < np.inf:
            words += f". The whole buckles at about {self.sway.factor:.3g} times {self.sway.case}"
            words += f", with {self.sway.least:g} asked for"
        if limit is None:
            return f"{words}. No limit of deflection is given."
        moved, allowed = (shown(size, "displacement", units) for size in (self.deflection, limit))
        span = "" if self.rules.span is None else f", on a span of {shown(self.rules.span, 'length', units)}"
        return f"{words}. The deflection is {moved}, and its limit {allowed}{span}."

    def findings(self, cases: Sequence[str], units: str) -> list[Finding]:
        """A warning for each rule that members fail."""
        found, failed = [], self.worst(int((self.utilizations > 1).sum()))
        for rule in dict.fromkeys(self.rule[failed]):
            members = failed[self.rule[failed] == rule]
            ids = self.lattice.member_ids[members[:MOST_NAMED]].tolist()
            sections = self._sections(members)
            count = f"{len(members):,} members" if len(members) > 1 else "One member"
            if rule == UNKNOWN:
                why = f"cannot be checked: {listed(ids)}. Give {sections} a shape, and its material a strength."
            elif rule == WALLS:
                why = f"cannot pass, since the walls of {sections} are too slender for the rules: {listed(ids)}."
            else:
                first = members[first_greatest(self.utilizations[members])]
                why = (
                    f"fail{'s' * (len(members) == 1)} {rule!r}: {listed(ids)}. The worst ({self.section(first)}) is at "
                    f"{self.utilizations[first]:.3f} in {cases[self.case[first]]!r}."
                )
            code = {UNKNOWN: "members-not-checked", WALLS: "slender-walls"}.get(rule, "members-fail")
            found.append(Finding(code, f"{count} {why}", members=tuple(ids)))
        if self.too_soft and self.rules.limit:
            moved, allowed = (shown(size, "displacement", units) for size in (self.deflection, self.rules.limit))
            found.append(Finding("past-deflection", f"The deflection of {moved} is past its limit of {allowed}."))
        if self.buckles and (sway := self.sway):
            words = f"The whole buckles at about {sway.factor:.3g} times {sway.case!r}; {sway.least:g} is asked for."
            found.append(Finding("whole-buckles", words))
        bars = self.lattice.bars
        general = np.array([p.shape == "general" for p in bars.profiles])[bars.profile[: len(self.row)]]
        if len(blind := np.flatnonzero(general & self.demand.compression.any(axis=0) & (self.rule != UNKNOWN))):
            words = f"The walls of {self._sections(blind)} are not known, so their local buckling is not checked."
            found.append(Finding("walls-not-checked", words))
        return found

    def _sections(self, members: Ints) -> str:
        bars = self.lattice.bars
        names = (repr(bars.profiles[k].name) for k in np.unique(bars.profile[members]))
        return listed(list(dict.fromkeys(names)))
