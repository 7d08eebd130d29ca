"""One multiprocessor of an A100, behind the part of CuPy's interface that the engine uses."""

import ctypes
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from types import SimpleNamespace

import numpy as np

from scripts.gpu_model.decode import SECOND_BANK, Program, decode
from scripts.gpu_model.source_map import SourceMap
from scripts.gpu_model.toolchain import Build, Stop, build_kernels, interpreter

KB = 1024
HERTZ, MULTIPROCESSORS, SCHEDULERS, WARP = 1.41e9, 108, 4, 32
# Assumed, in cycles. DRAM's comes on top of L2's.
LATENCIES = {"shared": 24, "l1": 34, "l2": 230, "dram": 500, "branch": 8, "barrier": 22}
# Sixteenths of a cycle for 32 bytes, when all multiprocessors are at work. DRAM gives 1.3 TB/s.
L2_SECTOR_TICKS, DRAM_SECTOR_TICKS = 11, 59
USABLE_L2_BYTES = 30_000_000
ON_CHIP_KB, SHARED_CARVE_OUTS_KB = 192, (0, 8, 16, 32, 64, 100, 132, 164)
LAUNCH_SECONDS = 2e-5
# Places in the first bank of constants.
_STACK_POINTER, _PARAMETERS = 0x28, 0x160
CYCLES, ISSUED, LANES, BARRIERS = range(4)
"""The columns of `Launch.tallies`."""


