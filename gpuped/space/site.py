"""A scenario's geometry, which points share if they differ only in their people or their model.

A building's layers lie one below the other in one map, so each has consecutive cell numbers. Links
join the ends of its flights to its floors.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Reals
from gpuped.errors import InputError, collecting
from gpuped.scenario.floors import Floor
from gpuped.scenario.plans import MAX_BOX_CELLS, MAX_FLOOR_CELLS, check_cells
from gpuped.scenario.schema import Scenario
from gpuped.scenario.stairs import without
from gpuped.space.building import flights
from gpuped.space.building.floors import FloorGrid
from gpuped.space.building.layers import FlightLayer, Layer
from gpuped.space.fields.static import BuildingFields, StaticFields
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import Grid, PlacedGrid, opposite
from gpuped.space.grid.raster import cells_in
from gpuped.space.openings.bottlenecks import with_bottlenecks
from gpuped.space.openings.doors import Door
from gpuped.space.openings.exits import NO_EXIT, Exits, area_cells

Table = TypeVar("Table")
_KEPT_OF_A_KIND = 8


class Site:
    """The cells, exits and doors of a scenario.

    Attributes:
        true_widths: Whether every way that a body fits through is open at any angle, and people are
            spread by true areas. The papers' models keep the plainer grid that they were released
            on.
    """

    def __init__(self, scenario: Scenario, true_widths: bool) -> None:
        self.true_widths = true_widths
        self._scenario, self.is_building = scenario, scenario.is_building
        self._tables: dict[Hashable, Any] = {}
        self._floors: dict[str, FloorGrid] = {}
        self._named_doors: dict[str, list[Door]] = {}
        self._flight_ends: dict[str, list[flights.End]] = {}
        self.layers: list[Layer] = []
        self.flights: list[FlightLayer] = []
        with collecting() as self.warnings:
            for floor in scenario.floors:
                self._add_floor(floor)
            for flight in scenario.flights:
                self.flights.append(flights.flight_layer(flight, scenario.cell_size, self._cells))
                self.layers.append(self.flights[-1])
            self.by_name = {layer.name: layer for layer in self.layers}
            self.grid = self._stacked() if self.is_building else self.layers[0].grid
            self.exits = self._all_exits()
        self.layer_of = np.repeat(
            range(len(self.layers)), [layer.grid.cells for layer in self.layers]
        )
        self.heights = np.concatenate([layer.heights for layer in self.layers])
        self.static = StaticFields(self.grid, self.exits)
        if self.is_building:
            self.static = BuildingFields(self.grid, self.exits, self.layers)

    @property
    def _cells(self) -> int:
        return int(self.layers[-1].cells.stop) if self.layers else 0

    def _add_floor(self, floor: Floor) -> None:
        scenario, name = self._scenario, floor.name
        if self.is_building:
            own = [f for f in scenario.flights if name in (f.top.floor, f.bottom.floor)]
            floor = floor.with_shape(without(floor.shape, [flight.footprint for flight in own]))
            if floor.shape.is_empty:
                raise InputError(
                    f"nothing is left of floors.{name} beside its flights. Enlarge it."
                )
        exits = tuple(exit for exit in scenario.exits if exit.floor == name)
        alone = replace(scenario, floors=(floor,), exits=exits)
        on_grid = self._floors[name] = self.shared(
            (floor.plan, exits), lambda: FloorGrid(alone, self.true_widths)
        )
        named = [door for door in scenario.doors if door.floor == name]
        self._named_doors[name], self._flight_ends[name] = on_grid.named_doors(named), []
        cells = slice(self._cells, self._cells + on_grid.grid.cells)
        check_cells(cells.stop, MAX_FLOOR_CELLS, "the floors have at least")
        heights = np.full(on_grid.grid.cells, floor.elevation)
        self.layers.append(
            Layer(
                name=name,
                floor=on_grid.shape,
                grid=on_grid.grid,
                cells=cells,
                heights=heights,
                is_storey=not floor.is_landing,
            )
        )

    def _stacked(self) -> Grid:
        maps, wall = [layer.grid.links for layer in self.layers], self._cells
        columns = max(each.shape[1] for each in maps)
        check_cells(sum(len(each) + 1 for each in maps) * columns, MAX_BOX_CELLS, "the floors span")
        table = np.vstack(
            [
                np.where(
                    each.grid.neighbours[:-1] == each.grid.wall,
                    wall,
                    each.grid.neighbours[:-1] + each.cells.start,
                )
                for each in self.layers
            ]
            + [np.full(8, wall)]
        )
        for flight, own in zip(self._scenario.flights, self.flights, strict=True):
            for end, is_top in ((flight.top, True), (flight.bottom, False)):
                floor = self.by_name[end.floor]
                width = flights.check_end(flight, end, floor.floor)
                join = flights.join(flight, end, own, floor, table[floor.cells] == wall)
                here, there = (
                    join.floor_cells + floor.cells.start,
                    join.flight_cells + own.cells.start,
                )
                table[here, join.side], table[there, opposite(join.side)] = there, here
                self._flight_ends[end.floor].append(flights.End(flight, is_top, width, join, own))
        links: Any = np.vstack(
            [np.pad(each, ((0, 1), (0, columns - each.shape[1]))) for each in maps]
        )
        links[links != 0] = (table[:-1] != wall) @ (1 << np.arange(8))
        points = np.vstack([layer.grid.centres for layer in self.layers])
        return PlacedGrid(self._scenario.cell_size, (0, 0), links, points=points, table=table)

    def _all_exits(self) -> Exits:
        scenario, floors = self._scenario, self._floors
        places = {
            name: (on, nth)
            for on, floor in floors.items()
            for nth, name in enumerate(floor.exits.names)
        }
        names = tuple(dict.fromkeys([*(exit.name for exit in scenario.exits), *places]))
        number = np.full(self.grid.cells, NO_EXIT)
        for on, floor in floors.items():
            renumbered = np.array([*map(names.index, floor.exits.names), NO_EXIT])
            number[self.by_name[on].cells] = renumbered[floor.exits.number]

        def gathered(field: str) -> tuple[Any, ...]:
            return tuple(
                getattr(floors[places[name][0]].exits, field)[places[name][1]] for name in names
            )

        return Exits(
            names, number, *map(gathered, ("drawn_widths", "simulated_widths", "openings", "areas"))
        )

    @cached_property
    def doors(self) -> list[Door]:
        """The exits in their order, then the other doors and the flights' ends, and bottlenecks
        last."""
        doors = [door for name in self._floors for door in self._doors_on(name)]
        exits = {name: index - len(doors) for index, name in enumerate(self.exits.names)}
        return sorted(
            doors,
            key=lambda door: exits[door.name] if door.kind == "exit" else door.kind == "bottleneck",
        )

    def _doors_on(self, name: str) -> Iterator[Door]:
        floor, ends, first = (
            self._floors[name],
            self._flight_ends[name],
            self.by_name[name].cells.start,
        )
        lines = [end.line for end in ends]
        key = floor, np.array(lines).tobytes()
        exits, bottlenecks = self.shared(key, lambda: floor.openings(lines))
        ways_on = [end.way_on(floor.grid, bottlenecks) for end in ends]
        given = [*exits, *self._named_doors[name], *ways_on]
        for nth, door in enumerate(with_bottlenecks(given, bottlenecks, floor.grid, floor.walls)):
            yield replace(
                door,
                name=f"{name}_{door.name}" if name and nth >= len(given) else door.name,
                floor=name,
                links=door.links + 8 * first,
                threshold=door.threshold + first,
                exit_cells=door.exit_cells + first,
            )
        for end, way_on in zip(ends, ways_on, strict=True):
            if way_on.width < end.flight.width:
                yield replace(end.way_off(way_on), floor=name)

    def doors_by_name(self, *kinds: str) -> dict[str, list[int]]:
        """Return the numbers of the doors of some kinds. An exit in pieces has several."""
        numbers: dict[str, list[int]] = {}
        for number, door in enumerate(self.doors):
            if door.kind in kinds:
                numbers.setdefault(door.name, []).append(number)
        return numbers

    @cached_property
    def flight_ends(self) -> Ints:
        """The doors by which people go down and up each flight, as (flight, 2)."""
        numbers = {(door.name, door.kind): number for number, door in enumerate(self.doors)}
        ends = [numbers[flight.name, kind] for flight in self.flights for kind in ("down", "up")]
        return np.array(ends, np.int64).reshape(-1, 2)

    @cached_property
    def areas(self) -> Reals:
        """The true area of each cell, in plan."""
        on_flights = (np.full(flight.grid.cells, flight.cell_area) for flight in self.flights)
        return np.concatenate([*(floor.areas for floor in self._floors.values()), *on_flights])

    @cached_property
    def parts(self) -> Ints:
        """By cell, a number that is equal where people can walk from one to the other."""
        return graphs.parts(self.grid.cells, self.grid.graph[0])

    def cells_in(self, floor: str, area: BaseGeometry | None, key: str) -> Ints:
        layer = self.by_name[floor]
        own = np.arange(layer.grid.cells) if area is None else area_cells(layer.grid, area, key)
        return np.asarray(own + layer.cells.start)

    def place_of(self, cell: int) -> str:
        (x, y), name = self.grid.centres[cell], self.layers[self.layer_of[cell]].name
        rooms = [f" in {room}" for room, cells in self.rooms.items() if cell in cells]
        floor = f" on {name}" if self.is_building else ""
        return f"({x:.12g}, {y:.12g}) m{''.join(rooms[:1])}{floor}"

    @cached_property
    def rooms(self) -> dict[str, Ints]:
        """The cells of each space. One whose name recurs is told apart by its floor."""
        rooms = {}
        for floor in self._scenario.floors:
            layer = self.by_name[floor.name]
            for name, space in floor.spaces.items():
                cells = np.flatnonzero(cells_in(layer.grid, space)) + layer.cells.start
                rooms[f"{name} ({floor.name})" if name in rooms else name] = cells
        return rooms

    def shared(self, key: Hashable, make: Callable[[], Table]) -> Table:
        """Return a table that depends only on the geometry and `key`. It is made once."""
        if key not in self._tables:
            self._tables[key] = make()
        table: Table = self._tables[key]
        return table

    def recent(self, kind: str, key: Hashable, make: Callable[[], Table]) -> Table:
        """Do as `shared` does, for a kind of table that each point of a study may have its own of.

        Only the latest few are kept.
        """
        kept: dict[Hashable, Table] = self.shared(("recent", kind), dict)
        kept[key] = table = kept.pop(key) if key in kept else make()
        if len(kept) > _KEPT_OF_A_KIND:
            del kept[next(iter(kept))]
        return table
