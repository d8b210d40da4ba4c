"""The verdict that [margins] asks for, and what a run without it must say of a skin's strength."""

from dataclasses import replace
from functools import partial

import numpy as np

from lattice2shell.arrays import Floats
from lattice2shell.design.members.utilization import stress
from lattice2shell.design.walls.general_instability import NO_KNOCKDOWN, first_buckling_mode, in_buckle, knocked_down
from lattice2shell.design.walls.local_buckling import UNSURE
from lattice2shell.design.walls.margins import FAILS, GENERAL, LATTICE, LOCAL, RIBS_END, STRUT, Margins
from lattice2shell.design.walls.pocket_geometry import Pockets, heat_and_pressure, pocket_joints, pockets_of
from lattice2shell.design.walls.pocket_strength import in_members, in_skins, on_pockets, without_strength
from lattice2shell.design.walls.strength import Reserve, least, on_top
from lattice2shell.errors import InputError, NoShellError, SolverError
from lattice2shell.findings import Finding
from lattice2shell.lattice.members import euler_ratio
from lattice2shell.loading.constant_loads import constant_parts
from lattice2shell.output.data import ResultData
from lattice2shell.recovery.correction.lattice_solution import SMALL
from lattice2shell.stages.building.jobs import Job, lattice_for_shell, shell_job
from lattice2shell.stages.building.loads import LoadedLattice, loaded_lattice, with_analysis
from lattice2shell.stages.checking.local_buckling import LOOSE_EDGE, held_still, pocket_states
from lattice2shell.structure import Solution

AT_AN_EDGE = Finding(
    "margin-unsure",
    "The least factor lies near an edge or a support, where a shell's forces are unsure. Leave out --uncorrected.",
)


def with_margins(job: Job, result: ResultData) -> ResultData:
    """Add the wall's verdict. Without [margins], warn of a bonded skin that is past its strength."""
    model, table, lattice = job.model, job.model.margins, job.layout.lattice
    if result.local_factors is None or lattice.bonded is None:
        words = "[margins] is judged only in a static or buckling run."
        return result.with_findings(*[Finding("no-margins", words)] * (table is not None))
    if table is None and (result.analysis != "static" or all(np.isnan(m.limits[0]) for m in model.materials.values())):
        return result
    margins, skins = strength_margins(job, result)
    if table is None:
        at = margins.document()
        words = f"The wall is past its strength from a load factor of {at['factor'] or 0:.3g}: {at['mode']}"
        return result.with_findings(*[Finding(FAILS, f"{words} in {at['case']!r}.")] * (margins.outcome == "FAILED"))
    margins, notices = _with_local(replace(margins, safety=table.safety), job, result, skins), []
    missing = without_strength(model, lattice.bars) + [UNSURE.message] * (UNSURE in result.findings)
    missing += _cases_left_out(job, result)
    if job.layout.lands is not None and result.meshed is None:
        missing.append("The shell blends a zone's stresses with the thinner skin's. Leave out --uncorrected.")
    for row in result.design_cases:
        try:
            margins, findings = _with_general(margins, job, result, row)
            notices += findings
        except (InputError, SolverError) as error:
            missing.append(f"General instability is not checked: {error}")
    general, local, _ = margins.factors
    if margins.weak_at_an_edge:
        missing.append("Near an edge the stresses can be twice the shell's, which would fail. Leave out --uncorrected.")
    if LOOSE_EDGE in result.findings and job.equations.small and not result.recovered:  # its own was found
        result = replace(result, findings=tuple(each for each in result.findings if each != LOOSE_EDGE))
    elif LOOSE_EDGE in result.findings and (1 / general.min() + 1 / local.min()) * table.safety > 1:  # by Dunkerley
        missing.append(LOOSE_EDGE.message)
    margins = margins.lacking(missing)
    notices += [RIBS_END] * bool(np.median(np.bincount(lattice.bars.ends.ravel())) == 3)
    notices += [AT_AN_EDGE] * bool(margins.unsure[margins.governing()[0].argmin()])
    return replace(result, margins=margins, findings=(*result.findings, *notices, *margins.findings))


def _with_local(margins: Margins, job: Job, result: ResultData, skins: list[Pockets]) -> Margins:
    local, lattice = result.local_factors, job.layout.lattice
    assert local is not None
    margins = margins.including(local.factor, LOCAL + local.kind, local.case)
    axial = result.forces[:, : len(lattice.bars), 0]
    per_force = np.nan_to_num(euler_ratio(lattice, -np.ones(len(lattice.bars))))
    for row, stays in zip(result.design_cases, held_still(job, result) @ axial, strict=True):
        if (ratio := per_force * (stays - axial[row])).any():
            left = 1 + per_force * stays
            factor = np.divide(left, ratio, out=np.where(left > 0, np.inf, 0.0), where=(ratio > 0) & (left > 0))
            margins = margins.including(*on_pockets(job.layout, skins, (factor, np.full(len(ratio), STRUT))), row)
    return margins


