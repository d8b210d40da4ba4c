"""A zone changes only what it names."""

import re

import numpy as np
import pytest
from helpers.models import cell, tubes
from numpy.testing import assert_allclose

import lattice2shell as l2s
from lattice2shell.stages.building.layout import lay_out

SURFACES = {
    "rectangle": {"shape": "rectangle", "size": [6.0, 5.0]},
    "funnel": {"shape": "cone", "radius": [1.9, 2.5], "length": 3.0},
    "circle": {"shape": "circle", "radius": 3.3},
    "cylinder": {"shape": "cylinder", "radius": 2.0, "length": 3.0},
    "vault": {"shape": "barrel-vault", "span": 5.0, "rise": 1.5, "length": 4.0},
    "cone": {"shape": "cone", "radius": [2.6, 1.9], "length": 2.0},
    "dome": {"shape": "dome", "span": 6.0, "rise": 1.0},
}
PATTERNS = ["square", "triangle", "diagrid", "kagome", "square-on-square-offset"]
SKINS = [
    None,
    {"material": "alloy", "thickness": 0.01, "bonded": True},
    {"material": "carbon", "plies": "[0/30]s", "ply_thickness": 0.002, "bonded": True},
    {"material": "alloy", "thickness": 0.01},
]
HELD = ["ux", "uy", "uz"]


