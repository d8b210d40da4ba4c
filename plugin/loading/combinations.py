"""Combine load cases."""

from collections.abc import Container
from dataclasses import replace
from itertools import count

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed
from lattice2shell.lattice.layout import Layout
from lattice2shell.loading.actions import Actions
from lattice2shell.loading.code_combinations import code_combinations, with_one_sign
from lattice2shell.model.limits import MAX_COMBINATIONS, MAX_SUMS
from lattice2shell.model.schema import Model

REVERSED = " reversed"  # ends the name of a combination's twin, which has its response spectra with the other sign


def with_combinations(model: Model, layout: Layout) -> Model:
    """Return the model with the combinations of its lattice's file, and last those that its code makes."""
    own = {name: parts for name, parts in model.combinations.items() if name not in model.generated}
    sums, generated = _with_twins(layout.imported.combinations | own, model.spectra), {}
    if model.design is not None and model.design.combinations:
        taken = {*sums, *model.cases, *(load.case for load in model.loads)}
        names = [filter(lambda name: name not in taken, map(form.format, count(1))) for form in ("ULS {}", "SLS {}")]
        most = min(MAX_COMBINATIONS, MAX_SUMS // len(layout.lattice.bars))
        for parts, service in code_combinations(model.design.combinations, model.cases, model.spectra, most):
            name = next(names[service])
            sums[name], generated[name] = parts, service
    return model.with_generated(sums, generated) if sums else model


def _with_twins(sums: dict[str, dict[str, float]], spectra: Container[str]) -> dict[str, dict[str, float]]:
    found = {name: with_one_sign(parts, spectra) for name, parts in sums.items()}
    for name, parts in list(found.items()):
        twin, is_twin = with_one_sign(parts, spectra, -1), name.endswith(REVERSED) and name[: -len(REVERSED)] in sums
        if twin != parts and not is_twin and found.setdefault(name + REVERSED, twin) != twin:
            raise InputError(f"combinations.{name}{REVERSED}: that name is kept for the twin of {name!r}. Remove it.")
    return found


def without_spectra(model: Model, actions: Actions) -> tuple[Actions, list[Finding]]:
    """Leave out the response spectra and the combinations that hold one, for a run that cannot solve them."""
    left_out = list(filter(model.is_shaken, actions.factors)) if model.spectra else []
    if not left_out:
        return actions, []
    words = (
        "A response spectrum needs the lattice's own modes, which only `size` and a static `solve` without "
        f"--uncorrected find. This run leaves out {listed([repr(name) for name in left_out])}."
    )
    kept = ~np.isin(list(actions.factors), left_out)
    if not kept.any():
        raise InputError(f"{words} No other load is left.")
    factors = {name: each for name, each in actions.factors.items() if name not in left_out}
    mix = actions.mix[kept[: len(actions.mix)]][:, kept]
    return replace(actions, factors=factors, mix=mix), [Finding("spectrum-left-out", words)]


def load_factors(combinations: dict[str, dict[str, float]], cases: list[str]) -> tuple[dict[str, Floats], Floats]:
    """Return the `factors` and the `mix` of Actions. `cases` holds the case of each load."""
    if both := [case for case in cases if case in combinations]:
        raise InputError(f"combinations.{both[0]}: a load case has that name too. Rename one of them.")
    for name, parts in combinations.items():
        if unknown := [case for case in parts if case not in cases]:
            raise InputError(f"combinations.{name}: no load has case = {unknown[0]!r}. Check the name.")
    alone = {case: {case: 1.0} for case in cases}
    sums = alone | combinations
    factors = {name: np.array([parts.get(case, 0.0) for case in cases]) for name, parts in sums.items()}
    mix = [[parts.get(case, 0.0) for parts in sums.values()] for case in alone]
    return factors, np.array(mix)
