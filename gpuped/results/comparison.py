"""The difference between two points."""

import math
from typing import Any

import numpy as np

from gpuped.results.one_point import OnePoint
from gpuped.results.statistics import CONFIDENCE, QUANTILES, mean_of, student_factor
from gpuped.results.summary_text import aligned, interval_text, value_text
from gpuped.space.grid import Reals

Comparison = dict[str, Any]
Interval = tuple[float, float] | None


def compare_points(a: OnePoint, b: OnePoint) -> Comparison:
    """Of evacuation times in seconds: b less a."""
    for side in (a, b):
        side.require_evacuation("a comparison")
    _, in_a, in_b = np.intersect1d(a.run_numbers, b.run_numbers, return_indices=True)
    paired = bool(a.value("start_id") == b.value("start_id") and len(in_a) > 1)
    compared: Comparison = {
        "paired": paired,
        "runs": [len(in_a)] * 2 if paired else [a.runs, b.runs],
        "unfinished": [side.summary["unfinished"] for side in (a, b)],
    }
    for statistic in ("mean", *QUANTILES):
        first, second = (side.summary["seconds"][statistic] for side in (a, b))
        value, interval = second["value"] - first["value"], None
        if statistic != "mean":
            interval = _combined(value, first, second)
        elif not any(compared["unfinished"]) and paired:
            estimate = mean_of(b.seconds[in_b] - a.seconds[in_a])
            value, interval = estimate.value, estimate.interval
        elif not any(compared["unfinished"]):
            interval = _welch(a.seconds, b.seconds)
        unknown = first["is_lower_bound"] and second["is_lower_bound"]
        low, high = interval or (None, None)
        difference = {
            "value": None if unknown else value,
            "is_lower_bound": second["is_lower_bound"] and not unknown,
            "is_upper_bound": first["is_lower_bound"] and not unknown,
            "ci_low": low,
            "ci_high": high,
        }
        compared[statistic] = {"a": first, "b": second, "difference": difference}
    return compared


def _welch(a: Reals, b: Reals) -> Interval:
    if min(len(a), len(b)) < 2:
        return None
    parts = [float(side.var(ddof=1)) / len(side) for side in (a, b)]
    margin = 0.0
    if sum(parts):
        freedom = sum(parts) ** 2 / (parts[0] ** 2 / (len(a) - 1) + parts[1] ** 2 / (len(b) - 1))
        margin = student_factor(freedom) * math.sqrt(sum(parts))
    difference = float(b.mean() - a.mean())
    return difference - margin, difference + margin


def _combined(difference: float, a: dict[str, Any], b: dict[str, Any]) -> Interval:
    """From each side's own interval (Zou and Donner 2008). For paired runs it is too wide."""
    if a["ci_low"] is None or b["ci_low"] is None:
        return None
    down = math.hypot(b["value"] - b["ci_low"], a["ci_high"] - a["value"])
    up = math.hypot(b["ci_high"] - b["value"], a["value"] - a["ci_low"])
    return difference - down, difference + up


def as_table(compared: Comparison, names: tuple[str, str]) -> str:
    rows = [["seconds", "A", "B", "B - A", f"{CONFIDENCE * 100:g} % confidence interval"]]
    for key, label in (("mean", "mean"), ("median", "median"), ("p95", "95th percentile")):
        a, b, difference = compared[key].values()
        shown = "< " * difference["is_upper_bound"] + value_text(difference)
        rows.append([label, value_text(a), value_text(b), shown, interval_text(difference)])
    runs, unfinished, mean = (
        compared["runs"],
        compared["unfinished"],
        compared["mean"]["difference"],
    )
    method = f"The runs start differently, so {runs[0]} and {runs[1]} are compared unpaired."
    if compared["paired"]:
        method = f"The runs share their starts, so the means are paired over {runs[0]} runs."
    if any(unfinished):
        verdict = (
            f"{unfinished[0]} runs of A and {unfinished[1]} of B are unfinished: raise max_steps."
        )
    elif mean["ci_low"] is None or mean["ci_low"] <= 0 <= mean["ci_high"]:
        verdict = "These runs do not show which is quicker on average."
    else:
        verdict = f"B is {'quicker' if mean['value'] < 0 else 'slower'} on average."
    return "\n".join([f"A: {names[0]}", f"B: {names[1]}", "", aligned(rows), "", method, verdict])
