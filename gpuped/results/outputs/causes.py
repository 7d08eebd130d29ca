"""What was blocked, and what sets the evacuation time."""

import json
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import (
    POINT,
    RUN,
    Arrays,
    Facts,
    Output,
    PointData,
    Section,
    Summary,
    optional,
)
from gpuped.results.outputs.passages import DELAY, limiting

_MINOR_QUEUE = 0.25  # of the evacuation time


class Causes(Output):
    datasets: ClassVar = {
        "blocked": optional(POINT, object, "1", "what was blocked, as JSON", source="fact"),
        "last_start_time": optional(RUN, np.float64, "s", "when the last person set off"),
        "errands_missed": optional(RUN, np.int32, "1", "errands to which someone had no way"),
    }

    def is_given_by(self, point: Point) -> bool:
        return point.rules.capacities is not None and not point.world.grid.periodic

    def facts(self, point: Point) -> Facts:
        blocked = point.world.blocked
        return Facts(values={"blocked": json.dumps(blocked)} if blocked else {})

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        missed = (
            {"errands_missed": counts.own["errands_missed"]}
            if any(g.via for g in point.scenario.groups)
            else {}
        )
        return {"last_start_time": counts.own["last_start"] * point.step_seconds, **missed}

    def warnings(self, own: PointData) -> Iterator[str]:
        if "errands_missed" in own and (runs := np.count_nonzero(own.by_run("errands_missed"))):
            yield f"in {runs} runs, someone had no way to a place in their via, and left it out."

    def summarise(self, own: PointData) -> Summary:
        if "last_start_time" not in own or np.isnan(start := own.by_run("last_start_time").mean()):
            return {}
        steps = own.by_run("evacuation_steps")
        whole = steps.mean() * own.value("step_seconds")
        kinds = (kind for kind in ("door", "stair") if own.names(kind))
        full = max((np.nanmax(own.by_run(f"{k}_full_time").mean(axis=0)) for k in kinds), default=0)
        is_delay = (steps >= 0).all() and start > whole / 2 and full < _MINOR_QUEUE * whole
        return {
            "blocked": json.loads(own.value("blocked") or "[]") if "blocked" in own else [],
            "last_start_time": float(start),
            DELAY: bool(is_delay),
        }

    def sections(self, summary: Summary) -> Iterator[Section]:
        if blocked := summary.get("blocked"):
            yield Section(sentences=[f"Blocked: {' and '.join(blocked)}."], is_answer=True)
        if DELAY in summary and summary["people"] and not summary["unfinished"]:
            yield Section(sentences=[_cause(summary)], is_answer=True)

    def sweep_cells(self, summary: Summary) -> dict[str, str]:
        if "scenario.blocked" not in summary["labels"] or "blocked" not in summary:
            return {}
        cells = (
            {"lost": " and ".join(summary["blocked"])}
            if summary["labels"]["scenario.blocked"] == "largest"
            else {}
        )
        runs = (summary["stranded"] or {}).get("shut_in")
        return cells | ({"shuts people in": f"in {runs} runs"} if runs else {})


def _cause(summary: Summary) -> str:
    whole = summary["seconds"]["mean"]["value"]
    if summary[DELAY]:
        return (
            "Pre-movement sets the time. On average the last person sets off or comes in after "
            f"{summary['last_start_time']:.0f} s, of {whole:.0f} s in all."
        )
    full = {
        f"the {kind} {name}": summary[key][name]["full_time"]["value"]
        for kind, key in (("door", "doors"), ("flight", "stairs"))
        for name in limiting(summary, key)
    }
    for name, lift in summary.get("lifts", {}).items():
        if (wait := lift["longest_wait"]["value"]) > max(whole / 2, *full.values(), 0):
            return f"The lift {name} sets the time: riders wait up to {wait:.0f} s of {whole:.0f}."
    if not full:
        return "No door or stair is at capacity for long, so travel sets the time."
    place = max(full, key=full.__getitem__)
    queue = f"{place} is at capacity for {full[place]:.0f} s of {whole:.0f} s"
    if (start := summary["last_start_time"]) > whole / 2:
        return (
            "Pre-movement and queues set the time together. The last person sets off after "
            f"{start:.0f} s, "
            f"and {queue}."
        )
    return f"Queues set the time: {queue}."
