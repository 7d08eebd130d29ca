"""`gpuped doctor`: each model on each backend, held against NumPy and timed."""

import platform
import time
import warnings
from collections.abc import Iterator

import numpy as np

from gpuped.arrays import Ints
from gpuped.backends import ENGINES, machine
from gpuped.backends.base import Counts, Engine
from gpuped.errors import BackendError, GpupedWarning
from gpuped.models import model_classes
from gpuped.point import Point
from gpuped.scenario.loading import load_scenario
from gpuped.version import __version__

_COMPARED_RUNS = 16
_SEED = 2**40 + 1
_TIMED_SECONDS = 0.5
_SCENARIOS: list[tuple[str, dict[str, object]]] = [
    ("office", {"max_steps": 200}),
    ("crossing", {"max_steps": 60}),
    # Cells of 8 cm make a run too large for any device's shared memory.
    ("office", {"cell_size": 0.08, "max_steps": 5}),
]
_HALL = "POLYGON ((0 0, 140 0, 140 75.4, 0 75.4, 0 0))"  # as large, on cells of 0.4 m


def doctor() -> bool:
    """Check every backend. Return False if one that starts gives another answer, or fails."""
    print(f"gpuped {__version__}; {_COMPARED_RUNS} runs of bundled scenarios against NumPy")
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.platform()}")
    # The cases are odd on purpose.
    with warnings.catch_warnings(action="ignore", category=GpupedWarning):
        points = {name: list(_points(name)) for name in model_classes()}
        reference = {
            name: [ENGINES["numpy"](point, 1).run(0, _COMPARED_RUNS) for point in model_points]
            for name, model_points in points.items()
        }
    healthy = True
    threads = machine.usable_cores()
    for backend, engine_class in ENGINES.items():
        try:
            devices = engine_class.find_devices(threads)
        except BackendError as error:
            print(f"{backend}: not available: {error}")
            continue
        for number, device in enumerate(devices):
            print(f"{backend}: {device}")
            is_described = False
            for name, model_points in points.items():
                try:
                    engines = [engine_class(point, threads, number) for point in model_points]
                    for line in () if is_described else engines[0].details():
                        print(f"  {line}")
                    is_described = True
                    all_counts = (engine.run(0, _COMPARED_RUNS) for engine in engines)
                    agrees = backend == "numpy" or all(map(_equal, all_counts, reference[name]))
                    verdict = "equals NumPy" if agrees else "DIFFERS FROM NUMPY"
                    verdict = "the reference" if backend == "numpy" else verdict
                    print(f"  {name:<18} {verdict:<18} {_speed(engines[0])}")
                    if launch := engines[0].last_launch():
                        print(f"  {'':<18} {launch}")
                except BackendError as error:
                    print(f"  {name:<18} FAILED: {error}")
                    agrees = False
                healthy &= agrees
    return healthy


def _points(name: str) -> Iterator[Point]:
    for scenario, overrides in _SCENARIOS:
        if model_classes()[name]._cell_size and "cell_size" in overrides:
            scenario, overrides = "rimea_15_long", {"plan": _HALL, "max_steps": 5}
        yield Point(load_scenario(scenario, overrides), model_classes()[name](), _SEED)


def _equal(counts: Counts, reference: Counts) -> bool:
    def arrays(each: Counts) -> list[Ints]:
        by_run = [value for value in vars(each).values() if isinstance(value, np.ndarray)]
        return [*by_run, *each.own.values(), *each.maps.values()]

    return all(map(np.array_equal, arrays(counts), arrays(reference)))


def _speed(engine: Engine) -> str:
    runs = _COMPARED_RUNS
    while True:
        started = time.perf_counter()
        counts = engine.run(0, runs)
        seconds = time.perf_counter() - started
        if seconds > _TIMED_SECONDS or runs * engine.batch_share(engine.point)[1] >= 1:
            agent_steps = counts.agent_steps.sum() / seconds / 1e6
            return (
                f"{runs / seconds:>9,.0f} runs and {agent_steps:.1f} million agent-steps a second"
            )
        runs *= 4
