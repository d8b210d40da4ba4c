"""One cell of plates, against closed forms and invariants."""

from dataclasses import replace

import numpy as np
import pytest

from lattice2shell.design.walls.cell import Pocket
from lattice2shell.design.walls.reduced_basis import KINDS, CellBuckling
from lattice2shell.design.walls.ribs import rib_plates
from lattice2shell.model.profiles import of_material, shaped
from lattice2shell.model.schema import CrossSection, Material
from lattice2shell.structure import Section
from lattice2shell.structure.section import plane_rotation, strain_rotation

THIN = Section.plate(70e3, 0.3, 0.002)
SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
TRIANGLE = np.array([[-1.5, -(0.75**0.5)], [1.5, -(0.75**0.5)], [0, 3**0.5]]) / 3


def rib(skin, height, E=70e3, **keys):
    table, material = CrossSection(material="m", **keys), Material(E=E, nu=0.3, alpha=1e-5)
    return rib_plates(table, {"m": material}, shaped(of_material("m", material), table), height, skin)


def strip(first, last, skin=THIN, width=1.0, **more):
    return Pocket(width * SQUARE, (first, "open", last, "open"), skin, endless=True, **more)


def padded(strains):
    return np.pad(strains.reshape(-1, 6), ((0, 0), (0, 4)))


def state(skin, N):
    return np.append(np.linalg.solve(skin.A, N), np.zeros(7))[None]


def coefficient(pocket, N):
    return CellBuckling(pocket).factors(state(pocket.skin, N))[0][0] / (np.pi**2 * pocket.skin.D[1, 1])


CLAMP = rib(THIN, 0.0, shape="general", A=1e-3, Iy=1e-5, Iz=1e-5, J=1e-4)


@pytest.mark.parametrize(
    ("pocket", "N", "k"),
    [  # Timoshenko and Gere
        (strip("held", "held"), [-1, 0, 0], 4.0),
        (strip("held", "held"), [0, -1, 0], 1.0),
        (strip("held", "held"), [0, 0, 1], 5.35),
        (strip("held", "free"), [-1, 0, 0], 0.425),
        (strip(CLAMP, CLAMP), [-1, 0, 0], 6.97),
        (strip(CLAMP, CLAMP), [0, 0, 1], 8.98),
        (strip(CLAMP, "free"), [-1, 0, 0], 1.28),
        (Pocket(SQUARE, ("held",) * 4, THIN), [-1, -1, 0], 2.0),
        (Pocket(SQUARE, (CLAMP,) * 4, THIN), [-1, 0, 0], 10.07),
        (Pocket(SQUARE, (CLAMP,) * 4, THIN), [0, 0, 1], 14.7),
        (Pocket(SQUARE * [2.5, 1], ("held",) * 4, THIN), [-1, 0, 0], 4.134),
        (Pocket(SQUARE * [3, 1], ("held",) * 4, THIN), [-1, 4, 0], (1 + 9) ** 2 / (9 - 4)),  # nine half-waves
        (Pocket(TRIANGLE, ("held",) * 3, THIN), [-1, -1, 0], 16 / 3),
        (Pocket(SQUARE, ("open",) * 4, THIN), [-1, 0, 0], 1.0),  # a core's face, as a column between rows of joints
    ],
)
def test_plates(pocket, N, k):
    assert coefficient(pocket, N) == pytest.approx(k, rel=0.02)


def test_a_strip_that_is_bent_in_its_plane():
    """The two sides of a hinged one give 23.9. Here each neighbour is its image, and so gives no help."""
    bending = np.eye(10)[[6]] * 2 / (70e3 * 0.002)
    factor = CellBuckling(strip("held", "held", mirrored=True)).factors(bending)[0][0]
    assert 23.9 < factor / (np.pi**2 * THIN.D[0, 0]) < 1.1 * 23.9


