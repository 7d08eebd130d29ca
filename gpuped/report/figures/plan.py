"""The plan as it was drawn, with the grid that it became."""

from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from gpuped import checks
from gpuped.arrays import Mask, Reals
from gpuped.errors import InputError
from gpuped.models import has_true_widths
from gpuped.report.figures.panels import Panels
from gpuped.report.figures.style import (
    GREEN,
    ORANGE,
    PURPLE,
    VERMILION,
    axis_or_new,
    extent_of,
    label,
    literal,
    outline,
)
from gpuped.report.marks import COLOURS, aids
from gpuped.scenario.loading import ScenarioSource, load_scenario
from gpuped.scenario.schema import Scenario
from gpuped.scenario.wkt import side_by_side
from gpuped.space.building.layers import FlightLayer
from gpuped.space.fields.distances import METRICS
from gpuped.space.fields.static import NEAREST
from gpuped.space.grid.cells import SIDES, STEPS, Grid
from gpuped.space.site import Site
from gpuped.space.world import Worlds

_EXIT, _START, _SEALED, _CLOSED = GREEN, PURPLE, ORANGE, VERMILION
_DOOR, _LEFT_OUT, _STAIR = "#332288", "#ee3377", "#661100"
_MOST_RULED_CELLS = 30_000


def plan(scenario: ScenarioSource, ax: Axes | None = None, *, floor: str | None = None) -> Axes:
    """Draw a scenario's plan with its grid, as `gpuped preview` does: every floor, or one."""
    ax, loaded = axis_or_new(ax), load_scenario(scenario)
    world = Worlds().build(loaded, has_true_widths(loaded))
    draw_plan(ax, world.scenario, world.site, Panels(world.scenario, floor))
    return ax


def static_field(
    scenario: ScenarioSource,
    ax: Axes | None = None,
    *,
    metric: str = "euclidean",
    contraction: float = 1,
) -> Axes:
    """Draw the contours of the distance to the nearest exit on one floor, as the papers' models see
    it."""
    ax, world = axis_or_new(ax), Worlds().build(load_scenario(scenario))
    if world.site.is_building or world.grid.periodic:
        raise InputError("this figure needs a single plan with exits.")
    metric, contraction = (
        checks.one_of("metric", metric, METRICS),
        checks.real("contraction", contraction, 0, 1),
    )
    field = np.append(world.static.distance(NEAREST, metric, contraction)[:-1], np.nan)[
        world.grid.numbers
    ]
    field, extent = np.ma.masked_invalid(field * world.grid.cell_size), extent_of(world.grid)
    ax.imshow(field, _pale_blues(), origin="lower", extent=extent)
    ax.contour(field, 20, origin="lower", extent=extent, colors="#222222", linewidths=0.6)
    Panels(world.scenario).frame(
        ax, {layer.name: layer.floor for layer in world.site.layers}, "black"
    )
    return ax


def draw_plan(ax: Axes, scenario: Scenario, site: Site | None, panels: Panels) -> None:
    """Draw a plan. Without a site, it shows only what the user drew."""
    keys: list[Artist] = [Line2D([], [], color="black", linewidth=0.6, label="drawn wall")]
    if site:
        keys += _draw_grid(ax, site, panels)
        shapes = {layer.name: layer.floor for layer in site.layers}
    else:
        shapes = {each.name: each.in_polygons(scenario.cell_size).shape for each in scenario.floors}
        shapes |= {flight.name: flight.footprint for flight in scenario.flights}
    keys += _draw_areas(ax, scenario, panels)
    keys += _draw_flights(ax, scenario, panels)
    keys += _draw_aids(ax, scenario, panels)
    panels.frame(ax, shapes, "black")
    ax.legend(
        handles=keys,
        loc="lower center",
        bbox_to_anchor=(0.5, 1.01),
        ncols=8,
        frameon=False,
        fontsize=8,
    )


def _draw_grid(ax: Axes, site: Site, panels: Panels) -> list[Artist]:
    grid, exits, points = site.grid, site.exits, panels.points(site)
    distance = np.full(grid.cells, np.inf)
    if exits.names:
        distance = site.static.distance(NEAREST, "euclidean")[:-1] * grid.cell_size
        scale = Normalize(0, distance[np.isfinite(distance)].max())
        panels.paint(ax, site, distance, _pale_blues(), scale)
        ax.figure.colorbar(
            ScalarMappable(scale, _pale_blues()),
            ax=ax,
            label="way to the nearest exit (m)",
            shrink=0.6,
        )
    sealed = np.isinf(distance) & (not grid.periodic)
    marks = np.select([exits.number >= 0, sealed], [1, 0], np.nan)
    panels.paint(ax, site, marks, ListedColormap([_SEALED, _EXIT]), Normalize(0, 1))
    for layer in (each for each in panels.layers(site) if not isinstance(each, FlightLayer)):
        _draw_links(
            ax,
            layer.grid,
            grid.neighbours[layer.cells] == grid.wall,
            panels.offsets[layer.name],
            grid.cells < _MOST_RULED_CELLS,
        )
    for index, name in enumerate(exits.names):
        label(ax, name, points[exits.cells(index)].mean(axis=0))
    inner = [
        d.ends + panels.offsets[d.floor]
        for d in site.doors
        if d.kind == "door" and d.floor in panels.offsets
    ]
    ax.add_collection(LineCollection(inner, colors=_DOOR, linewidths=2.2))
    return [
        Line2D([], [], color=_CLOSED, label="closed link"),
        Line2D([], [], color=_DOOR, linewidth=2.2, label="door"),
        Patch(color=_EXIT, label="exit"),
        Patch(color=_SEALED, label=f"reaches no exit ({sealed.sum()} cells)"),
    ]


