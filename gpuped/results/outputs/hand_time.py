"""The least time in which the drawn openings can pass everybody, as a check on the simulation."""

import json
import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.point import Point
from gpuped.results.outputs.base import (
    POINT,
    CsvRows,
    Facts,
    Output,
    PointData,
    Section,
    Summary,
    fact,
)

_TOLERANCE = 0.03
_GAP_DEVIATION = 0.3  # of a sum of gaps at a door, per root of their number
_MOST_PLACES = 4


class HandTime(Output):
    datasets: ClassVar = {
        "hand_time": fact(
            POINT, np.float64, "s", "least time for the drawn openings", is_optional=True
        ),
        "hand_people": fact(
            POINT, np.float64, "persons", "people who must pass those openings", is_optional=True
        ),
        "hand_openings": fact(
            POINT, object, "1", "the openings that set hand_time, as JSON", is_optional=True
        ),
    }

    def is_given_by(self, point: Point) -> bool:
        return point.rules.capacities is not None and not point.world.grid.periodic

    def facts(self, point: Point) -> Facts:
        if not (check := point.rules.hand_check()):
            return Facts(values={"hand_time": np.nan, "hand_people": np.nan, "hand_openings": "[]"})
        return Facts(
            values={
                "hand_time": round(check.seconds, 3),
                "hand_people": round(check.people, 3),
                "hand_openings": json.dumps(check.places),
            }
        )

    def summarise(self, own: PointData) -> Summary:
        if "hand_time" not in own or not own.value("hand_openings"):
            return {}
        seconds, people = (float(own.value(f"hand_{key}")) for key in ("time", "people"))
        is_known = math.isfinite(seconds)
        return {
            "hand_time": seconds if is_known else None,
            "hand_people": people if is_known else None,
            "hand_openings": json.loads(own.value("hand_openings")),
        }

    def warnings(self, own: PointData) -> Iterator[str]:
        check, steps = self.summarise(own), own.by_run("evacuation_steps")
        if not check.get("hand_time") or (steps < 0).any() or own.names("lift"):
            return
        mean, people = steps.mean() * own.value("step_seconds"), check["hand_people"]
        # A few runs may be quick by chance, and one person may start just past the opening.
        chance = 3 * _GAP_DEVIATION / math.sqrt(people * own.runs) + 1 / people
        if mean < (1 - _TOLERANCE - chance) * check["hand_time"]:
            yield (
                f"the simulated time of {mean:.1f} s is too short. By hand, {_in_words(check)}. "
                "The model has missed a narrow place there. Name it under doors, or use the hand "
                "time."
            )

    def sections(self, summary: Summary) -> Iterator[Section]:
        if summary.get("hand_time"):
            sentence = (
                f"Hand check: {_in_words(summary)}. That leaves out walking, delays, smoke and "
                "closing times, and lets everybody use any exit."
            )
            if "lifts" in summary or "sheltered" in summary:
                sentence += (
                    " It cannot allow for lifts or refuges, and leaves out those who may use them."
                )
            yield Section(sentences=[sentence], is_answer=True)
        elif summary.get("hand_time") == 0 and "lifts" in summary:
            yield Section(sentences=["The hand check cannot allow for lifts."], is_answer=True)
        elif summary.get("hand_time", 0) is None:
            sentence = "The hand check is left out, because it would take long on so large a plan."
            yield Section(sentences=[sentence], is_answer=True)

    def sweep_cells(self, summary: Summary) -> dict[str, str]:
        seconds = summary.get("hand_time")
        return {"by hand (s)": f"{seconds:.1f}"} if seconds else {}

    def csv_rows(self, summary: Summary) -> CsvRows:
        if summary.get("hand_time") is not None:
            yield {"quantity": "hand_time", "unit": "seconds", "value": summary["hand_time"]}


def _in_words(check: Summary) -> str:
    places = check["hand_openings"]
    if len(places) > _MOST_PLACES:
        places = [*places[: _MOST_PLACES - 1], f"{len(places) - _MOST_PLACES + 1} more openings"]
    named = " and ".join(filter(None, [", ".join(places[:-1]), places[-1]]))
    return (
        f"{check['hand_people']:.0f} people need at least {check['hand_time']:.1f} s to pass "
        f"{named}"
    )
