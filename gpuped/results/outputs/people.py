"""With `record=people`: when each person sets off and leaves, and how far they walk."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import RUN, Arrays, Dataset, Facts, Output, fact, time_of_event
from gpuped.space.walks import WALK_UNIT

_PERSON = (*RUN, "person")
_of_each = partial(Dataset, is_optional=True, is_summarised=False)
MARK = "person_exit"
"""Runs that hold this dataset hold them all."""


class People(Output):
    datasets: ClassVar = {
        "person": _of_each(("person",), np.int32, "1", "number of the person"),
        "person_group": fact(
            ("point", "person"),
            np.int32,
            "1",
            "index of their group",
            -1,
            is_optional=True,
            is_summarised=False,
            indexes="group",
        ),
        "person_start_time": _of_each(_PERSON, np.float64, "s", "when they set off or came in"),
        "person_start_x": _of_each(_PERSON, np.float64, "m", "where they started"),
        "person_start_y": _of_each(_PERSON, np.float64, "m", "where they started"),
        "person_start_z": _of_each(_PERSON, np.float64, "m", "where they started"),
        "person_exit_time": _of_each(_PERSON, np.float64, "s", "when they left"),
        MARK: _of_each(_PERSON, np.int32, "1", "index of their exit", -1, indexes="exit"),
        "person_distance": _of_each(_PERSON, np.float64, "m", "length of their path"),
        "person_wait_time": _of_each(_PERSON, np.float64, "s", "time lost against their own pace"),
        "line_time": _of_each((*_PERSON, "line"), np.float64, "s", "when they first crossed it"),
    }

    def is_given_by(self, point: Point) -> bool:
        return point.records_people

    def facts(self, point: Point) -> Facts:
        return Facts(values={"person_group": point.world.group_of})

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        world, seconds = point.world, point.step_seconds
        has_come, has_left = counts.start_step > 0, counts.exit_step > 0
        start = np.where(has_come, counts.start_step - 1, np.nan) * seconds
        end = np.where(has_left, counts.exit_step, counts.steps[:, None]) * seconds
        walked = counts.walked * WALK_UNIT
        paces = np.where(has_come, counts.own_pace_word, counts.own_pace_word.max(initial=1))
        walking = np.einsum("...i,...i", walked, 1 / point.rules.free_speeds(paces))
        axes = (*world.grid.centres.T, world.site.heights)[: 2 + world.site.is_building]
        return {
            "person_start_time": np.where(start <= end, start, np.nan),
            **{
                f"person_start_{axis}": np.where(has_come, values[counts.first_cell], np.nan)
                for axis, values in zip("xyz", axes, strict=False)
            },
            "person_exit_time": time_of_event(point, counts.exit_step),
            MARK: np.where(has_left, world.exits.number[counts.last_cell - 1], -1).astype(np.int32),
            "person_distance": walked @ np.ones(3),
            "person_wait_time": (end - start - walking).clip(min=0).round(6),
            "line_time": time_of_event(point, counts.line_step),
        }


def bytes_a_run(values: Mapping[str, Any], names: Mapping[str, list[str]]) -> int:
    """Return the size of these datasets, given a point's facts. It is 0 if it does not give
    them."""
    return len(values.get("person_group", ())) * 8 * (8 + len(names.get("line", ())))
