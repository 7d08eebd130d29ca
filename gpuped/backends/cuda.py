"""The kernels on a CUDA device, through CuPy. One thread block owns one run at a time.

Only allocation, copies and RawKernels are used. CuPy's own kernels would need CUDA's headers.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuped.backends.base import DeviceMemoryError, Job
from gpuped.backends.kernel_engine import INTERRUPTED, REPORT, DeviceArray, KernelEngine, Shape
from gpuped.cache import cache_folder
from gpuped.errors import BackendError, GpupedError
from gpuped.space.grid import Ints

NVRTC_OPTIONS = ("--std=c++17",)
_WARP = 32
_MAX_BLOCK = 256


@contextmanager
def _cuda_errors(doing: str) -> Iterator[None]:
    """CuPy's errors share no base class: a missing library alone raises three kinds."""
    try:
        yield
    except GpupedError:
        raise
    except Exception as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[0]
        # The pool raises a MemoryError; the runtime and the driver say it in words.
        is_memory = isinstance(error, MemoryError) or "out of memory" in reason.lower()
        raise (DeviceMemoryError if is_memory else BackendError)(f"{doing}: {reason}") from error


def _import_cupy() -> Any:
    # CuPy makes its cache folder on import, which fails under a read-only home.
    os.environ.setdefault("CUPY_CACHE_DIR", str(cache_folder() / "cupy"))
    with _cuda_errors("CuPy does not load"):
        try:
            import cupy
        except ModuleNotFoundError as error:
            if error.name != "cupy":
                raise
            raise BackendError("CuPy is not installed. Add the extra cuda12 or cuda13") from None
    return cupy


def _block_threads(shape: Shape) -> int:
    return min(_MAX_BLOCK, _WARP * (1 + max(shape.people - 1, 0) // _WARP))


class CudaEngine(KernelEngine):
    name = "cuda"

    def __init__(self, job: Job, threads: int, device_number: int = 0) -> None:
        super().__init__(job, threads, device_number)
        self._cupy, self._number = _import_cupy(), device_number
        with self._on_device("the kernel does not build for this device") as device:
            self._limits = device.attributes
            self._module = self._cupy.RawModule(code=self.source, options=NVRTC_OPTIONS)
            self._module.get_function("advance_in_global")  # compiles

    @staticmethod
    def find_devices(threads: int) -> list[str]:
        runtime = _import_cupy().cuda.runtime
        with _cuda_errors("there is no usable CUDA device"):
            numbers = range(runtime.getDeviceCount())
            names = [runtime.getDeviceProperties(number)["name"].decode() for number in numbers]
        if not names:
            raise BackendError("there is no CUDA device")
        return names

    @contextmanager
    def _on_device(self, failure: str) -> Iterator[Any]:
        """The current device belongs to the thread, and each device has a thread of its own."""
        with _cuda_errors(failure), self._cupy.cuda.Device(self._number) as device:
            yield device

    def _advance_kernel(self, shape: Shape) -> tuple[Any, int]:
        """The kernel, and the bytes of shared memory to launch it with."""
        if shape.hot_bytes > self._limits["MaxSharedMemoryPerBlockOptin"]:
            return self._module.get_function("advance_in_global"), 0
        kernel = self._module.get_function("advance_in_shared")
        if shape.hot_bytes > kernel.max_dynamic_shared_size_bytes:
            kernel.max_dynamic_shared_size_bytes = shape.hot_bytes
        return kernel, shape.hot_bytes

    def slots_for(self, shape: Shape) -> int:
        with self._on_device("the device does not answer") as device:
            kernel, shared_bytes = self._advance_kernel(shape)
            blocks_each = self._cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(
                kernel.kernel.ptr, _block_threads(shape), shared_bytes
            )
            free = device.mem_info[0] + self._cupy.get_default_memory_pool().free_bytes()
        resident = blocks_each * self._limits["MultiProcessorCount"]
        return max(1, int(min(resident, free // 2 // shape.slot_bytes)))

    def visit_copies(self, slots: int) -> int:
        return 1

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        with self._on_device("the device could not allocate"):
            return self._cupy.zeros(shape, dtype)

    def upload(self, array: NDArray[Any]) -> DeviceArray:
        with self._on_device("the device could not allocate"):
            return self._cupy.asarray(array)

    def download(self, array: DeviceArray) -> NDArray[Any]:
        # A copy waits for the kernel before it, so this is where that kernel's errors appear.
        with self._on_device("a kernel failed"):
            return np.asarray(array.get())

    def launch(self, kernel: str, blocks: int, shape: Shape, arguments: tuple[object, ...]) -> None:
        with self._on_device(f"the kernel {kernel} did not start"):
            self._module.get_function(kernel)((blocks,), (_block_threads(shape),), arguments)

    def drive(
        self,
        slots: int,
        shape: Shape,
        arguments: tuple[object, ...],
        on_report: Callable[[Ints], None],
    ) -> None:
        report = self.zeros((len(REPORT),), np.uint32)
        grid, block, interruptions = (slots,), (_block_threads(shape),), 0
        while True:
            with self._on_device("the kernel did not start"):
                kernel, shared_bytes = self._advance_kernel(shape)
                kernel(grid, block, (*arguments, report), shared_mem=shared_bytes)
            counts = self.download(report).astype(np.int64)
            on_report(counts)
            if counts[INTERRUPTED] == interruptions:
                return
            interruptions = counts[INTERRUPTED]
