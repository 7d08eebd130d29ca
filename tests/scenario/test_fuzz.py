"""Whatever the readers are given, they end with a result or an InputError.

GPUPED_FUZZ=100 tries a hundred times as many inputs.
"""

import os
import warnings
from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gpuped import GpupedWarning, InputError
from gpuped.cli.compose import plain_hydra_errors
from gpuped.cli.overrides import for_hydra, read_edits
from gpuped.scenario.files import parse_yaml
from gpuped.scenario.loading import load_scenario
from tests.support.cases import BUSY_ROOM, world_of

fuzz = settings(max_examples=150 * int(os.environ.get("GPUPED_FUZZ", "1")))
NUMBERS = ["0", "1", "-1", "2.5", "4", "1e9", "1e400", "1e-320", "nan", "inf", "1,5", "9" * 40, "٣"]


def texts(*words):
    return st.lists(st.sampled_from([*NUMBERS, *words]) | st.text(max_size=2), max_size=25).map(
        "".join
    )


def paths_in(value, prefix=""):
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield prefix + key
        yield from paths_in(inner, f"{prefix}{key}.")


WORDS = [
    "uniform",
    "normal",
    "lognormal",
    "min",
    "max",
    "area",
    "count",
    "exit_1",
    "random",
    "null",
]
SCALARS = (
    st.sampled_from([*NUMBERS, *WORDS, "1:30", "2 min", "", None, True])
    | st.floats()
    | st.integers(-3, 9)
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=3)
    ),
    max_leaves=6,
)
KEYS = [*paths_in(BUSY_ROOM), "cell_size", "max_steps", "periodic", "legend", "units", "start_area"]
RINGS = st.lists(
    st.tuples(*[st.sampled_from(NUMBERS[:8])] * 2).map(" ".join), min_size=1, max_size=6
)


@pytest.fixture(autouse=True)
def _doubts_are_no_faults():
    with warnings.catch_warnings(action="ignore", category=GpupedWarning):
        yield


@fuzz
@given(
    texts("POLYGON", "MULTI", "GEOMETRYCOLLECTION", "LINESTRING", "EMPTY", "Z", *"((  )),")
    | RINGS.map(lambda ring: f"(({', '.join([*ring, ring[0]])}))")
)
def test_wkt(text):
    for start in ("POLYGON ", "GEOMETRYCOLLECTION ("):
        with suppress(InputError):
            world_of({"plan": start + text, "exits": {"out": [0, 0, 1, 1]}})


@fuzz
@given(texts(*'##..EEP\n\n ,;\t"|234', "sep=;"))
@example("\r|")
def test_grids(text):
    with suppress(InputError):
        world_of({"plan": f"{text}\n"})


@fuzz
@given(st.dictionaries(st.sampled_from(KEYS), VALUES, min_size=1, max_size=2))
def test_the_scenarios_values(overrides):
    with suppress(InputError):
        world_of(BUSY_ROOM, **overrides)


@fuzz
@given(texts(*WORDS, *"{}[]:,\n -&*!?|'\"%", "groups", "plan", "<<", "!!set"))
def test_yaml(text):
    with suppress(InputError):
        load_scenario({"plan": "E..", "groups": parse_yaml(text, "text")})


@fuzz
@given(
    st.sampled_from(
        ["scenario", "scenario.groups.a", "scan.model.mu", "scan.scenario.exits", "output"]
    ),
    texts(*"{}[]():,'\"\\$ ", "range(", "choice(", "int(", "sort(", "${"),
    st.booleans(),
)
@example("output", "0\x1f", False)
def test_overrides(key, text, sweeping):
    with suppress(InputError), plain_hydra_errors():
        for_hydra([f"{key}={text}"], sweeping=sweeping)
        read_edits({key: text})
