"""Results in memory."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.errors import InputError
from gpuped.results import summary, summary_text


class Results:
    """What `simulate` and `load` return: the datasets of a results file, with the same axes.

    `results[name]` gives any dataset, and the main ones are attributes too. The first axis is
    the point, so `results.evacuation_time[0]` holds the times of a single configuration.

    Attributes:
        attrs: The file's root attributes, such as `seed` and `backend`.
        config: The first point's scenario, model and seed; the runs; and the swept keys.
    """

    def __init__(self, attributes: Mapping[str, Any], data: Mapping[str, NDArray[Any]]) -> None:
        self._data = dict(data)
        self.attrs = dict(attributes)
        self.config: dict[str, Any] = json.loads(attributes["config"])
        self.evacuation_steps: NDArray[np.int32] = data["evacuation_steps"]
        self.evacuation_time: NDArray[np.float64] = data["evacuation_time"]
        self.remaining: NDArray[np.int32] = data["remaining"]
        self.agent_steps: NDArray[np.int64] = data["agent_steps"]
        self.exit_count: NDArray[np.int32] = data.get(
            "exit_count", np.zeros((*self.remaining.shape, 0), np.int32)
        )
        self.egress_time: NDArray[np.float64] = data["egress_time"]
        self.runs_done: NDArray[np.int64] = data["runs_done"]
        self.step_seconds: NDArray[np.float64] = data["step_seconds"]

    @property
    def density(self) -> NDArray[np.float64]:
        if "density" not in self._data:
            raise InputError(
                'these points have unlike grids. Use results["maps/0/density"] and so on.'
            )
        return self._data["density"]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._data[name]

    def keys(self) -> list[str]:
        return list(self._data)

    def summary(self) -> list[dict[str, Any]]:
        """Each point's statistics, as `gpuped summary --json` prints them."""
        return summary.summarise(self._data)

    def __repr__(self) -> str:
        return summary_text.as_table(self.summary())
