"""Compiles with NVRTC as CuPy would, but with no device."""

import os
import re

import pytest

# What CuPy adds last to a RawModule's options.
_CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


def real_cupy():
    if os.environ.get("CI"):
        return __import__("cupy")
    return pytest.importorskip("cupy", reason="the extra cuda12 or cuda13 is not installed")


def compile_for(architecture, code, options):
    """The PTX, and for each kernel what the assembler reports."""
    real_cupy()
    from cupy._core.core import assemble_cupy_compiler_options  # fails without CUDA's headers
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(code, "kernel.cu", [], [])
    extra = (f"-arch=sm_{architecture}", "--ptxas-options=-v")
    try:
        nvrtc.compileProgram(
            program, [*assemble_cupy_compiler_options(options), *_CUPY_OPTIONS, *extra]
        )
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    log, ptx = nvrtc.getProgramLog(program), nvrtc.getPTX(program).decode()
    nvrtc.destroyProgram(program)
    assert "warning" not in log, log
    kernels = {}
    for name, report in re.findall(r"entry function '(\w+)'(.*?)(?=entry function|\Z)", log, re.S):
        counts = re.findall(r"(\d+) (?:bytes )?(registers|stack frame|spill \w+|smem)", report)
        kernels[name] = {"smem": 0} | {what: int(count) for count, what in counts}
    return ptx, kernels
