"""The third proof: the backend's own Python, on a stand-in for CuPy."""

import ctypes
import itertools
import locale
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from gpuped import (
    Anticipation,
    BackendError,
    Bresenham,
    Egress,
    FloorField,
    GpupedError,
    GpupedWarning,
    ShortestTime,
    inspect_step,
    simulate,
)
from gpuped.backends import few_runs, open_engine
from gpuped.backends.base import RunRange
from gpuped.backends.compiled import kernel_engine
from gpuped.backends.compiled.layout import Declarations
from gpuped.backends.cuda import engine as cuda
from gpuped.backends.cuda.launch_configs import shared_bytes
from tests.support.cases import (
    KERNEL_VARIANTS,
    ROOM,
    assert_same_counts,
    job_of,
    random_job,
    variant_id,
)
from tests.support.fake_cupy import DeviceArray

LAYOUTS = ("advance_in_shared", "advance_in_global")


@pytest.mark.parametrize("kernel", LAYOUTS)
@pytest.mark.parametrize("seed", range(18))
def test_random_cases_in_both_layouts(stand_in, kernel, seed, monkeypatch):
    job = random_job(seed)
    least = shared_bytes(Declarations(kernel_engine.kernel_source(job.rules)), 0, all_hot=False)
    cupy = stand_in(shared_memory=least if kernel == "advance_in_global" else 2**22)
    monkeypatch.setattr(kernel_engine, "WORK_BUDGET", 2000)
    assert_same_counts(open_engine(job, "cuda").run(9, 3), open_engine(job, "numpy").run(9, 3))
    assert cupy.launches[0] == kernel


@pytest.mark.parametrize(
    ("scenario", "model", "runs", "kernel", "threads", "blocks_each"),
    [
        ("nishinari", FloorField(), 999, "advance_in_global", 128, 8),  # more would crowd the cache
        ("nishinari", FloorField(), 4, "advance_in_shared", 320, 2),  # a thread for each person
        ("kirik", ShortestTime(), 999, "advance_in_global", 32, 32),  # a small floor
        ("kirik", Bresenham(), 999, "advance_in_global", 32, 32),  # as many runs as can be
        ("kirik", Bresenham(), 2, "advance_in_shared", 320, 1),  # few runs get all that there is
        ("office", Egress(), 999, "advance_in_global", 32, 32),  # few people act in a step
        ("office", Egress(), 2, "advance_in_shared", 128, 1),
    ],
    ids=["nishinari", "few of nishinari", "kirik", "sequential", "few", "egress", "few of egress"],
)
def test_blocks_on_sm_80(stand_in, scenario, model, runs, kernel, threads, blocks_each):
    cupy = stand_in(max_threads=1024)
    job = job_of(scenario, model, overrides={"max_steps": 3})
    engine = open_engine(job, "cuda")
    plan, *_ = engine._configs(engine.shape([job]), runs)
    assert (plan.kernel, plan.threads, plan.blocks_each) == (kernel, threads, blocks_each)
    assert engine.parallel_runs() % (2 * blocks_each) == 0
    assert_same_counts(engine.run(0, 2), open_engine(job, "numpy").run(0, 2))
    # Its shared layout has over 48 KB, which needs opting in.
    assert (cupy.last_shape[2] > 48 * 1024) == (scenario == "nishinari")


def test_a_random_order_takes_32_runs_in_global_memory_before_18_in_shared(stand_in):
    stand_in(max_threads=1024)
    job = job_of("corridor", Bresenham())
    engine = open_engine(job, "cuda")
    first, second, *_ = engine._configs(engine.shape([job]), 999)
    assert (first.kernel, first.blocks_each) == ("advance_in_global", 32)
    assert (second.kernel, second.blocks_each) == ("advance_in_shared", 18)


@pytest.mark.parametrize("quicker", LAYOUTS)
@pytest.mark.parametrize("model", [FloorField(), Bresenham(), Egress()], ids=variant_id)
def test_a_long_job_keeps_the_plan_that_proves_quicker(stand_in, monkeypatch, quicker, model):
    cupy, job = stand_in(), job_of(ROOM, model)
    clock = SimpleNamespace(
        perf_counter=lambda: sum(1e-3 if name == quicker else 5e-3 for name in cupy.launches)
    )
    monkeypatch.setattr(cuda, "time", clock)
    monkeypatch.setattr(kernel_engine, "WORK_BUDGET", 300)
    assert_same_counts(open_engine(job, "cuda").run(0, 12), open_engine(job, "numpy").run(0, 12))
    assert set(cupy.launches[:12]) == set(LAYOUTS)
    assert set(cupy.launches[12:]) == {quicker}


@pytest.mark.parametrize(
    ("launch_seconds", "runs", "asked", "backend"),
    [(1, 2, "auto", "cpu"), (0, 2, "auto", "cuda"), (1, 9, "auto", "cuda"), (1, 2, "cuda", "cuda")],
)
def test_a_few_large_runs_go_where_they_prove_quicker(
    stand_in, monkeypatch, caplog, launch_seconds, runs, asked, backend
):
    cupy, looks = stand_in(), itertools.count()
    clock = SimpleNamespace(
        perf_counter=lambda: next(looks) / 100 + launch_seconds * len(cupy.launches)
    )
    monkeypatch.setattr(few_runs, "time", clock)
    hall = {"plan": ("E" + "." * 39 + "\n") * 40, "groups": {"all": {"count": 1000}}}
    with caplog.at_level("INFO"), pytest.warns(GpupedWarning, match="unfinished|did not"):
        results = simulate(hall | {"max_steps": 4}, runs=runs, backend=asked, threads=1)
    assert results.attrs["backend"] == backend
    assert ("so few runs, the CPU was" in caplog.text) == (backend == "cpu")


