from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx
from solver.solver_models import flat, frame, hold, run, shell, spread

from lattice2shell.errors import MechanismError
from lattice2shell.solver import check
from lattice2shell.solver.system import System
from lattice2shell.structure import Section, quad

ALL = "012345"
PLATE = Section.plate(1e9, 0.3, 0.01, 1000.0, 1e-5)
COUPLED = replace(
    PLATE,
    A=np.array([[9e6, 2e6, 0], [2e6, 5e6, 0], [0, 0, 1e6]]),
    B=np.array([[2e4, 1e4, 0], [-4e3, -1e4, 0], [0, 0, 3e3]]),
    D=np.array([[400.0, 50, 0], [50, 200, 0], [0, 0, 60]]),
    S=np.diag([2e4, 1e4]),
    MT=np.array([0.3, -0.2, 0.1]),
)
NO_TWIST = replace(PLATE, A=np.diag([1e7, 1e7, 0]), D=np.diag([100.0, 100, 0]), S=np.diag([1e5, 1e5])).floored()


def edge(u, v):
    return u * (1 - u) * v * (1 - v) == 0


def cylinder(radius, length, degrees):
    angle = np.radians(degrees)
    return lambda u, v: (length * u, radius * np.sin(angle * v), radius * np.cos(angle * v))


def strains(structure, motion):
    shells = structure.shells
    matrices = quad.strain_matrices(structure.xyz[shells.nodes], shells.axis, quad.gauss(2)[0])
    return np.einsum("epij,ej->epi", matrices, motion[shells.nodes].reshape(-1, 48))


def test_one_curved_element_has_just_the_six_rigid_motions():
    structure, _, _ = shell(lambda u, v: (u + 0.2 * u * v, v, 0.3 * u * u - 0.2 * v * v), 1, PLATE)
    values = np.linalg.eigvalsh(System(structure).K.toarray())
    assert np.count_nonzero(values < 1e-13 * values[-1]) == 6


@pytest.mark.parametrize("distort", [0.0, 0.3])
def test_patch_of_constant_strain_and_curvature(distort):
    structure, x, y = shell(flat, 3, COUPLED.rotated(25), distort)
    w, wx, wy = x * x + 3 * x * y - y * y, 2 * x + 3 * y, 3 * x - 2 * y
    motion = np.stack([x + 2 * y, 4 * x - y, w, wy, -wx, 1 + 0 * x], 1)
    forces = (System(structure).full @ motion.ravel()).reshape(-1, 6)
    assert np.abs(forces[~edge(x, y)]).max() < 1e-10 * np.abs(forces).max()


@pytest.mark.parametrize(("plane", "distort"), [(True, 0.3), (False, 0.0), (False, 0.3)])
def test_free_thermal_expansion(plane, distort):
    section = COUPLED.rotated(25)
    structure, u, v = shell(flat, 3, section, distort)
    hold(structure, u + v == 0, "01234")
    hold(structure, (u == 1) & (v == 0), "1")
    structure.cases[0].shell_temperature[:] = 10.0
    result = run(replace(structure, plane=plane))
    free = np.linalg.solve(section.A, section.NT) if plane else np.linalg.solve(section.ABD, section.thermal)
    assert np.abs(strains(structure, result.motion[0])[..., : len(free)] - 10 * free).max() < 1e-7 * abs(free).max()
    assert result.reactions == approx(0, abs=1e-6)


def navier(section, count, distort=0.0):
    """The errors in the greatest deflection and in the shear strain under a sine load."""
    structure, u, v = shell(flat, count, section, distort)
    hold(structure, u * (1 - u) == 0, "123")
    hold(structure, v * (1 - v) == 0, "024")
    spread(structure, lambda x, n: n * np.sin(np.pi * x[..., :1]) * np.sin(np.pi * x[..., 1:2]))
    k, B = np.pi, np.zeros((8, 5))  # amplitudes of the strains from those of u, v, w and the two slopes
    B[:3, :2] = B[3:6, 3:] = [[-k, 0], [0, -k], [k, k]]
    B[6:, 2:] = [[k, 1, 0], [k, 0, 1]]
    exact = np.linalg.solve(B[:6].T @ section.ABD @ B[:6] + B[6:].T @ section.S @ B[6:], [0, 0, 1, 0, 0])
    motion = run(structure).motion[0]
    x, y, _ = np.moveaxis(quad.shape(quad.gauss(2)[0]) @ structure.xyz[structure.shells.nodes], -1, 0)
    shear = strains(structure, motion)[..., 6] / (B[6] @ exact) - np.cos(k * x) * np.sin(k * y)
    return np.abs(motion[:, 2] / exact[2] - np.sin(k * u) * np.sin(k * v)).max(), np.abs(shear).max()


@pytest.mark.parametrize(
    ("section", "distort"),
    [
        *product([PLATE, COUPLED, NO_TWIST, replace(PLATE, S=100 * np.eye(2))], [0.0, 0.25]),
        (Section.plate(1e9, 0.3, 1e-4), 0.0),
        (Section.plate(1e9, 0.3, 1e-4), 0.25),
    ],
)
def test_navier_plate(section, distort):
    assert navier(section, 12, distort)[0] < 3e-3


def test_rates_of_convergence():
    deflection, shear = np.log2(np.divide(navier(COUPLED, 6), navier(COUPLED, 12)))
    assert deflection > 3 and shear > 1.8


