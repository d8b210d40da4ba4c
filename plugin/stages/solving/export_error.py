"""What an export says of itself: the shell's measured error, and what its solver is not given."""

from dataclasses import replace
from types import ModuleType
from typing import TypeAlias

import numpy as np

from lattice2shell import solver as builtin
from lattice2shell.arrays import Floats, Ints
from lattice2shell.continuum.sections.field import law_of
from lattice2shell.errors import NoBucklingError
from lattice2shell.findings import Finding, log_findings, warnings_of
from lattice2shell.recovery.shell_error import diagnosis
from lattice2shell.recovery.user_results.interface import resultant, thrust
from lattice2shell.recovery.user_results.node_map import NodeMap, sampling
from lattice2shell.solver.analyses.static import static
from lattice2shell.stages.building.jobs import Job, LatticeJob, ShellJob
from lattice2shell.stages.solving.linear import ShellRun
from lattice2shell.stages.solving.nonlinear import with_worst_imperfection
from lattice2shell.stages.solving.runner import Runner, left_out
from lattice2shell.structure import Analysis, LoadCase, Structure

ShellAnswer: TypeAlias = tuple[Floats, Floats, Floats]
"""The shell's and the lattice's motions with every cable taut, and the shell's reactions less the lattice's."""


def with_shell_error(node_map: NodeMap, job: Job, answer: ShellAnswer | None, watched: Ints) -> NodeMap:
    """Add what the exported structure has beyond the lattice. The witnesses repeat its `watched` nodes."""
    own, equations = job.structure, job.equations
    if isinstance(job, LatticeJob):
        return replace(node_map, motions={case.name: np.zeros(node_map.places.shape) for case in own.cases})
    if answer is None:
        return node_map
    *motion, reactions = answer
    lattice, names = equations.frame.structure, [case.name for case in own.cases]
    of_shell, exact = (each[..., :3] for each in motion)
    at_witnesses = sampling(lattice.xyz, node_map.places)
    motions = dict(zip(names, of_shell[:, watched] - [at_witnesses @ each for each in exact], strict=True))
    pairs = zip(own.cases, lattice.cases, strict=True)
    loads = {ours.name: _resultant(own, ours) - _resultant(lattice, theirs) for ours, theirs in pairs}
    # Only on fixed joints does the shell show the most that its thrust can be off by, in any larger model.
    fixed = job.actions.fixed[job.actions.held, : 2 if own.plane else 3].all()
    known = fixed and any(case.shell_temperature.any() for case in own.cases)
    thrusts = dict(zip(names, thrust(job.layout.lattice.xyz, reactions[..., :3]), strict=True)) if known else {}
    return replace(node_map, motions=motions, resultants=loads, thrusts=thrusts)


def _resultant(structure: Structure, case: LoadCase) -> Floats:
    """Return the resultant of a case, without the forces that stand for a settlement under springs."""
    of_base = 0 if structure.springs is None or case.base is None else structure.springs.forces(case.base)
    return resultant(structure.xyz, case.forces - of_base)


def with_remarks(
    job: Job, more: list[Finding], writer: ModuleType | None = None, part: bool = False
) -> tuple[Job, ShellAnswer | None]:
    """Put the shell's error and all warnings, with some `more`, among the remarks of the job's structure.

    The second value is there if a static solution measured its error.
    """
    job = with_worst_imperfection(job) if job.analysis.kind == "nonlinear" else job
    head, findings, answer = _measured(_as_written(job, writer, part)) if isinstance(job, ShellJob) else ([], [], None)
    if isinstance(job, LatticeJob):
        builtin.check(job.structure)
    else:
        log_findings([Finding("measured", " ".join(head), "note")])
        head.append(job.size_words)
        if (
            (advice := getattr(writer, "time_advice", None))
            and job.analysis.kind == "static"
            and not job.frame.left_out
        ):
            findings.append(advice(job.structure, job.frame.structure, part))
        elif job.shell.unknowns >= job.equations.unknowns:
            words = f"{job.size_words} So the bars are the smaller model, and have no error: add --discrete."
            findings.append(Finding("bars-are-smaller", words, "note"))
    findings += left_out(job.structure, job.analysis) + more
    log_findings(findings)
    remarks = (*head, *(f"WARNING: {words}" for words in warnings_of(findings)))
    return replace(job, structure=replace(job.structure, remarks=remarks)), answer


def _as_written(job: ShellJob, writer: ModuleType | None, part: bool) -> ShellJob:
    """Return the job with the sections that the writer's layers have, so that its error includes theirs."""
    if not (sections := getattr(writer, "written_sections", None)) or (shells := job.structure.shells) is None:
        return job
    written = replace(shells, sections=sections(job.structure, job.analysis, part))
    changes = [law_of(new) - law_of(old) for new, old in zip(written.sections, shells.sections, strict=True)]
    shell = replace(job.shell, structure=replace(job.shell.structure, shells=written), laws=job.shell.laws + changes)
    return replace(job, structure=replace(job.structure, shells=written), shell=shell)


def _measured(job: ShellJob) -> tuple[list[str], list[Finding], ShellAnswer | None]:
    """Return the lines that give the shell's error, the warning if that is too large, and its static answer."""
    if job.equations.frame.left_out:
        return ["The lattice is too large for this shell's error to be measured."], [], None
    if job.analysis.kind == "nonlinear":
        perfect = replace(job, structure=job.shell.structure)
        try:
            return _measured(replace(perfect, analysis=Analysis("buckling", 1)))
        except NoBucklingError:
            return _measured(replace(perfect, analysis=Analysis()))
    run = ShellRun(job, Runner())
    run.refuse_mechanism(run.correction.assemble)
    found = run.compare(run.solve(), diagnosis.IN_A_DECK)
    shell = run.measured_result(found)
    figures = "; ".join(diagnosis.lines(found.error, shell.lattice))
    head = [f"In the built-in solver's linear analysis, this {job.model.kind} misses the lattice's {figures}."]
    findings = [finding for finding in shell.findings if finding not in job.findings]
    if job.analysis.kind != "static":
        return head, findings, None
    factors, cases = job.equations.factors, job.frame.structure.cases  # an iteration ends only if no cable is slack
    exact = found.exact if factors is None else static(factors, cases)
    motion = static(run.factors(), job.structure.cases).motion
    return head, findings, (motion, exact.motion, found.own.reactions - found.corrected.reactions)
