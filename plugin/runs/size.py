"""Choose the members' sections, and check the design that comes of it."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from lattice2shell import solver as builtin
from lattice2shell.arrays import Floats
from lattice2shell.design.walls.general_instability import knocked_down
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, listed, log_findings
from lattice2shell.lattice.cell_table import slab_section
from lattice2shell.loading.masses import joint_masses
from lattice2shell.model.schema import Model
from lattice2shell.output.data import ResultData
from lattice2shell.runs.result import Result
from lattice2shell.stages.building.jobs import lattice_job
from lattice2shell.stages.building.layout import lay_out
from lattice2shell.stages.building.loads import loaded_lattice
from lattice2shell.stages.checking.margins import general_buckle, strength_margins
from lattice2shell.stages.sizing.sections import with_chosen_sections
from lattice2shell.stages.sizing.to_limit import sized_to_limit
from lattice2shell.stages.solving.linear import unchecked_result


def size_members(model: Model) -> Result:
    """Return the result of the sized model, which is solved anew from its own tables."""
    start = perf_counter()
    job, result = sized_to_limit(model)
    result = replace(result, findings=(*_no_choice(result), *result.findings), sized=True)
    log_findings(finding for finding in result.findings if finding not in job.findings)
    seconds = {"size": perf_counter() - start - sum(result.seconds.values()), **result.seconds}
    return Result.of(replace(result, seconds=seconds))


def sized_model(model: Model) -> Model:
    """Return the model with zones that give the chosen sections."""
    if model.design is None or model.design.limit_factor is None:
        return with_chosen_sections(model, 1.0)
    return sized_to_limit(model)[0].model


def wall_masses(models: list[Model | str]) -> Floats:
    """Return the mass of each model. Where there is none, its place in the list is given to the reason."""
    masses, known = np.full(len(models), np.inf), {}
    for k, model in enumerate(models):
        try:
            if not isinstance(model, str) and (skin := slab_section(model)) is not None:
                even = all(zone.thickness is None for zone in model.zones)  # then one layout serves all skins
                if (key := model.model_dump_json(exclude={"slab": {"thickness"}} if even else None)) not in known:
                    layout, bottom = lay_out(model), slab_section(model, bottom=True)
                    known[key] = joint_masses(layout, None, bottom).sum(), layout.top_areas[:, 3].sum()
                masses[k] = known[key][0] + skin.mass_per_area * known[key][1]
        except InputError as error:
            models[k] = str(error)
    if not masses.all():
        raise InputError("margins.choose: a wall has no mass, so none is the lightest. Give the materials a density.")
    return masses


def one_check(model: Model, check: str) -> float:
    """Return the factor of "strength", or else of general instability, that a wall's full check would find."""
    loaded = loaded_lattice(model)
    if check == "strength":
        result = unchecked_result(job := lattice_job(loaded), builtin.solve(job.structure, job.analysis))
        return float(strength_margins(job, result)[0].factors.min())
    cases = tuple(loaded.actions.factors)
    shells = (general_buckle(loaded, cases[row]) for row in loaded.checked_cases.rows(cases)[0])
    return min((knocked_down(model, job.layout, job.structure, mode)[0] for job, mode in shells), default=np.inf)


def _no_choice(result: ResultData) -> list[Finding]:
    if (check := result.design) is None or not check.failed:
        return []
    ids = result.lattice.member_ids[check.failing[:20]].tolist()
    why = [f"no listed section passes for members {listed(ids)}"] * bool(ids)
    why += ["the listed sections cannot meet the limit of deflection"] * check.too_soft
    why += ["the listed sections cannot keep the whole from buckling"] * check.buckles
    why += ["the listed sections do not reach design.limit_factor"] * check.collapses
    words = f"No choice was found: {', and '.join(why)}. List larger ones in design.choose, or change the structure."
    return [Finding("no-choice", words, members=tuple(ids))]
