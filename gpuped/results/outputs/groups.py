"""When each group is out, and by which exits."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import (
    RUN,
    UNFINISHED,
    Arrays,
    CsvRows,
    Dataset,
    Facts,
    Output,
    PointData,
    Section,
    Summary,
    fact,
    named_axis,
    people_missing,
    seconds_of,
    time_csv_rows,
    unsummarised,
)
from gpuped.results.text.tables import (
    INTERVAL,
    interval_text,
    value_text,
)

_GROUP = (*RUN, "group")


class Groups(Output):
    datasets: ClassVar = {
        **named_axis("group", "group or entrance"),
        "group_steps": Dataset(_GROUP, np.int32, "steps", "evacuation_steps of one group", -1),
        "group_time": unsummarised(_GROUP, np.float64, "s", "evacuation_time of one group"),
        "group_exit_count": unsummarised(
            (*_GROUP, "exit"), np.int32, "persons", "exit_count of one group"
        ),
        "group_people": fact(("point", "group"), np.int32, "persons", "people in the group", -1),
    }

    def facts(self, point: Point) -> Facts:
        groups = point.world.groups
        return Facts(
            {"group": [group.given.name for group in groups]},
            {"group_people": [group.count for group in groups]},
        )

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        steps = np.where(people_missing(point, counts) == 0, counts.last_out, UNFINISHED)
        return {
            "group_steps": steps,
            "group_time": seconds_of(point, steps),
            "group_exit_count": counts.exit_count,
        }

    def summarise(self, own: PointData) -> Summary:
        def group(index: int) -> Summary:
            people = int(own.value("group_people")[index])
            return {"people": people, **own.times(own.by_run("group_steps")[:, index])}

        return {"groups": own.by_name("group", group)}

    def sections(self, summary: Summary) -> Iterator[Section]:
        if "seconds" not in summary or len(summary["groups"]) < 2:
            return
        rows = [["group", "people", "mean (s)", INTERVAL, "95th percentile (s)"]]
        for name, group in summary["groups"].items():
            mean, p95 = group["seconds"]["mean"], group["seconds"]["p95"]
            rows.append(
                [name, str(group["people"]), value_text(mean), interval_text(mean), value_text(p95)]
            )
        yield Section("Groups", rows=rows)

    def csv_rows(self, summary: Summary) -> CsvRows:
        for name, times in summary["groups"].items():
            for row in time_csv_rows("group_time", name, times):
                yield row | {"unfinished": times["unfinished"]}
