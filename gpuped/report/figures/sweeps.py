"""Figures of a sweep's points side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gpuped import checks
from gpuped.errors import InputError
from gpuped.report.figures.style import COLOURS, axis_or_new, literal, plain_frame
from gpuped.results.outputs.base import Summary
from gpuped.results.results import Results
from gpuped.results.store.datasets import DATASETS

_STATISTICS = {"mean": "mean", "median": "median", "p95": "95th percentile"}
_MARKERS = "os^Dv<>"
_MOST_ANNOTATED_CELLS = 64


def _figures(results: Results, statistic: str) -> tuple[list[tuple[Summary, dict[str, Any]]], str]:
    """Return each point's estimate, and its name.

    Periodic corridors show their last measurement.
    """
    if not results.config["swept"]:
        raise InputError("these results have one point, and this figure needs a sweep.")
    name = _STATISTICS[checks.one_of("statistic", statistic, _STATISTICS)]
    summaries = results.summary()
    if timed := [(each, each["seconds"][statistic]) for each in summaries if "seconds" in each]:
        return timed, f"{name} evacuation time (s)"
    measured = [each for each in summaries if each["means"]]
    if not measured:
        raise InputError("these periodic corridors have no measurements to show.")
    dataset, means = list(measured[0]["means"].items())[-1]
    place = next(iter(means))
    found = [(each, each["means"].get(dataset, {}).get(place)) for each in measured]
    title = f"{dataset.replace('_', ' ')}, {literal(place)} ({DATASETS[dataset].units})"
    return [(each, estimate) for each, estimate in found if estimate], title


def _texts(figures: Sequence[tuple[Summary, Any]], key: str) -> list[str]:
    return list(dict.fromkeys(str(summary["labels"][key]) for summary, _ in figures))


def sweep_curves(results: Results, ax: Axes | None = None, *, statistic: str = "mean") -> Axes:
    """Draw a statistic with its intervals against the swept key that has the most values.

    There is a curve for each combination of the other keys. A triangle marks a lower bound.
    """
    figures, title = _figures(results, statistic)
    ax, keys = axis_or_new(ax), results.config["swept"]
    along = max(keys, key=lambda key: len(_texts(figures, key)))
    is_number = all(type(summary["labels"][along]) in (int, float) for summary, _ in figures)
    curves: dict[str, list[tuple[float, dict[str, Any]]]] = {}
    for summary, estimate in figures:
        value = summary["labels"][along]
        name = ", ".join(f"{key} = {summary['labels'][key]}" for key in keys if key != along)
        x = value if is_number else _texts(figures, along).index(str(value))
        curves.setdefault(name, []).append((x, estimate))
    for nth, (name, curve) in enumerate(curves.items()):
        curve.sort(key=lambda each: each[0])
        x = np.array([place for place, _ in curve], float)
        y, low, high, bound = (
            np.array([e[key] for _, e in curve], float)
            for key in ("value", "ci_low", "ci_high", "is_lower_bound")
        )
        colour, marker = COLOURS[nth % len(COLOURS)], _MARKERS[nth % len(_MARKERS)]
        ax.plot(
            x,
            y,
            linestyle="-" if is_number else "none",
            color=colour,
            marker=marker,
            markersize=4,
            label=literal(name),
        )
        ax.vlines(x, low, high, color=colour)
        ax.plot(x[bound > 0], y[bound > 0], "^", color=colour, markersize=11, fillstyle="none")
    if not is_number:
        names = [literal(name) for name in _texts(figures, along)]
        ax.set_xticks(range(len(names)), names, rotation=20, ha="right")
    ax.set(xlabel=literal(along), ylabel=title)
    plain_frame(ax)
    if 1 < len(curves) <= 12:
        ax.legend(frameon=False, fontsize=8)
    return ax


def sweep_heat_map(results: Results, ax: Axes | None = None, *, statistic: str = "mean") -> Axes:
    """Draw a statistic over two swept keys. In a small grid, each cell also gives its interval."""
    figures, title = _figures(results, statistic)
    if len(keys := results.config["swept"]) != 2:
        raise InputError(f"a heat map needs two swept keys, and these results have {len(keys)}.")
    ax, (rows, columns) = axis_or_new(ax), (_texts(figures, key) for key in keys)
    values, texts = np.full((len(rows), len(columns)), np.nan), {}
    for summary, estimate in (each for each in figures if each[1]["value"] is not None):
        place = (
            rows.index(str(summary["labels"][keys[0]])),
            columns.index(str(summary["labels"][keys[1]])),
        )
        values[place], texts[place] = (
            estimate["value"],
            f"{'> ' * estimate['is_lower_bound']}{estimate['value']:.4g}",
        )
        if estimate["ci_low"] is not None:
            texts[place] += f"\n{estimate['ci_low']:.4g}–{estimate['ci_high']:.4g}"  # noqa: RUF001
    image = ax.imshow(values, "viridis", origin="lower", aspect="auto")
    ax.figure.colorbar(image, ax=ax, label=title)
    for (row, column), text in texts.items():
        colour = (
            "black"
            if values[row, column] - np.nanmin(values)
            > 0.55 * (np.nanmax(values) - np.nanmin(values))
            else "white"
        )
        if values.size > _MOST_ANNOTATED_CELLS:
            text = ">" * text.startswith(">")
        ax.text(column, row, text, ha="center", va="center", fontsize=7, color=colour)
    for axis, names, key in ((ax.yaxis, rows, keys[0]), (ax.xaxis, columns, keys[1])):
        shown = range(0, len(names), -(-len(names) // 12))
        axis.set_ticks(list(shown), [literal(names[index]) for index in shown])
        axis.set_label_text(literal(key))
    return ax
