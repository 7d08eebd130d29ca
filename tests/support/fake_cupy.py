"""A stand-in for the CuPy calls of the `cuda` backend. Its kernels run on cuda_shim.h.

It is stricter than CuPy, which passes any arguments to a kernel without a look at its signature.
"""

import ctypes
import re
import subprocess
import threading
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import ClassVar

import numpy as np

from gpuped.backends.cpu import host_compiler
from scripts.benchmarks.nvrtc import resident_blocks

SHIM = Path(__file__).with_name("cuda_shim.h").read_text("utf-8")
DEFAULT_SHARED_LIMIT = 48 * 1024


class DeviceArray:
    """Offers no arithmetic or indexing, which in CuPy would compile kernels of its own."""

    downloads: ClassVar = []

    def __init__(self, memory):
        self._memory, self._device = memory, Device.current.number
        self.shape, self.dtype = memory.shape, memory.dtype

    def get(self):
        DeviceArray.downloads.append(self._memory.nbytes)
        return self._memory.copy()

    def __array__(self, *args, **kwargs):
        raise TypeError("a device array does not convert to NumPy implicitly")


@cache
def _compile(code, flags):
    command = [*host_compiler.find_compiler(), "-E", "-P", "-x", "c++", "-D__global__=ENTRY"]
    command += ["-D__launch_bounds__(...)=", "-"]
    expanded = subprocess.run(command, input=code, capture_output=True, text=True, check=True)
    kernels = re.findall(r"ENTRY void\s+(\w+)", expanded.stdout)
    exports = "\n".join(f"SHIM_EXPORT({kernel})" for kernel in kernels)
    return host_compiler.load_library(f"{SHIM}\n{code}\n{exports}\n", ["-O0", "-pthread", *flags])


def _describe(argument):
    """The C type that CuPy would pass, and its bytes."""
    if isinstance(argument, DeviceArray):
        if argument._device != Device.current.number:
            raise ValueError("an array of another device was passed to a kernel")
        return f"*{argument.dtype.str[1:]}", np.array(argument._memory.ctypes.data, np.uintp)
    if isinstance(argument, np.ndarray) and not (argument.dtype.names and argument.size == 1):
        raise TypeError("a host array was passed to a kernel")
    return np.asarray(argument).dtype.str[1:], np.array(argument)


class RawKernel:
    def __init__(self, cupy, library, name):
        self._cupy, self._name = cupy, name
        self._launch, signature = library[f"launch_{name}"], ctypes.create_string_buffer(1000)
        library[f"signature_{name}"](signature)
        self._signature = signature.value.decode().split()
        self.max_dynamic_shared_size_bytes = DEFAULT_SHARED_LIMIT
        self.max_threads_per_block = cupy.most_threads
        self.kernel = SimpleNamespace(ptr=id(self))

    def __call__(self, grid, block, args, *, shared_mem=0):
        types, values = zip(*map(_describe, args), strict=True)
        if list(types) != self._signature:
            raise TypeError(f"{self._name} takes {self._signature}, but was given {types}")
        (blocks,), (threads,) = grid, block
        shared_limit = min(self.max_dynamic_shared_size_bytes, self._cupy.shared_memory)
        if not (
            blocks > 0 and 0 < threads <= self.max_threads_per_block and shared_mem <= shared_limit
        ):
            raise RuntimeError("CUDA_ERROR_INVALID_VALUE: invalid argument")
        self._cupy.devices_used.add(Device.current.number)
        self._cupy.launches.append(self._name)
        self._cupy.last_shape = blocks, threads, shared_mem
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        self._launch(blocks, min(threads, self._cupy.max_threads), shared_mem, pointers)


class Device:
    """As in CuPy, the current device belongs to the thread, which at first has no context."""

    current = threading.local()

    def __init__(self, cupy, number=None):
        self.id = getattr(Device.current, "number", 0) if number is None else number
        self.mem_info, self._cupy = (2**30, 2**31), cupy
        self.attributes = {
            "MultiProcessorCount": 2,
            "L2CacheSize": 2 * 40 * 2**20 // 108,  # as much for each as in an A100
            "MaxSharedMemoryPerBlockOptin": cupy.shared_memory,
        }

    def use(self):
        Device.current.number = self.id
        self._cupy.contexts.add(self.id)


def _has_context():
    return int(hasattr(Device.current, "number"))


class FakeCupy:
    """Devices of two multiprocessors. As OS threads are slow, larger blocks than `max_threads` are
    cut to it, and a multiprocessor holds one of them."""

    __version__ = "stand-in"

    def __init__(
        self, shared_memory=163 * 1024, max_threads=4, devices=1, flags=(), edit=lambda code: code
    ):
        self.shared_memory, self.max_threads = shared_memory, max_threads
        self._flags, self._edit = tuple(flags), edit
        self.launches, self.compiled, self.devices_used = [], [], set()
        self.contexts = set()
        Device.current.__dict__.clear()
        DeviceArray.downloads.clear()
        self.cuda = SimpleNamespace(
            Device=partial(Device, self),
            runtime=SimpleNamespace(
                driverGetVersion=lambda: 13000,
                runtimeGetVersion=lambda: 13010,
                getDeviceCount=lambda: devices,
                getDeviceProperties=lambda _: {"name": b"stand-in"},
            ),
            driver=SimpleNamespace(
                occupancyMaxActiveBlocksPerMultiprocessor=self._occupancy,
                ctxGetCurrent=_has_context,
            ),
        )

    def _occupancy(self, function, threads, shared_bytes):
        if not _has_context():
            raise RuntimeError("CUDA_ERROR_INVALID_CONTEXT: invalid device context")
        return resident_blocks(threads, shared_bytes) if self.max_threads >= threads else 1

    def zeros(self, shape, dtype):
        return DeviceArray(np.zeros(shape, dtype))

    def asarray(self, array):
        return DeviceArray(np.array(array, order="C"))

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0)

    def RawModule(self, *, code, options):  # noqa: N802
        self.compiled.append((code, options))
        self.most_threads = int(re.search(r"MOST_THREADS = (\d+)", code)[1])

        @cache
        def get_function(name):
            return RawKernel(self, _compile(self._edit(code), self._flags), name)

        return SimpleNamespace(get_function=get_function)
