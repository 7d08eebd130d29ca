"""The first proof of the CUDA path: NVRTC builds what the backend hands to CuPy."""

import locale
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import pytest

from gpuped import Egress
from gpuped.backends import open_engine
from gpuped.backends.compiled.source import entry_points, kernel_source
from gpuped.backends.cuda.engine import NVRTC_OPTIONS
from gpuped.backends.cuda.thread_locale import keeping_locale
from scripts.benchmarks.nvrtc import ARCHITECTURES, compile_for
from scripts.gpu_model.toolchain import compile_with, nvrtc_of
from tests.support.cases import FULL_HOUSE, KERNEL_VARIANTS, ROOM, job_of, variant_id
from tests.support.nvrtc import real_cupy

CASES = {variant_id(model): (ROOM, model) for model in KERNEL_VARIANTS}
TARGETS = list(product(CASES, ARCHITECTURES))
# This one takes long to compile. scripts/gpu_model builds it for sm_80 too.
CASES["egress with every feature"] = (FULL_HOUSE, Egress())
TARGETS += product(["egress with every feature"], (ARCHITECTURES[0], ARCHITECTURES[-1]))


@pytest.mark.slow
@pytest.mark.parametrize(("case", "architecture"), TARGETS)
def test_kernels_fit_the_registers(case, architecture, stand_in, monkeypatch):
    cupy, job = real_cupy(), job_of(*CASES[case])
    handed_over = stand_in().compiled
    open_engine(job, "cuda")
    monkeypatch.setitem(sys.modules, "cupy", cupy)

    ptx, kernels = compile_for(architecture, *handed_over[0])

    assert set(kernels) == {"advance_in_shared", *entry_points(job.rules)}
    for name, used in kernels.items():
        assert used["registers"] <= (96 if job.rules.sequential else job.rules.registers), name
        assert used["spill stores"] == used["spill loads"] == used["stack frame"] == 0, name
        assert used["smem"] == 0, name  # the backend counts on all of it being dynamic
    assert not re.search(r"\.f(16|32|64)\b", ptx)
    assert re.search(r"(atom|red)\S*\.shared", ptx)
    assert handed_over[0][0].isascii()  # CuPy writes it to a file, in the locale's encoding
    if not job.rules.sequential:
        assert re.search(r"ld\.global\.nc\.v4", ptx)  # a table's row is one read-only load


def compile_with_wheel(wheel, source, options):
    encoding = locale.getencoding()
    with keeping_locale():
        _, kernels = compile_with(nvrtc_of(wheel), source, options)
    assert locale.getencoding() == encoding
    return kernels


@pytest.mark.slow
@pytest.mark.parametrize("case", ["floor_field", "egress"])
@pytest.mark.parametrize(
    ("wheel", "architecture", "stack_bytes"),
    # CUDA 12 is for the V100, where its first release keeps a few words on the stack.
    [("nvidia-cuda-nvrtc==13.0.48", 80, 0), ("nvidia-cuda-nvrtc-cu12==12.0.76", 70, 64)],
)
def test_the_oldest_compilers_that_the_extras_allow(case, wheel, architecture, stack_bytes):
    real_cupy()
    options = [*NVRTC_OPTIONS, "--device-as-default-execution-space", "--ptxas-options=-v"]
    source = kernel_source(job_of(*CASES[case]).rules)
    options.append(f"-arch=sm_{architecture}")
    with ProcessPoolExecutor(1, get_context("spawn")) as other_process:
        kernels = other_process.submit(compile_with_wheel, wheel, source, options).result()
    assert {"advance_in_shared", "advance_in_global"} <= set(kernels)
    assert max(used["stack frame"] for used in kernels.values()) <= stack_bytes


def test_the_stand_in_offers_only_what_cupy_has():
    cupy = real_cupy()
    from tests.support.fake_cupy import FakeCupy

    fake = FakeCupy()
    for name in ("zeros", "asarray", "RawModule", "get_default_memory_pool"):
        assert callable(getattr(cupy, name))
    for module in ("runtime", "driver"):
        assert set(vars(getattr(fake.cuda, module))) <= set(dir(getattr(cupy.cuda, module)))
    assert {"id", "mem_info", "attributes", "use"} <= set(dir(cupy.cuda.Device))
    for attribute in fake.cuda.Device(0).attributes:
        assert hasattr(cupy.cuda.runtime, f"cudaDevAttr{attribute}")
    assert {"kernel", "max_threads_per_block", "max_dynamic_shared_size_bytes"} <= set(
        dir(cupy.RawKernel)
    )
    assert hasattr(cupy.cuda.function.Function, "ptr")
    assert hasattr(cupy.cuda.MemoryPool, "free_bytes")
