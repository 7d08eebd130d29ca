"""The distributions of speeds and pre-movement times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.units import Units

_SHAPES = {
    "uniform": "[lowest, highest]",
    "normal": "[mean, standard deviation]",
    "lognormal": "[mean, standard deviation]",
}

KINDS = ("constant", *_SHAPES)


@dataclass(frozen=True)
class Distribution:
    """Cut off at `low` and `high`. A log-normal is given by its own mean, not its logarithm's."""

    kind: str
    parameters: tuple[float, ...]
    low: float
    high: float

    def content(self) -> object:
        if self.kind == "constant":
            return self.low
        if self.kind == "uniform":
            return {"uniform": [self.low, self.high]}
        high = self.high if math.isfinite(self.high) else None
        return values.without_none({self.kind: list(self.parameters), "min": self.low, "max": high})

    @cached_property
    def median(self) -> float:
        return float(self.quantiles(np.array([0.5]))[0])

    def quantiles(self, shares: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.kind in ("constant", "uniform"):
            return self.low + shares * (self.high - self.low)
        from scipy.special import ndtri

        centre, spread = self._normal()
        first, last = self.kept_shares()
        drawn = centre + spread * ndtri(first + shares * (last - first))
        return np.clip(np.exp(drawn) if self.kind == "lognormal" else drawn, self.low, self.high)

    def kept_shares(self) -> tuple[float, float]:
        """The shares of the whole normal or log-normal that lie below `low` and below `high`."""
        centre, spread = self._normal()
        ends = [self.low, self.high]
        if self.kind == "lognormal":
            ends = [math.log(end) if end else -math.inf for end in ends]
        first, last = (math.erfc((centre - end) / spread / math.sqrt(2)) / 2 for end in ends)
        return first, last

    def _normal(self) -> tuple[float, float]:
        mean, deviation = self.parameters
        if self.kind == "normal":
            return mean, deviation
        variance = math.log1p((deviation / mean) ** 2)
        return math.log(mean) - variance / 2, math.sqrt(variance)


def constant(value: float) -> Distribution:
    return Distribution("constant", (), value, value)


def parse_distribution(
    key: str, value: object, low: float, high: float, units: Units | None = None
) -> Distribution:
    """Its values lie from `low` to `high`. If `low` is above 0, it must state both its ends."""
    if isinstance(value, list | tuple) and len(value) == 2:
        raise checks.refusal(
            key, value, "a number or a distribution, such as {uniform: [lowest, highest]}"
        )
    if not isinstance(value, Mapping):
        return constant(values.real(key, value, low, high, units))
    entries = values.section(key, value, (*KINDS, "min", "max"))
    kinds = [name for name in entries if name not in ("min", "max")]
    if len(kinds) != 1:
        raise InputError(f"{key} needs a number, or exactly one of {', '.join(_SHAPES)}.")
    kind = kinds[0]
    if kind in ("constant", "uniform") and len(entries) > 1:
        raise InputError(f"{key} is {kind}, which takes no min or max. Remove them.")
    if kind == "constant":
        return constant(values.real(f"{key}.constant", entries[kind], low, high, units))

    first, second = values.reals(f"{key}.{kind}", entries[kind], 2, _SHAPES[kind], units)
    if kind == "uniform":
        checks.real(f"the lowest of {key}", first, low, high)
        return Distribution(
            kind, (), first, checks.real(f"the highest of {key}", second, first, high)
        )
    checks.real(f"the mean of {key}", first, 1e-6 if kind == "lognormal" else -high, high)
    checks.real(f"the standard deviation of {key}", second, 0, high)
    values.section(key, entries, needed=("min", "max") if low else ())
    least = values.real(f"{key}.min", entries.get("min", low), low, high, units)
    most = (
        values.real(f"{key}.max", entries["max"], least, high, units)
        if "max" in entries
        else math.inf
    )
    if second <= 1e-9 * abs(first) or least == most:
        return constant(checks.real(f"the mean of {key}", first, least, most))
    distribution = Distribution(kind, (first, second), least, most)
    below_least, below_most = distribution.kept_shares()
    if below_most - below_least < 1e-4:
        raise InputError(f"{key} has next to none of its values from min to max. Widen them.")
    return distribution
