"""Random buildings with rooms, lobbies and stairs, each of which can be drawn in several ways."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely import LineString, affinity, box
from shapely.geometry.base import BaseGeometry

import gpuped

from .rooms import Scenario, turned

_WALL = 0.2
TOLERANCE = 0.05


@dataclass(frozen=True)
class Drawing:
    """One way to draw a building. `exits` is `line`, `box`, `doorway` or `halves`."""

    angle: float = 0
    shift: tuple[float, float] = (0, 0)
    is_mirrored: bool = False
    exits: str = "line"
    names_doors: bool = False


class Building:
    """A corridor with rooms on both sides, on up to three storeys, with a stairwell at an end or
    two."""

    def __init__(self, seed: int) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._half, self._ends = self._draw(0.6, 1.5), [3.5]
        for _ in range(rng.integers(2, 5)):
            self._ends.append(round(self._ends[-1] + self._draw(4, 9), 2))
        self._length = self._ends[-1] + 3.5
        self._floors: dict[str, BaseGeometry] = {}
        self._doors: dict[str, dict[str, Any]] = {}
        self._groups: dict[str, dict[str, Any]] = {}
        for storey in range(rng.integers(1, 4)):
            self._add_floor(f"f{storey}")
        ends = [(0.0,), (self._length,), (0.0, self._length)][rng.integers(3)]
        self._stairs = {x: self._draw(1.0, 1.4) for x in ends} if len(self._floors) > 1 else {}
        for name in self._floors:
            landings = (box(abs(x - 1.5), -half, x, half) for x, half in self._stairs.items())
            self._floors[name] = shapely.union_all([self._floors[name], *landings])
        self._exits = [
            self._add_exit(x)
            for x in rng.permutation([2.4, self._length - 2.4])[: rng.integers(1, 3)]
        ]

    def _draw(self, low: float, high: float) -> float:
        return round(float(self._rng.uniform(low, high)), 2)

    def _add_floor(self, name: str) -> None:
        rng, half = self._rng, self._half
        parts, solids = [box(0, -half, self._length, half)], []
        for side in (1, -1):
            for left, right in zip(self._ends, self._ends[1:], strict=False):
                near, far = side * (half + _WALL), side * (half + self._draw(4, 8))
                room = (
                    box(left + 0.5, near, right - _WALL + 0.5, far)
                    if right < self._ends[-1]
                    else box(left + 0.5, near, right - 0.5, far)
                )
                low, _, high, _ = room.bounds
                spans = (
                    [(low, high)]
                    if high - low < 5 or rng.random() < 0.7
                    else [(low, (low + high) / 2), ((low + high) / 2, high)]
                )
                for start, stop in spans:
                    width = self._draw(0.8, 1.5)
                    x = self._draw(start + 0.2, stop - width - 0.2)
                    parts.append(box(x, side * half, x + width, near))
                    line = LineString(
                        [(x, near - side * _WALL / 2), (x + width, near - side * _WALL / 2)]
                    )
                    self._doors[f"d{len(self._doors)}"] = {"floor": name, "line": line}
                if rng.random() < 0.3:
                    solids.append(room.centroid.buffer(self._draw(0.15, 0.6), cap_style="square"))
                count = round(room.area * self._draw(0.05, 0.9))
                self._groups[f"g{len(self._groups)}"] = {
                    "floor": name,
                    "area": room,
                    "count": count,
                }
                parts.append(room)
        if rng.random() < 0.4:  # a door across the corridor
            x, clear = self._ends[0] - 0.1, min(half - 0.1, self._draw(0.45, 0.9))
            solids += [box(x, side * clear, x + 0.1, side * half) for side in (1, -1)]
        self._floors[name] = shapely.union_all(parts) - shapely.union_all(solids)

    def _add_exit(self, x: float) -> tuple[float, float, float]:
        """Add an exit in the south wall, perhaps behind a lobby. Return its ends, and its y."""
        y, width = -self._half, self._draw(0.8, 1.6)
        if self._rng.random() < 0.5:
            inner, depth = self._draw(0.8, 1.6) / 2, self._draw(2, 4)
            lobby = box(x - 0.85, y - _WALL - depth, x + 0.85, y - _WALL) | box(
                x - inner, y - _WALL, x + inner, y
            )
            self._floors["f0"] |= lobby
            y = y - _WALL - depth
        return x - width / 2, x + width / 2, y

    def scenario(self, drawing: Drawing) -> Scenario:
        floors, exits = dict(self._floors), {}
        for nth, (left, right, y) in enumerate(self._exits):
            middle = (left + right) / 2
            if drawing.exits == "doorway":
                floors["f0"] |= box(left, y - _WALL, right, y)
            areas = {
                "line": [LineString([(left, y), (right, y)])],
                "box": [box(left, y, right, y + 0.3)],
                "doorway": [box(left - 0.3, y - 0.5, right + 0.3, y + 0.1)],
                "halves": [LineString([(x, y), (middle, y)]) for x in (left, right)],
            }[drawing.exits]
            exits |= {f"e{nth}{n}": {"floor": "f0", "area": each} for n, each in enumerate(areas)}
        scenario = {
            "floors": {
                n: {"plan": plan, "elevation": 3.2 * int(n[1])} for n, plan in floors.items()
            },
            "stairwells": {
                f"s{nth}": {"line": LineString([(x, -half), (x, half)])}
                for nth, (x, half) in enumerate(self._stairs.items())
            },
            "exits": exits,
            "doors": self._doors if drawing.names_doors else {},
            "groups": self._groups,
        }
        return turned(
            _mirrored(scenario) if drawing.is_mirrored else scenario, drawing.angle, drawing.shift
        )

    def other_drawings(self) -> dict[str, Drawing]:
        shift = self._draw(0, 0.4), self._draw(0, 0.4)
        exits = str(self._rng.choice(["box", "doorway", "halves"]))
        return {
            "turned": Drawing(self._draw(5, 85) + 90 * int(self._rng.integers(4)), shift),
            "mirrored": Drawing(is_mirrored=True),
            "redrawn": Drawing(shift=shift, exits=exits, names_doors=True),
        }


def _mirrored(value: Any) -> Any:
    if isinstance(value, BaseGeometry):
        return affinity.scale(value, -1, 1, origin=(0, 0))
    return {k: _mirrored(v) for k, v in value.items()} if isinstance(value, dict) else value


@dataclass(frozen=True)
class Outcome:
    """The mean seconds of one drawing, over the hand time and over those of the plain drawing."""

    seed: int
    drawing: str
    over_hand: float
    over_plain: float

    @property
    def has_moved(self) -> bool:
        return not abs(self.over_plain - 1) < TOLERANCE


def outcomes(seed: int, model: Any = "egress", runs: int = 48) -> Iterator[Outcome]:
    building = Building(seed)
    drawings = {"plain": Drawing()} | building.other_drawings()
    scenarios = [building.scenario(each) for each in drawings.values()]
    results = gpuped.simulate(scenarios[0], model, runs=runs, scan={"scenario": scenarios})
    seconds = results.evacuation_time.mean(axis=1)
    for name, own, hand in zip(drawings, seconds, results["hand_time"], strict=True):
        yield Outcome(seed, name, own / hand, own / seconds[0])
