"""The use of each flight of a building."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import (
    RUN,
    Arrays,
    Dataset,
    Facts,
    Section,
    Summary,
    fact,
    flow_of,
    named_axis,
)
from gpuped.results.outputs.floors import clearing_times
from gpuped.results.outputs.passages import MEANS, Passages, limiting, passage_records
from gpuped.results.text.tables import (
    value_text,
)

_STAIR, _FACT = (*RUN, "stair"), ("point", "stair")
_MOST_FLIGHTS = 8


class Stairs(Passages):
    axis = "stair"
    measures = ("width", "capacity")
    datasets: ClassVar = {
        **named_axis("stair", "flight"),
        "stair_width": fact(_FACT, np.float64, "m", "clear width"),
        "stair_capacity": fact(_FACT, np.float64, "persons s-1", "going down, by the law"),
        "stair_count": Dataset(_STAIR, np.int32, "persons", "people who stepped on, at either end"),
        "stair_flow": Dataset(
            _STAIR, np.float64, "persons s-1", "from the first to step on to the last"
        ),
        "stair_full_time": Dataset(_STAIR, np.float64, "s", "time at capacity"),
        "stair_last_time": Dataset(_STAIR, np.float64, "s", "when it was clear"),
    }

    def is_given_by(self, point: Point) -> bool:
        return point.world.site.is_building

    def facts(self, point: Point) -> Facts:
        site, capacities = point.world.site, point.rules.capacities
        assert capacities is not None
        tops = site.flight_ends[:, 0]
        return Facts(
            {"stair": [each.name for each in site.flights]},
            {
                "stair_width": [site.doors[top].width for top in tops],
                "stair_capacity": capacities[tops],
            },
        )

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        site = point.world.site
        people, first, last, full = passage_records(point, counts, site.flight_ends.tolist())
        first_flight = len(site.layers) - len(site.flights)
        return {
            "stair_count": people,
            "stair_flow": flow_of(point, people, first, last),
            "stair_full_time": full * point.step_seconds,
            "stair_last_time": clearing_times(point, counts)[:, first_flight:],
        }

    def sections(self, summary: Summary) -> Iterator[Section]:
        """List the flights. Of many, list those that set the time, and the busiest."""
        stairs, slowest = summary["stairs"], limiting(summary, "stairs")
        busiest = sorted(stairs, key=lambda name: -stairs[name]["people"]["value"])
        names = list(dict.fromkeys([*slowest, *busiest]))[:_MOST_FLIGHTS]
        title = "flight" if len(names) == len(stairs) else f"flight ({len(names)} of {len(stairs)})"
        rows = [
            [
                title,
                "width (m)",
                "people",
                "persons/s",
                "at capacity (s)",
                "clear (s)",
                "sets the time",
            ]
        ]
        for name in names:
            means = (value_text(stairs[name][key]) for key in MEANS)
            verdict = "yes" if name in slowest else ""
            rows.append([name, f"{stairs[name]['width']:.2f}", *means, verdict])
        if stairs:
            yield Section(rows=rows)
