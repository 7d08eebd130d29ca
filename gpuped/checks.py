"""Checks on single values, whose errors name the key, the value and what is allowed."""

import difflib
import math
import numbers
import re
import reprlib
from collections.abc import Collection, Iterable
from contextlib import suppress

from gpuped.errors import InputError
from gpuped.units import Units, in_base_unit

# Short even for a YAML file that nests its aliases a billion times.
_BRIEF = reprlib.Repr()
_BRIEF.maxlevel = 2


def real(
    key: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    units: Units | None = None,
) -> float:
    value = in_base_unit(value, units) if units else value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            if math.isfinite(number := float(value)) and low <= number <= high:
                return number + 0.0  # -0.0 is the same work as 0.0
    bounds = f" from {low:g} to {high:g}" if math.isfinite(low) else ""
    named = (
        f", or one with a unit of {', '.join(units)}" if units and isinstance(value, str) else ""
    )
    raise refusal(key, value, f"a number{bounds}{named}")


def whole(key: str, value: object, low: int, high: int) -> int:
    # A float above 2^53 has lost digits already.
    exact_float = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    if not isinstance(value, bool) and (isinstance(value, numbers.Integral) or exact_float):
        number = int(value)  # type: ignore[call-overload]
        if low <= number <= high:
            return int(number)
    raise refusal(key, value, f"a whole number from {low} to {high}")


def flag(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise refusal(key, value, "true or false")
    return value


def one_of(key: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refusal(key, value, f"one of {', '.join(choices)}")
    return value


def known_keys(prefix: str, keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            raise InputError(f"unknown key {prefix}{key}{_line(key)}. {suggest(key, known)}")


def suggest(word: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(word.lower(), known, n=1)
    guess = f"Did you mean {close[0]}? " if close else ""
    return f"{guess}Choose from: {', '.join(known)}."


def refusal(key: str, value: object, wanted: str) -> InputError:
    shown = str(value) if isinstance(value, str) else value
    has_comma = isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value)
    comma = " Write a decimal point, not a comma." if has_comma else ""
    return InputError(f"{key}{_line(value)} is {_BRIEF.repr(shown)}, but must be {wanted}.{comma}")


def _line(text: object) -> str:
    return f" (line {line})" if (line := getattr(text, "line", 0)) else ""
