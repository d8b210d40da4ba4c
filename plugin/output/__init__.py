"""A result as files: tables, summary.json, and meshes."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lattice2shell import __version__
from lattice2shell.arrays import norm
from lattice2shell.files import SIGNATURE, remove_ours, replacing
from lattice2shell.outcome import Outcome
from lattice2shell.output.meshes import write_lattice, write_shell
from lattice2shell.output.tables import HEADERS, write_tables

_MARKS = {"summary.json": SIGNATURE, **HEADERS, "results.vtu": SIGNATURE, "shell.vtu": SIGNATURE}


def remove_results(directory: Path) -> None:
    """Remove an earlier run's results, so that they cannot pass as this one's. A stranger's file is an error."""
    remove_ours(directory, _MARKS, "results")


def save(result: Outcome, directory: Path) -> None:
    """summary.json comes last: with it, the set is whole."""
    remove_results(directory)
    with replacing(directory / "summary.json") as last, TemporaryDirectory(dir=directory, prefix=".") as name:
        scratch = Path(name)
        write_tables(result, scratch)
        write_lattice(result, scratch / "results.vtu")
        write_shell(result, scratch / "shell.vtu")
        last.write_text(json.dumps(summary(result), indent=2) + "\n", encoding="utf-8")
        for file in scratch.iterdir():
            file.replace(directory / file.name)


def summary(result: Outcome) -> dict[str, Any]:
    lattice, solution = result.lattice, result.solution
    cases = {
        name: {
            "max_displacement": float(norm(result.motion[k, :, :3]).max()),
            "min_N": float(result.forces[k, :, 0].min()),
            "max_N": float(result.forces[k, :, 0].max()),
            "reaction": solution.reactions[k, :, :3].sum(axis=0).tolist(),
        }
        for k, name in enumerate(result.cases)
    }
    spectra = {"frequencies": result.frequencies, "buckling_factors": result.buckling_factors}
    return {
        "generator": f"{SIGNATURE} {__version__}",
        "format": 1,
        "model": result.model.name,
        "units": result.model.units,
        "analysis": result.analysis,
        "discrete": result.discrete,
        "solver": solution.solver,
        "joints": len(lattice.xyz),
        "members": len(lattice.bars),
        "elements": 0 if result.structure.shells is None else len(result.structure.shells),
        "mass": result.mass,
        **{key: values.tolist() for key, values in spectra.items() if values is not None},
        **({"limit_factor": result.limit_factor} if result.analysis == "nonlinear" else {}),
        "cases": cases,
        "warnings": list(result.warnings),
        "findings": [finding.document() for finding in result.findings],
        "seconds": result.seconds,
    }
