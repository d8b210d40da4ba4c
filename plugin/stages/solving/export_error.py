"""What an export says of itself: the shell's measured error, and what its solver is not given."""

from dataclasses import replace

import numpy as np

from lattice2shell import solver as builtin
from lattice2shell.arrays import Floats, Ints
from lattice2shell.errors import NoBucklingError
from lattice2shell.findings import Finding, log_findings, warnings_of
from lattice2shell.recovery.shell_error import diagnosis
from lattice2shell.recovery.user_results.interface import resultant
from lattice2shell.recovery.user_results.node_map import NodeMap, sampling
from lattice2shell.solver.analyses.static import static
from lattice2shell.stages.building.jobs import Job, LatticeJob, ShellJob
from lattice2shell.stages.solving.linear import ShellRun
from lattice2shell.stages.solving.nonlinear import with_worst_imperfection
from lattice2shell.stages.solving.runner import Runner, left_out
from lattice2shell.structure import Analysis, LoadCase, Structure

Motions = tuple[Floats, Floats]  # of the shell and of the lattice, with every cable taut


def with_shell_error(node_map: NodeMap, job: Job, motion: Motions | None, watched: Ints) -> NodeMap:
    """Add what the exported structure has beyond the lattice. The witnesses repeat its `watched` nodes."""
    own, equations = job.structure, job.equations
    if isinstance(job, LatticeJob):
        return replace(node_map, motions={case.name: np.zeros(node_map.places.shape) for case in own.cases})
    if job.analysis.kind != "static" or motion is None:
        return node_map
    lattice, names = equations.frame.structure, [case.name for case in own.cases]
    of_shell, exact = (each[..., :3] for each in motion)
    at_witnesses = sampling(lattice.xyz, node_map.places)
    motions = dict(zip(names, of_shell[:, watched] - [at_witnesses @ each for each in exact], strict=True))
    pairs = zip(own.cases, lattice.cases, strict=True)
    loads = {ours.name: _resultant(own, ours) - _resultant(lattice, theirs) for ours, theirs in pairs}
    return replace(node_map, motions=motions, resultants=loads)


def _resultant(structure: Structure, case: LoadCase) -> Floats:
    """Return the resultant of a case, without the forces that stand for a settlement under springs."""
    of_base = 0 if structure.springs is None or case.base is None else structure.springs.forces(case.base)
    return resultant(structure.xyz, case.forces - of_base)


def with_remarks(job: Job, more: list[Finding]) -> tuple[Job, Motions | None]:
    """Put the shell's error and all warnings, with some `more`, among the remarks of the job's structure.

    The second value is None unless a static solution measured the shell's error.
    """
    job = with_worst_imperfection(job) if job.analysis.kind == "nonlinear" else job
    head, findings, motion = _measured(job) if isinstance(job, ShellJob) else ([], [], None)
    if isinstance(job, LatticeJob):
        builtin.check(job.structure)
    else:
        log_findings([Finding("measured", " ".join(head), "note")])
        head.append(job.size_words)
        if job.shell.unknowns >= job.equations.unknowns:
            words = f"{job.size_words} So the bars are the smaller model, and have no error: add --discrete."
            findings.append(Finding("bars-are-smaller", words, "note"))
    findings += left_out(job.structure, job.analysis) + more
    log_findings(findings)
    remarks = (*head, *(f"WARNING: {words}" for words in warnings_of(findings)))
    return replace(job, structure=replace(job.structure, remarks=remarks)), motion


def _measured(job: ShellJob) -> tuple[list[str], list[Finding], Motions | None]:
    """Return the lines that give the shell's error, the warning if that is too large, and the linear motions."""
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
    findings, motion = [finding for finding in shell.findings if finding not in job.findings], None
    if job.analysis.kind == "static":
        factors, cases = job.equations.factors, job.frame.structure.cases  # an iteration ends only if no cable is slack
        exact = found.exact if factors is None else static(factors, cases)
        motion = static(run.factors(), job.structure.cases).motion, exact.motion
    return head, findings, motion
