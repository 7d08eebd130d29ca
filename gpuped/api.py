"""The Python interface."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped import checks
from gpuped.backends import machine, open_engine
from gpuped.errors import GpupedError, warn
from gpuped.models import DEFAULT_MODEL
from gpuped.models.common.base import Model
from gpuped.report.replay.replayer import Replayer
from gpuped.report.replay.rows import ShownRows, rows_of
from gpuped.report.replay.trajectories import write_run
from gpuped.results.comparison import as_table, compare_points
from gpuped.results.notebook import ShownComparison
from gpuped.results.one_point import OnePoint
from gpuped.results.outputs.base import PointData
from gpuped.results.outputs.stranded import why_unfinished
from gpuped.results.results import Results
from gpuped.results.statistics.questions import sampling_warnings
from gpuped.results.store import hdf5
from gpuped.results.summary import warnings_from_runs
from gpuped.scenario.loading import ScenarioSource
from gpuped.scenario.python_values import plain
from gpuped.study.merge import merge_files
from gpuped.study.output import Output, run_to_file
from gpuped.study.requests import Question, Request, scanned
from gpuped.study.settings import Settings
from gpuped.study.study import Study, keep_in_memory

PathName = str | os.PathLike[str]


def simulate(
    scenario: ScenarioSource,
    model: Model | str = DEFAULT_MODEL,
    *,
    runs: int = 1000,
    seed: int = 0,
    overrides: Mapping[str, object] | None = None,
    scan: Mapping[str, Sequence[object] | NDArray[Any]] | None = None,
    points: Iterable[Mapping[str, object]] | PathName | None = None,
    vary: Mapping[str, object] | str | None = None,
    samples: int | None = None,
    find: Mapping[str, Sequence[float]] | None = None,
    limit: float | None = None,
    precision: float | None = None,
    statistic: str = "mean",
    record: str | None = None,
    shard: int = 0,
    shards: int = 1,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    batch_size: int | None = None,
    output: PathName | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Evacuate a scenario `runs` times.

    Args:
        scenario: A bundled name, the path of a scenario or plan file, or a scenario as a mapping.
        model: A model such as `FloorField(k_s=3)`, or a name for one with its defaults.
            If none is given, a scenario with floors, doors, timetables or a fire runs on `egress`.
        seed: From 0 to 2^64 - 1. Run i depends only on this, the scenario, the model and i.
        overrides: New values for keys of the scenario, as in `{"groups.staff.count": 80}`.
        scan: Values for keys such as `model.k_d` or `scenario.groups.staff.count`. Each
            combination is a point.
        points: Mappings from such keys to values, or a CSV file or a DataFrame with a column for
            each key. Each mapping or row is a point.
        vary: For such keys, a distribution as in `{"uniform": [50, 150]}`, or a list of choices.
            Each of `samples` (256) is a point. `"egress"` varies the doubts about that model.
        find: For one such key, a range in which to find the value that just keeps `statistic`
            within `limit`: seconds, or for `exposure` and `incapacitation` a probability.
            See `Results.found`.
        precision: Stop once the 95 % interval of `statistic` (`mean` or `p95`) reaches no farther
            than this share of it each way. `runs` is then the cap.
        record: `"people"` also keeps each person's times, exit and distance.
        shard: Do only this slice of the runs, counted from 0. See `merge`.
        shards: The number of such slices.
        backend: `cuda`, `cpu`, `numpy`, or `auto` for the first of those that works.
        threads: For `cpu`. By default, the cores that this process was given.
        devices: For `cuda`. By default, all GPUs in sight.
        batch_size: Runs in memory at a time. By default, from the free memory.
        output: Also keep the results in this file. The same call then resumes, or loads it.
        overwrite: Let the file replace one that holds other work.
        progress: Show a progress bar.

    Raises:
        InputError: Before any run, for a file, key or value that cannot be used.
        BackendError: If the backend asked for cannot run here.
        GpupedError: If some points of a scan failed. The others are in `output`, if there is one.
    """
    settings = Settings(
        runs=runs,
        seed=seed,
        precision=precision,
        statistic=statistic,
        record=record,
        shard=shard,
        shards=shards,
        backend=backend,
        threads=threads,
        devices=devices,
        batch_size=batch_size,
    )
    requests = scanned(_request(scenario, overrides, model, settings), scan or {}, points)
    study = Study.checked(requests, Question(vary=vary, samples=samples, find=find, limit=limit))
    if output is not None:
        file = Output(Path(output), checks.flag("overwrite", overwrite))
        run_to_file(study, file, lambda: study.run(file.parts.add, progress))
    elif not study.failures():
        study.check_room(machine.free_memory(), "the memory")
        study.run(keep_in_memory, progress)
    if failures := study.failures():
        raise GpupedError(failures)
    results = _in_memory(study) if output is None else load(output)
    _warn_of_shortfalls(results)
    return results


def merge(output: PathName, parts: Iterable[PathName], *, overwrite: bool = False) -> None:
    """Join the files of all the shards of one job. The result equals that of an unsharded job."""
    merge_files(Path(output), [Path(part) for part in parts], overwrite, "overwrite=True")


def load(path: PathName) -> Results:
    """Read a results file into memory."""
    return Results(*hdf5.read(Path(path)))


