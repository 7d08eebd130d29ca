"""A flight as cells, and the cells of its two floors that lead on to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Mask, Reals
from gpuped.errors import InputError, warn
from gpuped.scenario.stairs import MOST_GAP, Flight, FlightEnd, clear_width
from gpuped.scenario.wkt import segments
from gpuped.space.building.layers import FlightLayer, Layer
from gpuped.space.grid.cells import STEPS, Grid, PlacedGrid, opposite
from gpuped.space.grid.raster import link_cells
from gpuped.space.openings.doors import NO_CELLS, Door
from gpuped.space.openings.links import crosses

# People stand farther apart on a stair than on the level: on every second tread. In metres.
_ROW, _LANE = 0.5, 0.45
_BESIDE_A_JAMB = 0.2  # by which a step on to a flight may seem to miss its doorway


@dataclass(frozen=True, eq=False)
class Join:
    """Floor cells, each linked by its `side` to a cell of the flight. Both count in their layer."""

    floor_cells: Ints
    flight_cells: Ints
    side: int


@dataclass(frozen=True, eq=False)
class End:
    """One end of a flight, joined to its floor.

    `width` is that over which it has floor before it.
    """

    flight: Flight
    is_top: bool
    width: float
    join: Join
    layer: FlightLayer

    @property
    def line(self) -> Reals:
        return (self.flight.top if self.is_top else self.flight.bottom).ends

    def way_on(self, grid: Grid, bottlenecks: Sequence[Door]) -> Door:
        """Return the door on to the flight, in the floor's cells.

        A doorway may be so near that no cell lies between the two. Then its width counts.
        """
        cells, width = self.join.floor_cells, self.width
        steps = grid.centres[cells], self.layer.grid.centres[self.join.flight_cells]
        is_counted, doorways = np.zeros(len(cells), bool), 0.0
        for door in bottlenecks:
            if door.width >= width:
                break
            if ((over := crosses(*steps, door.ends, _BESIDE_A_JAMB)) & ~is_counted).any():
                is_counted, doorways = is_counted | over, doorways + door.width
        if is_counted.all():
            width = min(width, doorways)
        kind: Literal["down", "up"] = "down" if self.is_top else "up"
        links = cells * 8 + self.join.side
        return Door(self.flight.name, kind, self.line, width, links, cells, is_two_way=False)

    def way_off(self, way_on: Door) -> Door:
        """Return the same opening for those who leave the flight, in the building's cells."""
        links = (self.join.flight_cells + self.layer.cells.start) * 8 + opposite(self.join.side)
        return replace(way_on, kind="bottleneck", links=links, threshold=NO_CELLS, is_neck=False)


def flight_layer(flight: Flight, cell_size: float, first_cell: int) -> FlightLayer:
    row, lane = (cell_size, cell_size) if flight.is_ramp else (_ROW, _LANE)
    rows, lanes = max(round(flight.run / row), 2), max(round(flight.width / lane), 1)
    up = int(np.argmax(STEPS[:4] @ flight.way_up))
    links = link_cells(
        np.ones((rows, lanes) if up % 2 else (lanes, rows), bool), lambda cells, _: cells
    )
    # Each cell's middle and corners, as shares of the flight's length and width.
    places = np.argwhere(links)[:, None, ::-1] + [(0.5, 0.5), (0, 0), (1, 0), (1, 1), (0, 1)]
    shares = places / links.shape[::-1] - 0.5
    left = STEPS[(up + 1) % 4]
    # Lanes lie as the floors' own cells do, so that keeping right means the same on both.
    sense = np.sign(np.subtract(*flight.top.ends[::-1]) @ (flight.way_up[::-1] * (-1, 1)))
    along, across = (shares @ STEPS[up] + 0.5)[..., None], (sense * shares @ left + 0.5)[..., None]
    low, high = (
        end.ends[0] + across * (end.ends[1] - end.ends[0]) for end in (flight.bottom, flight.top)
    )
    points, length = (low + along * (high - low)).round(6), math.hypot(flight.run, flight.rise)
    return FlightLayer(
        name=flight.name,
        floor=flight.footprint,
        grid=PlacedGrid(cell_size, (0, 0), links, points=points[:, 0]),
        cells=slice(first_cell, first_cell + rows * lanes),
        heights=(flight.bottom.elevation + along[:, 0, 0] * flight.rise).round(6),
        up=up,
        length=length,
        stride=length / rows,
        tread_over_riser=flight.run / max(flight.rise, 1e-3),
        is_ramp=flight.is_ramp,
        belt=flight.belt,
        corners=points[:, 1:],
        cell_area=flight.width * flight.run / (rows * lanes),
    )


