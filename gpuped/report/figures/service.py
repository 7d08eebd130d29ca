"""Fruin's levels of service, from short peaks of the density in replayed runs."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize

from gpuped.arrays import Ints, Reals
from gpuped.report.figures.maps import draw_map
from gpuped.report.replay.replayer import Replayer
from gpuped.results.one_point import OnePoint
from gpuped.results.results import Results
from gpuped.space.site import Site

LEVELS = "ABCDEF"
# Fruin, Pedestrian Planning and Design: the persons/m² at which the levels B to F begin.
WALKWAY, STAIR = (0.31, 0.43, 0.72, 1.08, 2.15), (0.54, 0.72, 1.08, 1.54, 2.69)
PEAK_SECONDS = 10
_COLOURS = ("#f2f7fb", "#c6dbef", "#9ecae1", "#fee08b", "#f46d43", "#a50026")
_MOST_RUNS, _BUDGET = 20, {"numpy": 1e6, "cpu": 4e7, "cuda": 4e7}  # people times steps


class Service:
    """The levels of one point.

    Attributes:
        peak: By cell, the highest density over PEAK_SECONDS, as a mean over the first `runs`. It
            counts those who have moved, on about 2 by 2 m around the cell.
        levels: By cell, an index into LEVELS.
    """

    def __init__(self, replayer: Replayer) -> None:
        self.site = site = replayer.world.site
        cost = np.cumsum(
            replayer.recorded.seconds / replayer.step_seconds * (replayer.world.people + 100)
        )
        self.runs = int(np.clip((cost <= _BUDGET[replayer.engine.name]).sum(), 1, _MOST_RUNS))
        self._around = _surroundings(site)
        self.peak = np.mean([self._peak(replayer, run) for run in range(self.runs)], axis=0)
        self.levels = np.digitize(self.peak, WALKWAY)
        for flight in (flight for flight in site.flights if not flight.is_ramp):
            self.levels[flight.cells] = np.digitize(self.peak[flight.cells], STAIR)

    def _peak(self, replayer: Replayer, run: int) -> Reals:
        """The windows overlap by half, and the crowd is counted about twice a second."""
        cells, stride = self.site.grid.cells, max(1, round(0.5 / replayer.step_seconds))
        half = max(1, round(PEAK_SECONDS / 2 / stride / replayer.step_seconds))
        start, has_moved, counted = np.zeros(replayer.world.people, np.int64), False, list[Ints]()
        peak, before = np.zeros(cells), np.zeros(cells)
        for step, (now,) in enumerate(replayer.frames(run)):
            if step % stride:
                continue
            start = np.where(start, start, now + 1)
            has_moved = (now + 1 != start) | has_moved
            counted.append(now[has_moved & (now >= 0)])
            if len(counted) == half:
                people = self._around @ np.bincount(np.concatenate(counted), minlength=cells)
                peak, before, counted = np.maximum(peak, people + before), people, []
        if counted:
            peak = np.maximum(
                peak, before + self._around @ np.bincount(np.concatenate(counted), minlength=cells)
            )
        return np.asarray(peak / (2 * half) / (self._around @ self.site.areas).clip(min=0.1))


def _surroundings(site: Site) -> Any:
    """Return a sparse matrix that sums over the cells within two links."""
    from scipy import sparse

    links, cells = site.grid.graph[0], site.grid.cells
    one = sparse.csr_array(
        (np.ones(len(links)), tuple(links.T)), (cells, cells)
    ) + sparse.eye_array(cells)
    return ((one @ one) > 0).astype(float)


_known: WeakKeyDictionary[Results, dict[int, Service]] = WeakKeyDictionary()


def service_of(results: Results, point: int) -> Service:
    known = _known.setdefault(results, {})
    if point not in known:
        known[point] = Service(Replayer(OnePoint(results, point)))
    return known[point]


def service_map(
    results: Results, ax: Axes | None = None, *, point: int = 0, floor: str | None = None
) -> Axes:
    """Draw Fruin's level of service in the worst 10 seconds at each place."""
    own, scale = service_of(results, point), Normalize(-0.5, len(LEVELS) - 0.5)
    colours, levels = ListedColormap(_COLOURS), own.levels.astype(float)
    return draw_map(
        results, point, ax, floor, levels, colours, "level of service", scale, own.site, LEVELS
    )
