"""A part stands what its host usually does, and a deck keeps to its solver's manual. MAPDL is faked."""

import subprocess
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers.fake_mapdl.client import Mapdl
from helpers.structures import E, strip
from scipy.spatial import KDTree

import lattice2shell as l2s
from lattice2shell.exporters import nastran
from lattice2shell.readers.results.ansys import read_instance
from lattice2shell.readers.results.motions import Nodal
from lattice2shell.readers.results.read import read_motions
from lattice2shell.structure import Analysis, Section
from lattice2shell.sweeps import running
from lattice2shell.sweeps.measure import Task

DATA = Path(__file__).parent / "data"
PYRAMID = DATA / "heated-pyramid/model.toml"
GRID = tomllib.loads((DATA / "held-heated-grid/roof.toml").read_text())
HELD = "*BOUNDARY\nL2S100001_INTERFACE, 1, 3\n"
PER_DEGREE = -210e9 * np.pi * 0.004 * 0.085 * 1.2e-5  # −EAα of the grid's tube
HINGED = GRID | {"cell": GRID["cell"] | {"pattern": "x-braced", "connection": "hinged"}}


def in_mapdl(model, folder, discrete=True):
    live = Mapdl()
    assert not live.input(l2s.export(model, "mapdl", folder, part=True, discrete=discrete, first_id=1))
    return live, live._program.db


def held_and_solved(live, loads):
    holds = [f"D,{node},U{axis},0" for node in live._program.db.components["L2S1_N_INTERFACE"] for axis in "XYZ"]
    live.input_strings(["/SOLU", "ANTYPE,STATIC", "TREF,22", *holds])
    for path in loads:
        live.input_strings(path.read_text() + "SOLVE")


