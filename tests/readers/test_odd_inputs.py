import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest

import lattice2shell as l2s

DATA = Path(__file__).parent / "data" / "odd_inputs"


def model_of(name, **keys):
    model = tomllib.loads((DATA / name / "model.toml").read_text())
    table = model["lattice"]
    table |= {key: str(DATA / name / table[key]) for key in ("file", "nodes", "members") if key in table} | keys
    return model


def peak(model):
    return np.linalg.norm(l2s.solve(model, discrete=True).motion[0, :, :3], axis=1).max()


@pytest.mark.parametrize("by_zone", [False, True])
def test_a_given_section_has_its_depth_along_axis_2(by_zone):
    model = model_of("s2k-given-section-turned")
    if by_zone:
        model["lattice"]["sections"], model["zones"] = {}, [{"group": "S", "section": "rhs"}]
    assert peak(model) == pytest.approx(20000 * 3**3 / (3 * 2e11 * 5.99027e-6), rel=1e-4)


def test_duplicates_can_be_kept():
    assert peak(model_of("doubled-member-left-out", keep_duplicates=True)) == pytest.approx(8.231e-5, rel=1e-3)


def test_gmsh_entities_need_no_group():
    assert peak(model_of("gmsh-save-all")) == pytest.approx(9.551e-5, rel=1e-3)


def test_rings_in_pieces_are_one_layer():
    result = l2s.solve(model_of("rings-in-pieces-no-surface"), discrete=True)
    assert any("one layer" in note.message for note in result.lattice.notes)
    radii = np.hypot(*result.lattice.xyz[:, :2].T)
    plan = 32 * np.sin(np.pi / 32) * (radii.max() ** 2 - radii.min() ** 2)  # between two 64-gons
    assert result.reactions[0, :, 2].sum() == pytest.approx(1000 * plan)


@pytest.mark.parametrize(
    ("name", "words"), [("joint-without-member", "5 at which a member"), ("s2k-skew-settlement-message", "skew")]
)
def test_a_refusal_names_its_cause(name, words):
    with pytest.raises(l2s.InputError, match=words):
        peak(model_of(name))


def test_an_apdl_script_is_told_from_a_deck():
    with pytest.raises(l2s.InputError, match="CDWRITE"):
        peak({"format": 1, "units": "m-N", "lattice": {"file": str(DATA / "apdl-script-named-inp" / "rod.inp")}})


def test_a_deck_of_rigid_members_recovers_from_its_frd(tmp_path):
    model = model_of("gmsh-save-all")
    model["lattice"] = {"dome": {"kind": "kiewitt", "span": 12, "rise": 2, "rings": 2, "sectors": 6}}
    model["lattice"] |= {"connection": "rigid", "sections": {"*": "s"}}
    model["supports"][0]["where"] = "boundary"
    deck = l2s.export(model, "calculix", tmp_path / "run", discrete=True)
    subprocess.run(["ccx", deck.stem], cwd=deck.parent, capture_output=True, check=True)
    found = l2s.recover(model, deck.with_suffix(".frd")).motion
    assert found == pytest.approx(l2s.solve(model, discrete=True).motion, abs=1e-9)
