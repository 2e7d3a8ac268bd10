"""The manual is true: its examples run, its links lead somewhere, and its reference is current."""

import doctest
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

import solvers
from docs import reference
from solvers import Experiment
from solvers.sdp.methods import METHODS

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "sample_data/README.md"]
MODULES = [each.name for each in pkgutil.walk_packages(solvers.__path__, "solvers.")]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def run_examples(page):
    """A page's examples share their names, as they would in one interpreter."""
    names = {"__name__": "example"}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)
    return names


@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run_without_error(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(run_examples(page)) > 2


@pytest.mark.parametrize(
    "name", [name for name in MODULES if ">>>" in Path(import_module(name).__file__).read_text("utf-8")]
)
def test_docstring_examples(name):
    assert doctest.testmod(import_module(name)).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []


def test_the_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run: python -m docs.reference"


def test_the_documented_method_needs_only_its_registry_line(monkeypatch):
    monkeypatch.setitem(METHODS, "heavy_ball", run_examples(ROOT / "docs/architecture.md")["METHOD"])
    added, known = (Experiment("kernel", "iris", solver=name).run().result for name in ("heavy_ball", "auto"))
    assert added.status == "converged"
    assert added.objective == pytest.approx(known.objective, rel=1e-4)
