"""The stability of the whole in the verdict, against closed forms."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import eigh

import lattice2shell as l2s
from lattice2shell import solver
from lattice2shell.solver.analyses.sway import Softening

E, FY, D, T = 210e9, 355e6, 0.1143, 0.004
A, I = np.pi * T * (D - T), np.pi * (D**4 - (D - 2 * T) ** 4) / 64
MOVES, ALL = ["ux", "uy", "uz"], ["ux", "uy", "uz", "rx", "ry", "rz"]


def model(nodes, members, supports, loads, connection="rigid", **more):
    """Supports and loads are by rows of the nodes."""

    def at(row):
        return dict(zip("xyz", map(float, nodes[row]), strict=True))

    tube = {"material": "steel", "shape": "tube", "d": D, "t": T}
    return {
        "format": 1,
        "units": "m-N",
        "materials": {"steel": {"E": E, "strength": FY}},
        "sections": {"tube": tube} | more.pop("sections", {}),
        "lattice": {"nodes": nodes, "members": members, "connection": connection, "sections": {"*": "tube"}},
        "supports": [{"where": at(row), "fix": fix} for row, fix in supports.items()],
        "loads": [{"where": at(row), "point": list(map(float, force))} for row, force in loads.items()],
        "design": {"code": "EN 1993", "curve": "a"},
    } | more


def checked(model):
    return l2s.solve(model, discrete=True).design


def second_order_moments(check):
    return (check.demand.moment * check.demand.second_order).max(axis=1)


@pytest.mark.parametrize("pieces", [1, 4])
@pytest.mark.parametrize(("code", "stiffness"), [("EN 1993", 1.0), ("AISC 360", 0.8)])
def test_a_mast_has_the_moment_of_a_beam_column(pieces, code, stiffness):
    height, push = 3.0, 5e3
    load = 0.4 * np.pi**2 * E * I / (2 * height) ** 2
    nodes = [[0, 0, z] for z in np.linspace(0, height, pieces + 1)]
    members = [[k, k + 1] for k in range(pieces)]
    check = checked(model(nodes, members, {0: ALL}, {pieces: [push, 0, -load]}, design={"code": code}))
    k = np.sqrt(load / (stiffness * E * I))
    least, most = ((push + tilt * load) * np.tan(k * height) / k for tilt in (1 / 200, 1 / 70))
    assert check.sway.factor == approx(2.5, rel=0.01)
    assert 0.99 * least < second_order_moments(check).max() < 1.01 * most


def tied_chords(pieces, length, load):
    """Two like struts, which are tied only to each other."""
    nodes = [[x, y, 0] for y in (0, 1) for x in np.linspace(0, length, pieces + 1)]
    chords = [[k, k + 1] for k in range(2 * pieces + 1) if k != pieces]
    ties = [[k, k + pieces + 1] for k in range(pieces + 1)]
    firsts, lasts = (0, pieces + 1), (pieces, 2 * pieces + 1)
    supports = {row: [*MOVES, "rx"] for row in firsts} | {row: ["uy", "uz"] for row in lasts}
    zones = [{"members": list(range(len(chords), len(chords + ties))), "connection": "pinned"}]
    return model(nodes, chords + ties, supports, dict.fromkeys(lasts, (-load, 0, 0)), zones=zones)


@pytest.mark.parametrize("pieces", [2, 6])
@pytest.mark.parametrize("slenderness", [0.6, 1.0, 2.0])
def test_chords_that_nothing_braces_carry_nearly_what_the_column_curve_gives(pieces, slenderness):
    length = slenderness * np.pi * np.sqrt(E * I / (A * FY))
    phi = (1 + 0.21 * (slenderness - 0.2) + slenderness**2) / 2
    resistance = A * FY / (phi + np.sqrt(phi**2 - slenderness**2))
    assert checked(tied_chords(pieces, length, 0.8 * resistance)).passed
    assert checked(tied_chords(pieces, length, 1.02 * resistance)).outcome == "FAILED"


@pytest.mark.parametrize("held", [["uy"], ["uz"], ["uy", "uz"]])
def test_a_support_braces_only_in_its_own_direction(held):
    supports = {0: [*MOVES, "rx"], 1: held, 2: ["uy", "uz"]}
    check = checked(model([[0, 0, 0], [3, 0, 0], [6, 0, 0]], [[0, 1], [1, 2]], supports, {2: [-1e4, 0, 0]}))
    assert check.rules.buckling[:, 0] == approx([3 if "uz" in held else 6, 3 if "uy" in held else 6])


@pytest.mark.parametrize(("part", "outcome"), [(0.5, "PASSED"), (1.05, "FAILED")])
def test_two_bars_in_a_v_snap_far_below_their_buckling_load(part, outcome):
    slope = 0.03
    snap = 2 / 3**1.5 * E * A * slope**3
    nodes = [[-2, 0, 0], [0, 0, 2 * slope], [2, 0, 0]]
    supports = {0: MOVES, 1: ["uy"], 2: MOVES}
    check = checked(model(nodes, [[0, 1], [1, 2]], supports, {1: [0, 0, -part * snap]}, "pinned"))
    assert check.sway.factor == approx(3**1.5 / part, rel=0.01) and check.utilization < 0.2
    assert check.outcome == outcome


def test_every_one_of_many_masts_gets_its_imperfection():
    heights = np.linspace(2.5, 3.0, 20)
    nodes = [[2.0 * k, 0, z] for k, height in enumerate(heights) for z in (0, height)]
    rows = range(0, len(nodes), 2)
    loads = {row + 1: [0, 0, -5e4] for row in rows}
    check = checked(model(nodes, [[row, row + 1] for row in rows], dict.fromkeys(rows, ALL), loads))
    k = np.sqrt(5e4 / (E * I))
    assert (second_order_moments(check) > 0.99 * 5e4 / 200 * np.tan(k * heights) / k).all()


def braced_bay(diagonals, **more):
    """Two pinned columns 4 m high and 3 m apart, in the plane y = 0."""
    nodes = [[0, 0, 0], [3, 0, 0], [0, 0, 4], [3, 0, 4]]
    supports = {0: MOVES, 1: MOVES, 2: ["uy"], 3: ["uy"]}
    loads = dict.fromkeys((2, 3), (0, 0, -1e5))
    return model(nodes, [[0, 2], [1, 3], [2, 3], *diagonals], supports, loads, "pinned", **more)


def test_a_brace_holds_columns_that_are_out_of_plumb():
    check = checked(braced_bay([[0, 3]]))
    assert not check.demand.second_order.any()
    assert check.demand.compression[:, 3].max() == approx(2e5 / 200 * 5 / 3, rel=1e-6)


def test_crossed_cables_brace_a_bay_in_which_both_hang_slack():
    cable = {"material": "steel", "shape": "rod", "d": 0.012, "tension_only": True}
    zones = [{"members": [3, 4], "section": "cable"}]
    check = checked(braced_bay([[0, 3], [1, 2]], sections={"cable": cable}, zones=zones))
    assert check.passed and (check.demand.tension[:, 3:].max(axis=0) >= 0.999 * 2e5 / 200 * 5 / 3).all()


def portals(rise, turn=0.0):
    """Three pitched frames with purlins."""
    section = [[0, 0], [0, 4], [4, 4 + rise], [8, 4], [8, 0]]
    nodes = np.array([[x, 4.0 * k, z] for k in range(3) for x, z in section])
    nodes[:, :2] = nodes[:, :2] @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    members = [[5 * k + j, 5 * k + j + 1] for k in range(3) for j in range(4)]
    members += [[5 * k + j, 5 * k + j + 5] for k in range(2) for j in (1, 2, 3)]
    feet = {5 * k + j: MOVES for k in range(3) for j in (0, 4)}
    return model(nodes.tolist(), members, feet, {5 * k + j: [0, 0, -1.8e4] for k in range(3) for j in (1, 3)})


def test_portal_frames_are_no_single_layer_and_turning_them_changes_little():
    first, turned = checked(portals(1.0)), checked(portals(1.0, turn=0.7))
    assert first.sway.least == 0 and 1 < first.sway.factor < 3 and first.passed
    assert turned.sway.factor == approx(first.sway.factor, rel=0.01)
    assert turned.utilization == approx(first.utilization, rel=0.1)


def test_the_linearized_theory_agrees_with_large_deflections(monkeypatch):
    linearized = checked(portals(1.0))
    monkeypatch.setattr("lattice2shell.solver.analyses.p_delta.SAME_SHAPE", -1.0)
    exact = checked(portals(1.0))
    assert exact.utilization != linearized.utilization
    assert exact.utilizations == approx(linearized.utilizations, abs=0.02 * exact.utilization)


def test_second_order_forces_that_cannot_be_found_leave_the_verdict_open(monkeypatch):
    monkeypatch.setattr("lattice2shell.solver.analyses.p_delta.SAME_SHAPE", -1.0)
    monkeypatch.setattr("lattice2shell.design.stability.sway.MOST_MEMBERS", 10)
    frames = portals(1.0)
    assert [each.code for each in checked(frames).unchecked] == ["stability-not-checked"]
    frames["design"]["buckling_factor"] = 0
    waived = l2s.solve(frames, discrete=True)
    assert waived.design.passed and any("second-order forces are not checked" in each for each in waived.warnings)


def test_members_that_bow_between_rigid_joints_are_no_sway():
    roof = model([[0, 0, 0]], [], {}, {})
    del roof["lattice"]
    cell = {"pattern": "square-on-square-offset", "pitch": 6.0, "depth": 4.0, "connection": "rigid"}
    roof |= {
        "cell": cell | {"sections": {"all": "tube"}},
        "surface": {"shape": "rectangle", "size": [24, 24]},
        "supports": [{"where": "boundary", "fix": MOVES}],
        "loads": [{"snow": 2500.0, "on": "joints"}],
    }
    assert l2s.solve(roof, discrete=True, analysis="buckling").buckling_factors[0] < 6
    check = checked(roof)
    assert check.passed and not check.demand.second_order.any()


@pytest.mark.parametrize("seed", range(6))
def test_the_quick_tests_of_sway_agree_with_all_eigenvalues(seed):
    rng = np.random.default_rng(seed)
    frames = portals(rng.uniform(0.2, 2), rng.uniform(0, 3))
    frames["sections"]["tube"] = {"material": "steel", "shape": "box", "b": 0.05, "h": 0.2, "t": 0.004}
    frames["zones"] = [{"members": [1, 13], "release": "to"}, {"members": [14], "connection": "hinged"}]
    stable = solver.factorized(l2s.build(frames, discrete=True))
    count = len(stable.system.frame.length)
    softening = Softening(stable, np.tile(np.arange(count), (2, 1)))
    cases = rng.standard_normal((3, count, 6)) * 1e3
    cases[:, [1, 13], 3::2] = cases[:, 14, 4:] = 0
    moments = np.abs(cases[0, :, 1]) + np.abs(cases[0, :, 2:]).reshape(-1, 2, 2).max(axis=2).sum(axis=1)
    spare = softening.above_moments(moments) - softening.complete(cases[0] * [0, 1, 1, 1, 1, 1])
    assert eigh(spare.toarray(), stable.K.toarray())[0].min() > -1e-9
    critical = 1 / eigh(softening.complete(cases[0]).toarray(), stable.K.toarray())[0].max()
    assert softening.modes(cases[0])[0][0] == approx(1 / critical, rel=0.02)
    for part, factor in itertools.product((0.01, 0.1, 0.98, 1.02), (1.0, 20.0)):
        sways = softening.sways(part * critical * cases[0], factor)
        assert sways == (part > 1) or factor > 1
        assert softening.may_sway(part * critical * cases, factor)[0] or not sways
