"""When an exit or a door can be used."""

from dataclasses import dataclass

from gpuped.scenario.distributions import Distribution


@dataclass(frozen=True)
class Timetable:
    opens: Distribution | None
    closes: Distribution | None
    waits: bool
    available: float
