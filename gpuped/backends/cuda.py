"""The kernels on a CUDA device, through CuPy. One thread block owns one run at a time.

Only allocation, copies and RawKernels are used. CuPy's own kernels would need CUDA's headers.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuped.backends.base import DeviceError, DeviceMemoryError
from gpuped.backends.cuda_blocks import WARP, block_threads, shared_bytes
from gpuped.backends.kernel_engine import INTERRUPTED, REPORT, DeviceArray, KernelEngine, Shape
from gpuped.backends.point import Point
from gpuped.cache import cache_folder
from gpuped.errors import BackendError, GpupedError, telling_line
from gpuped.space.grid import Ints

NVRTC_OPTIONS = ("--std=c++17",)
_FIRST_WORK_BUDGET = 2**14
# Long enough to hide a launch's cost, and far from the two seconds that a display driver allows.
_LAUNCH_SECONDS = 0.05


@contextmanager
def _cuda_errors(doing: str) -> Iterator[None]:
    """CuPy's errors share no base class: a missing library alone raises three kinds."""
    try:
        yield
    except GpupedError:
        raise
    except Exception as error:
        reason = telling_line(str(error)) or type(error).__name__
        # The pool raises a MemoryError; the runtime and the driver say it in words.
        is_memory = isinstance(error, MemoryError) or "out of memory" in reason.lower()
        raise (DeviceMemoryError if is_memory else DeviceError)(f"{doing}: {reason}") from error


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


@dataclass(frozen=True)
class _Plan:
    """How to launch `advance`."""

    kernel: Any
    shared_bytes: int
    threads: int
    blocks_each: int
    """That a multiprocessor holds at once."""


class CudaEngine(KernelEngine):
    name = "cuda"

    def __init__(self, point: Point, threads: int, device_number: int = 0) -> None:
        super().__init__(point, threads, device_number)
        self._cupy = _import_cupy()
        self._plan = cache(self._make_plan)
        with self._on_device("the kernel does not build for this device") as device:
            self._limits = device.attributes
            self._module = self._cupy.RawModule(code=self.source, options=NVRTC_OPTIONS)
            self._module.get_function("advance_in_global")  # compiles

    @staticmethod
    def find_devices(threads: int) -> list[str]:
        runtime = _import_cupy().cuda.runtime
        with _cuda_errors("there is no usable CUDA device"):
            numbers = range(runtime.getDeviceCount())
        names = ["a GPU that does not answer" for _ in numbers]
        for number in numbers:
            with suppress(Exception):
                names[number] = runtime.getDeviceProperties(number)["name"].decode()
        if not names:
            raise BackendError("there is no CUDA device")
        return names

    @contextmanager
    def _on_device(self, failure: str) -> Iterator[Any]:
        """The current device belongs to the thread, and each device has a thread of its own.

        CuPy's `with device` would leave a new thread without a context, which the driver's calls
        need, and would make one on device 0 on the way out.
        """
        cuda = self._cupy.cuda
        with _cuda_errors(failure):
            callers = cuda.Device() if cuda.driver.ctxGetCurrent() else None
            device = cuda.Device(self.number)
            device.use()
            try:
                yield device
            finally:
                if callers is not None:
                    callers.use()

    def _make_plan(self, shape: Shape) -> _Plan:
        whole = shared_bytes(self.declarations, shape.hot_bytes, all_hot=True)
        fits = whole <= self._limits["MaxSharedMemoryPerBlockOptin"]
        shared = shared_bytes(self.declarations, shape.hot_bytes, fits)
        with self._on_device("the device does not answer"):
            kernel = self._module.get_function("advance_in_shared" if fits else "advance_in_global")
            # Other plans may rely on a higher limit.
            if shared > kernel.max_dynamic_shared_size_bytes:
                kernel.max_dynamic_shared_size_bytes = shared

            def blocks_with(threads: int) -> int:
                occupancy = self._cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
                return int(occupancy(kernel.kernel.ptr, threads, shared))

            most, sequential = kernel.max_threads_per_block, self.point.rules.sequential
            threads = block_threads(shape.people, most, sequential, blocks_with)
            return _Plan(kernel, shared, threads, blocks_with(threads))

    def slots_for(self, shape: Shape) -> int:
        resident = self._plan(shape).blocks_each * self._limits["MultiProcessorCount"]
        with self._on_device("the device does not answer") as device:
            free = device.mem_info[0] + self._cupy.get_default_memory_pool().free_bytes()
        return max(1, int(min(resident, free // 2 // shape.slot_bytes)))

    def map_copies(self, slots: int) -> int:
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

    def launch(self, kernel: str, blocks: int, arguments: tuple[object, ...]) -> None:
        with self._on_device(f"the kernel {kernel} did not start"):
            self._module.get_function(kernel)((blocks,), (WARP,), arguments)

    def drive(
        self,
        slots: int,
        shape: Shape,
        arguments: tuple[object, ...],
        on_report: Callable[[Ints], None],
    ) -> None:
        plan, report = self._plan(shape), self.zeros((len(REPORT),), np.uint32)
        launch, interruptions = np.array(arguments[0]), 0
        most_work = int(launch["work_budget"][0])
        budget = min(_FIRST_WORK_BUDGET, most_work)
        while True:
            launch["work_budget"], started = budget, time.perf_counter()
            with self._on_device("the kernel did not start"):
                given = (launch, *arguments[1:], report)
                plan.kernel((slots,), (plan.threads,), given, shared_mem=plan.shared_bytes)
            counts = self.download(report).astype(np.int64)
            growth = min(_LAUNCH_SECONDS / max(time.perf_counter() - started, 1e-9), 4)
            budget = min(max(round(budget * growth), 1), most_work)
            on_report(counts)
            if counts[INTERRUPTED] == interruptions:
                return
            interruptions = counts[INTERRUPTED]
