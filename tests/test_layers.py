"""Imports point only backwards along the flow of data."""

import re

from tests.support.cases import ROOT

LAYERS = [
    "scenario",
    "space",
    "models",
    "backends",
    "results",
    "study",
    "report",
    "api",
    "cli",
]


def test_no_layer_imports_a_later_one():
    for index, layer in enumerate(LAYERS):
        paths = [*(ROOT / "gpuped").glob(f"{layer}/*.py"), *(ROOT / "gpuped").glob(f"{layer}.py")]
        assert paths
        for path in paths:
            imported = set(
                re.findall(r"^\s*(?:from|import) gpuped\.(\w+)", path.read_text("utf-8"), re.M)
            )
            assert not imported & set(LAYERS[index + 1 :]), path