def test_a_curved_strip_has_the_classical_load_of_a_cylinder():
    radius = 10.0
    k = coefficient(strip("held", "held", curvature=np.diag([0, 1 / radius])), [-1, 0, 0])
    assert k * np.pi**2 * THIN.D[0, 0] == pytest.approx(70e3 * 0.002**2 / radius / 2.73**0.5, rel=0.03)


def test_an_orthotropic_plate_and_a_soft_core():
    plate = replace(THIN, D=THIN.D[1, 1] * np.array([[9.0, 0.5, 0], [0.5, 1, 0], [0, 0, 0.7]]))
    assert coefficient(strip("held", "held", plate), [-1, 0, 0]) == pytest.approx(2 * (3 + 1.9), rel=0.02)
    soft = replace(THIN, S=np.eye(2) * 2 * np.pi**2 * THIN.D[0, 0])  # a column: 1/N = 1/Euler + 1/S
    assert coefficient(strip("held", "held", soft), [0, -1, 0]) == pytest.approx(2 / 3, rel=0.01)


def orthogrid(size=1.0, E=70e3, angle=0.0):
    plain = Section.plate(E, 0.3, 1.5 * size)
    skin = replace(plain, D=plain.D * np.outer([1.5, 1, 1], [1.5, 1, 1])).rotated(20 + np.degrees(angle))
    blade = rib(plain, -10.75 * size, E, shape="rectangle", b=1.2 * size, h=20 * size)
    return Pocket(size * SQUARE * [110, 80] @ plane_rotation(angle), (blade,) * 4, skin)


def test_neither_a_turn_nor_the_units_matter():
    strains, T = np.array([[-1.0, 0.2, 0.6], [0.02, -0.01, 0.01]]) / 1e3, strain_rotation(-0.7)
    factor = CellBuckling(orthogrid()).factors(padded(strains))[0]
    assert CellBuckling(orthogrid(angle=0.7)).factors(padded(strains @ T.T))[0] == pytest.approx(factor, 2e-3)
    in_metres = padded(strains * [[1], [1e3]])
    assert CellBuckling(orthogrid(1e-3, 70e9)).factors(in_metres)[0] == pytest.approx(factor, 1e-4)


def test_many_states_against_each_alone():
    states = padded(np.random.default_rng(1).normal(size=(20_000, 6)) * np.repeat([1e-3, 5e-5], 3))
    factors, kinds = CellBuckling(orthogrid()).factors(states)
    rows = np.argsort(factors)[[0, 20, 2000]]
    alone = np.array([CellBuckling(orthogrid()).factors(states[[row]])[0][0] for row in rows])
    assert factors[rows] == pytest.approx(alone, rel=0.03) and set(kinds) == {0, 1}


def test_loads_that_stay():
    """A square takes Nx + Ny = 4 π²D in one half-wave each way."""
    cell, one = CellBuckling(Pocket(SQUARE, ("held",) * 4, THIN)), np.pi**2 * THIN.D[0, 0]
    stays = np.vstack([state(THIN, [0, Ny * one, 0]) for Ny in (-1, 1)])
    assert cell.factors(state(THIN, [-one, 0, 0]).repeat(2, axis=0), stays)[0] == pytest.approx([3, 5], rel=0.005)
    assert cell.factors(state(THIN, [one, 0, 0]), state(THIN, [0, -4.1 * one, 0]))[0] == 0


def test_tension_buckles_nothing_and_heat_what_expands():
    skin = Section.plate(70e3, 0.3, 1.5)  # it does not expand
    cell = CellBuckling(strip(*[rib(skin, -15.75, shape="rectangle", b=1, h=30)] * 2, skin, 60.0))
    assert cell.factors(state(skin, [10, 10, 0]))[0] == np.inf
    (factor,), (kind,) = cell.factors(np.eye(10)[[8]])
    outstand = np.pi**2 / (12 * 0.91) / 30**2 / 1e-5
    assert KINDS[kind] == "rib" and 0.425 * outstand < factor < 1.28 * outstand
