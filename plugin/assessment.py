"""What an engineer must be told of a result, whichever way it was found."""

from dataclasses import replace
from functools import partial

import numpy as np

from lattice2shell.arrays import Floats, norm
from lattice2shell.continuum.shell import Continuum
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding
from lattice2shell.lattice.cell_table import slab_section
from lattice2shell.lattice.skin import AT_JOINTS, pocket_buckling
from lattice2shell.lattice.utilization import first_yield, overloads
from lattice2shell.model.shown import shown
from lattice2shell.pipeline import Job
from lattice2shell.recovery.answer import forces_on_path
from lattice2shell.results import Result

LARGE = 0.05  # a displacement of this part of the structure's size changes its geometry too much for linear theory


def assessed(job: Job, result: Result) -> Result:
    if not (np.isfinite(result.motion).all() and np.isfinite(result.forces).all()):
        raise InputError("The results are not finite. Check the sizes, moduli and loads, and their units.")
    lattice, found, yielding = result.lattice, list(result.findings), None
    if result.analysis == "static":
        found += _large_displacement(result)
    found += _skin(job, result)
    if result.analysis == "nonlinear":
        where = "the limit load" if result.limit_factor else f"a load factor of {result.solution.reached:.4g}"
        found += overloads(lattice, result.utilization, [f"at {where}"])
        yielding, notes = _on_path(job, result)
        found += notes
    elif result.cases:
        found += overloads(lattice, result.utilization, [f"in case {case!r}" for case in result.cases])
    if (
        result.analysis in ("buckling", "nonlinear")
        and (np.isnan(result.utilization.of_euler) & (result.forces[..., 0] < 0))[
            :, : len(job.layout.lattice.bars)
        ].any()
    ):
        words = "Some compressed members have no Iy or Iz, so their own buckling is not checked."
        found.append(Finding("no-second-moment", words))
    return replace(result, findings=tuple(dict.fromkeys(found)), first_yield_factor=yielding)


def _large_displacement(result: Result) -> list[Finding]:
    reach = norm(result.motion[..., :3]).max() / norm(np.ptp(result.lattice.xyz, axis=0))
    if reach <= LARGE:
        return []
    words = (
        f"The displacement reaches {reach:.0%} of the structure's size, and linear theory holds only for small "
        "ones. Check the loads and their units, or use --analysis nonlinear."
    )
    return [Finding("large-displacement", words)]


def _skin(job: Job, result: Result) -> list[Finding]:
    if (skin := slab_section(job.model)) is None or job.model.kind == "membrane":
        return []
    found = [AT_JOINTS] if result.discrete or result.corrected else []
    if (factors := result.solution.buckling_factors) is not None:
        motion, rise = (
            result.motion[0, : len(job.layout.lattice.xyz)],
            float(np.median(np.concatenate(job.structure.temperatures(job.structure.cases[0])))),
        )
        found += pocket_buckling(job.layout, skin, motion, rise, float(factors[0]))
    return found


def _on_path(job: Job, result: Result) -> tuple[float | None, list[Finding]]:
    """The load factor at first yield, and what there is to say of it and of the imperfection."""
    solution, found = result.solution, []
    states = solution.path_states
    assert states is not None and solution.path_factors is not None
    if amplitude := job.analysis.imperfection:
        size, mode = shown(amplitude, "displacement", job.model.units), job.model.analysis.imperfection_mode
        found.append(
            Finding("imperfection", f"The imperfection is {size}, in the shape of buckling mode {mode}.", "note")
        )

    def of_lattice(step: int) -> Floats:
        return states[step][1]

    of_shell = isinstance(job.source, Continuum) and partial(
        forces_on_path, job.layout, job.source, job.structure, solution
    )
    first = first_yield(result.lattice, solution.path_factors[: len(states)], of_shell or of_lattice)
    if first is None:
        return None, found
    factor, member = first[0], result.lattice.member_ids[first[1]].item()
    words = (
        f"First yield is at a load factor of {factor:.4g}, in member {member}. The material stays elastic here, so "
        "the path above that is too strong."
    )
    return factor, [*found, Finding("first-yield", words, members=(member,))]
