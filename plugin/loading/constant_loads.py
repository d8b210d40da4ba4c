"""The loads of a buckling or nonlinear run: those that grow with the load factor, and those that stay."""

from dataclasses import replace

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.errors import InputError, suggest
from lattice2shell.findings import Finding
from lattice2shell.lattice.imported_conditions import ImportedConditions
from lattice2shell.loading.actions import Actions
from lattice2shell.model.globs import matching
from lattice2shell.model.schema import Model
from lattice2shell.structure.structure import CONSTANT


def scaled_actions(model: Model, actions: Actions) -> Actions:
    """Return actions with a row for the whole load at a factor of one, and a second for any part that stays."""
    if not actions.factors:
        raise InputError("loads: there is none to scale. Add a [[loads]] table.")
    file = actions.loads[0].selection.layout.imported
    name, *others = growing_cases(model, list(actions.factors), file)
    if others:
        mend = suggest("", [name, *others])
        raise InputError(f"analysis.case: only `solve` with the built-in solver takes several. Name one. {mend}")
    given = model.analysis.constant
    constant = _sum(actions.factors, file.preloads.get(name, {}) if given is None else given)
    growing = actions.factors[name]
    if given is not None and growing[constant == 0].any():
        growing = growing * (constant == 0)  # what stays is not counted again as a part of a combination
    prestress = np.array([action.prestress is not None and not action.of_heating for action in actions.loads])
    constant = np.where(prestress & (constant == 0), growing, constant)
    growing = growing * ~prestress
    if not growing.any():
        raise InputError(f"analysis.case: {name!r} has no load that grows, and prestress never does. Name another.")
    factors = {name: growing + constant} | ({CONSTANT: constant} if constant.any() else {})
    return replace(actions, factors=factors, mix=np.eye(len(factors)))


def growing_cases(model: Model, names: list[str], file: ImportedConditions) -> list[str]:
    """Return those of the `names` that `analysis.case` means. A design's limit is by default that in service."""
    given, design = model.analysis.case, model.design
    for name in [given] if isinstance(given, str) else given or []:
        if model.is_shaken(name):
            raise InputError(
                f"analysis.case: {name!r} holds a response spectrum, which is no load to scale. Name another."
            )
    if not given and design is not None and design.limit_factor and (design.service or model.generated):
        return [name for name in names if model.generated.get(name) or matching(design.service, [name])]
    if not given:
        if len(choices := _candidates(model, names, file)) > 1:
            raise InputError(f"analysis.case is missing: say which load to scale. {suggest('', choices)}")
        return choices
    found = []
    for glob in [given] if isinstance(given, str) else given:
        if not (matches := [glob] if glob in names else matching(glob, names)):
            raise InputError(f"analysis.case: there is no load case {glob!r}. {suggest(glob, names)}")
        found += matches
    return list(dict.fromkeys(found))


def constant_parts(model: Model, case: str) -> dict[str, float]:
    """Return the load cases of `analysis.constant` that a combination holds, unless nothing would be left to grow."""
    parts = model.combinations.get(case, {})
    constant = {name: part for name, part in parts.items() if name in (model.analysis.constant or {})}
    return constant if len(constant) < len(parts) else {}


def preloaded(constant: dict[str, float], actions: Actions) -> Actions:
    """Return the actions of a modal run, whose whole load is the part that stays."""
    if not actions.factors:
        raise InputError("analysis.constant: the model has no loads. Add them, or remove the key.")
    loads = _sum(actions.factors, constant)
    return replace(actions, factors={"preload": loads, CONSTANT: loads}, mix=np.eye(2))


def _candidates(model: Model, cases: list[str], file: ImportedConditions) -> list[str]:
    """Return the loads that may be meant to grow: the first of these kinds that the model has."""
    sums = [name for name in model.combinations if not model.is_shaken(name)]
    own = [name for name in sums if name not in file.combinations]
    not_held = [case for case in cases if case not in (model.analysis.constant or {})]
    return list(own or file.preloads or sums or not_held or cases)


def _sum(factors: dict[str, Floats], parts: dict[str, float]) -> Floats:
    if unknown := [case for case in parts if case not in factors]:
        raise InputError(f"analysis.constant: there is no load case {unknown[0]!r}. {suggest(unknown[0], factors)}")
    no_load = 0 * next(iter(factors.values()))
    return sum((part * factors[case] for case, part in parts.items()), no_load)


def what_stays(actions: Actions) -> list[Finding]:
    """Say what the load factor of scaled `actions` multiplies, if that is not everything."""
    if CONSTANT not in actions.factors:
        return []
    whole, constant = actions.factors.values()

    def named(factors: Floats) -> str:
        pairs = ((factor, action) for factor, action in zip(factors, actions.loads, strict=True) if factor)
        terms = (
            f"{f:.6g} × " * bool(f != 1) + "the prestress of " * (a.prestress is not None) + repr(a.case)
            for f, a in pairs
        )
        return " + ".join(dict.fromkeys(terms))

    words = (
        f"The load factor multiplies only {named(whole - constant)}. Before that acts, and stays: {named(constant)}."
    )
    return [Finding("constant-loads", words, "note")]
