"""What the commands print."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from lattice2shell.cell.constants import engineering_constants
from lattice2shell.model.schema import Model
from lattice2shell.structure import Section

if TYPE_CHECKING:
    from lattice2shell.report.study import Study


def section_document(model: Model, section: Section) -> dict[str, Any]:
    plane = model.kind == "membrane"
    E = model.materials[next(iter(model.sections.values())).material].E
    thickness = model.thickness if plane or not section.gyration else None
    return {
        **{name: (getattr(section, name) + 0.0).tolist() for name in ("A", "B", "D")},
        "S": None if plane else (section.S + 0.0).tolist(),
        **{name: (getattr(section, name) + 0.0).tolist() for name in ("alpha", "NT", "MT")},
        "mass_per_area": section.mass_per_area,
        "mechanisms": list(section.mechanisms),
        "constants": {**engineering_constants(section, E, thickness), "E_reference": E},
        "units": model.units,
    }


def print_section(document: dict[str, Any]) -> None:
    print(f"Section per unit width, in {document['units']} units. Components run xx, yy, xy.")
    for name in ("A", "B", "D", "S") if document["S"] else ("A",):
        for k, row in enumerate(document[name]):
            print(("" if k else "\n") + f"{'' if k else name:3}" + "".join(f"{value:14.6g}" for value in row))
    c = document["constants"]
    print("\nFree strain per degree  " + "  ".join(f"{round(value, 15) + 0.0:.6g}" for value in document["alpha"]))
    print(f"Mass per area           {document['mass_per_area']:.6g}")
    print(f"\nEngineering constants at a thickness of {c['thickness']:.6g}")
    print("  " + "  ".join(f"{name} = {c[name]:.6g}" for name in ("Ex", "Ey", "Gxy", "nu_xy", "nu_yx")))
    print(f"Equivalent thickness in x and y, of a solid plate with E = {c['E_reference']:.6g}")
    for kind in ("membrane", "bending") if document["S"] else ("membrane",):
        print(f"  {kind:9} {c[f't_{kind}_x']:.6g}  {c[f't_{kind}_y']:.6g}")
    print("\nMechanisms: " + ("; ".join(document["mechanisms"]) or "none"))


def print_summary(summary: dict[str, Any], directory: Path) -> None:
    how = "member by member" if summary["discrete"] else f"as {summary['elements']:,} elements"
    print(f"{summary['members']:,} members solved {how} ({summary['solver']}, {summary['units']} units)")
    for name, case in summary["cases"].items():
        forces = f"N from {case['min_N']:.5g} to {case['max_N']:.5g}"
        print(f"  {name}: displacement up to {case['max_displacement']:.5g}, {forces}")
    for key, title in (("frequencies", "Frequencies in Hz"), ("buckling_factors", "Buckling factors")):
        if key in summary:
            print(f"  {title}: " + ", ".join(f"{value:.5g}" for value in summary[key]))
    if "limit_factor" in summary:
        print(f"  Limit load factor: {summary['limit_factor'] or 'none was found'}")
    print(f"Results are in {directory}")


def print_checks(study: "Study", directory: Path) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table("check", "value", "reference", "error", "allowed", "", box=None)
    for _, check in study.all_checks:
        cells = check.cells()
        table.add_row(*map(Text, cells[:-1]), Text(cells[-1], "green" if check.passed else "bold red"))
    Console().print(table)
    print(f"{study.verdict} See {directory / 'report.html'}")


def print_sweep(rows: list[dict[str, Any]], keys: list[str], directory: Path) -> None:
    from lattice2shell.sweeps.output import shown

    names = ["variant", *keys, "mass", "deflection", "stress", "utilization", "buckling_factor"]
    table = [[*names, ""]]
    for row in rows[:60]:
        note = "FAILED" if row["error"] else f"{len(row['warnings'])} warning{'s' * (len(row['warnings']) > 1)}"
        table.append(
            [
                *(shown(row[name], 6 if name == "mass" else 4)[:30] for name in names),
                note * bool(row["error"] or row["warnings"]),
            ]
        )
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        print("  ".join(map(str.rjust, line, widths)).rstrip())
    print(f"All {len(rows)} variants are in {directory / 'sweep.csv'}, and plotted in {directory / 'sweep.png'}")
