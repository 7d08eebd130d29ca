"""When an exit or a door can be used."""

from dataclasses import dataclass
from functools import partial

from gpuped.errors import InputError
from gpuped.scenario.distributions import Distribution
from gpuped.scenario.keys import Declared, key
from gpuped.scenario.kinds import Choice, Drawn, Real
from gpuped.scenario.values import MAX_SECONDS
from gpuped.units import TIME

_TIME = Drawn(0, MAX_SECONDS, TIME)
_key = partial(key, needs="timetables", called="the timetable of {}")


@dataclass(frozen=True, kw_only=True)
class Timetable(Declared):
    opens: Distribution | None = _key(_TIME, "When it opens, in seconds. It is drawn once a run.")
    closes: Distribution | None = _key(_TIME, "When it closes, in seconds. It is drawn once a run.")
    when_closed: str = _key(
        Choice(("reroute", "wait")),
        "Whether people look for another way while it is closed, or wait at it.",
        default="reroute",
    )
    available: float = _key(
        Real(0, 1), "The probability that it can be used at all in a run.", default=1.0
    )

    @property
    def waits(self) -> bool:
        return self.when_closed == "wait"

    def check(self, key: str) -> None:
        opens, closes = self.opens, self.closes
        if opens and closes and opens.low == opens.high == closes.low == closes.high:
            raise InputError(f"{key} opens and closes at the same time. Remove one of them.")
