"""Size a lattice again, stiffer and stronger, until it reaches the limit load that its design asks for."""

import logging
from dataclasses import replace

import numpy as np

from lattice2shell.model.schema import Model
from lattice2shell.output.data import ResultData
from lattice2shell.stages.building.jobs import LatticeJob, lattice_job, with_loads_checked
from lattice2shell.stages.building.loads import loaded_lattice
from lattice2shell.stages.sizing.sections import with_chosen_sections, with_heaviest_sections
from lattice2shell.stages.solving.linear import solve_lattice
from lattice2shell.stages.solving.required_limit import with_limit
from lattice2shell.stages.solving.runner import Runner
from lattice2shell.stages.solving.superposition import without_generated

SPARE = 1.1  # on the shortfall, since the limit grows more slowly than the buckling factor
MOST_STEP = 3.0  # of one round: a limit that is further off says little of what the design needs
MOST_ROUNDS = 6

log = logging.getLogger("lattice2shell")


def sized_to_limit(model: Model) -> tuple[LatticeJob, ResultData]:
    """Return the first design that reaches the limit, or else the one that comes nearest."""
    designs = [_solved(with_chosen_sections(model, 1.0))]
    job, result = designs[0]
    if _fails_otherwise(result) or not (result.limit and result.limit.fails):
        return job, result
    factor, reserve = 0.0, 1.0
    for _ in range(MOST_ROUNDS):
        limit, check = result.limit, result.design
        assert limit is not None and check is not None
        log.info("%s. Sizing again", limit.words())
        step = SPARE * limit.required / max(limit.factor or 0.0, limit.required / MOST_STEP)
        if model.slab is None:  # the linear buckling factor leaves a slab out
            factor = step * max(factor, _buckling_factor(job, result))
        if limit.plastic or not factor:
            reserve = step * max(reserve, 1 / (check.utilization or 1.0))
        sized = with_chosen_sections(_asking(model, factor), reserve).model_copy(update={"design": model.design})
        if sized.zones != job.model.zones:
            designs.append(_solved(sized))
            job, result = designs[-1]
        if _fails_otherwise(result):
            break
        if not (result.limit and result.limit.fails):
            return job, result
    last = with_heaviest_sections(model)
    most = model.design and model.design.most_sections
    if last.zones != job.model.zones and not (
        most and len({z.section for z in last.zones if z not in model.zones}) > most
    ):
        designs.append(_solved(last))
    return max(designs, key=lambda design: _merit(design[1]))


def _solved(model: Model) -> tuple[LatticeJob, ResultData]:
    job = with_loads_checked(lattice_job(without_generated(loaded_lattice(model, spectra=True))))
    return job, with_limit(job, solve_lattice(job, Runner()))


def _asking(model: Model, factor: float) -> Model:
    """Return the model with this least buckling factor, unless that is zero."""
    assert model.design is not None
    design = model.design.model_copy(update={"buckling_factor": factor})
    return model.model_copy(update={"design": design}) if factor else model


def _buckling_factor(job: LatticeJob, result: ResultData) -> float:
    """Return that of the whole, or zero if it has none. The check finds it only where one is asked for."""
    if result.sway is not None and result.sway.factor == np.inf:
        result = solve_lattice(replace(job, model=_asking(job.model, 1.0)), Runner())
    return result.sway.factor if result.sway is not None and result.sway.factor < np.inf else 0.0


def _fails_otherwise(result: ResultData) -> bool:
    return result.design is not None and replace(result.design, limit=None).failed


def _merit(result: ResultData) -> tuple[bool, float]:
    assert result.limit is not None
    return not _fails_otherwise(result), (result.limit.factor or 0.0) if result.limit.fails else np.inf
