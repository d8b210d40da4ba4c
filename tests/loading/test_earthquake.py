"""A response spectrum as a load case: against OpenSees and closed forms, in combinations, checks and sizing."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers.shaken import cqc, opensees_peaks
from pytest import approx
from scipy.optimize import brentq

import lattice2shell as l2s
from lattice2shell.errors import InputError

EN = {"code": "EN 1998", "ag": 2.5, "ground": "B"}
LEVEL = {"periods": [0, 100], "accelerations": [3.0, 3.0]}
STEEL = {"E": 210e9, "nu": 0.3, "strength": 355e6}
D, T = 0.2, 0.008
A, I = np.pi * (D**2 - (D - 2 * T) ** 2) / 4, np.pi * (D**4 - (D - 2 * T) ** 4) / 64


def shake(direction, case="E", shape=EN):
    return {"case": case, "spectrum": {"direction": direction, **shape}}


def roof(*loads, **tables):
    model = tomllib.loads((Path(__file__).parent / "data/spectrum-small-roof.toml").read_text())
    return model | {"loads": [*model["loads"], *loads], "materials": {"steel": STEEL}} | tables


def frame(xyz, ends, held, loads, density=0.0, **tables):
    return {
        "format": 1,
        "units": "m-N",
        "materials": {"steel": STEEL | {"density": density}},
        "sections": {"tube": {"material": "steel", "shape": "tube", "d": D, "t": T}},
        "lattice": {"nodes": np.array(xyz, float), "members": np.array(ends), "connection": "rigid"}
        | {"sections": {"*": "tube"}},
        "supports": [{"where": held, "fix": ["ux", "uy", "uz", "rx", "ry", "rz"]}],
        "loads": loads,
    } | tables


def column(weight, *loads, **tables):
    top = {"case": "G", "where": {"z": 5.0}, "point": [0, 0, -weight]}
    return frame([[0, 0, 0], [0, 0, 5]], [[0, 1]], {"z": 0.0}, [top, *loads], analysis={"mass": {"G": 1}}) | tables


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.mark.parametrize("discrete", [True, False])
def test_a_small_roof_has_the_peaks_of_all_its_modes_in_opensees(discrete, tmp_path):
    result = l2s.solve(roof(shake("z", "Z"), shake("x", "X")), discrete=discrete)
    result.save(tmp_path)
    summary, xyz = json.loads((tmp_path / "summary.json").read_text()), result.lattice.xyz
    joint = np.abs(xyz - [9, 6, 0.6]).sum(axis=1).argmin()
    middles = xyz[result.lattice.bars.ends].mean(axis=1)
    bars = [np.abs(middles - at).sum(axis=1).argmin() for at in ([7.5, 6, -0.6], [1.5, 6, 0.6])]
    for case, axis, expected in (("Z", 2, [3.9884e-3, 57728, 17928, 7079]), ("X", 0, [0.1060e-3, 28182, 513, 2628])):
        row, total = result.cases.index(case), summary["cases"][case]["reaction"][axis]
        assert [result.motion[row, joint, axis], total, *result.forces[row, bars, 0]] == approx(expected, rel=1e-3)
        assert sum(summary["spectra"][case][0]["mass_fractions"]) == approx(1)
    assert discrete or set(summary["shell_error"]["cases"]) == {"G"}


def dome(seed, density):
    """An uneven rigid dome of three rings, with weights at its joints."""
    rng, count = np.random.default_rng(seed), 7
    angles = 2 * np.pi * (np.arange(count) + np.arange(3)[:, None] / 2) / count
    radii, heights = np.array([[10.0], [7], [3.5]]), np.array([[0.0], [2.5], [4]]).repeat(count, axis=1)
    xyz = np.vstack([np.dstack([radii * np.cos(angles), radii * np.sin(angles), heights]).reshape(-1, 3), [0, 0, 4.5]])
    xyz[count:] += rng.uniform(-0.3, 0.3, (2 * count + 1, 3))
    ends = [(2 * count + k, 3 * count) for k in range(count)]
    for ring, k in np.ndindex(2, count):
        upper, following = (ring + 1) * count, (k + 1) % count
        ends += [(ring * count + k, upper + k), (ring * count + following, upper + k), (upper + k, upper + following)]
    weight = {"case": "G", "where": {"z": [1, 9]}, "point": [0, 0, -9810.0]}
    loads = [weight, shake([0.6, 0.8, 0], "H"), shake("z", "V")]
    return frame(xyz, ends, {"z": 0.0}, loads, density, analysis={"mass": {"G": 1}}), 1000.0 * (xyz[:, 2] > 1)


@pytest.mark.parametrize("density, pieces", [(0.0, 1), pytest.param(7850.0, 8, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_rigid_dome_against_opensees(seed, density, pieces):
    model, masses = dome(seed, density)
    result = l2s.solve(model, discrete=True)
    vertical = np.array([[0, 0.05, 0.15], [2.25, 6.75, 6.75]])

    def level(T):
        return np.where(T < 0.5, np.interp(T, [0, 0.15], [3, 7.5]), 3.75 / T)

    def upright(T):
        return np.where(T < 0.15, np.interp(T, *vertical), 6.75 * 0.15 / T)

    shaking = [([0.6, 0.8, 0], level), ([0, 0, 1], upright)]
    peaks = opensees_peaks(result.lattice, masses, result.held, (A, I, density), pieces, shaking)
    for row, (motion, forces, reactions) in enumerate(peaks, start=1):
        for found, expected in (
            (result.motion[row, :, :3], motion[:, :3]),
            (result.forces[row, :, 0], forces[:, 0]),
            (result.forces[row, :, 1:], forces[:, 1:]),
            (result.reactions[row, :, :3], reactions[:, :3]),
        ):
            assert found == approx(expected, abs=0.01 * expected.max())


def test_one_member_bends_under_its_own_inertia_as_a_beam_does():
    """The modes of a cantilever in closed form give its moments and shears."""
    length, mass = 12.0, 7850 * A
    model = frame([[0, 0, 0], [0, 0, length]], [[0, 1]], {"z": 0.0}, [shake("x")], 7850.0)
    result = l2s.solve(model, discrete=True)
    k = np.array([brentq(lambda x: np.cos(x) + 1 / np.cosh(x), n * np.pi + 1, (n + 1) * np.pi) for n in range(7)])
    periods = 2 * np.pi * length**2 / (k**2 * np.sqrt(STEEL["E"] * I / mass))
    sigma = (np.cosh(k) + np.cos(k)) / (np.sinh(k) + np.sin(k))
    load = mass * np.where(periods < 0.5, np.interp(periods, [0, 0.15], [3, 7.5]), 3.75 / periods) * 2 * sigma / k
    middle = np.cosh(k / 2) + np.cos(k / 2) - sigma * (np.sinh(k / 2) + np.sin(k / 2))
    modal = np.column_stack([2 * length**2 / k**2, middle * length**2 / k**2, 2 * sigma * length / k]) * load[:, None]
    found = result.forces[0, 0, [2, 4]].max(), result.inside.span.max(), result.inside.shear[0, 0, ::2].max()
    assert found == approx(cqc(modal, periods), rel=0.01)
    assert result.reactions[0, 0, [4, 0]] == approx(np.array(found)[[0, 2]], rel=1e-3)


def test_a_released_beam_swings_with_the_mass_of_its_load():
    loads = [{"case": "G", "along": [0, 0, -9810.0]}, shake("z", shape=LEVEL)]
    tables = {"analysis": {"mass": {"G": 1}}, "zones": [{"members": [0], "release": "both"}]}
    result = l2s.solve(frame([[0, 0, 0], [6, 0, 0]], [[0, 1]], "everywhere", loads, **tables), discrete=True)
    n = np.arange(1, 200, 2)  # its half-waves
    assert result.inside.span[1, 0, 0] == approx(cqc(4 * 3000 * 6**2 / (n * np.pi) ** 3, 1.0 / n**2), rel=1e-3)
    assert result.total_reactions()[1, -1, 2] == approx(cqc(8 * 3000 * 6 / (n * np.pi) ** 2, 1.0 / n**2), rel=0.01)


def test_turning_the_model_and_changing_its_units_change_nothing():
    model = dome(2, 7850.0)[0]
    turn = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]])
    other = model | {"units": "mm-N", "lattice": model["lattice"] | {"nodes": 1e3 * model["lattice"]["nodes"] @ turn.T}}
    other["materials"] = {"steel": {"E": 210e3, "nu": 0.3, "density": 7.85e-9}}
    other["sections"] = {"tube": model["sections"]["tube"] | {"d": 1e3 * D, "t": 1e3 * T}}
    shape = EN | {"ag": "2.5 m/s2"}
    other["loads"] = [model["loads"][0] | {"where": {"z": [1e3, 9e3]}}, shake("x", "H", shape), shake("z", "V", shape)]
    first, second = (l2s.solve(each, discrete=True).forces[..., 0] for each in (model, other))
    assert second == approx(first, abs=2e-3 * first[1:].max())


def test_directions_of_one_case_add_by_squares_and_a_combination_takes_both_signs():
    loads = shake("x", "X"), shake("z", "Z"), shake("x", "both"), shake("z", "both")
    result = l2s.solve(roof(*loads, combinations={"C": {"G": 1.2, "X": 1, "Z": -0.3}}), discrete=True)
    N = dict(zip(result.cases, result.forces[..., 0], strict=True))
    assert N["both"] == approx(np.hypot(N["X"], N["Z"]))
    least, greatest = (1.2 * N["G"] + sign * (N["X"] + 0.3 * N["Z"]) for sign in (-1, 1))
    envelope = result.table("envelope")
    for found, expected in ((N["C"], greatest), (N["C reversed"], least), (envelope["N_min"], least)):
        assert found == approx(expected, abs=1e-6)


def test_generated_combinations_equal_those_written_out_with_every_sign():
    loads = shake("x", "X"), shake("z", "Z")
    kinds = {"G": "dead", "X": {"kind": "earthquake", "group": "x"}, "Z": "earthquake"}
    made = l2s.solve(roof(*loads, cases=kinds, design={"code": "EN 1993", "combinations": "EN 1990"}), discrete=True)
    sums = {"a": {"G": 1.35}, "b": {"G": 1, "X": 1, "Z": 0.3}, "c": {"G": 1, "X": -0.3, "Z": 1}}
    written = l2s.solve(roof(*loads, combinations=sums, design={"code": "EN 1993"}), discrete=True)
    assert made.design.utilizations == approx(written.design.utilizations)
    assert made.table("envelope")["N_min"] == approx(written.table("envelope")["N_min"])


def test_a_spectrum_alone_is_checked_in_compression_too():
    model = column(5e4, shake("z", shape=LEVEL), design={"code": "EN 1993", "unused_cases": "G"})
    static = column(5e4 * 3 / 9.81, design={"code": "EN 1993"})
    shaken, plain = (l2s.solve(each, discrete=True) for each in (model, static))
    assert shaken.table("envelope")["N_min"] == approx(plain.forces[0, :, 0])
    assert shaken.design.utilization == approx(plain.design.utilization, rel=0.02)


@pytest.mark.parametrize("weight", [5e4, 2e5])
def test_the_check_has_at_least_the_moment_of_a_beam_column(weight):
    model = column(weight, shake("x", shape=LEVEL), combinations={"C": {"G": 1, "E": 1}}, design={"code": "EN 1993"})
    check, kL = l2s.solve(model, discrete=True).design, 5 * np.sqrt(weight / (STEEL["E"] * I))
    exact = weight * 3 / 9.81 * 5 * np.tan(kL) / kL
    assert exact <= check.demand.moment.max() <= 1.2 * exact
    assert check.demand.shear.max() >= weight * 3 / 9.81


def test_size_meets_strength_and_a_limit_on_the_drift_and_its_model_runs(tmp_path):
    tubes = {f"t{d}": {"material": "steel", "shape": "tube", "d": d / 1e3, "t": 0.01} for d in range(120, 520, 20)}
    sums = {"ULS": {"G": 1, "E": 1}, "SLS": {"G": 1, "E": 0.5}}
    model = column(4e4, shake("x", shape=LEVEL), combinations=sums, sections=tubes)
    model["lattice"]["sections"] = {"*": "t500"}
    design = {"code": "EN 1993", "service": "SLS", "deflection": 0.01}
    result = l2s.size(model | {"design": design})
    needed = 0.5 * 4e4 * 3 / 9.81 * 5**3 / (3 * STEEL["E"] * 0.01)
    enough = next(d for d in range(120, 520, 20) if np.pi * (d**4 - (d - 20) ** 4) / 64e12 > needed)
    assert result.design.passed and result.table("checks")["section"].tolist() == [f"t{enough}"]
    sized = l2s.size(
        roof(shake("z"), combinations=sums, design=design | {"deflection": 0.02}, sections=tubes | roof()["sections"])
    )
    sized.save(tmp_path)
    again = l2s.solve(tmp_path / "sized.toml", discrete=True)
    assert again.cases == sized.cases and again.design.utilizations == approx(sized.design.utilizations)
    assert [again.cases[k] for k in again.service_cases] == ["SLS", "SLS reversed"]


def guyed(prestress):
    """A pinned mast between two cables."""
    loads = [{"case": "G", "where": {"z": 4.0}, "point": [0, 0, -9810.0]}, {"case": "G", "prestress": prestress}]
    model = frame([[0, 0, 4], [0, 0, 0], [3, 0, 0], [-3, 0, 0]], [[0, 1], [0, 2], [0, 3]], {"z": 0.0}, loads)
    model["loads"].append(shake("x", shape=LEVEL))
    model["lattice"]["connection"] = "pinned"
    model["supports"].append({"where": {"z": 4.0}, "fix": ["uy"]})
    model["sections"]["rope"] = {"material": "steel", "shape": "general", "A": 1e-4, "tension_only": True}
    tables = {"zones": [{"members": [1, 2], "section": "rope"}], "combinations": {"C": {"G": 1, "E": 1}}}
    return model | tables | {"analysis": {"mass": {"G": 1}}}


def test_taut_cables_are_solved_and_slack_ones_refused():
    assert l2s.solve(guyed(5e3), discrete=True).forces[1, 1:, 0] == approx(3000 / 2 / 0.6)
    with pytest.raises(InputError, match=r"In 'C reversed' the cables 1, 2 go slack"):
        l2s.solve(guyed(2e3), discrete=True)


def test_runs_that_cannot_solve_a_spectrum_leave_it_out_and_say_so(tmp_path):
    model = roof(shake("z"), combinations={"C": {"G": 1, "E": 1}, "D": {"G": 1.35}}, design={"code": "EN 1993"})
    result = l2s.solve(model, corrected=False)
    assert result.cases == ("G", "D") and {"spectrum-left-out", "cases-not-checked"} <= codes(result)
    assert l2s.solve(model, analysis="modal", discrete=True).frequencies[0] == approx(7.9861, rel=1e-4)
    with pytest.raises(InputError, match="holds a response spectrum"):
        l2s.solve(model | {"analysis": {"case": "C"}}, analysis="buckling", discrete=True)


def test_calculix_solves_the_other_loads_beside_a_spectrum():
    model = roof(shake("z"), combinations={"C": {"G": 1, "E": 1}})
    assert l2s.solve(model, solver="calculix", discrete=True).forces == approx(l2s.solve(model).forces, abs=5.0)


def test_a_short_table_and_missing_mass_are_told():
    short = l2s.solve(column(5e4, shake("x", shape={"periods": [0, 0.2], "accelerations": [1, 2]})), discrete=True)
    assert "spectrum-too-short" in codes(short) and short.reactions[1, 0, 0] == approx(5e4 * 2 / 9.81)
    assert {"spectrum-on-nothing", "loads-are-no-mass"} <= codes(
        l2s.solve(roof(shake("x"), analysis={}), discrete=True)
    )


@pytest.mark.parametrize(
    "load, words",
    [
        (shake("x", "G"), "without other loads"),
        (shake([0, 0, 0]), "direction"),
        (shake([1, 0, 1]), "level or vertical"),
        (shake("x", shape={"code": "EN 1998", "ag": 1}), r"loads\[2\].spectrum.ground is missing"),
        (shake("x", shape=EN | {"Tg": 0.4}), "Tg: EN 1998 does not take it"),
        (shake("x", shape={"periods": [1, 0], "accelerations": [1, 1]}), "rising"),
        (shake("x") | {"where": "boundary"}, "all supports alike"),
    ],
)
def test_bad_input(load, words):
    with pytest.raises(InputError, match=words):
        l2s.load(roof(load))
