"""Thousands of pedestrian evacuations at once.

The names in `__all__` are the public interface. So are `gpuped.figures` and
`gpuped.extend`. Other submodules are private.
"""

import importlib
from typing import TYPE_CHECKING

from gpuped.errors import BackendError, GpupedError, GpupedWarning, InputError
from gpuped.version import __version__

if TYPE_CHECKING:
    from gpuped.api import compare, inspect_step, load, merge, replay, simulate, write_report
    from gpuped.models.anticipation.model import Anticipation
    from gpuped.models.bresenham.model import Bresenham
    from gpuped.models.drift_walk.model import DriftWalk
    from gpuped.models.egress.model import Egress
    from gpuped.models.floor_field.model import FloorField
    from gpuped.models.shortest_time.model import ShortestTime
    from gpuped.models.transition_matrix.model import TransitionMatrix
    from gpuped.results.results import Results

__all__ = [
    "Anticipation",
    "BackendError",
    "Bresenham",
    "DriftWalk",
    "Egress",
    "FloorField",
    "GpupedError",
    "GpupedWarning",
    "InputError",
    "Results",
    "ShortestTime",
    "TransitionMatrix",
    "__version__",
    "compare",
    "inspect_step",
    "load",
    "merge",
    "replay",
    "simulate",
    "write_report",
]


def __getattr__(name: str) -> object:
    """Import on first use, so that `gpuped --help` need not wait for SciPy."""
    if name[0].isupper() or name in __all__:
        models = importlib.import_module("gpuped.models").model_classes().values()
        public = vars(importlib.import_module("gpuped.api")) if name in __all__ else {}
        if found := (public | {model.__name__: model for model in models}).get(name):
            return found
    raise AttributeError(f"module 'gpuped' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