def compare(a: Results, b: Results, *, points: tuple[int, int] = (0, 0)) -> dict[str, Any]:
    """Return the evacuation times of `b` less those of `a`, as `gpuped compare --json` prints them.

    Results with `vary` are compared over all their samples, unless other `points` are given.
    """
    sides = OnePoint(a, points[0]), OnePoint(b, points[1])
    compared = compare_points(*sides, pools=points == (0, 0))
    for text in compared["warnings"]:
        warn(text)
    shown = ShownComparison(compared)
    shown.text = as_table(compared, ("the first", "the second"))
    return shown


def replay(
    results: Results,
    run: int | str | Iterable[int | str] = "worst",
    *,
    point: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    output: PathName | None = None,
    floor: str | None = None,
) -> NDArray[np.void]:
    """Simulate a run again, and check that it ends as recorded.

    Args:
        run: Its number, or `worst`, `median` or `p95`. It may also be a list or range of those.
        output: Also write a `.html` player, a `.gif`, or trajectories for PedPy as `.h5` or `.txt`.
        floor: Of a building, only those on this floor.

    Returns:
        Rows of `id`, `frame`, `x` and `y`, in metres, and in a building `z`. Frame n is after n
        steps. With a list of runs, they also have `run`, and `group`, which counts along
        `results["group"]`. A notebook shows them as a player of the first run.
    """
    own = OnePoint(results, point)
    is_many = isinstance(run, Iterable) and not isinstance(run, str)
    indices = [own.index_of(each) for each in (run if is_many else [run])]  # type: ignore[union-attr]
    if not indices or (output is not None and len(indices) > 1):
        raise checks.refusal("run", run, "one run, as a file holds one" if indices else "some runs")
    replayer = Replayer(own, backend, threads)
    if output is not None:
        write_run(replayer, indices[0], Path(output), floor)
    return ShownRows.of(
        rows_of(replayer, indices, floor, is_many=is_many), replayer, indices[0], floor
    )


def write_report(
    results: Results,
    output: PathName,
    *,
    title: str = "Evacuation report",
    point: int | None = None,
    against: Results | Iterable[Results] | None = None,
) -> None:
    """Write one HTML page. For a sweep, it shows `point` in detail, or else the slowest point.

    With `against`, the page compares the two designs. If that is a list, the page ranks all the
    design cases, and shows the one that governs in detail.
    """
    from gpuped.report.html.page import write_cases, write_page
    from gpuped.report.html.two_designs import write_comparison

    if against is None:
        write_page(results, Path(output), title, point)
    elif not isinstance(against, Results):
        files = {f"case {nth}": each for nth, each in enumerate([results, *against], start=1)}
        write_cases(files, Path(output), title)
    else:
        write_comparison(
            (results, against), ("the first", "the second"), Path(output), title, point
        )


def inspect_step(
    scenario: ScenarioSource,
    model: Model | str = DEFAULT_MODEL,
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
    point = _request(scenario, overrides, model, settings).point_alone()
    world, batch = point.world, open_engine(point, backend).start(0, settings.runs)
    batch.advance(checks.whole("step", step, 1, point.max_steps) - 1)
    cells = batch.cells()
    inside = cells[..., None] >= 0
    shown = {"position": np.where(inside, world.grid.centres[cells], np.nan)}
    sheets = batch.probe()
    for probe in point.rules.probes:
        sheet = sheets[probe.name]
        values = sheet / (probe.unit or np.maximum(sheet.sum(axis=-1, keepdims=True), 1))
        if probe.per == "person":
            shown[probe.name] = np.where(inside, values, np.nan)
        else:
            maps = np.zeros((settings.runs, *world.grid.links.shape))
            maps[:, world.grid.links != 0] = values[..., 0]
            shown[probe.name] = np.where(inside.any(axis=1, keepdims=True), maps, np.nan)
    return shown


def _request(
    scenario: ScenarioSource,
    overrides: Mapping[str, object] | None,
    model: Model | str,
    settings: Settings,
) -> Request:
    return Request(
        scenario=plain(scenario),
        overrides=plain(overrides or {}),
        model=model,
        parameters={},
        settings=settings,
    )


def _in_memory(study: Study) -> Results:
    contents = study.contents()
    arrays = {path: contents.blank(path) for path in contents.datasets}
    contents.fill(arrays)
    return Results(contents.attributes | {"seed": contents.config["seed"]}, arrays)


def _warn_of_shortfalls(results: Results) -> None:
    evacuations, data = results["periodic"] == 0, dict(results)
    for point in np.flatnonzero(results.runs_done).tolist():
        for text in warnings_from_runs(PointData(data, point)):
            warn(text)
    for text in sampling_warnings(data, results.config) if "vary" in results.config else ():
        warn(text)
    if unfinished := np.count_nonzero(results.remaining[evacuations]):
        why = next(
            filter(None, (why_unfinished(each) for each in results.summary() if each["runs"])), ""
        )
        warn(
            f"{unfinished} of {results.runs_done[evacuations].sum()} runs were unfinished after "
            f"max_steps. Their evacuation_steps is -1, and their time NaN. {why}"
        )
    if short := np.count_nonzero(results["converged"] == 0):
        warn(f"{short} of {len(evacuations)} points did not reach the precision. Raise runs.")
