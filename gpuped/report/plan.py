"""The plan as it was drawn, with the grid that it became."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from gpuped.report.style import (
    GREEN,
    ORANGE,
    PURPLE,
    VERMILION,
    as_map,
    axis_or_new,
    extent_of,
    label,
    outline,
)
from gpuped.scenario.loading import ScenarioSource, load_scenario
from gpuped.scenario.schema import Scenario
from gpuped.scenario.wkt import side_by_side
from gpuped.space.doors import Door
from gpuped.space.exits import Exits
from gpuped.space.grid import SIDES, STEPS, Grid, Mask
from gpuped.space.raster import floor_of
from gpuped.space.static_fields import NEAREST, StaticFields
from gpuped.space.world import Worlds

_EXIT, _START, _SEALED, _CLOSED = GREEN, PURPLE, ORANGE, VERMILION
_DOOR, _LEFT_OUT = "#332288", "#ee3377"
_MOST_GRID_LINES = 400


def plan(scenario: ScenarioSource, ax: Axes | None = None) -> Axes:
    """A scenario's plan with its grid, as `gpuped preview` draws it."""
    ax, world = axis_or_new(ax), Worlds().build(load_scenario(scenario))
    draw_plan(ax, world.scenario, world.grid, world.exits, world.site.doors)
    return ax


def draw_plan(
    ax: Axes, scenario: Scenario, grid: Grid, exits: Exits, doors: Sequence[Door]
) -> None:
    rows, columns = grid.links.shape
    extent = extent_of(grid)

    def paint(values: ArrayLike, where: Mask, colours: object) -> object:
        image = np.full(grid.links.shape, np.nan)
        image[grid.links != 0] = np.where(where, values, np.nan)
        return ax.imshow(image, colours, origin="lower", extent=extent, interpolation="nearest")  # type: ignore[arg-type]

    distance = np.full(grid.cells, np.inf)
    if exits.names:
        distance = StaticFields(grid, exits).distance(NEAREST, "euclidean")[:-1] * grid.cell_size
        field = paint(distance, np.isfinite(distance), _pale_blues())
        ax.figure.colorbar(field, ax=ax, label="way to the nearest exit (m)", shrink=0.6)  # type: ignore[arg-type]
    sealed = np.isinf(distance) & (not grid.periodic)
    paint(0, sealed, ListedColormap([_SEALED]))
    paint(0, exits.number >= 0, ListedColormap([_EXIT]))

    if max(rows, columns) <= _MOST_GRID_LINES:
        lattice = {"color": "grey", "linewidth": 0.2, "alpha": 0.5}
        ax.vlines(np.linspace(*extent[:2], columns + 1), *extent[2:], **lattice)  # type: ignore[arg-type]
        ax.hlines(np.linspace(*extent[2:], rows + 1), *extent[:2], **lattice)  # type: ignore[arg-type]
    cell, side = np.nonzero(grid.neighbours[:-1, SIDES] == grid.wall)
    middle = grid.origin + (grid.places[cell] + 0.5 + STEPS[side] / 2) * grid.cell_size
    along = STEPS[(side + 1) % 4] * grid.cell_size / 2
    edges = list(np.stack([middle - along, middle + along], axis=1))
    ax.add_collection(LineCollection(edges, colors=_CLOSED, linewidths=0.9))
    outline(ax, floor_of(scenario.plan, grid), "black", 0.6, "-")

    starts = {group.name: group.area for group in scenario.groups if group.area is not None}
    if scenario.start_area is not None:
        outline(ax, scenario.start_area, _START, 1.8, "--")
    for name, area in starts.items():
        outline(ax, area, _START, 1.8, "--")
        label(ax, name, shapely.get_coordinates(area.point_on_surface())[0])
    for index, name in enumerate(exits.names):
        label(ax, name, grid.centres[exits.cells(index)].mean(axis=0))

    inner = [door.ends for door in doors if door.kind == "door"]
    ax.add_collection(LineCollection(inner, colors=_DOOR, linewidths=2.2))

    outline(ax, side_by_side(scenario.left_out), _LEFT_OUT, 0.8)

    as_map(ax)
    keys = [
        Line2D([], [], color="black", linewidth=0.6, label="drawn wall"),
        Line2D([], [], color=_CLOSED, label="closed link"),
        Line2D([], [], color=_START, linestyle="--", label="start area"),
        Line2D([], [], color=_DOOR, linewidth=2.2, label="door"),
        Patch(color=_EXIT, label="exit"),
        Patch(color=_SEALED, label=f"reaches no exit ({sealed.sum()} cells)"),
    ]
    if scenario.left_out:
        keys.append(Line2D([], [], color=_LEFT_OUT, label=f"left out ({len(scenario.left_out):,})"))
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=7, frameon=False)


def _pale_blues() -> ListedColormap:
    return ListedColormap(np.linspace((0.97, 0.98, 1.0), (0.25, 0.55, 0.8), 24))
