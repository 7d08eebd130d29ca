"""Results in memory."""

import copy
import importlib
import json
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.errors import GpupedError, InputError
from gpuped.results import notebook, summary
from gpuped.results.statistics import questions
from gpuped.results.store.datasets import DATASETS, NAMED_AXES
from gpuped.results.store.saving import save
from gpuped.results.text import question_text


class Results(Mapping[str, NDArray[Any]]):
    """What `simulate` and `load` return: the datasets of a results file, with the same axes.

    It is a mapping from names to datasets, and the main ones are attributes too. The first axis is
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

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)

    # Arrays have no single truth value, so two results are equal only if they are the same object.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def keys(self) -> list[str]:  # type: ignore[override]
        return list(self._data)

    def summary(self) -> list[dict[str, Any]]:
        """Return each point's statistics, as `gpuped summary --json` prints them.

        With `vary` or `find`, the first also has the answer of all, as `pooled` or `search`.
        """
        first, *others = summary.summarise(self._data)
        return [first | self._answer, *others]

    @cached_property
    def _answer(self) -> dict[str, Any]:
        return questions.answer(self._data, self.config)

    def sensitivity(self) -> dict[str, dict[str, dict[str, Any]]]:
        """Return Sobol's `first` and `total` index for each varied key, with a `value` and an
        `interval`."""
        if "pooled" not in self._answer:
            raise InputError(
                "these results have no samples of evacuation times. Run them with vary."
            )
        return dict(copy.deepcopy(self._answer["pooled"]["indices"]))

    @property
    def found(self) -> float | None:
        """The value that a search ended on. None if no value was enough, or there was no search."""
        return self._answer["search"]["found"] if "find" in self.config else None

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a results file. It replaces one that holds other work only with `overwrite`."""
        save(Path(path), self.attrs, self._data, overwrite)

    def to_xarray(self) -> Any:
        """Return the datasets of the file's root, as an `xarray.Dataset`. Needs xarray.

        Swept keys are coordinates, so `.sel({"model.mu": 0.3})` selects points.
        """
        xarray = _optional("xarray")
        from gpuped.results.swept_index import SweptIndex

        variables = {}
        for name, values in self._data.items():
            if dataset := DATASETS.get(name):
                described = {"units": dataset.units, "long_name": dataset.meaning}
                variables[name] = (dataset.axes, values, described)
            else:
                variables[name] = (("point",), values, {})
        whole = xarray.Dataset(
            {k: v for k, v in variables.items() if "/" not in k}, attrs=self.attrs
        )
        swept = [key.replace("/", "_") for key in self.config["swept"]]
        return whole.set_coords(swept).set_xindex(swept, SweptIndex) if swept else whole

    def to_dataframe(self) -> Any:
        """Return a row for each run of each point, as a `pandas.DataFrame`. Needs pandas.

        The columns are the swept keys, and each dataset with a value for each run or for each run
        and name, such as `exit_count.north`.
        """
        point, run = np.nonzero(np.arange(len(self["run"])) < self.runs_done[:, None])
        columns = {"point": point, "run": self["run"][run]}
        columns |= {key: self[key.replace("/", "_")][point] for key in self.config["swept"]}
        for name, dataset in DATASETS.items():
            if name in self._data and dataset.axes == ("point", "run"):
                columns[name] = self[name][point, run]
            elif name in self._data and len(dataset.axes) == 3 and dataset.axes[2] in NAMED_AXES:
                for index, label in enumerate(self[dataset.axes[2]]):
                    columns[f"{name}.{label}"] = self[name][point, run, index]
        return _optional("pandas").DataFrame(columns)

    def __repr__(self) -> str:
        return question_text.whole_text(self._data, self.config)

    def _repr_html_(self) -> str:
        is_one = len(self.runs_done) == 1 or "vary" in self.config
        return notebook.as_html(repr(self), self.evacuation_time if is_one else None)


def _optional(library: str) -> Any:
    try:
        return importlib.import_module(library)
    except ImportError:
        raise GpupedError(f"this needs {library}. Install it with: pip install {library}") from None
