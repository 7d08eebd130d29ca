"""The datasets of a results file, and how batches fill them. docs/results.md describes them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from gpuped.backends.base import PERCENTS, Engine, Tally
from gpuped.ensemble.point import Point
from gpuped.models.dice import STREAM_VERSION
from gpuped.results.by_run import by_run
from gpuped.space.exits import NO_EXIT
from gpuped.space.grid import centres_of
from gpuped.version import __version__

FORMAT_VERSION = 1
NAMED_AXES = ("exit", "group", "entrance", "line", "area")


@dataclass(frozen=True)
class Dataset:
    axes: tuple[str, ...]
    dtype: DTypeLike
    units: str
    meaning: str


_RUN, _MAP = ("point", "run"), ("point", "y", "x")
_GROUP, _ENTRANCE, _LINE, _AREA = ((*_RUN, axis) for axis in ("group", "entrance", "line", "area"))
DATASETS = {
    "point": Dataset(("point",), np.int32, "1", "number of the configuration"),
    "run": Dataset(("run",), np.int64, "1", "number of the run"),
    "exit": Dataset(("exit",), object, "1", "name of the exit"),
    "group": Dataset(("group",), object, "1", "name of the group or entrance"),
    "entrance": Dataset(("entrance",), object, "1", "name of the entrance"),
    "line": Dataset(("line",), object, "1", "name of the measurement line"),
    "area": Dataset(("area",), object, "1", "name of the measurement area"),
    "percent": Dataset(("percent",), np.int32, "percent", "share of the people"),
    "y": Dataset(("y",), np.float64, "m", "cell centre"),
    "x": Dataset(("x",), np.float64, "m", "cell centre"),
    "evacuation_steps": Dataset(_RUN, np.int32, "steps", "when the last left; -1 if unfinished"),
    "evacuation_time": Dataset(_RUN, np.float64, "s", "when the last left; NaN if unfinished"),
    "remaining": Dataset(_RUN, np.int32, "persons", "people not out at the end"),
    "agent_steps": Dataset(_RUN, np.int64, "person steps", "people inside, summed over steps"),
    "moves": Dataset(_RUN, np.int64, "1", "moves from a cell to the next"),
    "exit_count": Dataset((*_RUN, "exit"), np.int32, "persons", "people who left by the exit"),
    "egress_time": Dataset((*_RUN, "percent"), np.float64, "s", "when this share had left"),
    "group_steps": Dataset(_GROUP, np.int32, "steps", "evacuation_steps of one group"),
    "group_time": Dataset(_GROUP, np.float64, "s", "evacuation_time of one group"),
    "group_exit_count": Dataset((*_GROUP, "exit"), np.int32, "persons", "exit_count of one group"),
    "group_people": Dataset(("point", "group"), np.int32, "persons", "people in the group"),
    "outside": Dataset(_ENTRANCE, np.int32, "persons", "people not yet in at the end"),
    "waited": Dataset(_ENTRANCE, np.int32, "persons", "people who found the entrance blocked"),
    "waiting_time": Dataset(_ENTRANCE, np.float64, "person s", "time waited outside, summed"),
    "line_forward": Dataset((*_LINE, "group"), np.int64, "1", "steps over it, left to right"),
    "line_backward": Dataset((*_LINE, "group"), np.int64, "1", "steps over it, right to left"),
    "line_crossings": Dataset(_LINE, np.int64, "persons", "net crossings, summed over groups"),
    "line_flow": Dataset(_LINE, np.float64, "persons s-1", "flow over the line"),
    "area_density": Dataset(_AREA, np.float64, "persons m-2", "mean density in the area"),
    "area_speed": Dataset(_AREA, np.float64, "m s-1", "mean speed along the way"),
    "density": Dataset(_MAP, np.float64, "persons m-2", "mean over all steps of all runs"),
    "visits": Dataset(_MAP, np.int64, "person steps", "steps begun on the cell, in all runs"),
    "total_steps": Dataset(("point",), np.int64, "steps", "steps of all runs"),
    "runs_done": Dataset(("point",), np.int64, "1", "runs that this point holds"),
    "step_seconds": Dataset(("point",), np.float64, "s", "length of a step"),
    "max_steps": Dataset(("point",), np.int32, "steps", "limit after which a run is unfinished"),
    "people": Dataset(("point",), np.int32, "persons", "people in a run"),
    "periodic": Dataset(("point",), np.uint8, "1", "1 for a corridor that nobody leaves"),
    "work_id": Dataset(("point",), object, "1", "digest of all that decides a run's outcome"),
    "links": Dataset(("y", "x"), np.uint8, "1", "open links: bits E, N, W, S, NE, NW, SW, SE"),
    "exit_map": Dataset(("y", "x"), np.int32, "1", "index of the cell's exit, or -1"),
}


def _names(point: Point) -> dict[str, list[str]]:
    world = point.world
    groups = [party.group.name for party in world.parties]
    return {
        "exit": list(world.exits.names),
        "group": groups,
        "entrance": [groups[index] for index in world.entrances],
        "line": list(world.gauges.lines),
        "area": list(world.gauges.areas),
    }


def shapes(point: Point, runs: int) -> dict[str, tuple[int, ...]]:
    """Of the datasets that the file has: none with an empty axis."""
    rows, columns = point.world.grid.links.shape
    lengths = {"point": 1, "run": runs, "percent": PERCENTS, "y": rows, "x": columns}
    lengths |= {axis: len(names) for axis, names in _names(point).items()}
    every = {name: tuple(lengths[axis] for axis in each.axes) for name, each in DATASETS.items()}
    return {name: shape for name, shape in every.items() if all(shape)}


def root_attributes(point: Point, runs: int, engine: Engine) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "stream_version": STREAM_VERSION,
        "gpuped_version": __version__,
        "config": json.dumps(point.config | {"runs": runs}),
        "seed": np.uint64(point.job.seed),
        "backend": engine.name,
        "device": engine.device,
    }


def fill(store: Mapping[str, Any], point: Point, batches: Iterable[tuple[range, Tally]]) -> None:
    """`store` holds an array, or an HDF5 dataset, for each of `shapes`."""
    world, grid = point.world, point.world.grid
    step_seconds = point.job.rules.pacing.step_seconds
    visits, total_steps, runs_done = np.zeros(grid.cells, np.int64), 0, 0
    for runs, tally in batches:
        store["run"][runs.start : runs.stop] = np.arange(runs.start, runs.stop)
        for name, values in by_run(point.job, tally).items():
            if name in store:
                store[name][0, runs.start : runs.stop] = values
        visits += tally.visits
        total_steps += int(tally.steps.sum())
        runs_done += len(runs)

    visit_map = grid.to_map(visits, 0)[None]
    rows, columns = grid.links.shape
    whole: dict[str, ArrayLike] = {
        "point": [0],
        **{axis: np.array(names, object) for axis, names in _names(point).items()},
        "percent": np.arange(1, PERCENTS + 1),
        "y": centres_of(np.arange(rows), grid.origin[1], grid.cell_size),
        "x": centres_of(np.arange(columns), grid.origin[0], grid.cell_size),
        "density": visit_map / (max(total_steps, 1) * grid.cell_size**2),
        "visits": visit_map,
        "total_steps": [total_steps],
        "runs_done": [runs_done],
        "step_seconds": [step_seconds],
        "max_steps": [point.job.max_steps],
        "people": [world.people],
        "periodic": [grid.periodic],
        "group_people": [[party.count for party in world.parties]],
        "work_id": np.array([point.work_id], object),
        "links": grid.links,
        "exit_map": grid.to_map(world.exits.number, NO_EXIT),
    }
    for name, value in whole.items():
        if name in store:
            store[name][...] = value