def _draw_links(ax: Axes, grid: Grid, is_closed: Mask, offset: Reals, is_ruled: bool) -> None:
    if is_ruled:
        (rows, columns), (left, right, bottom, top) = (
            grid.links.shape,
            extent_of(grid) + offset.repeat(2),
        )
        lattice: dict[str, Any] = {"color": "grey", "linewidth": 0.2, "alpha": 0.5}
        ax.vlines(np.linspace(left, right, columns + 1), bottom, top, **lattice)
        ax.hlines(np.linspace(bottom, top, rows + 1), left, right, **lattice)
    cell, side = np.nonzero(is_closed[:, SIDES])
    middle = offset + grid.origin + (grid.places[cell] + 0.5 + STEPS[side] / 2) * grid.cell_size
    along = STEPS[(side + 1) % 4] * grid.cell_size / 2
    edges = list(np.stack([middle - along, middle + along], axis=1))
    ax.add_collection(LineCollection(edges, colors=_CLOSED, linewidths=0.9))


def _draw_areas(ax: Axes, scenario: Scenario, panels: Panels) -> list[Artist]:
    floors = [floor for floor in scenario.floors if floor.name in panels.offsets]
    starts = [("", floor.name, floor.start_area) for floor in floors]
    starts += [(group.name, *place) for group in scenario.groups for place in group.areas.items()]
    starts += [(f"{p.name}: {p.strength:+g}", p.floor, p.area) for p in scenario.preferences]
    starts += [(zone.name, *place) for zone in scenario.zones for place in zone.areas.items()]
    for name, floor, area in starts:
        if area is not None and floor in panels.offsets:
            outline(ax, shown := panels.shifted(floor, area), _START, 1.8, "--")
            label(ax, name, shapely.get_coordinates(shown.point_on_surface())[0])
    for each in floors:
        outline(ax, panels.shifted(each.name, side_by_side(each.drawing.left_out)), _LEFT_OUT, 0.8)
        for name, space in each.spaces.items():
            x, y = shapely.get_coordinates(panels.shifted(each.name, space).point_on_surface())[0]
            ax.text(x, y, literal(name.replace(" | ", "\n")), fontsize=5, ha="center", va="center")
    keys: list[Artist] = [Line2D([], [], color=_START, linestyle="--", label="start area")]
    if left_out := sum(len(floor.drawing.left_out) for floor in floors):
        keys.append(Line2D([], [], color=_LEFT_OUT, label=f"left out ({left_out:,})"))
    return keys


def _draw_flights(ax: Axes, scenario: Scenario, panels: Panels) -> list[Artist]:
    """Draw an arrow down each flight, and a bar on the storey below where it arrives."""
    for flight in scenario.flights:
        if (offset := panels.offsets.get(flight.name)) is not None:
            top, bottom = (end.ends.mean(axis=0) + offset for end in (flight.top, flight.bottom))
            arrow = {"arrowstyle": "->", "color": _STAIR, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", tuple(bottom), tuple(top), arrowprops=arrow)
        if (offset := panels.offsets.get(flight.bottom.floor)) is not None:
            ax.plot(*(flight.bottom.ends + offset).T, color=_STAIR, linewidth=2.2)
    key = Line2D([], [], color=_STAIR, marker=">", label="way down, and where it arrives")
    return [key] if scenario.flights else []


def _draw_aids(ax: Axes, scenario: Scenario, panels: Panels) -> list[Artist]:
    shown = [(panels.shifted(f, m.shape), m) for f, m in aids(scenario) if f in panels.offsets]
    for shape, mark in shown:
        ax.plot(*shapely.get_coordinates(shape).T, color=COLOURS[mark.kind], linewidth=2.5)
        label(ax, mark.name, shapely.get_coordinates(shape.centroid)[0])
    kinds = dict.fromkeys(mark.kind for _, mark in shown)
    return [Line2D([], [], color=COLOURS[kind], linewidth=2.5, label=kind) for kind in kinds]


def _pale_blues() -> ListedColormap:
    return ListedColormap(np.linspace((0.97, 0.98, 1.0), (0.25, 0.55, 0.8), 24))
