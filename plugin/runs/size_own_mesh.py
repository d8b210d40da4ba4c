"""Choose a wall for each set of a user's mesh, and run the model again as the load shifts."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lattice2shell.arrays import TINY, Floats, Ints, norm
from lattice2shell.design.walls.margins import Margins
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding, log_findings
from lattice2shell.host.margins import with_members, with_pockets
from lattice2shell.host.result import HostResult
from lattice2shell.host.walls import WalledMesh, WallRegion, resultants
from lattice2shell.model.schema import Model
from lattice2shell.model.variants import variants
from lattice2shell.runs import own_mesh
from lattice2shell.stages.solving.runner import Runner
from lattice2shell.structure.section import free_bending

MOST_RUNS = 6
Choice = tuple[dict[str, Any], tuple[WallRegion, ...]]  # values of `margins.choose`, and the wall that they give a set


def size(model: Model, solver: str, runner: Runner) -> HostResult:
    """Return the run of the lightest design that passed, or else the last. The first has the heaviest walls."""
    if model.host is None or model.margins is None or not model.margins.choose:
        raise InputError("margins.choose is missing. List the values among which `size` chooses each set's wall.")
    changes, models = variants(model, model.margins.choose)
    if wrong := [each for each in models if isinstance(each, str)]:
        raise InputError(f"margins.choose: not every choice is a sound wall. The first: {wrong[0]}")
    sound = [(change, each) for change, each in zip(changes, models, strict=True) if not isinstance(each, str)]
    walled = own_mesh.read_host(model).walled
    sets = walled.mesh.parts(model.host.elements or "*")
    choices = [
        [(change, own_mesh.regions_of(each, walled.mesh, rows)) for change, each in sound] for rows in sets.values()
    ]
    choices = [sorted(each, key=lambda choice: walled.mass(choice[1])) for each in choices]
    if not all(walled.mass(each[0][1]) for each in choices):
        raise InputError("margins.choose: a wall has no mass, so none is the lightest. Give the materials a density.")
    design, lightest = (len(changes) - 1,) * len(sets), (0,) * len(sets)
    runs: dict[tuple[int, ...], HostResult] = {}
    while design not in runs and len(runs) < MOST_RUNS:
        chosen = [each[k] for each, k in zip(choices, design, strict=True)]
        walls = model.host.walls | {name: change for name, (change, _) in zip(sets, chosen, strict=True)}
        trial = model.model_copy(update={"host": model.host.model_copy(update={"walls": walls})})
        folder = Path(runner.directory, str(len(runs)))
        run = runs[design] = own_mesh.solve(trial, solver, replace(runner, directory=folder), quiet=True)
        if not _holds(run.margins):
            lightest = design  # from now on walls only grow, so that the search ends
        needs = _needed_stiffness(run, walled, list(sets.values()), chosen)
        design = tuple(_lightest(run, walled, *each) for each in zip(choices, lightest, needs, strict=True))
    passed = [each for each in runs.values() if _holds(each.margins)]
    best = min(passed, key=lambda each: walled.mass(each.walls)) if passed else run
    assert best.model.host is not None
    walls = best.model.host.walls
    named = (f"{name} has {', '.join(f'{k} = {v}' for k, v in each.items())}" for name, each in walls.items())
    found = [Finding("chosen-wall", f"After {len(runs)} runs, {'; '.join(named)}.", "note")]
    if not passed:
        found.append(Finding("no-choice", "No design that was run passes. List stronger walls in margins.choose."))
    log_findings(findings := (*found, *best.findings))
    return replace(best, findings=findings, runs=len(runs))


def _holds(margins: Margins | None) -> bool:
    """Tell whether a wall passes every check that a stronger wall could mend."""
    return margins is not None and margins.outcome != "FAILED" and not margins.weak_at_an_edge


def _stiffness(choice: Choice) -> float:
    """Return √(A D), to which the classical buckling force of a curved wall is proportional."""
    sections = (region.section for region in choice[1])
    return float(min(np.prod(np.diag(free_bending(s))[:2] / np.diag(np.linalg.inv(s.A))[:2]) ** 0.25 for s in sections))


def _needed_stiffness(run: HostResult, walled: WalledMesh, sets: list[Ints], walls: list[Choice]) -> Floats:
    """Estimate the √(A D) that each set needs against general instability. It only guides; the next run judges.

    The need goes with compression times radius, and the run's buckling factor is taken to be the neediest set's.
    """
    assert run.margins is not None
    x, y, xy = np.moveaxis(resultants(run.states.strains, run.walls)[..., :3], 2, 0)
    compression = np.maximum(np.hypot((x - y) / 2, xy) - (x + y) / 2, 0.0)
    radius = 1 / np.maximum(norm(walled.curvature.reshape(-1, 4)), 1 / norm(np.ptp(walled.mesh.centres, axis=0)))
    need = np.array([np.sqrt(((compression * radius)[:, rows] ** 2).mean(axis=1).max()) for rows in sets])
    used = max((need / [_stiffness(each) for each in walls]).max(), TINY)
    return np.asarray(need / used * run.margins.safety / run.margins.factors[0].min())


def _lightest(run: HostResult, walled: WalledMesh, choices: list[Choice], first: int, stiffness: float) -> int:
    """Return the first of a set's choices, from `first` on, that stands the run's section forces, or else the last."""
    assert run.margins is not None
    forces = resultants(run.states.strains, run.walls), resultants(run.states.shear, run.walls)
    blank = Margins.blank(run.margins.cases, run.margins.corners, run.margins.unsure, run.margins.safety)

    def stands(region: WallRegion) -> bool:
        strains, shear = (resultants(each, [region], -1) for each in forces)
        states = replace(run.states, strains=strains, shear=shear)
        sound = _holds(with_members(blank, region, states))  # the cheaper check first
        return sound and _holds(with_pockets(blank, region, states, walled.curvature))

    stiff = (k for k in range(first, len(choices) - 1) if _stiffness(choices[k]) >= stiffness)
    return next((k for k in stiff if all(map(stands, choices[k][1]))), len(choices) - 1)
