"""The iteration on its own, against a factorization of the same lattice."""

import numpy as np
import pytest
from helpers.models import as_tables, case, cell, tubes
from numpy.testing import assert_allclose
from scipy import sparse

import lattice2shell as l2s
from lattice2shell.lattice.members import stress
from lattice2shell.recovery.correction import frequencies, lattice_solution, statics
from lattice2shell.recovery.correction.conjugate_gradients import Stalled, soft_direction
from lattice2shell.recovery.dehomogenization.prolongation import Prolongation
from lattice2shell.stages.building.jobs import lattice_for_shell, shell_job
from lattice2shell.stages.building.layout import lay_out
from lattice2shell.stages.building.loads import loaded_lattice
from lattice2shell.verification.gallery import roof

LOADS = [
    {"case": "dead", "gravity": [0, 0, -9.81]},
    {"case": "drift", "where": {"x": [0, 9]}, "snow": 700.0},
    {"case": "hot", "temperature": 30.0},
]
MODELS = {
    "offset": case("offset-roof", loads=LOADS, combinations={"u": {"dead": 1.0, "drift": -0.5, "hot": 1.0}}),
    "columns": roof("three-way-truss", columns=True, cells=15),
    "open": roof("square-on-square-open", cells=15),
    "honeycomb": roof("hexagon", cells=9) | {"loads": LOADS},
    "membrane": case("cantilever", mesh={"size": 0.2}),
    "hinged dome": tubes(cell=cell("triangle", 1.0, "hinged"), surface={"shape": "dome", "span": 16, "rise": 2}),
    "slab": roof("square-on-square-offset", cells=9) | {"slab": {"material": "steel", "thickness": 0.02}},
    "slab of bars": case("offset-roof", slab={"material": "steel", "thickness": 0.01, "model": "bars"}),
}


@pytest.fixture
def iterated(monkeypatch):
    """Every lattice counts as large."""
    monkeypatch.setattr(lattice_solution, "SMALL", 0)


def how(result):
    return next(finding.message for finding in result.findings if finding.code == "corrected")


def assert_stresses_agree(ours, true, within):
    group = ours.lattice.group
    a, b = (np.abs(stress(ours.lattice, r.forces[:, : len(group)])) for r in (ours, true))
    for k in np.unique(group):
        greatest = np.maximum(b[:, group == k].max(axis=1), 1e-3 * b.max())
        assert (np.abs(a - b)[:, group == k].max(axis=1) <= within * greatest).all()


@pytest.mark.parametrize("name", MODELS)
def test_every_member_and_reaction_is_within_the_target(name, iterated):
    ours, true = l2s.solve(MODELS[name]), l2s.solve(MODELS[name], discrete=True)
    assert "steps" in how(ours) and not ours.unsure.any()
    assert_stresses_agree(ours, true, statics.TARGET)
    for a, b in zip(ours.motion[..., :3], true.motion[..., :3], strict=True):
        assert_allclose(a, b, atol=statics.TARGET * np.abs(b).max() + 1e-12)
    assert_allclose(ours.reactions, true.reactions, atol=statics.TARGET * np.abs(true.reactions).max())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("target", [0.2, 0.02])
def test_the_estimate_is_above_the_error_that_is_left(seed, target, iterated, monkeypatch, tmp_path):
    monkeypatch.setattr(statics, "TARGET", target)
    random = np.random.default_rng(seed)
    lattice = lay_out(l2s.load(roof("square-on-square-offset", cells=14))).lattice
    xyz = lattice.xyz + random.normal(0, 0.05, lattice.xyz.shape)
    table = as_tables(tmp_path, xyz, lattice.bars.ends, random.choice(["chord", "web"], len(lattice.bars)), "pinned")
    model = tubes(lattice=table, sections=case("offset-roof")["sections"], mesh={"size": 4.0})
    ours = l2s.solve(model)
    assert "steps" in how(ours)
    assert_stresses_agree(ours, l2s.solve(model, discrete=True), target)


def test_the_steps_do_not_grow_with_the_lattice(iterated):
    small, large = (l2s.solve(roof("square-on-square-offset", cells=n) | {"mesh": {"size": n / 4}}) for n in (40, 100))
    steps = [int(how(result).split()[-2]) for result in (small, large)]
    assert steps[1] <= steps[0] + 4 and steps[1] < 20


def test_a_shell_of_many_cells_to_an_element_does_not_lock_the_lattice():
    """The energy of a true solution equals the work of its loads."""
    model = l2s.load(roof("square-on-square-offset", cells=40) | {"mesh": {"size": 16.0}})
    job = shell_job(lattice_for_shell(loaded_lattice(model, "static")))
    shell, lattice = job.shell.factors, job.equations.assemble()
    P = Prolongation(job.layout, job.shell, shell.system, lattice, job.layout.cover.uv)
    forces = lattice.rhs(job.frame.structure.cases[0])[:, None]
    motion = P(shell.solve(P.restrict(forces)))
    assert np.vdot(motion, lattice.K @ motion) < 1.5 * np.vdot(motion, forces)


