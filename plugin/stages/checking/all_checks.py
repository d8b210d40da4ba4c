"""Run every check on a result, in the order in which each builds on the last."""

from dataclasses import replace

import numpy as np

from lattice2shell.arrays import norm
from lattice2shell.design.modal_mass import mass_fractions, mass_left_out, swinging_members
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding
from lattice2shell.output.data import ResultData
from lattice2shell.stages.building.jobs import Job
from lattice2shell.stages.checking.local_buckling import with_local_buckling, with_sp8007
from lattice2shell.stages.checking.margins import with_margins
from lattice2shell.stages.checking.members import with_member_checks
from lattice2shell.stages.checking.plies import with_plies
from lattice2shell.stages.solving.second_order import with_second_order
from lattice2shell.stages.solving.spectrum import with_spectra
from lattice2shell.stages.solving.superposition import with_generated

LARGE = 0.05  # a displacement of this part of the structure's size changes its geometry too much for linear theory


def with_checks(job: Job, result: ResultData) -> ResultData:
    if not (np.isfinite(result.motion).all() and np.isfinite(result.forces).all()):
        raise InputError("The results are not finite. Check the sizes, moduli and loads, and their units.")
    job, result = with_generated(job, result)
    result = _with_modal_mass(job, with_spectra(job, with_second_order(job, result)))
    if result.analysis == "static":  # first, since all that follows rests on linear theory
        result = result.with_findings(*_large_displacement(result))
    result = with_member_checks(job, result)
    result = with_sp8007(job, with_local_buckling(job, result))
    result = with_margins(job, with_plies(job, result))
    found = list(result.findings)
    if result.analysis in ("buckling", "nonlinear"):
        unchecked = np.isnan(result.utilization.of_euler) & (result.forces[..., 0] < 0)
        if unchecked[:, : len(job.layout.lattice.bars)].any():
            words = "Some compressed members have no Iy or Iz, so their own buckling is not checked."
            found.append(Finding("no-second-moment", words))
    return replace(result, findings=tuple(dict.fromkeys(found)))


def _with_modal_mass(job: Job, result: ResultData) -> ResultData:
    if result.analysis != "modal" or result.modes is None:
        return result
    if (fractions := result.solution.mass_fractions) is None:
        fractions = mass_fractions(job.actions, result.modes)
    return replace(result, solution=replace(result.solution, mass_fractions=fractions)).with_findings(
        *swinging_members(job.layout.lattice, job.actions.line_masses, result.solution.frequencies),
        *mass_left_out(job.actions, fractions[:, : 2 if result.structure.plane else 3]),
    )


def _large_displacement(result: ResultData) -> list[Finding]:
    reach = norm(result.motion[..., :3]).max() / norm(np.ptp(result.lattice.xyz, axis=0))
    if reach <= LARGE:
        return []
    words = (
        f"The displacement reaches {reach:.0%} of the structure's size, and linear theory holds only for small "
        "ones. Check the loads and their units, or use --analysis nonlinear."
    )
    return [Finding("large-displacement", words)]
