"""Stairs, ramps and closing doors: the guidelines' tests, and a hand calculation."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import gpuped

from . import drills
from .lab import Claim, Lab, is_less, listed, mean, means, rises

# RiMEA 13's band at 0.6, 1 and 1.5 persons/m², in m/s in plan.
BANDS = {
    "down": ((0.52, 0.51, 0.48), (1.12, 0.88, 0.73)),
    "up": ((0.40, 0.41, 0.42), (1.02, 0.86, 0.74)),
}
# RiMEA 16's band (doi:10.5281/zenodo.8378592): persons/m, and the lowest and highest m/s.
SINGLE_FILE = {0.5: (0.71, 1.39), 1: (0.38, 0.97), 1.5: (0.11, 0.48), 2: (0.04, 0.29)}


def one_on_a_stair(lab: Lab) -> Iterator[Claim]:
    for number, way, speed in ((2, "up", 0.6), (3, "down", 0.8)):
        heights = gpuped.replay(lab.simulate([f"rimea_{number}"], runs=1), 0)["z"]
        seconds = np.count_nonzero((heights > 0) & (heights < 6)) / 10
        text = f"RiMEA and IMO {number}, ISO 3: 10 m {way} at {speed} m/s (s)"
        yield Claim(
            text, f"{10 / speed:.1f}", f"{seconds:.1f}", abs(seconds * speed / 10 - 1) < 0.03
        )


def three_storeys(lab: Lab) -> Iterator[Claim]:
    for key, values in (("free_speed", [1.34, 1, 0.6]), ("flow_factor", [1, 0.8, 0.6])):
        seconds = lab.simulate(["rimea_8"], scan={f"model.{key}": values}).evacuation_time
        text = f"RiMEA 8: three storeys at `{key}` {listed(values, 2)} (s)"
        yield Claim(text, "they rise", listed(seconds.mean(axis=1), 0), rises(seconds))


def necks(lab: Lab) -> Iterator[Claim]:
    widths = {"scenario.doors.neck.width": [1.2, 1, 0.8]}
    short, long = lab.simulate(
        ["rimea_12_short", "rimea_12_long"], scan=widths
    ).evacuation_time.reshape(2, 3, -1)
    ours = f"{listed(short.mean(axis=1), 0)}, and {listed(long.mean(axis=1), 0)}"
    holds = rises(short) and rises(long) and all(map(is_less, short, long))
    yield Claim(
        "RiMEA 12: necks of 1.2, 1 and 0.8 m, short and long (s)",
        "long and narrow are slower",
        ours,
        holds,
    )


def stair_speeds(lab: Lab) -> Iterator[Claim]:
    speeds = []
    for way, band in BANDS.items():
        results = lab.simulate([f"rimea_13_{way}"])
        density, speed = (results[f"area_{name}"].mean() for name in ("density", "speed"))
        low, high = (np.interp(density, (0.6, 1, 1.5), edge) for edge in band)
        speeds.append(speed)
        text = f"RiMEA 13: {way} a stair, at {density:.2f} persons/m² (m/s in plan)"
        yield Claim(text, f"{low:.2f} to {high:.2f}", f"{speed:.2f}", low <= speed <= high)
    yield Claim("RiMEA 13: down is faster than up", "yes", listed(speeds, 2), speeds[0] > speeds[1])


def stair_flows(lab: Lab) -> Iterator[Claim]:
    widths = np.array([1, 1.2, 1.4, 1.6, 1.8])
    results = lab.simulate(
        ["iso_12_down", "iso_12_up"], scan={"scenario.stairs.stair.width": widths}
    )
    down, up = results["stair_flow"].reshape(2, 5, -1)
    for way, flows in (("down", down), ("up", up)):
        text = f"ISO 12: {way} a stair of 1 to 1.8 m (persons/s)"
        yield Claim(text, "they rise", listed(flows.mean(axis=1), 2), rises(flows))
    per_metre = np.array([down, up]).mean(axis=2) / widths
    holds = (np.abs(per_metre[0] - 1.025) <= 0.125).all() and (per_metre[1] < per_metre[0]).all()
    ours = "; ".join(f"{each.min():.2f} to {each.max():.2f}" for each in per_metre)
    yield Claim(
        "The same in persons/(m s), which is an input: down; up", "0.9 to 1.15; less", ours, holds
    )


def merging(lab: Lab) -> Iterator[Claim]:
    """Two full floors, of which the lower joins the stream from the upper."""
    shares = []
    for name, floor in (("tower", "level"), ("sfpe_nine_storeys", "office")):
        groups = {
            each: {"floor": f"{floor}_{n}", "count": 600}
            for n, each in ((1, "floor"), (2, "stair"))
        }
        overrides = {f"floors.{floor}.repeat": 2, "groups": groups}
        with lab.unfinished_runs():
            results = lab.simulate(
                [name], overrides=overrides, scan={"scenario.max_steps": [800, 3000]}
            )
        (out,) = np.diff(results["group_exit_count"].sum(axis=(1, 3)), axis=0)
        shares.append(out[0] / out.sum())
    text = "The floor's share where it joins a stair's stream, in two stairwells"
    yield Claim(
        text,
        "about half (0.4 to 0.6)",
        listed(shares, 2),
        np.abs(np.subtract(shares, 0.5)).max() <= 0.1,
    )


def over_or_round(lab: Lab) -> Iterator[Claim]:
    over = lab.simulate(["rimea_14"])["stair_count"][0, :, 0]
    yield Claim(
        "RiMEA 14, ISO 17: of 10, those who take the short way over the stairs",
        "say which",
        mean(over),
        None,
    )


def single_file(lab: Lab) -> Iterator[Claim]:
    counts = [round(20 * density) for density in SINGLE_FILE]
    speeds = lab.simulate(["rimea_16"], scan={"scenario.groups.file.count": counts})[
        "area_speed"
    ].mean(axis=(1, 2))
    low, high = np.transpose(list(SINGLE_FILE.values()))
    band = "; ".join(f"{a:.2f} to {b:.2f}" for a, b in zip(low, high, strict=True))
    text = f"RiMEA 16: single file at {listed(SINGLE_FILE)} persons/m (m/s)"
    yield Claim(text, band, listed(speeds, 2), ((low <= speeds) & (speeds <= high)).all())


def jams(lab: Lab) -> Iterator[Claim]:
    density = lab.simulate(["imo_11"])["area_density"][0].T
    text = "IMO 11, ISO 10: mean persons/m² before the door; before the stair"
    yield Claim(text, "both jam (above 2)", means(density), (density.mean(axis=1) > 2).all())
    densities = np.array([0.5, 1, 2, 3, 4, 5])
    speeds = lab.simulate(["rimea_4"], scan={"scenario.groups.crowd.density": densities}, runs=3)[
        "area_speed"
    ]
    flows = densities * speeds.mean(axis=(1, 2))
    text = "IMO 12: flow at 0.5, 1, 2, 3, 4 and 5 persons/m² (persons/(m s))"
    yield Claim(
        text, "it falls at high density", listed(flows, 2), flows[-2:].max() < 0.9 * flows.max()
    )


def long_corridor(lab: Lab) -> Iterator[Claim]:
    counts = np.array([60, 120, 240, 360, 480])
    results = lab.simulate(["iso_13"], scan={"scenario.groups.crowd.count": counts}, runs=3)
    speeds = results["area_speed"].mean(axis=(1, 2))
    flows = speeds * counts / 120
    text = "ISO 13: 60, 120, 240, 360 and 480 people in 60 x 2 m"
    yield Claim(f"{text} (m/s)", "it falls", listed(speeds, 2), (np.diff(speeds) < 0).all())
    holds = flows[0] < flows.max() > flows[-1]
    yield Claim(f"{text} (persons/(m s))", "it rises, and then falls", listed(flows, 2), holds)


def closing_and_ramp(lab: Lab) -> Iterator[Claim]:
    near = lab.simulate(["iso_9"]).exit_count[0, :, 0]
    yield Claim(
        "ISO 9: runs in which the closed exit is used",
        "0",
        f"{near.sum()} of {len(near)}",
        not near.any(),
    )
    seconds = lab.simulate(
        ["iso_7"], scan={"scenario.groups.slow.count": [0, 1]}, runs=10 * lab.runs
    )["group_time"][..., 1]
    yield Claim(
        "ISO 7: 24 people over a ramp, alone; behind a wheelchair (s)",
        "later",
        means(seconds),
        rises(seconds),
    )


def smoke(lab: Lab) -> Iterator[Claim]:
    for law, speed in (("frantzich", 1.25 * (1 - 0.0807)), ("fridolf", 1.25 - 0.34 * (3 - 2 / 1))):
        seconds = lab.simulate(["iso_18"], overrides={"fire.slows": law}).evacuation_time
        holds = abs(seconds.mean() * speed / 100 - 1) <= 0.02
        yield Claim(
            f"ISO 18: 100 m in smoke of 1 /m, under `{law}` (s)",
            f"{100 / speed:.1f}",
            mean(seconds),
            holds,
        )
    errors = []
    for speed, extinction in product((1, 0.75, 0.5, 0.25), (10, 7.5, 3, 0.5)):
        table = [{"time": 0, "extinction": extinction}]
        overrides = {"fire.table": table, "groups.walker.speed": speed, "max_steps": 30000}
        seconds = lab.simulate(["iso_18"], overrides=overrides, runs=2).evacuation_time.mean()
        errors.append(seconds * speed * (1 - 0.0807 * extinction) / 100 - 1)
    text = "ISO 18: the worst error at 0.25 to 1 m/s and 0.5 to 10 /m, under `frantzich`"
    worst = np.abs(errors).max()
    yield Claim(text, "at most 2 %", f"{worst:.1%}", worst <= 0.02)


def incapacitation(lab: Lab) -> Iterator[Claim]:
    """The seconds for gases are those of FDS's own device, and those for heat are by hand."""
    hazards = {
        "1,000 ppm of CO": ({"co": 1000}, 1692.72),
        "the same with 3.43 % of CO2": ({"co": 1000, "co2": 3.43}, 846.45),
        "12 % of oxygen": ({"o2": 12}, 1666.49),
        "all three at 1,000 ppm, 2 % and 15 %": ({"co": 1000, "co2": 2, "o2": 15}, 981.65),
        "air at 100 °C": ({"temperature": 100}, 60 * 5e7 / 100**3.4),
    }
    for name, (gases, seconds) in hazards.items():
        clean = {"time": 0, "co": 0, "hcn": 0, "co2": 0, "o2": 20.9}
        results = lab.simulate(["iso_19"], overrides={"fire.table": [clean | gases]}, runs=1)
        ours = (results.evacuation_time / (results["fed"] + results["fed_heat"])).mean()
        text = f"ISO 19: the time to a dose of 1 in {name} (s)"
        yield Claim(text, f"{seconds:.0f}", f"{ours:.0f}", abs(ours / seconds - 1) <= 0.01)


def nine_storeys(lab: Lab) -> Iterator[Claim]:
    seconds = lab.simulate(
        ["sfpe_nine_storeys"], gpuped.Egress(door_flow="sfpe"), runs=max(lab.runs // 4, 2)
    ).evacuation_time
    text = "SFPE's nine storeys, under `door_flow=sfpe` (s)"
    yield Claim(
        text, "1,524, within 15 %", mean(seconds, 0), abs(seconds.mean() / 1524 - 1) <= 0.15
    )


CLAIMS = {
    "Guideline tests with stairs, doors and smoke": [
        one_on_a_stair,
        three_storeys,
        necks,
        stair_speeds,
        stair_flows,
        over_or_round,
        single_file,
        jams,
        long_corridor,
        closing_and_ramp,
        smoke,
        incapacitation,
    ],
    "Whole buildings": [merging, drills.jammed_stair, nine_storeys],
}
