"""The layout and the size of a CUDA block: a guess from the device's limits, and then a race."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gpuped.backends.compiled.layout import COUNTER_BYTES, Declarations

WARP = 32
IN_SHARED, IN_GLOBAL = "advance_in_shared", "advance_in_global"
# Global memory is slower, so its layout must keep this many times as much work in flight.
_SHARED_ADVANTAGE = 2
_LAUNCHES_BEFORE_RACE, _LAUNCHES_EACH = 6, 3


@dataclass(frozen=True)
class BlockPlan:
    """How to launch `advance`."""

    kernel: str
    shared_bytes: int
    threads: int
    blocks_each: int
    """That a multiprocessor holds at once, of those that there are."""

    def __str__(self) -> str:
        return f"{self.kernel}, {self.blocks_each} of {self.threads} threads"


def shared_bytes(declarations: Declarations, hot_bytes: int, all_hot: bool) -> int:
    """What `work_in_shared` in kernels/common/advance.cuh uses."""
    return declarations.setup_bytes + (hot_bytes if all_hot else COUNTER_BYTES)


def block_plans(
    layouts: dict[str, int],
    most_threads: int,
    sequential: bool,
    runs_each: int,
    blocks_with: Callable[[str, int, int], int],
) -> list[BlockPlan]:
    """The best guess first, and then its rivals.

    `layouts` has the shared bytes of each kernel that fits. `runs_each` are there to do for each
    multiprocessor, which holds `blocks_with(kernel, threads, shared bytes)` at once.
    """

    def plan_of(kernel: str, threads: int) -> BlockPlan:
        blocks = min(blocks_with(kernel, threads, layouts[kernel]), runs_each)
        return BlockPlan(kernel, layouts[kernel], threads, blocks)

    def in_flight(plan: BlockPlan) -> int:
        """In a sequential update, most of a step is one thread's work."""
        return plan.blocks_each * (1 if sequential else plan.threads)

    def merit(plan: BlockPlan) -> tuple[int, ...]:
        # A second block fills the waits at barriers. More would only crowd the caches.
        return in_flight(plan), min(plan.blocks_each, 2), plan.threads

    sizes = range(WARP, most_threads + 1, WARP)
    plans = [max((plan_of(kernel, size) for size in sizes), key=merit) for kernel in layouts]
    plans.sort(
        key=lambda plan: -in_flight(plan) * (_SHARED_ADVANTAGE if plan.kernel == IN_SHARED else 1)
    )
    other_size = plans[0].threads * 2 if sequential else plans[0].threads // (2 * WARP) * WARP
    return plans + ([plan_of(plans[0].kernel, other_size)] if other_size in sizes else [])


def useful_threads(people: int, most_threads: int) -> int:
    """Up to one for each person, in whole warps."""
    return min(most_threads, max(people, 1) + WARP - 1)


class PlanRace:
    """Gives each plan a few launches of a long job, and keeps the quickest. The bits are the
    same."""

    def __init__(self, plans: Sequence[BlockPlan]) -> None:
        self._rates = dict.fromkeys(plans, 0.0)
        self._turns = [plans[0]] * _LAUNCHES_BEFORE_RACE
        self._turns += [plan for plan in plans[1:] for _ in range(_LAUNCHES_EACH)]

    @property
    def plan(self) -> BlockPlan:
        return self._turns[0] if self._turns else max(self._rates, key=self._rates.__getitem__)

    def note(self, work_a_second: float) -> None:
        """Of a launch of `plan` in which no block ran out of runs."""
        if self._turns:
            plan = self._turns.pop(0)
            self._rates[plan] = max(self._rates[plan], work_a_second)
