"""Figures of where people are. Under the papers' models, jams and last times come from replays."""

from weakref import WeakKeyDictionary

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize

from gpuped.arrays import Reals
from gpuped.report.figures.panels import Panels, Shown
from gpuped.report.figures.style import GREEN, axis_or_new, label
from gpuped.report.replay.replayer import Replayer
from gpuped.results.one_point import OnePoint
from gpuped.results.results import Results
from gpuped.space.site import Site
from gpuped.space.world import World

_MOST_RUNS = 200
# People times steps that a sample may cost: a few seconds.
_BUDGET = {"numpy": 1e6, "cpu": 2e7, "cuda": 2e7}


class Sample:
    """All of a point's runs, or else its first ones replayed. By cell, and as means over those:

    Attributes:
        jammed: Seconds for which someone who has set off stands there, with at least two thirds
            of the cell and its linked neighbours occupied.
        last_occupied: When it is last occupied, in the runs in which it is at all.
    """

    def __init__(self, replayer: Replayer) -> None:
        own = replayer.recorded
        jams, last, runs = map(own.by_cell, ("jam_steps", "last_steps", "last_runs"))
        if jams is None or last is None or runs is None or (replayer.is_exact and not runs.any()):
            self._replay(replayer)
            return
        self.runs, self.jammed = own.runs, jams / own.runs * replayer.step_seconds
        self.last_occupied = last / np.where(runs, runs, np.nan) * replayer.step_seconds

    def _replay(self, replayer: Replayer) -> None:
        own, grid = replayer.recorded, replayer.world.grid
        steps = own.seconds / replayer.step_seconds
        cost = np.cumsum(steps * (replayer.world.people + 100))
        self.runs = runs = int(
            np.clip((cost <= _BUDGET[replayer.engine.name]).sum(), 1, _MOST_RUNS)
        )
        around = np.column_stack([np.arange(grid.cells + 1), grid.neighbours])
        floor_around = (around != grid.wall).sum(axis=1)
        occupied = np.zeros((runs, grid.cells + 1), bool)
        last_step = np.full((runs, grid.cells), -1, np.int32)
        stalls = np.zeros(grid.cells)
        before = np.full((runs, replayer.world.people), -1)
        has_set_off = np.zeros(before.shape, bool)
        for step, cells in enumerate(replayer.frames(0, runs)):
            run, person = np.nonzero(cells >= 0)
            cell, earlier = cells[run, person], before[run, person]
            last_step[run, cell] = step
            occupied[run, cell] = True
            stands = (cell == earlier) & has_set_off[run, person]
            filled = occupied[run[stands, None], around[cell[stands]]].sum(axis=1)
            np.add.at(stalls, cell[stands], 3 * filled >= 2 * floor_around[cell[stands]])
            occupied[run, cell] = False
            has_set_off[run, person] |= (cell != earlier) & (earlier >= 0)
            before = cells
        self.jammed = stalls / runs * replayer.step_seconds
        visited = (last_step >= 0).sum(axis=0)
        mean_last = last_step.clip(min=0).sum(axis=0) / np.where(visited, visited, np.nan)
        self.last_occupied = mean_last * replayer.step_seconds


class _Look:
    """What the maps of one point share. It must not refer to the results, which are its key."""

    def __init__(self, results: Results, point: int) -> None:
        replayer = Replayer(OnePoint(results, point))
        self.scenario, self.site = replayer.world.scenario, replayer.recorded_site
        self.sample: Sample | None = None


_looks: WeakKeyDictionary[Results, dict[int, _Look]] = WeakKeyDictionary()


def _look(results: Results, point: int) -> _Look:
    looks = _looks.setdefault(results, {})
    if point not in looks:
        looks[point] = _Look(results, point)
    return looks[point]


def sample_of(results: Results, point: int, replayer: Replayer | None = None) -> Sample:
    look = _look(results, point)
    look.sample = look.sample or Sample(replayer or Replayer(OnePoint(results, point)))
    return look.sample


def _from_white(name: str) -> Colormap:
    return LinearSegmentedColormap.from_list(
        name, [(1, 1, 1, 1), *colormaps[name](np.linspace(0.12, 1, 8))]
    )


def size_of(world: World, floors: Shown = None) -> tuple[float, float]:
    """Return the size in inches of a figure that fills a page's width."""
    return 10, float(np.clip(8.4 * Panels(world.scenario, floors).aspect(world.site) + 0.6, 1.8, 8))


def draw_map(
    results: Results,
    point: int,
    ax: Axes | None,
    floor: str | None,
    values: Reals,
    colours: Colormap,
    unit: str,
    scale: Normalize | None = None,
    site: Site | None = None,
    ticks: str = "",
) -> Axes:
    """Paint `values` on the cells of `site`, or else on those of the file's own maps."""
    ax, look = axis_or_new(ax), _look(results, point)
    site, panels = site or look.site, Panels(look.scenario, floor)
    scale = scale or Normalize(0, np.nanmax(values, initial=0) or 1)
    panels.paint(ax, site, values, colours, scale)
    bar = ax.figure.colorbar(
        ScalarMappable(scale, colours), cax=ax.inset_axes((1.025, 0, 0.025, 1)), label=unit
    )
    if ticks:
        bar.set_ticks(list(range(len(ticks))), labels=ticks)
    all_points = panels.points(site)
    for index, name in enumerate(site.exits.names):
        if np.isnan(points := all_points[site.exits.cells(index)]).any():
            continue
        middle = points[np.hypot(*(points - points.mean(axis=0)).T).argmin()]
        ax.plot(*middle, marker="s", markersize=5, color=GREEN, markeredgecolor="white")
        label(ax, name, middle)
    panels.frame(ax, {layer.name: layer.floor for layer in site.layers}, "#222222")
    return ax


def density_map(
    results: Results, ax: Axes | None = None, *, point: int = 0, floor: str | None = None
) -> Axes:
    """Draw the persons per square metre, over all steps of all runs."""
    density = np.array(OnePoint(results, point).by_cell("density"))
    site = _look(results, point).site
    for flight in site.flights:
        density[flight.cells] *= site.grid.cell_size**2 / flight.cell_area
    return draw_map(
        results, point, ax, floor, density, _from_white("YlOrBr"), "mean density (persons/m²)"
    )


def jam_map(
    results: Results, ax: Axes | None = None, *, point: int = 0, floor: str | None = None
) -> Axes:
    """Draw the seconds a run for which someone stands jammed at each place."""
    values = sample_of(results, point).jammed
    return draw_map(results, point, ax, floor, values, _from_white("Reds"), "time jammed (s a run)")


def last_occupied_map(
    results: Results, ax: Axes | None = None, *, point: int = 0, floor: str | None = None
) -> Axes:
    """Draw when each place is last occupied, on average."""
    values = sample_of(results, point).last_occupied
    return draw_map(results, point, ax, floor, values, _from_white("YlGnBu"), "last occupied (s)")


def travel_map(
    results: Results, ax: Axes | None = None, *, point: int = 0, floor: str | None = None
) -> Axes:
    """Draw how far each place is from an exit or a place of safety."""
    world = Replayer(OnePoint(results, point)).world
    metres = np.where(np.isfinite(world.travel_distances), world.travel_distances, np.nan)
    unit = "travel distance (m)"
    return draw_map(results, point, ax, floor, metres, _from_white("PuBu"), unit, site=world.site)
