"""The commands. Each imports what it needs when it runs, so that --help is quick."""

import json
import logging
from pathlib import Path
from typing import Annotated

import typer

import lattice2shell
from lattice2shell.cli.folder import held
from lattice2shell.cli.options import (
    Analysis,
    Attach,
    Clear,
    Cores,
    Dask,
    Discrete,
    Excel,
    Executable,
    FirstId,
    Jobs,
    Json,
    Layered,
    ModelPath,
    Output,
    Solver,
    TimeLimit,
    Uncorrected,
)
from lattice2shell.errors import InputError, suggest
from lattice2shell.findings import log_findings

LARGEST = 1e30  # of an angle or offset: a greater number is a slip, or not finite
EXAMPLES = {path.stem: path for path in sorted(Path(lattice2shell.__file__).with_name("examples").glob("*.toml"))}

app = typer.Typer(
    help="Lattices as equivalent shells, for CalculiX and Ansys MAPDL.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _version(wanted: bool) -> None:
    if wanted:
        print(lattice2shell.__version__)
        raise typer.Exit


def _one_way(discrete: bool, uncorrected: bool) -> None:
    if discrete and uncorrected:
        raise InputError("--discrete solves no shell, so it cannot go with --uncorrected. Give one of them.")


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def new(
    example: Annotated[str | None, typer.Argument(help=f"One of {', '.join(EXAMPLES)}.")] = None,
    source: Annotated[
        list[Path] | None, typer.Option("--from", help="Your own lattice. Twice for tables: joints, members.")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The file to write, or its folder.")] = None,
) -> None:
    """Write a model file: an example, or a draft for your lattice."""
    from lattice2shell.files import write_text

    if bool(source) == bool(example) or (example and example not in EXAMPLES):
        raise InputError(f"new takes either an example or --from FILE. {suggest(example or '', EXAMPLES)}")
    target = output or Path()
    if target.is_dir() or not target.suffix:
        target /= f"{source[0].stem if source else example}.toml"
    if target.exists():
        raise InputError(f"{target} exists. Name another file with -o.")
    if source:
        from lattice2shell.survey.draft import draft

        found, text = draft(source, target)
        print(f"{found}\nThe lines marked CHECK are guesses.")
    else:
        text = EXAMPLES[str(example)].read_text(encoding="utf-8")
    print(f"Wrote {write_text(target, text)}")


@app.command()
def view(model: ModelPath, output: Output) -> None:
    """Draw a model before it is solved, even one that is refused."""
    from lattice2shell.runs import view as viewing

    path, findings = viewing.view(model, output)
    log_findings(findings)
    print(f"See {path}")


@app.command()
def section(
    model: ModelPath,
    as_json: Json = False,
    card: Annotated[
        str | None, typer.Option(help="Print only the card for calculix, mapdl, abaqus or nastran.")
    ] = None,
    angle: Annotated[float, typer.Option(min=-360, max=360, help="Turn the lattice by so many degrees.")] = 0.0,
    offset: Annotated[float, typer.Option(help="Move the reference surface up by so much.")] = 0.0,
    layered: Layered = False,
) -> None:
    """Print the equivalent section."""
    from lattice2shell.cli.printing import print_section, section_document

    loaded = lattice2shell.load(model)
    if not abs(angle) + abs(offset) < LARGEST:
        raise InputError("--angle and --offset must be finite numbers.")
    if card is not None:
        text = lattice2shell.card(loaded, card, angle, offset, layered=layered)
        print(json.dumps({"card": text}) if as_json else text.rstrip())
        return
    document = section_document(loaded, lattice2shell.section(loaded).rotated(angle).shifted(offset))
    if as_json:
        print(json.dumps(document, indent=2))
    else:
        print_section(document)


@app.command()
def export(
    model: ModelPath,
    to: Annotated[str, typer.Option(help="calculix, mapdl, nastran or abaqus.")],
    output: Output,
    discrete: Discrete = False,
    analysis: Analysis = "static",
    layered: Layered = False,
    part: Annotated[bool, typer.Option("--part", help="A file to include in your own model.")] = False,
    first_id: FirstId = None,
) -> None:
    """Write a deck that runs as it is, or a part for your own model."""
    with held(output, replaces_results=False):
        path = lattice2shell.export(
            model, to, output, discrete=discrete, analysis=analysis, layered=layered, part=part, first_id=first_id
        )
    print(f"Wrote {path}")


@app.command()
def recover(
    model: ModelPath,
    results: Annotated[Path, typer.Argument(help="An .frd, .dat, .rst, .op2 or .f06 file, or a table of motions.")],
    output: Output,
    first_id: FirstId = None,
    as_json: Json = False,
    excel: Excel = False,
) -> None:
    """Write every member's forces from your own run of a part."""
    from lattice2shell.cli.printing import print_result

    with held(output):
        result = lattice2shell.recover(model, results, first_id=first_id)
        result.save(output, excel=excel)
    print_result(result, output, as_json)


@app.command()
def solve(
    model: ModelPath,
    output: Output,
    solver: Solver = "builtin",
    discrete: Discrete = False,
    uncorrected: Uncorrected = False,
    analysis: Analysis = "static",
    as_json: Json = False,
    executable: Executable = None,
    time_limit: TimeLimit = 3600.0,
    cores: Cores = None,
    attach: Attach = None,
    clear: Clear = False,
    layered: Layered = False,
    excel: Excel = False,
) -> None:
    """Solve, and write every joint's motion and member's forces."""
    from lattice2shell.cli.printing import print_result
    from lattice2shell.output import check_folder

    _one_way(discrete, uncorrected)
    settings = lattice2shell.Settings(executable, time_limit, cores, attach, clear, layered)
    with held(output):
        check_folder(loaded := lattice2shell.load(model), output, solver)
        result = lattice2shell.solve(
            loaded,
            solver=solver,
            discrete=discrete,
            corrected=not uncorrected,
            analysis=analysis,
            directory=output,
            settings=settings,
        )
        result.save(output, excel=excel)
    print_result(result, output, as_json)


@app.command()
def size(
    model: ModelPath, output: Output, as_json: Json = False, excel: Excel = False,
    uncorrected: Uncorrected = False, jobs: Jobs = None, dask: Dask = None,
) -> None:  # fmt: skip
    """Choose the lightest sections or wall that pass, and write sized.toml."""
    from lattice2shell.cli.printing import print_result
    from lattice2shell.output import check_folder
    from lattice2shell.output.model import check_sized
    from lattice2shell.sweeps.running import dask_executor

    with held(output), dask_executor(dask) as executor:
        check_folder(loaded := lattice2shell.load(model), output)
        check_sized(loaded, output)
        result = lattice2shell.size(loaded, corrected=not uncorrected, executor=executor, jobs=jobs)
        result.save(output, excel=excel)
    print_result(result, output, as_json)
    if loaded.host is not None:
        raise typer.Exit(int(result.margins is None or result.margins.outcome != "PASSED"))
    wall_fails = result.margins is not None and result.design is None and result.margins.outcome != "PASSED"
    raise typer.Exit(int(wall_fails or (result.design is not None and result.design.failed)))


@app.command()
def verify(
    output: Output,
    model: Annotated[Path | None, typer.Argument(help="The model file.")] = None,
    papers: Annotated[bool, typer.Option("--papers", help="Run the four papers' studies in place of a model.")] = False,
    solver: Solver = "builtin",
    analysis: Analysis = "static",
    as_json: Json = False,
    executable: Executable = None,
    time_limit: TimeLimit = 3600.0,
    cores: Cores = None,
    attach: Attach = None,
    clear: Clear = False,
    layered: Layered = False,
) -> None:
    """Solve the shell and the lattice, and report the difference."""
    from lattice2shell import verification
    from lattice2shell.cli.printing import print_checks

    settings = lattice2shell.Settings(executable, time_limit, cores, attach, clear, layered)
    if papers == (model is not None):
        raise InputError("verify takes either a model file or --papers.")
    with held(output):
        if model is None:
            study = verification.verify_papers(output, solver=solver, settings=settings)
        else:
            study = verification.verify(model, output, solver=solver, analysis=analysis, settings=settings)
    if as_json:
        print(json.dumps(study.document(), indent=2))
    else:
        print_checks(study, output)
    raise typer.Exit(0 if study.passed else 1)


@app.command()
def sweep(
    model: ModelPath,
    vary: Annotated[list[str], typer.Option(metavar="KEY=VALUES", help="As cell.depth=1,1.5,2 or cell.depth=1:2:5.")],
    output: Output,
    solver: Solver = "builtin",
    discrete: Discrete = False,
    uncorrected: Uncorrected = False,
    buckling: Annotated[bool, typer.Option(help="Find each variant's buckling load.")] = True,
    sizing: Annotated[bool, typer.Option("--size", help="First choose each variant's sections, as size does.")] = False,
    jobs: Jobs = None,
    dask: Dask = None,
    as_json: Json = False,
    executable: Executable = None,
    time_limit: TimeLimit = 3600.0,
) -> None:
    """Solve every combination of some values, and plot the results."""
    from lattice2shell.cli.printing import print_sweep
    from lattice2shell.model.variants import parse
    from lattice2shell.sweeps.running import dask_executor

    _one_way(discrete, uncorrected)
    loaded = lattice2shell.load(model)
    values = parse(vary)
    settings = lattice2shell.Settings(executable, time_limit)
    with held(output), dask_executor(dask) as executor:
        rows = lattice2shell.sweep(
            loaded,
            values,
            output,
            solver=solver,
            discrete=discrete,
            corrected=not uncorrected,
            buckling=buckling,
            size=sizing,
            settings=settings,
            executor=executor,
            jobs=jobs,
        )
    if as_json:
        print(json.dumps(rows, indent=2, default=str))
    else:
        print_sweep(rows, list(values), output)


@app.command()
def dome(
    model: ModelPath,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Folder for a report with the curves.")] = None,
) -> None:
    """Snap-through loads of a shallow double-layer dome, after Xu."""
    from lattice2shell.output.owners import results_of
    from lattice2shell.report.study import check_report, write_report
    from lattice2shell.verification import papers

    if output is not None:
        check_report(output)
    study = papers.dome(model)
    print(study.text)
    for warning in study.warnings:
        logging.getLogger("lattice2shell").warning("%s", warning)
    if output is not None:
        with held(output), results_of("dome", output) as scratch:
            write_report(study, scratch)
        print(f"See {output / 'report.html'}")


@app.command()
def doctor(
    solver: Annotated[str, typer.Option(help="calculix or mapdl.")] = "calculix",
    executable: Executable = None,
    attach: Attach = None,
    clear: Clear = False,
) -> None:
    """List what is installed, and check a solver's conventions."""
    from lattice2shell import api
    from lattice2shell.versions import installed

    checks = api.backend(solver, api.SOLVERS[1:], "outside solver").doctor
    for package, version in installed().items():
        print(f"{package} {version or 'is not installed'}")
    results = checks(lattice2shell.Settings(executable, 600.0, attach=attach, clear=clear))
    for name, confirmed, detail in results:
        print(f"{'ok    ' if confirmed else 'FAILED'} {name}: {detail}")
    confirmed = sum(ok for _, ok, _ in results)
    print(f"{confirmed} of {len(results)} confirmed.")
    raise typer.Exit(0 if confirmed == len(results) else 3)
