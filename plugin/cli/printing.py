"""What the commands print."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lattice2shell.cell.constants import engineering_constants
from lattice2shell.model.schema import Model
from lattice2shell.model.shown import shown
from lattice2shell.structure import Section

if TYPE_CHECKING:
    from lattice2shell.report.study import Study
    from lattice2shell.runs.result import Result

MOST_SUPPORTS = 24
MOST_CASES = 12  # that get a line each; of more, only those that govern do
FEW_SUPPORTS = 8  # that get a line then, so that the summary fits a screen


def section_document(model: Model, section: Section) -> dict[str, Any]:
    plane = model.kind == "membrane"
    E = model.materials[next(iter(model.sections.values())).material].modulus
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
            label = " " * 3 if k else f"\n{name:3}"
            print(label + "".join(f"{value:14.6g}" for value in row))
    c = document["constants"]
    print("\nFree strain per degree  " + "  ".join(f"{round(value, 15) + 0.0:.6g}" for value in document["alpha"]))
    print(f"Mass per area           {document['mass_per_area']:.6g}")
    print(f"\nEngineering constants at a thickness of {c['thickness']:.6g}")
    print("  " + "  ".join(f"{name} = {c[name]:.6g}" for name in ("Ex", "Ey", "Gxy", "nu_xy", "nu_yx")))
    print(
        f"Equivalent thickness in x and y, of a solid plate with E = {c['E_reference']:.6g}, about the neutral surface"
    )
    for kind in ("membrane", "bending") if document["S"] else ("membrane",):
        print(f"  {kind:9} {c[f't_{kind}_x']:.6g}  {c[f't_{kind}_y']:.6g}")
    print("\nMechanisms: " + ("; ".join(document["mechanisms"]) or "none"))


def print_result(result: "Result", directory: Path, as_json: bool) -> None:
    """Print the summary of a result that is saved in `directory`."""
    text = (directory / "summary.json").read_text(encoding="utf-8")
    if as_json:
        print(text, end="")
    elif "host" in (summary := json.loads(text)):
        verdict = [] if result.margins is None else [result.margins.verdict()]
        print(*summary["host"]["lines"], *verdict, f"Results are in {directory}", sep="\n")
    else:
        _print_summary(result, summary, directory)


def _print_summary(result: "Result", summary: dict[str, Any], directory: Path) -> None:
    how = "member by member" if result.discrete else f"as {summary['elements']:,} elements"
    corrected = " and corrected on the lattice" * result.corrected
    if result.corrected and result.analysis == "nonlinear":
        how, corrected = "member by member", ""
    print(f"{summary['members']:,} members solved {how} ({summary['solver']}){corrected}")
    for key, title in (("frequencies", "Frequencies in Hz"), ("buckling_factors", "Buckling factors")):
        if key in summary:
            print(f"  {title}: " + ", ".join(f"{value:.5g}" for value in summary[key]))
    if result.analysis == "nonlinear":
        _print_limit(result, summary["imperfections"])
    if result.cases:
        _print_cases(result, summary)
    if result.error is not None:
        from lattice2shell.recovery.shell_error.diagnosis import lines

        print(f"The {result.model.kind} alone misses the lattice's")
        print("\n".join(f"  {line}" for line in lines(result.error, result.lattice)))
    print(f"Results are in {directory}" + ", and the model with these sections is sized.toml" * result.sized)


def _print_limit(result: "Result", tried: list[dict[str, Any]]) -> None:
    print("  Limit load factor: " + (f"{result.limit_factor:.5g}" if result.limit_factor else "none was found"))
    if len(tried) > 1:
        first = f"{tried[0]['limit_factor']:.5g}" if tried[0]["limit_factor"] else "no limit"
        print(f"  That is the least of {len(tried)} imperfections; mode {tried[0]['mode']} gives {first}")
    if result.first_yield_factor:
        print(f"  Load factor at first yield: {result.first_yield_factor:.4g}")


def _print_cases(result: "Result", summary: dict[str, Any]) -> None:
    from lattice2shell.output.governing import governing_rows
    from lattice2shell.report.answer import governing
    from lattice2shell.report.assumed import formula, steel

    show = partial(shown, units=result.model.units)
    names, many = list(summary["cases"]), len(result.cases) > MOST_CASES
    if many:
        print(
            f"Of {len(result.cases):,} load cases and combinations, these govern the worst member and the deflection:"
        )
        names = list(dict.fromkeys(result.cases[k] for k in governing_rows(result)[:2]))
    for name in names:
        case = summary["cases"][name]
        if name in result.model.generated or (many and name in result.model.combinations):
            name += f" = {formula(result.model.combinations[name])}"
        forces = f"N from {show(case['min_N'], 'force')} to {show(case['max_N'], 'force')}"
        print(f"  {name}: displacement up to {show(case['max_displacement'], 'displacement')}, {forces}")
    print("\n".join(governing(result)))
    _print_reactions(result, FEW_SUPPORTS if many else MOST_SUPPORTS)
    if result.sized:
        for section, count, _, mass in steel(result.lattice, result.model.units)[1:]:
            print(f"{section:>20} {count:>9} members {mass:>10}")
    if result.design is not None:
        print(result.design.verdict(result.model.units))
    if result.margins is not None and (result.design is None or result.design.outcome == result.margins.outcome):
        print(result.margins.verdict())


def _print_reactions(result: "Result", most: int) -> None:
    from lattice2shell.output.supports import envelopes

    print("Reactions at one joint, over the design cases:")
    found, units = envelopes(result), result.model.units
    for name, each in list(found.items())[:most]:
        ranges = each.ranges(units)
        parts = [f"F{axis} = {ranges[k]}" for k, axis in enumerate("xyz") if each.least[k] or each.greatest[k]]
        for key, (size, case) in each.extremes.items():
            if key != "load":
                parts.append(f"{key} {shown(size, 'force', units=units)} in {case}")
        whole = f" ({each.joints:,} joints, in all Fz = {ranges[-1]})" * (each.joints > 1)
        print(f"  {name}{whole}: {', '.join(parts) or 'no force'}")
    if len(found) > most:
        print(f"  {len(found) - most} more are in supports.csv")


def print_checks(study: "Study", directory: Path) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table("check", "value", "reference", "error", "allowed", "", box=None)
    checks, errors = [check for _, check in study.all_checks], (study.shell_error or {}).get("cases", {})
    if len(errors) > MOST_CASES:
        print(f"Of {len(checks):,} checks, these come nearest to their tolerance or miss it most:")
        checks = sorted(checks, key=lambda check: check.tolerance - abs(check.error))[:MOST_CASES]
        errors = dict([max(errors.items(), key=lambda pair: pair[1]["forces"])])
    for check in checks:
        cells = check.cells()
        table.add_row(*map(Text, cells[:-1]), Text(cells[-1], "green" if check.passed else "bold red"))
    Console().print(table)
    for case, error in errors.items():
        print(
            f"{case}: over all members, end moments included, the stress is off by up to {100 * error['forces']:.1f} %"
        )
    print(f"{study.verdict} See {directory / 'report.html'}")


def print_sweep(rows: list[dict[str, Any]], keys: list[str], directory: Path) -> None:
    names = ["variant", *keys, "mass", "deflection", "stress", "utilization", "buckling_factor"]
    names += [name for name in ("skin_buckling", "rib_buckling", "strength", "factor", "mode") if name in rows[0]]
    checked = "passed" in rows[0]
    names += ["verdict"] * checked
    header = ["ratio" if name == "utilization" and not checked else name for name in names]
    table = [[*header, ""], *(_sweep_row(row, names) for row in rows[:60])]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        print("  ".join(map(str.rjust, line, widths)).rstrip())
    if not checked:
        print("The ratio is of the strength or the Euler load, and is no code check. [design] asks for one.")
    elif passing := [row for row in rows if row["passed"]]:
        print(f"The lightest that passes is variant {min(passing, key=lambda row: row['mass'])['variant']}.")
    print(f"All {len(rows)} variants are in {directory / 'sweep.csv'}, and plotted in {directory / 'sweep.png'}")


def _sweep_row(row: dict[str, Any], names: list[str]) -> list[str]:
    from lattice2shell.sweeps.output import shown as brief

    figures = [brief(row[name], 6 if name == "mass" else 4)[:30] for name in names]
    if row["error"]:
        return [*figures, "FAILED"]
    count = len(row["warnings"])
    return [*figures, f"{count} warning{'s' * (count > 1)}" if count else ""]
