"""The margins of a wall on a user's mesh, against closed forms, and the choice of its walls."""

import csv
import json
import re
import runpy
import tomllib

import meshio
import numpy as np
import pytest
from design.walls.solids import hexagon_stresses
from helpers import host_decks as decks
from helpers.host_walls import FLAT, ROUND_Z, hosted
from helpers.paths import DOCS

import lattice2shell as l2s
from lattice2shell.runs.own_mesh import read_host

E, NU, STRENGTH, PITCH, SKIN, RIB = 71e3, 0.33, 400.0, 50.0, 2.0, 20.0
HEADER = "element,case,Nx,Ny,Nxy,Mx,My,Mxy,Qx,Qy,temperature\n"


@pytest.fixture
def wall():
    return tomllib.loads(re.findall(r"```toml\n(.*?)```", (DOCS / "jobs/tank.md").read_text(), re.DOTALL)[0])


def alone(wall):
    return {key: value for key, value in wall.items() if key != "host"} | {"margins": {}}


def under(wall, strain):
    return [[*l2s.section(wall).ABD @ [*strain, 0, 0, 0], 0, 0]]


def test_an_even_strain_against_yield_and_a_plate_between_hinged_and_clamped(wall):
    wall = alone(wall)
    found = l2s.margins(wall, under(wall, [-1e-3, NU * 1e-3, 0]))
    plate = np.pi**2 / 12 / (1 - NU**2) * (SKIN / PITCH) ** 2 / 1e-3
    assert found.factors[2, 0] == pytest.approx(STRENGTH / E / 1e-3, rel=1e-3)
    assert 4 * plate < found.factors[1, 0] < 10.1 * plate
    assert found.outcome == "INCOMPLETE" and "General instability is missing" in found.verdict()


def test_a_strut_of_a_cell_without_a_skin_buckles_at_eulers_load(wall):
    wall = alone(wall) | {"sections": {"rib": {"material": "aluminium", "shape": "rod", "d": 2.0}}}
    del wall["slab"]
    found = l2s.margins(wall, [[-1, 0, 0, 0, 0, 0, 0, 0]])
    assert found.factors[1, 0] == pytest.approx(np.pi**2 * E * np.pi * 2**4 / 64 / PITCH**2 / PITCH, rel=1e-3)


def test_the_ribs_of_a_hexagon_against_solids(wall, tmp_path, ccx):
    """Its joints move within the cell, so ribs that took the wall's own curvature would be six times too weak."""
    wall = alone(wall)
    wall["materials"]["strong"] = wall["materials"]["aluminium"] | {"strength": 1e5}
    wall["cell"]["pattern"], wall["slab"]["material"], wall["sections"]["rib"]["h"] = "hexagon", "strong", 15.0
    pulled, bent = l2s.margins(wall, 300 * np.eye(8)[[0, 3]]).factors[2]
    solids = STRENGTH / hexagon_stresses(tmp_path, PITCH, 2.0, 15.0, SKIN, E, NU, 300, 300)
    assert pulled == pytest.approx(solids[0], rel=0.1) and 0.65 * solids[1] < bent < solids[1]


def test_heat_alone_stresses_ribs_that_expand_otherwise_than_their_skin(wall, tmp_path):
    wall = alone(wall)
    wall["materials"]["other"] = wall["materials"]["aluminium"] | {"alpha": 1e-5}
    wall["materials"]["aluminium"]["alpha"] = 2e-5
    wall["sections"]["rib"] = {"material": "other", "shape": "rectangle", "b": 2.0, "h": 10.0}
    (table := tmp_path / "forces.csv").write_text(HEADER + "7,hot,0,0,0,0,0,0,0,0,100\n")
    result = l2s.recover(wall, table)
    stress = E * 1e-5 * 100 / (1 + RIB * (1 - NU) / (SKIN * PITCH))
    assert result.margins.factors[2, 0] == pytest.approx(STRENGTH / stress, rel=1e-3)
    assert result.summary()["margins"]["element"] == 7


def test_a_curved_pocket_buckles_later_however_the_mesh_is_numbered(wall, tmp_path):
    job = decks.grid(lambda u, v: (200 * np.cos(2 * np.pi * u), 200 * np.sin(2 * np.pi * u), 400 * v), 24, 4)
    wall, forces = alone(wall), under(alone(wall), [NU * 1e-3, -1e-3, 0])
    model = hosted(wall, tmp_path / "tube.inp", decks.inp(job.shuffled()), **ROUND_Z)
    assert read_host(l2s.load(model)).walled.curvature - np.diag([1 / 200, 0]) == pytest.approx(0, abs=1e-4)
    assert l2s.margins(model, forces * 96).factors[1].min() > 1.05 * l2s.margins(wall, forces).factors[1, 0]
    with pytest.raises(l2s.InputError, match="host's 96 elements"):
        l2s.margins(model, forces)
    with pytest.raises(l2s.InputError, match="give finite"):
        l2s.margins(model, [[1, 2, 3]])


def test_the_files_are_under_the_users_numbers(wall, tmp_path):
    job = decks.grid(lambda u, v: (400 * u, 300 * v, 0.0), 4, 3).shuffled()
    model = hosted(alone(wall), tmp_path / "mine.inp", decks.inp(job), **FLAT)
    (table := tmp_path / "forces.csv").write_text(
        HEADER + "".join(f"{k},pull,{30 * k},0,0,0,0,0,0,0,0\n" for k in job.ids)
    )
    l2s.recover(model, table).save(out := tmp_path / "out")
    rows = list(csv.DictReader((out / "margins.csv").read_text().splitlines()))
    found = json.loads((out / "summary.json").read_text())["margins"]
    assert [int(row["element"]) for row in rows] == sorted(job.ids)
    assert (found["element"], found["verdict"]) == (job.ids.max(), "FAILED")
    assert meshio.read(out / "results.vtu").cell_data["least factor"][0].min() == pytest.approx(found["factor"])
    model["host"]["walls"] = {"roof": {}}
    with pytest.raises(l2s.InputError, match="no set 'ROOF'"):
        l2s.recover(model, table)


@pytest.mark.slow
def test_the_tank_is_sized_in_six_runs_and_is_lighter_than_with_any_one_wall(wall, tmp_path, monkeypatch, ccx):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(DOCS / "scripts/tank.py"))
    (sized := l2s.size(wall)).save("sized")
    again = l2s.solve("sized/sized.toml", solver="calculix")
    assert sized.runs <= 6 and again.margins.outcome == "PASSED"
    assert again.margins.factors.min(axis=1) == pytest.approx(sized.margins.factors.min(axis=1), rel=1e-3)
    for thickness in wall["margins"]["choose"]["slab.thickness"]:
        one = l2s.solve(wall | {"slab": wall["slab"] | {"thickness": thickness}}, solver="calculix")
        print(sized.runs, sized.mass, thickness, one.mass, one.margins.outcome)
        assert one.mass > sized.mass or one.margins.outcome != "PASSED"


@pytest.mark.parametrize("pattern", ["hexagon", "triangle"])
def test_ribs_that_end_at_their_joints_are_told(wall, tmp_path, pattern):
    wall = alone(wall) | {"margins": {}}
    wall["cell"]["pattern"] = pattern
    (tmp_path / "f.csv").write_text("element,case,Nx,Ny,Nxy,Mx,My,Mxy,Qx,Qy\n1,a,10,0,0,0,0,0,0,0\n")
    codes = {finding.code for finding in l2s.recover(wall, tmp_path / "f.csv").findings}
    assert ("ribs-end-at-joints" in codes) == (pattern == "hexagon")
