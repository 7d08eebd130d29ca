"""What a results file is assembled from: each point's description, and pieces of its runs."""

import hashlib
import json
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Reals
from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.by_run import by_run
from gpuped.space.grid.cells import centres_of
from gpuped.space.site import Site

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Map:
    x: Reals
    y: Reals
    links: NDArray[np.uint8]
    cell_x: Reals | None = None
    cell_y: Reals | None = None
    cell_z: Reals | None = None
    """A building's layers lie one after the other in its map, and these say where each cell is."""

    @property
    def arrays(self) -> Arrays:
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}

    @cached_property
    def key(self) -> bytes:
        return hashlib.sha256(b"|".join(each.tobytes() for each in self.arrays.values())).digest()


@dataclass(frozen=True, eq=False)
class Description:
    work_id: str
    config: Mapping[str, Any]
    names: Mapping[str, list[str]]
    """Along each named axis. One that has none may be left out."""
    values: Mapping[str, Any]
    """Of the datasets that do not depend on the runs."""
    map: Map
    exit_of: Ints
    """By floor cell, an index into the point's own exits, or -1."""
    by_cell: Mapping[str, NDArray[Any]]
    """Those of GIVEN_MAPS that it has."""


def _start_id(point: Point) -> np.uint64:
    digest = hashlib.sha256(point.world.start_digest + str(point.seed).encode())
    return np.uint64(int.from_bytes(digest.digest()[:8], "little"))


def _doors(point: Point) -> tuple[dict[str, list[str]], dict[str, Any]]:
    """Names and values, from a model that meters doors. Its exits have their true widths."""
    site, capacities = point.world.site, point.rules.capacities
    if capacities is None or not (numbers := site.doors_of("exit", "door")):
        return {}, {}
    doors, widths = (
        [site.doors[number] for number in numbers],
        [mouth.width for mouth in site.exits.mouths],
    )
    return {"door": [door.name for door in doors]}, {
        "drawn_width": widths,
        "simulated_width": widths,
        "door_x": [door.middle[0] for door in doors],
        "door_y": [door.middle[1] for door in doors],
        "door_width": [door.width for door in doors],
        "door_capacity": capacities[numbers],
    }


def _building(point: Point) -> tuple[dict[str, list[str]], dict[str, Any]]:
    site, capacities = point.world.site, point.rules.capacities
    if not site.is_building or capacities is None:
        return {}, {}
    storeys, tops = [layer for layer in site.layers if layer.is_storey], site.flight_ends[:, 0]
    names = {
        "floor": [each.name for each in storeys],
        "stair": [each.name for each in site.flights],
    }
    return names, {
        "floor_elevation": [layer.heights[0] for layer in storeys],
        "stair_width": [site.doors[top].width for top in tops],
        "stair_capacity": capacities[tops],
    }


def _map_of(site: Site) -> Map:
    grid = site.grid
    x, y = (
        centres_of(np.arange(n), o, grid.cell_size)
        for n, o in zip(grid.links.shape[::-1], grid.origin, strict=True)
    )
    if not site.is_building:
        return Map(x, y, grid.links)
    places = np.full((3, *grid.links.shape), np.nan)
    places[:, grid.links != 0] = *grid.centres.T, site.heights
    return Map(x, y, grid.links, *places)


def describe_point(point: Point) -> Description:
    world, grid, hazard = point.world, point.world.grid, point.world.hazard
    groups = [group.given.name for group in world.groups]
    (door_names, door_values), (floor_names, floor_values) = _doors(point), _building(point)
    return Description(
        work_id=point.work_id,
        config=point.config,
        names={
            "exit": list(world.exits.names),
            "group": groups,
            "entrance": [groups[index] for index in world.entrances],
            "line": list(world.measurements.lines),
            "area": list(world.measurements.areas),
            **door_names,
            **floor_names,
        },
        values={
            "step_seconds": point.rules.pacing.step_seconds,
            "max_steps": point.max_steps,
            "start_id": _start_id(point),
            "people": world.people,
            "warnings": json.dumps(list(dict.fromkeys(point.warnings))),
            "drawn_width": world.exits.drawn_widths,
            "simulated_width": world.exits.simulated_widths,
            "periodic": grid.periodic,
            "group_people": [group.count for group in world.groups],
            **door_values,
            **floor_values,
            **({"fire_end": hazard.end} if hazard else {}),
        },
        map=world.site.shared("map", lambda: _map_of(world.site)),
        exit_of=world.exits.number,
        by_cell={"aset": hazard.aset, "fire_covers": hazard.is_covered} if hazard else {},
    )


@dataclass(frozen=True, eq=False)
class StoredRuns:
    """Consecutive runs of one point. It cannot be cut, as its sums are over all of them."""

    work_id: str
    runs: range
    backend: str
    device: str
    holds: Collection[str]
    """What it can `read`."""
    read: Callable[[str, slice], NDArray[Any]]
    """A summed map or `total_steps`, or a slice, counted within the piece, of a run axis."""


def arrays_to_store(point: Point, counts: Counts) -> Arrays:
    arrays = {name: values for name, values in by_run(point, counts).items() if values.size}
    return arrays | counts.maps | {"total_steps": counts.steps.sum(keepdims=True)}


@dataclass(frozen=True, eq=False)
class StoredPoint:
    """A point of a results file. One that failed has no description and no pieces."""

    labels: Mapping[str, Any]
    description: Description | None
    pieces: list[StoredRuns]
    converged: bool | None = None

    @property
    def runs_done(self) -> int:
        return sum(len(piece.runs) for piece in self.pieces)


def cover(pieces: Iterable[StoredRuns], runs: range) -> tuple[list[StoredRuns], list[range]]:
    """Pieces that lie within `runs` and do not overlap, in order; and the gaps that they leave."""
    chosen, gaps, reached = [], [], runs.start
    for piece in sorted(pieces, key=lambda piece: (piece.runs.start, -piece.runs.stop)):
        if reached <= piece.runs.start and piece.runs.stop <= runs.stop:
            gaps.append(range(reached, piece.runs.start))
            chosen.append(piece)
            reached = piece.runs.stop
    return chosen, [gap for gap in (*gaps, range(reached, runs.stop)) if gap]


def with_plans(scenario: Mapping[str, Any], replacement: Callable[[Any], Any]) -> dict[str, Any]:
    """A file keeps each plan and each fire once, and its points refer to them by number."""
    changed = dict(scenario)
    if "plan" in scenario:
        changed["plan"] = replacement(scenario["plan"])
    if "floors" in scenario:
        changed["floors"] = {
            name: with_plans(each, replacement) for name, each in scenario["floors"].items()
        }
    if "slices" in scenario.get("fire", ()):
        changed["fire"] = scenario["fire"] | {"slices": replacement(scenario["fire"]["slices"])}
    return changed
