"""The kernels on a CUDA device, through CuPy. One thread block owns one run at a time.

Only allocation, copies and RawKernels are used. CuPy's own kernels would need CUDA's headers.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuped.arrays import Ints
from gpuped.backends.base import DeviceError, DeviceMemoryError
from gpuped.backends.compiled.kernel_engine import (
    INTERRUPTED,
    REPORT,
    DeviceArray,
    KernelEngine,
    Shape,
)
from gpuped.backends.cuda.launch_configs import (
    IN_GLOBAL,
    IN_SHARED,
    WARP,
    LaunchConfig,
    LaunchRace,
    launch_configs,
    runs_in_cache,
    shared_bytes,
    useful_threads,
)
from gpuped.backends.cuda.thread_locale import keeping_locale
from gpuped.cache import cache_folder
from gpuped.errors import BackendError, GpupedError, telling_line
from gpuped.point import Point

NVRTC_OPTIONS = ("--std=c++17",)
_FIRST_WORK_BUDGET = 2**14
# Long enough to hide a launch's cost, and far from the two seconds that a display driver allows.
_LAUNCH_SECONDS = 0.05
_MOST_GROWTH = 4
_MANY_RUNS = 2**31


@contextmanager
def _cuda_errors(doing: str) -> Iterator[None]:
    """Turn CuPy's errors into ours.

    They share no base class: a missing library raises three kinds.
    """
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


class CudaEngine(KernelEngine):
    name = "cuda"

    def __init__(self, point: Point, threads: int, device_number: int = 0) -> None:
        super().__init__(point, threads, device_number)
        self._cupy = _import_cupy()
        self._configs = cache(self._make_configs)
        self._race = cache(lambda shape, runs: LaunchRace(self._configs(shape, runs)))
        self._last_launch = ""
        with self._on_device("the kernel does not build for this device") as device:
            self._limits = device.attributes
            with keeping_locale():
                self._module = self._cupy.RawModule(code=self.source, options=NVRTC_OPTIONS)
                self._module.get_function(IN_GLOBAL)  # compiles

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
        """Make this engine's device the current one of the calling thread.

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

    def _make_configs(self, shape: Shape, runs: int) -> list[LaunchConfig]:
        layouts = {
            name: shared
            for name in (IN_SHARED, IN_GLOBAL)
            if (shared := shared_bytes(self.declarations, shape.hot_bytes, name == IN_SHARED))
            <= self._limits["MaxSharedMemoryPerBlockOptin"]
            or name == IN_GLOBAL
        }
        with self._on_device("the device does not answer"):
            kernels = {name: self._module.get_function(name) for name in layouts}
            for name, kernel in kernels.items():
                # Other configs may rely on a higher limit.
                if layouts[name] > kernel.max_dynamic_shared_size_bytes:
                    kernel.max_dynamic_shared_size_bytes = layouts[name]

            def blocks_with(name: str, threads: int, shared: int) -> int:
                occupancy = self._cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
                return int(occupancy(kernels[name].kernel.ptr, threads, shared))

            most = min(kernel.max_threads_per_block for kernel in kernels.values())
            multiprocessors = self._limits["MultiProcessorCount"]
            return launch_configs(
                layouts,
                useful_threads(shape.people, most),
                self.point.rules,
                -(-runs // multiprocessors),
                blocks_with,
                runs_in_cache(self._limits["L2CacheSize"], multiprocessors, shape.hot_bytes),
            )

    def details(self) -> list[str]:
        runtime = self._cupy.cuda.runtime
        with self._on_device("the device does not answer"):
            versions = f"driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}"
        limits = (
            f"{self._limits['MultiProcessorCount']} multiprocessors, "
            f"{self._limits['MaxSharedMemoryPerBlockOptin'] // 1024} KB shared"
        )
        return [f"CuPy {self._cupy.__version__}, {versions}, {limits}"]

    def last_launch(self) -> str:
        return self._last_launch

    def slots_for(self, shape: Shape) -> int:
        """Return enough slots for any configuration in the race, in whole waves of the
        likeliest."""
        guess, *_ = blocks = [
            max(config.blocks_each, 1) for config in self._configs(shape, _MANY_RUNS)
        ]
        resident = -(-max(blocks) // guess) * guess * self._limits["MultiProcessorCount"]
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
        race, report = self._race(shape, slots), self.zeros((len(REPORT),), np.uint32)
        launch, interruptions, config = np.array(arguments[0]), 0, race.config
        most_work = int(launch["work_budget"][0])
        budget = min(_FIRST_WORK_BUDGET, most_work)
        while True:
            if race.config != config:  # which may be many times slower
                config, budget = race.config, max(budget // _MOST_GROWTH, 1)
            launch["work_budget"], started = budget, time.perf_counter()
            with self._on_device("the kernel did not start"):
                kernel, given = (
                    self._module.get_function(config.kernel),
                    (launch, *arguments[1:], report),
                )
                kernel((slots,), (config.threads,), given, shared_mem=config.shared_bytes)
            counts = self.download(report).astype(np.int64)
            seconds, self._last_launch = max(time.perf_counter() - started, 1e-9), str(config)
            if counts[INTERRUPTED] - interruptions == slots:
                race.note(budget / seconds)
            growth = min(_LAUNCH_SECONDS / seconds, _MOST_GROWTH)
            budget = min(max(round(budget * growth), 1), most_work)
            on_report(counts)
            if counts[INTERRUPTED] == interruptions:
                return
            interruptions = counts[INTERRUPTED]
