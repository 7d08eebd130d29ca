"""When a place is untenable, and how the measures of smoke turn into each other."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpuped.errors import InputError
from gpuped.scenario import values

EXTINCTION, VISIBILITY, TEMPERATURE, DENSITY = (
    "extinction",
    "visibility",
    "temperature",
    "optical density",
)
USUAL_LIMITS = {VISIBILITY: 10.0, TEMPERATURE: 60.0}
EXTINCTIONS = np.arange(256) ** 2 / 4096
"""In 1/m, at each level. Levels are closest in thin smoke."""
_SIGHT = 3.0  # visibility times extinction, for what gives no light itself
Field = NDArray[np.float32]


@dataclass(frozen=True)
class Limit:
    quantity: str
    value: float
    is_lower: bool

    def is_passed(self, field: Field) -> NDArray[np.bool_]:
        """FDS writes 0 inside a solid, which passes no limit."""
        limit = np.float32(self.value)
        return (field < limit) & (field != 0) if self.is_lower else field > limit

    def __str__(self) -> str:
        return f"{self.quantity} {'below' if self.is_lower else 'above'} {self.value:g}"


def plain_name(quantity: str) -> str:
    """FDS's `SOOT EXTINCTION COEFFICIENT` is `extinction`."""
    name = " ".join(quantity.lower().replace("_", " ").split())
    endings = {"extinction coefficient": EXTINCTION, VISIBILITY: VISIBILITY, DENSITY: DENSITY}
    return next((plain for ending, plain in endings.items() if name.endswith(ending)), name)


def parse_limits(given: object) -> list[Limit]:
    limits = []
    for name, entry in values.section("fire.limits", given).items():
        key, quantity = f"fire.limits.{name}", plain_name(name)
        side = "below" if quantity == VISIBILITY or "oxygen" in quantity else "above"
        sides = values.section(
            key, entry if isinstance(entry, Mapping) else {side: entry}, ("above", "below")
        )
        limits += [
            Limit(quantity, values.real(key, value, -1e9, 1e9), side == "below")
            for side, value in sides.items()
        ]
    if not limits:
        raise InputError("fire.limits is empty. Give one, as in {visibility: 10}.")
    return limits


def sources_of(quantity: str) -> tuple[str, ...]:
    """The quantities from which it follows, itself first."""
    smoke = (EXTINCTION, DENSITY, VISIBILITY)
    return (quantity, *smoke) if quantity in smoke else (quantity,)


def converted(field: Field, source: str, wanted: str) -> Field:
    if source == wanted:
        return field
    if source == VISIBILITY:  # FDS gives 30 m in clear air
        field = np.where((field > 0) & (field < 29.99), _SIGHT / field.clip(min=1e-3), 0)
    extinction = field * (math.log(10) if source == DENSITY else 1)
    if wanted == VISIBILITY:
        return np.asarray(_SIGHT / extinction.clip(min=1e-6))
    return np.asarray(extinction / (math.log(10) if wanted == DENSITY else 1))


def levels_of(extinction: Field) -> NDArray[np.uint8]:
    return np.asarray(
        np.rint(64 * np.sqrt(np.nan_to_num(extinction).clip(0, EXTINCTIONS[-1]))), np.uint8
    )