@pytest.mark.parametrize("analysis", ["static", "modal"])
def test_a_stalled_iteration_ends_in_a_factorization(analysis, iterated, monkeypatch):
    monkeypatch.setattr(statics, "MOST_STEPS", 2)
    monkeypatch.setattr(frequencies, "MOST_STEPS", 1)
    ours, true = (l2s.solve(MODELS["columns"], discrete=d, analysis=analysis) for d in (False, True))
    assert "factorization" in how(ours)
    assert_allclose(ours.forces, true.forces)
    assert analysis == "static" or ours.frequencies == pytest.approx(true.frequencies)


@pytest.mark.parametrize(
    ("name", "analysis"), [("offset", "modal"), ("hinged dome", "modal"), ("hinged dome", "buckling")]
)
def test_eigenvalues(name, analysis, iterated):
    model = MODELS[name] | {"analysis": {"modes": 3}, "mesh": {"size": 2.0}}
    ours, true = (l2s.solve(model, discrete=d, analysis=analysis) for d in (False, True))
    key = "frequencies" if analysis == "modal" else "buckling_factors"
    assert "from the shell" in how(ours) and getattr(ours, key) == pytest.approx(getattr(true, key), rel=0.003)


@pytest.mark.parametrize("lucky", [True, False], ids=["with random starts", "by the proof alone"])
def test_a_lower_mode_that_the_shell_lacks_is_found(lucky, iterated, monkeypatch, tmp_path):
    """One thin member swings on its own, below the roof's first frequency."""
    lattice = lay_out(l2s.load(roof("square", cells=10))).lattice
    groups = np.where(np.arange(len(lattice.bars)) == 107, "wire", "chord")
    model = tubes(lattice=as_tables(tmp_path, lattice.xyz, lattice.bars.ends, groups), analysis={"modes": 1})
    model["sections"] = model["sections"] | {"wire": {"material": "steel", "shape": "rod", "d": 0.0005}}
    if not lucky:
        improve, calls = frequencies._improved, []

        def without_the_wire_at_first(enriched, A, X, count):
            calls.append(count)
            values, vectors = improve(enriched, A, X, 3 if len(calls) == 1 else count)
            return (values[2:], vectors[:, 2:]) if len(calls) == 1 else (values, vectors)

        monkeypatch.setattr(frequencies, "_improved", without_the_wire_at_first)
    ours = l2s.solve(model | {"mesh": {"size": 1.5}}, analysis="modal")
    clamped = 4.730**2 / (2 * np.pi) * 0.0005 / 4 * np.sqrt(210e9 / 7850)
    assert "from the shell" in how(ours) and ours.frequencies[0] == pytest.approx(clamped, rel=0.003)
    assert ours.shell_error["frequency"] > 0.1 and (lucky or len(calls) > 1)


@pytest.mark.parametrize("least", [0.01, -0.01, 0.0])
def test_the_proof_of_definiteness(least):
    diagonal = np.append(least, np.linspace(0.5, 1, 5000))
    try:
        found = soft_direction(sparse.diags(diagonal).dot, np.copy, np.ones(len(diagonal)), 40)
    except Stalled:
        assert least == 0
        return
    assert (found is None) if least > 0 else (found[:, 0] ** 2 @ diagonal <= 1e-12 * (found**2).sum())


def loose_models(folder):
    lattice = lay_out(l2s.load(roof("square-on-square-offset", cells=14))).lattice
    joint = np.linalg.norm(lattice.xyz - [15, 15, -0.75], axis=1).argmin()
    webs = (lattice.bars.ends == joint).any(axis=1) & (lattice.group == 2)
    three_columns = roof("square-on-square-offset", columns=True, cells=10)
    return {
        "a joint without webs": tubes(lattice=as_tables(folder, lattice.xyz, lattice.bars.ends[~webs], None, "pinned")),
        "rows that slide": roof("two-way-truss", columns=True, cells=12),
        "twisting": three_columns | {"supports": three_columns["supports"][:3], "loads": [{"temperature": 10.0}]},
    }


@pytest.mark.parametrize("name", ["a joint without webs", "rows that slide", "twisting"])
def test_a_large_mechanism_is_refused_though_no_load_moves_it(name, iterated, tmp_path):
    model = loose_models(tmp_path)[name]
    for run in (
        lambda: l2s.solve(model),
        lambda: l2s.solve(model, corrected=False),
        lambda: l2s.export(model, "calculix", tmp_path / "deck"),
    ):
        with pytest.raises(l2s.InputError, match="mechanism"):
            run()
    assert not (tmp_path / "deck").exists()


def test_a_large_uncorrected_run_says_that_it_measured_nothing(iterated):
    result = l2s.solve(MODELS["columns"], corrected=False)
    assert result.shell_error is None and result.unsure.any()
    assert "not-measured" in [finding.code for finding in result.findings]
