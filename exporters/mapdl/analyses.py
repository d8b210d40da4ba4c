"""Run the static, modal, buckling and nonlinear analyses in MAPDL."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lattice2shell import solver as builtin
from lattice2shell.arrays import ROUND_OFF, TINY, Floats, norm
from lattice2shell.errors import SolverError
from lattice2shell.exporters.mapdl import cross_check, read
from lattice2shell.exporters.mapdl.deck import HELD_AT, Deck, build
from lattice2shell.exporters.mapdl.instance import Instance, instance
from lattice2shell.exporters.shared import member_warnings
from lattice2shell.exporters.shared.load_path import CLOSE, first_top, flattens, flexibilities
from lattice2shell.exporters.shared.saving import LOGS, running
from lattice2shell.files import SIGNATURE, write_text
from lattice2shell.findings import Finding
from lattice2shell.readers.results.ansys import UNCONVERGED
from lattice2shell.solver.analyses.modal import fewer
from lattice2shell.structure import Analysis, Settings, Solution, Structure


def solve(structure: Structure, analysis: Analysis, directory: Path, settings: Settings) -> Solution:
    """Write the deck, run it, and read its results. The deck and MAPDL's output stay in `directory`."""
    reference = builtin.check(structure)
    deck = build(structure, analysis, settings.layered)
    with running("model.mac", directory) as scratch:
        write_text(scratch / "model.mac", deck.text(analysis))
        try:
            with instance(settings, directory) as ansys:
                try:
                    solution = replace(run(ansys, deck, analysis), solver=f"MAPDL {ansys.mapdl.version}")
                finally:
                    if ansys.output:
                        write_text(scratch / LOGS["model.mac"], f"{SIGNATURE}: the output of MAPDL\n{ansys.output}")
        except SolverError as error:
            raise SolverError(
                f"{error} The deck is ready to run by hand with /INPUT: {directory / 'model.mac'}"
            ) from error
    found = cross_check.against_builtin(structure, analysis, solution, reference)
    settled = ("member-loads-at-joints", "perturbed-heating")  # `read` has added the loads; the factor is compared
    of_deck = [each for each in deck.findings if each.code not in settled]
    return replace(solution, findings=(*of_deck, *solution.findings, *found))


def run(ansys: Instance, deck: Deck, analysis: Analysis) -> Solution:
    analyses = {"static": _static, "modal": _modal, "buckling": _buckling, "nonlinear": _nonlinear}
    return analyses[analysis.kind](ansys, deck, analysis)


def _static(ansys: Instance, deck: Deck, analysis: Analysis) -> Solution:
    findings, cases, states = ansys.run(deck.text(analysis)), deck.structure.cases, []
    if (count := round(read.of_set(ansys, "NSET"))) != len(cases):
        raise SolverError(f"MAPDL stored {count} results for {len(cases)} load cases.")
    for number, case in enumerate(cases, start=1):
        read.load_set(ansys, number)
        states.append(read.state(ansys, deck, case))
    return replace(_stacked(states), findings=tuple(findings))


def _stacked(states: list[read.State]) -> Solution:
    motion, reactions, forces, resultants = zip(*states, strict=True)
    given = None if resultants[0] is None else np.array(resultants)
    return Solution(np.array(motion), np.array(reactions), np.array(forces), resultants=given)


def _eigen(ansys: Instance, deck: Deck, analysis: Analysis) -> tuple[Floats, Floats, tuple[Finding, ...]]:
    """Return the positive values, ascending, their modes with a greatest translation of one, and findings."""
    findings, found = ansys.run(deck.text(analysis)), []
    for number in range(1, round(read.of_set(ansys, "NSET")) + 1):
        read.load_set(ansys, number)
        if (value := read.of_set(ansys, "FREQ")) > 0:
            found.append((value, read.motion(ansys, deck)))
        elif analysis.kind == "modal":
            raise SolverError("MAPDL found a frequency that is not positive. Look for a mechanism.")
    if not found:
        raise SolverError(
            "MAPDL found no " + ("frequency." if analysis.kind == "modal" else "buckling factor below 1e6.")
        )
    findings += fewer(len(found), analysis.modes)
    values, modes = map(np.array, zip(*sorted(found, key=lambda pair: pair[0]), strict=True))
    size = norm(modes[:, :, :3]).max(axis=1)
    turn = 1e-6 * np.ptp(deck.structure.xyz) * norm(modes[:, :, 3:]).max(axis=1)  # joints that only turn
    return values, modes / np.maximum(np.maximum(size, turn), TINY)[:, None, None], tuple(findings)


