"""Combinations that are made from [cases]: their factors, and results that equal those of all written out."""

import csv
import json
import re

import numpy as np
import pytest

import lattice2shell
from lattice2shell.cli import main
from lattice2shell.errors import InputError
from lattice2shell.loading.code_combinations import code_combinations
from lattice2shell.model.design import CaseTable
from lattice2shell.report import scene

TUBES = {"small": (0.0603, 0.0032), "middle": (0.0889, 0.004), "large": (0.1397, 0.005)}


def made(code, service=False, **kinds):
    cases = {name: CaseTable(**kind if isinstance(kind, dict) else {"kind": kind}) for name, kind in kinds.items()}
    return [parts for parts, its in code_combinations(code, cases, (), 5000) if its == service]


@pytest.mark.parametrize(
    ("code", "greatest", "least"), [("EN 1990", 2.55, -0.8), ("ASCE 7", 2.48, -0.3), ("GB 55001", 2.5, -0.8)]
)
def test_extremes_are_those_worked_by_hand(code, greatest, least):
    effects = {"G": 1.0, "S": 0.8, "W": -1.2}
    sums = [sum(f * effects[c] for c, f in parts.items()) for parts in made(code, G="dead", S="snow", W="wind")]
    assert (max(sums), min(sums)) == pytest.approx((greatest, least))


def test_each_action_leads_and_the_other_acts_or_is_absent():
    variable = [{}, {"S": 1.5}, {"S": 1.5, "W": 0.9}, {"W": 1.5}, {"S": 0.75, "W": 1.5}]
    found = made("EN 1990", G="dead", S="snow", W="wind")
    assert len(found) == 10 and all({"G": g} | each in found for g in (1.35, 1.0) for each in variable)
    assert {"G": 1, "S": 0.7, "W": 1} in made("EN 1990", True, G="dead", S={"kind": "snow", "psi": 0.7}, W="wind")


@pytest.mark.parametrize("code", ["EN 1990", "ASCE 7", "GB 55001"])
def test_cases_of_a_group_never_meet_and_live_loads_do(code):
    live = {"kind": "live", "psi": 0.7}
    found = made(code, G="dead", A="wind", B="wind", L=live, M=live, Q={"kind": "roof", "group": "snow"}, S="snow")
    assert not any({"A", "B"} <= set(each) or {"Q", "S"} <= set(each) for each in found)
    assert any({"L", "M", "S", "A"} <= set(each) for each in found) and all("G" in each for each in found)


def test_earthquakes_take_both_signs_and_other_groups_three_tenths():
    kinds = {"G": "dead", "L": "live", "X": "earthquake", "Z": {"kind": "earthquake", "group": "up"}}
    assert {"G": 1, "L": 0.3, "X": -1, "Z": 0.3} in made("EN 1990", **kinds)
    assert {"G": 0.9, "X": -0.3, "Z": -1} in made("ASCE 7", **kinds)


def roof(seed=0, connection="pinned", on="joints", depth=1.2, cables=False, code="EN 1990"):
    rng = np.random.default_rng(seed)
    loads = [{"case": "G", "gravity": [0, 0, -9.81], "on": on}, {"case": "T", "temperature": rng.uniform(-30, 30)}]
    for case, size in (("S", -900), ("D", -1500), ("W", 900), ("V", 700)):
        force, where = [*rng.normal(0, 150, 2).tolist(), size], {"x": [0, rng.uniform(4, 8)]}
        loads.append({"case": case, "area": force, "where": where, "on": on})
    loads.append({"case": "G", "settlement": {"uz": -0.002}, "where": {"x": 0, "y": 0}})
    sections = {name: {"material": "steel", "shape": "tube", "d": d, "t": t} for name, (d, t) in TUBES.items()}
    cell = {"pattern": "square-on-square-offset", "pitch": 2.0, "depth": depth, "connection": connection}
    return {
        "format": 1,
        "units": "m-N",
        "materials": {"steel": {"E": 210e9, "density": 7850, "strength": 355e6, "alpha": 1.2e-5}},
        "sections": sections | {"tie": sections["small"] | {"tension_only": True}},
        "surface": {"shape": "rectangle", "size": [8, 6]},
        "cell": cell | {"sections": {"all": "small"}},
        "zones": [{"members": [30, 31, 40], "section": "tie"}] * cables,
        "supports": [{"where": "boundary", "layer": "top", "fix": ["uz"], "spring": {"ux": 1e7, "uy": 1e7}}],
        "loads": loads,
        "cases": {"G": "dead", "S": "snow", "D": "snow", "W": "wind", "V": "wind", "T": "temperature"},
        "design": {"code": "EN 1993", "combinations": code, "deflection": "span/300"},
    }


def written_out(data, result):
    design = {"code": "EN 1993", "service": "SLS*", "deflection": "span/300"}
    return lattice2shell.load(data | {"design": design, "combinations": result.model.combinations})


