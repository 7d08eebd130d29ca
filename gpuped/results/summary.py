"""Each point's statistics: as plain data, and as a table, JSON or CSV."""

import csv
import io
import json
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from gpuped.results.statistics import CONFIDENCE, Estimate, describe

NEEDED = ("evacuation_steps", "runs_done", "step_seconds", "max_steps", "people")
_LABELS = {
    "mean": "mean",
    "std": "standard deviation",
    "min": "minimum",
    "median": "median",
    "p95": "95th percentile",
    "max": "maximum",
}

Summary = dict[str, Any]


def summarise(data: Mapping[str, NDArray[Any]]) -> list[Summary]:
    summaries = []
    for point, runs in enumerate(data["runs_done"].tolist()):
        steps, max_steps = data["evacuation_steps"][point, :runs], int(data["max_steps"][point])
        estimates, step_seconds = describe(steps, max_steps), float(data["step_seconds"][point])
        summaries.append(
            {
                "point": point,
                "people": int(data["people"][point]),
                "runs": runs,
                "unfinished": int((steps < 0).sum()),
                "max_steps": max_steps,
                "seconds": {key: _plain(e.times(step_seconds)) for key, e in estimates.items()},
                "steps": {key: _plain(e) for key, e in estimates.items()},
            }
        )
    return summaries


def _plain(estimate: Estimate) -> dict[str, Any]:
    low, high = estimate.interval or (None, None)
    return {
        "value": estimate.value,
        "is_lower_bound": estimate.is_lower_bound,
        "ci_low": low,
        "ci_high": high,
    }


def as_json(summaries: list[Summary]) -> str:
    return json.dumps(summaries, indent=2, allow_nan=False)


def as_csv(summaries: list[Summary]) -> str:
    """A row for each point, unit and statistic."""
    rows = [
        {key: value for key, value in summary.items() if not isinstance(value, dict)}
        | {"statistic": statistic, "unit": unit, **estimate}
        for summary in summaries
        for unit in ("seconds", "steps")
        for statistic, estimate in summary[unit].items()
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().rstrip("\n")


def as_table(summaries: list[Summary]) -> str:
    return "\n\n".join(map(_point_table, summaries))


def _point_table(summary: Summary) -> str:
    rows = [("", "seconds", "steps")]
    for key, label in _LABELS.items():
        seconds, steps = summary["seconds"][key], summary["steps"][key]
        rows.append((label, _value(seconds), _value(steps)))
        if seconds["ci_low"] is not None:
            label = f"  {CONFIDENCE * 100:g} % confidence interval"
            rows.append((label, _interval(seconds), _interval(steps)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [f"Evacuation time; people: {summary['people']}, runs: {summary['runs']}"]
    lines += [f"{a:<{widths[0]}}  {b:>{widths[1]}}  {c:>{widths[2]}}" for a, b, c in rows]
    lines.append(f"unfinished runs: {summary['unfinished']} of {summary['runs']}")
    if summary["unfinished"]:
        lines[-1] += (
            f". They count as longer than max_steps ({summary['max_steps']}), "
            "so a figure with > is only a lower bound."
        )
    return "\n".join(lines)


def _value(estimate: Mapping[str, Any]) -> str:
    if estimate["value"] is None:
        return "unknown"
    return f"{'> ' * estimate['is_lower_bound']}{estimate['value']:.2f}"


def _interval(estimate: Mapping[str, Any]) -> str:
    return f"{estimate['ci_low']:.2f} to {estimate['ci_high']:.2f}"
