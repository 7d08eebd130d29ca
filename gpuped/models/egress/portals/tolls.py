"""What each route pays at each door and goal. What it must not use costs UNREACHED."""

import math

import numpy as np

from gpuped.arrays import Ints
from gpuped.models.egress.portals.tables import LAST_RESORT, UNREACHED
from gpuped.scenario.people import BODY
from gpuped.space.fields.static import Route
from gpuped.space.goals import Goal
from gpuped.space.world import World

_SHELTERING = LAST_RESORT * 3 // 2  # so that any exit comes before a refuge
_HAIR = 0.005  # metres


def places_taken(width: float) -> int:
    """Return the places in a lift that someone of a width takes."""
    return max(1, math.ceil((width / BODY) ** 2 - 1e-6))


def door_tolls(world: World, *, may_give_up: bool) -> Ints:
    """Return (route, door). With `may_give_up`, people can leave the exit that they were sent
    to."""
    site, doors = world.site, world.site.doors
    exit_of = np.array([site.exits.number[door.exit_cells].max(initial=-1) for door in doors])
    widths = np.array([door.leaf.whole_width if door.leaf else door.width for door in doors])
    has_steps = {flight.name for flight in site.flights if not flight.is_ramp}
    is_stair = np.array([door.kind in ("down", "up") and door.name in has_steps for door in doors])
    tolls = np.zeros((len(world.routes), len(doors)), np.int64)
    for own, route, leaves in zip(tolls, world.routes, world.leaves, strict=True):
        is_other = (exit_of >= 0) & ~np.isin(exit_of, site.exits.number[leaves[:-1]])
        own[is_other] = LAST_RESORT if may_give_up and not route.known else UNREACHED
        own[(exit_of >= 0) & (route.to_a_lift or route.errand is not None)] = UNREACHED
        own[(widths + _HAIR < route.width) | (is_stair & (not route.uses_stairs))] = UNREACHED
    return tolls


def goal_tolls(world: World) -> Ints:
    """Return (route, goal)."""

    def toll(route: Route, number: int, goal: Goal) -> int:
        if route.errand is not None or goal.kind == "errand" or route.uses_stairs:
            return 0 if route.errand == number else UNREACHED
        if goal.kind == "refuge":
            return UNREACHED if route.to_a_lift else _SHELTERING
        lift = world.scenario.lifts[goal.owner]
        is_too_narrow = math.dist(lift.line[:2], lift.line[2:]) + _HAIR < route.width
        return UNREACHED if is_too_narrow or places_taken(route.width) > lift.capacity else 0

    goals = list(enumerate(world.goals.all))
    tolls = [[toll(route, *each) for each in goals] for route in world.routes]
    return np.array(tolls, np.int64).reshape(len(world.routes), len(goals))
