"""When an exit or a door can be used."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.distributions import Distribution, parse_distribution
from gpuped.units import TIME

TIMETABLE_KEYS = ("opens", "closes", "when_closed", "available")


@dataclass(frozen=True)
class Timetable:
    opens: Distribution | None = None
    closes: Distribution | None = None
    waits: bool = False
    available: float = 1.0

    def content(self) -> dict[str, Any]:
        times = {"opens": self.opens, "closes": self.closes}
        return {key: time.content() for key, time in times.items() if time} | {
            "when_closed": "wait" if self.waits else "reroute",
            "available": self.available,
        }


def parse_timetable(key: str, given: Mapping[str, object]) -> Timetable | None:
    if not set(given) & set(TIMETABLE_KEYS):
        return None
    opens, closes = (
        parse_distribution(f"{key}.{name}", given[name], 0, values.MAX_SECONDS, TIME)
        if name in given
        else None
        for name in ("opens", "closes")
    )
    if opens and closes and opens.low == opens.high == closes.low == closes.high:
        raise InputError(f"{key} opens and closes at the same time. Remove one of them.")
    rule = checks.one_of(
        f"{key}.when_closed", given.get("when_closed", "reroute"), ("reroute", "wait")
    )
    available = values.real(f"{key}.available", given.get("available", 1), 0, 1)
    return Timetable(opens, closes, rule == "wait", available)
