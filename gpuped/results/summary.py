"""Each point's statistics, as plain data."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints
from gpuped.models import is_calibrated
from gpuped.results.doubts import warnings_of
from gpuped.results.statistics.estimates import (
    QUANTILES,
    describe,
    exposure_of,
    mean_of,
    plain,
    runs_needed,
)
from gpuped.results.store.datasets import DATASETS, NAMED_AXES

MEASURED = ("waited", "waiting_time", "line_crossings", "line_flow", "area_density", "area_speed")
PASSAGE_MEANS = {
    "people": "count",
    "flow": "flow",
    "full_time": "full_time",
    "last_time": "last_time",
}
PASSAGE_FACTS = {"door": ("x", "y", "width", "capacity"), "stair": ("width", "capacity")}
_IN_SUMMARY = (
    "door_",
    "stranded_",
    "deadlock_",
    "shut_in",
    "floor_",
    "stair_",
    "expos",
    "least_",
    "fire_end",
)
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
        *(name for name in DATASETS if name.startswith(_IN_SUMMARY)),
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

    def passage_use(kind: str, index: int) -> Summary:
        facts = {key: float(data[f"{kind}_{key}"][point, index]) for key in PASSAGE_FACTS[kind]}
        return facts | {
            key: plain(mean_of(data[f"{kind}_{name}"][point, :runs, index]))
            for key, name in PASSAGE_MEANS.items()
        }

    def clearing(floor: int) -> Summary:
        steps = np.rint(data["floor_time"][point, :runs, floor] / data["step_seconds"][point])
        found = times(np.nan_to_num(steps, nan=-1).astype(np.int64), 0)
        elevation = float(data["floor_elevation"][point, floor])
        return {"elevation": elevation, **{key: found[key] for key in ("unfinished", "seconds")}}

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
        "doors": {name: passage_use("door", i) for name, i in own("door").items() if not brief},
        "stairs": {name: passage_use("stair", i) for name, i in own("stair").items() if not brief},
        "floors": {name: clearing(i) for name, i in own("floor").items() if not brief},
        "warnings": warnings_of(data, point, setup["config"]),
        "stranded": _stranded(data, point, runs),
        "fire": _fire(data, point, runs) if "fire" in setup["config"]["scenario"] else None,
        "runs_needed": {
            key: runs_needed(q) for key, q in QUANTILES.items() if runs < runs_needed(q)
        },
        "means": {dataset: means(dataset) for dataset in MEASURED if dataset in data},
    }


def _fire(data: Mapping[str, NDArray[Any]], point: int, runs: int) -> Summary:
    people, seconds, margin, is_unknown = (
        data[name][point, :runs]
        for name in ("exposed", "exposed_time", "least_margin", "exposure_unknown")
    )
    exposed, unknown = np.count_nonzero(people), np.count_nonzero(is_unknown[people == 0])
    # A run in which nobody is where a limit is ever passed has no margin to speak of.
    low = np.quantile(np.nan_to_num(margin, nan=np.inf), 1 - QUANTILES["p95"], method="lower")
    end = float(data["fire_end"][point])
    return {
        "exposed_runs": int(exposed),
        "unknown_runs": int(unknown),
        "probability": plain(exposure_of(people, is_unknown)),
        "people": plain(mean_of(people)),
        "person_seconds": plain(mean_of(seconds)),
        "margin_p95": float(low) if np.isfinite(low) else None,
        "data_end": end if np.isfinite(end) else None,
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
    z = float(data["stranded_z"][point, typical]) if "stranded_z" in data else np.nan
    return {
        "deadlocked": int(np.isfinite(data["deadlock_time"][point, :runs]).sum()),
        "shut_in": int(np.count_nonzero(data["shut_in"][point, :runs])) if "shut_in" in data else 0,
        "x": x,
        "y": y,
        "z": None if np.isnan(z) else z,
    }
