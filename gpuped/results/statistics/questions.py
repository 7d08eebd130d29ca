"""The answer of a file whose points are samples of uncertain inputs, or the trials of a search."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Mask, Reals
from gpuped.results.outputs.base import Data
from gpuped.results.statistics.estimates import CHANCES, plain
from gpuped.results.statistics.finding import finding
from gpuped.results.statistics.pooling import pooled, pooled_chance
from gpuped.results.statistics.sensitivity import samples_needed, sensitivity

QUESTION_KEYS = ("vary", "find", "limit")
BY_DEFAULT = "model_by_default"
"""A file's config has this key if a user's own plan ran on the default model."""


class Samples:
    """The samples that have evacuation times, with as many runs as all of them have."""

    def __init__(self, data: Data) -> None:
        self._data, self.points = (
            data,
            np.flatnonzero((data["runs_done"] > 0) & (data["periodic"] == 0)),
        )
        self.runs = int(min(data["runs_done"][self.points], default=0))
        steps = self.by_run("evacuation_steps")
        self.is_unfinished: Mask = steps < 0
        steps = np.where(self.is_unfinished, data["max_steps"][self.points, None], steps)
        self.seconds: Reals = steps * data["step_seconds"][self.points, None]

    def by_run(self, name: str) -> NDArray[Any]:
        return np.asarray(self._data[name][self.points, : self.runs])


def answer(data: Data, config: Mapping[str, Any]) -> dict[str, Any]:
    """Return the answer of `vary` as `pooled`, or that of `find` as `search`.

    Other files have none.
    """
    if "find" in config:
        return {"search": finding(data, config)}
    if "vary" not in config or len((samples := Samples(data)).points) < 2:
        return {}
    inputs = {key: data[key.replace("/", "_")][samples.points] for key in config["vary"]}
    found = {
        "vary": config["vary"],
        "samples": len(samples.points),
        "runs": samples.runs,
        "unfinished": int(samples.is_unfinished.sum()),
        "seconds": {
            key: plain(each) for key, each in pooled(samples.seconds, samples.is_unfinished).items()
        },
        **sensitivity(inputs, samples.seconds),
        **dict.fromkeys(CHANCES),
    }
    for statistic, names in CHANCES.items():
        if names[0] in data:
            found[statistic] = plain(pooled_chance(*(samples.by_run(name) > 0 for name in names)))
    return {"pooled": found | {"warnings": sampling_warnings(data, config, found["unexplained"])}}


def sampling_warnings(data: Data, config: Mapping[str, Any], unexplained: float = 0) -> list[str]:
    count, needed = np.count_nonzero(data["runs_done"]), samples_needed(len(config["vary"]))
    warnings = []
    if failed := len(data["runs_done"]) - count:
        warnings.append(
            f"{failed} samples have no runs, so the others do not stand for the ranges that were "
            f"given."
        )
    if count < needed:
        warnings.append(f"{count} samples are too few to trust the indices. Use {needed} or more.")
    elif unexplained > 0.1:
        warnings.append(
            f"{unexplained:.0%} of the variance is due to no key that can be told. There are too "
            f"few samples."
        )
    if data["runs_done"].max() < 2:
        warnings.append(
            "with one run for each sample, chance cannot be told from the inputs. Raise runs."
        )
    return warnings
