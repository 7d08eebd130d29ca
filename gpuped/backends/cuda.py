"""The kernels on a CUDA device, through CuPy. One thread block owns one run at a time.

Only allocation, copies and RawKernels are used. CuPy's own kernels would need CUDA's headers.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuped.backends import machine
from gpuped.backends.base import Job
from gpuped.backends.kernel_engine import INTERRUPTED, REPORT, DeviceArray, KernelEngine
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
        raise BackendError(f"{doing}: {reason}") from error


def _import_cupy() -> Any:
    # CuPy makes its cache folder on import, which fails under a read-only home.
    os.environ.setdefault("CUPY_CACHE_DIR", str(machine.cache_folder() / "cupy"))
    with _cuda_errors("CuPy does not load"):
        try:
            import cupy
        except ModuleNotFoundError as error:
            if error.name != "cupy":
                raise
            raise BackendError("CuPy is not installed. Add the extra cuda12 or cuda13") from None
    return cupy


class CudaEngine(KernelEngine):
    name = "cuda"

    def __init__(self, job: Job, threads: int) -> None:
        super().__init__(job, threads)
        self._cupy = cupy = _import_cupy()
        self._block = min(_MAX_BLOCK, _WARP * (1 + max(job.world.people - 1, 0) // _WARP))
        with _cuda_errors("the kernel does not build for this device"):
            self._device = cupy.cuda.Device()
            limits = self._device.attributes
            fits = self.layout.hot_bytes <= limits["MaxSharedMemoryPerBlockOptin"]
            self._shared_bytes = self.layout.hot_bytes if fits else 0
            self._module = cupy.RawModule(code=self.source, options=NVRTC_OPTIONS)
            self._advance = self._module.get_function(
                f"advance_in_{'shared' if fits else 'global'}"
            )
            # Only ever raised: the limit belongs to the function, which engines may share.
            if self._shared_bytes > self._advance.max_dynamic_shared_size_bytes:
                self._advance.max_dynamic_shared_size_bytes = self._shared_bytes
            blocks_each = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(
                self._advance.kernel.ptr, self._block, self._shared_bytes
            )
            self._resident_blocks: int = blocks_each * limits["MultiProcessorCount"]
        self.tables = self.upload(self.layout.tables)

    @staticmethod
    def find_device(threads: int) -> str:
        cuda = _import_cupy().cuda
        with _cuda_errors("there is no usable CUDA device"):
            return str(cuda.runtime.getDeviceProperties(cuda.Device().id)["name"].decode())

    def parallel_runs(self) -> int:
        with _cuda_errors("the device does not answer"):
            free: int = self._device.mem_info[0] + self._cupy.get_default_memory_pool().free_bytes()
        return max(1, min(self._resident_blocks, free // 2 // self.layout.slot_bytes))

    def visit_copies(self, slots: int) -> int:
        return 1

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        with _cuda_errors("lower batch_size, as the device could not allocate"):
            return self._cupy.zeros(shape, dtype)

    def upload(self, array: NDArray[Any]) -> DeviceArray:
        with _cuda_errors("lower batch_size, as the device could not allocate"):
            return self._cupy.asarray(array)

    def download(self, array: DeviceArray) -> NDArray[Any]:
        # A copy waits for the kernel before it, so this is where that kernel's errors appear.
        with _cuda_errors("a kernel failed"):
            return np.asarray(array.get())

    def launch(self, kernel: str, blocks: int, arguments: tuple[object, ...]) -> None:
        with _cuda_errors(f"the kernel {kernel} did not start"):
            self._module.get_function(kernel)((blocks,), (self._block,), arguments)

    def drive(
        self, slots: int, arguments: tuple[object, ...], on_report: Callable[[Ints], None]
    ) -> None:
        report = self.zeros((len(REPORT),), np.uint32)
        interruptions = 0
        while True:
            with _cuda_errors("the kernel did not start"):
                self._advance(
                    (slots,), (self._block,), (*arguments, report), shared_mem=self._shared_bytes
                )
            counts = self.download(report).astype(np.int64)
            on_report(counts)
            if counts[INTERRUPTED] == interruptions:
                return
            interruptions = counts[INTERRUPTED]
