"""Promise 1: run i depends on scenario, model, parameters, seed and i alone."""

import os
import platform
import shutil

import numpy as np
import pytest

from gpuped import DriftWalk, FloorField, ShortestTime, simulate
from gpuped.backends import open_engine
from gpuped.backends.compiled import kernel_engine
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import State
from tests.support.cases import (
    BUSY_ROOM,
    KERNEL_VARIANTS,
    MAIN_VARIANTS,
    ROOM,
    assert_same_counts,
    job_of,
    random_job,
    variant_id,
)

each_variant = pytest.mark.parametrize("model", KERNEL_VARIANTS, ids=variant_id)


@pytest.mark.parametrize("seed", range(70))
def test_random_plans_and_parameters(fast_backend, seed):
    job = random_job(seed)
    expected = open_engine(job, "numpy").run(seed, 5)
    assert_same_counts(open_engine(job, fast_backend).run(seed, 5), expected)


@each_variant
@pytest.mark.parametrize(
    "cell_size", [0.4, pytest.param(0.08, marks=pytest.mark.gpu, id="too large for shared")]
)
def test_the_bundled_building(fast_backend, model, cell_size):
    if model.name == "egress" and cell_size != 0.4:
        pytest.skip("its cells are bodies")
    overrides = {"cell_size": cell_size, "max_steps": 60 if cell_size == 0.4 else 12}
    job = job_of("office", model, overrides=overrides)
    expected = open_engine(job, "numpy").run(0, 2)
    assert_same_counts(open_engine(job, fast_backend).run(0, 2), expected)


@pytest.mark.parametrize(
    "model", [FloorField(), FloorField(occupied="wait", standing_inertia=True), ShortestTime()]
)
def test_a_jam_in_which_most_are_boxed_in(fast_backend, model):
    job = job_of("office", model, overrides={"groups.staff.count": 1500, "max_steps": 150})
    expected = open_engine(job, "numpy").run(0, 2)
    assert expected.moves.sum() < expected.agent_steps.sum() / 3
    assert_same_counts(open_engine(job, fast_backend).run(0, 2), expected)


@pytest.mark.parametrize("seed", range(100, 120))
def test_the_probes_show_the_same(fast_backend, seed):
    job = random_job(seed)
    shown = []
    for name in ("numpy", fast_backend):
        batch = open_engine(job, name).start(7, 6)
        batch.advance(seed % 9)
        shown.append({"cells": batch.cells(), **batch.probe()})
    np.testing.assert_equal(*shown)


@each_variant
@pytest.mark.filterwarnings("ignore:.* runs were unfinished")
def test_threads_batches_and_number_of_runs(backend, model):
    scenario = BUSY_ROOM | {"max_steps": 25}
    whole = simulate(scenario, model, runs=23, seed=5, backend="cpu", threads=1)
    for threads, batch_size in ((3, 9), (8, 100)):
        cut = simulate(
            scenario,
            model,
            runs=23,
            seed=5,
            backend=backend,
            threads=threads,
            batch_size=batch_size,
        )
        np.testing.assert_equal(dict(cut), dict(whole))
    fewer = simulate(scenario, model, runs=4, seed=5, backend=backend)
    np.testing.assert_array_equal(fewer.egress_time, whole.egress_time[:, :4])


@each_variant
def test_the_length_of_a_launch(fast_backend, model, monkeypatch):
    job = job_of(BUSY_ROOM | {"max_steps": 40}, model)
    expected = open_engine(job, "numpy").run(0, 9)
    monkeypatch.setattr(kernel_engine, "WORK_BUDGET", 1)
    assert_same_counts(open_engine(job, fast_backend).run(0, 9), expected)


def test_equal_keys_in_a_random_order(fast_backend, monkeypatch):
    """Ties are rare, so both sides keep only three bits of each key here."""
    source_of, draw, key = kernel_engine.kernel_source, State.draw, "in_all_lanes(sub_step)).first"

    def coarse_draw(state, purpose, detail=0):
        first, second = draw(state, purpose, detail)
        return first & 0xE0000000 if purpose == Purpose.ORDER else first, second

    monkeypatch.setattr(State, "draw", coarse_draw)
    monkeypatch.setattr(
        kernel_engine,
        "kernel_source",
        lambda rules: source_of(rules).replace(key, f"{key} & 0xE0000000"),
    )
    job = job_of("kirik", DriftWalk(), overrides={"max_steps": 30})
    assert_same_counts(*(open_engine(job, name).run(0, 2) for name in (fast_backend, "numpy")))


def test_every_bit_of_the_seed_counts(backend):
    seeds = [0, 1, 2**31, 2**32, 2**32 + 1, 2**63, 2**64 - 1]
    outcomes = [simulate(ROOM, FloorField(), runs=4, seed=s, backend=backend) for s in seeds]
    assert len({each.egress_time.tobytes() for each in outcomes}) == len(seeds)
    assert [each.attrs["seed"] for each in outcomes] == seeds


@pytest.mark.parametrize(
    ("compiler", "flags"),
    [("clang++", "-march=haswell"), ("g++", "-march=x86-64")],
)
def test_other_compilers_and_instruction_sets(compiler, flags, monkeypatch):
    if not shutil.which(compiler) and not os.environ.get("CI"):
        pytest.skip(f"{compiler} is not installed")
    if platform.machine() != "x86_64":
        pytest.skip("these flags are for x86-64")
    monkeypatch.setenv("CXX", compiler)
    # Trapping makes this the check that the vector code stays inside its arrays.
    trap = "'-DCHECK_INDEX(index, length)=if ((index) >= (length)) __builtin_trap()'"
    monkeypatch.setenv("GPUPED_CXXFLAGS", f"-O1 {flags} {trap}")
    # All go through clang. The baseline differs only in vector operations, which these two use up.
    for model in MAIN_VARIANTS if compiler == "clang++" else KERNEL_VARIANTS[:3:2]:
        job = job_of(BUSY_ROOM | {"max_steps": 40}, model)
        assert_same_counts(open_engine(job, "cpu").run(0, 8), open_engine(job, "numpy").run(0, 8))