@pytest.mark.parametrize(
    ("seed", "options", "discrete"),
    [
        (0, {}, False),
        (1, {"depth": 3.0}, True),  # steep webs count as columns, and lean
        (2, {"connection": "rigid", "depth": 3.0, "code": "GB 55001"}, True),
        (3, {"connection": "rigid", "on": "members"}, True),
        (4, {"cables": True}, True),
    ],
)
def test_results_equal_those_of_all_combinations_written_out(seed, options, discrete):
    data = roof(seed, **options)
    ours = lattice2shell.solve(lattice2shell.load(data), discrete=discrete)
    each = lattice2shell.solve(written_out(data, ours), discrete=True)
    assert ours.cases == each.cases and len(ours.cases) > 80
    for key in ("N_min", "N_max", "stress_max", "euler_ratio_max"):
        expected = each.table("envelope")[key]
        assert ours.table("envelope")[key] == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())
    assert ours.reactions == pytest.approx(each.reactions, abs=1e-9 * np.abs(each.reactions).max())
    assert ours.design.utilizations == pytest.approx(each.design.utilizations, abs=1e-8)
    assert ours.design.deflection == pytest.approx(each.design.deflection, rel=1e-9)


@pytest.mark.parametrize("connection", ["pinned", "rigid"])
def test_the_check_of_all_at_once_is_the_worst_of_each_alone(connection):
    data = roof(5, connection, depth=3.0) | {"cases": {"G": "dead", "S": "snow", "W": "wind"}}
    whole = lattice2shell.solve(lattice2shell.load(data), discrete=True)
    alone = [
        lattice2shell.load(data | {"design": {"code": "EN 1993"}, "combinations": {"one": parts}})
        for name, parts in whole.model.combinations.items()
        if name.startswith("ULS")
    ]
    worst = np.max([lattice2shell.solve(each, discrete=True).design.utilizations for each in alone], axis=0)
    assert whole.design.utilizations == pytest.approx(worst, abs=1e-7)


def test_sizing_chooses_as_with_all_written_out_and_its_files_show_what_governs(tmp_path, capsys):
    data = roof(6) | {"combinations": {"ULS 1": {"G": 1.1}}}
    data["design"]["deflection"] = 0.0022
    ours = lattice2shell.size(lattice2shell.load(data))
    each = written_out(data, ours)
    each = lattice2shell.size(each.model_copy(update={"design": each.design.model_copy(update={"deflection": 0.0022})}))
    assert ours.mass == pytest.approx(each.mass, rel=1e-9)
    ours.save(tmp_path / "a")
    assert lattice2shell.load(tmp_path / "a/sized.toml").combinations == {"ULS 1": {"G": 1.1}}
    main(["solve", str(tmp_path / "a/sized.toml"), "--discrete", "-o", str(tmp_path / "b")])
    assert len(capsys.readouterr().out.splitlines()) < 24

    def cases(name):
        with (tmp_path / "b" / name).open() as file:
            return {row["case"] for row in csv.DictReader(file)}

    assert cases("checks.csv") | {"G", "ULS 1"} <= cases("members.csv") == cases("nodes.csv")
    assert len(cases("members.csv")) < len(ours.cases) / 2
    assert len(json.loads((tmp_path / "b/summary.json").read_text())["combinations"]) == len(ours.cases) - 7
    page = (tmp_path / "b/report.html").read_text()
    defined = set(re.findall(r"([US]LS \d+)(?:\s*<[^>]*>)+\s*[\d.]+ G", page))
    assert defined and set(re.findall(r"[US]LS \d+", page)) == defined


def test_a_kind_that_the_code_has_no_rule_for_is_not_passed():
    result = lattice2shell.solve(lattice2shell.load(roof(code="ASCE 7")), discrete=True)
    assert result.design.outcome == "INCOMPLETE"
    assert any("No rule of ASCE 7 is built in for 'T'" in each.message for each in result.findings)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cases": {}}, "needs the kind"),
        ({"cases": {"g": "dead"}}, "cases.g: no load has"),
        ({"cases": {"G": "ice"}}, "Choose from: dead"),
        ({"cases": {f"L{k}": "live" for k in range(30)}}, "more than 5,000"),
        ({"combinations": {f"c{k}": {"G": 1.0} for k in range(5001)}}, "limit is 5,000"),
        ({"cases": {"G": "live", "S": "snow"}, "design": {"code": "GB 50017", "combinations": "GB 55001"}}, "G.psi"),
    ],
)
def test_bad_input_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        lattice2shell.solve(lattice2shell.load(roof() | change), discrete=True)


def test_many_written_combinations_thin_the_cases_of_the_view_and_not_its_members(monkeypatch, tmp_path):
    monkeypatch.setattr(scene, "MOST_VALUES", 500)
    sums = {f"C{k}": {"G": 1.35, "S": 0.02 * k} for k in range(1, 80)}
    data = roof() | {"design": {"code": "EN 1993"}, "combinations": sums}
    data["loads"].pop()  # the settlement, which snow relieves
    result = lattice2shell.solve(data, discrete=True)
    view = scene.of_result(result)
    assert not view["thinned"] and len(view["cases"]) == 5 and view["cases"][view["first"]]["name"] == "C79"
    result.save(tmp_path)
    assert "<td>C79<td>1.35 G + 1.58 S" in (tmp_path / "report.html").read_text()