@pytest.mark.parametrize(("distort", "tolerance"), [(0.0, 0.003), (0.3, 0.015)])
def test_a_thin_clamped_plate(distort, tolerance):
    section = Section.plate(1e9, 0.3, 1e-4)
    structure, u, v = shell(flat, 16, section, distort)
    hold(structure, edge(u, v), ALL)
    spread(structure, lambda x, n: n)
    assert run(structure).motion[0, :, 2].max() * section.D[0, 0] == approx(0.00126532, rel=tolerance)


@pytest.mark.parametrize("distort", [0.0, 0.2])
def test_soft_modes_keep_their_floor(distort):
    structure, u, v = shell(flat, 6, NO_TWIST, distort)
    hold(structure, u * v == 0, "2")
    hold(structure, v == 0, "01")
    structure.cases[0].forces[(u == 1) & (v == 1), 2] = 1.0
    assert run(structure).motion[0, :, 2].max() == approx(1 / (4 * NO_TWIST.D[2, 2]), rel=5e-3)
    shear = np.stack([v, u, *[0 * u] * 4], 1).ravel() / 2
    assert shear @ System(structure).full @ shear == approx(NO_TWIST.A[2, 2], rel=1e-6)


def test_scordelis_lo_roof():
    structure, u, v = shell(cylinder(25, 25, 40), 8, Section.plate(4.32e8, 0.0, 0.25))
    for where, dofs in [(u == 0, "045"), (v == 0, "135"), (u == 1, "12")]:
        hold(structure, where, dofs)
    spread(structure, lambda x, n: np.array([0, 0, -90.0]))
    assert run(structure).motion[0, (u == 0) & (v == 1), 2] == approx(-0.3024, rel=5e-3)


def test_pinched_cylinder():
    structure, u, v = shell(cylinder(300, 300, 90), 16, Section.plate(3e6, 0.3, 3.0))
    for where, dofs in [(u == 0, "045"), (v == 0, "135"), (v == 1, "234"), (u == 1, "123")]:
        hold(structure, where, dofs)
    structure.cases[0].forces[0, 2] = -0.25
    assert run(structure).motion[0, 0, 2] == approx(-1.8248e-5, rel=0.01)


def test_a_thin_clamped_quarter_ring_bends_without_stretching():
    section = Section.plate(1e9, 0.0, 1e-3)
    structure, _, v = shell(cylinder(1, 1, 90), 8, section)
    hold(structure, v == 0, ALL)
    tip = np.flatnonzero(v == 1)
    structure.cases[0].forces[tip, 1] = np.array([1, *[4, 2] * 7, 4, 1]) / 48
    assert run(structure).motion[0, tip, 1] == approx(np.pi / 4 / section.D[0, 0], rel=5e-3)


def test_a_plate_on_four_columns():
    structure, u, v = shell(flat, 4, PLATE)
    spread(structure, lambda x, n: -n)
    tops, n = np.flatnonzero((u * (1 - u) == 0) & (v * (1 - v) == 0)), len(u)
    xyz = np.vstack([structure.xyz, structure.xyz[tops] - [0, 0, 1]])
    whole = frame(xyz, np.stack([tops, n + np.arange(4)], 1), dict.fromkeys(range(n, n + 4), ALL))
    whole.cases[0].forces[:n] = structure.cases[0].forces
    assert run(replace(whole, shells=structure.shells)).bar_forces[0, :, 0] == approx(-0.25)


def test_a_shell_that_can_swing_is_refused():
    structure, _, _ = shell(cylinder(1, 1, 60), 4, PLATE)
    hold(structure, structure.xyz[:, 1] == 0, "012")
    with pytest.raises(MechanismError, match="turn about x"):
        check(structure)


def test_frequencies_and_buckling_of_a_plate():
    structure, u, v = shell(flat, 10, PLATE)
    for where, dofs in [(u * (1 - u) == 0, "23"), (v * (1 - v) == 0, "24"), (u == 0, "0"), (v == 0, "1")]:
        hold(structure, where, dofs)
    structure.cases[0].forces[u == 1, 0] = -np.array([1, *[4, 2] * 9, 4, 1]) / 60
    D = PLATE.D[0, 0]
    assert run(structure, "modal", modes=3).frequencies == approx(
        np.pi / 2 * np.sqrt(D / 10) * np.array([2, 5, 5]), 3e-3
    )
    assert run(structure, "buckling", modes=2).buckling_factors == approx(np.pi**2 * D * np.array([4, 6.25]), 3e-3)


def test_spherical_cap_buckles_at_the_classical_pressure():
    def surface(u, v):
        x, y = 0.35 * u * np.sqrt(1 - v * v / 2), 0.35 * v * np.sqrt(1 - u * u / 2)
        return x, y, np.sqrt(1 - x * x - y * y)

    structure, u, v = shell(surface, 16, Section.plate(1e9, 0.3, 1e-3, alpha=1.0))
    for where, dofs in [(u == 0, "045"), (v == 0, "135"), (np.maximum(u, v) == 1, ALL)]:
        hold(structure, where, dofs)
    spread(structure, lambda x, n: -n)
    structure.cases[0].shell_temperature[:] = 0.7 / (2 * 1e6)  # undoes the shrinking, so the edge bends nothing
    classical = 2 * 1e9 * 1e-6 / np.sqrt(3 * 0.91)
    assert run(structure, "buckling", modes=2).buckling_factors[0] == approx(classical, rel=0.02)
