"""A scenario on its grid: all that a run needs besides the model and the seed."""

import hashlib
import json
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from gpuped import checks
from gpuped.arrays import Ints, Mask, Reals
from gpuped.errors import InputError, collecting, warn
from gpuped.scenario.distributions import constant
from gpuped.scenario.loading import blaming
from gpuped.scenario.schema import Scenario
from gpuped.scenario.timetables import Timetable
from gpuped.space.fields.preferences import WeightedFields, weights_of
from gpuped.space.fields.static import NEAREST, Route, StaticFields
from gpuped.space.fire.from_slices import hazard_from_slices
from gpuped.space.fire.from_table import hazard_from_table
from gpuped.space.fire.hazard import Hazard
from gpuped.space.goals import Goals, find_goals
from gpuped.space.grid.cells import Grid
from gpuped.space.groups import PlacedGroup, find_groups, people_on_cells, placing_order
from gpuped.space.losses import LOST, lost_of, with_losses
from gpuped.space.measurements import Measurements, find_measurements
from gpuped.space.openings.doors import Door
from gpuped.space.openings.exits import Exits
from gpuped.space.plausibility import warn_of_odd_rates
from gpuped.space.site import Site
from gpuped.space.travel import travel_distances
from gpuped.space.zones import protected_cells, zone_cells

_IN_A_PICTURE = "or draw it red or green, or name its colour, as in legend: {blue: exit}."
_KEPT_WORLDS = 64
_KEPT_CELLS = 200_000  # with their tables, these take about 150 MB
Value = TypeVar("Value", bound=np.generic)


@dataclass(frozen=True, eq=False)
class World:
    scenario: Scenario
    site: Site
    grid: Grid
    exits: Exits
    static: StaticFields
    """With the scenario's preferences. The site's are without."""
    weights: Reals
    groups: tuple[PlacedGroup, ...]
    measurements: Measurements
    timetables: Mapping[str, Timetable]
    blocked: tuple[str, ...]
    """What the key `blocked` has taken."""
    zones: Mapping[str, Ints]
    is_protected: Mask
    goals: Goals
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

    @property
    def may_shut_in(self) -> bool:
        """Whether doors may leave somebody without a way out."""
        is_limited = any(route.width or not route.uses_stairs for route in self.routes)
        is_one_way = any(d.towards for d in self.scenario.doors) or any(
            f.belt for f in self.site.flights
        )
        return bool(self.timetables) or is_one_way or is_limited

    def timetable_of(self, door: Door) -> Timetable | None:
        """Return a door's timetable. The far end of an escalator opens when that stops."""
        own = self.timetables.get(door.name) if door.kind != "bottleneck" else None
        belt = getattr(self.site.by_name.get(door.name), "belt", None)
        if not belt or door.kind not in ("up", "down") or door.kind == belt.direction:
            return own
        if belt.stops is None or (own and own.closes and own.closes.low <= belt.stops):
            return LOST
        opens = (
            own.opens if own and own.opens and own.opens.low > belt.stops else constant(belt.stops)
        )
        return replace(own or Timetable(), opens=opens, when_closed="reroute")

    @cached_property
    def leader_of(self) -> Ints:
        """By person, the first of their party. Sizes follow the quantiles evenly, in every run."""
        leaders, first = np.arange(self.people), 0
        for group in (self.groups[index] for index in self.placing_order):
            if group.given.together and group.count:
                shares = (0.5 + np.arange(group.count) * (5**0.5 - 1) / 2) % 1
                sizes = np.floor(group.given.together.quantiles(shares) + 0.5).astype(np.int64)
                leaders[first : first + group.count] = (first + sizes.cumsum() - sizes).repeat(
                    sizes
                )[: group.count]
            first += group.count
        return leaders

    @cached_property
    def placing_order(self) -> list[int]:
        return placing_order(self.groups)

    @cached_property
    def entrances(self) -> list[int]:
        return [index for index, group in enumerate(self.groups) if group.given.enters]

    @cached_property
    def group_of(self) -> Ints:
        """The group of each person.

        People are numbered as they are placed, and then by entrance.
        """
        order = np.array(self.placing_order + self.entrances, np.int64)
        return np.repeat(order, [self.groups[index].count for index in order])

    @cached_property
    def start_digest(self) -> bytes:
        """A digest that is equal where a seed puts the same people in the same places."""
        digest = hashlib.sha256()
        for group in (self.groups[index] for index in self.placing_order + self.entrances):
            digest.update(repr((group.count, group.given.rate)).encode())
            digest.update(repr(group.given.together).encode() if group.given.together else b"")
            digest.update(self.grid.centres[group.cells].tobytes())
            if self.site.is_building or group.given.times:
                digest.update(
                    np.append(self.site.heights[group.cells], group.given.times or ()).tobytes()
                )
        return digest.digest()

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        used = dict.fromkeys(route for group in self.groups for route in group.routes)
        used |= dict.fromkeys(route for group in self.groups for route in group.later.all)
        return tuple(used) or (Route(side=0) if self.grid.periodic else NEAREST,)

    @cached_property
    def leaves(self) -> Mask:
        """The cells at which people leave, as (route, cell + 1)."""
        return self.by_route(self.static.leaves)

    @property
    def travel_distances(self) -> Reals:
        """By cell, the metres to an exit or a place of safety."""
        return travel_distances(self.site, lost_of(self.timetables), self.is_protected)

    def by_route(self, table: Callable[[Route], NDArray[Value]]) -> NDArray[Value]:
        return np.stack([table(route) for route in self.routes])


