"""What can be known of the CUDA kernels with no device. The tests use this too."""

import re
from collections.abc import Sequence

from gpuped.backends.cuda.thread_locale import keeping_locale

ARCHITECTURES = (75, 80, 89, 90, 120)
# What CuPy adds last to a RawModule's options.
_CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


@keeping_locale()
def compile_for(
    architecture: int, code: str, options: Sequence[str]
) -> tuple[str, dict[str, dict[str, int]]]:
    """As CuPy would. Returns the PTX, and for each kernel what the assembler reports."""
    from cupy._core.core import assemble_cupy_compiler_options
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(code, "kernel.cu", [], [])
    given = [*assemble_cupy_compiler_options(tuple(options)), *_CUPY_OPTIONS]
    try:
        nvrtc.compileProgram(program, [*given, f"-arch=sm_{architecture}", "--ptxas-options=-v"])
    except nvrtc.NVRTCError:
        raise RuntimeError(nvrtc.getProgramLog(program)) from None
    log, ptx = nvrtc.getProgramLog(program), nvrtc.getPTX(program).decode()
    nvrtc.destroyProgram(program)
    if "warning" in log:
        raise RuntimeError(log)
    kernels = {}
    for name, report in re.findall(r"entry function '(\w+)'(.*?)(?=entry function|\Z)", log, re.S):
        counts = re.findall(r"(\d+) (?:bytes )?(registers|stack frame|spill \w+|smem)", report)
        kernels[name] = {"smem": 0} | {what: int(count) for count, what in counts}
    return ptx, kernels


def resident_blocks(threads: int, shared_bytes: int, registers: int = 64) -> int:
    """On a multiprocessor of sm_80, by the limits in NVIDIA's programming guide."""
    warps_of_a_quarter = 16384 // (32 * -(-registers // 8) * 8)
    by_registers = min(4 * warps_of_a_quarter, 64) // (threads // 32)
    return min(32, by_registers, 164 * 1024 // (1024 + -(-shared_bytes // 128) * 128))