def _cases_left_out(job: Job, result: ResultData) -> list[str]:
    """Return the reasons why the run's cases are not all that the wall must carry."""
    model, found = job.model, []
    constant = model.analysis.constant or {}
    every = set(model.combinations or {load.case for load in job.actions.loads} - set(constant))
    if result.analysis != "static" and len(every) > 1:
        found.append("A buckling run judges one case. Leave out --analysis buckling to judge all.")
    if result.analysis == "static" and constant and not model.combinations and every:
        found.append("No case holds the constant loads together with the others. Write them as [combinations].")
    if result.analysis != "static" and job.structure.constant is not None:
        found.append("Here strength and local buckling scale the constant loads too. Leave out --analysis buckling.")
    return found


def general_buckle(loaded: LoadedLattice, case: str) -> tuple[Job, Solution | None]:
    """Return the job of a wall's shell in one case, and its first buckling mode if it has one."""
    model = loaded.model
    constant = constant_parts(model, case) if loaded.analysis.kind == "static" else model.analysis.constant
    loaded = loaded_lattice(with_analysis(model, case=case, modes=1, constant=constant), "buckling", loaded.layout)
    try:
        whole = shell_job(lattice_for_shell(loaded, None if model.mesh.calibrate else SMALL))
    except NoShellError as error:
        raise InputError(f"{error} Try another mesh.size.") from None
    return whole, first_buckling_mode(whole.structure)


def _with_general(margins: Margins, job: Job, result: ResultData, row: int) -> tuple[Margins, list[Finding]]:
    """Return the margins with the buckling of the whole in one case, and what there is to say of that.

    The shell has no local buckles, so its first is the general one. A small lattice's own is found too.
    """
    table = job.model.margins
    assert table is not None
    if result.recovered:
        raise InputError("the supports are those of the larger model. Check it there, or use `solve`.")
    solved = result.analysis == "buckling" and not result.from_lattice
    whole, shell = (job, result.solution) if solved else general_buckle(job, result.cases[row])
    factor, knockdown = knocked_down(whole.model, whole.layout, whole.structure, shell)
    notices = [finding for finding in whole.findings if finding.code in ("dead-pressure", "constant-loads")]
    if shell is not None:
        margins = replace(margins, knockdown=knockdown) if factor < margins.factors[0].min() else margins
        margins = margins.including(in_buckle(margins, whole.structure.xyz, shell.modes, factor), GENERAL, row)
        notices += [NO_KNOCKDOWN] * bool(table.knockdown is None and np.ptp(job.layout.lattice.normal, axis=0).any())
    own: ResultData | Solution | None = result if result.analysis == "buckling" and result.from_lattice else None
    xyz = whole.frame.structure.xyz if own is None else result.lattice.xyz
    if own is None and whole.equations.small:
        own = first_buckling_mode(whole.frame.structure)
    if own is not None and own.buckling_factors is not None:
        margins = margins.including(in_buckle(margins, xyz, own.modes, float(own.buckling_factors[0])), LATTICE, row)
    return margins, notices


def strength_margins(job: Job, result: ResultData) -> tuple[Margins, list[Pockets]]:
    """Return margins with only the strength of the skins and of all members, and the pockets that they are of."""
    layout, model, lattice, count = job.layout, job.model, job.layout.lattice, len(job.layout.lattice.bars)
    skins = pockets_of(model, layout, job.actions.supporting)
    joints, unsure = pocket_joints(skins), np.zeros(len(lattice.xyz), bool)
    unsure[lattice.bars.ends[result.unsure[:count]]] = True
    margins = Margins.blank(result.cases, lattice.xyz[joints], np.array(unsure[joints].any(axis=1)))
    of_skins = in_skins(model, skins, result.meshed, layout.lands)
    rises = np.array([heat_and_pressure(layout, job.actions, case)[:, 0] for case in result.cases])
    at_ends = np.abs(stress(lattice, result.forces[:, :count]))
    between_ends = np.abs(result.utilization.stress[:, :count]) - at_ends  # what loads along members add

    def reserve(row: int, held: Floats, growth: float) -> Reserve:
        mix = held + growth * (np.eye(len(held))[row] - held)
        in_skin = of_skins([each[0] for each in pocket_states(job, result, skins, mix[None])], mix)
        forces = np.tensordot(mix, result.forces[:, :count], 1)
        normal = np.abs(stress(lattice, forces[None])[0]) + np.abs(mix) @ between_ends
        rise = (mix @ rises)[lattice.bars.ends].mean(axis=1)
        return least(in_skin, on_pockets(layout, skins, in_members(model, lattice.bars, forces, normal, rise)))

    for row, held in zip(result.design_cases, held_still(job, result), strict=True):
        found = on_top(partial(reserve, row, held)) if held.any() else reserve(row, held, 1.0)
        margins = margins.including(*found, row)
    return margins, skins
