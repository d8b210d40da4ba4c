"""A corrected run spends little on its shell, and a shell that is handed on is refined for the model's own loads."""

import gc
import json
import tomllib
import weakref
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lattice2shell as l2s
from lattice2shell.recovery.shell_error import mesh_choice
from lattice2shell.stages.building import jobs
from lattice2shell.verification import verify
from lattice2shell.verification.gallery import roof

DATA = Path(__file__).parent / "data"
ON_COLUMNS = DATA / "few-cells-on-columns" / "roof.toml"


def test_a_shell_that_cannot_pay_is_never_built(monkeypatch, tmp_path):
    monkeypatch.setattr(mesh_choice, "equivalent_shell", lambda *_: pytest.fail("a shell was built"))
    ours, true = (l2s.solve(DATA / "lamella-dome" / "model.toml", discrete=d) for d in (False, True))
    assert_allclose(ours.forces, true.forces, atol=1e-9 * np.abs(true.forces).max())
    ours.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["shell"] is summary["shell_error"] is None
    assert [f["severity"] for f in summary["findings"] if f["code"] == "no-shell"] == ["note"]


def test_a_shell_that_is_asked_for_is_made_at_any_price(monkeypatch, tmp_path):
    monkeypatch.setattr(jobs, "SPARE", 0.0)
    model = roof("square", cells=8)
    assert l2s.solve(model).shell_error is None
    for asked in ({"mesh": {"size": 2.0}}, {"mesh": {"calibrate": True}}, {"tolerances": {"deflection": 0.04}}):
        assert l2s.solve(model | asked).shell_error is not None
    assert l2s.solve(model, corrected=False).shell_error is not None
    assert verify(model, tmp_path / "verify").shell_error is not None
    assert "S8R" in l2s.export(model, "calculix", tmp_path / "deck").read_text()


def test_verify_and_export_take_a_finer_mesh_that_meets_the_tolerance(tmp_path):
    generic = l2s.solve(ON_COLUMNS)
    assert abs(generic.shell_error["cases"]["dead"]["deflection"]) > 0.05
    study = verify(ON_COLUMNS, tmp_path / "verify")
    assert study.passed and abs(study.shell_error["cases"]["dead"]["deflection"]) < 0.05
    head = l2s.export(ON_COLUMNS, "calculix", tmp_path / "deck").read_text()[:2000].replace("\n** ", " ")
    assert abs(float(head.split("deflection by ")[1].split(" %")[0])) < 5


@pytest.mark.slow
def test_a_finer_mesh_is_not_kept_unless_it_meets_the_tolerance(tmp_path):
    model = tomllib.loads(ON_COLUMNS.read_text())
    model["loads"] = [{"where": {"x": 8, "y": 6}, "point": [0, 0, -1e3]}]
    model["tolerances"]["deflection"] = 1e-6
    model["mesh"] = {"calibrate": False}
    assert verify(model, tmp_path).shell_error["cases"] == l2s.solve(model).shell_error["cases"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_row_of_springs_has_nothing_between_them():
    places = [(x, y) for x in range(0, 25, 6) for y in range(0, 25, 6) if {x, y} & {0, 24}]
    supports = [{"where": {"x": x, "y": y}, "spring": {"ux": 1e7, "uy": 1e7, "uz": 1e7}} for x, y in places]
    model = roof("square-on-square-offset", cells=12) | {"supports": supports, "mesh": {"size": 1.5}}
    result = l2s.solve(model)
    assert abs(result.shell_error["cases"]["default"]["deflection"]) < 0.03
    assert result.structure.springs.stiffness.min() > 0
    assert result.structure.springs.stiffness.sum() == pytest.approx(3e7 * len(places))


def test_a_run_frees_its_lattice_and_factors_without_the_collector(cases):
    gc.collect()
    gc.disable()
    try:
        lattice = weakref.ref(l2s.solve(cases / "offset-roof.toml").lattice)
        assert lattice() is None
    finally:
        gc.enable()
