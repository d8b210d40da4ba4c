import doctest
import inspect
import json
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import jsonschema
import pytest
from helpers.paths import DOCS, ROOT
from helpers.printed import assert_printed

import lattice2shell
from lattice2shell.cli import main

BLOCK = re.compile(r"```(sh|python|toml|text)\n(.*?)```", re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def page_name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(p, marks=[pytest.mark.slow] * (p.stem == "tank"))
        for p in PAGES
        if BLOCK.search(p.read_text("utf-8"))
    ],
    ids=page_name,
)
def test_the_examples_run(page, tmp_path, monkeypatch, ccx, capsys):
    """A TOML block that begins with the name of a file is written to it. A text block quotes what was just printed."""
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    if "new space-frame" not in text:
        main(["new", "space-frame"])
    for script in re.findall(r"(?m)^python (docs/\S+)$", text):
        runpy.run_path(str(ROOT / script))
    for name, table in re.findall(r"```csv (\S+)\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(table, encoding="utf-8")
    ran = False
    for kind, code in BLOCK.findall(text):
        ran |= kind in ("sh", "python")
        if kind == "sh":
            for line in code.splitlines():
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
        elif kind == "toml":
            assert tomllib.loads(code)
            if name := re.match(r"# (\S+\.toml)\n", code):
                Path(name[1]).write_text(code, encoding="utf-8")
        elif kind == "python":
            exec(code, {})
        elif ran:
            assert_printed(code, "".join(capsys.readouterr()))


@pytest.mark.parametrize("name", [name for name in lattice2shell.__all__ if name.islower()])
def test_each_function_has_an_example_that_runs(name, tmp_path, monkeypatch, ccx):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "space-frame"]) == main(["new", "cantilever"]) == 0
    function = getattr(lattice2shell, name)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(function), dict(function.__globals__), name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_links_lead_somewhere_and_the_keys_are_current():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    keys = runpy.run_path(str(DOCS / "scripts/reference.py"))["keys"]()
    assert (DOCS / "reference/model-file.md").read_text(encoding="utf-8").endswith(keys)


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert not [page for page in PAGES[1:] if f"({page_name(page)})" not in readme]


def anchors(page):
    """The anchors that GitHub gives to a page's headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose)}


def test_links_find_their_anchors_and_named_paths_exist():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", text):
            assert anchor in anchors(page.parent / target if target else page), f"{page.name}: {target}#{anchor}"
        for path in re.findall(r"(?<![\w/])(?:tests|docs|benchmarks)/[\w./-]*\w", text):
            assert (ROOT / path).exists(), f"{page.name}: {path}"


def test_the_json_schema_is_current_and_takes_the_examples():
    schema = json.loads((DOCS / "model.schema.json").read_text())
    assert schema == runpy.run_path(str(DOCS / "scripts/reference.py"))["schema"]()
    for path in (ROOT / "plugin" / "examples").glob("*.toml"):
        jsonschema.validate(model := tomllib.loads(path.read_text(encoding="utf-8")), schema)
    with pytest.raises(jsonschema.ValidationError, match="minimum"):
        jsonschema.validate(model | {"materials": {"steel": {"E": -1}}}, schema)


def test_the_api_page_has_every_name():
    page = (DOCS / "reference/api.md").read_text(encoding="utf-8")
    assert not [name for name in lattice2shell.__all__ if f"`{name}" not in page]
