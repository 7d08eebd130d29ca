"""The default crowd against real evacuations. Nothing was fitted to them."""

from collections.abc import Iterator

import numpy as np
import yaml

import gpuped

from .lab import SCENARIOS, Claim, Lab, flow_of_the_middle, listed, times_of_the_nth

# The seconds at which so many people were out (Hostikka et al. 2007), read from FDS+Evac's guide.
HELSINKI = {64: 160, 119: 200, 175: 240, 225: 280, 281: 360}
# Persons/(m s) at congested doors in three drills (Imanishi and Sano 2019).
THEATRE_FLOW = 0.96
_FACTORS = ("flow_factor", "speed_factor")
_SHORTEST, _LONGEST = 0.8, 1.25
_DEFAULT = gpuped.Egress()


def _times(lab: Lab, model: gpuped.Egress) -> Iterator[tuple[str, float, float]]:
    """Yield what was timed, the measured seconds, and ours."""
    ours = times_of_the_nth(lab.simulate(["helsinki"], model), list(HELSINKI))
    for (people, measured), seconds in zip(HELSINKI.items(), ours, strict=True):
        yield f"An office in Helsinki: {people} of 281 people are out", measured, seconds

    # Pauls' regression goes by the people to a metre of the stair's width less 0.3 m.
    loads = np.array([150, 400, 800])
    scan = {"scenario.groups.staff.count": np.rint(loads * (1.12 - 0.3) / 10).astype(int)}
    results = lab.simulate([SCENARIOS / "pauls.yaml"], model, scan)
    for load, seconds in zip(loads, results.evacuation_time.mean(axis=1), strict=True):
        text = f"Pauls' office drills: {load} people to a metre of stair"
        yield text, 60 * (0.68 + 0.081 * load**0.73), seconds

    flow = flow_of_the_middle(lab.simulate([SCENARIOS / "theatre_door.yaml"], model))[0]
    yield "A theatre: 100 people pass a door of 1.5 m", 100 / 1.5 / THEATRE_FLOW, 100 / flow


def drills(lab: Lab) -> Iterator[Claim]:
    for text, measured, ours in _times(lab, _DEFAULT):
        error, holds = ours / measured - 1, _SHORTEST <= ours / measured <= _LONGEST
        yield Claim(f"{text} (s)", f"{measured:.0f}", f"{ours:.0f} ({error:+z.0%})", holds)


def uncertain_inputs(lab: Lab) -> Iterator[Claim]:
    ranges = yaml.safe_load((SCENARIOS.parents[2] / "conf/vary/egress.yaml").read_text("utf-8"))
    ends = [
        {key: ranges["vary"][f"model.{key}"]["uniform"][end] for key in _FACTORS} for end in (0, 1)
    ]
    slow, quick = (list(_times(lab, gpuped.Egress(**each))) for each in ends)
    spanned = sum(
        least <= measured <= most
        for (_, measured, most), (*_, least) in zip(slow, quick, strict=True)
    )
    text = "The times above that lie between those at the two ends of `+vary=egress`"
    yield Claim(text, f"all {len(slow)}", str(spanned), spanned == len(slow))


def jammed_stair(lab: Lab) -> Iterator[Claim]:
    """Measure two flights of a stairwell, while the floors above it still have people waiting."""
    flights = {
        name: {"floor": f"stair_level_8_{name}", "area": [-5, -1, 1, 4]}
        for name in ("upper", "lower")
    }
    overrides = {"groups.staff.count": 66, "measurements": {"areas": flights}}
    with lab.unfinished_runs():
        results = lab.simulate(
            [SCENARIOS / "pauls.yaml"],
            _DEFAULT,
            {"scenario.max_steps": [1200, 2400]},
            overrides=overrides,
        )
    early, late = results["area_density"].mean(axis=1)
    density = 2 * late - early
    yield Claim(
        "Two flights of a jammed stairwell (persons/m²)",
        "about 3 (2.5 to 3.5)",
        listed(density),
        np.abs(density - 3).max() <= 0.5,
    )


CLAIMS = {"Real evacuations": [drills, uncertain_inputs]}
