"""Speeds and pre-movement times by name. docs/scenarios.md gives their sources."""

import math

from gpuped.scenario.distributions import Distribution, constant

Speeds = tuple[Distribution, Distribution, Distribution]
"""On the level, down a stair and up it."""

# IMO MSC.1/Circ.1533: percent of the passengers, and the lowest and highest of the three speeds.
_PASSENGERS = {
    "female_under_30": (7, 0.93, 1.55, 0.56, 0.94, 0.47, 0.79),
    "female_30_to_50": (7, 0.71, 1.19, 0.49, 0.81, 0.44, 0.74),
    "female_over_50": (16, 0.56, 0.94, 0.45, 0.75, 0.37, 0.61),
    "female_impaired_1": (10, 0.43, 0.71, 0.34, 0.56, 0.28, 0.46),
    "female_impaired_2": (10, 0.37, 0.61, 0.29, 0.49, 0.23, 0.39),
    "male_under_30": (7, 1.11, 1.85, 0.76, 1.26, 0.5, 0.84),
    "male_30_to_50": (7, 0.97, 1.62, 0.64, 1.07, 0.47, 0.79),
    "male_over_50": (16, 0.84, 1.4, 0.5, 0.84, 0.38, 0.64),
    "male_impaired_1": (10, 0.64, 1.06, 0.38, 0.64, 0.29, 0.49),
    "male_impaired_2": (10, 0.55, 0.91, 0.33, 0.55, 0.25, 0.41),
}
_CREW = {"crew_female": _PASSENGERS["female_under_30"], "crew_male": _PASSENGERS["male_under_30"]}


def _mixed(*rows: tuple[float, ...]) -> Speeds:
    total = sum(row[0] for row in rows)

    def on(terrain: int) -> Distribution:
        parts = [(row[0] / total, *row[1 + 2 * terrain : 3 + 2 * terrain]) for row in rows]
        ends = [end for part in parts for end in part[1:]]
        return Distribution(
            "mixture", tuple(x for part in parts for x in part), min(ends), max(ends)
        )

    return on(0), on(1), on(2)


_CHAIR = constant(0.8)
POPULATIONS: dict[str, tuple[Distribution, ...]] = {
    # NIST TN 1822, test 2.10. Its 0.4 m/s are for a ramp.
    "wheelchair": (_CHAIR, constant(0.4), constant(0.4)),
    # Kuligowski et al., of older and disabled residents. The other two speeds are our assumption.
    "assisted_descent": (_CHAIR, *[Distribution("normal", (0.31, 0.16), 0.07, 0.91)] * 2),
    # Hunt et al. 2020, of trained staff with devices. Likewise.
    "trained_descent": (_CHAIR, Distribution("uniform", (), 0.6, 0.84), constant(0.3)),
    "imo_passengers": _mixed(*_PASSENGERS.values()),
    "imo_crew": _mixed(*_CREW.values()),
    **{f"imo_{name}": _mixed(row) for name, row in (_PASSENGERS | _CREW).items()},
}

NEEDS = {
    "wheelchair": (0.8, False),
    "assisted_descent": (0.8, True),
    "trained_descent": (0.8, True),
}
"""The width of a population, and whether it uses stairs."""


def _lognormal(mu: float, sigma: float, start: float, end: float) -> Distribution:
    mean = math.exp(mu + sigma**2 / 2)
    deviation = mean * math.sqrt(math.expm1(sigma**2))
    return Distribution("lognormal", (round(mean, 4), round(deviation, 4)), start, end, start)


# Lovreglio et al. 2019: Weibull's scale in seconds, and its shape.
_MEASURED = {
    "office": (139.3, 1.195),
    "lecture_hall": (28.9, 1.127),
    "theatre": (61.0, 2.579),
    "library": (84.4, 1.798),
    "hotel": (90.5, 1.79),
}
DELAYS = {
    "imo_day": _lognormal(3.44, 0.94, 0.0, 300.0),
    "imo_night": _lognormal(3.95, 0.84, 400.0, 700.0),
    **{name: Distribution("weibull", each, 0.0, math.inf) for name, each in _MEASURED.items()},
}
