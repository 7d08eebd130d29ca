"""Parties, and people who know only some exits or follow others."""

from collections.abc import Iterator

import numpy as np

from gpuped.scenario.loading import load_scenario

from .lab import SCENARIOS, Claim, Lab, listed, mean, means, rises

# The survivors of the Station fire who used the front, bar, kitchen and stage doors.
STATION_DOORS = np.array([117, 71, 17, 23])
_CAME_IN_BY_THE_FRONT = {"front": 1, "bar": 0.5, "kitchen": 0.05, "stage": 0.15}


def party(lab: Lab) -> Iterator[Claim]:
    scan = {"scenario.groups.party.together": [1, 5]}
    results = lab.simulate(["iso_14"], scan=scan, record="people")
    alone, together = np.ptp(results["person_exit_time"][..., :5], axis=-1)
    text = "ISO 14: seconds from the first to the last of five, alone; as a party; its worst run"
    ours = f"{mean(alone)}; {mean(together)}; {together.max():.1f}"
    yield Claim(text, "at most 10 for a party", ours, together.max() <= 10)


def influence(lab: Lab) -> Iterator[Claim]:
    for text, name, key, values in (
        ("15: the share who take exit 2, alone; with another", "iso_15", "other.count", [0, 1]),
        ("16: the same, knowing both; used to exit 2", "iso_16", "visitor.knows.first", [1, 0.5]),
    ):
        scan = {f"scenario.groups.{key}": values}
        shares = lab.simulate([name], scan=scan, runs=250 * lab.runs)["group_exit_count"][..., 0, 1]
        yield Claim(f"ISO {text}", "it rises", means(shares, 2), rises(shares))


def station(lab: Lab) -> Iterator[Claim]:
    path = SCENARIOS / "station.yaml"
    groups = [group.name for group in load_scenario(path).groups]
    measured = listed(100 * STATION_DOORS / STATION_DOORS.sum(), 0)
    for who, knows in (("all know every door", None), ("most know two", _CAME_IN_BY_THE_FRONT)):
        overrides = {f"groups.{name}.knows": knows for name in groups if knows}
        results = lab.simulate([path], "egress", overrides=overrides)
        shares = listed(100 * results.exit_count[0].mean(axis=0) / results["people"][0], 0)
        text = f"The Station, if {who}: per cent at the front, bar, kitchen and stage doors"
        yield Claim(text, measured, f"{shares}, in {mean(results.evacuation_time, 0)} s", None)


CLAIMS = {"Parties and the choice of an exit": [party, influence, station]}
