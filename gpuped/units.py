"""Times, lengths, speeds and flows as people write them."""

import re
from collections.abc import Mapping

Units = Mapping[str, float]
"""What each is in seconds and metres."""

TIME: Units = {"ms": 0.001, "s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600}
LENGTH: Units = {"mm": 0.001, "cm": 0.01, "m": 1, "in": 0.0254, "ft": 0.3048}
SPEED: Units = {
    "m/s": 1,
    "cm/s": 0.01,
    "m/min": 1 / 60,
    "km/h": 1 / 3.6,
    "ft/s": 0.3048,
    "ft/min": 0.00508,
}
FLOW: Units = {
    f"{who}/{time}": 1 / TIME[time] for who in ("", "p", "persons") for time in ("s", "min", "h")
}


def in_base_unit(value: object, units: Units) -> object:
    """Return the number that a text such as `90 cm` or `1:30` stands for.

    Anything else stays as it is.
    """
    if not isinstance(value, str):
        return value
    clock = re.fullmatch(r"\s*(?:(\d{1,6}):(?=\d\d:))?(\d{1,6}):([0-5]\d(?:\.\d+)?)\s*", value)
    if clock and units is TIME:
        return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3])
    parts = re.fullmatch(
        r"\s*([-+]?(?:\d{1,30}(?:\.\d*)?|\.\d+))\s*([a-zA-Z/%°][\w/]*|1/m)\s*", value
    )
    return round(float(parts[1]) * units[parts[2]], 12) if parts and parts[2] in units else value
