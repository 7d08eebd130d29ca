"""The datasets of a results file, and how batches fill them. docs/results.md describes them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from gpuped.backends.base import NEVER, PERCENTS, Engine, Tally
from gpuped.ensemble.point import Point
from gpuped.models.dice import STREAM_VERSION
from gpuped.space.exits import NO_EXIT
from gpuped.space.grid import centres_of
from gpuped.version import __version__

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Dataset:
    axes: tuple[str, ...]
    dtype: DTypeLike
    units: str
    meaning: str


_RUN, _MAP = ("point", "run"), ("point", "y", "x")
DATASETS = {
    "point": Dataset(("point",), np.int32, "1", "number of the configuration"),
    "run": Dataset(("run",), np.int64, "1", "number of the run"),
    "exit": Dataset(("exit",), object, "1", "name of the exit"),
    "percent": Dataset(("percent",), np.int32, "percent", "share of the people"),
    "y": Dataset(("y",), np.float64, "m", "cell centre"),
    "x": Dataset(("x",), np.float64, "m", "cell centre"),
    "evacuation_steps": Dataset(_RUN, np.int32, "steps", "when the last left; -1 if unfinished"),
    "evacuation_time": Dataset(_RUN, np.float64, "s", "when the last left; NaN if unfinished"),
    "remaining": Dataset(_RUN, np.int32, "persons", "people inside at the end"),
    "agent_steps": Dataset(_RUN, np.int64, "person steps", "people inside, summed over steps"),
    "exit_count": Dataset((*_RUN, "exit"), np.int32, "persons", "people who left by the exit"),
    "egress_time": Dataset((*_RUN, "percent"), np.float64, "s", "when this share had left"),
    "density": Dataset(_MAP, np.float64, "persons m-2", "mean over all steps of all runs"),
    "visits": Dataset(_MAP, np.int64, "person steps", "steps begun on the cell, in all runs"),
    "total_steps": Dataset(("point",), np.int64, "steps", "steps of all runs"),
    "runs_done": Dataset(("point",), np.int64, "1", "runs that this point holds"),
    "step_seconds": Dataset(("point",), np.float64, "s", "length of a step"),
    "max_steps": Dataset(("point",), np.int32, "steps", "limit after which a run is unfinished"),
    "people": Dataset(("point",), np.int32, "persons", "people at the start"),
    "work_id": Dataset(("point",), object, "1", "digest of all that decides a run's outcome"),
    "links": Dataset(("y", "x"), np.uint8, "1", "open links: bits E, N, W, S, NE, NW, SW, SE"),
    "exit_map": Dataset(("y", "x"), np.int32, "1", "index of the cell's exit, or -1"),
}


def axis_lengths(point: Point, runs: int) -> dict[str, int]:
    rows, columns = point.world.grid.links.shape
    exits = len(point.world.exits.names)
    return {"point": 1, "run": runs, "exit": exits, "percent": PERCENTS, "y": rows, "x": columns}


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
    """`store` holds an array, or an HDF5 dataset, for each of DATASETS."""
    world, grid = point.world, point.world.grid
    step_seconds = point.job.rules.step_seconds
    visits, total_steps, runs_done = np.zeros(grid.cells, np.int64), 0, 0
    for runs, tally in batches:
        store["run"][runs.start : runs.stop] = np.arange(runs.start, runs.stop)
        for name, values in _by_run(tally, step_seconds).items():
            store[name][0, runs.start : runs.stop] = values
        visits += tally.visits
        total_steps += int(tally.steps.sum())
        runs_done += len(runs)

    visit_map = grid.to_map(visits, 0)[None]
    rows, columns = grid.links.shape
    whole: dict[str, ArrayLike] = {
        "point": [0],
        "exit": np.array(world.exits.names, object),
        "percent": np.arange(1, PERCENTS + 1),
        "y": centres_of(np.arange(rows), grid.origin[1], grid.cell_size),
        "x": centres_of(np.arange(columns), grid.origin[0], grid.cell_size),
        "density": visit_map / (max(total_steps, 1) * grid.cell_size**2),
        "visits": visit_map,
        "total_steps": [total_steps],
        "runs_done": [runs_done],
        "step_seconds": [step_seconds],
        "max_steps": [world.max_steps],
        "people": [world.people],
        "work_id": np.array([point.work_id], object),
        "links": grid.links,
        "exit_map": grid.to_map(world.exits.number, NO_EXIT),
    }
    for name, value in whole.items():
        store[name][...] = value


def _by_run(tally: Tally, step_seconds: float) -> dict[str, NDArray[Any]]:
    steps = np.where(tally.remaining == 0, tally.steps, NEVER)
    return {
        "evacuation_steps": steps,
        "evacuation_time": np.where(steps == NEVER, np.nan, steps * step_seconds),
        "remaining": tally.remaining,
        "agent_steps": tally.agent_steps,
        "exit_count": tally.exit_count,
        "egress_time": np.where(
            tally.egress_step == NEVER, np.nan, tally.egress_step * step_seconds
        ),
    }