def test_a_threads_own_memory_does_not_depend_on_the_block_size(stand_in):
    """The largest point of a batch sets that size, and the probes have another."""
    stand_in(max_threads=1024)
    model = Anticipation(iterations=2, radius=3)
    large = job_of("kirik", model, overrides={"max_steps": 2})
    segments = [
        RunRange(large, range(1)),
        RunRange(job_of(ROOM | {"max_steps": 2}, model), range(1)),
    ]
    engines = [open_engine(large, name) for name in ("cuda", "numpy")]
    for pair in zip(*(each.run_ranges(segments, lambda _: None) for each in engines), strict=True):
        assert_same_counts(*pair)
    np.testing.assert_equal(
        *(inspect_step("kirik", model, step=2, backend=name) for name in ("cuda", "numpy"))
    )


def test_a_plan_too_large_for_shared_memory_gets_two_full_blocks(stand_in):
    cupy = stand_in(max_threads=1024)
    overrides = {"cell_size": 0.15, "groups.crowd.count": 2000, "max_steps": 1}
    engine = open_engine(job_of("nishinari", FloorField(), overrides=overrides), "cuda")
    for runs, threads in ((4, 512), (1, 1024)):  # a lone run has the multiprocessor to itself
        engine.run(0, runs)
        assert (set(cupy.launches), cupy.last_shape[1]) == ({"advance_in_global"}, threads)


def test_slots_are_refilled_and_only_counts_come_back_between_launches(stand_in, monkeypatch):
    cupy, job = stand_in(), job_of(ROOM, FloorField())
    monkeypatch.setattr(kernel_engine, "WORK_BUDGET", 3000)
    assert_same_counts(open_engine(job, "cuda").run(0, 9), open_engine(job, "numpy").run(0, 9))
    assert cupy.last_shape[0] == 2
    assert len(cupy.launches) > 3
    assert DeviceArray.downloads[:-2] == [12] * len(cupy.launches)  # then records and visits


@pytest.mark.parametrize(("seconds", "fewest", "most"), [(1e-4, 1, 4), (0.2, 100, 9999)])
def test_launches_adapt_to_the_speed_of_the_device(stand_in, monkeypatch, seconds, fewest, most):
    """By a clock on which every launch takes `seconds`."""
    cupy, job = stand_in(), job_of(ROOM, FloorField())
    clock = SimpleNamespace(perf_counter=lambda: seconds * len(cupy.launches))
    monkeypatch.setattr(cuda, "time", clock)
    assert_same_counts(open_engine(job, "cuda").run(0, 40), open_engine(job, "numpy").run(0, 40))
    assert fewest <= len(cupy.launches) <= most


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
    batch, launch = engine.start(0, 1), engine.launch
    assert (batch.cells() == -1).all()
    monkeypatch.setattr(engine, "launch", lambda *first: launch(*first[:-1], spoil(first[-1])))
    with pytest.raises(BackendError, match=r"locate_people takes|host array"):
        batch.cells()


@pytest.mark.skipif(sys.platform != "linux", reason="NVRTC does this on Linux")
@pytest.mark.parametrize("builds", [True, False])
def test_the_compiler_does_not_change_the_callers_text_encoding(stand_in, builds):
    encoding, libc = locale.getencoding(), ctypes.CDLL(None)
    libc.newlocale.restype = ctypes.c_void_p

    def as_old_nvrtc_does(code):
        libc.uselocale(ctypes.c_void_p(libc.newlocale(0, b"C", None)))
        if not builds:
            raise RuntimeError("a syntax error")
        return code

    stand_in(edit=as_old_nvrtc_does)
    with nullcontext() if builds else pytest.raises(GpupedError, match="a syntax error"):
        open_engine(job_of(ROOM, FloorField()), "cuda")
    assert locale.getencoding() == encoding


def test_out_of_memory_halves_the_batch_and_goes_on(stand_in, monkeypatch):
    cupy, expected = stand_in(), simulate(ROOM, runs=16, backend="numpy")
    upload, room = cupy.asarray, 4

    def cramped(array):
        if array.shape[1:] == (4,) and len(array) > room:  # the batch's list of runs
            raise MemoryError("Out of memory allocating 512 bytes")
        return upload(array)

    monkeypatch.setattr(cupy, "asarray", cramped)
    with pytest.warns(GpupedWarning, match="Going on with batches of [48] runs"):
        np.testing.assert_equal(dict(simulate(ROOM, runs=16, batch_size=16)), dict(expected))
    room = 0
    with pytest.raises(GpupedError, match="Out of memory"):
        simulate(ROOM, runs=1)


@pytest.mark.parametrize(("devices", "used"), [(None, {0, 1, 2}), ([2, 0], {0, 2}), (1, {1})])
def test_all_devices_or_those_named(stand_in, devices, used):
    cupy, scan = stand_in(devices=3), {"model.mu": [0, 0.5]}
    results = simulate(ROOM, runs=9, scan=scan, devices=devices, batch_size=2)
    np.testing.assert_equal(dict(results), dict(simulate(ROOM, runs=9, scan=scan, backend="cpu")))
    assert cupy.devices_used == cupy.contexts == used
    with pytest.raises(BackendError, match=r"devices has 3, and those in sight are \[0, 1, 2\]"):
        simulate(ROOM, devices=[3])


def test_a_slurm_job_keeps_off_gpus_that_it_was_not_given(stand_in, monkeypatch):
    stand_in()
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    assert simulate(ROOM, runs=1).attrs["backend"] == "cpu"
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "1")
    assert simulate(ROOM, runs=1).attrs["backend"] == "cuda"
