"""How many people a second a door or a flight passes. These laws are inputs, not predictions."""

from collections import defaultdict

import numpy as np

from gpuped import checks
from gpuped.arrays import Reals
from gpuped.space.hand_check.least_time import Laws
from gpuped.space.openings.doors import Door
from gpuped.space.world import World

_IN_THE_LABORATORY = (
    "as measured in laboratory crowds, who are quicker than those of real buildings"
)
LAWS = {
    "design": "SFPE's 1.3 persons/(m s) of the width less 0.3 m, or 0.8 of the full width if more",
    "laboratory": _IN_THE_LABORATORY,
    "measured": _IN_THE_LABORATORY,
    "imo": "IMO's 1.3 persons/(m s) of clear width, and 1.1 down stairs",
    "sfpe": "SFPE's 1.3 persons/(m s) of the width less 0.3 m",
}
_LABORATORY = ("laboratory", "measured")
_LEVEL_FLOW, _BOUNDARY_LAYER = 1.3, 0.15
# The least share of a width that counts. Both are our own, as SFPE's law ends at nothing.
_LEAST_SHARE = {"sfpe": 0.25, "design": 0.8 / _LEVEL_FLOW}
# IMO's persons/(m s). Under every law, going up is as much slower as it is here.
_STAIR_FLOWS = {"down": 1.1, "up": 0.88}
_LABORATORY_DOWN = 1.05
# A laboratory crowd can squeeze through a door, but not all along a corridor: persons/(m s),
# which is the most that the law of pace gives, and the metres of depth over which the one becomes
# the other.
_CORRIDOR_FLOW, _DOOR_TO_CORRIDOR = 1.51, (3.0, 5.0)
# He gives 90 persons a minute at this speed, and a third more speed gave only 12 % more flow.
_FRUINS_SPEED, _STEPS_A_METRE, _GAIN_ABOVE = 0.61, 90 / 60 / 0.61, 0.36
_WIDEST_MEASURED = 6.0  # metres. More width than this counts as a corridor's does


def check_law(key: str, value: object) -> str | float:
    if isinstance(value, str) and value in LAWS:
        return value
    if isinstance(value, str):
        raise checks.refusal(key, value, f"one of {', '.join(LAWS)}, or persons/(m s)")
    return checks.real(key, value, 0.1, 5)


def law_in_words(law: str | float) -> str:
    return LAWS[law] if isinstance(law, str) else f"{law:g} persons/(m s)"


def door_capacity(law: str | float, width: float, depth: float = 0) -> float:
    if law in _LABORATORY:
        # Fitted to Kretz et al. 2006, Seyfried et al. 2009 and Hermes 2009.
        measured = min(width, _WIDEST_MEASURED)
        door = max(0.45 + 1.13 * measured, 2.45 * measured - 0.6)
        door += _CORRIDOR_FLOW * (width - measured)
        return float(np.interp(depth, _DOOR_TO_CORRIDOR, [door, min(door, _CORRIDOR_FLOW * width)]))
    return _LEVEL_FLOW * _effective(law, width) if isinstance(law, str) else law * width


def flight_capacity(law: str | float, width: float, way: str, tread_over_riser: float) -> float:
    if law in _LEAST_SHARE:
        # SFPE's speed constant, 0.863 m/s times this root, over 4 times its 0.266 m² a person.
        down = 0.863 * min(tread_over_riser, 2.0) ** 0.5 / 1.064 * _effective(law, width)
    elif law in _LABORATORY:
        down = _LABORATORY_DOWN * width
    else:
        down = _STAIR_FLOWS["down"] / _LEVEL_FLOW * door_capacity(law, width)
    return float(_STAIR_FLOWS[way] / _STAIR_FLOWS["down"] * down)


def escalator_capacity(width: float, speed: float) -> float:
    """Return Fruin's practical flow: one person to a step of 1 m, and to two steps of 0.6 m."""
    counted = min(speed, _FRUINS_SPEED) + _GAIN_ABOVE * max(speed - _FRUINS_SPEED, 0)
    return float(
        max(np.interp(width, (0.6, 1), (0.5, 1)), width * (width > 1)) * counted * _STEPS_A_METRE
    )


def _effective(law: str | float, width: float) -> float:
    return max(width - 2 * _BOUNDARY_LAYER, _LEAST_SHARE.get(str(law), 1) * width)


def laws_of(world: World, law: str | float, factor: float) -> Laws:
    """Return the laws for the hand check.

    They take every opening for a door, however deep it is.
    """
    flights = {flight.name: flight for flight in world.scenario.flights}

    def of_flight(name: str, way: str) -> float:
        if not (belt := flights[name].belt):
            return standing(name, way)
        running = (
            factor * escalator_capacity(flights[name].width, belt.speed) * (way == belt.direction)
        )
        return max(running, 0 if belt.stops is None else standing(name, way))

    def standing(name: str, way: str) -> float:
        flight = flights[name]
        if flight.is_ramp:
            return factor * door_capacity(law, flight.width)
        return factor * flight_capacity(law, flight.width, way, flight.run / max(flight.rise, 1e-3))

    return Laws(lambda width: factor * door_capacity(law, width), of_flight)


def capacities(
    world: World, law: str | float, factor: float, *, belts_run: bool = True
) -> tuple[Reals, Reals]:
    """Return the persons a second that each door passes, and its `max_flow`, or infinity."""
    doors, scenario = world.site.doors, world.scenario
    flights = {flight.name: flight for flight in world.site.flights}

    def by_law(door: Door) -> float:
        belt = flights[door.name].belt if belts_run and door.kind in ("down", "up") else None
        if belt and belt.direction == door.kind:
            return escalator_capacity(door.width, belt.speed)
        if door.kind in ("down", "up") and not flights[door.name].is_ramp:
            return flight_capacity(law, door.width, door.kind, flights[door.name].tread_over_riser)
        alone = door_capacity(law, door.width, door.depth)
        if not door.leaf:
            return alone
        shared = door.leaf.share * door_capacity(law, door.leaf.whole_width, door.depth)
        # A leaf has a jamb on both sides once the other one is closed.
        return min(alone, shared) if world.timetables.keys() & door.leaf.names else shared

    exit_widths = defaultdict[str, float](float)
    for door in (door for door in doors if door.kind == "exit"):
        exit_widths[door.name] += door.width
    flows, caps = [], []
    for door in doors:
        share = door.width / exit_widths[door.name] if exit_widths[door.name] else 1
        flow = share * scenario.flows.get(door.name, 0) or factor * by_law(door)
        # A gate that is given a flow also gets it through the passage that it stands in.
        flows.append(max(flow, scenario.flows.get(door.passage_of, 0)))
        caps.append(share * scenario.max_flows.get(door.name, np.inf))
    return np.array(flows), np.array(caps)
