"""Stairs and ramps, rebuilt as straight flights and landings between the levels."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.ifc.elements import Element, Elements
from gpuped.scenario.ifc.levels import HEAD, STEP, Level
from gpuped.scenario.ifc.meshes import Vector, closed, normals, strip, union
from gpuped.scenario.ifc.treads import (
    HIGHEST_RISER,
    Run,
    Tread,
    climb_of,
    edges_of,
    slopes_of,
    straight_runs,
    treads_of,
)
from gpuped.scenario.stairs import clear_width
from gpuped.scenario.wkt import members

_MOST_GAP = 0.65  # between a flight and its floor, which is then filled
_THICKNESS = 0.2  # of a stair under its treads
_PAD = 0.9  # the depth of the ground that is added at the end of an outside stair
_SHORTEST_FLIGHT = 0.12  # in plan. A stair that winds has such flights between its turns
_MOST_TURN = math.radians(170)


@dataclass(frozen=True, eq=False)
class Stair:
    element: Element
    is_ramp: bool
    is_certain: bool = True
    """False for a sloping slab, which is a ramp only if it joins two floors."""

    @cached_property
    def treads(self) -> list[Tread]:
        return treads_of(self.element.mesh)

    @cached_property
    def parts(self) -> tuple[list[Run], list[Tread]]:
        """Its straight runs, and its other treads."""
        runs, rest = ([], self.treads) if self.is_ramp else straight_runs(self.treads)
        winders = sum(not tread.is_deep for tread in rest)
        if not runs and winders < 3:
            return list(slopes_of(self.element.mesh)), rest
        return (runs, rest) if winders <= len(self.treads) / 2 else ([], self.treads)

    @property
    def end_heights(self) -> list[float]:
        heights = [z for run in self.parts[0] for z in (run.low, run.high)]
        return heights + [tread.height for tread in self.treads[:1] + self.treads[-1:]]


def stairs_of(elements: Elements) -> list[Stair]:
    stairs = [
        Stair(e, kind == "ramp") for kind in ("stair", "ramp") for e in elements.by_kind[kind]
    ]
    for slab in (
        each for each in elements.by_kind["solid"] if each.ifc_class.startswith("IfcSlab")
    ):
        facing = normals(slab.mesh)[:, 2]
        if (np.ptp(slab.mesh[(facing > 0.97) & (facing < 0.9999), :, 2], axis=1) > STEP).any():
            stairs.append(Stair(slab, is_ramp=True, is_certain=False))
    return stairs


@dataclass(frozen=True, eq=False)
class Rebuilt:
    name: str
    run: Run
    lower: Level
    upper: Level
    stair: Stair
    length: float | None = None
    """In plan, if it stands for a part of a stair that winds."""

    @property
    def ends(self) -> tuple[tuple[Level, Vector, Vector], ...]:
        """Each is its level, its line, and the way from the flight on to that level."""
        way = self.run.way_up
        return (self.lower, self.run.bottom, -way), (self.upper, self.run.top, way)


Spans = dict[Level, tuple[float, float]]
"""The lowest and the highest height at which a flight may meet each level."""


class Stairways:
    """Rebuilds stairs, and changes the levels' floors to fit.

    Attributes:
        pads: The levels that stand for the open ground at the end of an outside stair.
        failed: The stairs that join no two floors.
        loose_ends: For such a stair, the line and the height of an end that has no floor.
    """

    def __init__(
        self,
        stairs: list[Stair],
        levels: list[Level],
        is_ground: Callable[[BaseGeometry, float], bool],
    ) -> None:
        self._levels, self._is_ground = levels, is_ground
        self.flights: list[Rebuilt] = []
        self.pads: dict[Level, Vector] = {}
        self.failed: list[Stair] = []
        self.loose_ends: dict[Stair, tuple[Vector, float]] = {}
        for stair in (each for each in stairs if each.is_certain):
            self._cut_out(stair)
        self._spans: Spans = {level: (level.elevation,) * 2 for level in levels}
        # A landing may belong to another element than the flights that meet it.
        for stair in (each for each in stairs if each.is_certain):
            if stair.parts[0] or len(stair.treads) < 3:
                self._add_landings(*stair.parts)
        for stair in stairs:
            floors = {level: level.floor for level in self._spans}
            for rebuild in (self._from_runs, self._from_treads):
                if (flights := rebuild(stair)) is not None:
                    self.flights += flights
                    break
                for level, floor in floors.items():
                    level.floor = floor
            else:
                is_a_landing = 0 < len(stair.treads) < 3 and not stair.parts[0]
                self.failed += [stair] if stair.is_certain and not is_a_landing else []

    def _cut_out(self, stair: Stair) -> None:
        """Take a stair out of each floor on which it leaves no headroom, or which it comes up
        to."""
        runs, rest = stair.parts
        parts = [(run.low, run.high, run.shape) for run in runs]
        parts += [(tread.height, tread.height, tread.shape) for tread in rest]
        for level in self._levels:
            near = [
                shape
                for low, high, shape in parts
                if low - _THICKNESS < level.elevation + HEAD
                and high > level.elevation - HEAD - _THICKNESS
                and max(abs(low - level.elevation), abs(high - level.elevation)) > 0.1
            ]
            if (
                near
                and stair.element.top > level.elevation - STEP - 0.1
                and stair.element.bottom < level.elevation + HEAD
            ):
                hole = closed(union(near), 0.4)
                level.floor, level.outdoors = (
                    union([level.floor - hole]),
                    union([level.outdoors - hole]),
                )

    def _add_landings(self, runs: list[Run], treads: list[Tread]) -> None:
        """Join treads into landings.

        Those that begin or end a stair become a part of that floor.
        """
        ends = [(r.bottom, r.low) for r in runs] + [(r.top, r.high) for r in runs]
        for turn in _turns(treads):
            shape, low, high = (
                closed(union(t.shape for t in turn), 0.1),
                turn[0].height,
                turn[-1].height,
            )
            meeting = sum(
                shape.distance(shapely.LineString(line)) < 0.2 and low - STEP < z < high + STEP
                for line, z in ends
            )
            reach = HIGHEST_RISER if meeting < 2 else 0.1
            levels = (
                each
                for each in self._levels
                if low - reach <= each.elevation <= high + reach
                and each.floor.distance(shape) < STEP
            )
            if level := next(levels, None):
                near = level.floor & shape.buffer(0.4, join_style="mitre")
                level.floor = union(
                    [level.floor, closed(union([near, shape]), 0.3) - level.obstacles, shape]
                )
                self._spans[level] = (
                    min(low, self._spans[level][0]),
                    max(high, self._spans[level][1]),
                )
            else:
                self._spans[Level("", round((low + high) / 2, 3), shape, is_landing=True)] = (
                    low,
                    high,
                )

    def _from_runs(self, stair: Stair) -> list[Rebuilt] | None:
        """Return None unless every run finds a floor at both its ends."""
        flights: list[Rebuilt] = []
        for run in sorted(stair.parts[0], key=lambda run: run.low):
            lower = self._floor_at(run.bottom, -run.way_up, run.low)
            upper = self._floor_at(
                run.top,
                run.way_up,
                run.high,
                other_than=lower if run.high - run.low > STEP + 0.1 else None,
            )
            if not lower or not upper or upper.elevation < lower.elevation:
                self.loose_ends[stair] = (run.top, run.high) if lower else (run.bottom, run.low)
                return None
            if lower is upper:  # a step or two within one floor
                lower.floor = union([lower.floor, run.shape.buffer(0.002, join_style="mitre")])
            else:
                flights.append(Rebuilt("", run, lower, upper, stair))
        return flights if stair.parts[0] else None

    def _from_treads(self, stair: Stair) -> list[Rebuilt] | None:
        """Rebuild a stair that winds.

        Each half turn of its treads is a landing. Short flights lie between those, and together
        they take as long as the stair does.
        """
        if stair.is_ramp or len(treads := climb_of(stair.treads)) < 3:
            return None
        riser, turns = float(np.median(np.diff([t.height for t in treads]))), _half_turns(treads)
        first = self._way_off(treads[0], treads[1], treads[0].height - riser)
        last = self._way_off(treads[-1], treads[-2], treads[-1].height + riser / 2)
        if not first or not last or first[0].elevation >= last[0].elevation:
            return None
        heights = np.linspace(first[0].elevation, last[0].elevation, len(turns) + 2)[1:-1].round(3)
        landings = [
            Level("", float(z), closed(union(t.shape for t in turn), 0.1), is_landing=True)
            for z, turn in zip(heights, turns, strict=True)
        ]
        risers = [(first[1], -first[2])]
        for below, above in itertools.pairwise(turns):
            ends, outward = min(
                edges_of(above[0].shape),
                key=lambda edge: shapely.LineString(edge[0]).centroid.distance(
                    below[-1].shape.centroid
                ),
            )
            risers.append((ends, -outward))
        risers.append((last[1] - _SHORTEST_FLIGHT * last[2], last[2]))
        middles = np.array([tread.shape.centroid.coords[0] for tread in treads])
        length = np.hypot(*np.diff(middles, axis=0).T).sum()
        length = round(max(length, last[0].elevation - first[0].elevation) / len(risers), 2)
        flights = []
        for (line, way), (lower, upper) in zip(
            risers, itertools.pairwise([first[0], *landings, last[0]]), strict=True
        ):
            flights.append(
                Rebuilt(
                    "", Run(line, line + _SHORTEST_FLIGHT * way, 0, 0), lower, upper, stair, length
                )
            )
            for level, ends, outward in flights[-1].ends:
                if level in landings:
                    level.floor = union([level.floor, strip(ends, outward, -0.002, 0.4)])
        return flights

    def _way_off(
        self, tread: Tread, neighbour: Tread, height: float
    ) -> tuple[Level, Vector, Vector] | None:
        """Return the floor that the first or last tread leads to, the edge, and the way over it."""
        edges = sorted(
            edges_of(tread.shape),
            key=lambda edge: -shapely.LineString(edge[0]).centroid.distance(neighbour.shape),
        )
        for may_be_ground, (ends, outward) in itertools.product((False, True), edges):
            is_free = shapely.LineString(ends).centroid.distance(neighbour.shape) > 0.05
            if is_free and (
                level := self._floor_at(ends, outward, height, may_be_ground=may_be_ground)
            ):
                return level, ends, outward
        return None

    def _floor_at(
        self,
        line: Vector,
        way: Vector,
        height: float,
        *,
        other_than: Level | None = None,
        may_be_ground: bool = True,
    ) -> Level | None:
        """Return the floor that lies before the end of a flight, and extend it to meet that end."""

        def misfit(level: Level) -> float:
            return max(self._spans[level][0] - height, height - self._spans[level][1], 0)

        near = sorted(
            (each for each in self._spans if misfit(each) < STEP + 0.05 and each is not other_than),
            key=misfit,
        )
        needed = 0.55 * min(math.dist(*line), 1.2)
        for is_outdoors, level, gap in itertools.product(
            (False, True), near, np.arange(0, _MOST_GAP, 0.1)
        ):
            floor = level.outdoors if is_outdoors else level.floor
            if clear_width(line + gap * way, way, floor) < needed:
                continue
            bridge = strip(line, way, -0.002, gap + 0.11)
            if (bridge & level.obstacles).area > 0.5 * bridge.area and gap:
                continue
            if is_outdoors and (pad := self._pad(line, way, level.elevation, level)):
                return pad
            around = [part for part in members(floor) if is_outdoors and part.intersects(bridge)]
            level.floor = union([level.floor, *around, bridge])
            return cast(Level, level)
        return self._pad(line, way, round(height, 3), None) if may_be_ground else None

    def _pad(self, line: Vector, way: Vector, height: float, level: Level | None) -> Level | None:
        """Return a piece of the open ground before a flight's end, if that is what lies there."""
        shape = strip(line, way, -0.002, _PAD)
        around = (each for each in self._levels if -HEAD < each.elevation - height < 2 * HEAD + 1)
        if any(each.indoors.contains(shape.centroid) for each in around):
            return None
        if not self._is_ground(shape.centroid, height):
            return None
        pad = Level("", height, shape, is_landing=True)
        self.pads[pad] = line + _PAD * way
        return pad


def _turns(treads: list[Tread]) -> Iterator[list[Tread]]:
    """Yield the sets of treads that touch each other, each from the lowest up."""
    turns: list[list[Tread]] = []
    for tread in treads:
        touching = [
            turn
            for turn in turns
            if any(
                tread.height - t.height <= HIGHEST_RISER and t.shape.distance(tread.shape) < 0.1
                for t in turn
            )
        ]
        turns = [turn for turn in turns if turn not in touching]
        turns.append(sorted([*itertools.chain(*touching), tread], key=lambda each: each.height))
    yield from turns


def _half_turns(treads: list[Tread]) -> list[list[Tread]]:
    """Cut a chain of treads into equal parts, none of which turns so far that it meets itself."""
    steps = np.diff([tread.shape.centroid.coords[0] for tread in treads], axis=0)
    turning = np.abs(np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0])))).sum()
    parts = min(math.ceil(turning / _MOST_TURN + 1e-9), len(treads) // 3)
    cuts = np.linspace(0, len(treads), parts + 1).round().astype(int)
    return [treads[start:stop] for start, stop in itertools.pairwise(cuts)]
