"""The calibrated preset against measured crowds.

Flows are those that JuPedSim's repository (jpscore) tabulates for Kretz et al. 2006, Seyfried et
al. 2009 and Hermes 2009 (Forschungszentrum Jülich, doi:10.34735/ped.2009.6). Speeds were computed
with PedPy from the steady state of nine Jülich runs in a corridor of 1.8 m.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gpuped

from .lab import Claim, Lab, interval, mean, means, rms_by_run

# Persons a second by width. Where Kretz and Seyfried both measured a width, both are given.
FITTED = {0.8: (1.43, 1.288), 1.2: (2.15, 2.364), 2.4: (5.803,), 3.6: (8.435,), 4.4: (9.534,)}
HELD_BACK = {
    **{0.5: (1.02,), 0.6: (1.12,), 0.7: (1.23,), 0.9: (1.58, 1.674)},
    **{1.0: (1.85, 1.9), 1.1: (2.123,), 3.0: (6.7,), 5.0: (11.576,)},
}
SPEEDS = np.array([1.339, 1.380, 1.342, 1.201, 0.994, 0.961, 0.655, 0.434, 0.338])


def _flow_errors(results: gpuped.Results, measured: dict[float, Any]) -> NDArray[np.float64]:
    """(..., width, run). Over the whole run, as the measured flows are."""
    flows = results["exit_flow"][..., 0].reshape(-1, len(measured), len(results["run"]))
    return flows / np.array([np.mean(each) for each in measured.values()])[:, None] - 1


def _flows(lab: Lab, how: str, measured: dict[float, Any]) -> Iterator[Claim]:
    results = lab.run(how)
    (errors,) = _flow_errors(results, measured)
    for point, (width, sources) in enumerate(measured.items()):
        simulated = results["simulated_width"][point, 0]
        text = f"Persons/s through {width:g} m ({simulated:g} m of cells), within 20 %"
        ours = f"{mean(results['exit_flow'][point], 2)} ({errors[point].mean():+.0%})"
        yield Claim(
            text, " and ".join(map(str, sources)), ours, abs(errors[point].mean()) <= 0.2, how
        )
    average = np.abs(errors.mean(axis=1)).mean()
    yield Claim("Their mean error", "at most 12 %", f"{average:.1%}", average <= 0.12, how)


def fitted_flows(lab: Lab) -> Iterator[Claim]:
    yield from _flows(lab, "+experiment=bottlenecks", FITTED)


def held_back_flows(lab: Lab) -> Iterator[Claim]:
    yield from _flows(lab, "+experiment=bottlenecks_held_back", HELD_BACK)


def other_doors(lab: Lab) -> Iterator[Claim]:
    for name, drawn in (("on_the_outline", "exits on the outline"), ("inside", "inner doors")):
        (errors,) = _flow_errors(lab.run(how := f"+experiment=doors_{name}"), FITTED)
        text = f"Error (%) at the same five widths drawn as {drawn}, with no neck"
        holds = np.abs(errors.mean(axis=1)).max() <= 0.2
        yield Claim(text, "each within 20", means(100 * errors), holds, how)


def corridor_speeds(lab: Lab) -> Iterator[Claim]:
    speeds = lab.run(how := "+experiment=corridor_speeds")["area_speed"].reshape(2, 9, -1)
    for width, own in zip(("1.8", "4"), speeds, strict=True):
        error = rms_by_run(own, SPEEDS)
        text = f"RMS from the measured speeds, in a corridor of {width} m (m/s)"
        yield Claim(text, "at most 0.15", mean(error, 3), error.mean() <= 0.15, how)


def lone_walker(lab: Lab) -> Iterator[Claim]:
    results = lab.run(how := "+experiment=lone_walker")
    ratios = (
        40 / results.evacuation_time / results["scenario.groups.walker.speed"][:, None]
    ).reshape(2, 3, -1)
    for way, own in zip(("along the grid", "at 45 degrees"), ratios, strict=True):
        within = all(abs(middle - 1) + margin <= 0.05 for middle, margin in map(interval, own))
        text = f"Walked over assigned speed at 0.6, 1.33 and 2 m/s, {way}, within 5 %"
        yield Claim(text, "1", means(own, 3), within, how)


def fast_person(lab: Lab) -> Iterator[Claim]:
    usual = lab.run("+experiment=bottlenecks")["exit_flow"][1]
    more = "+experiment=bottlenecks scenario.groups.runner={count:1,speed:3}"
    flow = lab.run(more)["exit_flow"][1]
    text = "One runner at 3 m/s moves the flow through 1.2 m by under 3 %: without; with"
    yield Claim(
        text,
        "no change",
        means(np.array([usual, flow]), 2),
        abs(flow.mean() / usual.mean() - 1) < 0.03,
        more,
    )


def fit(lab: Lab) -> Iterator[Claim]:
    """The preset has the gaps whose worst error, as a share of its tolerance, is least."""
    time_gaps, wall_gaps = [0.5, 0.55, 0.6], [0.35, 0.45, 0.55, 0.65]
    listed = (",".join(map(str, gaps)) for gaps in (time_gaps, wall_gaps))
    grid = "-m model.time_gap={} model.wall_gap={} runs=8".format(*listed)
    errors = np.abs(_flow_errors(lab.run(f"+experiment=bottlenecks {grid}"), FITTED).mean(axis=2))
    speeds = (
        lab.run(f"+experiment=corridor_speeds {grid}")["area_speed"].mean(axis=1).reshape(-1, 2, 9)
    )
    rms = np.sqrt(((speeds - SPEEDS) ** 2).mean(axis=2))
    worst = np.max(
        [errors.max(axis=1) / 0.2, errors.mean(axis=1) / 0.12, rms.max(axis=1) / 0.15], axis=0
    )
    row, column = divmod(int(worst.argmin()), len(wall_gaps))
    preset = lab.run("+experiment=bottlenecks").config["model"]
    best, shipped = (time_gaps[row], wall_gaps[column]), (preset["time_gap"], preset["wall_gap"])
    ours = f"{best[0]}; {best[1]}, using {worst.min():.0%} of the tightest tolerance"
    text = "The preset's `time_gap` and `wall_gap` are the best of the sweep (s)"
    yield Claim(
        text,
        f"{shipped[0]}; {shipped[1]}",
        ours,
        best == shipped,
        f"+experiment=bottlenecks {grid}",
    )


CLAIMS = {
    "The preset: the fit": [fit, fitted_flows, corridor_speeds],
    "The preset: kept back from the fit": [held_back_flows, other_doors, lone_walker, fast_person],
}
