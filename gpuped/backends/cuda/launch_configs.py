"""The layout and the size of a CUDA block: a guess from the device's limits, and then a race."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gpuped.backends.compiled.layout import COUNTER_BYTES, Declarations
from gpuped.models.common.base import Rules

WARP = 32
IN_SHARED, IN_GLOBAL = "advance_in_shared", "advance_in_global"
# Global memory is slower, so its layout must keep this many times as much work in flight.
# This was fitted in scripts/gpu_model.
_SHARED_ADVANTAGE = 1.4
_LAUNCHES_BEFORE_RACE, _LAUNCHES_EACH = 6, 3
_SMALL_BLOCKS = (32, 64, 128, 192)
# Small blocks pay only if there are enough runs to fill a multiprocessor with them.
_RUNS_TO_FILL, _THREADS_TO_FILL = 8, 512
# Arrays have room for the worst case, so more of them fit. This was fitted in scripts/gpu_model.
_CACHE_OVERBOOKING = 1.6


@dataclass(frozen=True)
class LaunchConfig:
    """How to launch `advance`."""

    kernel: str
    shared_bytes: int
    threads: int
    blocks_each: int
    """That a multiprocessor holds at once, of those that there are."""

    def __str__(self) -> str:
        return f"{self.kernel}, {self.blocks_each} of {self.threads} threads"


def shared_bytes(declarations: Declarations, hot_bytes: int, all_hot: bool) -> int:
    """Return what `work_in_shared` in kernels/common/advance.cuh uses."""
    return declarations.setup_bytes + (hot_bytes if all_hot else COUNTER_BYTES)


def launch_configs(
    layouts: dict[str, int],
    most_threads: int,
    rules: Rules,
    runs_each: int,
    blocks_with: Callable[[str, int, int], int],
    cached_runs: float,
) -> list[LaunchConfig]:
    """Return the best guess first, and then its rivals.

    `layouts` has the shared bytes of each kernel that fits. `runs_each` are there to do for each
    multiprocessor, which holds `blocks_with(kernel, threads, shared bytes)` at once.
    In a parallel update, most threads of a large block would wait at its barriers. So the best
    block is the smallest whose runs stay in the cache, which has room for `cached_runs`.
    """

    sequential = rules.sequential

    def config_of(kernel: str, threads: int) -> LaunchConfig:
        blocks = min(blocks_with(kernel, threads, layouts[kernel]), runs_each)
        return LaunchConfig(kernel, layouts[kernel], threads, blocks)

    def in_flight(config: LaunchConfig) -> int:
        """Count the work that can go on at once.

        A sequential update is mostly one thread's work.
        """
        return config.blocks_each * (1 if sequential else config.threads)

    def merit(config: LaunchConfig) -> tuple[int, ...]:
        # A second block fills the waits at barriers. More would only crowd the caches.
        return in_flight(config), min(config.blocks_each, 2), config.threads

    sizes = range(WARP, most_threads + 1, WARP)
    configs = [max((config_of(kernel, size) for size in sizes), key=merit) for kernel in layouts]
    configs.sort(
        key=lambda config: (
            -in_flight(config) * (_SHARED_ADVANTAGE if config.kernel == IN_SHARED else 1)
        )
    )
    other_size = configs[0].threads * 2 if sequential else configs[0].threads // (2 * WARP) * WARP
    configs += [config_of(configs[0].kernel, other_size)] if other_size in sizes else []
    small = [
        config_of(IN_GLOBAL, size)
        for size in _SMALL_BLOCKS
        if not sequential
        and size in sizes
        and runs_each >= max(_RUNS_TO_FILL, _THREADS_TO_FILL / size)
    ]
    room = cached_runs / rules.touched_share
    small.sort(
        key=lambda config: (config.threads > rules.busy_threads, max(config.blocks_each, room))
    )
    return list(dict.fromkeys(small + configs))


def runs_in_cache(cache_bytes: int, multiprocessors: int, hot_bytes: int) -> float:
    """Return how many runs a multiprocessor can work on before they crowd the L2 cache."""
    return _CACHE_OVERBOOKING * cache_bytes / multiprocessors / hot_bytes


def useful_threads(people: int, most_threads: int) -> int:
    """Return the threads that a run can use: at most one for each person, in whole warps."""
    return min(most_threads, max(people, 1) + WARP - 1)


class LaunchRace:
    """Gives each config a few launches of a long job, and keeps the quickest. The bits are the
    same."""

    def __init__(self, configs: Sequence[LaunchConfig]) -> None:
        self._rates = dict.fromkeys(configs, 0.0)
        self._turns = [configs[0]] * _LAUNCHES_BEFORE_RACE
        self._turns += [config for config in configs[1:] for _ in range(_LAUNCHES_EACH)]

    @property
    def config(self) -> LaunchConfig:
        return self._turns[0] if self._turns else max(self._rates, key=self._rates.__getitem__)

    def note(self, work_a_second: float) -> None:
        """Record the speed of a launch of `config` in which no block ran out of runs."""
        if self._turns:
            config = self._turns.pop(0)
            self._rates[config] = max(self._rates[config], work_a_second)
