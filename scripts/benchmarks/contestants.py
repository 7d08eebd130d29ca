"""The programs that the benchmark races, each as a function that does a round's work."""

import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import shapely

from gpuped.backends.base import Engine
from gpuped.cache import cache_folder
from gpuped.models.common.base import Model
from gpuped.point import Point
from gpuped.results.store.stored import arrays_to_store
from gpuped.space.fields.static import Route

from .numba_baseline import Baseline

ROUND_SECONDS = 1.0
PEER_SECONDS = 30.0
"""A peer's run is cut short after this."""

PEERS = {
    "FloorFieldModel": ("floor_field_model.py", "FloorFieldModel==0.1.5", "pandas<2.3", "tqdm"),
    "JuPedSim": ("jupedsim_model.py", "jupedsim==1.4.2"),
}


@dataclass(frozen=True)
class Round:
    seconds: float
    runs: int
    steps: float
    agent_steps: float
    """Both summed over the runs."""
    is_whole: bool = True
    moves: int = 0

    @property
    def rate(self) -> float:
        return self.agent_steps / self.seconds


Contestant = Callable[[], Round]


def _filling_a_round(some_runs: Callable[[int], Round], at_once: int) -> Contestant:
    """Runs are done `at_once` at a time, so any other number would leave cores idle."""
    some_runs(1)  # compiles
    runs = at_once
    while (seconds := some_runs(runs).seconds) < ROUND_SECONDS / 4:
        runs *= 4
    runs = math.ceil(runs / at_once * ROUND_SECONDS / seconds) * at_once
    return lambda: some_runs(runs)


def ours(engine: Engine, runs: int | None = None) -> Contestant:
    """With everything that a results file holds of the runs."""

    def some_runs(runs: int) -> Round:
        started = time.perf_counter()
        counts = engine.run(0, runs)
        arrays = arrays_to_store(engine.point, counts)
        return Round(
            time.perf_counter() - started,
            runs,
            counts.steps.sum(),
            counts.agent_steps.sum(),
            not arrays["remaining"].any(),
            counts.moves.sum(),
        )

    return partial(some_runs, runs) if runs else _filling_a_round(some_runs, engine.parallel_runs())


def numba_loop(point: Point, model: Model, threads: int) -> Contestant:
    baseline = Baseline(point.world, model, point.max_steps)

    def some_runs(runs: int) -> Round:
        started = time.perf_counter()
        steps, agent_steps = baseline.run(runs, threads)
        return Round(time.perf_counter() - started, runs, steps.sum(), agent_steps.sum())

    return _filling_a_round(some_runs, threads)


@cache
def _peer_python(name: str) -> Path:
    """Each has an environment of its own, as their needs clash with ours."""
    folder = cache_folder() / f"peer-{name}"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install = [folder / "bin" / "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*install, *PEERS[name][1:]], check=True, stdout=sys.stderr)
        (folder / "ready").touch()
    return folder / "bin" / "python"


def _write_case(point: Point, path: Path) -> None:
    """The same floor, exits and starting cells, for a scenario with one group."""
    world, grid = point.world, point.world.grid
    (group,), floor = world.groups, world.scenario.plan.floor
    exits = range(len(world.exits.names))
    ways = [world.static.distance(Route(exit), "octile")[group.cells] for exit in exits]
    np.savez(
        path,
        people=group.count,
        step_seconds=point.rules.pacing.step_seconds,
        map=grid.to_map(np.where(world.exits.number < 0, 0, 3), 2),
        start_places=grid.places[group.cells],
        floor=floor.wkt,
        exits=[shapely.convex_hull(exit.area & floor).wkt for exit in world.scenario.exits],
        start_points=grid.centres[group.cells],
        nearest_exit=np.argmin(ways, axis=0),
    )


def cpp_trial(source: Path, point: Point, folder: Path) -> Contestant:
    """Built in `folder`, as it looks for its library beside itself."""
    shutil.copy(source / "model.py", folder)
    flags = ["-std=c++17", "-O3", "-march=native", "-shared", "-fPIC"]
    subprocess.run(["g++", *flags, source / "sim.cpp", "-o", folder / "sim.so"], check=True)
    _write_case(point, case := folder / "case.npz")
    command = [sys.executable, Path(__file__).with_name("peers") / "cpp_trial.py", folder, case]
    return lambda: Round(*json.loads(subprocess.check_output(command)))


def peer(name: str, point: Point, threads: int, limit: float = PEER_SECONDS) -> Contestant:
    """One run in each of `threads` processes. Each times itself, once it has read the plan."""
    command = [_peer_python(name), Path(__file__).with_name("peers") / PEERS[name][0]]

    def one_round() -> Round:
        with tempfile.TemporaryDirectory() as folder:
            _write_case(point, case := Path(folder, "case.npz"))
            processes = [
                subprocess.Popen(
                    [*command, case, str(seed), str(limit)],
                    cwd=tempfile.mkdtemp(dir=folder),
                    stdout=subprocess.PIPE,
                )
                for seed in range(threads)
            ]
            outputs = [process.communicate()[0] for process in processes]
        if any(process.returncode for process in processes):
            raise SystemExit(f"{name} failed. --no-peers leaves it out.")
        runs = np.array([json.loads(output.splitlines()[-1]) for output in outputs])
        seconds, steps, agent_steps, remaining = runs.sum(axis=0)
        return Round(seconds / threads, threads, steps, agent_steps, not remaining)

    return one_round
