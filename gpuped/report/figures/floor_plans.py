"""A labelled plan of each storey. Storeys that are alike share one."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from shapely.geometry.base import BaseGeometry

from gpuped.report.figures.panels import storey_of
from gpuped.report.figures.style import as_map, label, literal, outline
from gpuped.report.marks import COLOURS, Mark, marks_by_storey
from gpuped.space.groups import people_on_cells
from gpuped.space.world import World

_MOST_NAMED_DOORS = 12


@dataclass(frozen=True)
class FloorPlan:
    """`people` is the number who start on the storey, and `in_zones` the same by zone."""

    shapes: tuple[BaseGeometry, ...]
    marks: tuple[Mark, ...]
    people: int
    in_zones: tuple[tuple[str, int], ...]

    @property
    def size(self) -> tuple[float, float]:
        """In inches."""
        left, bottom, right, top = shapely.total_bounds(self.shapes)
        return 9, float(np.clip(8.4 * (top - bottom) / (right - left) + 1.1, 2.4, 9))

    def draw(self, ax: Axes) -> None:
        for shape in self.shapes:
            outline(ax, shape, "black", 0.9)
        doors, labelled = sum(mark.kind == "door" for mark in self.marks), set()
        for mark in self.marks:
            if mark.shape.area and mark.kind != "space":
                shape = (
                    mark.shape if mark.kind == "stair" else mark.shape & self.shapes[0].convex_hull
                )
                outline(ax, shape, COLOURS[mark.kind], 1.2, "-" if mark.kind == "stair" else "--")
            elif not mark.shape.area:
                ax.plot(
                    *shapely.get_coordinates(mark.shape).T, color=COLOURS[mark.kind], linewidth=3
                )
            if mark.kind != "stair" or mark.name not in labelled:
                self._label(ax, mark, names_doors=doors <= _MOST_NAMED_DOORS)
                labelled.add(mark.name)
        kinds = dict.fromkeys(mark.kind for mark in self.marks if mark.kind != "space")
        dashed = {kind for kind in kinds if kind not in ("stair", "door", "exit", "lift")}
        keys = [
            Line2D([], [], color=COLOURS[k], linestyle="--" if k in dashed else "-", label=k)
            for k in kinds
        ]
        ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=8, frameon=False)
        as_map(ax)
        ax.margins(0.06)

    def _label(self, ax: Axes, mark: Mark, *, names_doors: bool) -> None:
        shape = (
            mark.shape & self.shapes[0].convex_hull
            if mark.kind != "stair" and mark.shape.area
            else mark.shape
        )
        if shape.is_empty:
            return
        x, y = shapely.get_coordinates(shape.point_on_surface() if shape.area else shape.centroid)[
            0
        ]
        if mark.kind == "space":
            ax.text(
                x,
                y,
                literal(mark.name.replace(" | ", "\n")),
                fontsize=5,
                ha="center",
                va="top",
                color="#555555",
            )
        elif mark.kind == "door" and not (names_doors and mark.is_named):
            ax.annotate(
                f"{mark.width:.2f}",
                (x, y),
                (0, 3),
                textcoords="offset points",
                fontsize=6,
                ha="center",
                color=COLOURS["door"],
            )
        else:
            people = dict(self.in_zones).get(mark.name) if mark.width is None else None
            more = f"{mark.width:.2f} m" if mark.width else f"{people} people" if people else ""
            label(ax, mark.name, (x, y), more)


def floor_plans(world: World) -> dict[FloorPlan, list[str]]:
    """Return each drawing, with the storeys that it stands for, from the lowest up."""
    site, storeys, plans = world.site, storey_of(world.scenario), dict[FloorPlan, list[str]]()
    people = people_on_cells(
        [each for each in world.groups if not each.given.enters], site.grid.cells
    )
    marks = marks_by_storey(world.scenario, site)
    for storey in sorted(marks, key=lambda name: site.by_name[name].heights[0]):
        layers = sorted(
            (e for e in site.layers if storeys[e.name] == storey), key=lambda e: not e.is_storey
        )
        here = np.zeros_like(people)
        for layer in layers:
            here[layer.cells] = people[layer.cells]

        def short(name: str, storey: str = storey) -> str:
            return name.removesuffix(f"_{storey}")

        own = tuple(replace(m, name=short(m.name) if m.is_named else "") for m in marks[storey])
        zones = ((short(name), round(here[cells].sum())) for name, cells in world.zones.items())
        plan = FloorPlan(
            tuple(layer.floor for layer in layers),
            own,
            round(here.sum()),
            tuple(z for z in zones if z[1]),
        )
        plans.setdefault(plan, []).append(storey)
    return plans
