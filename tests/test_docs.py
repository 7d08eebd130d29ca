import re

import pytest

from gpuped.results.datasets import DATASETS
from tests.support.cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_python_examples_run(page, tmp_path, monkeypatch):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(example, {})


def test_every_dataset_is_described():
    page = (ROOT / "docs" / "results.md").read_text("utf-8")
    assert [name for name in DATASETS if not re.search(rf"\b{name}\b", page)] == []
