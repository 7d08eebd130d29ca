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

import numpy as np

from gpuped.backends import host_compiler

SHIM = Path(__file__).with_name("cuda_shim.h").read_text()
DEFAULT_SHARED_LIMIT = 48 * 1024


class DeviceArray:
    """Offers no arithmetic or indexing, which in CuPy would compile kernels of its own."""

    def __init__(self, memory):
        self._memory, self._device = memory, Device.current.number
        self.shape, self.dtype = memory.shape, memory.dtype

    def get(self):
        return self._memory.copy()

    def __array__(self, *args, **kwargs):
        raise TypeError("a device array does not convert to NumPy implicitly")


@cache
def _compile(code, flags):
    command = [*host_compiler.find_compiler(), "-E", "-P", "-x", "c++", "-D__global__=ENTRY", "-"]
    expanded = subprocess.run(command, input=code, capture_output=True, text=True, check=True)
    kernels = re.findall(r"ENTRY void (\w+)", expanded.stdout)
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
        self.kernel = SimpleNamespace(ptr=id(self))

    def __call__(self, grid, block, args, *, shared_mem=0):
        types, values = zip(*map(_describe, args), strict=True)
        if list(types) != self._signature:
            raise TypeError(f"{self._name} takes {self._signature}, but was given {types}")
        (blocks,), (threads,) = grid, block
        shared_limit = min(self.max_dynamic_shared_size_bytes, self._cupy.shared_memory)
        if not (blocks > 0 and 0 < threads <= 1024 and shared_mem <= shared_limit):
            raise RuntimeError("CUDA_ERROR_INVALID_VALUE: invalid argument")
        self._cupy.devices_used.add(Device.current.number)
        self._cupy.launches.append(self._name)
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        self._launch(blocks, min(threads, self._cupy.max_threads), shared_mem, pointers)


class Device:
    """As in CuPy, the current device belongs to the thread."""

    current = threading.local()

    def __init__(self, shared_memory, number):
        self.id, self.mem_info = number, (2**30, 2**31)
        self.attributes = {"MultiProcessorCount": 2, "MaxSharedMemoryPerBlockOptin": shared_memory}

    def __enter__(self):
        Device.current.number = self.id
        return self

    def __exit__(self, *_):
        del Device.current.number


class FakeCupy:
    """Devices of two multiprocessors. Blocks are cut to `max_threads`, as OS threads are slow."""

    def __init__(
        self, shared_memory=163 * 1024, max_threads=4, devices=1, flags=(), edit=lambda code: code
    ):
        self.shared_memory, self.max_threads = shared_memory, max_threads
        self._flags, self._edit = tuple(flags), edit
        self.launches, self.compiled, self.devices_used = [], [], set()
        self.cuda = SimpleNamespace(
            Device=partial(Device, shared_memory),
            runtime=SimpleNamespace(
                getDeviceCount=lambda: devices,
                getDeviceProperties=lambda _: {"name": b"stand-in"},
            ),
            driver=SimpleNamespace(occupancyMaxActiveBlocksPerMultiprocessor=lambda *_: 1),
        )

    def zeros(self, shape, dtype):
        return DeviceArray(np.zeros(shape, dtype))

    def asarray(self, array):
        return DeviceArray(np.array(array, order="C"))

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0)

    def RawModule(self, *, code, options):  # noqa: N802
        self.compiled.append((code, options))

        @cache
        def get_function(name):
            return RawKernel(self, _compile(self._edit(code), self._flags), name)

        return SimpleNamespace(get_function=get_function)
