"""The use of each exit and inner door, from a model that limits their flow."""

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
    time_of_event,
)
from gpuped.results.outputs.passages import DELAY, MEANS, Passages, limiting, passage_records
from gpuped.results.text.tables import (
    value_text,
)

_DOOR, _FACT = (*RUN, "door"), ("point", "door")


class Doors(Passages):
    axis = "door"
    measures = ("x", "y", "width", "capacity")
    datasets: ClassVar = {
        **named_axis("door", "exit or inner door"),
        "door_x": fact(_FACT, np.float64, "m", "middle of the door"),
        "door_y": fact(_FACT, np.float64, "m", "middle of the door"),
        "door_width": fact(_FACT, np.float64, "m", "clear width"),
        "door_capacity": fact(_FACT, np.float64, "persons s-1", "by the door-flow law"),
        "door_count": Dataset(_DOOR, np.int32, "persons", "people who passed, either way"),
        "door_flow": Dataset(
            _DOOR, np.float64, "persons s-1", "from the first to pass to the last"
        ),
        "door_full_time": Dataset(_DOOR, np.float64, "s", "time at capacity"),
        "door_last_time": Dataset(_DOOR, np.float64, "s", "when the last passed"),
    }

    def is_given_by(self, point: Point) -> bool:
        return point.rules.capacities is not None and bool(_pieces(point))

    def facts(self, point: Point) -> Facts:
        pieces, capacities = _pieces(point), point.rules.capacities
        assert capacities is not None
        doors = [[point.world.site.doors[n] for n in numbers] for numbers in pieces.values()]
        x, y = np.transpose([max(own, key=lambda door: door.width).middle for own in doors])
        values = {
            "door_x": x,
            "door_y": y,
            "door_width": [round(sum(door.width for door in own), 3) for own in doors],
            "door_capacity": [capacities[numbers].sum() for numbers in pieces.values()],
        }
        return Facts({"door": list(pieces)}, values)

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        people, first, last, full = passage_records(point, counts, list(_pieces(point).values()))
        # Exits come first. Those that are leaves of one opening share these records, but not their
        # own.
        exits = slice(len(point.world.exits.names))
        people[:, exits] = counts.exit_count.sum(axis=1)
        first[:, exits], last[:, exits] = counts.first_exit_step, counts.last_exit_step
        return {
            "door_count": people,
            "door_flow": flow_of(point, people, first, last),
            "door_full_time": full * point.step_seconds,
            "door_last_time": time_of_event(point, last),
        }

    def sections(self, summary: Summary) -> Iterator[Section]:
        rows = [
            ["door", "at (m)", "width (m)", "people", "persons/s", "at capacity (s)", "last (s)"]
        ]
        for name in limiting(summary, "doors"):
            door = summary["doors"][name]
            means = (value_text(door[key]) for key in MEANS)
            rows.append([name, f"{door['x']:.1f}, {door['y']:.1f}", f"{door['width']:.2f}", *means])
        if len(rows) > 1:
            title = "The doors that set the time"
            yield Section(title, lead=f"{title}:", rows=rows)
        elif summary["doors"] and not limiting(summary, "stairs") and DELAY not in summary:
            yield Section(
                sentences=["No door is at capacity for long: walking and delays set the time."]
            )


def _pieces(point: Point) -> dict[str, list[int]]:
    return point.world.site.doors_by_name("exit", "door")
