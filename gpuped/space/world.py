"""A scenario on its grid: all that a run needs besides the model and the seed."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from gpuped.errors import collecting
from gpuped.scenario.loading import blaming
from gpuped.scenario.schema import Scenario
from gpuped.space.doubts import doubt_rates
from gpuped.space.exits import Exits
from gpuped.space.grid import Grid, Ints, Mask
from gpuped.space.groups import PlacedGroup, find_groups, placing_order
from gpuped.space.hazard import Hazard
from gpuped.space.measurements import Measurements, find_measurements
from gpuped.space.site import Site
from gpuped.space.static_fields import NEAREST, Route, StaticFields

Value = TypeVar("Value", bound=np.generic)


@dataclass(frozen=True, eq=False)
class World:
    scenario: Scenario
    site: Site
    grid: Grid
    exits: Exits
    static: StaticFields
    groups: tuple[PlacedGroup, ...]
    measurements: Measurements
    hazard: Hazard | None = None
    warnings: tuple[str, ...] = ()

    @property
    def people(self) -> int:
        """All of them, those who come in later included."""
        return sum(group.count for group in self.groups)

    @property
    def capacity(self) -> int:
        """The most who can be inside at once."""
        return min(self.people, self.grid.cells)

    @cached_property
    def placing_order(self) -> list[int]:
        return placing_order(self.groups)

    @cached_property
    def entrances(self) -> list[int]:
        return [index for index, group in enumerate(self.groups) if group.given.rate]

    @cached_property
    def group_of(self) -> Ints:
        """By identity. People are numbered as they are placed, and then entrance by entrance."""
        order = np.array(self.placing_order + self.entrances, np.int64)
        return np.repeat(order, [self.groups[index].count for index in order])

    @cached_property
    def start_digest(self) -> bytes:
        """Equal where a seed puts the same people in the same places."""
        digest = hashlib.sha256()
        for group in (self.groups[index] for index in self.placing_order + self.entrances):
            digest.update(repr((group.count, group.given.rate)).encode())
            digest.update(self.grid.centres[group.cells].tobytes())
        return digest.digest()

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        used = dict.fromkeys(route for group in self.groups for route in group.routes)
        return tuple(used) or (Route(side=0) if self.grid.periodic else NEAREST,)

    @cached_property
    def leaves(self) -> Mask:
        """(route, cell + 1)"""
        return self.by_route(self.static.leaves)

    def by_route(self, table: Callable[[Route], NDArray[Value]]) -> NDArray[Value]:
        return np.stack([table(route) for route in self.routes])


class Worlds:
    """Builds worlds, and lets those of one geometry share their grid and static fields."""

    def __init__(self) -> None:
        self._worlds: dict[str, World] = {}
        self._sites: dict[str, Site] = {}

    def __reduce__(self) -> tuple[object, ...]:
        """Another process builds its own."""
        return Worlds, ()

    def build(self, scenario: Scenario) -> World:
        content = scenario.content
        key = json.dumps(content)
        if key not in self._worlds:
            geometry = json.dumps([content["plan"], content["cell_size"], content.get("exits")])
            geometry += str(scenario.periodic is None)
            with blaming(scenario.source):
                if geometry not in self._sites:
                    self._sites[geometry] = Site(scenario)
                self._worlds[key] = world_on(scenario, self._sites[geometry])
        return self._worlds[key]


def world_on(scenario: Scenario, site: Site) -> World:
    with collecting() as warnings:
        groups = find_groups(scenario, site.static)
        measurements = find_measurements(scenario, site.grid)
        doubt_rates(scenario, site.exits, groups)
    return World(
        scenario,
        site,
        site.grid,
        site.exits,
        site.static,
        groups,
        measurements,
        None,
        (*site.warnings, *warnings),
    )
