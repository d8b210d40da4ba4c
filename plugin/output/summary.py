"""Gather the content of summary.json."""

from typing import Any

import numpy as np

from lattice2shell import __version__
from lattice2shell.arrays import norm
from lattice2shell.files import SIGNATURE
from lattice2shell.output import stability
from lattice2shell.output.data import ResultData
from lattice2shell.output.governing import tabled_rows
from lattice2shell.output.supports import envelopes


def summary(result: ResultData) -> dict[str, Any]:
    lattice, solution = result.lattice, result.solution
    totals = result.total_reactions()
    cases = {
        name: {
            "max_displacement": float(norm(result.motion[k, :, :3]).max()),
            "min_N": float(result.forces[k, :, 0].min()),
            "max_N": float(result.forces[k, :, 0].max()),
            "reaction": totals[k, -1].tolist(),
            "supports": dict(zip(result.supports, totals[k, :-1].tolist(), strict=True)),
        }
        for k, name in ((k, result.cases[k]) for k in tabled_rows(result))
    }
    made = {name: result.model.combinations[name] for name in result.model.generated}
    spectra = {"frequencies": result.frequencies, "buckling_factors": result.buckling_factors}
    return {
        "generator": f"{SIGNATURE} {__version__}",
        "format": 1,
        "model": result.model.name,
        "units": result.model.units,
        "analysis": result.analysis,
        "discrete": result.discrete,
        "corrected": result.corrected,
        "solver": solution.solver,
        "joints": len(lattice.xyz),
        "members": len(lattice.bars),
        "elements": 0 if result.structure.shells is None else len(result.structure.shells),
        "mass": result.mass,
        **{key: values.tolist() for key, values in spectra.items() if values is not None},
        **stability.summary(result),
        **{
            key: getattr(result, key)
            for key in ("local_buckling", "sp8007", "spectra")
            if getattr(result, key) is not None
        },
        "cases": cases,
        **({"combinations": made} if made else {}),
        **({"governing": _governing(result)} if result.cases else {}),
        **({"supports": _supports(result)} if result.cases else {}),
        **({} if result.design is None else {"design": result.design.document()}),
        **({} if result.margins is None else {"margins": result.margins.document()}),
        **_shell(result),
        "warnings": list(result.warnings),
        "findings": [finding.document() for finding in result.findings],
        "seconds": result.seconds,
    }


def _shell(result: ResultData) -> dict[str, Any]:
    if result.sizes is not None or any(finding.code == "no-shell" for finding in result.findings):
        return {"shell": result.sizes, "shell_error": result.shell_error}
    return {} if result.error is None else {"shell_error": result.shell_error}


def _supports(result: ResultData) -> dict[str, Any]:
    return {
        name: {"least": each.least.tolist(), "greatest": each.greatest.tolist()}
        | {key: each.extremes.get(key, (0.0,))[0] for key in ("uplift", "thrust")}
        for name, each in envelopes(result).items()
    }


def _governing(result: ResultData) -> dict[str, Any]:
    """Return the deflection and member that govern the combinations, or the load cases if there is none."""
    lattice, rows = result.lattice, result.design_cases
    case, joint, size = result.governing_deflection()
    deflection = {"case": case, "joint": lattice.node_ids[joint].item(), "value": size}
    used = result.utilization.take(rows)
    row, member = at = used.governing()
    figures = {
        "N": result.forces[rows[row], member, 0],
        "stress": used.stress[at],
        "stress_ratio": used.of_strength[at],
        "euler_ratio": used.of_euler[at],
    }
    section = lattice.bars.profiles[lattice.bars.profile[member]].name
    names = {"case": result.cases[rows[row]], "id": lattice.member_ids[member].item(), "section": section}
    known = {key: None if np.isnan(value) else float(value) for key, value in figures.items()}
    return {"deflection": deflection, "member": names | known}
