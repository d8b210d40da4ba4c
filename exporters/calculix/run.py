"""Run ccx, and believe its answer only as far as it checks out."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np

from lattice2shell import solver
from lattice2shell.arrays import Floats
from lattice2shell.errors import SolverError
from lattice2shell.exporters.calculix.deck import make_deck
from lattice2shell.exporters.calculix.elements import is_truss
from lattice2shell.exporters.calculix.results import eigenvalues, shell_rotations, tables
from lattice2shell.solver.system import System
from lattice2shell.structure import Analysis, Settings, Solution, Structure


def executable(settings: Settings) -> str | None:
    found = shutil.which(settings.executable or os.environ.get("LATTICE2SHELL_CCX") or "ccx")
    return found and os.path.abspath(found)


def solve(structure: Structure, analysis: Analysis, directory: Path, settings: Settings) -> Solution:
    system = System(structure)  # CalculiX solves a mechanism without complaint
    deck = make_deck(structure, analysis, directory)
    version = _run(deck.path, settings)
    text = deck.path.with_suffix(".dat").read_text(errors="replace")
    cases = () if analysis.kind == "modal" else structure.cases
    blocks, count = tables(text, "displacements"), len(structure.xyz)
    if len(blocks) < max(len(cases), 1) + (analysis.kind == "buckling") or any(len(b) != count for b in blocks):
        raise SolverError(f"CalculiX ended without all its results. See {deck.path.with_suffix('.log')}.")
    motion = np.array([np.pad(block[:, 1:7], ((0, 0), (0, max(7 - block.shape[1], 0)))) for block in blocks])
    if structure.shells is not None and deck.stacks:
        turns = shell_rotations(deck.path.with_suffix(".frd"), structure.xyz, structure.shells, deck.stacks)
        motion[..., 3:] = turns[-len(motion) :]
    modes, motion = np.split(motion, [len(motion) - len(cases)])

    bars, stresses = structure.bars, tables(text, "stresses")
    forces = np.zeros((len(cases), 0 if bars is None else len(bars), 6))
    reactions, warnings = np.zeros_like(motion), list(deck.warnings[: -1 if deck.expected else None])
    for k, case in enumerate(cases):
        if bars is not None and is_truss(structure):
            member = stresses[k][:, 0].astype(int) - 1
            stress = np.bincount(member, stresses[k][:, 2:5].sum(axis=1)) / np.bincount(member)
            forces[k, :, 0] = stress * bars.column("A") * bars.share
        elif system.beams is not None:
            forces[k] = system.beams.forces(motion[k], case.bar_temperature)
        own, reactions[k] = system.static(case)
        growth = 0.0 if bars is None else np.abs(bars.column("alpha") * case.bar_temperature).max()
        if structure.shells is not None:
            growth = np.abs(structure.shells.sections[0].alpha).max() * np.abs(case.shell_temperature).max()
        least = 1e-3 * growth * np.ptp(structure.xyz, axis=0).max()  # a heated structure may not move at all
        warnings += _compared(f"displacement in case {case.name!r}", motion[k, :, :3], own[:, :3], least)

    frequencies = factors = None
    if analysis.kind == "modal":
        frequencies = eigenvalues(text, "EIGENVALUE OUTPUT")[:, 3]
        expected = solver.solve(structure, Analysis("modal", 1), directory, settings).frequencies
        warnings += _compared("first frequency", frequencies[:1], np.asarray(expected))
    elif deck.expected is not None:
        factors = deck.scale * eigenvalues(text, "BUCKLING FACTOR OUTPUT")[:, 1]
        order = np.argsort(factors)[np.sort(factors) > 0]
        if not len(order):
            raise SolverError("CalculiX found only negative buckling factors. Ask for more analysis.modes.")
        factors, modes = factors[order], modes[-len(factors) :][order]
        warnings += _compared("lowest buckling factor", factors[:1], np.array([deck.expected]))
    shapes = None if analysis.kind == "static" else modes
    return Solution(motion, reactions, forces, frequencies, factors, shapes, tuple(warnings), version)


def _compared(what: str, theirs: Floats, ours: Floats, least: float = 0.0) -> list[str]:
    """CalculiX has faults that give a wrong answer with exit status 0; a second solver shows them."""
    gap = np.abs(theirs - ours).max() / max(np.abs(ours).max(), least, 1e-300)
    words = f"CalculiX's {what} differs from the built-in solver's by {gap:.1%}."
    if gap > 0.25:
        raise SolverError(f"{words} Its answer is not to be trusted for this model.")
    return [words] if gap > 0.02 else []


def _run(deck: Path, settings: Settings) -> str:
    for suffix in (".dat", ".frd"):  # so that an old result cannot pass as new
        deck.with_suffix(suffix).unlink(missing_ok=True)
    if (program := executable(settings)) is None:
        raise SolverError(
            f"CalculiX was not found. Install it (Debian: calculix-ccx) or set LATTICE2SHELL_CCX; {deck} is ready to run."
        )
    log = deck.with_suffix(".log")
    single = os.environ | {"OMP_NUM_THREADS": "1"}  # eigenvalues vary from run to run with more
    try:
        with log.open("w") as file:
            status = subprocess.run(
                [program, deck.stem], cwd=deck.parent, env=single, timeout=settings.time_limit,
                stdin=subprocess.DEVNULL, stdout=file, stderr=subprocess.STDOUT,
            ).returncode  # fmt: skip
    except subprocess.TimeoutExpired:
        raise SolverError(f"CalculiX was stopped after {settings.time_limit:g} s. Raise --time-limit.") from None
    except OSError as error:
        raise SolverError(f"{program} could not be run ({error.strerror}).") from error
    output = log.read_text(errors="replace")
    fault = re.search(r"\*ERROR.*(?:\n {6,}.*){0,3}", output)
    if status or fault or "Job finished" not in output:
        reason = " ".join(fault[0].split()) if fault else f"exit status {status}, and no finished job"
        raise SolverError(f"CalculiX failed: {reason}. See {log}.")
    version = re.search(r"CalculiX Version ([\w.]+)", output)
    return f"CalculiX {version[1]}" if version else "CalculiX"
