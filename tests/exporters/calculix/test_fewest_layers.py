"""CalculiX gets few layers, whose error is bounded and stated."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from helpers.host_walls import FLAT, in_calculix, strip
from helpers.structures import mesh, shells
from scipy.linalg import eigh

import lattice2shell as l2s
from lattice2shell.exporters import calculix
from lattice2shell.exporters.shared.fewest_layers import fewest_stacks
from lattice2shell.exporters.shared.layer_stack import fit_stacks
from lattice2shell.structure import Analysis, LoadCase, Section, Settings, Structure
from lattice2shell.verification.gallery import roof

PLATE = Section.plate(2e11, 0.3, 0.1, 7850, 1e-5)
TWISTS_FREELY = replace(PLATE, D=PLATE.D * [1, 1, 0]).floored()


def corners(across=2):
    return mesh(3, across, lambda u, v: (u, v, 0 * u))[1][:, :4]


def integrate(stack):
    """ABD and the thermal forces by Gauss points, apart from the stack's own integration."""
    z = stack.height[:, None] + stack.thickness[:, None] * np.array([-0.5, 0.5]) / np.sqrt(3)
    A, B, D = (np.einsum("k,kg,kij->ij", stack.thickness / 2, z**p, stack.Q) for p in range(3))
    thermal = [np.einsum("k,kg,kij,kj->i", stack.thickness / 2, z**p, stack.Q, stack.alpha) for p in range(2)]
    return np.block([[A, B], [B, D]]), np.concatenate(thermal)


@pytest.mark.parametrize(
    ("section", "tolerance", "stacked", "overlaid"),
    [
        (PLATE, 0.0, 1, 1),
        (replace(PLATE, D=PLATE.D * [1, 1, 1.02]), 0.05, 1, 1),
        (replace(PLATE, D=PLATE.D * [1, 1, 1.02]), 0.01, 3, 2),
        (TWISTS_FREELY, 0.05, 3, 2),
        (replace(PLATE, MT=0.01 * PLATE.NT), 0.05, 3, 3),
    ],
)
def test_the_count_of_layers(section, tolerance, stacked, overlaid):
    counts = [len(fewest_stacks([section], corners(), tolerance, each)[0].Q) for each in (False, True)]
    assert counts == [stacked, overlaid]


def test_a_mesh_that_is_one_element_wide_or_has_triangles_takes_more():
    for each in corners(1), corners()[:, [0, 1, 2, 2]]:
        assert len(fewest_stacks([PLATE], each, 0.05)[0].Q) > 1


@pytest.mark.parametrize("overlaid", [False, True])
def test_seeded_sections_keep_their_energy_mass_shear_and_expansion(overlaid):
    rng, counts = np.random.default_rng(3), set()
    for _ in range(80):
        spread, root = 10 ** rng.uniform(-3, 0), rng.normal(size=(3, 3)) + 3 * np.eye(3)
        squares = np.exp(spread * rng.normal(size=3)) * [1, 1, rng.choice([1, 1e-5])]
        A, D = root @ root.T, root * squares @ root.T
        free = np.append(rng.normal(size=3), rng.choice([0, 0, 1]) * rng.normal(size=3))
        section = Section(A, 0 * A, D, np.array([[3.0, 1], [1, 2]]), A @ free[:3], D @ free[3:], 40.0)
        section = section.shifted(rng.choice([0, 0.3]) * spread)
        (stack,) = fewest_stacks([section], corners(), 0.05, overlaid)
        ABD, thermal = integrate(stack)
        error = np.abs(eigh(ABD, section.ABD)[0] - 1).max()
        assert error <= 0.015 and error == pytest.approx(stack.error, abs=1e-6)
        assert np.linalg.solve(ABD, thermal) == pytest.approx(section.free_strain, abs=1e-5)
        assert np.linalg.eigvalsh(stack.Q).min() > 0
        assert stack.G * stack.thickness.sum() == pytest.approx(section.S)
        assert stack.density * stack.thickness.sum() == pytest.approx(40.0)
        counts.add(len(stack.Q))
    assert counts >= ({1, 2, 3} if overlaid else {1, 3})


def test_the_stated_error_is_that_of_the_layers(ccx, tmp_path):
    """A loose tolerance buys one layer, which moves the deflection by far more than CalculiX's elements do."""
    model = roof("triangle", cells=10) | {"mesh": {"size": 1.5, "calibrate": False}}
    true, stated = np.abs(l2s.solve(model, discrete=True).motion[0, :, 2]).max(), []
    for tolerance, layers in (0.05, 3), (3.0, 1):
        model["tolerances"] = {"deflection": tolerance}
        text = l2s.export(model, "calculix", tmp_path / str(layers)).read_text().replace("\n** ", " ")
        stated.append(float(re.search(r"deflection by (\S+) %", text)[1]) / 100)
        found = l2s.solve(model, solver="calculix", corrected=False).motion[0, :, 2]
        assert text.count("NAME=SECTION1_L") == layers
        assert np.abs(found).max() / true - 1 == pytest.approx(stated[-1], abs=0.005)
    assert abs(stated[1] - stated[0]) > 0.03


