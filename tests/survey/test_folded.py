"""`solve` answers whatever the lattice's shape, and makes a shell where it can."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers.models import as_tables, case
from numpy.testing import assert_allclose
from survey.folded import diagrid, extruded, joined, model, saw_tooth, valleys

import lattice2shell as l2s
from lattice2shell.stages.building.layout import lay_out
from lattice2shell.verification import verify

DATA = Path(__file__).parent / "data"
QUICK = {"tolerances": {"deflection": 0.1}}
FLOOR, FIN = extruded([(x, 0) for x in range(9)]), extruded([(4, z) for z in range(4)])


def codes(result):
    return {finding.code: finding for finding in result.findings}


def deflection_errors(result):
    return np.array([case["deflection"] for case in result.shell_error["cases"].values()])


@pytest.mark.parametrize(
    ("net", "area", "boundary"),
    [
        (joined(FLOOR, FIN), 12 * (8 + 3), 40 + 17),
        (joined(FLOOR, extruded([(x + 12, 0) for x in range(5)])), 12 * (8 + 4), 40 + 32),
        (valleys(172), 12 * 16, 56),
    ],
    ids=["branched", "two pieces", "folded flat"],
)
def test_loads_per_area_and_the_boundary_need_only_panels(net, area, boundary):
    result = l2s.solve(model(*net))
    assert result.reactions[0, :, 2].sum() == pytest.approx(1000 * area)
    assert len(result.supports["support1"]) == boundary
    assert codes(result)["no-shell"].severity == "warning" and result.shell_error is None


def test_pressure_on_a_closed_body_acts_from_outside():
    """By virtual work in a uniform shrinking, the sum of N L is -3 p V. Every bar of an icosahedron is alike."""
    golden = (1 + 5**0.5) / 2
    xyz = np.array([np.roll([0, a, b * golden], k) for a in (-1, 1) for b in (-1, 1) for k in range(3)])
    ends = np.argwhere(np.triu(np.isclose(np.linalg.norm(xyz[:, None] - xyz, axis=2), 2)))
    body = model(xyz, ends, loads=[{"pressure": 1000.0}], connection="pinned")
    held = [(0, ["ux", "uy", "uz"]), (11, ["uy", "uz"]), (1, ["uy"])]
    result = l2s.solve(body | {"supports": [{"where": {"nodes": [k]}, "fix": fix} for k, fix in held]})
    volume = 5 / 12 * (3 + 5**0.5) * 2**3
    assert_allclose(result.forces[0, :, 0], -3 * 1000 * volume / (30 * 2))


def test_only_what_needs_a_shell_refuses(tmp_path):
    branched = model(*joined(FLOOR, FIN))
    for run in (
        lambda: l2s.solve(branched, corrected=False),
        lambda: l2s.export(branched, "calculix", tmp_path),
        lambda: verify(branched, tmp_path),
    ):
        with pytest.raises(l2s.InputError, match=r"needs a surface.*without a shell") as refusal:
            run()
        assert "mechanism" not in str(refusal.value)
    l2s.solve(branched).save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["shell"] is None and summary["shell_error"] is None
    tables = branched | {"lattice": as_tables(tmp_path, branched["lattice"]["nodes"], branched["lattice"]["members"])}
    (row,) = l2s.sweep(tables, {"sections.chord.t": [0.005]}, jobs=1)
    assert "without a shell" in str(row)


def test_a_shell_that_cannot_be_solved_is_not_blamed_on_the_lattice(monkeypatch, cases):
    def unheld(layout, holds, mesh, size):
        return np.zeros((len(mesh.xyz), 6), bool), ()

    monkeypatch.setattr("lattice2shell.continuum.shell.restrain", unheld)
    words = codes(l2s.solve(cases / "offset-roof.toml"))["no-shell"].message
    assert "cannot be solved" in words and "mechanism" not in words


@pytest.mark.parametrize("rings", [True, False])
def test_a_long_diagrid_tube(rings):
    loads = [{"area": [500.0, 0, 0]}, {"case": "weight", "gravity": [0, 0, -9.81]}]
    tube = model(*diagrid(30, 12, rings=rings), {"z": 0}, loads)
    assert np.abs(deflection_errors(l2s.solve(tube | QUICK))).max() < 0.06


def test_an_unrolled_cylinder_keeps_its_girth_and_length():
    cover = lay_out(l2s.load(model(*diagrid(20, 40, storey=0.7), {"z": 0}))).cover
    assert_allclose(cover.surface.outline.loops[0][2], [10 * np.pi, 14], rtol=0.01)


def test_a_saw_tooth_edge_is_a_line_for_the_shell_and_keeps_its_loaded_area():
    xyz, ends = saw_tooth()
    tips = np.flatnonzero((np.unique(xyz, axis=0)[:, :2] % 24 == 0).any(axis=1))
    result = l2s.solve(model(xyz, ends, {"nodes": tips.tolist()}, [{"snow": 1000.0}]))
    assert abs(deflection_errors(result)[0]) < 0.05 and result.structure.springs is None
    assert result.reactions[0, :, 2].sum() == pytest.approx(1000 * (24**2 - 4 * 11 - 4 * 0.5), rel=1e-6)


def test_stubs_to_the_supports_are_an_edge():
    result = l2s.solve(DATA / "stub-supports" / "model.toml")
    assert "columns" not in codes(result) and result.structure.springs is None
    assert_allclose(1e3 * np.linalg.norm(result.motion[..., :3], axis=2).max(axis=1), [1.086, 3.202, 4.668], rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "within"),
    [
        ("pinned-kiewitt", 0.15),
        ("pinned-schwedler", 0.15),
        ("no-base-ring", 0.15),
        ("sharp-valley", 0.05),
        ("slab-with-zones", 0.05),
    ],
)
def test_shells_under_an_even_load(name, within):
    assert abs(deflection_errors(l2s.solve(DATA / name / "model.toml", corrected=False))[0]) < within


def test_a_slip_of_units_in_the_pitch_is_refused_at_once():
    roof = case("offset-roof")
    roof["cell"]["pitch"] = [2.25, 0.001]
    with pytest.raises(l2s.InputError, match=r"2,250 times as long.*Check the units of cell\.pitch"):
        l2s.solve(roof)


@pytest.mark.parametrize(("name", "discrete"), [("round-hole-in-two-units", True), ("paraboloid-in-two-units", False)])
def test_ties_do_not_go_by_the_units(name, discrete):
    a, b = (l2s.solve(DATA / name / f"{m}.toml", discrete=discrete, corrected=False) for m in ("model", "model-mm"))
    assert_allclose(b.lattice.xyz / 1e3, a.lattice.xyz, atol=1e-9)
    assert_allclose(b.forces[..., 0], a.forces[..., 0], atol=1e-6 * np.abs(a.forces[..., 0]).max())
