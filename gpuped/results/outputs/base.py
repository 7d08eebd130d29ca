"""What an output is: some datasets, and what a summary and a report say about them."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuped.arrays import Ints, Reals
from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.statistics.estimates import describe, mean_of, plain
from gpuped.results.text.tables import Rows

Arrays = dict[str, NDArray[Any]]
Data = Mapping[str, NDArray[Any]]
Summary = dict[str, Any]
CsvRows = Iterator[dict[str, Any]]

UNFINISHED = -1
POINT, RUN, MAP = ("point",), ("point", "run"), ("point", "y", "x")


@dataclass(frozen=True)
class Dataset:
    """One dataset of a results file.

    Attributes:
        absent: The fill value, if it holds integers.
        is_optional: Whether some models, scenarios or releases do not give it.
        is_summarised: Whether a summary reads it. It never reads maps.
        source: `fact` if `Output.facts` gives it, and `sum` for a map that the kernels add up.
        comes_with: For a map that `Output.maps` works out, the dataset that it needs.
        indexes: The named axis along which its values count.
    """

    axes: tuple[str, ...]
    dtype: DTypeLike
    units: str
    meaning: str
    absent: int = 0
    is_optional: bool = False
    is_summarised: bool = True
    source: Literal["fact", "sum", ""] = ""
    comes_with: str = ""
    indexes: str = ""

    @property
    def fill(self) -> float | str:
        """The value for runs that a point does not hold, and for names that it does not have."""
        if self.dtype is object:
            return ""
        return np.nan if self.dtype is np.float64 else self.absent


def optional(*parts: Any, **settings: Any) -> Dataset:
    return replace(Dataset(*parts, **settings), is_optional=True)


def fact(*parts: Any, **settings: Any) -> Dataset:
    return replace(Dataset(*parts, **settings), source="fact")


def unsummarised(*parts: Any, **settings: Any) -> Dataset:
    return replace(Dataset(*parts, **settings), is_summarised=False)


def named_axis(name: str, what: str) -> dict[str, Dataset]:
    return {name: Dataset((name,), object, "1", f"name of the {what}")}


@dataclass(frozen=True)
class Facts:
    """What is known of a point before any run."""

    names: Mapping[str, list[str]] = field(default_factory=dict)
    values: Mapping[str, Any] = field(default_factory=dict)
    by_cell: Mapping[str, NDArray[Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """A part of the printed summary, and of the report.

    Attributes:
        title: Its heading in the report. A section without one follows the one before it.
        lead: The line above its table in the printed summary.
        is_answer: Whether the report shows it at the top.
    """

    title: str = ""
    lead: str = ""
    sentences: Sequence[str] = ()
    rows: Rows = ()
    is_answer: bool = False


class PointData:
    """The datasets of one point, with only the runs that it holds."""

    def __init__(self, data: Data, point: int, is_brief: bool = False) -> None:
        """Select a point.

        A brief summary leaves out all that goes by name, which is slow in a sweep.
        """
        self._data, self._point, self.is_brief = data, point, is_brief
        setup = json.loads(data["setup/points"][point])
        self.labels, self.config = setup["labels"], setup["config"]
        self.runs = int(data["runs_done"][point])

    def __contains__(self, name: str) -> bool:
        return name in self._data

    def value(self, name: str) -> Any:
        return self._data[name][self._point]

    def by_run(self, name: str) -> NDArray[Any]:
        return np.asarray(self._data[name][self._point, : self.runs])

    def names(self, axis: str) -> dict[str, int]:
        """Return the point's names along an axis, with their places among those of all points."""
        own = self.config["names"].get(axis, ())
        places = {name: place for place, name in enumerate(self._data[axis])} if own else {}
        return {name: places[name] for name in own}

    def by_name(self, axis: str, summarise: Callable[[int], Summary]) -> Summary:
        return {} if self.is_brief else {n: summarise(i) for n, i in self.names(axis).items()}

    def mean(self, name: str, index: int) -> Summary:
        return plain(mean_of(self.by_run(name)[:, index]))

    def times(self, steps: Ints) -> Summary:
        """Describe steps by run, of which the unfinished are UNFINISHED."""
        if self.value("periodic"):
            return {"unfinished": 0}
        estimates = describe(steps, int(self.value("max_steps")))
        step_seconds = float(self.value("step_seconds"))
        return {
            "unfinished": int(np.count_nonzero(steps < 0)),
            "seconds": {key: plain(each.times(step_seconds)) for key, each in estimates.items()},
            "steps": {key: plain(each) for key, each in estimates.items()},
        }

    def times_in_seconds(self, seconds: Reals) -> Summary:
        """Describe seconds by run, of which the unfinished are NaN."""
        steps = np.nan_to_num(np.rint(seconds / self.value("step_seconds")), nan=UNFINISHED)
        found = self.times(steps.astype(np.int64))
        return {key: found[key] for key in ("unfinished", "seconds")}


class Output:
    """One kind of result. Each method is optional. docs/results.md describes the datasets."""

    datasets: ClassVar[Mapping[str, Dataset]]

    def is_given_by(self, point: Point) -> bool:
        return True

    def facts(self, point: Point) -> Facts:
        return Facts()

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        """Turn a batch's integers into the datasets that have a run axis."""
        return {}

    def maps(self, sums: Data, runs: int, steps: int, cell_size: float) -> Arrays:
        """Work out maps by floor cell from the `sums` over so many runs and steps."""
        return {}

    def summarise(self, own: PointData) -> Summary:
        """Return its keys of the summary. This is called for every point that has runs."""
        return {}

    def warnings(self, own: PointData) -> Iterator[str]:
        """Yield what the runs give cause to warn of."""
        yield from ()

    def sections(self, summary: Summary) -> Iterator[Section]:
        yield from ()

    def sweep_cells(self, summary: Summary) -> dict[str, str]:
        """Return its columns of the table that has a row for each point."""
        return {}

    def csv_rows(self, summary: Summary) -> CsvRows:
        yield from ()

    def mean_row(self, dataset: str, of: str | None, estimate: Summary) -> dict[str, Any]:
        unit = self.datasets[dataset].units
        return {"quantity": dataset, "of": of, "statistic": "mean", "unit": unit, **estimate}


def time_csv_rows(quantity: str, of: str | None, times: Summary) -> CsvRows:
    for unit in ("seconds", "steps"):
        for statistic, estimate in times.get(unit, {}).items():
            yield {"quantity": quantity, "of": of, "statistic": statistic, "unit": unit, **estimate}


def people_missing(point: Point, counts: Counts) -> Ints:
    """Return those who are neither out nor sheltered at the end, by run and group."""
    people = np.array([group.count for group in point.world.groups], np.int64)
    return np.asarray(people - counts.exit_count.sum(axis=2) - counts.sheltered)


def seconds_of(point: Point, steps: Ints) -> Reals:
    """Return NaN where the steps are UNFINISHED."""
    return np.where(steps == UNFINISHED, np.nan, steps * point.step_seconds)


def time_of_event(point: Point, steps: Ints) -> Reals:
    """Return NaN where the step is 0, which stands for never."""
    return np.where(steps > 0, steps * point.step_seconds, np.nan)


def flow_of(point: Point, people: Ints, first_step: Ints, last_step: Ints) -> Reals:
    """Return persons a second, from the first person to pass to the last."""
    return ratio((people - 1).clip(min=0), last_step - first_step) / point.step_seconds


def ratio(amount: NDArray[Any], whole: NDArray[Any]) -> Reals:
    return np.asarray(amount / np.where(whole > 0, whole, np.nan))
