"""The plan as it was drawn, with the grid that it became."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.schema import Scenario
from gpuped.space.exits import Exits
from gpuped.space.grid import SIDES, STEPS, Grid, Mask
from gpuped.space.raster import floor_of
from gpuped.space.routes import NEAREST, Atlas

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_EXIT, _START, _SEALED, _CLOSED = "#009e73", "#cc79a7", "#e69f00", "#d55e00"
_MOST_GRID_LINES = 400


def draw_plan(ax: Axes, scenario: Scenario, grid: Grid, exits: Exits) -> None:
    rows, columns = grid.links.shape
    left, bottom = grid.origin
    extent = (left, left + columns * grid.cell_size, bottom, bottom + rows * grid.cell_size)

    def paint(values: ArrayLike, where: Mask, colours: object) -> object:
        image = np.full(grid.links.shape, np.nan)
        image[grid.links != 0] = np.where(where, values, np.nan)
        return ax.imshow(image, colours, origin="lower", extent=extent, interpolation="nearest")  # type: ignore[arg-type]

    distance = np.full(grid.cells, np.inf)
    if exits.names:
        distance = Atlas(grid, exits).distance(NEAREST, "euclidean")[:-1] * grid.cell_size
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
    _outline(ax, floor_of(scenario.plan, grid), "black", 0.6, "-")

    starts = {group.name: group.area for group in scenario.groups if group.area is not None}
    if scenario.start_area is not None:
        _outline(ax, scenario.start_area, _START, 1.8, "--")
    for name, area in starts.items():
        _outline(ax, area, _START, 1.8, "--")
        _label(ax, name, shapely.get_coordinates(area.point_on_surface())[0])
    for index, name in enumerate(exits.names):
        _label(ax, name, grid.centres[exits.cells(index)].mean(axis=0))

    ax.set(xlabel="x (m)", ylabel="y (m)", xlim=extent[:2], ylim=extent[2:], aspect="equal")
    ax.use_sticky_edges = False
    ax.margins(0.02)
    ax.autoscale()
    ax.ticklabel_format(style="plain", useOffset=False)
    keys = [
        Line2D([], [], color="black", linewidth=0.6, label="drawn wall"),
        Line2D([], [], color=_CLOSED, label="closed link"),
        Line2D([], [], color=_START, linestyle="--", label="start area"),
        Patch(color=_EXIT, label="exit"),
        Patch(color=_SEALED, label=f"reaches no exit ({sealed.sum()} cells)"),
    ]
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)


def _pale_blues() -> ListedColormap:
    return ListedColormap(np.linspace((0.97, 0.98, 1.0), (0.25, 0.55, 0.8), 24))


def _outline(ax: Axes, area: BaseGeometry, colour: str, width: float, style: str) -> None:
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(area))]
    ax.add_collection(LineCollection(rings, colors=colour, linewidths=width, linestyles=style))


def _label(ax: Axes, name: str, point: ArrayLike) -> None:
    x, y = np.asarray(point)
    box = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1}
    style = {"xytext": (0, 9), "textcoords": "offset points", "ha": "center", "fontsize": 9}
    ax.annotate(name, (x, y), bbox=box, parse_math=False, **style)  # type: ignore[arg-type]
