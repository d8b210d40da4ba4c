"""MAPDL is faked here: these tests show that a deck says what was meant, not how MAPDL takes it."""

import re

import numpy as np
import pytest
from mapdl.mapdl_reader import Deck
from models import case, cell, tubes

import lattice2shell as l2s
from lattice2shell import solver
from lattice2shell.structure import Analysis


def model(name):
    if name == "dome":
        found = tubes(cell=cell("triangle", 1.5), surface={"shape": "dome", "span": 12, "rise": 2})
        found["sections"]["chord"] = {"material": "steel", "shape": "box", "b": 0.06, "h": 0.12, "t": 0.005}
    elif name == "turned":
        found = case("cantilever")
        found["cell"] |= {"angle": 20, "pitch": [0.1, 0.075]}
    else:
        found = case("offset-roof" if name == "slab" else name)
    if name == "slab":
        found["materials"]["concrete"] = {"E": 30e9, "nu": 0.2, "alpha": 0.8e-5}
        found["surface"]["size"], found["supports"][2]["where"]["x"] = [12, 8], 12
        found["slab"] = {"material": "concrete", "thickness": 0.08, "offset": 0.05}
    size = {"dome": 2.0, "cantilever": 0.15, "turned": 0.15}.get(name, 4.0)
    return found | {"mesh": {"size": size}, "loads": [*found["loads"], {"case": "hot", "temperature": 30.0}]}


def gap(name, folder, discrete=False, layered=False, edit=lambda text: text):
    text = edit(l2s.export(model(name), "mapdl", folder, discrete=discrete, layered=layered).read_text())
    theirs = solver.solve(Deck(text).structure(), Analysis(), folder, l2s.Settings()).motion[..., :3]
    ours = l2s.solve(model(name), discrete=discrete).solution.motion[..., :3]
    return (np.abs(theirs - ours).max(axis=(1, 2)) / np.abs(ours).max(axis=(1, 2))).max()


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("name", ["cantilever", "turned", "offset-roof", "slab", "dome"])
def test_a_deck_gives_the_built_in_answer(name, discrete, tmp_path):
    assert gap(name, tmp_path, discrete) < 1e-6


@pytest.mark.parametrize("name", ["offset-roof", "slab", "dome"])
def test_a_layered_deck(name, tmp_path):
    assert gap(name, tmp_path, layered=True) < 0.01


@pytest.mark.parametrize(
    ("name", "discrete", "old", "new"),
    [
        ("slab", False, r"SSBT,", "SSBT,-"),
        ("slab", False, r"SSPA,([^,]+),([^,]+),([^,]+),([^,]+),([^,]+),(.+)", r"SSPA,\1,\2,\3,\6,\5,\4"),
        ("dome", True, r"SECDATA,([^,]+),([^,]+),0,([^,]+)", r"SECDATA,\1,\3,0,\2"),
    ],
)
def test_a_swapped_field_or_a_wrong_sign_is_noticed(name, discrete, old, new, tmp_path):
    try:
        found = gap(name, tmp_path, discrete, edit=lambda text: re.sub(old, new, text).replace("--", ""))
    except l2s.InputError:  # the swap left the section indefinite
        found = np.inf
    assert found > 1e-3


def test_solving_leaves_the_deck_to_run_by_hand(tmp_path):
    with pytest.raises(l2s.SolverError, match="by hand"):
        l2s.solve(model("cantilever"), solver="mapdl", directory=tmp_path)
    with pytest.raises(ValueError, match="not a recognized"):
        Deck((tmp_path / "model.mac").read_text().replace("ESYS", "ESIS"))
