"""The backends `cuda`, `cpu` and `numpy`. They give the same bits, at very different speeds."""

import logging
import sys
from collections.abc import Sequence

from gpuped.backends import machine
from gpuped.backends.base import Engine
from gpuped.backends.cpu.engine import CpuEngine
from gpuped.backends.cuda.engine import CudaEngine
from gpuped.backends.few_runs import check_gpu_pays
from gpuped.backends.numpy.engine import NumpyEngine
from gpuped.errors import BackendError, warn
from gpuped.point import Point

ENGINES: dict[str, type[Engine]] = {
    engine.name: engine for engine in (CudaEngine, CpuEngine, NumpyEngine)
}

_log = logging.getLogger(__name__)


def _check_for_gpu() -> None:
    if machine.was_given_no_gpu():
        raise BackendError("this Slurm job was given no GPU")
    if "cupy" not in sys.modules and machine.lacks_gpu_driver():
        raise BackendError("there is no NVIDIA driver")


def usable_engines(
    backend: str, point: Point, threads: int, numbers: Sequence[int]
) -> list[Engine]:
    """Open an engine on each device that works. Raise an error only if none does."""
    engines, errors = [], {}
    for number in numbers:
        try:
            engines.append(ENGINES[backend](point, threads, number))
        except BackendError as error:
            errors[number] = error
    if not engines:
        raise errors[numbers[0]]
    for number, failure in errors.items():
        warn(f"GPU {number} cannot be used ({failure}). Going on with the others.")
    return engines


def open_engine(point: Point, backend: str, threads: int | None = None) -> Engine:
    return open_engines(point, backend, threads, devices=None)[0]


def open_engines(
    point: Point,
    backend: str,
    threads: int | None,
    devices: Sequence[int] | None,
    runs: int | None = None,
) -> list[Engine]:
    """Open an engine for each device. `auto` takes the first backend that works, and says why.

    If it is told of only a few `runs`, it also tries whether the CPU does them sooner. A backend
    that is asked for by name never falls back, and naming `devices` asks for `cuda`.
    """
    threads = threads or machine.usable_cores()
    wanted = "cuda" if devices is not None else backend
    if point.rules.kernel is None and wanted == "auto":
        wanted = "numpy"
    passed_over = []
    for name in ENGINES if wanted == "auto" else [wanted]:
        try:
            if (name, wanted) == ("cuda", "auto"):
                _check_for_gpu()
            visible = range(len(ENGINES[name].find_devices(threads)))
            if unseen := set(devices or ()) - set(visible):
                raise BackendError(
                    f"devices has {min(unseen)}, and those in sight are {list(visible)}"
                )
            engines = usable_engines(name, point, threads, devices or visible)
            if (name, wanted) == ("cuda", "auto") and runs:
                check_gpu_pays(engines[0], runs)
        except BackendError as error:
            if wanted != "auto":
                raise BackendError(
                    f"backend={name} cannot run here: {error}. backend=auto takes one that can."
                ) from error
            passed_over.append(f"Not {name}: {error}.")
        else:
            break
    found = "; ".join(engine.device for engine in engines)
    choice = " ".join([f"Using the {name} backend ({found}).", *passed_over])
    if passed_over and name == "numpy":
        warn(f"{choice} NumPy gives the same results, far more slowly.")
    else:
        _log.info(choice)
    return engines
