"""Estimates as text, and rows of text as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

from gpuped.results.statistics.estimates import CONFIDENCE

Rows = Sequence[Sequence[str]]
INTERVAL = f"{CONFIDENCE * 100:g} % confidence interval"
STATISTICS = {
    "mean": "mean",
    "std": "standard deviation",
    "min": "minimum",
    "median": "median",
    "p95": "95th percentile",
    "max": "maximum",
}


def aligned(rows: Rows) -> str:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, others)]).rstrip()
        for label, *cells in rows
    )


def value_text(estimate: Mapping[str, Any]) -> str:
    if estimate["value"] is None:
        return "unknown"
    return f"{'> ' if estimate['is_lower_bound'] else ''}{estimate['value']:.2f}"


def interval_text(estimate: Mapping[str, Any]) -> str:
    if estimate["ci_low"] is None:
        return ""
    return f"{estimate['ci_low']:.2f} to {estimate['ci_high']:.2f}"


def chance_text(chance: Mapping[str, Any]) -> str:
    value, low, high = (f"{100 * chance[key]:.3g}" for key in ("value", "ci_low", "ci_high"))
    return f"{'at least ' if chance['is_lower_bound'] else ''}{value} % ({low} to {high} %)"
