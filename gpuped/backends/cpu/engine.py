"""The kernels on the host: a block is one thread, and its loops are vectorised."""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuped.arrays import Ints
from gpuped.backends import machine
from gpuped.backends.compiled.kernel_engine import INTERRUPTED, REPORT, KernelEngine, Shape
from gpuped.backends.compiled.source import entry_points, inline_headers
from gpuped.backends.cpu import host_compiler
from gpuped.models.common.base import Rules
from gpuped.point import Point


def host_source(kernel_source: str, rules: Rules) -> str:
    launchers = [f"HOST_LAUNCHER({kernel})" for kernel in entry_points(rules)]
    header = inline_headers("platform/host_launch.h", set(), {})
    return "\n".join(["#define GPUPED_ONE_THREAD", kernel_source, header, *launchers, ""])


class CpuEngine(KernelEngine):
    name = "cpu"

    def __init__(self, point: Point, threads: int, device_number: int = 0) -> None:
        super().__init__(point, threads, device_number)
        source = host_source(self.source, point.rules)
        self._library = host_compiler.load_library(source, host_compiler.native_flags())
        self._pool = ThreadPoolExecutor(threads)  # kept, as a replay drives a step at a time

    @staticmethod
    def find_devices(threads: int) -> list[str]:
        host_compiler.check_can_load()
        return [f"{machine.processor_name()}, {threads} thread{'s' if threads > 1 else ''}"]

    def slots_for(self, shape: Shape) -> int:
        return max(1, min(self.threads, machine.free_memory() // 2 // shape.slot_bytes))

    def map_copies(self, slots: int) -> int:
        return min(slots, self.threads)

    def zeros(self, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        return machine.aligned_zeros(shape, dtype)

    def upload(self, array: NDArray[Any]) -> NDArray[Any]:
        return np.ascontiguousarray(array)

    def download(self, array: NDArray[Any]) -> NDArray[Any]:
        return array

    def launch(self, kernel: str, blocks: int, arguments: tuple[object, ...]) -> None:
        run_block = self._bind(kernel, arguments)
        for block in range(blocks):
            run_block(block)

    def drive(
        self,
        slots: int,
        shape: Shape,
        arguments: tuple[object, ...],
        on_report: Callable[[Ints], None],
    ) -> None:
        workers = self.map_copies(slots)
        reports = np.zeros((workers, len(REPORT)), np.uint32)
        stop = threading.Event()

        def work(worker: int) -> None:
            run_block = self._bind("advance_in_global", (*arguments, reports[worker]))
            for slot in range(worker, slots, workers):
                interruptions = None
                while interruptions != reports[worker, INTERRUPTED] and not stop.is_set():
                    interruptions = reports[worker, INTERRUPTED]
                    run_block(slot)

        pending = set()
        try:
            for worker in range(workers):
                pending.add(self._pool.submit(work, worker))
            while pending:
                done, pending = wait(pending, timeout=0.1)
                for future in done:
                    future.result()
                on_report(reports.sum(axis=0, dtype=np.int64))
        finally:
            stop.set()
            wait(pending)

    def _bind(self, kernel: str, arguments: tuple[object, ...]) -> Callable[[int], None]:
        """Bind arguments to a kernel.

        As in CuPy, an array passes as a pointer, and all else by value.
        """
        values = [
            np.array(argument.ctypes.data, np.uintp)
            if isinstance(argument, np.ndarray) and not argument.dtype.names
            else np.array(argument)
            for argument in arguments
        ]
        launcher = self._library[f"launch_{kernel}"]
        launcher.restype = None

        addresses = [value.ctypes.data for value in values]
        pointers = (ctypes.c_void_p * len(values))(*addresses)

        def run_block(block: int, _keep_alive: object = values) -> None:
            launcher(block, pointers)  # ctypes lets go of the GIL

        return run_block
