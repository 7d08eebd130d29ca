"""No finished run is thrown away, and damage is healed or named."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest

from gpuped import FloorField, GpupedWarning, InputError, cache, load, merge, simulate
from gpuped.backends.cpu import host_compiler
from gpuped.backends.cpu.engine import CpuEngine
from tests.support import fake_cupy
from tests.support.cases import ROOM

JOB = {"scenario": ROOM, "backend": "cpu", "batch_size": 10}


def before_batch(monkeypatch, first_run, action):
    run, pending = CpuEngine.run_ranges, [action]

    def hooked(engine, ranges, progress):
        if ranges[0].runs.start == first_run and pending:
            pending.pop()()
        return run(engine, ranges, progress)

    monkeypatch.setattr(CpuEngine, "run_ranges", hooked)


def interrupt():
    raise KeyboardInterrupt


def flip(path, offset, bit=0):
    data = bytearray(path.read_bytes())
    data[offset] ^= 1 << bit
    path.write_bytes(data)


def test_a_small_job_keeps_the_batches_of_an_interrupted_large_one(tmp_path, monkeypatch, started):
    output = tmp_path / "big.h5"
    before_batch(monkeypatch, 30, interrupt)
    with pytest.raises(KeyboardInterrupt):
        simulate(**JOB, runs=50, output=output)
    simulate(**JOB, runs=10, output=output)
    started.clear()
    results = simulate(**JOB, runs=50, output=output)
    assert started == [30, 40]
    np.testing.assert_equal(dict(results), dict(simulate(**JOB, runs=50)))


@pytest.mark.parametrize("small", [4, 10, 25])
def test_a_second_writer_is_harmless(tmp_path, monkeypatch, small):
    output = tmp_path / "big.h5"
    before_batch(monkeypatch, 30, lambda: simulate(**JOB, runs=small, output=output))
    results = simulate(**JOB, runs=50, output=output)
    np.testing.assert_equal(dict(results), dict(simulate(**JOB, runs=50)))


def test_a_damaged_shard_is_named_and_its_command_heals_it(tmp_path):
    shards = [tmp_path / f"{n}.h5" for n in range(2)]
    for n, path in enumerate(shards):
        simulate(**JOB, runs=20, shard=n, shards=2, output=path)
    with h5py.File(shards[1]) as file:
        offset = file["visits"].id.get_chunk_info(0).byte_offset
    flip(shards[1], offset + 9)
    with pytest.raises(InputError, match=r"1\.h5 is damaged"):
        merge(tmp_path / "all.h5", shards)
    with pytest.warns(GpupedWarning, match="is damaged, so its runs are done again"):
        simulate(**JOB, runs=20, shard=1, shards=2, output=shards[1])
    merge(tmp_path / "all.h5", shards)
    np.testing.assert_equal(dict(load(tmp_path / "all.h5")), dict(simulate(**JOB, runs=20)))


def test_no_flipped_bit_of_a_part_changes_the_result(tmp_path, monkeypatch):
    output, expected = tmp_path / "a.h5", dict(simulate(**JOB, runs=20))
    before_batch(monkeypatch, 10, interrupt)
    with pytest.raises(KeyboardInterrupt):
        simulate(**JOB, runs=20, output=output)
    (part,) = tmp_path.glob("*.parts/*")
    sound = part.read_bytes()
    for offset in [*range(0, 200, 11), *range(-140, 0, 7), len(sound) // 2]:
        part.parent.mkdir(exist_ok=True)
        part.write_bytes(sound)
        flip(part, offset, offset % 8)
        np.testing.assert_equal(dict(simulate(**JOB, runs=20, output=output)), expected)
        output.unlink()


def test_no_flipped_bit_of_a_cached_field_changes_it(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUPED_CACHE_DIR", str(tmp_path))
    field = (np.arange(12.0).reshape(3, 4),)
    for offset in range(300):
        np.testing.assert_equal(cache.cached_arrays("key", lambda: field), field)
        flip(tmp_path / "field-key.npz", offset, offset % 8)


@pytest.mark.posix
@pytest.mark.parametrize(
    "spoil",
    [lambda path: path.chmod(0o777), lambda path: os.chown(path, 4242, 0)],
    ids=["writable", "foreign"],
)
def test_a_library_that_others_could_have_changed_is_not_loaded(tmp_path, monkeypatch, spoil):
    monkeypatch.setenv("GPUPED_CACHE_DIR", str(tmp_path))
    source = 'extern "C" int answer() { return 42; }'
    path = Path(host_compiler.load_library(source, [])._name)
    try:
        spoil(path)
    except PermissionError:
        pytest.skip("only root can give a file away")
    with pytest.warns(GpupedWarning, match="is not loaded"):
        library = host_compiler.load_library(source, [])
    assert (library.answer(), Path(library._name) == path) == (42, False)


@pytest.mark.parametrize(
    ("broken", "said"), [("Device.use", "cannot be used"), ("RawKernel.__call__", "failed")]
)
def test_one_bad_gpu_of_two_leaves_the_other(stand_in, monkeypatch, broken, said):
    cupy, (owner, name) = stand_in(devices=2), broken.split(".")
    method = getattr(getattr(fake_cupy, owner), name)

    def failing(self, *arguments, **more):
        if (self.id if owner == "Device" else fake_cupy.Device.current.number) == 0:
            raise RuntimeError("CUDA_ERROR_ECC_UNCORRECTABLE")
        return method(self, *arguments, **more)

    monkeypatch.setattr(getattr(fake_cupy, owner), name, failing)
    with pytest.warns(GpupedWarning, match=f"GPU 0 {said}"):
        results = simulate(ROOM, FloorField(), runs=12, batch_size=2)
    assert (results.attrs["backend"], cupy.devices_used) == ("cuda", {1})
    np.testing.assert_equal(dict(results), dict(simulate(ROOM, runs=12, backend="cpu")))
