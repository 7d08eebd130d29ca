"""When each floor of a building is clear."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.arrays import Reals
from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import (
    RUN,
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
    time_csv_rows,
)
from gpuped.results.text.tables import (
    value_text,
)


class Floors(Output):
    datasets: ClassVar = {
        **named_axis("floor", "floor"),
        "floor_time": Dataset((*RUN, "floor"), np.float64, "s", "when it was clear; NaN if never"),
        "floor_elevation": fact(("point", "floor"), np.float64, "m", "elevation"),
    }

    def is_given_by(self, point: Point) -> bool:
        return point.world.site.is_building

    def facts(self, point: Point) -> Facts:
        storeys = [layer for layer in point.world.site.layers if layer.is_storey]
        return Facts(
            {"floor": [each.name for each in storeys]},
            {"floor_elevation": [each.heights[0] for each in storeys]},
        )

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        is_storey = [layer.is_storey for layer in point.world.site.layers]
        return {"floor_time": clearing_times(point, counts)[:, is_storey]}

    def summarise(self, own: PointData) -> Summary:
        def floor(index: int) -> Summary:
            times = own.times_in_seconds(own.by_run("floor_time")[:, index])
            return {"elevation": float(own.value("floor_elevation")[index]), **times}

        return {"floors": own.by_name("floor", floor)}

    def sections(self, summary: Summary) -> Iterator[Section]:
        rows = [["floor", "elevation (m)", "clear after, mean (s)", "95th percentile (s)"]]
        distances = summary.get("floor_travel_distances", {})
        rows[0] += ["longest travel (m)"] if distances else []
        for name, floor in sorted(
            summary["floors"].items(), key=lambda each: -each[1]["elevation"]
        ):
            times = (value_text(floor["seconds"][key]) for key in ("mean", "p95"))
            rows.append([name, f"{floor['elevation']:.2f}", *times])
            rows[-1] += [f"{distances[name]:.1f}"] if distances else []
        if summary["floors"]:
            yield Section("Floors and stairs", rows=rows)

    def csv_rows(self, summary: Summary) -> CsvRows:
        for name, floor in summary["floors"].items():
            yield from time_csv_rows("floor_time", name, floor)


def clearing_times(point: Point, counts: Counts) -> Reals:
    """Return when each floor, landing and flight was clear in each run, or NaN if it never was."""
    last, remaining = counts.own["layer_last"], people_missing(point, counts).sum(axis=1)
    is_held = (last >= point.max_steps) & (remaining[:, None] > 0)
    return np.where(is_held, np.nan, last * point.step_seconds)
