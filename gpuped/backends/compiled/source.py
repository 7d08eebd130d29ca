"""A model's kernel file as one self-contained text.

Headers are inlined, because CuPy's cache does not notice when an included file changes.
"""

import re
from collections.abc import Mapping

from gpuped.backends.compiled.layout import COUNTER_BYTES
from gpuped.models.common.base import Rules
from gpuped.models.common.random_stream import Purpose
from gpuped.resources import KERNELS


def kernel_source(rules: Rules) -> str:
    purposes = ", ".join(f"{purpose.name} = {purpose.value}" for purpose in Purpose)
    prelude = [f"enum Purpose : unsigned {{ {purposes} }};"]
    constants = {"COUNTER_BYTES": COUNTER_BYTES, "MOST_THREADS": rules.most_threads}
    for name, value in {**constants, **rules.switches}.items():
        kind = "bool" if isinstance(value, bool) else "unsigned"
        prelude.append(f"constexpr {kind} {name} = {str(value).lower()};")
    files, included = [f"{rules.kernel}/model.cu"], set[str]()
    written = dict(rules.headers)
    if own := written.pop(str(rules.kernel), None):
        files, written["own.cu"] = ["extend/before.cuh", "own.cu", "extend/after.cuh"], own
    return "\n".join([*prelude, *(inline_headers(each, included, written) for each in files)])


def inline_headers(name: str, included: set[str], written: Mapping[str, str]) -> str:
    if name in included:
        return ""
    included.add(name)
    lines = [f'#line 1 "{name}"']
    text = written.get(name) or (KERNELS / name).read_text("utf-8")
    for number, line in enumerate(text.splitlines(), start=1):
        if header := re.fullmatch(r'#include "(.+)"', line):
            line = f'{inline_headers(header[1], included, written)}\n#line {number + 1} "{name}"'
        lines.append("" if line == "#pragma once" else line)
    return "\n".join(lines)


def entry_points(rules: Rules) -> list[str]:
    """Return the kernels that every build has. A CUDA build has `advance_in_shared` too."""
    return ["advance_in_global", "locate_people", *(probe.kernel for probe in rules.probes)]