def in_calculix(ccx, folder, model_data, *steps):
    text = "".join(f"*STEP\n{step}*NODE FILE\nU\n*END STEP\n" for step in steps)
    (folder / "host.inp").write_text(f"*INCLUDE, INPUT=part.inp\n{model_data}{text}")
    done = subprocess.run([ccx, "host"], cwd=folder, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0 and "*ERROR" not in done.stdout, done.stdout[-800:]
    return folder / "host.frd"


@pytest.mark.parametrize(
    ("model", "discrete"), [(PYRAMID, True), (HINGED, True), pytest.param(GRID, False, marks=pytest.mark.slow)]
)
def test_mapdl_merges_no_nodes_of_a_part(model, discrete, tmp_path):
    _, db = in_mapdl(model, tmp_path, discrete)
    orienting = {e["nodes"][2] for e in db.of_kind("BEAM188").values()}
    xyz = [place for node, place in db.nodes.items() if node not in orienting]
    assert not KDTree(xyz).query_pairs(1e-4, p=np.inf)
    assert set(db.nodes) - set(db.components["L2S1_INNER"]) == set(db.components["L2S1_N_INTERFACE"])


def test_no_helper_stands_at_a_level_of_the_roof_or_at_its_feet(tmp_path):
    _, db = in_mapdl(PYRAMID, tmp_path)
    xyz = np.array([db.nodes[node] for e in db.of_kind("COMBIN14").values() for node in e["nodes"]])
    for axis, levels in enumerate([[0, 2, 4], [0, 2, 4], [0, 6, 7]]):
        assert np.abs(xyz[:, axis, None] - levels).min() > 0.005 * max(levels)  # the tolerance of NSEL


@pytest.mark.parametrize("model", [PYRAMID, HINGED])
def test_a_part_is_not_cooled_by_the_reference_temperature(model, tmp_path):
    live, _ = in_mapdl(model, tmp_path)
    true = l2s.solve(model, discrete=True)
    held_and_solved(live, [tmp_path / f"part-{name}.mac" for name in true.cases])
    forces = np.array([each["SMISC"][: true.forces.shape[1], 1] for each in live._program.sets])
    assert forces == pytest.approx(true.forces[..., 0], abs=0.005 * np.abs(true.forces).max())
    assert not live._program.parameters


def test_a_part_that_is_held_by_place_has_the_right_forces_and_idle_meters(tmp_path):
    live, db = in_mapdl(PYRAMID, tmp_path)
    live.input_strings(["/SOLU", *(f"D,{k},U{a},0" for k, xyz in db.nodes.items() if xyz[2] == 6 for a in "XYZ")])
    held_and_solved(live, [tmp_path / "part-dead.mac"])
    assert live._program.sets[0]["SMISC"][:, 1].min() == pytest.approx(-1e4 / 4 * 3)
    with pytest.raises(l2s.InputError):
        l2s.recover(PYRAMID, live, first_id=1)


@pytest.mark.parametrize("with_map", [True, False])
def test_results_with_the_moved_places_are_recovered(with_map, tmp_path, monkeypatch):
    """A result file has the nodes' places, which a live instance does not give."""
    live, db = in_mapdl(PYRAMID, tmp_path)
    held_and_solved(live, [tmp_path / "part-dead.mac"])
    places = Nodal("", np.array(list(db.nodes)), np.array(list(db.nodes.values())))
    monkeypatch.setattr(
        "lattice2shell.runs.recover.read_motions", lambda _: replace(read_instance(live), places=places)
    )
    if not with_map:
        (tmp_path / "part.recover.json").unlink()
    found = l2s.recover(PYRAMID, tmp_path / "file.rst", first_id=1)
    assert found.forces[0, :, 0].min() == pytest.approx(-1e4 / 4 * 3, rel=0.005)  # four struts, 3 long and 1 high


@pytest.mark.parametrize("processor", ["PREP7", "SOLU", "BEGIN"])
def test_a_part_returns_to_the_processor_that_read_it(processor, tmp_path):
    live, path = Mapdl(), l2s.export(PYRAMID, "mapdl", tmp_path, part=True, discrete=True)
    with live.run_as_routine(processor):
        assert not live.input(path) and live._program.processor == processor
    assert "Read it with /INPUT,part,mac" in path.read_text()


def test_constant_heating_is_by_element_if_the_growing_one_is(tmp_path, caplog):
    model = DATA / "unevenly-heated-shell/model.toml"
    text = l2s.export(model, "mapdl", tmp_path, discrete=True, analysis="nonlinear").read_text()
    first, second, _ = text.split("\nSOLVE")
    assert "BF,ALL" not in text and first.count("\nBFE") == second.count("\nBFE") > 0
    text = l2s.export(model, "mapdl", tmp_path, discrete=True, analysis="buckling").read_text()
    assert "FILE,,rstp" in text and "doctor --solver mapdl" in caplog.text


def test_a_funnel_keeps_to_mapdls_shape_limits(tmp_path):
    text = l2s.export(DATA / "funnel/model.toml", "mapdl", tmp_path).read_text()
    Mapdl().input_strings(text.partition("/SOLU")[0])  # which refuses a Jacobian ratio above 1000


def test_nastran_warns_of_mid4_in_buckling(tmp_path):
    def warns(offset, kind):
        structure, _ = strip(Section.plate(E, 0.0, 0.1).shifted(offset))
        return "mid4-in-buckling" in [each.code for each in nastran.write(structure, Analysis(kind), tmp_path)[1]]

    assert warns(0.05, "buckling") and not warns(0.05, "static") and not warns(0.0, "buckling")


@pytest.mark.parametrize(("solver", "jobs", "used"), [("mapdl", None, 1), ("mapdl", 3, 3), ("builtin", None, None)])
def test_a_sweep_takes_one_licence_unless_asked(solver, jobs, used, monkeypatch):
    def start(jobs, most):
        raise LookupError(jobs)

    monkeypatch.setattr(running, "processes", start)
    with pytest.raises(LookupError, match=str(used)):
        next(running.outcomes({0: Task(None, solver, False, False, l2s.Settings(), False)}, None, jobs))


@pytest.mark.parametrize("discrete", [False, True])
def test_a_calculix_part_stands_new_boundary_conditions(discrete, ccx, tmp_path):
    l2s.export(DATA / "flat-grid/model.toml", "calculix", tmp_path, part=True, discrete=discrete)
    steps = [f"*STATIC\n{new}{HELD}*INCLUDE, INPUT=part-default.inp\n" for new in ("", "*BOUNDARY, OP=NEW\n")]
    plain, renewed = read_motions(in_calculix(ccx, tmp_path, "", *steps)).steps
    assert renewed.values == pytest.approx(plain.values, abs=1e-7) and np.abs(plain.values).max() > 5e-3


def test_a_calculix_part_leaves_its_hosts_temperature_alone(ccx, tmp_path):
    """A post at 293 K hangs from a held interface node. Its length must not change."""
    l2s.export(GRID | {"mesh": {"size": 3.0, "calibrate": False}}, "calculix", tmp_path, part=True)
    host = f"""*NODE, NSET=POST
1, 0, 0, -3
2, 1, 0, -3
3, 0, 1, -3
*ELEMENT, TYPE=C3D4, ELSET=POST
1, 1, 2, 3, 100001
*MATERIAL, NAME=STEEL
*ELASTIC
210e9, 0.
*EXPANSION
1.2e-5
*SOLID SECTION, ELSET=POST, MATERIAL=STEEL
*INITIAL CONDITIONS, TYPE=TEMPERATURE
POST, 293
100001, 293
{HELD}POST, 1, 2
"""
    step = "*STATIC\n*TEMPERATURE\nPOST, 293\n100001, 293\n*INCLUDE, INPUT=part-T.inp\n"
    assert np.abs(read_motions(in_calculix(ccx, tmp_path, host, step)).steps[0].at(np.arange(1, 4))).max() < 1e-9


def test_a_held_and_heated_part_is_told_by_its_forces(ccx, tmp_path):
    def heated(**rises):
        return GRID | {"loads": [{"case": name, "temperature": rise} for name, rise in rises.items()]}

    model = heated(mild=15, hot=30, cold=-15)
    l2s.export(model, "calculix", tmp_path, part=True, discrete=True)
    steps = (f"*STATIC\n*INCLUDE, INPUT=part-{name}.inp\n" for name in ("hot", "cold", "mild"))
    results = in_calculix(ccx, tmp_path, HELD, *steps)
    found = l2s.recover(model, results)
    assert found.cases == ("hot", "cold", "mild") and not found.warnings
    assert found.forces[..., 0] / [[30], [-15], [15]] == pytest.approx(PER_DEGREE, rel=0.01)
    with pytest.raises(l2s.InputError, match="other loads"):
        l2s.recover(heated(mild=15, hot=60, cold=-15), results)


def test_a_held_shell_at_another_temperature_is_refused(ccx, tmp_path):
    """Its shape and its resultant are those of the weight at any temperature."""

    def heated(**rises):
        loads = [{"case": name, "temperature": rise} for name, rise in rises.items()]
        return GRID | {"loads": loads + [{"case": name, "area": [0, 0, -100]} for name in rises]}

    l2s.export(heated(mild=15, hot=30), "calculix", tmp_path, part=True)
    results = in_calculix(ccx, tmp_path, HELD, "*STATIC\n*INCLUDE, INPUT=part-hot.inp\n")
    found = l2s.recover(heated(mild=15, hot=30), results)
    assert found.cases == ("hot",) and found.forces[..., 0] / 30 == pytest.approx(PER_DEGREE, rel=0.01)
    for model in heated(mild=15), heated(hot=15), heated(hot=60):
        with pytest.raises(l2s.InputError, match="another temperature"):
            l2s.recover(model, results)
