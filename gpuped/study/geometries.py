"""Builds the geometries of a sweep side by side, where that repays starting more processes."""

import time
import warnings
from collections.abc import Iterable
from contextlib import suppress

from gpuped.backends import machine
from gpuped.errors import InputError, warn
from gpuped.point import Point
from gpuped.space.site import Site
from gpuped.space.world import Worlds

_STARTING_SECONDS = 1.5
_MOST_WORKERS, _BYTES_EACH = 16, 2**30


def build_sites(points: Iterable[Point], worlds: Worlds, cores: int) -> None:
    """Add the points' sites to `worlds`.

    Any that is left out, such as a bad one, is built when needed.
    """
    if cores == 1:
        return
    firsts: dict[object, Point] = {}
    for point in points:
        if (geometry := point.geometry) not in worlds.sites:
            firsts.setdefault(geometry, point)
    waiting, times = list(firsts.values()), list[float]()
    most = min(cores, _MOST_WORKERS, machine.free_memory() // _BYTES_EACH)
    # The first also pays for imports, so it takes two to tell.
    while (workers := min(most, len(waiting))) > 1 and len(times) < 2:
        started = time.perf_counter()
        with suppress(InputError):
            waiting.pop(0).rules  # noqa: B018
        times.append(time.perf_counter() - started)
    if workers > 1 and min(times) * len(waiting) * (1 - 1 / workers) > _STARTING_SECONDS:
        _build_in_processes(waiting, worlds, workers)


def _build_in_processes(points: list[Point], worlds: Worlds, workers: int) -> None:
    # Python's own pool would run the user's script again in each process.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, timeout=10)
    try:
        with suppress(BrokenProcessPool, OSError):
            for point, site in zip(points, pool.map(_site_of, points), strict=True):
                if site:
                    worlds.sites[point.geometry] = site
                    for message in site.warnings:
                        warn(message)
    except BaseException:
        pool.shutdown(kill_workers=True)  # only here, as it needs programs that may be missing
        raise
    pool.shutdown()


def _site_of(point: Point) -> Site | None:
    """Build a point's site, with the fields and tables that its model asks for."""
    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        return point.world.site
    return None