@pytest.mark.parametrize(("pattern", "most"), [("two-way-truss", 1), ("square-on-square-offset", 3)])
def test_a_part_of_few_layers_moves_as_the_built_in_shell(pattern, most, ccx, tmp_path):
    model = roof(pattern, cells=10) | {"mesh": {"size": 5.0, "calibrate": False}}
    model["loads"] = [{"area": [0.0, 0.0, -1000.0]}, {"temperature": 20.0}]
    text = l2s.export(model, "calculix", tmp_path, part=True).read_text()
    assert max(map(int, re.findall(r"SHELL\d+_L(\d+)", text))) == most
    step = "*STEP\n*STATIC\n*INCLUDE, INPUT=part-default.inp\n*NODE FILE\nU\n*END STEP\n"
    (tmp_path / "host.inp").write_text(f"*INCLUDE, INPUT=part.inp\n*BOUNDARY\nL2S100001_INTERFACE, 1, 3\n{step}")
    subprocess.run([ccx, "host"], cwd=tmp_path, capture_output=True, timeout=100, check=True)
    said = next(each.message for each in l2s.recover(model, tmp_path / "host.frd").findings if each.code == "steps")
    assert float(re.search(r"within ([\d.]+)%", said)[1]) < 1


@pytest.mark.parametrize(("cells", "advised"), [(8, True), (50, False)])
def test_the_bars_are_advised_where_they_are_faster(cells, advised, tmp_path, caplog):
    """In the benchmark, the bars of such a part are the faster at 3,500 members and the shell at 31,000."""
    caplog.set_level("INFO")
    model = roof("square-on-square-offset", columns=True, cells=cells)
    model["mesh"] = {"size": cells / 4, "calibrate": False}
    model["supports"] = [each | {"fix": ["ux", "uy", "uz"]} for each in model["supports"]]
    l2s.export(model, "calculix", tmp_path, part=True)
    assert "A step takes CalculiX" in caplog.text and ("add --discrete" in caplog.text) == advised


@pytest.mark.parametrize(("pattern", "layers"), [("two-way-truss", 1), ("square-on-square-offset", 3)])
def test_a_host_with_the_exact_layers_of_earlier_releases_gives_the_same(pattern, layers, ccx, tmp_path, monkeypatch):
    model = roof(pattern)
    model["cell"] |= {"pitch": 20.0, "depth": 15.0}
    job = strip((4, 3))
    found = []
    for name in "few", "exact":
        (tmp_path / name).mkdir()
        found.append(in_calculix(model, job, tmp_path / name, **FLAT)[1].states)
        exact = lambda walled: fit_stacks([wall.section for wall in walled.walls])  # noqa: E731
        monkeypatch.setattr("lattice2shell.host.programs.inp_writer.stacks_of", exact)
    few, exact = ((tmp_path / name / "run/model.inp").read_text().count("W1_L") // 2 for name in ("few", "exact"))
    assert few == layers < exact
    for part in slice(3), slice(3, 5):
        ours, theirs = (each.strains[..., part] for each in found)
        assert ours == pytest.approx(theirs, abs=0.015 * np.abs(theirs).max())
    assert found[0].rise == pytest.approx(10.0, rel=1e-3)


@pytest.mark.parametrize("kind", ["static", "nonlinear"])
def test_a_clamped_plate_of_one_layer_bends_as_a_beam(kind, ccx, tmp_path):
    xyz, nodes, u, _ = mesh(8, 2, lambda u, v: (10 * u, v, 0 * u))
    fixed, forces, tip = np.zeros((len(xyz), 6), bool), np.zeros((len(xyz), 6)), u == 1
    fixed[u == 0], forces[tip, 2] = True, 100 / tip.sum()
    plate = shells(nodes, Section.plate(2e11, 0.0, 0.1, 7850))
    structure = Structure(xyz, fixed, (LoadCase("tip", forces),), shells=plate)
    found = calculix.solve(structure, Analysis(kind, max_factor=1, steps=2), tmp_path, Settings())
    assert "SECTION1_L2" not in (tmp_path / "model.inp").read_text()
    assert found.motion[0, tip, 2] == pytest.approx(100 * 1000 / 3 / (2e11 * 1e-3 / 12), rel=0.005)
