"""A wall's strength, and its one verdict."""

import csv
import json

import numpy as np
import pytest

import lattice2shell
from lattice2shell.design.walls.margins import MODES, Wall
from lattice2shell.design.walls.pocket_geometry import pockets_of
from lattice2shell.design.walls.pocket_strength import skin_layups
from lattice2shell.design.walls.strength import CRITERIA, Layup, max_stress, tsai_wu
from lattice2shell.errors import InputError
from lattice2shell.model.layup import laminate
from lattice2shell.model.profiles import profiles
from lattice2shell.stages.building.layout import lay_out

# Graphite/epoxy of Kaw's Mechanics of Composite Materials, whose results below are as public transcriptions give them.
PLY = {"E1": 181e3, "E2": 10.3e3, "G12": 7170, "nu12": 0.28, "Xt": 1500, "Xc": 1500, "Yt": 40, "Yc": 246, "S12": 68}
LIMITS = np.array([1500, 1500, 40, 246, 68.0])
STEEL = {"E": 210e3, "nu": 0.3, "strength": 355, "density": 7.85e-9}


def panel(**more):
    """Return a hinged panel of 3 × 3 pockets, shortened by 0.001 and free to widen."""
    supports = [{"where": "boundary", "fix": ["uz"]}, {"where": {"y": 0}, "fix": ["uy"]}]
    return {
        "format": 1,
        "units": "mm-N",
        "materials": {"steel": STEEL, "ply": PLY},
        "sections": {"rib": {"material": "steel", "shape": "rectangle", "b": 3, "h": 20}},
        "cell": {"pattern": "square", "pitch": 100, "connection": "rigid", "sections": {"all": "rib"}},
        "slab": {"material": "steel", "thickness": 3, "bonded": True},
        "surface": {"shape": "rectangle", "size": [300, 300]},
        "supports": [*supports, *({"where": {"x": x}, "fix": ["ux"]} for x in (0, 300))],
        "loads": [{"where": {"x": 300}, "settlement": {"ux": -0.3}}],
        "margins": {},
    } | more


def tank():
    """Return a closed tube under pressure, whose rings are 6.6 decay lengths apart."""
    ring = {"from": "a", "to": "a", "shift": [1, 0], "section": "rib"}
    return panel(
        sections={"rib": {"material": "steel", "shape": "rectangle", "b": 10, "h": 40}},
        cell={"vectors": [[130.9, 0], [0, 200]], "connection": "rigid", "nodes": {"a": [0, 0, 0]}, "members": [ring]},
        surface={"shape": "cylinder", "radius": 500, "length": 800},
    )


def wall_of(content):
    """Return the endless wall of the middle pocket of a model whose skin lies at its joints."""
    model = lattice2shell.load(content)
    layout = lay_out(model)
    (skin,) = pockets_of(model, layout, np.ones((len(layout.lattice.xyz), 6), bool))
    shapes, which = skin.shapes(np.zeros((1, len(skin.centres), 10)))
    k = len(which) // 2
    return Wall(shapes[which[k]], skin_layups(model)[0], 0.0, skin.angle[k])


def state(*parts):
    return np.pad(parts, (0, 10 - len(parts)))[None]


def test_kaws_60_degree_lamina():
    c, s = np.cos(np.pi / 3), np.sin(np.pi / 3)
    axes = np.array([[c, s], [-s, c]])
    stress = (axes @ [[2, 4], [4, -3]] @ axes.T)[[0, 1, 0], [0, 1, 1]]
    assert 1 / max_stress(stress, LIMITS) == pytest.approx(16.33, rel=1e-3)
    assert 1 / tsai_wu(stress, LIMITS) == pytest.approx(22.39, rel=1e-3)


def test_kaws_cross_ply_laminate_first_fails_at_7277_newtons_a_millimetre():
    model = lattice2shell.load(panel(slab={"material": "ply", "plies": "[0/90/0]", "ply_thickness": 5, "bonded": True}))
    stack = laminate(model, model.slab)
    layup = Layup(stack, np.tile(LIMITS, (3, 1)), np.zeros(3, bool))
    factor, criterion = layup.reserve(stack.section().compliance[:1])
    assert factor == pytest.approx(7277, rel=0.01)
    assert CRITERIA[criterion[0]] != "von-mises"