def check_end(flight: Flight, end: FlightEnd, floor: BaseGeometry) -> float:
    """Return the width over which people can step between the flight and the floor."""
    key, outward = _key_and_way(flight, end)
    clear, (x, y) = clear_width(end.ends, outward, floor, 400), end.ends.mean(axis=0)
    if clear < 0.5 * min(end.length, 1):
        middle = shapely.Point(end.ends.mean(axis=0))
        ahead = shapely.intersection(floor, shapely.LineString([(x, y), (x, y) + 100 * outward]))
        gap = shapely.distance(middle, floor if ahead.is_empty else ahead)
        fault = (
            f"misses the floor {end.floor} by {gap:.2f} m"
            if gap > MOST_GAP
            else f"ends in a wall of {end.floor}, with no room to step off"
        )
        raise InputError(
            f"{key}, at ({x:.10g}, {y:.10g}) m, {fault}. Move its line on to the floor, or extend "
            f"the floor."
        )
    if clear < 0.85 * flight.width:
        warn(
            f"{key}, at ({x:.10g}, {y:.10g}) m, has floor before only {clear:.2f} m of its width, "
            f"which limits its flow."
        )
        return round(clear, 3)
    # A stair passes fewer people than a door of a little less width does. A ramp does not.
    return round(clear, 3) if flight.is_ramp and clear < 0.99 * flight.width else flight.width


def _key_and_way(flight: Flight, end: FlightEnd) -> tuple[str, Reals]:
    """Return the end's key, and a unit vector from the flight on to the floor."""
    name, way = ("top", flight.way_up) if end is flight.top else ("bottom", -flight.way_up)
    normal = np.subtract(*end.ends)[::-1] * (-1, 1) / end.length
    return f"stairs.{flight.name}.{name}", normal * np.sign(normal @ way)


def join(flight: Flight, end: FlightEnd, own: FlightLayer, floor: Layer, is_free: Mask) -> Join:
    """Pair the flight's end with floor cells.

    `is_free` says by cell and side where no link is yet.
    """
    from scipy.optimize import linear_sum_assignment

    (key, outward), grid = _key_and_way(flight, end), floor.grid
    side = opposite(own.up) if end is flight.top else own.up
    row = np.flatnonzero(own.grid.neighbours[:-1, opposite(side)] == own.grid.wall)
    offsets, along = grid.centres - end.ends[0], (end.ends[1] - end.ends[0]) / end.length
    before, beside = offsets @ outward, offsets @ along
    is_near = is_free[:, side] & (before > -0.01) & (before < MOST_GAP + 1.5 * grid.cell_size)
    near = np.flatnonzero(
        is_near & (beside > -grid.cell_size / 2) & (beside < end.length + grid.cell_size / 2)
    )
    goals = (
        end.ends[0] + beside[near, None].clip(0.05, end.length - 0.05) * along + MOST_GAP * outward
    )
    ways = segments(np.stack([grid.centres[near], goals], axis=1))
    near = near[shapely.covers(floor.floor.buffer(0.01), ways)]
    if not len(near):
        x, y = end.ends.mean(axis=0)
        raise InputError(
            f"{key}, at ({x:.10g}, {y:.10g}) m, has no cell of {end.floor} before it. Widen the "
            f"floor there."
        )
    apart = beside[near, None] - (own.grid.centres[row] - end.ends[0]) @ along
    chosen, lanes = linear_sum_assignment(apart**2)
    return Join(near[chosen], row[lanes], side)
