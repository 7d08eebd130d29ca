"""Stairs and ramps, rebuilt as straight flights and landings between the levels."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.ifc.elements import Element, Elements, unique
from gpuped.scenario.ifc.levels import STEP, Level, Levels, hull_of
from gpuped.scenario.ifc.meshes import Vector, closed, rectangle, strip, union
from gpuped.scenario.ifc.treads import (
    HIGHEST_RISER,
    Run,
    Tread,
    slopes_of,
    straight_runs,
    treads_of,
)
from gpuped.scenario.stairs import clear_width
from gpuped.scenario.wkt import members

_MOST_GAP = 0.65  # between a flight and its floor, which is then filled


@dataclass(frozen=True, eq=False)
class Rebuilt:
    name: str
    run: Run
    lower: Level
    upper: Level
    is_ramp: bool
    length: float | None = None
    """In plan, of a stair that winds."""


class Stairways:
    """Changes the levels' floors to fit."""

    def __init__(self, elements: Elements, levels: Levels, remarks: list[str]) -> None:
        self._levels, self._remarks = levels.all, remarks
        self.flights: list[Rebuilt] = []
        # Half landings that were drawn as slabs of their own.
        self._platforms = [
            Level("", height, top, is_landing=True)
            for height, top in levels.slab_tops
            if all(
                abs(level.elevation - height) >= STEP or level.floor.distance(top) > 0.1
                for level in levels.all
            )
        ]
        kinds = [
            (each, kind == "ramp") for kind in ("stair", "ramp") for each in elements.by_kind[kind]
        ]
        names = unique((each.name for each, _ in kinds), (level.name for level in levels.all))
        for (element, is_ramp), name in zip(kinds, names, strict=True):
            self._add(replace(element, name=name), is_ramp)
        used = dict.fromkeys(end for flight in self.flights for end in (flight.lower, flight.upper))
        self.landings = [level for level in used if level.is_landing]

    def _add(self, element: Element, is_ramp: bool) -> None:
        treads = treads_of(element.mesh)
        runs, rest = ([], treads) if is_ramp else straight_runs(treads)
        winders = [tread for tread in rest if not tread.is_deep]
        if not runs and len(winders) < 3:
            runs, winders = list(slopes_of(element.mesh)), []
        floors = {level: level.floor for level in self._levels}
        flights = (
            self._joined(element.name, runs, rest, is_ramp)
            if len(winders) <= len(treads) / 2
            else None
        )
        if flights is None:
            for level, floor in floors.items():
                level.floor = floor
            flights = self._approximated(element, treads)
        elif len(winders) > 2:
            self._remarks.append(
                f"the winders of the stair {element.name} are taken for a landing."
            )
        self.flights += flights

    def _joined(
        self, name: str, runs: list[Run], rest: list[Tread], is_ramp: bool
    ) -> list[Rebuilt] | None:
        """None unless every run finds a floor at both its ends."""
        if not runs:
            return None
        spans = {
            platform: (platform.elevation,) * 2 for platform in (*self._levels, *self._platforms)
        }
        whole = union(
            [
                *(shapely.Polygon([*run.bottom, *run.top[::-1]]) for run in runs),
                *(t.shape for t in rest),
            ]
        )
        lowest, highest = min(run.low for run in runs), max(run.high for run in runs)
        for level in self._levels:
            if lowest - STEP < level.elevation < highest + STEP and highest - lowest > STEP:
                level.floor = union([level.floor - closed(whole, 0.4)])
        spans |= self._landings(rest, runs)
        flights: list[Rebuilt] = []
        for run in sorted(runs, key=lambda run: run.low):
            lower = _floor_at(run.bottom, -run.way_up, run.low, spans)
            upper = _floor_at(run.top, run.way_up, run.high, spans)
            if not lower or not upper or upper.elevation < lower.elevation:
                return None
            if lower is upper:  # a step or two within one floor
                lower.floor = union(
                    [
                        lower.floor,
                        strip(
                            run.bottom,
                            run.way_up,
                            -0.05,
                            math.dist(run.top[0], run.bottom[0]) + 0.05,
                        ),
                    ]
                )
                continue
            flights.append(
                Rebuilt(
                    name if len(runs) == 1 else f"{name}_{len(flights) + 1}",
                    run,
                    lower,
                    upper,
                    is_ramp,
                )
            )
            for level in (lower, upper):
                level.name = level.name or f"{flights[-1].name}_landing"
        return flights

    def _landings(self, treads: list[Tread], runs: list[Run]) -> dict[Level, tuple[float, float]]:
        """With the heights that each spans. Treads that begin or end a stair join that floor."""
        found = {}
        for shape in members(closed(union(tread.shape for tread in treads), 0.1)):
            heights = [
                tread.height for tread in treads if shape.intersects(tread.shape.point_on_surface())
            ]
            low, high = min(heights, default=np.inf), max(heights, default=np.inf)
            ends = [(r.bottom, r.low) for r in runs] + [(r.top, r.high) for r in runs]
            meeting = sum(
                shape.distance(shapely.LineString(e)) < 0.1 and low - STEP < z < high + STEP
                for e, z in ends
            )
            reach = HIGHEST_RISER if meeting < 2 else 0.1
            level = next(
                (each for each in self._levels if low - reach <= each.elevation <= high + reach),
                None,
            )
            if level:
                level.floor = union([closed(union([level.floor, shape]), 0.1)])
                found[level] = min(low, level.elevation), max(high, level.elevation)
            elif heights:
                found[Level("", round((low + high) / 2, 3), shape, is_landing=True)] = low, high
        return found

    def _approximated(self, element: Element, treads: list[Tread]) -> list[Rebuilt]:
        """As one straight flight across its footprint, with its own width and length."""
        if not len(element.mesh):
            self._remarks.append(
                f"the stair {element.name} has no shape, and is left out. Add it under stairs."
            )
            return []
        heights = [tread.height for tread in treads] or element.mesh[..., 2].ravel().tolist()
        lower, upper = (
            min(self._levels, key=lambda each: abs(each.elevation - z))
            for z in (min(heights) - 0.1, max(heights))
        )
        footprint = (
            union(tread.shape for tread in treads).convex_hull if treads else hull_of(element)
        )
        steps = [tread for tread in treads if not tread.is_deep]
        width = float(np.median([np.hypot(*rectangle(tread.shape)[1]) for tread in steps] or [1]))
        middles = np.array(
            [tread.shape.centroid.coords[0] for tread in treads] or [footprint.centroid.coords[0]]
        )
        rise = upper.elevation - lower.elevation
        length = round(max(float(np.hypot(*np.diff(middles, axis=0).T).sum()), rise), 2)
        tries = sorted(
            _across(footprint, width),
            key=lambda run: (
                math.dist(run.top.mean(axis=0), middles[-1])
                + math.dist(run.bottom.mean(axis=0), middles[0])
            ),
        )
        for run in tries if rise > STEP else ():
            hole = union([footprint, shapely.Polygon([*run.bottom, *run.top[::-1]])])
            ends = (lower, run.bottom, -run.way_up), (upper, run.top, run.way_up)
            if all(
                clear_width(line, way, level.floor - hole) > 0.9 * width
                for level, line, way in ends
            ):
                lower.floor, upper.floor = (union([level.floor - hole]) for level in (lower, upper))
                self._remarks.append(
                    f"the stair {element.name} is not made of straight flights. It is taken as "
                    f"one, {width:.2f} m wide and {length:g} m long in plan."
                )
                return [Rebuilt(element.name, run, lower, upper, is_ramp=False, length=length)]
        top, bottom = (
            f"{{floor: {level.name}, line: {line.round(2).ravel().tolist()}}}"
            for level, line in ((upper, tries[0].top), (lower, tries[0].bottom))
        )
        self._remarks.append(
            f"the stair {element.name}, from {min(heights):.2f} to {max(heights):.2f} m, joins no "
            f"two floors that gpuped found, and is left out. "
            f"If people use it, add it, as in stairs: {{added: {{top: {top}, bottom: {bottom}}}}}."
        )
        return []


