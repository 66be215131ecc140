"""The notebooks and the code in the docs run as they stand, and the docs keep up with the
package.
"""

import inspect
import re
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

import faultflow as ff
from faultflow import hsmp, imc, limits, simulation, stpn

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"```(python|aadl|sysml|sh|json|yaml)\n(.*?)```", re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook_runs_and_shows_something(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    assert any("data" in output for cell in notebook.cells for output in cell.get("outputs", ()))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.stem
)
def test_code_in_the_docs(page, tmp_path, monkeypatch, command, written):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FAULTFLOW_DB", raising=False)
    names = {"__name__": "docs"}
    for language, block in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(block, str(page), "exec"), names)
            continue
        if language in ("yaml", "sysml", "aadl"):
            named = re.match(r"(?:#|//|--) (\S+\.(?:yaml|sysml|aadl))", block)
            path = written(block, named[1] if named else "block.yaml")
            # Logic for SysML is checked by the commands that join it to its structure.
            if str(path).endswith("logic.yaml"):
                continue
            run = command("check", path)
            assert run.code == 0, run.err
            continue
        lines = re.findall(r"^faultflow (.*)", block, re.MULTILINE)
        for arguments in (
            [["check", written(block)]] if language == "json" else map(shlex.split, lines)
        ):
            run = command(*arguments)
            assert run.code == 0, (arguments, run.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((.*?)\)", page.read_text())
    ):
        assert (page.parent / target).exists()
        headings = (
            re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            if anchor
            else [""]
        )
        assert anchor in [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        ]


def test_every_limit_is_stated_with_its_value():
    stated = re.findall(r"\| ([\d,]+) \| `(\w+)` \|", (ROOT / "docs/limits.md").read_text())
    assert {name: value for value, name in stated} == {
        n: f"{v:,}" for n, v in vars(limits).items() if n.isupper()
    }


def test_every_public_name_is_listed():
    assert set(ff.__all__) <= set(re.findall(r"`(\w+)`", (ROOT / "docs/api.md").read_text()))


@pytest.mark.parametrize("package", [ff, hsmp, imc, stpn, simulation], ids=lambda p: p.__name__)
def test_every_public_function_has_its_parameters_and_an_example(package):
    for function in filter(inspect.isfunction, (getattr(package, n) for n in package.__all__)):
        text = inspect.getdoc(function)
        assert ">>>" in text, function
        headings = re.findall(r"^(\w[\w, ]*)\n    ", text, re.MULTILINE)
        explained = {name for heading in headings for name in heading.split(", ")}
        assert set(inspect.signature(function).parameters) <= explained, function


def test_the_table_of_packages_is_complete():
    packages = {path.parent.name for path in ROOT.glob("faultflow/*/__init__.py")}
    assert packages <= set(re.findall(r"`(\w+)`", (ROOT / "docs/architecture.md").read_text()))
