"""One floor on its grid, with its exits at their widths and its named doors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Reals
from gpuped.errors import InputError, warn
from gpuped.scenario.openings import Exit, NamedDoor
from gpuped.scenario.schema import Scenario
from gpuped.scenario.wkt import members
from gpuped.space.grid.raster import floor_of, rasterise
from gpuped.space.openings.bottlenecks import find_bottlenecks
from gpuped.space.openings.doors import Door
from gpuped.space.openings.exit_doors import as_leaves, exit_doors
from gpuped.space.openings.exit_openings import opening_of, pieces_of
from gpuped.space.openings.exits import find_exits
from gpuped.space.openings.links import both_ways, links_across
from gpuped.space.openings.walls import Walls, true_areas
from gpuped.space.plausibility import warn_of_odd_exits

# A named door's line may stop this short of its jambs.
_SHORT_OF_JAMB = 0.3


class FloorGrid:
    """Floors that are alike share one."""

    def __init__(self, scenario: Scenario, true_widths: bool) -> None:
        """Put a scenario that has only this floor on its grid."""
        for exit in (exit for exit in scenario.exits if exit.width):
            scenario = _resized(scenario, exit)
        self.grid = rasterise(scenario, true_widths)
        self.shape, self.exits = floor_of(scenario.plan, self.grid), find_exits(scenario, self.grid)
        warn_of_odd_exits(scenario, self.shape, self.exits)

    @cached_property
    def walls(self) -> Walls:
        return Walls(self.shape)

    def openings(self, flight_ends: Sequence[Reals]) -> tuple[list[Door], list[Door]]:
        """Return the doors that its exits stand for, and all its narrow places."""
        exit_lines = [
            opening.ends for area in self.exits.areas for _, opening in pieces_of(self.shape, area)
        ]
        ways_out = np.reshape([*exit_lines, *flight_ends], (-1, 2, 2))
        exits = shapely.union_all(self.exits.areas).buffer(0.02)
        bottlenecks = find_bottlenecks(self.grid, self.walls, ways_out, exits)
        return exit_doors(self.exits, self.grid, self.shape, bottlenecks), bottlenecks

    @cached_property
    def areas(self) -> Reals:
        return true_areas(self.grid, self.shape)

    def named_doors(self, doors: Sequence[NamedDoor]) -> list[Door]:
        found, is_taken = [], np.zeros(self.grid.neighbours.size, bool)
        for door in doors:
            others = [np.reshape(each.line, (2, 2)).tolist() for each in doors if each is not door]
            ends, clear = self._span(door, shapely.MultiLineString(others))
            links = links_across(self.grid, ends, self.walls.slack)
            if not len(links := links[~is_taken[links]]):
                fault = f"doors.{door.name} is {list(door.line)}, where no step of its own crosses."
                if door.has_settings:
                    raise InputError(f"{fault} Draw it across an opening inside the floor.")
                warn(f"{fault} It is left out.")
                continue
            if door.width and door.width > clear + 0.02:
                raise InputError(
                    f"doors.{door.name}.width is {door.width:g} m, but the opening is {clear:g} m "
                    f"wide, and width can only narrow it. Widen it in the plan."
                )
            is_taken[both := both_ways(self.grid, links)] = True
            found.append(
                Door(door.name, "door", ends, door.width or clear, links, np.unique(both // 8))
            )
        lines = [shapely.LineString(door.ends) for door in found]
        return as_leaves(found, lines, [len(door.links) for door in found])

    def _span(self, door: NamedDoor, others: BaseGeometry) -> tuple[Reals, float]:
        """Return a door's line from jamb to jamb, and its clear width.

        People would walk round a short line.
        """
        drawn = np.reshape(door.line, (2, 2))
        pieces = [p for p in members(self.shape & shapely.LineString(drawn)) if p.length > 0.1]
        if not pieces:
            raise InputError(
                f"doors.{door.name} is {list(door.line)}, which crosses no floor. Draw it across "
                f"an opening."
            )
        along = (drawn[1] - drawn[0]) / np.hypot(*(drawn[1] - drawn[0]))
        points = shapely.get_coordinates(pieces)
        ends, clear = (
            points[np.argsort(points @ along)[[0, -1]]],
            sum(piece.length for piece in pieces),
        )
        for end, way in zip(ends, (-along, along), strict=True):
            point = shapely.Point(end)
            if others and others.distance(point) < 0.02:
                continue
            if (gap := self.shape.boundary.distance(point)) > _SHORT_OF_JAMB:
                raise InputError(
                    f"doors.{door.name} ends in open floor at ({end[0]:.10g}, {end[1]:.10g}) m, "
                    f"{gap:.2f} m from a wall, so people could walk round it. Draw it from wall to "
                    f"wall."
                )
            reach = (
                self.walls.reach(end[None], way[None], 2 * _SHORT_OF_JAMB)[0] if gap > 1e-3 else 0
            )
            if reach < 2 * _SHORT_OF_JAMB:
                end += reach * way
                clear += reach
            else:  # it lies just before the opening
                end[:] = shapely.get_coordinates(shapely.shortest_line(self.shape.boundary, point))[
                    0
                ]
        return ends, round(min(clear, float(np.hypot(*(ends[1] - ends[0])))), 3)


def _resized(scenario: Scenario, exit: Exit) -> Scenario:
    """Resize an exit about its middle. A doorway that the exit fills grows with it."""
    (floor,), width = scenario.floors, exit.width or 0
    opening = opening_of(floor.shape, exit.area)
    across = opening.along[::-1] * (-1, 1)
    depths = (shapely.get_coordinates(exit.area) - opening.middle) @ across
    corners = [
        opening.middle + opening.along * width * x + across * y
        for x, y in (
            (-0.5, depths.min()),
            (0.5, depths.min()),
            (0.5, depths.max()),
            (-0.5, depths.max()),
        )
    ]
    area = shapely.Polygon(np.round(corners, 6))
    if width > opening.width and np.ptp(depths) > 0.05:
        inner = (shapely.get_coordinates(exit.area & floor.shape) - opening.middle) @ across
        doorway = (
            shapely.LineString([opening.middle + across * y for y in (inner.min(), inner.max())])
            if len(inner)
            else None
        )
        if doorway and doorway.length > 0.05:
            floor = floor.with_shape(floor.shape | doorway.buffer(width / 2, cap_style="flat"))
    if (clear := opening_of(floor.shape, area).width) < width - 0.03:
        warn(
            f"{scenario.source}: exits.{exit.name}.width is {width:g} m, but its walls leave only "
            f"{clear:.2f} m, which is what counts. Widen the plan there."
        )
    exits = tuple(replace(each, area=area) if each is exit else each for each in scenario.exits)
    return replace(scenario, floors=(floor,), exits=exits)