def test_a_wall_judges_states_without_a_run():
    states = np.vstack([state(1e-3, -3e-4), state(0, 0, 1e-3), state(0.0)])
    factor, mode = wall_of(panel()).strength(states)
    assert factor == pytest.approx([355 / 210, 355 / np.sqrt(3) / (210 / 2.6), np.inf])
    assert MODES[mode[1]] == "skin-von-mises"


def test_a_wall_takes_heat_and_pressure():
    """It is held both ways and heated; and its pockets are Timoshenko's clamped squares."""
    wall = wall_of(panel(materials={"steel": STEEL | {"alpha": 1e-5}}))
    factor, _ = wall.strength(np.eye(10)[8:])
    assert factor[0] == pytest.approx(355 * 0.7 / 2.1)
    assert factor[1] == pytest.approx(355 / (0.308 * (100 / 3) ** 2) / np.sqrt(1 - 0.3 + 0.3**2), rel=0.01)


def test_a_wall_buckles_between_a_hinged_plate_and_a_clamped_one():
    wall = wall_of(panel(slab={"material": "steel", "thickness": 1, "bonded": True}))
    (factor,), (mode,) = wall.local_buckling(state(-1e-3, 3e-4))
    unit = np.pi**2 / (12 * (1 - 0.3**2)) * (1 / 100) ** 2 / 1e-3
    assert 4 * unit < factor < 10.07 * unit and MODES[mode] == "skin-buckling"


@pytest.mark.parametrize(
    ("plies", "Q"), [("[0]", (181.8e3, 10.35e3, 2897, 7170)), ("[90]", (10.35e3, 181.8e3, 2897, 7170))]
)
def test_a_ribs_plies_reach_the_cell(plies, Q):
    """The blade stands 13.5 out of a thick skin, and buckles as Kollár's orthotropic plate with one side clamped."""
    rib = {"material": "ply", "shape": "rectangle", "b": 1, "h": 30, "plies": plies}
    wall = wall_of(panel(sections={"rib": rib}))
    assert 12 * wall.pocket.sides[0][0].section.D[[0, 1, 0, 2], [0, 1, 1, 2]] == pytest.approx(Q, rel=1e-3)
    if plies == "[0]":
        (factor,), (mode,) = wall.local_buckling(state(-1e-3, 3e-4))
        mean, twist = np.sqrt(Q[0] * Q[1]), Q[2] + 2 * Q[3]
        clamped = (15.1 * twist * np.sqrt(1 - Q[2] / twist) + 7 * (mean - twist)) / 12 / 13.5**2
        assert (181 * factor, MODES[mode]) == (pytest.approx(clamped, rel=0.06), "rib-buckling")


@pytest.mark.slow
def test_an_openings_corner_may_reach_into_a_pocket():
    def stretched(corner):
        hole = [[corner, corner], [500 - corner, corner], [500 - corner, 500 - corner], [corner, 500 - corner]]
        model = panel(surface={"shape": "rectangle", "size": [500, 500], "holes": [hole]}, margins=None)
        model["supports"] = [{"where": {"x": 0}, "fix": ["ux", "uy", "uz", "rx", "ry", "rz"]}]
        model["loads"] = [{"where": {"x": 500}, "line": [100, 0, 0]}]
        return lattice2shell.solve(model, discrete=True).motion[0, :, 0].max()

    assert stretched(200) < stretched(150) < stretched(100)


def test_constant_loads_do_not_grow():
    def margins(constant, growth=1.0):
        loads = [{"case": "pull", "where": {"y": 300}, "line": [0, 100, 0]}]
        loads.append({"case": "push", "where": {"x": 300}, "settlement": {"ux": -0.1}})
        model = panel(loads=loads, combinations={"both": {"pull": 1, "push": growth}}, analysis={"constant": constant})
        model["slab"] |= {"thickness": 1}
        result = lattice2shell.solve(model, discrete=True)
        return {name: each["factor"] for name, each in result.margins.document()["checks"].items()}, result

    found, result = margins({"pull": 1})
    assert margins({}, found["strength"])[0]["strength"] == pytest.approx(1, rel=1e-3)
    assert margins({}, result.local_buckling["skin"])[1].local_buckling["skin"] == pytest.approx(1, rel=0.03)


def test_the_shell_passes_no_wall_whose_edge_may_fail():
    model = panel(loads=[{"where": {"y": 300}, "line": [0, 1250, 0]}])
    outcomes = [lattice2shell.solve(model, corrected=each).margins.outcome for each in (False, True)]
    assert outcomes == ["INCOMPLETE", "FAILED"]


