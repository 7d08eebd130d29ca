"""What doors and stairs share: people pass them, and they may be at capacity."""

import itertools
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from gpuped.arrays import Ints
from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import CsvRows, Output, PointData, Summary

MEANS = {"people": "count", "flow": "flow", "full_time": "full_time", "last_time": "last_time"}
"""The keys of a passage's summary, with the endings of their datasets' names."""
DELAY = "is_set_by_premovement"
_MOST_LIMITING = 5


class Passages(Output):
    """An output whose datasets are called `axis`, an underscore, and one of `measures` or MEANS."""

    axis: ClassVar[str]
    measures: ClassVar[tuple[str, ...]]

    def summarise(self, own: PointData) -> Summary:
        def use(index: int) -> Summary:
            facts = {key: float(own.value(f"{self.axis}_{key}")[index]) for key in self.measures}
            return facts | {
                key: own.mean(f"{self.axis}_{end}", index) for key, end in MEANS.items()
            }

        return {f"{self.axis}s": own.by_name(self.axis, use)}

    def csv_rows(self, summary: Summary) -> CsvRows:
        for name, use in summary[f"{self.axis}s"].items():
            for key in self.measures:
                dataset = f"{self.axis}_{key}"
                unit = self.datasets[dataset].units
                yield {"quantity": dataset, "of": name, "unit": unit, "value": use[key]}
            for key, end in MEANS.items():
                yield self.mean_row(f"{self.axis}_{end}", name, use[key])


def passage_records(point: Point, counts: Counts, doors: Sequence[list[int]]) -> tuple[Ints, ...]:
    """Return the people, the first and last step, and the steps at capacity, of sets of doors."""
    numbers, starts = list(itertools.chain(*doors)), np.cumsum([0, *map(len, doors)])[:-1]
    people, first, last, full = (
        counts.own[f"door_{name}"][:, numbers] for name in ("people", "first", "last", "full")
    )
    first = np.where(people > 0, first, point.max_steps)
    ways = zip(
        (np.add, np.minimum, np.maximum, np.maximum), (people, first, last, full), strict=True
    )
    return tuple(combine.reduceat(values, starts, axis=1) for combine, values in ways)


def limiting(summary: Summary, kind: str) -> list[str]:
    """Return the few `doors` or `stairs` that set the time.

    They are at capacity for much of the evacuation, and for at least half as long as any other.
    """
    if summary.get(DELAY):
        return []
    whole = summary.get("seconds", {}).get("mean", {}).get("value") or 0
    uses = [*summary["doors"].values(), *summary["stairs"].values()]
    longest = max((use["full_time"]["value"] for use in uses), default=0)
    full = {name: use["full_time"]["value"] for name, use in summary[kind].items()}
    names = [name for name in full if full[name] > max(0.5 * longest, min(0.15 * whole, 30))]
    return sorted(names, key=full.__getitem__, reverse=True)[:_MOST_LIMITING]
