"""The distributions of speeds, times and uncertain inputs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpuped import checks
from gpuped.arrays import Reals
from gpuped.errors import InputError
from gpuped.scenario import values
from gpuped.units import Units

SHAPES = {
    "uniform": "[lowest, highest]",
    "normal": "[mean, standard deviation]",
    "lognormal": "[mean, standard deviation]",
    "weibull": "[scale, shape]",
    "triangular": "[lowest, likeliest, highest]",
}

MODIFIERS = ("min", "max", "plus")
KINDS = ("constant", *SHAPES)


@dataclass(frozen=True)
class Distribution:
    """A distribution, cut off at `low` and `high`. A log-normal is given by its own mean.

    A `mixture` has a share, a lowest and a highest value for each of its uniform parts.
    """

    kind: str
    parameters: tuple[float, ...]
    low: float
    high: float
    shift: float = 0
    """Added to a normal, log-normal or Weibull value, before it is cut off."""

    def content(self) -> object:
        if self.kind == "constant":
            return self.low
        if self.kind in ("uniform", "triangular"):
            return {self.kind: [self.low, *self.parameters, self.high]}
        high = self.high if math.isfinite(self.high) else None
        ends = {"min": self.low, "max": high, "plus": self.shift or None}
        return values.without_none({self.kind: list(self.parameters), **ends})

    @cached_property
    def median(self) -> float:
        return float(np.median(self.quantiles(np.arange(0.5, 101) / 101)))

    def quantiles(self, shares: Reals) -> Reals:
        """Return the values at these shares.

        A mixture goes part by part, so one draw picks one part in several.
        """
        if self.kind in ("constant", "uniform"):
            return self.low + shares * (self.high - self.low)
        if self.kind == "triangular":
            (mode,), span = self.parameters, self.high - self.low
            rising = self.low + np.sqrt(shares * span * (mode - self.low))
            falling = self.high - np.sqrt((1 - shares) * span * (self.high - mode))
            return np.where(shares * span < mode - self.low, rising, falling)
        if self.kind == "mixture":
            weight, low, high = np.reshape(self.parameters, (-1, 3)).T
            ends = weight.cumsum()
            part = np.searchsorted(ends[:-1], shares, "right")
            return np.asarray(
                high[part] - (ends[part] - shares) / weight[part] * (high - low)[part]
            )
        first, last = self.kept_shares()
        drawn = self._uncut(first + shares * (last - first)) + self.shift
        return np.clip(drawn, self.low, self.high)

    def kept_shares(self) -> tuple[float, float]:
        """Return the shares of the whole distribution that lie below `low` and below `high`."""
        return self._share_below(self.low - self.shift), self._share_below(self.high - self.shift)

    def _share_below(self, value: float) -> float:
        if self.kind != "normal" and value <= 0:
            return 0
        if self.kind == "weibull":
            scale, shape = self.parameters
            return -math.expm1(-math.exp(min(shape * math.log(value / scale), 50)))
        centre, spread = self._normal()
        value = math.log(value) if self.kind == "lognormal" else value
        return math.erfc((centre - value) / spread / math.sqrt(2)) / 2

    def _uncut(self, shares: Reals) -> Reals:
        if self.kind == "weibull":
            scale, shape = self.parameters
            return np.asarray(scale * (-np.log1p(-shares)) ** (1 / shape))
        from scipy.special import ndtri

        centre, spread = self._normal()
        drawn: Reals = centre + spread * ndtri(shares)
        return np.exp(drawn) if self.kind == "lognormal" else drawn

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
    """Read a distribution of values from `low` to `high`.

    If `low` is above 0, it must state both ends.
    """
    if isinstance(value, list | tuple) and len(value) == 2:
        raise checks.refusal(
            key, value, "a number or a distribution, such as {uniform: [lowest, highest]}"
        )
    if not isinstance(value, Mapping):
        return constant(values.real(key, value, low, high, units))
    entries = values.section(key, value, (*KINDS, *MODIFIERS))
    kinds = [name for name in entries if name not in MODIFIERS]
    if len(kinds) != 1:
        raise InputError(f"{key} needs a number, or exactly one of {', '.join(SHAPES)}.")
    kind = kinds[0]
    if kind in ("constant", "uniform", "triangular") and len(entries) > 1:
        raise InputError(f"{key} is {kind}, which takes no min or max. Remove them.")
    if kind == "constant":
        return constant(values.real(f"{key}.constant", entries[kind], low, high, units))

    count = SHAPES[kind].count(",") + 1
    first, *mode, second = values.reals(f"{key}.{kind}", entries[kind], count, SHAPES[kind], units)
    if kind in ("uniform", "triangular"):
        checks.real(f"the lowest of {key}", first, low, high)
        checks.real(f"the highest of {key}", second, first, high)
        likeliest = (checks.real(f"the likeliest of {key}", each, first, second) for each in mode)
        return Distribution(kind, tuple(likeliest), first, second)
    if kind == "weibull":
        checks.real(f"the scale of {key}", first, 1e-6, high)
        checks.real(f"the shape of {key}", second, 0.2, 100)
    else:
        checks.real(f"the mean of {key}", first, 1e-6 if kind == "lognormal" else -high, high)
        checks.real(f"the standard deviation of {key}", second, 0, high)
    shift = values.real(f"{key}.plus", entries.get("plus", 0), min(low, 0), high, units)
    values.section(key, entries, needed=("min", "max") if low > 0 else ())
    least = values.real(f"{key}.min", entries.get("min", low), low, high, units)
    most = (
        values.real(f"{key}.max", entries["max"], least, high, units)
        if "max" in entries
        else math.inf
    )
    if second <= 1e-9 * abs(first) or least == most:
        return constant(checks.real(f"the mean of {key}", first + shift, least, most))
    distribution = Distribution(kind, (first, second), least, most, shift)
    below_least, below_most = distribution.kept_shares()
    if below_most - below_least < 1e-4:
        raise InputError(f"{key} has next to none of its values from min to max. Widen them.")
    return distribution


_IN_WORDS = {
    "uniform": "uniform from {} to {} {unit}",
    "triangular": "from {} over {} to {} {unit}, triangular",
    "normal": "normal, {} ± {} {unit}",
    "lognormal": "log-normal, {} ± {} {unit}",
    "weibull": "Weibull, scale {} {unit}, shape {}",
}


def in_words(value: Any, unit: str = "") -> str:
    """Describe a number, a list of choices, or a distribution as a scenario writes it."""
    if isinstance(value, list):
        return f"one of {', '.join(map(str, value))}"
    if not isinstance(value, Mapping):
        return f"{value:g} {unit}".strip()
    kind = next(key for key in value if key in _IN_WORDS)
    words = {"plus": "plus", "min": "at least", "max": "at most"}
    more = (f"{word} {value[key]:g}" for key, word in words.items() if value.get(key))
    text = _IN_WORDS[kind].format(*(f"{each:g}" for each in value[kind]), unit=unit)
    return ", ".join([" ".join(text.split()).replace(" ,", ","), *more])
