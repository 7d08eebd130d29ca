"""Each point's statistics, as plain data."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.models import is_calibrated
from gpuped.results.datasets import DATASETS, NAMED_AXES
from gpuped.results.doubts import warnings_of
from gpuped.results.statistics import QUANTILES, Estimate, describe, mean_of, runs_needed
from gpuped.space.grid import Ints

MEASURED = ("waited", "waiting_time", "line_crossings", "line_flow", "area_density", "area_speed")
DOOR_MEANS = {
    "people": "door_count",
    "flow": "door_flow",
    "full_time": "door_full_time",
    "last_time": "door_last_time",
}
NEEDED = (
    *("evacuation_steps", "runs_done", "step_seconds", "max_steps", "people", "periodic"),
    *(
        "group_steps",
        "group_people",
        "converged",
        "exit_count",
        "exit_flow",
        "drawn_width",
        "simulated_width",
        "setup/points",
        "warnings",
        *(name for name in DATASETS if name.startswith(("door_", "stranded_", "deadlock_"))),
        *MEASURED,
        *NAMED_AXES,
    ),
)

Summary = dict[str, Any]


def summarise(data: Mapping[str, NDArray[Any]], for_table: bool = False) -> list[Summary]:
    """A sweep's table shows neither groups nor exits, which take most of the time."""
    points = len(data["runs_done"])
    return [summarise_point(data, point, for_table and points > 1) for point in range(points)]


def summarise_point(data: Mapping[str, NDArray[Any]], point: int, brief: bool = False) -> Summary:
    runs, max_steps = int(data["runs_done"][point]), int(data["max_steps"][point])
    setup, converged = json.loads(data["setup/points"][point]), int(data["converged"][point])
    head = {"point": point, "labels": setup["labels"], "runs": runs}
    if not runs:
        return head | {"unfinished": 0, "groups": {}, "exits": {}, "means": {}}

    def own(axis: str) -> dict[str, int]:
        """The point's names along an axis, and where they stand among those of all points."""
        return {
            name: data[axis].tolist().index(name) for name in setup["config"]["names"].get(axis, ())
        }

    def times(steps: Ints, people: int) -> Summary:
        if data["periodic"][point]:
            return {"people": people, "unfinished": 0}
        estimates, step_seconds = describe(steps, max_steps), float(data["step_seconds"][point])
        return {
            "people": people,
            "unfinished": int(np.count_nonzero(steps < 0)),
            "seconds": {key: plain(each.times(step_seconds)) for key, each in estimates.items()},
            "steps": {key: plain(each) for key, each in estimates.items()},
        }

    def exit_use(exit: int) -> Summary:
        drawn, simulated = (
            float(data[key][point, exit]) for key in ("drawn_width", "simulated_width")
        )
        flow = data["exit_flow"][point, :runs, exit]
        return {
            "drawn_width": drawn,
            "simulated_width": simulated,
            "people": plain(mean_of(data["exit_count"][point, :runs, exit])),
            "flow": plain(mean_of(flow)),
            "flow_per_metre": plain(mean_of(flow / (drawn or np.nan))),
        }

    def door_use(door: int) -> Summary:
        facts = {
            key: float(data[f"door_{key}"][point, door]) for key in ("x", "y", "width", "capacity")
        }
        return facts | {
            key: plain(mean_of(data[name][point, :runs, door])) for key, name in DOOR_MEANS.items()
        }

    def means(dataset: str) -> Summary:
        names = own(DATASETS[dataset].axes[-1])
        return {name: plain(mean_of(data[dataset][point, :runs, i])) for name, i in names.items()}

    return {
        **head,
        "model": setup["config"]["model"]["name"],
        "calibrated": is_calibrated(setup["config"]),
        "converged": None if converged < 0 else bool(converged),
        "max_steps": max_steps,
        **times(data["evacuation_steps"][point, :runs], int(data["people"][point])),
        "groups": {
            name: times(data["group_steps"][point, :runs, i], int(data["group_people"][point, i]))
            for name, i in own("group").items()
            if not brief
        },
        "exits": {name: exit_use(i) for name, i in own("exit").items() if not brief},
        "doors": {name: door_use(i) for name, i in own("door").items() if not brief},
        "warnings": warnings_of(data, point, setup["config"]),
        "stranded": _stranded(data, point, runs),
        "runs_needed": {
            key: runs_needed(q) for key, q in QUANTILES.items() if runs < runs_needed(q)
        },
        "means": {dataset: means(dataset) for dataset in MEASURED if dataset in data},
    }


def _stranded(data: Mapping[str, NDArray[Any]], point: int, runs: int) -> Summary | None:
    """Of the unfinished runs: how many were deadlocked, and a place where people typically
    stand."""
    if "stranded_x" not in data or data["periodic"][point]:
        return None
    places = np.column_stack([data[f"stranded_{axis}"][point, :runs] for axis in "xy"])
    if np.isnan(places).all():
        return None
    typical = int(np.nanargmin(np.hypot(*(places - np.nanmedian(places, axis=0)).T)))
    x, y = places[typical].tolist()
    return {
        "deadlocked": int(np.isfinite(data["deadlock_time"][point, :runs]).sum()),
        "x": x,
        "y": y,
    }


def plain(estimate: Estimate) -> dict[str, Any]:
    low, high = estimate.interval or (None, None)
    return {
        "value": estimate.value,
        "is_lower_bound": estimate.is_lower_bound,
        "ci_low": low,
        "ci_high": high,
    }
