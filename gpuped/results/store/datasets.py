"""The datasets of a results file: its own, and those of the outputs."""

import numpy as np
from numpy.typing import DTypeLike

from gpuped.results.outputs import OUTPUTS
from gpuped.results.outputs.base import MAP, POINT, Dataset, fact, optional, unsummarised

FORMAT_VERSION = 2
"""A file with neither a building nor a fire keeps format 1."""
MAP_AXES = {"y", "x"}

DATASETS = {
    "point": Dataset(POINT, np.int32, "1", "number of the configuration"),
    "run": unsummarised(("run",), np.int64, "1", "number of the run"),
    "y": Dataset(("y",), np.float64, "m", "cell centre"),
    "x": Dataset(("x",), np.float64, "m", "cell centre"),
    **{name: dataset for output in OUTPUTS for name, dataset in output.datasets.items()},
    **{
        f"cell_{axis}": optional(("y", "x"), np.float64, "m", "of a building's cell")
        for axis in "xyz"
    },
    "total_steps": Dataset(POINT, np.int64, "steps", "steps of all runs"),
    "runs_done": Dataset(POINT, np.int64, "1", "runs that this point holds"),
    "work_id": Dataset(POINT, object, "1", "digest of all that decides a run's outcome"),
    "warnings": fact(
        POINT, object, "1", "what is doubtful about the input, as JSON", is_optional=True
    ),
    "start_id": fact(POINT, np.uint64, "1", "the same where runs start alike"),
    "links": Dataset(("y", "x"), np.uint8, "1", "open links: bits E, N, W, S, NE, NW, SW, SE"),
    "exit_map": Dataset(MAP, np.int32, "1", "index of the cell's exit, or -1", -1),
    "converged": Dataset(POINT, np.int8, "1", "whether precision was reached; -1 if not asked"),
    "setup/points": Dataset((), object, "1", "each point's configuration, as JSON"),
    "setup/plans": unsummarised((), object, "1", "the plans to which those refer"),
}

# Files list a point's names in this order, and those of the first release had these five.
_FIRST_AXES = ("exit", "group", "entrance", "line", "area")
_AXES = (name for name, each in DATASETS.items() if each.axes == (name,) and each.dtype is object)
NAMED_AXES = tuple(dict.fromkeys([*_FIRST_AXES, *_AXES]))

_FACTS = [name for name, each in DATASETS.items() if each.source == "fact"]
GIVEN_MAPS = tuple(name for name in _FACTS if DATASETS[name].axes == MAP)
GIVEN_VALUES = tuple(name for name in _FACTS if name not in GIVEN_MAPS)
SUMMED_MAPS = tuple(name for name, each in DATASETS.items() if each.source == "sum")
"""Each piece of a point's runs holds its own sum, by floor cell."""
SUMMARISED = tuple(
    name for name, each in DATASETS.items() if each.is_summarised and not MAP_AXES & set(each.axes)
)


def dataset_at(path: str, dtype: DTypeLike) -> Dataset:
    """Describe the dataset at a path of a file. An unknown one is a swept key."""
    name = path.rpartition("/")[2] if path.startswith("maps/") else path
    return DATASETS.get(name, Dataset(POINT, dtype, "1", "swept key"))
