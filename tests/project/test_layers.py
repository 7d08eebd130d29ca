"""Imports point only backwards along the flow of data, and never form a circle."""

import ast
import graphlib
import re
from functools import cache

from gpuped.models import model_classes
from tests.support.cases import ROOT

LAYERS = ["scenario", "space", "models", "point", "backends", "results", "study", "report"]
LAYERS += ["figures", "extend", "api", "cli", "__main__"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "gpuped").rglob("*.py")
}
del MODULES["gpuped"]  # it only passes the public names on


@cache
def tree_of(module):
    return ast.parse(MODULES[module].read_text("utf-8"))


def imports_of(module):
    """Including those inside functions."""
    found = set()
    for node in ast.walk(tree_of(module)):
        if isinstance(node, ast.Import):
            found |= {each.name for each in node.names}
        elif isinstance(node, ast.ImportFrom):
            whole = (f"{node.module}.{each.name}" for each in node.names)
            found |= {name if name in MODULES else node.module for name in whole}
    return found & set(MODULES)


def rank_of(module):
    """The helpers in the package's root come before all layers."""
    layer = module.split(".")[1]
    return LAYERS.index(layer) if layer in LAYERS else -1


def test_no_layer_imports_a_later_one():
    assert {rank_of(module) for module in MODULES} == set(range(-1, len(LAYERS)))
    backwards = [
        (module, imported)
        for module in MODULES
        for imported in imports_of(module)
        if rank_of(imported) > rank_of(module)
    ]
    assert backwards == []


def test_imports_form_no_circle():
    order = graphlib.TopologicalSorter({module: imports_of(module) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)


def test_only_the_models_know_the_models():
    names = "|".join(model_classes())
    for module in (
        each for each in MODULES if not each.startswith(("gpuped.models", "gpuped.figures"))
    ):
        assert not any(re.match(rf"gpuped\.models\.({names})", i) for i in imports_of(module))
        nodes = list(ast.walk(tree_of(module)))
        docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and id(node) not in docstrings:
                assert not re.search(rf"(=|under )({names})\b|^({names})$", str(node.value)), module
