"""The manual's examples and the notebooks run, and its tables match the code."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bayescluster as bc
from bayescluster.limits import LIMITS
from bayescluster.plots.catalogue import FIGURES

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.S | re.M):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            (tmp_path / "study.toml").write_text(code)
        elif language == "sh":
            for program, *arguments in map(shlex.split, code.replace("\\\n", " ").splitlines()):
                assert program == "make" or cli(*arguments)[0] == 0
    plt.close("all")
    for target in re.findall(r"\]\(([^)#]+)", text_of(page)):
        assert (page.parent / target).exists(), target


def test_the_manual_lists_what_the_code_has():
    for name in [*bc.__all__, *(figure for kind in FIGURES.values() for figure in kind)]:
        assert f"`{name}" in text_of("docs/reference.md"), name
    for what, limit in LIMITS.items():
        assert f"| {what} | {limit:,} |" in text_of("docs/inputs.md")


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_show_their_figures(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")

    def figures(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        errors = "".join(output.text for output in outputs if output.get("name") == "stderr")
        assert set(re.findall(r"\w*Warning", errors)) <= {"ClusterWarning"}
        return sum("image/png" in output.get("data", {}) for output in outputs)

    notebook = nbformat.read(path, as_version=4)
    stored = figures(notebook)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    assert figures(notebook) == stored > 0
