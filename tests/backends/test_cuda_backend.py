"""The third proof: the backend's own Python, on a stand-in for CuPy."""

import numpy as np
import pytest

from gpuped import BackendError, FloorField, inspect_step, simulate
from gpuped.backends import kernel_engine, open_engine
from tests.support.cases import (
    KERNEL_VARIANTS,
    ROOM,
    assert_same_tally,
    job_of,
    random_job,
    variant_id,
)

LAYOUTS = {"advance_in_shared": 2**22, "advance_in_global": 0}


@pytest.mark.parametrize("kernel", LAYOUTS)
@pytest.mark.parametrize("seed", range(18))
def test_random_cases_in_both_layouts(stand_in, kernel, seed, monkeypatch):
    cupy, job = stand_in(shared_memory=LAYOUTS[kernel]), random_job(seed)
    monkeypatch.setattr(kernel_engine, "WORK_BUDGET", 2000)
    assert_same_tally(open_engine(job, "cuda").run(9, 3), open_engine(job, "numpy").run(9, 3))
    assert set(cupy.launches) == {kernel}


def test_blocks_of_the_real_size_and_more_than_48_kb_shared(stand_in):
    cupy = stand_in(max_threads=1024)
    job = job_of("nishinari", FloorField(), overrides={"max_steps": 3})
    engine = open_engine(job, "cuda")
    assert_same_tally(engine.run(0, 3), open_engine(job, "numpy").run(0, 3))
    assert engine.layout.hot_bytes > 48 * 1024
    assert set(cupy.launches) == {"advance_in_shared"}


@pytest.mark.parametrize("model", KERNEL_VARIANTS, ids=variant_id)
def test_the_phases_as_kernels_of_their_own(stand_in, model):
    cupy = stand_in()
    shown = inspect_step(ROOM, model, step=4, runs=3, backend="cuda")
    np.testing.assert_equal(shown, inspect_step(ROOM, model, step=4, runs=3, backend="numpy"))
    assert len(set(cupy.launches)) == 1 + len(shown)  # a kernel for each, after advancing


@pytest.mark.parametrize("count", [0, 1])
def test_auto_takes_the_device(stand_in, count):
    stand_in()
    scenario = ROOM | {"groups": {"all": {"count": count}}}
    results = simulate(scenario, runs=5, batch_size=3)
    assert (results.attrs["backend"], results.attrs["device"]) == ("cuda", "stand-in")
    np.testing.assert_equal(dict(results), dict(simulate(scenario, runs=5, backend="numpy")))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda arguments: arguments[:-1],
        lambda arguments: (*arguments[:-1], 1),
        lambda arguments: (*arguments[:-1], np.int32(1)),
        lambda arguments: (*arguments[:2], arguments[2].get(), *arguments[3:]),
        lambda arguments: (arguments[1], arguments[0], *arguments[2:]),
    ],
    ids=["count", "size", "type", "host array", "struct"],
)
def test_the_stand_in_rejects_wrong_arguments(stand_in, spoil, monkeypatch):
    stand_in()
    engine = open_engine(job_of(ROOM, FloorField()), "cuda")
    batch, launch = engine.start(0, 1, pausable=True), engine.launch
    assert (batch.cells() == -1).all()
    monkeypatch.setattr(engine, "launch", lambda name, n, args: launch(name, n, spoil(args)))
    with pytest.raises(BackendError, match=r"locate_people takes|host array"):
        batch.cells()


def test_a_device_out_of_memory_is_a_message(stand_in, monkeypatch):
    def refuse(*_):
        raise MemoryError("Out of memory allocating 512 bytes")

    monkeypatch.setattr(stand_in(), "zeros", refuse)
    with pytest.raises(BackendError, match=r"batch_size.*Out of memory"):
        simulate(ROOM, runs=2, backend="cuda")
