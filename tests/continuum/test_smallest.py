"""The mesh follows the tolerance and the analysis, and every run says how large its shell is."""

import json

import numpy as np
import pytest
from helpers.models import case

import lattice2shell as l2s
from lattice2shell.verification import verify
from lattice2shell.verification.gallery import roof


def severities(result, code):
    return [finding.severity for finding in result.findings if finding.code == code]


def peak_error(result):
    return result.shell_error["cases"]["default"]["deflection"]


def test_a_tighter_tolerance_gives_a_finer_mesh(tmp_path):
    results = [l2s.solve(case("offset-roof", tolerances={"deflection": t})) for t in (0.1, 0.05, 0.02)]
    assert np.diff([result.sizes["unknowns"] for result in results]).min() > 0
    assert abs(peak_error(results[2])) < 0.007
    results[1].save(tmp_path)
    sizes = json.loads((tmp_path / "summary.json").read_text())["shell"]
    assert sizes["unknowns"] == 6 * len(results[1].structure.xyz) < 0.75 * sizes["lattice_unknowns"]
    assert sizes["lattice_unknowns"] == 3 * 841 - 80 - 3


def test_a_periodic_shell_is_calibrated_only_where_it_needs_it():
    on_columns = roof("square-on-square-open", columns=True)
    on_columns["cell"]["connection"] = "rigid"
    fitted, plain = (l2s.solve(on_columns | {"mesh": mesh}) for mesh in ({}, {"calibrate": False}))
    assert severities(fitted, "calibrated") and abs(peak_error(fitted)) < 0.015
    assert plain.sizes["unknowns"] > 2 * fitted.sizes["unknowns"]  # it takes a finer mesh to do without
    assert len(fitted.structure.shells) == 64  # no finer at the columns
    assert not severities(l2s.solve(roof("square")), "calibrated")


def test_modes_get_the_mesh_that_their_waves_need():
    few, many = (l2s.solve(roof("square") | {"analysis": {"modes": k}}, analysis="modal") for k in (1, 25))
    assert many.sizes["unknowns"] > 3 * few.sizes["unknowns"]
    assert many.solution.frequencies == pytest.approx(many.frequencies, rel=0.1)


def test_a_row_of_supports_is_an_edge():
    model = roof("square-on-square-offset")
    steps = range(0, 43, 6)
    places = [(a, b) for a in steps for b in steps if {a, b} & {0, 42}]
    model["supports"] = [{"where": {"x": a, "y": b}, "fix": ["ux", "uy", "uz"]} for a, b in places]
    result = l2s.solve(model)
    assert result.structure.springs is None and abs(peak_error(result)) < 0.035


def test_the_shells_member_forces_are_warned_of_only_where_they_are_the_output(tmp_path, caplog):
    model = roof("x-braced")
    assert severities(l2s.solve(model), "shell-error") == ["note"]
    assert severities(l2s.solve(model, corrected=False), "shell-error") == ["warning"]
    head = l2s.export(model, "calculix", tmp_path).read_text()[:1500].replace("\n** ", " ")
    assert "WARNING" not in head and "1,350 unknowns, and the lattice 2,652" in head


def test_an_export_says_when_the_bars_are_the_smaller_model(tmp_path, caplog):
    caplog.set_level("INFO")
    for cells, said in ((21, False), (8, True)):
        l2s.export(roof("square", cells=cells), "abaqus", tmp_path)
        assert ("the bars are the smaller model" in caplog.text) == said


@pytest.mark.parametrize("name", ["cable-braced", "canopy", "gridshell"])
def test_examples_pass_their_verification(name, tmp_path):
    from importlib.resources import files

    assert verify(files("lattice2shell") / "examples" / f"{name}.toml", tmp_path).passed
