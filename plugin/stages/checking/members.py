"""What a run has to say of its members."""

from dataclasses import replace

import numpy as np

from lattice2shell.arrays import rows_of
from lattice2shell.design.members.lumped_loads import left_out_bending
from lattice2shell.design.members.utilization import overloads
from lattice2shell.design.stability.single_layer import is_single_layer_shell, least_factor
from lattice2shell.design.stability.sway import StabilityCheck, Sway, stability_not_checked
from lattice2shell.errors import MechanismError
from lattice2shell.findings import Finding
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.members import stress_size
from lattice2shell.loading.actions import Actions
from lattice2shell.output.data import ResultData
from lattice2shell.recovery.correction.lattice_solution import LatticeEquations
from lattice2shell.solver.analyses.slack_cables import slackened
from lattice2shell.solver.analyses.static import static
from lattice2shell.stages.building.jobs import Job


def with_member_checks(job: Job, result: ResultData) -> ResultData:
    """Add the stability of the whole, and the findings about its members."""
    if result.analysis == "static" and (table := job.model.design) is not None:
        least = least_factor(table.buckling_factor, job.model.slab is not None, job.layout)
        result = replace(result, sway=_sway(job.equations, least, result))
    return result.with_findings(*_findings(job.layout, job.actions, result))


def _sway(lattice: LatticeEquations, least: float, result: ResultData) -> Sway | None:
    """Judge the whole. A part stands on its model's supports here, and the loads of its larger model are not known."""
    frame, rows = lattice.frame, result.design_cases
    recovered, names = result.recovered, [result.cases[k] for k in rows]
    only_members = frame.bond is None and len(frame.lattice.bars) == result.forces.shape[1]
    if frame.left_out or (recovered and not only_members) or not (lattice.small or result.from_lattice):
        return None
    try:
        stable = lattice.factorized()
    except MechanismError:
        if recovered:
            return None
        raise
    by_name = {} if recovered else {case.name: case for case in frame.structure.cases}
    forces = rows_of(result.steady("forces"), rows)
    if not only_members:
        forces = static(stable, slackened(stable, tuple(by_name[name] for name in names))[0]).bar_forces
    check = StabilityCheck(frame, stable, result.held, result.rules.criteria(result.own_lattice.bars, least))
    found = check.of_cases(forces, [by_name.get(name) for name in names], result.shaking and result.shaking.take(rows))
    return Sway({name: each.refined() for name, each in zip(names, found, strict=True)}, least)


def _findings(layout: Layout, actions: Actions, result: ResultData) -> list[Finding]:
    """Judge the design combinations: by the code's check if the model asks for one, or else by the plain ratios."""
    if not result.cases or result.analysis == "nonlinear":
        return []
    rows, units = result.design_cases, result.model.units
    used, names = result.utilization.take(rows), [result.cases[k] for k in rows]
    found = []
    known = [name for name in names if name in actions.factors]
    if result.analysis == "static" and result.model.slab is None and known:
        stress = np.abs(used.stress)
        if np.isnan(stress).any():
            stress = np.fmax(stress, stress_size(result.lattice.bars, result.forces[rows]))
        found = left_out_bending(layout, actions, known, float(stress.max()), units, result.design is not None)
    if result.design is None:
        return [*found, *overloads(result.lattice, used, [f"in case {name!r}" for name in names])]
    return [*result.design.findings(result.cases, units), *found, *_beyond_the_check(layout, result)]


def _beyond_the_check(layout: Layout, result: ResultData) -> list[Finding]:
    found = result.checked_cases.warnings()
    if result.rules.table.buckling_factor == 0 and (result.sway is None or result.sway.unknown):
        found.append(stability_not_checked(result.sway, waived=True))
    if result.model.kind == "membrane":
        words = "A membrane's joints are taken as held out of its plane. The check leaves out that bracing."
        found.append(Finding("held-out-of-plane", words, "note"))
    if result.recovered:
        words = "The whole is judged on this model's supports. Check the stability of what carries it in its own model."
        found.append(Finding("stability-of-the-part", words, "note"))
    if result.rules.table.limit_factor is None and is_single_layer_shell(layout):
        words = (
            "Imperfections lower a single layer's buckling load several times. Set design.limit_factor to check that."
        )
        found.append(Finding("stability-not-checked", words, "note"))
    return found
