"""Make a code's combinations from the kinds of the load cases."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from math import copysign

from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed
from lattice2shell.model.design import CaseTable

Cases = Mapping[str, CaseTable]
Sum = dict[str, float]  # load case to factor
VARIABLE = ("live", "roof", "snow", "wind", "temperature")
OTHER_DIRECTION = 0.3  # of an earthquake, while one of another group leads


@dataclass(frozen=True)
class Formula:
    """A formula gives factors by kind. Each case that may lead does so in turn, and the others act or are absent."""

    dead: tuple[float, ...]
    leading: Mapping[str, float] = field(default_factory=dict)
    others: Mapping[str, float] = field(default_factory=dict)
    psi: int | None = None  # which of its ψ0, ψ1 and ψ2 multiplies an accompanying case too
    service: bool = False


def _with_psi(heavy: float) -> list[Formula]:
    """Return EN 1990's 6.10 and characteristic combination. GB 55001's 2.4.6-1 and 2.4.6-3 have the same form."""
    design, characteristic = dict.fromkeys(VARIABLE, 1.5), dict.fromkeys(VARIABLE, 1.0)
    return [
        Formula((heavy, 1.0)),
        Formula((heavy, 1.0), design, design, psi=0),
        Formula((1.0,), service=True),
        Formula((1.0,), characteristic, characteristic, psi=0, service=True),
    ]


def _asce7(roof: str) -> list[Formula]:
    """Return ASCE 7-16's 2.3.1 and 2.3.6, and 2.4.1 for service, with one kind of load on the `roof`."""
    together = {"live": 0.75, roof: 0.75, "wind": 0.45}
    return [
        Formula((1.4,)),
        Formula((1.2,), {"live": 1.6}, {"live": 1.6, roof: 0.5}),
        Formula((1.2,), {roof: 1.6}, {"live": 1.0}),
        Formula((1.2,), {roof: 1.6}, {"wind": 0.5}),
        Formula((1.2,), {"wind": 1.0}, {"wind": 1.0, "live": 1.0, roof: 0.5}),
        Formula((0.9,), {"wind": 1.0}, {"wind": 1.0}),
        Formula((1.2,), {"earthquake": 1.0}, {"earthquake": OTHER_DIRECTION, "live": 1.0, "snow": 0.2}),
        Formula((0.9,), {"earthquake": 1.0}, {"earthquake": OTHER_DIRECTION}),
        Formula((1.0,), service=True),
        *(Formula((1.0,), each, each, service=True) for each in ({"live": 1.0}, {roof: 1.0}, {"wind": 0.6}, together)),
    ]


_SEISMIC = Formula((1.0,), {"earthquake": 1.0}, dict.fromkeys(VARIABLE, 1.0) | {"earthquake": OTHER_DIRECTION}, psi=2)
FORMULAS = {
    "EN 1990": [*_with_psi(1.35), _SEISMIC],
    "ASCE 7": [*_asce7("roof"), *_asce7("snow")],
    "GB 55001": _with_psi(1.3),
}
PSI: dict[str, Mapping[str, tuple[float, ...]]] = {
    "EN 1990": {"live": (0.7, 0.5, 0.3), "roof": (0, 0, 0), "snow": (0.5, 0.2, 0)}
    | {"wind": (0.6, 0.2, 0), "temperature": (0.6, 0.5, 0)},
    "GB 55001": {"roof": (0.7,), "snow": (0.7,), "wind": (0.6,), "temperature": (0.6,)},
}


def code_combinations(code: str, cases: Cases, spectra: Container[str], most: int) -> list[tuple[Sum, bool]]:
    """Return each distinct combination, and whether it is for service. An earthquake acts with both signs."""
    found: dict[object, tuple[Sum, bool]] = {}
    for formula in FORMULAS[code]:
        for parts in (with_one_sign(each, spectra) for each in _sums(code, formula, cases)):
            found.setdefault((formula.service, *parts.items()), (parts, formula.service))
            if len(found) > most:
                raise InputError(
                    f"cases: they make more than {most:,} combinations, which is the limit for this lattice. Give one "
                    "group to cases that exclude each other, or join those that act together."
                )
    return sorted((each for each in found.values() if each[0]), key=lambda each: each[1])


def with_one_sign(parts: Sum, spectra: Container[str], times: int = 1) -> Sum:
    """Give all of a combination's `spectra` the sign of the first, `times` one or minus one. Peaks never cancel."""
    first = next((factor for case, factor in parts.items() if case in spectra and factor), 0.0)
    return {case: copysign(factor, times * first) if case in spectra else factor for case, factor in parts.items()}


def left_to_the_user(code: str, cases: Cases) -> list[Finding]:
    """Say which rules the code's combinations lack for these cases."""
    covered, found = {"dead"}.union(*(formula.leading for formula in FORMULAS[code])), []
    if names := [f"{name!r} ({case.kind})" for name, case in cases.items() if case.kind not in covered]:
        found.append(f"No rule of {code} is built in for {listed(names)}. Write those under [combinations].")
    if code == "ASCE 7" and any(case.kind == "earthquake" for case in cases.values()):
        found.append("The combinations of ASCE 7 add no Ev = 0.2 SDS D and no factor ρ. Put them into the earthquake.")
    if code not in PSI and any(case.psi is not None for case in cases.values()):
        found.append(f"{code} has no factors ψ, so `psi` of [cases] is not used.")
    return [Finding("combinations-left-out", words, "note") for words in found]


def _sums(code: str, formula: Formula, cases: Cases) -> Iterator[Sum]:
    """Yield a formula's combinations, with one choice from each group and the cases in the model's order."""

    def signed(name: str, factor: float) -> list[Sum]:
        signs = (1, -1) if cases[name].kind == "earthquake" else (1,)
        return [{name: round(sign * factor, 12)} for sign in signs if factor]

    def accompanying(name: str, dead: float) -> list[Sum]:
        kind = cases[name].kind
        factor = dead if kind == "dead" else formula.others.get(kind, 0.0)
        if factor and formula.psi is not None and kind in VARIABLE:
            own = (psi,) if isinstance(psi := cases[name].psi, float) else psi or ()
            if not (known := (*own, *PSI[code].get(kind, ())[len(own) :])):
                raise InputError(f"cases.{name}.psi is missing: in {code} it depends on the use of the floor. Add it.")
            factor *= known[formula.psi]
        return signed(name, factor)

    groups: dict[object, list[str]] = {}
    for name, case in cases.items():
        groups.setdefault(case.group or ((name,) if case.kind in ("dead", "live") else case.kind), []).append(name)
    leaders = [name for name, case in cases.items() if case.kind in formula.leading] if formula.leading else [None]
    for dead, leader in product(formula.dead, leaders):
        choices = []
        for names in groups.values():
            if leader is not None and leader in names:
                choices.append(signed(leader, formula.leading[cases[leader].kind]))
            else:
                absent: list[Sum] = [] if any(cases[name].kind == "dead" for name in names) else [{}]
                choices.append(absent + [each for name in names for each in accompanying(name, dead)])
        for chosen in product(*choices):
            parts = {name: factor for each in chosen for name, factor in each.items()}
            yield {name: parts[name] for name in cases if name in parts}
