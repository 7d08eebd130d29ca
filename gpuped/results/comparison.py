"""The difference between two points."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpuped.arrays import Reals
from gpuped.results.one_point import OnePoint
from gpuped.results.statistics.estimates import (
    CONFIDENCE,
    QUANTILES,
    Estimate,
    mean_of,
    plain,
    student_factor,
)
from gpuped.results.statistics.pooling import pooled, pooled_mean
from gpuped.results.statistics.questions import Samples
from gpuped.results.text.summary_text import model_text
from gpuped.results.text.tables import Rows, aligned, interval_text, value_text

Comparison = dict[str, Any]
Interval = tuple[float, float] | None


def is_pooled(side: OnePoint, pools: bool) -> bool:
    return pools and "vary" in side.results.config


def name_of(side: OnePoint, pools: bool) -> str:
    labels = (f"{key}={value}" for key, value in side.summary["labels"].items())
    return "(all samples)" if is_pooled(side, pools) else " ".join(labels)


def _compare_pools(a: OnePoint, b: OnePoint) -> Comparison:
    """Compare all samples of both sides. They are paired where both drew the same inputs."""
    tables, estimates, unfinished = [], [], []
    for side in (a, b):
        samples = Samples(side.results) if is_pooled(side, True) else None
        tables.append(samples.seconds if samples else side.seconds[None])
        own = samples and {
            k: plain(e) for k, e in pooled(samples.seconds, samples.is_unfinished).items()
        }
        estimates.append(own or side.summary["seconds"])
        unfinished.append(
            int(samples.is_unfinished.sum()) if samples else side.summary["unfinished"]
        )
    first, second = (
        [s.results.config.get("vary"), s.config["seed"], t.shape]
        for s, t in zip((a, b), tables, strict=True)
    )
    paired = first == second
    mean = pooled_mean(tables[1] - tables[0]) if paired and not any(unfinished) else None
    head = {"paired": paired, "runs": [table.size for table in tables], "unfinished": unfinished}
    return head | _differences(estimates[0], estimates[1], mean)


def compare_points(a: OnePoint, b: OnePoint, *, pools: bool = False) -> Comparison:
    """Return b's evacuation times less a's. With `pools`, a side with `vary` counts all samples."""
    for side in (a, b):
        side.require_evacuation("a comparison")
    compare = _compare_pools if is_pooled(a, pools) or is_pooled(b, pools) else _compare_runs
    models = [model_text(side.summary) for side in (a, b)]
    return compare(a, b) | {"models": models, "warnings": list(_warnings(a, b))}


def _warnings(a: OnePoint, b: OnePoint) -> Iterator[str]:
    first, second = a.summary["model"], b.summary["model"]
    if first != second:
        yield (
            f"the two sides differ in model: A ran on {first}, and B on {second}. Their "
            "difference is in part that of the models. To compare designs, run both on one model."
        )
    elif a.summary["outdated"] != b.summary["outdated"]:
        yield (
            f"the two sides differ in the revision of {first}, as the model was corrected in "
            "between. Their difference is in part that of the revisions. Run the older side again."
        )


def _compare_runs(a: OnePoint, b: OnePoint) -> Comparison:
    _, in_a, in_b = np.intersect1d(a.run_numbers, b.run_numbers, return_indices=True)
    paired = bool(a.value("start_id") == b.value("start_id") and len(in_a) > 1)
    compared: Comparison = {
        "paired": paired,
        "runs": [len(in_a)] * 2 if paired else [a.runs, b.runs],
        "unfinished": [side.summary["unfinished"] for side in (a, b)],
    }
    mean = None
    if not any(compared["unfinished"]):
        difference = b.summary["seconds"]["mean"]["value"] - a.summary["seconds"]["mean"]["value"]
        mean = (
            mean_of(b.seconds[in_b] - a.seconds[in_a])
            if paired
            else Estimate(difference, interval=_welch(a.seconds, b.seconds))
        )
    return compared | _differences(a.summary["seconds"], b.summary["seconds"], mean)


def _differences(a: dict[str, Any], b: dict[str, Any], mean: Estimate | None) -> Comparison:
    compared = {}
    for statistic in ("mean", *QUANTILES):
        first, second = a[statistic], b[statistic]
        value = second["value"] - first["value"]
        interval = _combined(value, first, second)
        if statistic == "mean" and mean:
            value, interval = mean.value, mean.interval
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
    """Combine the two sides' intervals (Zou and Donner 2008).

    For paired runs the result is too wide.
    """
    if a["ci_low"] is None or b["ci_low"] is None:
        return None
    down = math.hypot(b["value"] - b["ci_low"], a["ci_high"] - a["value"])
    up = math.hypot(b["ci_high"] - b["value"], a["value"] - a["ci_low"])
    return difference - down, difference + up


def difference_rows(compared: Comparison) -> Rows:
    rows = [["seconds", "A", "B", "B - A", f"{CONFIDENCE * 100:g} % confidence interval"]]
    for key, label in (("mean", "mean"), ("median", "median"), ("p95", "95th percentile")):
        a, b, difference = compared[key].values()
        shown = ("< " if difference["is_upper_bound"] else "") + value_text(difference)
        rows.append([label, value_text(a), value_text(b), shown, interval_text(difference)])
    return rows


def method_and_verdict(compared: Comparison) -> tuple[str, str]:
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
    return method, verdict


def as_table(compared: Comparison, names: tuple[str, str]) -> str:
    table = aligned(difference_rows(compared))
    sides = zip("AB", names, compared["models"], strict=True)
    heads = [f"{letter}: {name} ({model})" for letter, name, model in sides]
    warnings = [f"Warning: {text}" for text in compared["warnings"]]
    return "\n".join([*heads, "", table, "", *method_and_verdict(compared), *warnings])
