"""Builds the geometries of a sweep side by side, where that repays starting more processes."""

import itertools
import time
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress

from gpuped.backends import machine
from gpuped.errors import InputError, warn
from gpuped.point import Point
from gpuped.space.site import Site
from gpuped.space.world import Worlds

_STARTING_SECONDS = 1.5
_MOST_WORKERS, _BYTES_EACH = 16, 2**30


def by_geometry(points: Iterable[Point]) -> list[list[Point]]:
    """Put together the points that share a site, so that it need not be built twice."""
    alike: dict[Hashable, list[Point]] = defaultdict(list)
    for point in points:
        alike[point.geometry].append(point)
    return list(alike.values())


def with_sites(points: Iterable[Point], worlds: Worlds, cores: int) -> Iterator[Point]:
    """Yield each point once `worlds` holds its site.

    A site that is left out, such as a bad one, is built when it is needed.
    """
    waiting, times = by_geometry(points), list[float]()
    most = min(cores, _MOST_WORKERS, machine.free_memory() // _BYTES_EACH)
    while waiting:
        workers = min(most, len(waiting))
        # The first also pays for imports, so it takes two to tell.
        if (
            len(times) == 2
            and min(times) * len(waiting) * (1 - 1 / max(workers, 1)) > _STARTING_SECONDS
        ):
            yield from _built_in_processes(waiting, worlds, workers)
            return
        (first, *others), started = waiting.pop(0), time.perf_counter()
        yield first
        times = [*times[-1:], time.perf_counter() - started]
        yield from others


def _built_in_processes(
    waiting: list[list[Point]], worlds: Worlds, workers: int
) -> Iterator[Point]:
    # Python's own pool would run the user's script again in each process.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, timeout=10)
    try:
        # A few at a time, or all sites would pile up in memory.
        for start in range(0, len(waiting), 2 * workers):
            some, sites = waiting[start : start + 2 * workers], list[Site | None]()
            with suppress(BrokenProcessPool, OSError):
                sites += pool.map(_site_of, [alike[0] for alike in some])
            for alike, site in itertools.zip_longest(some, sites):
                if site:
                    worlds.keep(alike[0].geometry, site)
                    for message in site.warnings:
                        warn(message)
                yield from alike
    except BaseException:
        pool.shutdown(kill_workers=True)  # only here, as it needs programs that may be missing
        raise
    pool.shutdown()


def _site_of(point: Point) -> Site | None:
    """Build a point's site, with the fields and tables that its model asks for."""
    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        return point.world.site
    return None
