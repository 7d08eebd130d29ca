import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import gpuped
from gpuped.results.store.datasets import DATASETS
from tests.support.cases import ROOT
from tests.support.ifc_models import house

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_python_examples_run(page, tmp_path, monkeypatch):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(example, names := {})
        if "sampler" in names:  # 74 gaps in 64.5 s, at a gate of 0.5 m
            assert names["median"][0] == pytest.approx(74 / 64.5 / 0.5, rel=0.1)


def test_every_dataset_is_described():
    page = (ROOT / "docs" / "results.md").read_text("utf-8")
    assert [name for name in DATASETS if not re.search(rf"\b{name}\b", page)] == []


@pytest.mark.slow
def test_the_site_builds_strictly_with_every_page_and_public_name(tmp_path):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    settings = Path(shutil.copy(ROOT / "mkdocs.yml", tmp_path)).read_text("utf-8")
    pages = (page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:])
    assert [page for page in pages if f"- {page}\n" not in settings] == []
    command = [sys.executable, "-m", "zensical", "build", "--strict"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    reference = (tmp_path / "site" / "api" / "index.html").read_text("utf-8")
    missing = [name for name in gpuped.__all__ if f'id="gpuped.{name}"' not in reference]
    assert missing == ["__version__"]


def test_the_citation_has_the_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == gpuped.__version__


def as_typed(script, folder):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    command = ["bash", "-euc", script]
    return subprocess.check_output(command, cwd=folder, env=os.environ | {"PATH": path}, text=True)


@pytest.mark.posix
def test_the_tutorial_works_as_typed(tmp_path):
    script = "".join(
        re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text("utf-8"), re.S)
    )
    house(tmp_path / "house.ifc")
    as_typed(script, tmp_path)
    assert "In 95 of 100 runs" in (tmp_path / "hall.html").read_text("utf-8")
    assert (tmp_path / "worst.gif").exists()
    assert "1. Floor" in (tmp_path / "house.html").read_text("utf-8")


@pytest.mark.posix
@pytest.mark.slow
def test_the_hotel_works_as_typed(tmp_path):
    page = (ROOT / "docs" / "design-cases.md").read_text("utf-8")
    as_typed("".join(re.findall(r"```sh\n(.*?)```", page, re.S)), tmp_path)
    assert "The governing case is <b>fire.h5" in (tmp_path / "hotel.html").read_text("utf-8")


@pytest.mark.posix
@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/questions.md"])
def test_commands_print_the_answers_that_are_shown(page, tmp_path):
    worked = re.findall(
        r"```sh\n([^`]*)```\n\n```text\n([^`]*)```", (ROOT / page).read_text("utf-8")
    )
    assert worked
    for command, answer in worked:
        printed = as_typed(command.replace("scripts/run", "gpuped run"), tmp_path).splitlines()
        for line in answer.splitlines():
            assert any(each.startswith(line) for each in printed), line