def test_a_free_edge_that_can_move_with_the_buckle_is_told():
    model = panel(supports=[{"where": {"x": 0}, "fix": ["ux", "uy", "uz", "rx", "ry", "rz"]}], margins=None)
    model["loads"] = [{"where": {"x": 300}, "line": [-60, 0, 0]}]
    assert "free-edge-buckling" in [each.code for each in lattice2shell.solve(model, discrete=True).findings]


def test_between_far_rings_the_skin_carries_the_whole_pressure():
    # Timoshenko's shell between elastic rings gives the hoop stress in mid-bay.
    nu, t, R, bay, area, p = 0.3, 3.0, 500.0, 200.0, 400.0, 3.0
    x = (3 * (1 - nu**2) / (R * t) ** 2) ** 0.25 * bay
    ends = np.sinh(x) + np.sin(x)
    N, G = (np.cosh(x) - np.cos(x)) / ends, 2 * (np.sinh(x / 2) * np.cos(x / 2) + np.cosh(x / 2) * np.sin(x / 2)) / ends
    axial = p * R / (2 * t)
    hoop = p * R / t - (p * R / t - nu * axial) * G / (1 + 2 * N * t * bay / (x * area))
    strain = np.linalg.solve(lattice2shell.section(tank()).A, [p * R, p * R / 2, 0])
    factor, _ = wall_of(tank()).strength(state(*strain))
    assert 355 / factor == pytest.approx(np.sqrt(hoop**2 - hoop * axial + axial**2), rel=0.03)


def test_a_pocket_under_pressure_yields_as_a_clamped_plate():
    thin = {"material": "steel", "thickness": 1, "bonded": True}
    model = panel(slab=thin, supports=[{"where": "everywhere", "fix": ["ux", "uy", "uz", "rx", "ry", "rz"]}])
    found = lattice2shell.solve(model | {"loads": [{"pressure": 0.1}]}, discrete=True).margins.document()
    across = 0.308 * 0.1 * 100**2  # Timoshenko's, in the middle of a side
    assert found["checks"]["strength"]["factor"] == pytest.approx(355 / across / np.sqrt(1 - 0.3 + 0.3**2), rel=0.05)


def test_a_laminated_rib_has_its_walls_modulus():
    rib = {"material": "ply", "shape": "rectangle", "b": 3, "h": 20, "plies": "[0/90/0]"}
    assert (
        pytest.approx(124.5e3, rel=1e-3) == profiles(lattice2shell.load(panel(sections={"rib": rib})))["rib"].E
    )  # Kaw
    with pytest.raises(InputError, match=r"sections\.rib\.plies.*thick"):
        lattice2shell.load(panel(sections={"rib": rib | {"plies": [{"material": "ply", "thickness": 1}]}}))


def test_the_verdict_is_the_least_of_all_and_is_written(tmp_path):
    lattice2shell.solve(panel(margins={"safety": 1.25, "knockdown": 0.05})).save(tmp_path)
    found = json.loads((tmp_path / "summary.json").read_text())["margins"]
    assert found["checks"]["strength"]["factor"] == pytest.approx(355 / 210, rel=0.08)
    assert (found["passed"], found["verdict"], found["mode"]) == (False, "FAILED", "general-instability")
    rows = list(csv.DictReader((tmp_path / "margins.csv").read_text().splitlines()))
    assert len(rows) == 9
    assert min(float(row["factor"]) for row in rows) == pytest.approx(found["factor"], rel=1e-5)
    assert "FAILED. The wall" in (tmp_path / "report.html").read_text()


def test_what_is_not_checked_is_never_passed():
    model = panel(materials={"steel": {"E": 210e3}}, margins={"knockdown": "SP-8007"})
    margins = lattice2shell.solve(model, discrete=True).margins
    assert margins.outcome == "INCOMPLETE"
    assert "materials.steel.strength" in margins.verdict()
    assert "margins.knockdown" in margins.verdict()


def test_a_sweeps_factor_takes_in_the_skin():
    (row,) = lattice2shell.sweep(panel(margins=None), {"slab.thickness": [1.0]}, corrected=False, jobs=1)
    hinged = 4 * np.pi**2 / (12 * (1 - 0.3**2)) * (1 / 100) ** 2 / 1e-3
    assert hinged < row["buckling_factor"] <= row["skin_buckling"] < 10.07 / 4 * 1.1 * hinged  # or else clamped
