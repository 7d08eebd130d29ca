"""The places other than exits that people head for: lifts' doors, refuges and errands."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from gpuped.arrays import Ints, Mask, Reals
from gpuped.errors import InputError
from gpuped.scenario.errands import Errand
from gpuped.scenario.lifts import Lift
from gpuped.scenario.schema import Scenario
from gpuped.space.grid import graphs
from gpuped.space.site import Site

NO_GOAL = -1
_AT_THE_DOOR, _QUEUE_DEPTH = 0.65, 0.8  # metres from a lift's line, and on from there
_LANDING_CELLS = 32
_LEAST_ERRAND_CELLS, _CELLS_A_VISITOR = 5, 2


@dataclass(frozen=True, eq=False)
class Goal:
    """`owner` counts along the scenario's lifts or refuges."""

    kind: Literal["lift", "refuge", "errand"]
    owner: int
    floor: str
    cells: Ints


@dataclass(frozen=True, eq=False)
class Goals:
    """The lifts' stops in the order in which they are served, then refuges, and then errands.

    Attributes:
        goal_of: By cell + 1. No cell has two goals.
        landings: By lift, the cells on which people get out, from the nearest on.
        errands: The goal of each place, by its floor and area.
    """

    all: tuple[Goal, ...]
    goal_of: Ints
    landings: tuple[Ints, ...]
    errands: dict[object, int]

    def of_kind(self, kind: str) -> list[int]:
        return [number for number, goal in enumerate(self.all) if goal.kind == kind]

    def cells_of(self, kind: str) -> Mask:
        return np.isin(self.goal_of[:-1], self.of_kind(kind))

    def of_errand(self, errand: Errand) -> int:
        return self.errands[errand.floor, errand.area]


def find_goals(scenario: Scenario, site: Site) -> Goals:
    goals, goal_of, errands = (
        list[Goal](),
        np.full(site.grid.cells + 1, NO_GOAL),
        dict[object, int](),
    )
    is_free = site.exits.number < 0

    def add(key: str, goal: Goal, most: int | None = None) -> None:
        if not len(cells := goal.cells[is_free[goal.cells]][:most]):
            raise InputError(f"{key} lies wholly in an exit, a refuge or a lift's door. Move it.")
        is_free[cells], goal_of[cells] = False, len(goals)
        goals.append(Goal(goal.kind, goal.owner, goal.floor, cells))

    for number, lift in enumerate(scenario.lifts):
        from_the_top = sorted(lift.floors, key=lambda floor: -site.by_name[floor].heights[0])
        for floor in dict.fromkeys([*lift.order, *from_the_top]):
            cells, metres = _before_the_door(lift, floor, site)
            add(f"lifts.{lift.name}", Goal("lift", number, floor, cells[metres <= _QUEUE_DEPTH]))
    for number, refuge in enumerate(scenario.refuges):
        key = f"refuges.{refuge.name}.area"
        add(
            key, Goal("refuge", number, refuge.floor, site.cells_in(refuge.floor, refuge.area, key))
        )
    for group in scenario.groups:
        for nth, errand in enumerate(group.via):
            if errands.setdefault((errand.floor, errand.area), len(goals)) == len(goals):
                cells = _from_the_middle(errand, site, key := f"{group.key}.via.{nth}.area")
                most = max(_LEAST_ERRAND_CELLS, _CELLS_A_VISITOR * (group.count or len(cells)))
                add(key, Goal("errand", 0, errand.floor, cells), min(most, -(-len(cells) // 2)))
    return Goals(
        tuple(goals), goal_of, tuple(_landing(lift, site) for lift in scenario.lifts), errands
    )


def _before_the_door(lift: Lift, floor: str, site: Site) -> tuple[Ints, Reals]:
    """Return the cells that are joined to a lift's door, from the nearest on, and their metres."""
    layer, line = site.by_name[floor], shapely.LineString(np.reshape(lift.line, (2, 2)))
    offsets = np.abs(layer.grid.centres - line.centroid.coords[0]).max(axis=1)
    near = np.flatnonzero(offsets <= line.length / 2 + _AT_THE_DOOR)
    ways = np.asarray(shapely.shortest_line(shapely.points(layer.grid.centres[near]), line))
    near, ways = (each[shapely.length(ways) <= _AT_THE_DOOR] for each in (near, ways))
    if not len(near):
        raise InputError(
            f"lifts.{lift.name}.line has no floor before it on {floor}. Move it to the floor's "
            "edge, "
            f"or leave that floor out of lifts.{lift.name}.floors."
        )
    # The shaft may be drawn as floor, and a room may lie behind the wall.
    parts = site.parts[near + layer.cells.start]
    sizes = np.bincount(site.parts)[parts]
    near, ways = near[sizes == sizes.max()], ways[sizes == sizes.max()]
    if (is_in_sight := shapely.length(shapely.difference(ways, layer.floor)) < 0.01).any():
        near = near[is_in_sight]
    links, lengths = layer.grid.graph
    metres = graphs.distances(layer.grid.cells, links, lengths * layer.grid.cell_size, near).round(
        6
    )
    order = np.argsort(metres, kind="stable")[: np.isfinite(metres).sum()]
    return order + layer.cells.start, metres[order]


def _landing(lift: Lift, site: Site) -> Ints:
    cells = _before_the_door(lift, lift.discharge, site)[0]
    if site.parts[cells[0]] not in site.parts[site.exits.number >= 0]:
        raise InputError(
            f"lifts.{lift.name} has no way out from its door on {lift.discharge}. Set its "
            "discharge."
        )
    return np.resize(cells, _LANDING_CELLS)


def _from_the_middle(errand: Errand, site: Site, key: str) -> Ints:
    cells = site.cells_in(errand.floor, errand.area, key)
    cells = cells[site.parts[cells] == np.bincount(site.parts[cells]).argmax()]
    points = site.grid.centres[cells]
    middle = points[np.hypot(*(points - points.mean(axis=0)).T).argmin()]
    return np.asarray(cells[np.argsort(np.hypot(*(points - middle).T).round(6), kind="stable")])
