"""The backends `cuda`, `cpu` and `numpy`. They give the same bits, at very different speeds."""

import logging

from gpuped.backends import machine
from gpuped.backends.base import Engine, Job
from gpuped.backends.cpu import CpuEngine
from gpuped.backends.cuda import CudaEngine
from gpuped.backends.numpy_backend import NumpyEngine
from gpuped.errors import BackendError, warn

ENGINES: dict[str, type[Engine]] = {
    engine.name: engine for engine in (CudaEngine, CpuEngine, NumpyEngine)
}

_log = logging.getLogger(__name__)


def open_engine(job: Job, backend: str, threads: int | None = None) -> Engine:
    """`auto` takes the first backend that works. One asked for by name never falls back."""
    threads = threads or machine.usable_cores()
    passed_over = []
    for name in ENGINES if backend == "auto" else [backend]:
        try:
            engine = ENGINES[name](job, threads)
        except BackendError as error:
            if backend != "auto":
                raise BackendError(
                    f"backend={name} cannot run here: {error}. backend=auto takes one that can."
                ) from error
            passed_over.append(f"Not {name}: {error}.")
        else:
            break
    choice = " ".join([f"Using the {engine.name} backend ({engine.device}).", *passed_over])
    if passed_over and engine.name == "numpy":
        warn(f"{choice} NumPy gives the same results, far more slowly.")
    else:
        _log.info(choice)
    return engine
