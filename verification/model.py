"""A user's own model, solved as a shell and as the lattice."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from lattice2shell.api import Source, solve
from lattice2shell.arrays import Floats, norm
from lattice2shell.model.load import load
from lattice2shell.results import Result
from lattice2shell.structure import Settings
from lattice2shell.verification.compare import errors
from lattice2shell.verification.pictures import draw_members, draw_mesh, panels
from lattice2shell.verification.study import Check, Study, remove_report, write_report


def verify(
    model: Source,
    directory: str | Path,
    *,
    solver: str = "builtin",
    analysis: str = "static",
    settings: Settings | None = None,
) -> Study:
    """Compare the shell from `solver` with the lattice from the built-in solver, and write report.html."""
    directory = Path(directory)
    remove_report(directory)
    model = load(model)
    shell = solve(model, solver=solver, analysis=analysis, directory=directory, settings=settings)
    lattice = solve(model, discrete=True, analysis=analysis)
    count = len(lattice.lattice.bars)
    text = (
        f"{count:,} members, solved as an equivalent {model.kind} and as they are ({analysis} analysis, {model.units} "
        f"units). {shell.unsure.sum():,} members near edges and supports are left out of the force check."
        " That check covers N and the mean of My; it does not cover end moments, Mz or torsion."
    )
    warnings = list(dict.fromkeys(shell.warnings + lattice.warnings))
    study = Study(model.name, model.name, text, warnings=warnings, solver=shell.solution.solver)
    figure, (left, right) = panels(2, shell)
    draw_members(left, lattice, lattice.lattice.group % 10, "Lattice", cmap="tab10", vmin=0, vmax=10)
    draw_mesh(right, shell, "Mesh")
    study.figures.append(("The lattice, coloured by member group, and its continuum.", figure))
    if analysis == "static":
        _static(study, shell, lattice)
    elif analysis == "nonlinear":
        _paths(study, shell, lattice)
    else:
        _modes(study, shell, lattice)
    write_report(study, directory)
    return study


def verify_papers(directory: str | Path, *, solver: str = "builtin", settings: Settings | None = None) -> Study:
    """Run the studies of the four papers, and write report.html and the cantilever's decks."""
    from lattice2shell.verification import papers

    directory = Path(directory)
    remove_report(directory)
    text = "Printed values, recomputed values and those of lattice2shell, side by side."
    study = Study("papers", "The four papers", text, solver=solver, parts=papers.run(solver, directory, settings))
    write_report(study, directory)
    return study


def _static(study: Study, shell: Result, lattice: Result) -> None:
    allowed, real, found = shell.model.tolerances, lattice.lattice, errors(shell, lattice)

    def place(point: Floats) -> str:
        return "(" + ", ".join(f"{x:.4g}" for x in point.round(9) + 0.0) + ")"

    rows = [["case", "RMS displacement error", "greatest at", "force error, sure members", "at", "all members"]]
    for e in found:
        study.checks.append(Check(f"{e.case}: peak deflection", e.peak, e.reference, allowed.deflection))
        study.checks.append(Check(f"{e.case}: error of member forces", e.forces, 0.0, allowed.forces))
        joint = f"joint {real.node_ids[e.joint]} {place(real.xyz[e.joint])}"
        member = f"member {real.member_ids[e.member]} {place(real.xyz[real.bars.ends[e.member]].mean(axis=0))}"
        rows.append([e.case, f"{e.rms:.2%}", joint, f"{e.forces:.2%}", member, f"{e.members.max():.1%}"])
    study.tables.append(
        ("Where the errors are. A force error is a part of the greatest force in the member's group.", rows)
    )
    k = int(np.argmax([e.forces for e in found]))
    _shapes(study, shell, shell.motion[k, :, :3], lattice.motion[k, :, :3], f"Deflected shapes in case {found[k].case}")
    figure, (left, right) = panels(2, shell)
    N = lattice.forces[k, :, 0]
    limit = float(np.abs(N).max()) or 1.0
    figure.colorbar(
        draw_members(left, lattice, N, "N in the lattice", cmap="coolwarm", vmin=-limit, vmax=limit), shrink=0.7
    )
    drawn = draw_members(
        right, lattice, 100 * found[k].members, "Error, %", cmap="YlOrRd", vmin=0, vmax=200 * allowed.forces
    )
    figure.colorbar(drawn, shrink=0.7, extend="max")
    study.figures.append((f"Member forces in case {found[k].case}, and the error of those from the continuum.", figure))


def _modes(study: Study, shell: Result, lattice: Result) -> None:
    modal, allowed = shell.analysis == "modal", shell.model.tolerances
    ours, true = (np.asarray(r.frequencies if modal else r.buckling_factors) for r in (shell, lattice))
    name = "first frequency" if modal else "lowest buckling factor"
    study.checks.append(Check(name, float(ours[0]), float(true[0]), allowed.frequency if modal else allowed.stability))
    rows = [
        [str(k), f"{a:.5g}", f"{b:.5g}", f"{a / b - 1:+.1%}"]
        for k, (a, b) in enumerate(zip(ours, true, strict=False), 1)
    ]
    caption = "Frequencies in Hz." if modal else "Buckling factors."
    study.tables.append((caption, [["mode", "continuum", "lattice", "error"], *rows]))
    a, b = (np.asarray(r.modes)[0] / max(norm(np.asarray(r.modes)[0]).max(), 1e-300) for r in (shell, lattice))
    _shapes(study, shell, a * np.copysign(1.0, (a * b).sum()), b, "The first mode")


def _paths(study: Study, shell: Result, lattice: Result) -> None:
    figure = Figure((8, 4.5), layout="constrained")
    ax, ends = figure.subplots(), []
    for result, label in ((shell, "continuum"), (lattice, "lattice")):
        factors = np.asarray(result.solution.path_factors)
        ax.plot(norm(np.asarray(result.solution.path_motion)).max(axis=1), factors, ".-", label=label)
        ends.append(result.limit_factor or float(factors[-1]))
    ax.set(xlabel="greatest displacement", ylabel="load factor")
    ax.legend()
    study.figures.append(("Load against deflection.", figure))
    if shell.limit_factor and lattice.limit_factor:
        study.checks.append(Check("limit load factor", ends[0], ends[1], shell.model.tolerances.stability))
    else:
        found = float(bool(shell.limit_factor)) + float(bool(lattice.limit_factor))
        study.checks.append(Check("limit points found, one for each model", found, 2.0, 0.0))


def _shapes(study: Study, shell: Result, ours: Floats, true: Floats, caption: str) -> None:
    figure, axes = panels(2, shell)
    peak = max(float(norm(ours).max()), float(norm(true).max()), 1e-300)
    scale = 0.06 * np.ptp(shell.lattice.xyz, axis=0).max() / peak
    for ax, motion, title in zip(axes, (true, ours), ("Lattice", "From the continuum"), strict=True):
        size = norm(motion)[shell.lattice.bars.ends].mean(axis=1)
        drawn = draw_members(ax, shell, size, title, scale * motion, cmap="viridis", vmin=0, vmax=peak)
    figure.colorbar(drawn, ax=axes, shrink=0.7, label="displacement")
    study.figures.append((f"{caption}, drawn {scale:.3g} times as large.", figure))
