"""The Python interface."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped import checks
from gpuped.backends import open_engine
from gpuped.ensemble.batches import Runner
from gpuped.ensemble.point import Point
from gpuped.ensemble.settings import Settings
from gpuped.errors import warn
from gpuped.models import make_model
from gpuped.models.base import Model
from gpuped.results import datasets, hdf5
from gpuped.results.output import run_to_file
from gpuped.results.results import Results
from gpuped.scenario.loading import ScenarioSource, load_scenario


def simulate(
    scenario: ScenarioSource,
    model: Model | str = "floor_field",
    *,
    runs: int = 1000,
    seed: int = 0,
    overrides: Mapping[str, object] | None = None,
    backend: str = "auto",
    threads: int | None = None,
    batch_size: int | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Evacuate a scenario `runs` times.

    Args:
        scenario: A bundled name, the path of a scenario or plan file, or a scenario as a mapping.
        model: A model such as `FloorField(k_s=3)`, or a name for one with its defaults.
        seed: From 0 to 2^64 - 1. Run i depends only on this, the scenario, the model and i.
        overrides: New values for keys of the scenario, as in `{"groups.staff.count": 80}`.
        backend: `cuda`, `cpu`, `numpy`, or `auto` for the first of those that works.
        threads: For `cpu`. By default, the cores that this process was given.
        batch_size: Runs in memory at a time. By default, from the free memory.
        output: Also keep the results in this file. The same call then resumes, or loads it.
        overwrite: Let the file replace one that holds other work.
        progress: Show a progress bar.

    Raises:
        InputError: Before any run, for a file, key or value that cannot be used.
        BackendError: If the backend asked for cannot run here.
    """
    settings = Settings(
        runs=runs, seed=seed, backend=backend, threads=threads, batch_size=batch_size
    )
    point = _point(scenario, overrides, model, settings)
    if output is None:
        results = _run_in_memory(point, settings, progress)
    else:
        run_to_file(point, settings, Path(output), checks.flag("overwrite", overwrite), progress)
        results = load(output)
    if (unfinished := np.count_nonzero(results.remaining)) and not point.world.grid.periodic:
        warn(
            f"{unfinished} of {results.remaining.size} runs were unfinished after "
            f"max_steps={point.job.max_steps}. Their evacuation_steps is -1, and their time NaN."
        )
    return results


def load(path: str | os.PathLike[str]) -> Results:
    """Read a results file into memory."""
    return Results(*hdf5.read(Path(path)))


def inspect_step(
    scenario: ScenarioSource,
    model: Model | str = "floor_field",
    *,
    step: int = 1,
    runs: int = 1,
    seed: int = 0,
    overrides: Mapping[str, object] | None = None,
    backend: str = "auto",
) -> dict[str, NDArray[Any]]:
    """Look into one step, counted from 1, of the runs that `simulate` would do.

    Returns:
        Arrays by name, with the run as first axis. `position` is (run, person, 2), in metres at
        the start of the step. The others are listed on each model's page. A person who has left,
        and a run that has ended, show NaN.
    """
    settings = Settings(runs=runs, seed=seed, backend=backend)
    point = _point(scenario, overrides, model, settings)
    world = point.world
    batch = open_engine(point.job, backend).start(0, settings.runs, pausable=True)
    batch.advance(checks.whole("step", step, 1, point.job.max_steps) - 1)
    cells = batch.cells()
    inside = cells[..., None] >= 0
    shown = {"position": np.where(inside, world.grid.centres[cells], np.nan)}
    sheets = batch.probe()
    for probe in point.job.rules.probes:
        sheet = sheets[probe.name]
        values = sheet / (probe.unit or np.maximum(sheet.sum(axis=-1, keepdims=True), 1))
        if probe.per == "person":
            shown[probe.name] = np.where(inside, values, np.nan)
        else:
            maps = np.zeros((settings.runs, *world.grid.links.shape))
            maps[:, world.grid.links != 0] = values[..., 0]
            shown[probe.name] = np.where(inside.any(axis=1, keepdims=True), maps, np.nan)
    return shown


def _point(
    scenario: ScenarioSource,
    overrides: Mapping[str, object] | None,
    model: Model | str,
    settings: Settings,
) -> Point:
    model = model if isinstance(model, Model) else make_model(model, {})
    return Point(load_scenario(scenario, overrides), model, settings.seed)


def _run_in_memory(point: Point, settings: Settings, progress: bool) -> Results:
    runner = Runner(point, settings, progress)
    arrays = {
        name: np.zeros(shape, datasets.DATASETS[name].dtype)
        for name, shape in datasets.shapes(point, settings.runs).items()
    }
    datasets.fill(arrays, point, runner.batches([range(settings.runs)]))
    attributes = datasets.root_attributes(point, settings.runs, runner.engine)
    return Results(attributes | {"seed": settings.seed}, arrays)
