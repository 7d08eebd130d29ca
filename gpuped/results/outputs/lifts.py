"""Who rides in each lift, and how long they wait for it."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import (
    RUN,
    Arrays,
    CsvRows,
    Facts,
    Output,
    PointData,
    Section,
    Summary,
    named_axis,
    optional,
    ratio,
)
from gpuped.results.text.tables import value_text

_LIFT = (*RUN, "lift")
_COLUMNS = {
    "count": "people",
    "trips": "trips",
    "wait_time": "mean wait (s)",
    "longest_wait": "longest wait (s)",
    "gave_up": "gave up",
}


class Lifts(Output):
    datasets: ClassVar = {
        **named_axis("lift", "bank of lifts"),
        "lift_count": optional(_LIFT, np.int32, "persons", "people who rode"),
        "lift_trips": optional(_LIFT, np.int32, "1", "trips with anybody aboard"),
        "lift_wait_time": optional(_LIFT, np.float64, "s", "mean time of the riders in the queue"),
        "lift_longest_wait": optional(
            _LIFT, np.float64, "s", "longest time of a rider in the queue"
        ),
        "lift_gave_up": optional(
            _LIFT, np.int32, "persons", "people who left its queue for the stairs"
        ),
    }

    def is_given_by(self, point: Point) -> bool:
        return bool(point.scenario.lifts)

    def facts(self, point: Point) -> Facts:
        return Facts({"lift": [lift.name for lift in point.scenario.lifts]})

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        own, seconds = counts.own, point.step_seconds
        return {
            "lift_count": own["lift_people"],
            "lift_trips": own["lift_trips"],
            "lift_wait_time": ratio(own["lift_wait_steps"] * seconds, own["lift_people"]),
            "lift_longest_wait": own["lift_longest_wait"] * seconds,
            "lift_gave_up": own["lift_gave_up"],
        }

    def summarise(self, own: PointData) -> Summary:
        lifts = own.by_name(
            "lift", lambda index: {key: own.mean(f"lift_{key}", index) for key in _COLUMNS}
        )
        return {"lifts": lifts} if lifts else {}

    def sections(self, summary: Summary) -> Iterator[Section]:
        if lifts := summary.get("lifts"):
            rows = [[name, *map(value_text, each.values())] for name, each in lifts.items()]
            yield Section("Lifts", rows=[["lift", *_COLUMNS.values()], *rows])

    def csv_rows(self, summary: Summary) -> CsvRows:
        for name, lift in summary.get("lifts", {}).items():
            yield from (self.mean_row(f"lift_{key}", name, each) for key, each in lift.items())
