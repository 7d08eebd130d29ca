"""One point of some results, with only the runs that it holds."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped import checks
from gpuped.arrays import Reals
from gpuped.errors import InputError
from gpuped.results.outputs.base import Summary
from gpuped.results.results import Results
from gpuped.results.statistics.estimates import QUANTILES
from gpuped.results.store.source import read_setup
from gpuped.results.summary import summarise_point


class OnePoint:
    def __init__(self, results: Results, point: object) -> None:
        self.results = results
        self.number = checks.whole("point", point, 0, len(results.runs_done) - 1)
        self.runs = int(results.runs_done[self.number])
        if not self.runs:
            raise InputError(f"point {self.number} failed, and has no runs. Choose another.")
        self.config: dict[str, Any] = read_setup(results.__getitem__, self.number)["config"]
        self.run_numbers = results["run"][: self.runs]

    def by_run(self, name: str) -> NDArray[Any]:
        return np.asarray(self.results[name][self.number, : self.runs])

    def value(self, name: str) -> Any:
        return self.results[name][self.number]

    def by_cell(self, name: str) -> NDArray[Any] | None:
        """Return a map's values on the floor cells, or None if the file has no such map."""
        prefix, row = "", self.number
        for path in (path for path in self.results if path.endswith("/point")):
            if self.number in (points := self.results[path].tolist()):
                prefix, row = path.removesuffix("point"), points.index(self.number)
        if prefix + name not in self.results:
            return None
        return np.asarray(self.results[prefix + name][row][self.results[f"{prefix}links"] != 0])

    @cached_property
    def summary(self) -> Summary:
        return summarise_point(self.results, self.number)

    def require_evacuation(self, what: str) -> None:
        if self.value("periodic"):
            raise InputError(f"{what} needs evacuation times, and a periodic corridor has none.")

    @property
    def limit(self) -> float:
        """The seconds after which a run is unfinished."""
        return float(self.value("max_steps") * self.value("step_seconds"))

    @property
    def seconds(self) -> Reals:
        """The evacuation times. An unfinished run counts with its limit."""
        return np.asarray(np.nan_to_num(self.by_run("evacuation_time"), nan=self.limit))

    def index_of(self, run: object) -> int:
        """Return the index of a run, given its number or as the `worst`, the `median` or the
        `p95`."""
        if isinstance(run, str) and not run.isdecimal():
            shares = {"worst": 1, **QUANTILES}
            share = shares[checks.one_of("run, if not a number,", run, shares)]
            self.require_evacuation(f"run {run}")
            order = np.lexsort([self.by_run("remaining"), self.seconds])
            return int(order[round(share * (self.runs - 1))])
        first, last = self.run_numbers[[0, -1]].tolist()
        return checks.whole("run", int(run) if isinstance(run, str) else run, first, last) - int(
            first
        )
