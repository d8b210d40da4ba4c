"""No member runs through the corner of an opening, or cuts it off."""

import numpy as np
import pytest
from design.walls.test_margins import panel

import lattice2shell
from lattice2shell import solver
from lattice2shell.stages.building.layout import lay_out
from lattice2shell.structure import Analysis
from lattice2shell.surface.outline import crossing

SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])


@pytest.mark.parametrize("pattern", ["square", "triangle", "hexagon", "kagome"])
def test_every_rib_bounds_a_pocket_and_crosses_no_other(pattern):
    rng = np.random.default_rng(0)
    for angle in [0.0] * 8 + list(rng.uniform(0, 3, 4)):
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        hole = 10.0 * (SQUARE * rng.integers(12, 20, 2) @ turn + rng.integers(35, 46, 2))
        model = panel(surface={"shape": "rectangle", "size": [800, 800], "holes": [hole.tolist()]})
        model["cell"]["pattern"] = pattern
        lattice = lay_out(lattice2shell.load(model)).lattice
        start, end = lattice.xyz[lattice.bars.ends.T, :2]
        assert lattice.bonded.all()
        assert not crossing(start - start[:, None], (end - start)[:, None], (end - start)[None], 1e-6).any()


def test_a_ring_in_line_with_a_doors_sill_is_solved_as_one_just_beside_it():
    """The door's upper corners lie on the diagonals of their pockets."""

    def shortening(sill):
        door = [[650, sill], [950, sill], [950, 450], [650, 450]]
        model = panel(surface={"shape": "cylinder", "radius": 800 / np.pi, "length": 600, "holes": [door]})
        model["supports"] = [{"where": {"z": 0}, "fix": ["ux", "uy", "uz"]}]
        model |= {"loads": [{"where": {"z": 600}, "line": [0, 0, -100]}], "margins": None}
        return -solver.solve(lattice2shell.build(model, discrete=True), Analysis()).motion[0, :, 2].min()

    assert shortening(200) == pytest.approx(shortening(205), rel=0.03)
