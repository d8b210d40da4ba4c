"""The nonlinear limit as a part of the verdict, and the dome of docs/how-to/design.md and a gridshell sized to it."""

import json
import re
import tomllib
from dataclasses import replace

import pytest
from helpers.paths import DOCS

import lattice2shell as l2s
from lattice2shell.design.stability.limit_load import Limit
from lattice2shell.structure.solution import ImperfectionTrial

PAGE = DOCS / "how-to/design.md"


def dome(design=(), **analysis):
    tubes = {f"t{d}": {"material": "steel", "shape": "tube", "d": d / 1e3, "t": 0.0035} for d in (60, 48, 76, 89, 114)}
    return {
        "format": 1,
        "units": "m-N",
        "materials": {"steel": {"E": "206 GPa", "density": 7850, "strength": "355 MPa"}},
        "sections": tubes,
        "supports": [{"where": "boundary", "fix": ["ux", "uy", "uz"]}],
        "loads": [{"case": "S", "snow": "1 kPa", "on": "joints"}],
        "combinations": {"ULS": {"S": 1.5}, "SLS half": {"S": 0.5}, "SLS": {"S": 1}},
        "lattice": {
            "dome": {"kind": "kiewitt", "span": 12, "rise": 1.2, "rings": 2, "sectors": 6},
            "connection": "rigid",
            "sections": {"*": "t60"},
        },
        "design": {"code": "GB 50017", "service": "SLS*", "slenderness": {"compression": 250}, **dict(design)},
        "analysis": {"modes": 1, **analysis},
    }


def codes(result):
    return {finding.code for finding in result.findings}


def nonlinear(model):
    return l2s.solve(model, discrete=True, analysis="nonlinear")


def test_the_verdict_turns_at_the_limit_of_a_nonlinear_run(tmp_path):
    alone = nonlinear(dome(case="SLS", imperfection="span/300"))
    assert "limit-too-low" in codes(alone) and alone.limit.required == 4.2
    short, met = (l2s.solve(dome({"limit_factor": k * alone.limit_factor}), discrete=True) for k in (1.01, 0.99))
    assert (short.design.outcome, met.design.outcome) == ("FAILED", "PASSED")
    assert not {"stability-not-checked", "limit-not-checked"} & codes(met)
    short.save(tmp_path)
    design = json.loads((tmp_path / "summary.json").read_text("utf-8"))["design"]
    assert design["limit_factor"] == pytest.approx(alone.limit_factor, rel=2e-3)
    assert design["limit_case"] == "SLS" and design["limits"]["SLS half"]["limit_factor"] is None
    assert "The imperfections that were tried" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("analysis", ["buckling", "nonlinear"])
def test_several_cases_give_the_least(analysis):
    result = l2s.solve(dome(case=["SLS*", "ULS"]), discrete=True, analysis=analysis)
    assert result.cases == ("ULS",) and "least-case" in codes(result)


def test_a_perfect_structure_does_not_meet_the_code():
    assert "limit-not-checked" in codes(nonlinear(dome(case="SLS half")))


def test_a_deck_takes_one_case_and_a_glob_must_match(tmp_path):
    with pytest.raises(l2s.InputError, match="Name one"):
        l2s.export(dome(case="SLS*"), "calculix", tmp_path, discrete=True, analysis="buckling")
    with pytest.raises(l2s.InputError, match="no load case 'W"):
        l2s.solve(dome({"limit_factor": 2}, case=["SLS", "W*"]), discrete=True)


@pytest.mark.parametrize("times", [4.8, 20])
def test_a_collapse_under_the_constant_loads_fails(times):
    result = l2s.solve(dome({"limit_factor": 2}, case="SLS", constant={"S": times}), discrete=True)
    assert result.design.outcome == "FAILED" and result.limit.factor == 0


def test_a_hanging_dome_has_no_limit():
    model = dome({"limit_factor": 2}, case="up") | {"loads": [{"case": "S", "area": [0, 0, "1 kPa"], "on": "joints"}]}
    model["combinations"]["up"] = {"S": 1}
    result = l2s.solve(model, discrete=True)
    assert result.design.passed and result.limit.factor is None


def test_paths_that_stop_or_go_flat():
    def judged(*trials):
        limit = Limit(4.0, False, {"S": trials})
        return limit.fails, bool(limit.unchecked())

    stable = ImperfectionTrial(1, 1, reached=4.45)
    assert judged(stable) == (False, False)
    assert judged(stable, replace(stable, reached=3.0)) == (False, True)
    assert judged(stable, replace(stable, flat_factor=3.9)) == (True, False)
    assert judged(replace(stable, limit_factor=4.1, reached=4.1, flat_factor=3.9)) == (False, False)


@pytest.mark.parametrize(("plastic", "asked"), [(False, 8), (True, 8)])
def test_size_reaches_the_limit_and_keeps_the_keys(plastic, asked, tmp_path):
    model = dome({"limit_factor": asked, "by": "group"}, case="SLS", plastic=plastic)
    result = l2s.size(model)
    result.save(tmp_path)
    sized = l2s.load(tmp_path / "sized.toml")
    assert (sized.design, sized.analysis) == (l2s.load(model).design, l2s.load(model).analysis)
    assert result.design.passed and l2s.solve(sized, discrete=True).design.passed
    assert asked <= nonlinear(sized).limit_factor < 2 * asked


def test_size_says_when_no_section_reaches_the_limit():
    result = l2s.size(dome({"limit_factor": 30, "choose": "t[67]*", "by": "group"}, case="SLS"))
    assert result.design.failed and "design.limit_factor" in result.findings[0].message
    assert set(result.table("checks")["section"]) == {"t76"}


@pytest.mark.slow
@pytest.mark.parametrize("gridshell", [False, True])
def test_the_dome_of_the_docs_and_a_gridshell_reach_their_limit(gridshell):
    model = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1])
    if gridshell:
        del model["lattice"], model["catalogues"], model["design"]["choose"]
        boxes = [(40, 60, 3), (40, 80, 4), (50, 100, 4), (60, 120, 4), (80, 160, 5), (100, 200, 6)]
        model["sections"] = {
            f"{b}x{h}": {"material": "S355", "shape": "box", "b": b / 1e3, "h": h / 1e3, "t": t / 1e3}
            for b, h, t in boxes
        }
        model["cell"] = {"pattern": "square", "pitch": 1.5, "connection": "rigid", "sections": {"all": "50x100"}}
        model["surface"] = {"shape": "elliptic-paraboloid", "size": [18, 18], "rise": 3}
        model["design"]["curve"] = "a"
    result = l2s.size(model)
    assert result.design.passed and 4.2 <= nonlinear(result.model).limit_factor < 2 * 4.2
