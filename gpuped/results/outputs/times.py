"""The evacuation time of each run, and how long a run may last."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import (
    POINT,
    RUN,
    UNFINISHED,
    Arrays,
    CsvRows,
    Dataset,
    Facts,
    Output,
    PointData,
    Summary,
    fact,
    people_missing,
    seconds_of,
    time_csv_rows,
    unsummarised,
)
from gpuped.results.statistics.estimates import QUANTILES, runs_needed
from gpuped.results.text.tables import INTERVAL, STATISTICS, Rows, interval_text, value_text


class Times(Output):
    datasets: ClassVar = {
        "percent": Dataset(("percent",), np.int32, "percent", "share of the people"),
        "evacuation_steps": Dataset(
            RUN, np.int32, "steps", "when the last left; -1 if unfinished", -1
        ),
        "evacuation_time": unsummarised(
            RUN, np.float64, "s", "when the last left; NaN if unfinished"
        ),
        "remaining": unsummarised(RUN, np.int32, "persons", "people not out at the end"),
        "agent_steps": unsummarised(
            RUN, np.int64, "person steps", "people inside, summed over steps"
        ),
        "moves": unsummarised(RUN, np.int64, "1", "moves from a cell to the next"),
        "egress_time": unsummarised((*RUN, "percent"), np.float64, "s", "when this share had left"),
        "step_seconds": fact(POINT, np.float64, "s", "length of a step"),
        "max_steps": fact(POINT, np.int32, "steps", "limit after which a run is unfinished"),
        "people": fact(POINT, np.int32, "persons", "people in a run"),
        "periodic": fact(POINT, np.uint8, "1", "1 for a corridor that nobody leaves"),
    }

    def facts(self, point: Point) -> Facts:
        values = {
            "step_seconds": point.step_seconds,
            "max_steps": point.max_steps,
            "people": point.world.people,
            "periodic": point.world.grid.periodic,
        }
        return Facts(values=values)

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        remaining = people_missing(point, counts).sum(axis=1)
        steps = np.where(remaining == 0, counts.steps, UNFINISHED)
        never = (counts.egress_step == 0) & (point.world.people > 0)
        return {
            "evacuation_steps": steps,
            "evacuation_time": seconds_of(point, steps),
            "remaining": remaining,
            "agent_steps": counts.agent_steps,
            "moves": counts.moves,
            "egress_time": seconds_of(point, np.where(never, UNFINISHED, counts.egress_step)),
        }

    def summarise(self, own: PointData) -> Summary:
        needed = {key: runs_needed(share) for key, share in QUANTILES.items()}
        return {
            "max_steps": int(own.value("max_steps")),
            "people": int(own.value("people")),
            **own.times(own.by_run("evacuation_steps")),
            "runs_needed": {key: runs for key, runs in needed.items() if own.runs < runs},
        }

    def sweep_cells(self, summary: Summary) -> dict[str, str]:
        if not (times := summary.get("seconds")):
            return {}
        return {
            "unfinished": str(summary["unfinished"]),
            "mean (s)": value_text(times["mean"]),
            INTERVAL: interval_text(times["mean"]),
            **{
                f"{STATISTICS[key]} (s)": value_text(times[key]) for key in ("std", "median", "p95")
            },
        }

    def csv_rows(self, summary: Summary) -> CsvRows:
        return time_csv_rows("evacuation_time", None, summary)


def time_rows(summary: Summary) -> Rows:
    rows: list[Sequence[str]] = [("", "seconds", "steps")]
    for key, label in STATISTICS.items():
        estimates = summary["seconds"][key], summary["steps"][key]
        rows.append((label, *map(value_text, estimates)))
        if estimates[0]["ci_low"] is not None:
            rows.append((f"  {INTERVAL}", *map(interval_text, estimates)))
        elif needed := summary["runs_needed"].get(key):
            rows.append((f"  an interval needs {needed} runs", "", ""))
    return rows
