"""The shape of a CUDA block, from the device's limits and the size of the crowd."""

from collections.abc import Callable

from gpuped.backends.layout import COUNTER_BYTES, Declarations

WARP = 32


def shared_bytes(declarations: Declarations, hot_bytes: int, all_hot: bool) -> int:
    """What `work_in_shared` in kernels/common/advance.cuh uses."""
    return declarations.setup_bytes + (hot_bytes if all_hot else COUNTER_BYTES)


def block_threads(
    people: int, most_threads: int, sequential: bool, blocks_with: Callable[[int], int]
) -> int:
    """Up to one for each person. `blocks_with(threads)` is how many a multiprocessor then holds."""

    def merit(threads: int) -> tuple[int, ...]:
        blocks = blocks_with(threads)
        if sequential:  # most of a step is one thread's work
            return blocks, threads
        # A second block fills the waits at barriers. More would only crowd the caches.
        return blocks * threads, min(blocks, 2), threads

    return max(range(WARP, min(most_threads + 1, max(people, 1) + WARP), WARP), key=merit)
