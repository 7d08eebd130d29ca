"""What a results file is assembled from: each point's description, and pieces of its runs."""

import hashlib
import json
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Reals
from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs import OUTPUTS
from gpuped.results.outputs.base import Arrays
from gpuped.results.store.datasets import NAMED_AXES
from gpuped.space.grid.cells import centres_of
from gpuped.space.site import Site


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


_maps: WeakValueDictionary[bytes, Map] = WeakValueDictionary()


def _one_copy_of(map: Map) -> Map:
    """Sites that differ only in a width often have the same cells."""
    return _maps.setdefault(map.key, map)


def describe_point(point: Point) -> Description:
    world = point.world
    facts = [output.facts(point) for output in OUTPUTS if output.is_given_by(point)]
    names = {axis: own for each in facts for axis, own in each.names.items()}
    return Description(
        work_id=point.work_id,
        config=point.config,
        names={axis: names[axis] for axis in NAMED_AXES if axis in names},
        values={
            "start_id": _start_id(point),
            "warnings": json.dumps(list(dict.fromkeys(point.warnings))),
            **{name: value for each in facts for name, value in each.values.items()},
        },
        map=world.site.shared("map", lambda: _one_copy_of(_map_of(world.site))),
        exit_of=world.site.shared("exit numbers", lambda: world.exits.number.astype(np.int32)),
        by_cell={name: value for each in facts for name, value in each.by_cell.items()},
    )


def by_run(point: Point, counts: Counts) -> Arrays:
    """Turn a batch's integers into the datasets that have a run axis."""
    given = (output.by_run(point, counts) for output in OUTPUTS if output.is_given_by(point))
    return {name: values for arrays in given for name, values in arrays.items()}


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
    """Return pieces that lie within `runs` and do not overlap, in order; and the gaps that they
    leave."""
    chosen, gaps, reached = [], [], runs.start
    for piece in sorted(pieces, key=lambda piece: (piece.runs.start, -piece.runs.stop)):
        if reached <= piece.runs.start and piece.runs.stop <= runs.stop:
            gaps.append(range(reached, piece.runs.start))
            chosen.append(piece)
            reached = piece.runs.stop
    return chosen, [gap for gap in (*gaps, range(reached, runs.stop)) if gap]


def with_plans(scenario: Mapping[str, Any], replacement: Callable[[Any], Any]) -> dict[str, Any]:
    """Replace each plan and fire in a scenario.

    A file keeps them once, and refers to them by number.
    """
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
