"""Figures of one point's runs."""

import numpy as np
from matplotlib.axes import Axes

from gpuped.report.figures.style import BLUE, VERMILION, axis_or_new, literal, plain_frame
from gpuped.results.one_point import OnePoint
from gpuped.results.results import Results
from gpuped.results.statistics.estimates import describe

_MOST_BARS = 60


def _timed(results: Results, point: int, ax: Axes | None) -> tuple[OnePoint, Axes]:
    own = OnePoint(results, point)
    own.require_evacuation("this figure")
    ax = axis_or_new(ax)
    plain_frame(ax)
    return own, ax


def distribution(results: Results, ax: Axes | None = None, *, point: int = 0) -> Axes:
    """Draw a histogram of evacuation times, with the median and the 95th percentile."""
    own, ax = _timed(results, point, ax)
    steps, step = own.by_run("evacuation_steps"), own.value("step_seconds")
    if len(done := steps[steps >= 0]):
        # Whole numbers of steps, or some bars would collect one step more than others.
        width = max(1, -(-int(np.ptp(done)) // int(np.clip(2 * len(done) ** 0.4, 8, _MOST_BARS))))
        edges = np.arange(done.min(), done.max() + width + 1, width) - 0.5
        ax.hist(
            done * step, list(edges * step), color=BLUE, alpha=0.8, edgecolor="white", linewidth=0.4
        )
    if unfinished := own.summary["unfinished"]:
        name = f"{unfinished} unfinished, longer than {own.limit:.0f} s"
        ax.bar(
            own.limit,
            unfinished,
            own.limit / 50,
            align="edge",
            color=VERMILION,
            hatch="///",
            label=name,
        )
    for key, name, style in (("median", "median", "--"), ("p95", "95th percentile", "-")):
        estimate = own.summary["seconds"][key]
        if not estimate["is_lower_bound"]:
            ax.axvline(
                estimate["value"],
                color="black",
                linestyle=style,
                linewidth=1.2,
                label=f"{name}, {estimate['value']:.1f} s",
            )
    ax.set(xlabel="evacuation time (s)", ylabel="runs")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def egress(results: Results, ax: Axes | None = None, *, point: int = 0) -> Axes:
    """Draw how many are out by when: the median run, and the band that holds 90 % of runs."""
    own, ax = _timed(results, point, ax)
    # A share that never left did so after the limit, where the curve then ends.
    times = np.nan_to_num(own.by_run("egress_time"), nan=np.inf)
    bands = np.pad(
        np.quantile(times, [0.05, 0.5, 0.95], axis=0, method="nearest"), ((0, 0), (1, 0))
    )
    low, middle, high = np.where(np.isfinite(bands), bands, np.nan)
    people = np.ceil(np.arange(101) * own.value("people") / 100)
    ax.fill_betweenx(
        people,
        low,
        np.nan_to_num(high, nan=own.limit),
        color=BLUE,
        alpha=0.25,
        linewidth=0,
        label="90 % of runs",
    )
    ax.plot(middle, people, color=BLUE, label="median")
    ax.set(
        xlabel="time (s)", ylabel="people out", xlim=(0, None), ylim=(0, 1.03 * max(people[-1], 1))
    )
    ax.legend(frameon=False, loc="lower right")
    return ax


def convergence(results: Results, ax: Axes | None = None, *, point: int = 0) -> Axes:
    """Draw the mean and the 95th percentile, with their intervals, against the number of runs."""
    own, ax = _timed(results, point, ax)
    counts = np.unique(np.geomspace(min(10, own.runs), own.runs, 50).round().astype(int))
    estimates = [
        describe(own.by_run("evacuation_steps")[:n], own.value("max_steps")) for n in counts
    ]
    for key, name, colour in (("p95", "95th percentile", VERMILION), ("mean", "mean", BLUE)):
        series = [each[key].times(own.value("step_seconds")) for each in estimates]
        low, high = np.transpose([each.interval or (np.nan, np.nan) for each in series])
        bounded = any(each.is_lower_bound for each in series)
        values = np.array([each.value for each in series], float)
        ax.plot(
            counts,
            values,
            ":" if bounded else "-",
            color=colour,
            marker="." if len(counts) < 3 else "",
            label=name + " (lower bound)" * bounded,
        )
        ax.fill_between(counts, low, high, color=colour, alpha=0.2, linewidth=0)
    ax.set(xscale="log", xlabel="runs", ylabel="evacuation time (s)")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter("")
    ax.legend(frameon=False)
    return ax


def exit_use(results: Results, ax: Axes | None = None, *, point: int = 0) -> Axes:
    """Draw the mean number of people at each exit, and the range of 90 % of runs."""
    own, ax = _timed(results, point, ax)
    names = own.config["names"]["exit"]
    counts = own.by_run("exit_count")[:, [results["exit"].tolist().index(name) for name in names]]
    places = np.arange(len(names))
    ax.barh(places, counts.mean(axis=0), 0.55, color=BLUE, alpha=0.8)
    low, high = np.quantile(counts, [0.05, 0.95], axis=0)
    ax.hlines(places, low, high, color="black", linewidth=1.5)
    ax.set_yticks(places, [literal(name) for name in names])
    ax.set(xlabel="people", ylim=(len(names) - 0.4, -0.6))
    ax.grid(visible=False, axis="y")
    return ax