def _round_up(number: int, unit: int) -> int:
    return -(-number // unit) * unit


def _shared_taken(shared_bytes: int) -> int:
    return KB + _round_up(shared_bytes, 128)


def resident_blocks(registers: int, threads: int, shared_bytes: int) -> int:
    warps = min(SCHEDULERS * (16 * KB // (WARP * _round_up(registers, 8))), 64)
    by_memory = SHARED_CARVE_OUTS_KB[-1] * KB // _shared_taken(shared_bytes)
    return min(32, warps // (threads // WARP), by_memory)


@dataclass
class Array:
    """`address` is made up, so that the caches behave the same every time."""

    values: np.ndarray
    address: int
    stays_in_l2: bool = True
    has_row_per_block: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def get(self) -> np.ndarray:
        return self.values.copy()

    def allocation(self) -> tuple[int, ...]:
        """`struct Allocation`."""
        row = self.values[0].nbytes if self.has_row_per_block else 0
        return self.address, self.values.nbytes, self.values.ctypes.data, self.stays_in_l2, row


@dataclass(frozen=True)
class Launch:
    kernel: "Kernel"
    block_cycles: int
    """The sum over the blocks of the cycle at which each ended."""
    tallies: np.ndarray


@dataclass
class Device:
    check_races: bool = False
    shuffle_seed: int = 0
    """Unless 0, warps stall at random, and branches and atomics take their turns at random."""
    most_instructions: int = 2**62
    prelude: str = ""
    """Goes in front of the kernels' source."""
    before_launch: Callable[[Sequence], None] = lambda arguments: None

    seconds: float = 0.0
    launches: list[Launch] = field(default_factory=list)
    races: Counter = field(default_factory=Counter)
    next_address: int = 0x7F00_0000_0000

    def array(self, values: np.ndarray) -> Array:
        array = Array(np.array(values, order="C"), self.next_address)
        self.next_address += _round_up(array.values.nbytes, 512) + 64 * KB
        return array

    def as_cupy(self) -> SimpleNamespace:
        @cache
        def module(code: str, options: tuple[str, ...]) -> SimpleNamespace:
            build = build_kernels(self.prelude + code, options)
            return SimpleNamespace(get_function=cache(lambda name: Kernel(self, build, name)))

        limits = {
            "MultiProcessorCount": 1,
            "MaxSharedMemoryPerBlockOptin": 163 * KB,
            "L2CacheSize": 40 * KB * KB // MULTIPROCESSORS,
        }
        device = SimpleNamespace(use=lambda: None, mem_info=(39 << 30, 40 << 30), attributes=limits)
        runtime = SimpleNamespace(
            getDeviceCount=lambda: 1, getDeviceProperties=lambda _: {"name": b"a modelled A100"}
        )
        driver = SimpleNamespace(
            ctxGetCurrent=lambda: 1,
            occupancyMaxActiveBlocksPerMultiprocessor=lambda kernel, threads, shared: (
                resident_blocks(kernel.facts["registers"], threads, shared)
            ),
        )
        return SimpleNamespace(
            RawModule=module,
            zeros=lambda shape, dtype: self.array(np.zeros(shape, dtype)),
            asarray=self.array,
            get_default_memory_pool=lambda: SimpleNamespace(free_bytes=lambda: 0),
            cuda=SimpleNamespace(Device=lambda number=0: device, runtime=runtime, driver=driver),
        )


class Kernel:
    """As CuPy's RawKernel."""

    def __init__(self, device: Device, build: Build, name: str) -> None:
        self.device, self.build, self.name, self.facts = device, build, name, build.kernels[name]
        self.kernel = SimpleNamespace(ptr=self)
        self.max_dynamic_shared_size_bytes = 48 * KB
        self.max_threads_per_block = self.facts["most threads"]

    @cached_property
    def program(self) -> Program:
        return decode(self.build.listing, self.name)

    @cached_property
    def source_map(self) -> SourceMap:
        return SourceMap(self.build.source)

    def _describe(self, pc: int) -> str:
        return self.source_map.describe(self.program, pc)

    def _explain(self, pc: int, fault: str) -> str:
        if fault == "unknown opcode":
            opcode = re.sub(r"^@\S+ ", "", self.program.texts[pc]).split()[0]
            fault = (
                f"the opcode {opcode} is unknown, at least in this form. Add "
                f"it to MODIFIERS in decode.py, to `enum Op` in "
                f"interpreter/instruction.h and to `compute` in interpreter/arithmetic.h"
            )
        return f"In {self.name}, {fault}:\n    {self._describe(pc)}"

    def _constants(self, blocks: int, threads: int, arguments: Sequence) -> np.ndarray:
        bank = bytearray(np.uint32([threads, 1, 1, blocks, 1, 1]).tobytes())
        bank = bank.ljust(_STACK_POINTER, b"\0") + np.uint32(self.facts["stack frame"]).tobytes()
        bank = bank.ljust(_PARAMETERS, b"\0")
        for given in arguments:
            value = np.asarray(np.uint64(given.address) if isinstance(given, Array) else given)
            fields = [value[name] for name in value.dtype.names or ()] or [value]
            alignment = max(each.dtype.alignment for each in fields)
            bank = bank.ljust(_round_up(len(bank), alignment), b"\0") + value.tobytes()
        bank = bank.ljust(SECOND_BANK, b"\0") + self.build.section(f".nv.constant2.{self.name}")
        return np.frombuffer(bank.ljust(_round_up(len(bank), 8), b"\0"), np.uint32)

    def __call__(self, grid: tuple, block: tuple, arguments: Sequence, shared_mem: int = 0) -> None:
        (blocks,), (threads,), device = grid, block, self.device
        if threads % WARP or threads > self.max_threads_per_block:
            raise Stop(
                f"{self.name} takes whole warps, up to {self.max_threads_per_block} threads."
            )
        resident = resident_blocks(self.facts["registers"], threads, shared_mem)
        if not resident or shared_mem > self.max_dynamic_shared_size_bytes:
            raise Stop(f"{self.name} cannot start with {threads} threads and {shared_mem} bytes.")
        if self.facts.get("smem"):
            raise Stop(f"{self.name} has static shared memory, which is not modelled.")
        device.before_launch(arguments)
        arrays = [given for given in arguments if isinstance(given, Array)]
        constants = self._constants(blocks, threads, arguments)
        needed = resident * _shared_taken(shared_mem)
        carve_out = next(size for size in SHARED_CARVE_OUTS_KB if size * KB >= needed)
        pinned = sum(array.values.nbytes for array in arrays if array.stays_in_l2)
        l2_bytes = max(USABLE_L2_BYTES - pinned, USABLE_L2_BYTES // 4) // MULTIPROCESSORS
        config = np.int64(  # `struct Config`
            [
                *(
                    blocks,
                    threads,
                    shared_mem,
                    resident,
                    self.facts["stack frame"],
                    constants.nbytes,
                ),
                *(device.check_races, device.shuffle_seed, device.most_instructions),
                *((ON_CHIP_KB - carve_out) * KB, l2_bytes),
                *LATENCIES.values(),
                *(L2_SECTOR_TICKS, DRAM_SECTOR_TICKS),
            ]
        )
        allocations = np.uint64([array.allocation() for array in arrays])
        code, faults = self.program.code, []
        tallies, cycles = np.zeros((len(code), 4), np.uint64), np.zeros(2, np.uint64)

        @ctypes.CFUNCTYPE(None, ctypes.c_uint32, ctypes.c_char_p)
        def on_fault(pc: int, message: bytes) -> None:
            faults.append((pc, message.decode()))

        @ctypes.CFUNCTYPE(None, ctypes.c_uint32, ctypes.c_uint32, ctypes.c_bool, ctypes.c_uint64)
        def on_race(first: int, second: int, across_blocks: bool, count: int) -> None:
            device.races[self._describe(first), self._describe(second), across_blocks] += count

        interpreter().launch(
            *(config.ctypes, code.ctypes, len(code), constants.ctypes),
            *(allocations.ctypes, len(arrays), tallies.ctypes, cycles.ctypes, on_fault, on_race),
        )
        if faults:
            raise Stop(self._explain(*faults[0]))
        device.seconds += int(cycles[0]) / HERTZ + LAUNCH_SECONDS
        device.launches.append(Launch(self, int(cycles[1]), tallies))
