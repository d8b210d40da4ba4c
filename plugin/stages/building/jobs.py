"""The last stages make a job for a solver: that of the lattice, and from it that of its equivalent shell."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import Literal

from lattice2shell.continuum.boundary.cases import uniform_heating
from lattice2shell.continuum.budget import ANALYSIS, SPARE, START, Budget
from lattice2shell.continuum.heated import with_heated_constants
from lattice2shell.continuum.options import ShellOptions
from lattice2shell.continuum.sections.calibration import Target
from lattice2shell.continuum.shell import Continuum, Plan
from lattice2shell.discrete.frame import FrameModel, discrete_frame
from lattice2shell.errors import InputError, MechanismError, NoShellError, SolverError
from lattice2shell.findings import Finding, log_findings
from lattice2shell.lattice.cell_table import heated_constants
from lattice2shell.lattice.layout import Layout
from lattice2shell.lattice.members import free_ends
from lattice2shell.loading.actions import Actions
from lattice2shell.model.schema import Model
from lattice2shell.recovery.correction.lattice_solution import LatticeEquations
from lattice2shell.recovery.shell_error import validity
from lattice2shell.recovery.shell_error.mesh_choice import USUAL, Wanted, smallest_shell, unmeasured_shell
from lattice2shell.stages.building.layout import shell_options
from lattice2shell.stages.building.loads import LoadedLattice
from lattice2shell.structure import Structure
from lattice2shell.threads import one_blas_thread

MOST_UNKNOWNS = 2_000_000  # of a bonded skin; their factors would take about 10 GB

log = logging.getLogger("lattice2shell")


@dataclass(frozen=True)
class _Job(LoadedLattice):
    frame: FrameModel  # the lattice, member by member
    equations: LatticeEquations  # of the lattice on the model's own supports
    structure: Structure  # what the solver is given, with any imperfection


@dataclass(frozen=True)
class LatticeJob(_Job):
    """The structure of this job is the lattice itself."""


@dataclass(frozen=True)
class ShellJob(_Job):
    """The structure of this job is the equivalent shell."""

    shell: Continuum

    @property
    def sizes(self) -> dict[str, int]:
        return {"unknowns": self.shell.unknowns, "lattice_unknowns": self.equations.unknowns}

    @property
    def size_words(self) -> str:
        shell, lattice = self.shell.unknowns, self.equations.unknowns
        return f"The {self.model.kind} has {shell:,} unknowns, and the lattice {lattice:,}."

    def lattice_job(self) -> LatticeJob:
        """Return the job of this shell's lattice, without the findings that only cast doubt on the shell."""
        known = {name: value for name, value in vars(self).items() if name != "shell"}
        facts = tuple(finding for finding in self.findings if not finding.doubt)
        return LatticeJob(**known | {"structure": self.frame.structure, "findings": facts})


Job = LatticeJob | ShellJob
Use = Literal["optional", "needed", "handed on"]
"""An optional shell that cannot pay raises OverBudget. One that is handed on is refined for the model's own loads."""


def lattice_job(loaded: LoadedLattice) -> LatticeJob:
    """Build the lattice, to be solved without a shell."""
    frame = discrete_frame(loaded.model, loaded.layout, loaded.actions, MOST_UNKNOWNS)
    frame.refuse_if_left_out()
    return _job(loaded, frame, frame.lattice.notes)


def lattice_for_shell(loaded: LoadedLattice, most: int | None = None) -> LatticeJob:
    """Build the lattice that a shell will stand for. A bonded skin with more than the `most` unknowns is left out."""
    frame = frame_beside_shell(loaded.model, loaded.layout, loaded.actions, most or MOST_UNKNOWNS)
    return _job(loaded, frame, loaded.layout.lattice.notes)


def _job(loaded: LoadedLattice, frame: FrameModel, notes: tuple[Finding, ...]) -> LatticeJob:
    """Return the job of a frame, and log what is known of it so far."""
    model, lattice = loaded.model, loaded.layout.lattice
    findings = [each for each in (*notes, *loaded.findings) if each.code not in loaded.muted]
    if model.lattice is not None:
        findings += free_ends(lattice.bars.ends, lattice.member_ids, loaded.actions.held)
    log_findings(findings)
    known = vars(loaded) | {"findings": (*model.findings, *findings)}
    equations = LatticeEquations(frame, loaded.actions)
    return LatticeJob(**known, frame=frame, equations=equations, structure=frame.structure)


