"""`egress` against measured crowds.

Door flows are credited in crowds.py. The other figures are means over the Jülich runs
`bot-360-*`, `eo-240-240-240` and `ko-240-240-240`, as JuPedSim's repository (jpscore) tabulates
them.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import gpuped

from . import rooms
from .crowds import FITTED, HELD_BACK, SPEEDS
from .lab import SCENARIOS, Claim, Lab, flow_of_the_middle, listed, mean

FLOWS = {width: np.mean(each) for width, each in sorted((FITTED | HELD_BACK).items())}
DENSITIES = (0.496, 0.552, 0.673, 1.139, 1.558, 1.683, 2.056, 2.458, 3.057)
TWO_WAY = {0.515: 1.444, 1.012: 1.172, 1.53: 0.873, 1.978: 0.683, 2.482: 0.506, 2.973: 0.428}
CORNER_FLOW, JUNCTION_FLOW = 1.47, 1.65
# At a gate of 0.5 m: the deviation of the gaps over their mean, and how successive ones correlate.
GAP_DEVIATION, GAP_CORRELATION = 0.50, -0.37
ANGLES = (0, 15, 30, 45)
FAULTS = Path(__file__).parents[2] / "tests" / "faults"


def _flows(lab: Lab, scenarios: list[rooms.Scenario]) -> np.ndarray:
    return lab.simulate(scenarios)["exit_flow"][..., 0].mean(axis=1)


def door_flows(lab: Lab) -> Iterator[Claim]:
    for kind in ("neck", "inner door", "exit"):
        flows = _flows(lab, [rooms.door(kind, width) for width in FLOWS])
        errors = np.abs(flows / list(FLOWS.values()) - 1)
        ours = f"{errors.mean():.1%}, at worst {errors.max():.0%}"
        yield Claim(
            f"Mean error of the flow at 13 widths: {kind}",
            "at most 6 %",
            ours,
            errors.mean() <= 0.06,
        )


def every_width(lab: Lab) -> Iterator[Claim]:
    for kind in ("neck", "inner door", "exit"):
        flows = _flows(lab, [rooms.door(kind, tenths / 10, people=300) for tenths in range(5, 51)])
        rises = int((np.diff(flows) > 0).sum())
        yield Claim(
            f"Flow rises with each 10 cm from 0.5 to 5 m: {kind}",
            "45 times",
            f"{rises} times",
            rises == 45,
        )


def corridor_speeds(lab: Lab) -> Iterator[Claim]:
    for width in (1.8, 4, 8):
        speeds = lab.simulate([rooms.ring(width, density) for density in DENSITIES])["area_speed"]
        error = np.sqrt(((speeds.mean(axis=(1, 2)) - SPEEDS) ** 2).mean())
        yield Claim(
            f"Speeds in a corridor of {width} m: RMS (m/s)",
            "at most 0.10",
            f"{error:.3f}",
            error <= 0.1,
        )


def one_door(lab: Lab) -> Iterator[Claim]:
    kinds = ("neck", "inner door", "exit", "line inside", "shallow box", "deep box")
    for width in (0.6, 1.2, 2.4):
        cases = [
            rooms.door(kind, width, angle, 300, back)
            for kind in kinds
            for angle in ANGLES
            for back in (0, 0.15)
        ]
        flows = _flows(lab, cases)
        spread = np.abs(flows / flows.mean() - 1).max()
        text = f"A door of {width} m, drawn six ways at four angles and two offsets (persons/s)"
        yield Claim(
            text,
            "within 5 % of the mean",
            f"{flows.min():.2f} to {flows.max():.2f}",
            spread <= 0.05,
        )


def long_corridors(lab: Lab) -> Iterator[Claim]:
    for width in (1.0, 1.4, 2.0, 3.0):
        flows = _flows(lab, [rooms.door("corridor", width, angle, 300) for angle in ANGLES]) / width
        text = f"A corridor {width} m wide at 0, 15, 30 and 45° (persons/(m s))"
        yield Claim(text, "within 12 %", listed(flows, 2), flows.max() / flows.min() <= 1.12)


def lone_walker(lab: Lab) -> Iterator[Claim]:
    cases = [(speed, angle) for speed in (0.6, 1.33, 2) for angle in np.arange(0, 46, 7.5)]
    seconds = lab.simulate([rooms.lone_walker(*case) for case in cases]).evacuation_time
    ratios = 40 / seconds.mean(axis=1) / [speed for speed, _ in cases]
    text = "A lone walker's speed over the given one, at three speeds and seven angles"
    yield Claim(
        text,
        "within 2 %",
        f"{ratios.min():.3f} to {ratios.max():.3f}",
        np.abs(ratios - 1).max() <= 0.02,
    )


def two_way(lab: Lab) -> Iterator[Claim]:
    results = lab.simulate(
        [rooms.ring(3.6, density, two_way=True, warmup=60) for density in TWO_WAY]
    )
    speeds = results["area_speed"].mean(axis=(1, 2))
    error = np.sqrt(((speeds - list(TWO_WAY.values())) ** 2).mean())
    yield Claim(
        "Two-way speeds at 0.5 to 3 persons/m² (m/s)",
        listed(TWO_WAY.values(), 2),
        listed(speeds, 2),
        None,
    )
    yield Claim("Their RMS error (m/s)", "at most 0.12", f"{error:.3f}", error <= 0.12)
    scenario, order = rooms.ring(3.6, 1.5, two_way=True, warmup=60), []
    for step in (1, 1200):
        rows = (
            gpuped.inspect_step(scenario, "egress", step=step, runs=lab.runs)["position"][..., 1]
            // 0.4
        )
        each_way = (rows[..., None] == np.arange(9)).reshape(lab.runs, 2, -1, 9).sum(axis=2)
        lead = np.diff(each_way, axis=1)[:, 0]
        order.append(
            (lead**2 / each_way.sum(axis=1).clip(min=1)).sum(axis=1).mean() / rows.shape[1]
        )
    text = "Lanes: how far rows keep to one way (1 is wholly), at first; after 120 s"
    yield Claim(text, "lanes form", listed(order, 2), order[1] > 0.5)


def corner(lab: Lab) -> Iterator[Claim]:
    flows = _flows(lab, [rooms.corner(angle) for angle in (0, 30)]) / 2.4
    text = "Flow round a corner of 2.4 m, at 0 and 30° (persons/(m s))"
    yield Claim(
        text,
        f"{CORNER_FLOW}, within 15 %",
        listed(flows, 2),
        np.abs(flows / CORNER_FLOW - 1).max() <= 0.15,
    )


def junction(lab: Lab) -> Iterator[Claim]:
    flow = flow_of_the_middle(lab.simulate([SCENARIOS / "t_junction.yaml"]))[0] / 2.4
    text = "Flow after two ways of 2.4 m merge into a third (persons/(m s))"
    holds = abs(flow / JUNCTION_FLOW - 1) <= 0.1
    yield Claim(text, f"{JUNCTION_FLOW}, within 10 %", f"{flow:.2f}", holds)


def gaps(lab: Lab) -> Iterator[Claim]:
    gate = rooms.door("neck", 0.5)  # with 100 people, each per cent is one person
    seconds = np.diff(lab.simulate([gate]).egress_time[0])
    spread = seconds / seconds.mean() - 1
    deviation = spread.std()
    correlation = (spread[:, 1:] * spread[:, :-1]).mean() / deviation**2
    yield Claim(
        "Gaps at a gate of 0.5 m: deviation over mean; correlation of successive ones",
        f"{listed((GAP_DEVIATION, GAP_CORRELATION), 2)}, within 0.1",
        listed((deviation, correlation), 2),
        max(abs(deviation - GAP_DEVIATION), abs(correlation - GAP_CORRELATION)) <= 0.1,
    )


def queues(lab: Lab) -> Iterator[Claim]:
    scenario = rooms.door("neck", 1, people=300) | {
        "measurements": {"areas": {"queue": [4, 6, 8, 10]}}
    }
    with lab.unfinished_runs():
        early, late = lab.simulate([scenario | {"max_steps": n} for n in (400, 800)])[
            "area_density"
        ].mean(axis=(1, 2))
    density = 2 * late - early
    yield Claim(
        "The 4 x 4 m before a jammed door (persons/m²)",
        "4 to 5",
        f"{density:.1f}",
        4 <= density <= 5,
    )


def second_door(lab: Lab) -> Iterator[Claim]:
    scenario = FAULTS / "extra_door.yaml"
    alone = lab.simulate([scenario], overrides={"exits.side": None}).evacuation_time.mean()
    both = lab.simulate([scenario], scan={"model.queue": [0, 0.25, 0.5, 1]}).evacuation_time.mean(
        axis=1
    )
    text = "300 people, an exit of 4 m and one of 0.8 m, at `queue` 0, 0.25, 0.5 and 1 (s)"
    yield Claim(
        text, f"{alone:.0f} with the wide one alone", listed(both, 0), both[2] <= 1.05 * alone
    )
    model = gpuped.Egress(door_flow="laboratory", routing="nearest")
    nearest = lab.simulate([scenario], model).evacuation_time
    yield Claim("The same under `routing=nearest` (s)", "", mean(nearest), None)


def wider_exit(lab: Lab) -> Iterator[Claim]:
    scan = {"scenario.exits.west.width": np.arange(60, 191, 5) / 100}
    for law in ("design", "laboratory"):
        results = lab.simulate(["office"], gpuped.Egress(door_flow=law), scan, runs=5 * lab.runs)
        seconds = results.evacuation_time.mean(axis=1)
        loss = (seconds[1:] / np.minimum.accumulate(seconds)[:-1]).max() - 1
        text = f"`office` under `{law}`: the most that widening its west exit adds to the time"
        yield Claim(text, "at most 2 %", f"{loss:+z.1%}", loss <= 0.02)


CLAIMS = {
    "What was fitted": [door_flows, gaps, corridor_speeds, queues],
    "Laboratory crowds that were not fitted": [two_way, corner, junction],
    "The grid does not show": [one_door, every_width, long_corridors, lone_walker],
    "Route choice": [second_door, wider_exit],
}
