"""The waits at entrances, and what the scenario's lines and areas measure."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.backends.base import Counts
from gpuped.point import PROGRESS_UNIT, Point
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
    flow_of,
    named_axis,
    ratio,
    unsummarised,
)
from gpuped.results.text.tables import (
    INTERVAL,
    interval_text,
    value_text,
)

_ENTRANCE, _LINE, _AREA = ((*RUN, axis) for axis in ("entrance", "line", "area"))
_LABELS = {
    "waited": "people who waited at {}",
    "waiting_time": "person-seconds waited at {}",
    "line_crossings": "people over {}",
    "line_flow": "flow over {} (persons/s)",
    "area_density": "density in {} (persons/m2)",
    "area_speed": "speed in {} (m/s)",
}


class Measurements(Output):
    datasets: ClassVar = {
        **named_axis("entrance", "entrance"),
        **named_axis("line", "measurement line"),
        **named_axis("area", "measurement area"),
        "outside": unsummarised(_ENTRANCE, np.int32, "persons", "people not yet in at the end"),
        "waited": Dataset(_ENTRANCE, np.int32, "persons", "people who found the entrance blocked"),
        "waiting_time": Dataset(_ENTRANCE, np.float64, "person s", "time waited outside, summed"),
        "line_forward": unsummarised(
            (*_LINE, "group"), np.int64, "1", "steps over it, left to right"
        ),
        "line_backward": unsummarised(
            (*_LINE, "group"), np.int64, "1", "steps over it, right to left"
        ),
        "line_crossings": Dataset(_LINE, np.int64, "persons", "net crossings, summed over groups"),
        "line_flow": Dataset(_LINE, np.float64, "persons s-1", "flow over the line"),
        "area_density": Dataset(_AREA, np.float64, "persons m-2", "mean density in the area"),
        "area_speed": Dataset(_AREA, np.float64, "m s-1", "mean speed along the way"),
    }

    def facts(self, point: Point) -> Facts:
        world = point.world
        names = {
            "entrance": [world.groups[index].given.name for index in world.entrances],
            "line": list(world.measurements.lines),
            "area": list(world.measurements.areas),
        }
        return Facts(names)

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        world, cell_size = point.world, point.world.grid.cell_size
        people = np.array([group.count for group in world.groups], np.int64)
        measured_steps = (counts.steps - point.rules.pacing.warmup_steps)[:, None]
        forward, backward = np.moveaxis(counts.crossings, -1, 0)
        # Stepping back and forth cancels, while groups that walk against each other add up.
        crossings = np.abs(forward - backward).sum(axis=2)
        if world.grid.periodic:
            flow = ratio(crossings, measured_steps) / point.step_seconds
        else:
            flow = flow_of(point, crossings, counts.first_crossing, counts.last_crossing)
        inside = (
            world.measurements.in_areas[:, None] >> np.arange(len(world.measurements.areas)) & 1
        )
        cells = inside.sum(axis=0)
        for flight in world.site.flights:
            cells = cells + inside[flight.cells].sum(axis=0) * (flight.cell_area / cell_size**2 - 1)
        metres = counts.area_progress * (cell_size / PROGRESS_UNIT)
        return {
            "outside": (people - counts.admitted)[:, world.entrances],
            "waited": counts.waited[:, world.entrances],
            "waiting_time": counts.waiting_steps[:, world.entrances] * point.step_seconds,
            "line_forward": forward,
            "line_backward": backward,
            "line_crossings": crossings,
            "line_flow": flow,
            "area_density": ratio(counts.area_steps, measured_steps * cells) / cell_size**2,
            "area_speed": ratio(metres, counts.area_steps) / point.step_seconds,
        }

    def summarise(self, own: PointData) -> Summary:
        def means(dataset: str) -> Summary:
            names = own.names(self.datasets[dataset].axes[-1])
            return {name: own.mean(dataset, index) for name, index in names.items()}

        return {"means": {dataset: means(dataset) for dataset in _LABELS if dataset in own}}

    def sections(self, summary: Summary) -> Iterator[Section]:
        rows = [
            (_LABELS[dataset].format(name), value_text(estimate), interval_text(estimate))
            for dataset, name, estimate in _means(summary)
        ]
        if summary["means"]:
            yield Section("Measurements", rows=[("", "mean", INTERVAL), *rows])

    def sweep_cells(self, summary: Summary) -> dict[str, str]:
        return {_LABELS[key].format(name): value_text(each) for key, name, each in _means(summary)}

    def csv_rows(self, summary: Summary) -> CsvRows:
        return (self.mean_row(*each) for each in _means(summary))


def _means(summary: Summary) -> Iterator[tuple[str, str, Summary]]:
    for dataset, means in summary["means"].items():
        for name, estimate in means.items():
            yield dataset, name, estimate
