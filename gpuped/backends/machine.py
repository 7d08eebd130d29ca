"""What this process may use of the machine that it runs on."""

import ctypes
import math
import os
import platform
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

CACHE_LINE = 64


def _system_file(path: str) -> str:
    try:
        return Path(path).read_text(errors="replace")
    except OSError:
        return ""


def usable_cores() -> int:
    """Return the cores that this process was given, which on a cluster are not all that it can
    see."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    limits = [cores or 1, int(granted)] if granted.isdecimal() else [cores or 1]
    return max(min(limits), 1)


def was_given_no_gpu() -> bool:
    """Say whether this Slurm job asked for no GPU. Any that it can see then belong to others."""
    granted = ("CUDA_VISIBLE_DEVICES", "SLURM_JOB_GPUS", "SLURM_STEP_GPUS")
    return "SLURM_JOB_ID" in os.environ and not any(map(os.environ.get, granted))


def lacks_gpu_driver() -> bool:
    """Say whether the NVIDIA driver is missing. This is far quicker than importing CuPy."""
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return True
    return False


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def free_memory() -> int:
    """Return the free bytes, or a modest guess where the system does not say."""
    available = re.search(r"MemAvailable:\s*(\d+) kB", _system_file("/proc/meminfo"))
    free = int(available[1]) * 1024 if available else 2**31
    allowed = _system_file("/sys/fs/cgroup/memory.max").strip()
    return min(free, int(allowed)) if allowed.isdecimal() else free


@cache
def _processor_facts() -> dict[str, str]:
    first_processor = _system_file("/proc/cpuinfo").split("\n\n")[0]
    return dict(re.findall(r"^(.+?)\s*: (.*)$", first_processor, re.M))


def processor_name() -> str:
    return _processor_facts().get("model name") or platform.processor() or platform.machine()


def processor_signature() -> str:
    """Return a text that differs between processors that cannot run each other's native code."""
    facts = [_processor_facts().get(key, "") for key in ("flags", "Features", "CPU part")]
    return " ".join([platform.machine(), processor_name(), *platform.libc_ver(), *facts])
