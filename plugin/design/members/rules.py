"""Apply a model's [design] table on its lattice: buckling lengths, and the rules of all codes."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from lattice2shell.arrays import ROUND_OFF, Bools, Floats, Ints, norm
from lattice2shell.design.members import scope
from lattice2shell.design.members.buckling_lengths import Runs
from lattice2shell.design.members.classification import classed, shear_buckling
from lattice2shell.design.members.codes import aisc360, en1993, gb50017
from lattice2shell.design.members.cross_section import STEEL, DesignSection, design_section, is_rope
from lattice2shell.design.members.properties import Calculation, Demand, MemberProperties, over
from lattice2shell.design.stability.sway import Criteria
from lattice2shell.errors import InputError, suggest
from lattice2shell.findings import Finding
from lattice2shell.lattice.lattice import Lattice
from lattice2shell.lattice.selection import in_groups
from lattice2shell.model.design import DesignTable
from lattice2shell.model.schema import Model
from lattice2shell.structure import Bars, Profile

CODES = {"EN 1993": en1993, "AISC 360": aisc360, "GB 50017": gb50017}
AT_A_TIME = 4096  # members, so that the work stays in the processor's cache
SLIGHT_TWIST = 0.03  # of the bending: less adds under 0.05 %, and would only hide the name of the rule that governs
WALLS, UNKNOWN = "walls too slender", "not checked"


@dataclass(frozen=True)
class Rules:
    table: DesignTable
    code: ModuleType
    mpa: float  # the model's unit of stress
    length: Floats  # (m,)
    buckling: Floats  # (2, m) lengths, out of the surface and in it
    braced: Floats  # (2, m) those that go with second-order forces, which hold the sway of the joints

    @classmethod
    def of(cls, model: Model, lattice: Lattice, held: Bools) -> "Rules":
        """Return the rules of a model on its lattice. `held` (n, 6) are the supported freedoms."""
        table = model.design
        assert table is not None
        code = CODES[table.code]
        _check_curves(model, table)
        span, factors = lattice.bars.span(lattice.xyz), np.ones((2, len(lattice.bars)))
        for glob, factor in reversed(table.length_factor.items()):
            factors[:, in_groups(lattice, glob, "design.length_factor")] = [[factor.out], [factor.inside]]
        buckling, braced = factors * Runs.of(lattice.bars, lattice.xyz, held).buckling, factors.clip(max=1) * norm(span)
        return cls(table, code, 1.0 if model.units == "mm-N" else 1e-6, norm(span), buckling, braced)

    def work(self, profiles: Sequence[Profile], profile: Ints, members: Ints, demand: Demand) -> Calculation:
        """Work through every rule for some members, each with a row of `profiles`."""
        in_use, profile = np.unique(profile, return_inverse=True)
        profiles = [profiles[k] for k in in_use]
        f, calc, sections = demand.take(members), Calculation(), self._sections(profiles)
        length = self.buckling[:, None, members]
        if f.second_order.any():
            length = np.where(f.second_order, self.braced[:, None, members], length)
        s = MemberProperties.of(profiles, sections, profile, length, self.length[members], self.mpa)
        calc.step("A, with the design wall and round corners", s.A, "area")
        calc.step("fy", s.fy, "stress")
        strength = s.fy / calc.step("Partial factor γ", s.partial_factor)
        calc.step("Buckling length", s.length, "length")
        slenderness = calc.step("Slenderness L / i", s.length * np.sqrt(s.A / s.I)).max(axis=0)
        calc.step("Ncr = π² E I / L²", s.euler, "force")
        if any(ropes := [is_rope(p, self.code, self.mpa) for p in profiles]):
            calc.rule("cable", "N / (A fu / γ)", f.tension / (s.A * strength), np.array(ropes)[profile])
        s, thin, compact = classed(calc, s, f, self.code)
        steel = s.E * self.mpa >= STEEL[0]  # other materials may break before they yield
        _shear(calc, s, f, strength, self.code.check(calc, s, f, strength, compact & steel))
        too_long = slenderness / self._greatest_slenderness(calc, f)
        stressed = f.bent | f.strut | (f.torque > 0)
        calc.rule(WALLS, "d / t or c / t over its limit", thin, (thin > 1 + ROUND_OFF) & stressed)
        cable = np.array([p.tension_only for p in profiles])[profile]
        calc.rule("slenderness", "L / i over its limit", too_long, (too_long > 1) & ~cable & (f.case >= 0))
        return calc

    def not_covered(self, bars: Bars) -> list[Finding]:
        """Warn of the materials and cables in use for which the code has no rule."""
        return scope.not_covered(_in_use(bars), self.code, self.mpa)

    def assumed(self, bars: Bars, utilization: float = 0.0) -> list[Finding]:
        """Tell where the check takes a wall or a strength as it is given. The verdict stands with these."""
        return scope.assumed(_in_use(bars), self.code, self.mpa, utilization)

    def criteria(self, bars: Bars, least: float) -> Criteria:
        """Return what is asked of the whole, with the `least` linear buckling factor."""
        stiffness = min(self.code.STIFFNESS, 1 / (self.table.partial_factor or 1.0))
        wanted = self.table.buckling_factor != 0
        return Criteria(stiffness if wanted else 1.0, least, self.imperfection_factors(bars), wanted)

    def imperfection_factors(self, bars: Bars) -> Floats:
        """Return the α (2, m) of EN 1993-1-1 whose column curve meets each member's at λ = 1, about y and z."""
        curves = np.array([section.curves for section in self._sections(bars.profiles)]).T
        chi = self.code.column_curve(np.ones(curves.shape), curves)
        return np.asarray((1 - chi) ** 2 / (0.8 * chi))[:, bars.profile]

    def _sections(self, profiles: Sequence[Profile]) -> list[DesignSection]:
        return [design_section(p, self.code, self.mpa, self.table.curve, self.table.partial_factor) for p in profiles]

    def _greatest_slenderness(self, calc: Calculation, f: Demand) -> Floats:
        """Return the table's limits, or else the code's, which may allow more to a strut that is half idle."""
        given, (strut, light_strut, tie) = self.table.slenderness, self.code.SLENDERNESS
        if strut != light_strut and not given.compression:
            used = np.max([values.max(axis=0) for _, values in calc.rules.values()], axis=0)
            strut = np.where(used <= 0.5, light_strut, strut)  # GB 50017, 7.4.6
            strut = np.where(f.bent.any(axis=0) & ~f.compression.any(axis=0), np.inf, strut)  # a plain beam
        return np.where(f.strut, given.compression or strut, given.tension or tie)

    def judge(
        self, profiles: Sequence[Profile], profile: Ints, members: Ints, demand: Demand
    ) -> tuple[Floats, Ints, Ints]:
        """Return each member's greatest utilization, the name of that rule, and the row of the demand.

        It is infinite if the section or its material lacks what a rule needs.
        """
        parts = []
        for start in range(0, len(members), AT_A_TIME):
            some = slice(start, start + AT_A_TIME)
            rules = self.work(profiles, profile[some], members[some], demand).rules
            values = np.concatenate([used for _, used in rules.values()])
            values[np.isnan(values)] = np.inf
            rule, row = np.divmod(values.argmax(axis=0), len(demand.case))
            parts.append((values.max(axis=0), np.array(list(rules), dtype=object)[rule], row))
        used, names, rows = map(np.concatenate, zip(*parts, strict=True))
        return used, np.where(np.isinf(used), UNKNOWN, names), rows


