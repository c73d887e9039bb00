"""The examples and every Python snippet of the manual run."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import smkl

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page):
    # A snippet that needs a real cluster is marked in the line above it.
    return re.findall(r"(?s)(?<!<!-- not run -->\n)```python\n(.*?)```", page.read_text("utf-8"))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=lambda page: page.name)
def test_snippets(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for snippet in snippets(page):
        exec(snippet, names)
    assert names["smkl"] is smkl


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name
)
def test_examples(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(example))
    assert "status optimal" in capsys.readouterr().out


def test_the_readme_runs_on_what_it_installs(tmp_path):
    readme = ROOT / "README.md"
    command = re.search(r"pip install [^#\n]*", readme.read_text("utf-8"))[0]
    optional = {"matplotlib": "[plot]", "pandas": " pandas", "polars": " polars", "dask": "[dask]"}
    absent = [name for name, words in optional.items() if words not in command]
    hide = f"import sys; sys.modules.update(dict.fromkeys({absent}))"
    subprocess.run(
        [sys.executable, "-c", "\n".join([hide, *snippets(readme)])], cwd=tmp_path, check=True
    )
    assert (tmp_path / "features.png").exists()


@pytest.mark.parametrize("page", ["README.md", "docs/index.md"])
def test_the_first_pages_show_the_example_table(page):
    shown = re.search(r"(?s)```text\n(.*?)```", (ROOT / page).read_text("utf-8"))[1]
    assert smkl.example_csv().read().startswith(shown)


def test_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
            target = page.parent / (name or page.name)
            assert target.exists(), f"{page.name} links to {name}"
            if anchor:
                titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert anchor in anchors, f"{page.name} links to {name}#{anchor}"
