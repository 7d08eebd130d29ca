"""A scenario's geometry, which points share if they differ only in their people or their model."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gpuped.errors import collecting
from gpuped.scenario.schema import Scenario
from gpuped.space.doors import Door, exit_doors, find_doors
from gpuped.space.doubts import doubt_exits
from gpuped.space.exits import find_exits
from gpuped.space.grid import Reals
from gpuped.space.layers import FlightLayer, Layer
from gpuped.space.raster import floor_of, rasterise
from gpuped.space.static_fields import StaticFields
from gpuped.space.walls import true_areas

Table = TypeVar("Table")


class Site:
    def __init__(self, scenario: Scenario) -> None:
        with collecting() as self.warnings:
            self._scenario, self.grid = scenario, rasterise(scenario)
            self.exits = find_exits(scenario, self.grid)
            doubt_exits(scenario, floor_of(scenario.plan, self.grid), self.exits)
        self.static = StaticFields(self.grid, self.exits)
        floor = floor_of(scenario.plan, self.grid)
        self.layers = [Layer(name="", floor=floor, grid=self.grid, cells=slice(0, self.grid.cells))]
        self.flights = [layer for layer in self.layers if isinstance(layer, FlightLayer)]
        self.layer_of = np.zeros(self.grid.cells, np.int64)
        self._tables: dict[Hashable, Any] = {}

    @cached_property
    def doors(self) -> list[Door]:
        """The exits in their order, then the other doors, and necks last."""
        floor = floor_of(self._scenario.plan, self.grid)
        doors = find_doors(self.grid, floor, exit_doors(self.exits))
        return sorted(doors, key=lambda door: door.kind == "neck")

    def doors_of(self, *kinds: str) -> list[int]:
        return [number for number, door in enumerate(self.doors) if door.kind in kinds]

    @cached_property
    def areas(self) -> Reals:
        return true_areas(self.grid, floor_of(self._scenario.plan, self.grid))

    def shared(self, key: Hashable, make: Callable[[], Table]) -> Table:
        """What a model works out from the geometry and `key` alone."""
        if key not in self._tables:
            self._tables[key] = make()
        table: Table = self._tables[key]
        return table