def _check_curves(model: Model, table: DesignTable) -> None:
    """Refuse a column curve that the code does not have."""
    known = CODES[table.code].CURVES
    given = {f"sections.{name}": section.curve for name, section in model.sections.items()}
    for place, curves in {"design": table.curve, **given}.items():
        for curve in [curves] if isinstance(curves, str) else curves or []:
            if curve not in known:
                mend = suggest("", known) if known else "It has only one, so remove the key."
                raise InputError(f"{place}.curve: {table.code} has no curve {curve!r}. {mend}")


def _in_use(bars: Bars) -> list[Profile]:
    """Return the model file's sections that some member has."""
    return [bars.profiles[k] for k in np.unique(bars.profile) if bars.profiles[k].material]


def _shear(calc: Calculation, s: MemberProperties, f: Demand, strength: Floats, normal: Floats) -> None:
    """Check shear and torsion for every code as in EN 1993-1-1, 6.2.6 to 6.2.10, with elastic shear stresses.

    `normal` is the cross-section's utilization by axial force and bending. A torque shears the whole section, and so
    adds to that by von Mises's rule.
    """
    if not (f.shear.any() or f.torque.any()):
        return
    in_shear = strength / np.sqrt(3) * shear_buckling(s)
    twisted = over(f.torque, s.twist) / in_shear
    v = np.hypot(*over(f.shear, s.shear_area)) / in_shear + twisted
    calc.rule("shear", "v = (V / Av + T / Wt) / (fy / √3 γ)", v)
    taken = np.minimum(2 * v - 1, 1.0) ** 2
    calc.rule("shear with bending", "(2 v − 1)² + N / N,Rd + M / M,Rd", taken + normal, v > 0.5)  # 6.2.8
    formula = "√((N / N,Rd + M / M,Rd)² + (T / T,Rd)²)"
    calc.rule(
        "torsion with bending",
        formula,
        np.sqrt(normal**2 + twisted**2),
        (twisted > SLIGHT_TWIST * normal) & (normal > 0),
    )
