"""The rates at which people take up toxic gases and heat, as fractional effective doses."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Reals
from gpuped.scenario import values
from gpuped.scenario.fire.quantities import GASES, RADIATION, TEMPERATURE, Field
from gpuped.scenario.keys import Declared, Nested, key
from gpuped.scenario.kinds import Choice, Flag, Frame, Real, Schema, any_of

QUANTITIES = (*GASES.values(), TEMPERATURE, RADIATION)
MAIN_GASES = ("CO", "CO2", "O2", "HCN")
RATE_UNIT = 2.0**-28
"""Of a packed rate, in doses a second."""
MAP_UNIT = RATE_UNIT * 0.1 * 2**6
"""Of the doses that are summed by cell."""
MOST_RATES = 2**24
"""Frames times places. A longer or larger fire gets longer frames."""
_MANTISSA_BITS = 11

# FDS's constants. The first is by how hard people breathe, and the second is in ppm minutes.
_UPTAKE_OF_CO = {"rest": 0.70486250e-5, "light": 2.7641667e-5, "heavy": 8.2925e-5}
_IRRITANTS = {
    "HCl": 114_000,
    "HBr": 114_000,
    "HF": 87_000,
    "SO2": 12_000,
    "NO2": 1900,
    "acrolein": 4500,
    "formaldehyde": 22_500,
}


@dataclass(frozen=True, kw_only=True)
class Dose(Declared):
    sigma: float = key(
        Real(0, 3),
        "The deviation of the logarithm of people's thresholds, whose median is 1.",
        default=1.0,
    )
    activity: str = key(Choice(_UPTAKE_OF_CO), "How hard people breathe.", default="light")

    def rates(self, given: Mapping[str, Field | Reals]) -> Reals:
        """Return the doses a second of gases and of heat. What is not given, or NaN, adds none."""
        zeros = np.zeros(np.shape(next(iter(given.values()))))

        def value(name: str, clean: float = 0) -> Reals:
            own = given.get(name, np.nan) + zeros
            return np.asarray(np.where(np.isnan(own), clean, own).clip(min=0))

        def ppm(gas: str) -> Reals | float:
            return 1e6 * value(GASES[gas]) if GASES[gas] in given else 0

        nitrogen_oxides, dioxide = ppm("NO") + ppm("NO2"), ppm("CO2") / 1e4
        cyanide = np.clip(ppm("HCN") - nitrogen_oxides, 0, 1000)
        poisons = _UPTAKE_OF_CO[self.activity] * ppm("CO") ** 1.036
        poisons = poisons + np.expm1(cyanide / 43) / 220 + nitrogen_oxides / 1500
        poisons = poisons + sum(ppm(gas) / lethal for gas, lethal in _IRRITANTS.items())
        breathing = np.where(dioxide > 0, np.exp(0.1903 * dioxide + 2.0004) / 7.1, 1)
        oxygen = 100 * value(GASES["O2"], 0.209)
        hypoxia = np.where(oxygen < 20, np.exp(0.54 * (20.9 - oxygen) - 8.13), 0)

        # The SFPE Handbook, chapter 63: hot air, and radiation from 2.5 kW/m² on.
        flux = value(RADIATION)
        heat = value(TEMPERATURE) ** 3.4 / 5e7 + np.where(flux >= 2.5, flux**1.33 / 10, 0)
        return np.array([poisons * breathing + hypoxia, heat]) / 60


@dataclass(frozen=True)
class DoseOrFlag(Nested):
    """The key `dose`, which may be just true or false."""

    def read(self, key: str, value: object, frame: Frame | None) -> Dose | None:
        if isinstance(value, Mapping):
            return super().read(key, value, frame)  # type: ignore[no-any-return]
        return Dose() if values.flag(key, value) else None

    def schema(self) -> Schema:
        return any_of(Flag().schema(), super().schema())


def missing_from(quantities: Collection[str]) -> list[str]:
    """Name what a dose could take into account, and these quantities leave out."""
    names = GASES | {TEMPERATURE: TEMPERATURE, RADIATION: RADIATION}
    return [name for name, quantity in names.items() if quantity not in quantities]


def packed(rates: Reals) -> NDArray[np.uint32]:
    """Pack the two rates of each place into one word. Each half is a mantissa and a shift."""
    units = (rates / RATE_UNIT).clip(max=2**32 - 2**21)
    shift = (np.frexp(units)[1] - _MANTISSA_BITS).clip(min=0)
    mantissa = np.rint(np.ldexp(units, -shift)).clip(max=2**_MANTISSA_BITS - 1)
    gases, heat = shift.astype(np.uint32) << _MANTISSA_BITS | mantissa.astype(np.uint32)
    return np.asarray(gases | heat << 16, np.uint32)


def unpacked(words: NDArray[np.uint32]) -> Ints:
    """Return the rates of gases and of heat, in RATE_UNIT."""
    halves = np.array([words & 0xFFFF, words >> 16], np.int64)
    return np.asarray((halves & 2**_MANTISSA_BITS - 1) << (halves >> _MANTISSA_BITS))
