"""When a place is untenable, and when its smoke or heat alerts people."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gpuped import checks
from gpuped.arrays import Mask
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.scenario.fire.quantities import (
    EXTINCTION,
    SHORT_NAMES,
    SMOKE,
    TEMPERATURE,
    VISIBILITY,
    Field,
    Sight,
    conversion,
    plain_name,
    unit_of,
)

_FRACTIONS = ("mol/mol", "kg/kg")


@dataclass(frozen=True)
class Limit:
    quantity: str
    value: float
    is_lower: bool
    unit: str = ""
    """As it was given, for a quantity whose unit only its slice can tell."""

    def is_passed(self, field: Field) -> Mask:
        limit = np.float32(self.value)
        return field < limit if self.is_lower else field > limit

    def as_measured(self, sight: Sight) -> "Limit":
        """Return a limit on smoke as one on its extinction. Any other stays as it is."""
        if self.quantity not in SMOKE:
            return self
        value = float(sight.extinction(self.value, self.quantity))
        return Limit(EXTINCTION, value, self.is_lower != (self.quantity == VISIBILITY))

    def __str__(self) -> str:
        return f"{self.quantity} {'below' if self.is_lower else 'above'} {self.value:g}"


USUAL_LIMITS = (Limit(VISIBILITY, 10.0, True), Limit(TEMPERATURE, 60.0, False))
ALERTS = (Limit(EXTINCTION, 0.1, False), Limit(TEMPERATURE, 40.0, False))
"""Our own assumption: smoke that shortens the sight to 30 m, or air that feels hot."""


def parse_limits(given: object) -> list[Limit]:
    limits = []
    for name, entry in values.section("fire.limits", given).items():
        key, (quantity, unit) = (
            f"fire.limits.{name}",
            SHORT_NAMES.get(name.lower(), (plain_name(name), "")),
        )
        side = "below" if quantity == VISIBILITY or "oxygen" in quantity else "above"
        sides = values.section(
            key, entry if isinstance(entry, Mapping) else {side: entry}, ("above", "below")
        )
        limits += [
            _limit(key, quantity, each, side == "below", unit) for side, each in sides.items()
        ]
    if not limits:
        raise InputError("fire.limits is empty. Give one, as in {visibility: 10}.")
    return limits


def _limit(key: str, quantity: str, given: object, is_lower: bool, unit: str) -> Limit:
    with_unit = r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)(?:\s+|(?=[^\d\s.,eE]))(\S.*?)\s*"
    if isinstance(given, str) and (parts := re.fullmatch(with_unit, given)):
        value, unit = values.real(key, parts[1], -1e9, 1e9), parts[2]
    else:
        value = values.real(key, given, -1e9, 1e9)
    if not (own := unit_of(quantity)):
        return Limit(quantity, value, is_lower, unit)
    if not (change := conversion(quantity, unit or own)):
        raise checks.refusal(key, given, f"in {own}, or in a unit that turns into it")
    value = round(value * change[0] + change[1], 12)
    if own in _FRACTIONS and not 0 <= value <= 1:
        example = f", or carry a unit, as in {value:g} ppm or 5 %" if own == "mol/mol" else ""
        raise checks.refusal(key, given, f"from 0 to 1 {own}{example}")
    return Limit(quantity, value, is_lower)