def seeded(seed):
    """A small model of blades, of which every third is drawn, and a zone on some of its members."""
    random = np.random.default_rng(seed)
    is_drawn, skin = seed % 3 == 2, SKINS[seed % len(SKINS)]
    pattern = str(random.choice(PATTERNS[:2] if is_drawn else PATTERNS))
    double = pattern == "square-on-square-offset"
    blade = {"material": "alloy", "shape": "rectangle", "b": 0.02, "h": 0.06}
    if skin and not double:
        blade["stands"] = str(random.choice(["inside", "outside"]))
    model = {
        "format": 1,
        "units": "m-N",
        "materials": {
            "alloy": {"E": 71e9, "density": 2700.0},
            "carbon": {"E1": 140e9, "E2": 10e9, "G12": 5e9, "nu12": 0.3},
        },
        "sections": {"chord": blade},
        "cell": cell(pattern, 1.4 if pattern == "kagome" else 1.0, **({"depth": 0.4} if double else {})),
        "surface": list(SURFACES.values())[seed % len(SURFACES)],
        "supports": [{"where": "boundary", "fix": HELD}],
        "loads": [{"pressure": 1e3}, {"gravity": [2.0, 0.0, -9.81]}],
    } | ({"slab": skin} if skin else {})
    lattice = lay_out(l2s.load(model)).lattice
    if is_drawn:
        del model["cell"], model["surface"]
        drawn = {"nodes": lattice.xyz, "members": lattice.bars.ends}
        model["lattice"] = drawn | {"connection": "rigid", "sections": {"*": "chord"}}
    count = len(lattice.bars) - 1
    ids = 1 + random.choice(count, random.choice([1, 5, count // 2]), replace=False)
    return model, {"members": ids.tolist(), "section": "other"}


def zoned(model, zone, factor):
    other = model["sections"]["chord"] | {"h": factor * model["sections"]["chord"]["h"]}
    return model | {"sections": model["sections"] | {"other": other}, "zones": [zone]}


def assert_same(ours, true, within, of_forces=None):
    for name in ("motion", "forces", "reactions"):
        expected, part = getattr(true, name), (name == "forces" and of_forces) or within
        assert_allclose(getattr(ours, name), expected, atol=part * np.abs(expected).max(), rtol=0, err_msg=name)
    assert {each.code for each in ours.findings} == {each.code for each in true.findings}


def seeds(quick, count):
    return [pytest.param(seed, marks=() if seed in quick else pytest.mark.slow) for seed in range(count)]


@pytest.mark.parametrize("seed", seeds((0, 3, 4, 8), 28))
def test_a_zone_that_changes_next_to_nothing_changes_no_result(seed):
    model, zone = seeded(seed)
    for options in ({"discrete": True}, {"corrected": bool(seed % 2)}):
        plain = l2s.solve(model, **options)
        assert_same(l2s.solve(zoned(model, zone, 1.0), **options), plain, 1e-8)
        # Uncorrected forces end with some steps of conjugate gradients, which magnify the least loss of symmetry.
        of_forces = None if plain.discrete or plain.corrected else 0.01
        assert_same(l2s.solve(zoned(model, zone, 1 + 1e-6), **options), plain, 1e-4, of_forces)


@pytest.mark.parametrize("seed", range(14))
def test_another_section_leaves_the_surface_the_skin_and_the_pressure(seed):
    model, zone = seeded(seed)
    model["loads"] = [{"pressure": 1e3}]
    plain, other = (l2s.build(each, discrete=True) for each in (model, zoned(model, zone, 2.0)))
    assert_allclose(other.xyz, plain.xyz, atol=1e-12)
    assert_allclose(other.bars.up, plain.bars.up, atol=1e-12)
    assert_allclose(other.cases[0].forces, plain.cases[0].forces, atol=1e-9)
    if plain.shells is not None:
        assert_allclose(other.shells.axis, plain.shells.axis, atol=1e-12)


@pytest.mark.parametrize(("seed", "to"), [(0, "calculix"), (4, "mapdl"), (8, "nastran")])
def test_a_zone_that_changes_nothing_leaves_the_decks(seed, to, tmp_path):
    model, zone = seeded(seed)
    same = model | {"zones": [zone | {"section": "chord"}]}
    for discrete in (False, True):
        decks = (
            l2s.export(each, to, tmp_path / f"{k}{discrete}", discrete=discrete) for k, each in enumerate((model, same))
        )
        plain, other = (re.sub(r"(?m)^(\*\*|\$|!).*", "", deck.read_text()) for deck in decks)
        assert other == plain


def funnel(*zones, **more):
    """Of 24 bays round and 6 up, whose joints are 1 apart in z. It is held at its foot."""
    surface = {"shape": "cone", "radius": [4.0, 6.0], "length": 6.0}
    pitch = [2 * np.pi * 5 / 24, np.hypot(2, 6) / 6]
    held = [{"where": {"z": 0.0}, "fix": HELD}]
    tables = {"surface": surface, "supports": held, "loads": [{"pressure": 1e3}], "zones": list(zones)}
    return tubes(cell=cell("square", pitch), **tables | more)


def bay(below, above):
    """The area in plan of one of the funnel's 24 strips between two heights."""
    return np.sin(np.pi / 12) / 2 * ((4 + above / 3) ** 2 - (4 + below / 3) ** 2)


@pytest.mark.parametrize(
    ("where", "lost"),
    [
        ({"z": [2.9, 3.1]}, 0.0),  # a ring, and no joint
        ({"x": [0, 9], "y": [-0.8, 0.8], "z": [2.4, 3.6]}, 2 * bay(2, 4)),  # an opening across the seam
        ({"x": [-9, 0], "y": [-0.8, 0.8], "z": [4.4, 6.1]}, 2 * bay(4, 6)),  # a notch
        ({"z": [5.1, 6.1]}, 24 * bay(5, 6)),  # the top
        ({"x": [-9, 0], "y": [-0.9, 0.9]}, 2 * bay(0, 6)),  # a slit
    ],
)
def test_pressure_on_what_is_left_of_a_funnel(where, lost):
    found = l2s.solve(funnel({"where": where, "remove": True}))
    assert found.corrected
    assert_allclose(found.reactions[0, :, 2].sum(), -1e3 * (24 * bay(0, 6) - lost), rtol=1e-5)


def test_plies_keep_to_the_hoop_round_an_opening():
    model = seeded(10)[0] | {key: funnel()[key] for key in ("cell", "surface")}
    model["zones"] = [{"where": {"x": [0, 9], "y": [-0.8, 0.8], "z": [2.4, 3.6]}, "remove": True}]
    for discrete in (True, False):
        built = l2s.build(model, discrete=discrete)
        x, y, z = built.xyz[built.shells.nodes].mean(axis=1).T
        hoop = np.column_stack([-y, x, 0 * z]) / np.hypot(x, y)[:, None]
        assert (built.shells.axis * hoop).sum(axis=1).min() > np.cos(np.radians(5))


def test_a_small_gap_keeps_its_load():
    model = tubes(cell=cell("square"), surface=SURFACES["rectangle"])
    model["zones"] = [{"where": {"x": [0.4, 1.6], "y": [1.4, 2.6]}, "remove": True}]
    found = l2s.solve(model)
    assert len(found.lattice.xyz) == 7 * 6 - 1
    assert_allclose(found.reactions[0, :, 2].sum(), 100.0 * 30, rtol=1e-6)


def test_an_opening_at_a_whole_edge_takes_no_load_and_no_support():
    model = tubes(cell=cell("square"), surface={"shape": "rectangle", "size": [8.0, 7.0]})
    model["zones"] = [{"where": {"x": [0.2, 3.8], "y": [2.2, 5.8]}, "remove": True}]
    found = l2s.solve(model, discrete=True)
    assert_allclose(found.reactions[0, :, 2].sum(), 100.0 * (56 - 16), rtol=1e-6)
    assert sum(map(len, found.supports.values())) == 2 * (8 + 7)
    assert any("opening" in words for words in found.warnings)


def test_a_bottom_slab_outlasts_its_chords():
    skin = {"material": "alloy", "thickness": 0.01}
    model = seeded(0)[0] | {"cell": cell("two-way-truss", depth=0.5), "slab": skin, "bottom_slab": skin}
    zone = {"where": {"x": [1.9, 2.1], "y": [1, 4], "layer": "bottom"}, "remove": True}
    plain, other = (l2s.build(each, discrete=True) for each in (model, model | {"zones": [zone]}))
    assert len(other.bars) == len(plain.bars) - 3
    assert len(other.shells) == len(plain.shells)


def test_a_section_leaves_connections_and_removals_as_they_are():
    model = tubes(cell=cell("square", joint_stiffness={"in": 0.0, "out": 1e5}), surface=SURFACES["rectangle"])
    zones = [{"members": [20], "remove": True}, {"members": [30, 31], "connection": "rigid"}]
    same = {"section": "chord"}
    plain, other = (l2s.solve(model | {"zones": each}, discrete=True) for each in (zones, [*zones, same]))
    assert np.array_equal(other.lattice.bars.connection, plain.lattice.bars.connection)
    assert_allclose(other.motion, plain.motion, atol=1e-12)
    back = l2s.build(model | {"zones": [*zones, same | {"remove": False}]}, discrete=True)
    assert len(back.bars) == len(plain.lattice.bars) + 1