def geometry_of(scenario: Scenario, true_widths: bool) -> Hashable:
    """Return a key that is equal for scenarios with the same site."""
    plans = tuple((f.name, f.plan.text, f.elevation, f.is_landing) for f in scenario.floors)
    parts = scenario.flights, scenario.exits, scenario.doors
    return plans, *parts, scenario.cell_size, scenario.periodic is None, true_widths


class Worlds:
    """Builds worlds, and lets those of one geometry share their grid and static fields.

    It keeps only the latest, so that a study of many geometries needs no more memory than a few.
    """

    def __init__(self) -> None:
        self._worlds: dict[str, World] = {}
        self.sites: dict[Hashable, Site] = {}

    def __reduce__(self) -> tuple[object, ...]:
        """Send an empty cache to another process, which builds its own worlds."""
        return Worlds, ()

    def build(self, scenario: Scenario, true_widths: bool = False) -> World:
        key = json.dumps([scenario.content, true_widths])
        if key not in self._worlds:
            geometry = geometry_of(scenario, true_widths)
            with blaming(scenario.source):
                site = self.sites.pop(geometry, None) or Site(scenario, true_widths)
                self.keep(geometry, site)
                self._worlds[key] = world_on(scenario, site)
            if len(self._worlds) > _KEPT_WORLDS:
                del self._worlds[next(iter(self._worlds))]
        return self._worlds[key]

    def keep(self, geometry: Hashable, site: Site) -> None:
        self.sites[geometry] = site
        while len(self.sites) > 1 and sum(s.grid.cells for s in self.sites.values()) > _KEPT_CELLS:
            oldest = self.sites.pop(next(iter(self.sites)))
            self._worlds = {key: own for key, own in self._worlds.items() if own.site is not oldest}


def _check_exits(scenario: Scenario, exits: Exits) -> None:
    for name in (exit.name for exit in scenario.marked_exits if exit.name not in exits.names):
        raise InputError(f"exits.{name} needs an area. {checks.suggest(name, exits.names)}")
    if exits.names and scenario.periodic:
        raise InputError("a periodic corridor keeps its people for a fixed time. Remove its exits.")
    if not exits.names and not scenario.periodic:
        raise InputError(
            "there is no exit. Add one, as in exits: {door: [x0, y0, x1, y1]}, "
            + (_IN_A_PICTURE if scenario.floors[0].drawing.file else "or draw E in a text map.")
        )


def _name_sealed_rooms(scenario: Scenario, site: Site) -> None:
    if site.rooms:
        has_way = np.isfinite(site.static.distance(NEAREST, "manhattan"))
        if sealed := [
            name for name, cells in site.rooms.items() if len(cells) and not has_way[cells].any()
        ]:
            warn(f"{scenario.source}: these rooms have no way out: {'; '.join(sealed)}.")


def _hazard(scenario: Scenario, site: Site, is_protected: Mask) -> Hazard | None:
    if not (fire := scenario.fire):
        return None
    make = partial(hazard_from_table, site, fire, scenario.flights, is_protected)
    if fire.tables:
        make = partial(hazard_from_slices, site, fire, fire.tables)
    hazard = site.recent("hazard", (fire, is_protected.tobytes()), make)
    hazard.warn_of_missing_data(scenario.source, site)
    return hazard


def world_on(scenario: Scenario, site: Site) -> World:
    _check_exits(scenario, site.exits)
    preferences, static = scenario.preferences, site.static
    weights = site.recent("weights", preferences, partial(weights_of, site, preferences))
    if preferences:
        static = site.recent("fields", preferences, partial(WeightedFields, site, weights))
    with collecting() as warnings:
        goals = find_goals(scenario, site)
        _name_sealed_rooms(scenario, site)
        groups = find_groups(scenario, site, goals)
        timetables, blocked = with_losses(scenario, site, people_on_cells(groups, site.grid.cells))
        zones = zone_cells(scenario, site)
        is_protected = protected_cells(scenario, site, zones)
        measurements, hazard = (
            find_measurements(scenario, site),
            _hazard(scenario, site, is_protected),
        )
        given = groups[len(groups) - len(scenario.groups) :]  # after those that a map marks
        warn_of_odd_rates(scenario, site.exits, [len(group.cells) for group in given])
    return World(
        scenario,
        site,
        site.grid,
        site.exits,
        static,
        weights,
        groups,
        measurements,
        timetables,
        blocked,
        zones,
        is_protected,
        goals,
        hazard,
        (*site.warnings, *warnings),
    )
