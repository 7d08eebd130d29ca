"""Tests of RiMEA and IMO, as other simulators' test suites set them up."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import stats

import gpuped

from .lab import Claim, Lab, listed, mean, means, rises

_REPLAYED = 5


def _how(scenario: str, more: str = "", runs: int = 100) -> str:
    return f"model=egress runs={runs} scenario={scenario} {more}".strip()


def _paths(results: gpuped.Results) -> Iterator[NDArray[Any]]:
    """Each person's points, frame by frame, in every run."""
    for run in results["run"].tolist():
        rows = gpuped.replay(results, run)
        for person in np.unique(rows["id"]):
            yield np.column_stack([rows[axis][rows["id"] == person] for axis in "xy"])


def walking(lab: Lab) -> Iterator[Claim]:
    for name, way in (("rimea_1", ""), ("rimea_1_diagonal", " at 45 degrees")):
        seconds = lab.run(how := _how(name)).evacuation_time
        holds = ((seconds >= 26) & (seconds <= 34)).all()
        yield Claim(f"RiMEA 1: 40 m at 1.33 m/s{way} (s)", "26 to 34", mean(seconds, 2), holds, how)


def diagram(lab: Lab) -> Iterator[Claim]:
    how = _how("rimea_4", "+scan.scenario.groups.crowd.density=[0.5,1,2,3,4,5,6]", runs=5)
    speeds = lab.run(how)["area_speed"][..., 0]
    text = "RiMEA 4: m/s at 0.5, 1, 2, 3, 4, 5 and 6 persons/m²"
    yield Claim(text, "gives the diagram", listed(speeds.mean(axis=1), 2), None, how)


def delays(lab: Lab) -> Iterator[Claim]:
    results = lab.run(how := _how("rimea_5", runs=_REPLAYED))
    first_moves = np.array([(path != path[0]).any(axis=1).argmax() for path in _paths(results)])
    late = first_moves * results.step_seconds - np.resize(np.arange(10, 101, 10), len(first_moves))
    text = "RiMEA 5: seconds from each delay's end to the first cell reached"
    on_time = late.min() > 0 and late.max() <= 0.4 / 1.34 + 0.21
    yield Claim(text, "each starts on time", f"{late.min():.1f} to {late.max():.1f}", on_time, how)


def corner(lab: Lab) -> Iterator[Claim]:
    results = lab.run(how := _how("rimea_6", runs=_REPLAYED))
    floor = shapely.from_wkt(results.config["scenario"]["plan"])
    crossing = sum(
        not floor.contains_properly(shapely.LineString(path)) for path in _paths(results)
    )
    yield Claim(
        "RiMEA 6: paths round the corner that touch a wall",
        "0",
        f"{crossing} of {results.exit_count.sum()}",
        not crossing,
        how,
    )


def unlike_speeds(lab: Lab) -> Iterator[Claim]:
    results = lab.run(how := _how("rimea_7", runs=_REPLAYED))
    walked = [
        (path[-1, 0] - path[0, 0]) / (len(path) - 1) / results.step_seconds[0]
        for path in _paths(results)
    ]
    p = stats.kstest(walked, stats.truncnorm(-3, 3, 1.3, 0.2).cdf).pvalue
    ours = f"{mean(walked, 2)}, deviation {np.std(walked):.2f}; Kolmogorov-Smirnov p = {p:.2f}"
    yield Claim("RiMEA 7: walked speeds (m/s)", "1.3, deviation 0.2", ours, p > 0.01, how)


def choosing_exits(lab: Lab) -> Iterator[Claim]:
    four = lab.run(_how("rimea_9", runs=20)).evacuation_time[0]
    how = _how("rimea_9", "scenario.exits.north_west=null scenario.exits.north_east=null", runs=20)
    two = lab.run(how).evacuation_time[0]
    ours = f"{mean(four)} s, then {mean(two)} s: {mean(two / four, 2)} times"
    text = "RiMEA 9: with two exits of four the time about doubles (1.8 to 2.2)"
    yield Claim(text, "about 2", ours, 1.8 <= (two / four).mean() <= 2.2, how)

    counts = lab.run(how := _how("rimea_10"))["group_exit_count"][0]
    wrong = int((counts != [[15, 0], [0, 8]]).any(axis=(1, 2)).sum())
    yield Claim(
        "RiMEA 10: runs in which anyone misses their exit",
        "0",
        f"{wrong} of {len(counts)}",
        not wrong,
        how,
    )

    results = lab.run(how := _how("rimea_11", runs=60))
    near, far = counts = results.exit_count[0].T
    text = "RiMEA 11: people at the near exit; at the far one"
    yield Claim(text, "more; some", means(counts), near.mean() > far.mean() >= 1, how)


def jamming(lab: Lab) -> Iterator[Claim]:
    first, second = density = lab.run(how := _how("rimea_12"))["area_density"][0].T
    text = "RiMEA 12: only the first neck jams (above 2 persons/m²): before the first; the second"
    yield Claim(text, "the first only", means(density, 2), first.mean() > 2 > second.mean(), how)

    how = _how("rimea_15", "+scan.scenario=[rimea_15_short,rimea_15,rimea_15_long]", runs=20)
    seconds = lab.run(how).evacuation_time
    yield Claim(
        "RiMEA 15: short way; corner; long way (s)",
        "they rise",
        means(seconds),
        rises(seconds),
        how,
    )


def door_cap(lab: Lab) -> Iterator[Claim]:
    flow = lab.run(how := _how("imo_4", "model.door_flow=laboratory"))["exit_flow"]
    text = "IMO 4: the most persons/s through 1 m in any run, with `max_flow`"
    yield Claim(text, "at most 1.33", f"{flow.max():.3f}", flow.max() <= 1.33, how)

    how = _how("imo_4", "scenario.exits.door.max_flow=null model.door_flow=imo")
    flow = lab.run(how)["exit_flow"]
    text = "IMO 4: the mean persons/s through 1 m, under `door_flow=imo`"
    yield Claim(text, "at most 1.33", mean(flow, 3), flow.mean() <= 1.33, how)


def counterflow(lab: Lab) -> Iterator[Claim]:
    how = _how("imo_8", "+scan.scenario.groups.against.count=[0,10,50,100]")
    seconds = lab.run(how)["group_time"][..., 0]
    text = "IMO 8, ISO 6: 100 people against 0, 10, 50 and 100 (s)"
    yield Claim(text, "they rise", listed(seconds.mean(axis=1), 0), rises(seconds), how)


CLAIMS = {
    "Guideline tests": [
        walking,
        diagram,
        delays,
        corner,
        unlike_speeds,
        choosing_exits,
        jamming,
        door_cap,
        counterflow,
    ]
}
