"""Who shelters in each refuge."""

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
)
from gpuped.results.statistics.estimates import mean_of, plain
from gpuped.results.text.tables import value_text


class Shelter(Output):
    datasets: ClassVar = {
        **named_axis("refuge", "refuge"),
        "sheltered": optional(RUN, np.int32, "persons", "people who are in a refuge at the end"),
        "refuge_count": optional((*RUN, "refuge"), np.int32, "persons", "people in each"),
    }

    def is_given_by(self, point: Point) -> bool:
        return bool(point.scenario.refuges) or not all(g.uses_stairs for g in point.scenario.groups)

    def facts(self, point: Point) -> Facts:
        return Facts({"refuge": [refuge.name for refuge in point.scenario.refuges]})

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        each = {"refuge_count": counts.own["refuge_people"]} if point.scenario.refuges else {}
        return {"sheltered": counts.sheltered.sum(axis=1), **each}

    def summarise(self, own: PointData) -> Summary:
        if not own.names("refuge"):
            return {}
        refuges = own.by_name("refuge", lambda index: own.mean("refuge_count", index))
        return {"sheltered": plain(mean_of(own.by_run("sheltered"))), "refuges": refuges}

    def sections(self, summary: Summary) -> Iterator[Section]:
        if "sheltered" in summary and summary["sheltered"]["value"]:
            sentences = [
                f"On average {value_text(summary['sheltered'])} people are sheltered in refuges, "
                "and are not evacuated.",
                "The evacuation time ends when everybody is out or sheltered. It leaves out their "
                "rescue.",
            ]
            rows = [
                ["refuge", "people"],
                *([name, value_text(each)] for name, each in summary["refuges"].items()),
            ]
            yield Section(sentences=sentences, rows=rows, is_answer=True)

    def sweep_cells(self, summary: Summary) -> dict[str, str]:
        return {"sheltered": value_text(summary["sheltered"])} if "sheltered" in summary else {}

    def csv_rows(self, summary: Summary) -> CsvRows:
        if "sheltered" in summary:
            yield self.mean_row("sheltered", None, summary["sheltered"])
            yield from (self.mean_row("refuge_count", *each) for each in summary["refuges"].items())
