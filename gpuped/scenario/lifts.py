"""Banks of lifts, and the refuges of those who can use neither them nor stairs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.floors import FLOOR, FLOOR_NAMES, Floors, OnFloor
from gpuped.scenario.keys import Declared, Entry, key
from gpuped.scenario.kinds import Area, Line, Name, Real, Whole
from gpuped.scenario.openings import Exit
from gpuped.units import SPEED, TIME


@dataclass(frozen=True, kw_only=True)
class Lift(Declared):
    """A bank of cars that are all alike."""

    name: str
    line: values.Line = key(Line(), "Its door, at the same place on each floor.", is_needed=True)
    floors: tuple[str, ...] = key(FLOOR_NAMES, "The floors that it serves.", default="all")
    discharge: str = key(Name(), "Where people get out. By default, its lowest floor with an exit.")
    cars: int = key(Whole(1, 64), "The number of cars.", default=1)
    capacity: int = key(Whole(1, 200), "The people in a full car.", default=8)
    speed: float = key(Real(0.05, 25, SPEED), "Its rated speed, in metres a second.", default=1.0)
    acceleration: float = key(Real(0.05, 100), "In metres a second squared.", default=1.0)
    door_time: float = key(Real(0, 600, TIME), "The seconds to open and to close.", default=5.3)
    board_time: float = key(Real(0, 600, TIME), "The seconds for one to get in.", default=1.0)
    alight_time: float = key(Real(0, 600, TIME), "The seconds for one to get out.", default=0.6)
    order: tuple[str, ...] = key(
        FLOOR_NAMES,
        "The floors that it serves first. The others follow from the top down.",
        default=(),
    )
    stops: float | None = key(Real(0, values.MAX_SECONDS, TIME), "When it takes nobody any more.")

    def travel_seconds(self, metres: float) -> float:
        if metres < self.speed**2 / self.acceleration:
            return 2 * math.sqrt(metres / self.acceleration)
        return metres / self.speed + self.speed / self.acceleration


@dataclass(frozen=True, kw_only=True)
class Refuge(Declared):
    name: str
    floor: str = FLOOR()
    area: BaseGeometry = key(Area(), "Where it is.", is_needed=True)
    capacity: int = key(Whole(0, 100_000), "The people whom it holds.", is_needed=True)


def parse_lifts(
    given: Mapping[str, object], floors: Floors, exits: Sequence[Exit]
) -> tuple[Lift, ...]:
    lifts = values.section("lifts", given.get("lifts", {}))
    if lifts and not floors.is_building:
        raise InputError("lifts join floors, and this scenario has one plan. Write floors instead.")
    return tuple(_lift(name, value, floors, exits) for name, value in lifts.items())


def _lift(name: str, value: object, floors: Floors, exits: Sequence[Exit]) -> Lift:
    entry = Entry(Lift, f"lifts.{name}", value)
    served = floors.several(entry.key, {"floor": entry.given.get("floors", "all")})
    with_exits = [floor for floor in floors.storeys if any(each.floor == floor for each in exits)]
    own = [floor for floor in with_exits if floor in served and len(served) > 1]
    discharge = entry.given.get("discharge", [*own, *with_exits, *floors.storeys][0])
    discharge = checks.one_of(entry.path("discharge"), str(discharge), floors.storeys)
    served = [
        checks.one_of(entry.path("floors"), each, floors.storeys)
        for each in served
        if each != discharge
    ]
    if not served:
        raise InputError(
            f"{entry.key} serves no floor but {discharge}. Name another in its floors."
        )
    order = floors.several(entry.key, {"floor": entry.given["order"]}) if "order" in entry else []
    entry.frame = OnFloor(floors, discharge)
    return entry.build(
        name=name,
        floors=tuple(served),
        discharge=discharge,
        order=tuple(checks.one_of(entry.path("order"), each, served) for each in order),
    )


def parse_refuges(given: Mapping[str, object], floors: Floors) -> tuple[Refuge, ...]:
    entries = {
        n: Entry(Refuge, f"refuges.{n}", each) for n, each in floors.entries("refuges", given)
    }
    return tuple(
        entry.build(name=name, floor=floors.place(entry)) for name, entry in entries.items()
    )
