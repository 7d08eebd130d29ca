"""Figures of uncertain inputs, and of a search."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gpuped.arrays import Reals
from gpuped.errors import InputError
from gpuped.report.figures.style import (
    BLUE,
    COLOURS,
    SKY,
    VERMILION,
    axis_or_new,
    literal,
    plain_frame,
)
from gpuped.results.results import Results
from gpuped.results.statistics.estimates import CHANCES
from gpuped.results.statistics.questions import Samples, answer
from gpuped.results.text.question_text import STATISTICS


def _answer(results: Results, kind: str, key: str) -> dict[str, Any]:
    if kind not in (found := answer(dict(results), results.config)):
        raise InputError(f"this figure needs results that were run with {key}.")
    return dict(found[kind])


def histograms(times: Sequence[Reals], ax: Axes) -> Axes:
    edges = list(np.histogram_bin_edges(np.concatenate([each.ravel() for each in times]), 40))
    for seconds, colour, name in zip(times, COLOURS, "AB", strict=False):
        weights = np.full(seconds.size, 100 / seconds.size)
        ax.hist(seconds.ravel(), edges, weights=weights, color=colour, alpha=0.7, label=name)
    ax.set(xlabel="evacuation time (s)", ylabel="% of runs")
    if len(times) > 1:
        ax.legend(frameon=False)
    plain_frame(ax)
    return ax


def pooled_times(results: Results, ax: Axes) -> Axes:
    return histograms([Samples(dict(results)).seconds], ax)


def sensitivity(results: Results, ax: Axes | None = None) -> Axes:
    """Draw each varied key's first-order and total index, and the share of chance, with
    intervals."""
    pooled, ax = _answer(results, "pooled", "vary"), axis_or_new(ax)
    rows = dict(sorted(pooled["indices"].items(), key=lambda each: -each[1]["total"]["value"]))
    rows |= {"chance alone": {"total": pooled["chance"]}} if pooled["chance"] else {}
    for kind, name, colour, shift in (
        ("total", "total", BLUE, -0.18),
        ("first", "first-order", SKY, 0.18),
    ):
        indices = {
            place + shift: row[kind] for place, row in enumerate(rows.values()) if kind in row
        }
        ax.barh(
            list(indices),
            [each["value"] for each in indices.values()],
            0.36,
            color=colour,
            label=name,
        )
        low, high = np.transpose([each["interval"] for each in indices.values()])
        ax.hlines(list(indices), low, high, color="black", linewidth=1)
    ax.set_yticks(range(len(rows)), [literal(key.removeprefix("scenario.")) for key in rows])
    ax.set(xlabel="share of the variance", ylim=(len(rows) - 0.5, -0.5))
    ax.legend(frameon=False, loc="lower right")
    plain_frame(ax)
    return ax


def search(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the statistic at each value that was tried, against the limit."""
    found, ax = _answer(results, "search", "find"), axis_or_new(ax)
    x, y, low, high, is_enough = (
        np.array([t[key] for t in found["trials"]], float)
        for key in ("at", "value", "ci_low", "ci_high", "is_enough")
    )
    ax.plot(x, y, color="grey", linewidth=0.8)
    for name, colour, own in (
        ("enough", BLUE, is_enough > 0),
        ("not enough", VERMILION, is_enough == 0),
    ):
        ax.plot(x[own], y[own], "o", color=colour, markersize=4, label=name)
        ax.vlines(x[own], low[own], high[own], color=colour)
    ax.axhline(found["limit"], color="black", linestyle="--", linewidth=1, label="limit")
    unit = "" if found["statistic"] in CHANCES else " (s)"
    ax.set(xlabel=literal(found["key"]), ylabel=STATISTICS[found["statistic"]] + unit)
    ax.legend(frameon=False)
    plain_frame(ax)
    return ax