def _floor_at(
    line: Vector, way: Vector, height: float, spans: dict[Level, tuple[float, float]]
) -> Level | None:
    """That which lies before a flight's end. It is extended to meet it."""

    def misfit(level: Level) -> float:
        return max(spans[level][0] - height, height - spans[level][1], 0)

    for level in sorted((level for level in spans if misfit(level) < STEP + 0.05), key=misfit):
        for gap in np.arange(0, _MOST_GAP, 0.1):
            if clear_width(line + gap * way, way, level.floor) >= 0.55 * min(math.dist(*line), 1.5):
                level.floor = union([level.floor, strip(line, way, -0.002, gap + 0.11)])
                return level
    return None


def _across(footprint: BaseGeometry, width: float) -> Iterator[Run]:
    """Straight flights from one side of it to the other."""
    middle, long, _ = rectangle(footprint)
    corners = shapely.get_coordinates(footprint) - middle
    for angle in math.atan2(long[1], long[0]) + np.radians(np.arange(0, 360, 15)):
        way, across = np.array(
            [[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]
        )
        spare = max(np.ptp(corners @ across) - width, 0) / 2
        for shift in (0, -spare, spare):
            line = middle + np.outer([shift - width / 2, shift + width / 2], across)
            yield Run(line + (corners @ way).min() * way, line + (corners @ way).max() * way, 0, 0)
