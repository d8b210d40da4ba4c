"""The ribs' forces on a user's mesh, and their files."""

import codecs
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lattice2shell import __version__
from lattice2shell.arrays import Bools
from lattice2shell.design.walls.margins import CHECKS, MODES, Margins
from lattice2shell.files import SIGNATURE
from lattice2shell.findings import Finding, warnings_of
from lattice2shell.host.mesh import HostMesh
from lattice2shell.host.report import greatest_ribs, host_study
from lattice2shell.host.ribs import Ribs
from lattice2shell.host.states import ShellStates
from lattice2shell.host.walls import WallRegion
from lattice2shell.model.schema import Model
from lattice2shell.output import csv
from lattice2shell.output.meshes import write_vtu
from lattice2shell.output.model import check_sized, write_sized
from lattice2shell.output.owners import command_of, results_of
from lattice2shell.output.tables import HEADERS
from lattice2shell.report.study import write_report


@dataclass(frozen=True)
class HostResult:
    """What `recover` and `solve` return for a model with [host], or for a table of section forces."""

    model: Model
    solver: str
    mesh: HostMesh | None  # a table needs none
    walls: tuple[WallRegion, ...]
    states: ShellStates
    ribs: Ribs
    unsure: Bools  # (cases, n)
    findings: tuple[Finding, ...]
    margins: Margins | None  # where [margins] asks for them
    mass: float | None  # of the walls
    runs: int = 0  # that `size` took

    @property
    def warnings(self) -> tuple[str, ...]:
        return warnings_of(self.findings)

    def summary(self) -> dict[str, Any]:
        """Return the content of summary.json."""
        states, greatest = self.states, greatest_ribs(self.ribs, self.states, self.unsure)
        marked = int(self.unsure.any(axis=0).sum())
        lines = [f"{len(states.elements):,} elements in {len(states.cases)} case(s); {marked:,} are marked unsure."]
        if known := [row for row in greatest if row["stress"] is not None]:
            top = max(known, key=lambda row: abs(row["stress"]))
            lines.append(
                f"The greatest stress is {top['stress']:.4g}, in the group {top['group']} of element {top['element']} "
                f"({top['case']}){', which is unsure' * top['unsure']}."
            )
        if states.buckling_factors:
            lines.append(f"Your own buckling step gives a least factor of {states.buckling_factors[0]:.4g}.")
        if self.mass:
            lines.append(f"The walls weigh {self.mass * (1 if self.model.units == 'm-N' else 1000):.4g} kg.")
        return {
            "generator": f"{SIGNATURE} {__version__}",
            "title": self.model.name,
            "units": self.model.units,
            "solver": self.solver,
            "cases": list(states.cases),
            "elements": len(states.elements),
            "host": {"unsure": marked, "greatest": greatest, "lines": lines},
            **({"buckling_factors": list(states.buckling_factors)} if states.buckling_factors else {}),
            **({} if self.margins is None else {"margins": self._margins_document(self.margins)}),
            **({"sized": {"runs": self.runs}} if self.runs else {}),
            "mass": self.mass,
            "warnings": list(self.warnings),
            "findings": [finding.document() for finding in self.findings],
        }

    def save(self, directory: str | Path, *, excel: bool = False) -> None:
        """Write ribs.csv, summary.json, report.html and, where they apply, results.vtu, margins.csv and sized.toml."""
        if self.runs:
            check_sized(self.model, Path(directory))
        summary = self.summary()
        with results_of(command_of(summary), Path(directory)) as scratch:
            self._write_ribs(scratch / "ribs.csv", codecs.BOM_UTF8 * excel)
            if self.mesh is not None:
                self._write_mesh(scratch / "results.vtu", self.mesh)
            if self.margins is not None:
                self._write_margins(scratch / "margins.csv", codecs.BOM_UTF8 * excel, self.margins)
            write_report(host_study(summary, self.mesh, self.ribs, self.unsure, self.margins), scratch)
            (scratch / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
        if self.runs and self.margins is not None:
            write_sized(self.model, self.margins.verdict(), Path(directory))

    def _margins_document(self, margins: Margins) -> dict[str, Any]:
        """Return `margins` of summary.json under the user's numbers. General instability has no place."""
        found = margins.document()
        for at in (found, *found["checks"].values()):
            placed = at["mode"] not in (None, "general-instability")
            at["element"] = int(self.states.elements[at["element"] - 1]) if placed else None
            at["xyz"] = at["xyz"] if placed and self.mesh is not None else None
        return found

    def _write_margins(self, path: Path, mark: bytes, margins: Margins) -> None:
        factor, mode, case = margins.governing()
        none = np.isinf(factor)
        cases = csv.Lookup(csv.cells([*margins.cases, ""]), np.where(none, len(margins.cases), case))
        modes = csv.Lookup(csv.cells([*MODES, ""]), np.where(none, len(MODES), mode))
        rows = csv.lines([self.states.elements, cases, modes, np.where(none, np.nan, factor), margins.unsure])
        path.write_bytes(mark + HEADERS[path.name].encode() + b"\n" + b"".join(rows))

    def _write_ribs(self, path: Path, mark: bytes) -> None:
        with path.open("wb") as file:
            file.write(mark + b"case,element,group,N,stress,unsure\n")
            for k, case in enumerate(self.states.cases):
                N, stress, unsure = self.ribs.N[k], self.ribs.stress[k], self.unsure[k]
                row, group = at = np.nonzero(~np.isnan(N))
                groups = csv.Lookup(csv.cells(self.ribs.groups), group)
                file.writelines(csv.lines([case, self.states.elements[row], groups, N[at], stress[at], unsure[row]]))

    def _write_mesh(self, path: Path, mesh: HostMesh) -> None:
        values: dict[str, Any] = {"element": mesh.ids}
        if self.margins is not None:
            factors = zip(("least", *CHECKS), (self.margins.governing()[0], *self.margins.factors), strict=True)
            values |= {f"{name} factor": np.where(np.isinf(each), np.nan, each) for name, each in factors}
        for k, case in enumerate(self.states.cases):
            label = f"{k + 1} {_plain(case)}"
            values[f"unsure {label}"] = self.unsure[k].astype(np.uint8)
            for g, group in enumerate(map(_plain, self.ribs.groups)):
                values[f"N {group} {label}"] = self.ribs.N[k, :, g].astype(np.float32)
                values[f"stress {group} {label}"] = self.ribs.stress[k, :, g].astype(np.float32)
        used, corners = np.unique(mesh.corners, return_inverse=True)
        write_vtu(path, mesh.xyz[used], corners.reshape(-1, 4), {"node": mesh.node_ids[used]}, values)


def _plain(name: str) -> str:
    return "".join(c if c.isalnum() and c.isascii() else "_" for c in name[:40])
