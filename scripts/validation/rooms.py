"""The set-ups in which `egress` is held against measured crowds. The rooms are our own."""

from typing import Any

import shapely
from shapely import LineString, affinity, box

Scenario = dict[str, Any]


def turned(scenario: Scenario, angle: float, shift: tuple[float, float] = (0, 0)) -> Scenario:
    """With every shape turned about the origin, shifted, and written as WKT."""

    def written(value: Any) -> Any:
        if isinstance(value, shapely.Geometry):
            return affinity.translate(affinity.rotate(value, angle, origin=(0, 0)), *shift).wkt
        return {k: written(v) for k, v in value.items()} if isinstance(value, dict) else value

    return written(scenario)


def door(kind: str, width: float, angle: float = 0, people: int = 0, back: float = 0) -> Scenario:
    """A room of 12 x 10 m, with an opening in the middle of one wall. `back` deepens the room at
    its other sides, which shifts the grid against the opening."""
    room, left, right = box(-back, -back, 12, 10), 6 - width / 2, 6 + width / 2
    plan, exit = {
        "neck": (room | box(left, 10, right, 11.2), box(left, 10.8, right, 11.2)),
        "inner door": (
            room | box(left, 10, right, 10.1) | box(0, 10.1, 12, 14),
            box(0, 13.5, 12, 14),
        ),
        "exit": (room, LineString([(left, 10), (right, 10)])),
        "line inside": (room, LineString([(left, 9.9), (right, 9.9)])),
        "shallow box": (room, box(left, 9.6, right, 10)),
        "deep box": (room, box(left, 8, right, 10)),
        "corridor": (room | box(left, 10, right, 22), box(left, 21.4, right, 22)),
    }[kind]
    people = people or (100 if width < 2 else 300)
    crowd = {"count": people, "area": box(0, 5 if people == 100 else 0, 12, 10)}
    return turned({"plan": plan, "exits": {"out": exit}, "groups": {"crowd": crowd}}, angle)


def ring(width: float, density: float, *, two_way: bool = False, warmup: float = 20) -> Scenario:
    """A periodic corridor of 20 m."""
    ways = ("east", "west") if two_way else ("east",)
    groups = {
        way: {"count": round(density * width * 20 / len(ways)), "direction": way} for way in ways
    }
    floor = box(0, 0, 20, width)
    periodic = {"warmup": warmup, "duration": 1.5 * warmup}
    return turned(
        {
            "plan": floor,
            "periodic": periodic,
            "groups": groups,
            "measurements": {"areas": {"all": floor}},
        },
        0,
    )


def corner(angle: float = 0) -> Scenario:
    """A way of 2.4 m with a right angle, fed from a full room."""
    plan = box(-5, -14, 7.4, -4) | box(0, -4, 2.4, 4) | box(0, 1.6, 8, 4)
    crowd = {"count": 300, "area": box(-5, -14, 7.4, -4)}
    return turned(
        {"plan": plan, "exits": {"out": box(7.4, 1.6, 8, 4)}, "groups": {"crowd": crowd}}, angle
    )


def lone_walker(speed: float, angle: float) -> Scenario:
    walker = {"count": 1, "area": box(-0.3, -0.3, 0.3, 0.3), "speed": speed}
    exit = LineString([(40, -1), (40, 1)])
    return turned(
        {"plan": box(-1, -1, 40, 1), "exits": {"out": exit}, "groups": {"walker": walker}}, angle
    )
