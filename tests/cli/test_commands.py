import csv
import json
import subprocess
import sys
from pathlib import Path

import meshio
import pytest

from lattice2shell.cli import main

ROOT = Path(__file__).parents[2]


def run(*arguments):
    return main(list(map(str, arguments)))


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("example", ["cantilever", "space-frame", "gridshell", "drawn-cell"])
def test_every_example_verifies(example, tmp_path, capsys):
    assert run("new", example, "-o", tmp_path) == 0
    assert run("new", example, "-o", tmp_path) == 2
    capsys.readouterr()
    assert run("verify", tmp_path / f"{example}.toml", "--json", "-o", tmp_path) == 0
    assert set(json.loads(capsys.readouterr().out)["checks"][0]) == {
        "study",
        "name",
        "value",
        "reference",
        "tolerance",
        "passed",
    }
    assert "data:image/png" in (tmp_path / "report.html").read_text()


def test_a_missed_tolerance_is_status_1(cases, tmp_path):
    (tmp_path / "a.toml").write_text((cases / "cantilever.toml").read_text() + "\n[tolerances]\ndeflection = 1e-4\n")
    assert run("verify", tmp_path / "a.toml", "-o", tmp_path) == 1


def test_section(cases, capsys):
    assert run("section", cases / "offset-roof.toml", "--json", "--offset", 0.75) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["B"][0][0] == pytest.approx(-0.75 * 4.387234e8) and found["mechanisms"]
    assert run("section", cases / "cantilever.toml") == 0
    assert "Ex = 7.38361e+10" in capsys.readouterr().out
    assert run("section", cases / "triangle.toml", "--card", "mapdl") == 0
    assert "SSPA,3799456" in capsys.readouterr().out


def test_both_ways_write_the_same_rows_and_keep_names_as_text(cases, tmp_path):
    name = '=1+1, "é" <b>%s'
    text = (cases / "offset-roof.toml").read_text() + f"\ncase = '{name}'\n[[loads]]\ngravity = [0, 0, -9.81]\n"
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    assert run("solve", tmp_path / "a.toml", "-o", tmp_path / "s") == 0
    assert run("solve", tmp_path / "a.toml", "--discrete", "-o", tmp_path / "d") == 0
    shell, lattice = (rows(tmp_path / way / "members.csv") for way in "sd")
    assert list(shell[0])[:6] == ["case", "id", "from", "to", "section", "N"] and shell[0]["case"] == "'" + name
    assert [list(row.values())[:5] for row in shell] == [list(row.values())[:5] for row in lattice]
    assert min(float(row["N"]) for row in lattice) == pytest.approx(-162834.0)
    assert min(float(row["N_min"]) for row in rows(tmp_path / "d" / "envelope.csv")) == pytest.approx(-162834.0)
    assert min(float(row["uz"]) for row in rows(tmp_path / "d" / "nodes.csv")) == pytest.approx(-0.08807481)
    assert len(meshio.read(tmp_path / "s" / "results.vtu").cells[0]) == 3200


def test_a_failed_run_marks_old_results_and_spares_other_files(cases, tmp_path):
    model = cases / "cantilever.toml"
    assert run("solve", model, "-o", tmp_path) == 0
    assert run("solve", model, "--solver", "calculix", "--executable", "no-such-ccx", "-o", tmp_path) == 3
    assert (tmp_path / "model.inp").exists() and (tmp_path / "LAST-RUN-FAILED.txt").exists()
    (tmp_path / "nodes.csv").write_text("id,x,y,z\n")
    assert run("solve", model, "-o", tmp_path) == 2
    assert (tmp_path / "nodes.csv").read_text() == "id,x,y,z\n"


def test_a_users_own_vtu_is_spared(cases, tmp_path):
    meshio.write(tmp_path / "results.vtu", meshio.Mesh([[0.0, 0, 0], [1, 0, 0]], [("line", [[0, 1]])]))
    assert run("solve", cases / "cantilever.toml", "-o", tmp_path) == 2
    assert len(meshio.read(tmp_path / "results.vtu").points) == 2


def test_doctor_and_dome(tmp_path, ccx, capsys):
    assert run("doctor", "--solver", "calculix") == 0
    assert run("doctor", "--executable", "no-such-ccx") == 3
    assert run("new", "xu-dome", "-o", tmp_path) == run("dome", tmp_path / "xu-dome.toml", "-o", tmp_path) == 0
    assert "24.8" in capsys.readouterr().out and (tmp_path / "report.html").exists()


def test_an_exported_deck_runs_alone(cases, tmp_path, ccx):
    for solver in ("mapdl", "calculix"):
        assert run("export", cases / "cantilever.toml", "--to", solver, "-o", tmp_path) == 0
    assert "Job finished" in subprocess.run([ccx, "model"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert meshio.read(tmp_path / "mesh.msh").cells[0].type == "quad8"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_and_runs_outside_the_checkout(source, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    pip, wanted = [sys.executable, "-m", "pip", "-q"], f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, wanted], check=True)
        (wanted,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / "site", wanted], check=True)
    assert not (tmp_path / "site" / "plugin").exists()
    # Without the site module no editable install can stand in for this one.
    paths = [str(tmp_path / "site"), *(p for p in sys.path if p.endswith("site-packages"))]
    script = (
        f"import sys; sys.path[:0] = {paths!r}; from lattice2shell.cli import main; "
        "sys.exit(main(['new', 'cantilever']) or main(['verify', 'cantilever.toml', '-o', 'out']))"
    )
    subprocess.run([sys.executable, "-S", "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize("example", ["kiewitt", "floor"])
def test_the_examples_with_unsure_forces_say_so(example, tmp_path, capsys):
    assert run("new", example, "-o", tmp_path) == 0
    capsys.readouterr()
    run("verify", tmp_path / f"{example}.toml", "--json", "-o", tmp_path)
    found = json.loads(capsys.readouterr().out)
    assert found["checks"][0]["passed"] and any("member forces by" in words for words in found["warnings"])