def _modal(ansys: Instance, deck: Deck, analysis: Analysis) -> Solution:
    frequencies, modes, findings = _eigen(ansys, deck, analysis)
    nodal = np.zeros((0, *deck.exists.shape))
    members = np.zeros((0, len(deck.structure.bars or ()), 6))
    return Solution(nodal, nodal, members, frequencies=frequencies, modes=modes, findings=findings)


def _buckling(ansys: Instance, deck: Deck, analysis: Analysis) -> Solution:
    # The buckling run replaces the result file of its prestress, so that state is found by a run of its own.
    cases = deck.structure.scaled_cases
    both = _static(ansys, replace(deck, structure=replace(deck.structure, cases=cases)), Analysis())
    factors, modes, findings = _eigen(ansys, deck, analysis)
    of_members = member_warnings.linear_buckling(deck.structure, both.bar_forces, factors[0], "MAPDL")
    findings = (*both.findings, *findings, *of_members)
    whole = Solution(both.motion[:1], both.reactions[:1], both.bar_forces[:1])
    resultants = None if both.resultants is None else both.resultants[:1]
    return replace(whole, buckling_factors=factors, modes=modes, findings=findings, resultants=resultants)


def _path(ansys: Instance, deck: Deck) -> tuple[int, Floats, list[tuple[Floats, Floats]]]:
    """Return the number of the set at zero load factor, and from there on the factors, motions and member forces."""
    structure, bars = deck.structure, deck.structure.bars
    held, no_forces = structure.constant is not None, np.zeros((len(bars or ()), 6))
    can_yield = bars is not None and np.isfinite(bars.column("strength")).any()  # else nobody needs the forces
    first, factors, path = 0, [0.0], [(np.zeros(deck.exists.shape), no_forces)]
    for number in range(1, round(read.of_set(ansys, "NSET")) + 1):
        read.load_set(ansys, number)
        if read.of_set(ansys, "SBST") == UNCONVERGED:
            break
        factor = read.of_set(ansys, "TIME") - HELD_AT * held
        if held and read.of_set(ansys, "LSTP") == 1:
            if factor < -ROUND_OFF:
                continue
            first, factor, factors, path = number, 0.0, [], []
        forces = read.bar_forces(ansys, deck, structure.loads_at(factor)) if can_yield or number == first else no_forces
        factors.append(factor)
        path.append((read.motion(ansys, deck), forces))
    if held and not first:
        raise SolverError("In MAPDL the structure does not carry the constant loads alone. Lower analysis.constant.")
    return first, np.array(factors), path


def _nonlinear(ansys: Instance, deck: Deck, analysis: Analysis) -> Solution:
    findings = [each for each in ansys.run(deck.text(analysis), may_diverge=True) if each.code != "mapdl-pivot"]
    first, factors, path = _path(ansys, deck)
    motions = np.array([motion[:, :3] for motion, _ in path])
    top = first_top(factors)
    if top == 0:
        raise SolverError("MAPDL found no stable state under any part of the load. Look for a mechanism.")
    whole = factors[top] > (1 - CLOSE) * analysis.max_factor
    limit = top < len(factors) - 1 or (not whole and flattens(factors, flexibilities(factors, motions)))
    if not limit:
        words = f"MAPDL found no limit point up to a load factor of {factors[top]:.4g}."
        if not whole:
            words = (
                f"MAPDL stopped at a load factor of {factors[top]:.4g} while the structure was still stiff. That is "
                "no limit point: the path may branch there, or need more steps."
            ) + " Try an imperfection." * (not analysis.imperfection)
        findings.append(Finding("no-limit-point", words))
    read.load_set(ansys, first + top)
    state = _stacked([read.state(ansys, deck, deck.structure.loads_at(factors[top]))])
    N = state.bar_forces[0, :, 0]
    findings += member_warnings.buckling(deck.structure, N, factors[top], "MAPDL", path[0][1][:, 0])
    return replace(
        state,
        limit_factor=float(factors[top]) if limit else None,
        path_factors=factors,
        path_motion=motions,
        path_states=tuple(path[: top + 1]),
        findings=tuple(findings),
    )
