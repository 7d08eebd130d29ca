"""What a fire's data measure: names, units, and how the measures of smoke turn into each other."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.float32]

EXTINCTION, VISIBILITY, DENSITY = SMOKE = ("extinction", "visibility", "optical density")
TEMPERATURE, RADIATION, INTENSITY = "temperature", "radiation", "integrated intensity"
_SPECIES = {
    "CO": "carbon monoxide",
    "CO2": "carbon dioxide",
    "O2": "oxygen",
    "HCN": "hydrogen cyanide",
    "NO": "nitric oxide",
    "NO2": "nitrogen dioxide",
    "HCl": "hydrogen chloride",
    "HBr": "hydrogen bromide",
    "HF": "hydrogen fluoride",
    "SO2": "sulfur dioxide",
    "acrolein": "acrolein",
    "formaldehyde": "formaldehyde",
}
GASES = {formula: f"{name} volume fraction" for formula, name in _SPECIES.items()}
SHORT_NAMES = {
    "co": (GASES["CO"], "ppm"),
    "hcn": (GASES["HCN"], "ppm"),
    "co2": (GASES["CO2"], "%"),
    "o2": (GASES["O2"], "%"),
}
"""The keys of a table's row, with their quantities and units."""

# By our own unit, which is FDS's: those that turn into it, each with a factor and then a shift.
_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "1/m": dict.fromkeys(("1/m", "/m", "m-1", "m^-1"), (1, 0)),
    "m": {"m": (1, 0), "cm": (0.01, 0), "ft": (0.3048, 0)},
    "C": {"c": (1, 0), "k": (1, -273.15), "f": (5 / 9, -160 / 9)},
    "mol/mol": {"mol/mol": (1, 0), "%": (0.01, 0), "vol%": (0.01, 0), "ppm": (1e-6, 0)},
    "kg/kg": {"kg/kg": (1, 0)},
    "kW/m2": {"kw/m2": (1, 0), "w/m2": (1e-3, 0)},
}
_UNIT_BY_ENDING = {
    EXTINCTION: "1/m",
    DENSITY: "1/m",
    VISIBILITY: "m",
    TEMPERATURE: "C",
    "volume fraction": "mol/mol",
    "mass fraction": "kg/kg",
    RADIATION: "kW/m2",
    INTENSITY: "kW/m2",
}
EXTINCTIONS = np.arange(256) ** 2 / 4096
"""In 1/m, at each level. Levels are closest in thin smoke."""


def plain_name(quantity: str) -> str:
    """Return our name for a quantity. FDS's `SOOT EXTINCTION COEFFICIENT` is `extinction`."""
    name = " ".join(quantity.lower().replace("_", " ").split())
    endings = {"extinction coefficient": EXTINCTION, VISIBILITY: VISIBILITY, DENSITY: DENSITY}
    return next((plain for ending, plain in endings.items() if name.endswith(ending)), name)


def unit_of(quantity: str) -> str:
    """Return the unit in which a quantity is kept, or nothing if we do not know it."""
    return next((unit for end, unit in _UNIT_BY_ENDING.items() if quantity.endswith(end)), "")


def plain_unit(unit: str) -> str:
    spelt = unit.lower().replace(" ", "").replace("²", "2").replace("^2", "2")
    return spelt.removeprefix("°").removeprefix("deg")


def conversion(quantity: str, unit: str) -> tuple[float, float] | None:
    """Return the factor and the shift that turn a unit into the quantity's own, if any do."""
    return _UNITS.get(unit_of(quantity), {}).get(plain_unit(unit))


def sources_of(quantity: str) -> tuple[str, ...]:
    """Return the quantities from which it follows, itself first."""
    if quantity in SMOKE:
        return tuple(dict.fromkeys([quantity, EXTINCTION, DENSITY, VISIBILITY]))
    return (quantity, INTENSITY) if quantity == RADIATION else (quantity,)


@dataclass(frozen=True)
class Sight:
    """How visibility follows from smoke. These defaults are FDS's.

    Attributes:
        factor: Visibility times extinction. It is 3 for what gives no light itself.
        cap: The visibility that FDS writes for clear air, in metres.
    """

    factor: float = 3.0
    cap: float = 30.0

    def extinction(self, value: Field | float, quantity: str) -> Field:
        """Turn any measure of smoke into its extinction coefficient."""
        if quantity == VISIBILITY:
            return np.asarray(self.factor / np.maximum(value, 1e-3), np.float32)
        return np.asarray(
            np.multiply(value, math.log(10) if quantity == DENSITY else 1), np.float32
        )


def levels_of(extinction: Field) -> NDArray[np.uint8]:
    return np.asarray(
        np.rint(64 * np.sqrt(np.nan_to_num(extinction).clip(0, EXTINCTIONS[-1]))), np.uint8
    )
