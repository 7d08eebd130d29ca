"""A few large runs leave most of a GPU idle, and may end sooner on the CPU."""

import time

from gpuped.backends.base import Engine
from gpuped.backends.cpu.engine import CpuEngine
from gpuped.errors import BackendError

_MANY_PEOPLE, _FEW_RUNS_A_THREAD = 1000, 8
_TRIAL_SECONDS = 0.3
_CLEAR_LEAD = 1.5


def check_gpu_pays(gpu: Engine, runs: int) -> None:
    """Time the first steps on the GPU and the CPU, and raise an error if the CPU is clearly
    quicker."""
    point = gpu.point
    if point.world.people < _MANY_PEOPLE or runs > _FEW_RUNS_A_THREAD * gpu.threads:
        return
    try:
        on_gpu, on_cpu = _first_steps([gpu, CpuEngine(point, gpu.threads)], runs)
    except BackendError:  # no compiler, or a failing GPU, which the runs themselves deal with
        return
    if on_gpu > _CLEAR_LEAD * on_cpu:
        raise BackendError(
            f"in a trial of so few runs, the CPU was {on_gpu / on_cpu:.1f} times as fast"
        )


def _first_steps(engines: list[Engine], runs: int) -> list[float]:
    """Return the seconds that each would take for the same steps of all the runs."""
    at_once = [min(runs, engine.parallel_runs()) for engine in engines]
    batches = [engine.start(0, count) for engine, count in zip(engines, at_once, strict=True)]
    for batch in batches:
        batch.advance(1)  # placing people is not typical
    seconds, step = [1e-9 for _ in engines], 1
    while max(seconds) < _TRIAL_SECONDS and step < engines[0].point.max_steps:
        step *= 2
        for nth, batch in enumerate(batches):
            started = time.perf_counter()
            batch.advance(step)
            seconds[nth] += time.perf_counter() - started
    return [each * -(-runs // count) for each, count in zip(seconds, at_once, strict=True)]
