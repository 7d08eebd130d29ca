"""Lifts and escalators, against hand calculations."""

import math
from collections.abc import Iterator

import numpy as np

import gpuped

from .lab import SCENARIOS, Claim, Lab, listed, mean

DOORS, BOARDING, ALIGHTING = 5.3, 1.0, 0.6


def round_trip(metres: float, people: int, speed: float, acceleration: float) -> float:
    """The seconds for a car to fetch people from one floor, at an even acceleration."""
    flight = metres / speed + speed / acceleration
    if metres < speed**2 / acceleration:
        flight = 2 * math.sqrt(metres / acceleration)
    return 2 * flight + 2 * DOORS + people * (BOARDING + ALIGHTING)


def one_lift(lab: Lab) -> Iterator[Claim]:
    for people, cars in ((1, 1), (20, 2)):
        overrides = {"groups.riders.count": people, "lifts.lift.cars": cars}
        results = lab.simulate(["iso_20"], overrides=overrides)
        rode, out = results["lift_count"].min(), results.exit_count.min()
        text = (
            f"ISO 20: of {people} people, with {cars} x 8 places, the fewest who ride; who get out"
        )
        yield Claim(text, f"{people}; {people}", f"{rode}; {out}", rode == out == people)


def escalator(lab: Lab) -> Iterator[Claim]:
    up = {
        "stairs.escalator.escalator.direction": "up",
        "groups.rider.floor": "foot",
        "exits.end": {"floor": "head", "area": [7, 0, 7, 2]},
    }
    runs = [lab.simulate(["iso_21"], overrides=each, runs=1) for each in ({}, up)]
    heights = [gpuped.replay(each, 0)["z"] for each in runs]
    seconds = np.array([np.count_nonzero((each > 0) & (each < 3)) / 10 for each in heights])
    text = "ISO 21: standing on 4.24 m of escalator at 0.5 m/s, down; up (s)"
    yield Claim(text, "8.48", listed(seconds), np.abs(seconds / 8.48 - 1).max() <= 0.03)


def one_car(lab: Lab) -> Iterator[Claim]:
    overrides = {"lifts.bank.cars": 1, "groups.few": None, "groups.many.floor": "high_11"}
    seconds = lab.simulate([SCENARIOS / "lifts.yaml"], overrides=overrides).evacuation_time
    # The first car is called at once, and the last rider walks 8 m.
    hand = sum(round_trip(64, n, 3, 1.2) for n in (*[16] * 5, 10)) - DOORS / 2 + 8 / 1.34
    text = "One car of 16 takes 90 people down 64 m (s)"
    holds = abs(seconds.mean() / hand - 1) <= 0.03
    yield Claim(text, f"{hand:.0f}, within 3 %", mean(seconds), holds)


def five_cars(lab: Lab) -> Iterator[Claim]:
    results = lab.simulate([SCENARIOS / "lifts.yaml"], runs=max(lab.runs // 4, 2))
    loads = {floor: (3,) if floor < 10 else (*[16] * 5, 10) for floor in range(1, 21)}
    hand = sum(round_trip(3.2 * floor, n, 3, 1.2) for floor in loads for n in loads[floor]) / 5
    text = "Five cars empty 21 storeys: the sum of round trips over the cars (s)"
    holds = 1 <= results.evacuation_time.mean() / hand <= 1.05
    yield Claim(text, f"{hand:,.0f}, up to 5 % more", mean(results.evacuation_time, 0), holds)


def platform(lab: Lab) -> Iterator[Claim]:
    """By Fruin's table, an escalator of 1 m at 0.5 m/s passes 74 people a minute."""
    seconds = lab.simulate(["metro"], "egress").evacuation_time
    # SFPE gives 1.06 persons/(m s) down steps of 30 degrees, and IMO 0.8 of that going up.
    stair = 0.8 * 1.06 * (2.4 - 0.3)
    hand = 1200 / (2 * 74 / 60 + 2 * stair) + 12 / 0.5 + 14 / 1.34
    text = "`metro`: 1,200 people through two escalators and two stairs, and the way on (s)"
    holds = abs(seconds.mean() / hand - 1) <= 0.1
    yield Claim(text, f"{hand:.0f}, within 10 %", mean(seconds), holds)


CLAIMS = {"Lifts and escalators": [one_lift, escalator, one_car, five_cars, platform]}