def frame_beside_shell(model: Model, layout: Layout, actions: Actions, most: float = MOST_UNKNOWNS) -> FrameModel:
    try:
        return discrete_frame(model, layout, actions, most)
    except InputError:
        if model.slab is None or model.slab.model != "bars":
            raise
        # Some panels take no equivalent bars. The shell has the whole slab, so the lattice gets it too.
        whole = model.model_copy(update={"slab": model.slab.model_copy(update={"model": "shell"})})
        return discrete_frame(whole, layout, actions)


def shell_job(
    job: LatticeJob, program: ModuleType | None = None, options: ShellOptions | None = None, use: Use = "needed"
) -> ShellJob:
    """Build the lattice's equivalent shell, meshed for the `program` that will solve it, or raise NoShellError."""
    model, equations = job.model, job.equations
    if isinstance(job.layout.found, str):
        named = model.lattice is not None and (model.lattice.layers or model.lattice.columns)
        mend = "" if named else " If it has one, name its parts in lattice.layers and lattice.columns."
        raise NoShellError(f"An equivalent shell needs a surface, but {job.layout.found}.{mend}")
    if equations.small or model.mesh.calibrate:
        equations.factorized()  # a mechanism is the lattice's fault, and no reason to go on without a shell
    elif use == "optional":  # so the lattice will be solved: it waits for this, or meets the same error
        ThreadPoolExecutor(1).submit(equations.assemble)
    log.info("Building the equivalent %s", model.kind)
    try:
        layout = job.layout
        if model.lattice is not None and model.slab is None and model.kind != "membrane":  # a slab has just the panels
            from lattice2shell.survey.notches import closed

            layout = closed(layout, job.actions.held)
        with one_blas_thread():
            shell, notes = _shell(job, layout, options or shell_options(model), program, use)
    except MechanismError as error:
        raise unsolvable(error) from None
    except (InputError, SolverError) as error:
        raise NoShellError(str(error)) from None
    except (ValueError, IndexError, ArithmeticError) as error:
        raise NoShellError("The surface of this lattice is too irregular to be meshed.") from error
    if model.membrane.constants != "cell":
        shell = with_heated_constants(partial(heated_constants, model), layout, shell)
    assert shell.structure.shells is not None
    given = replace(shell.structure, shells=replace(shell.structure.shells, tolerance=model.tolerances.deflection))
    built = ShellJob(**vars(job) | {"layout": layout, "structure": given}, shell=shell)
    findings = [Finding("sizes", built.size_words, "note"), *shell.findings, *notes]
    findings += validity.before_solving(layout, job.actions, shell)
    log_findings(finding for finding in findings if not finding.doubt)
    return replace(built, findings=(*job.findings, *findings))


def _shell(
    job: LatticeJob, layout: Layout, options: ShellOptions, program: ModuleType | None, use: Use
) -> tuple[Continuum, list[Finding]]:
    model, actions, kind, equations = job.model, job.actions, job.analysis.kind, job.equations
    modes = 0 if kind == "static" else job.analysis.modes
    # The unknowns of a bonded skin are those of its pockets, which no shell resolves.
    large_wall = layout.lattice.bonded is not None and equations.factors is None
    unknowns = job.actions.fixed.size if large_wall else equations.unknowns
    most_turn = getattr(program, "most_turn", None)
    wanted = Wanted(model.tolerances.deflection, kind, modes, model.mesh.calibrate, unknowns, most_turn)
    asked_for = model.mesh.calibrate or wanted.tolerance < USUAL or options.size is not None
    budget = Budget(SPARE * (START + ANALYSIS[kind] * unknowns)) if use == "optional" and not asked_for else Budget()
    plan = Plan(options, layout, actions, budget)
    if equations.factors is None:
        return unmeasured_shell(plan, wanted), []
    heating = frame_beside_shell(model, layout, uniform_heating(layout, actions)).structure.cases
    return smallest_shell(plan, Target(layout, equations.factors, heating), wanted, use == "handed on")


def unsolvable(error: MechanismError) -> NoShellError:
    """Return the error for a shell's mechanism. It names only the place, since the shell's nodes are no joints."""
    where = "" if error.place is None else f" near {error.place}"
    return NoShellError(f"The equivalent shell cannot be solved: it has too little stiffness{where}.")


def with_loads_checked(job: LatticeJob) -> LatticeJob:
    """Refuse an analysis that has nothing to work on."""
    structure = job.structure
    bars, shells = structure.bars, structure.shells
    if job.analysis.kind != "modal":
        if not structure.cases:
            raise InputError("loads: there is none. Add a [[loads]] table.")
        return job
    heavy = (bars and bars.column("density").any()) or (shells and any(s.mass_per_area for s in shells.sections))
    if not heavy and structure.line_masses is None and (structure.masses is None or not structure.masses.any()):
        raise InputError("A modal analysis needs mass. Give the materials a density, or name loads in analysis.mass.")
    return job
