"""Counter-based random numbers: Philox (Salmon et al. 2011). The twin of
kernels/common/random_stream.cuh."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuped.arrays import Ints

STREAM_VERSION = 2
"""Raise this whenever the outcome of a seed changes."""

_Words = NDArray[np.integer]
_LOW = np.uint64(0xFFFFFFFF)
_KEY_STEPS = (np.uint64(0x9E3779B9), np.uint64(0xBB67AE85))


class Purpose(IntEnum):
    """Every use of a random number, with its identity, its detail and its two words.

    The kernels are given this list as `enum Purpose`. Never renumber it.
    """

    PLACEMENT = 0  # dart, nth group placed: the cell
    CHOICE = 1  # person, sub-step or pair of moves: two choices, or a choice and a new boson
    CONFLICT = 2  # cell: friction, the winner. In `egress`, 0: the keys that stir cells' numbers
    BOSON = 3  # 0: the key that stirs all bosons' words
    TRAITS = 4  # person, 0: speed, pre-movement time; person, 1: destination, phase
    ENTRY = 5  # person: the cell of the entrance
    ORDER = 6  # person, sub-step: the place in a random order
    TIMETABLE = 7  # door, 0: when it opens, when it closes; door, 1: whether it can be used
    GAPS = 8  # 0: the keys that stir people's gaps at doors, and the doors' own shifts
    RECONSIDER = 9  # round: the key that stirs the gain for which people change their target
    THRESHOLD = 10  # person: the dose that incapacitates them
    ALARM = 11  # alarm: when it sounds
    LIFT = 12  # party: whether it waits for a lift, its patience
    KNOWLEDGE = 13  # party: the key that stirs which exits it knows, whether it follows
    ERRAND = 14  # party, nth errand: the wait there


def _words(values: ArrayLike) -> _Words:
    return np.asarray(values).astype(np.uint64)


def philox4x32(counter: list[ArrayLike], key: list[ArrayLike]) -> list[_Words]:
    a, b, c, d, k0, k1 = map(_words, counter + key)
    for _ in range(10):
        first, second = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        a, b, c, d = (second >> 32) ^ b ^ k0, second & _LOW, (first >> 32) ^ d ^ k1, first & _LOW
        k0, k1 = (k0 + _KEY_STEPS[0]) & _LOW, (k1 + _KEY_STEPS[1]) & _LOW
    return [a, b, c, d]


def philox2x32(counter: list[ArrayLike], key: ArrayLike) -> list[_Words]:
    a, b, k = map(_words, [*counter, key])
    for _ in range(10):
        product = a * np.uint64(0xD256D193)
        a, b, k = (product >> 32) ^ b ^ k, product & _LOW, (k + _KEY_STEPS[0]) & _LOW
    return [a, b]


class RandomStream:
    """The random numbers of one step, in each of some runs.

    One wide Philox call turns seed, run and step into 96 bits. Those key the narrow call that
    each draw then costs, at half the multiplications.
    """

    def __init__(self, seed: int, runs: Ints, step: int) -> None:
        words = philox4x32([runs, step, 0, 0], [seed & 0xFFFFFFFF, seed >> 32])
        self._key, self._identity, self._detail = (word.astype(np.int64) for word in words[:3])

    def draw(
        self, purpose: Purpose, run: Ints, identity: Ints, detail: Ints | int = 0
    ) -> tuple[Ints, Ints]:
        """Draw two 32-bit words.

        `run` indexes the runs given at first, and `detail` is below 2^24.
        """
        counter = [self._identity[run] ^ identity, self._detail[run] ^ (purpose << 24 | detail)]
        first, second = philox2x32([*counter], self._key[run])
        return first.astype(np.int64), second.astype(np.int64)


def stirred(word: Ints, key: Ints) -> Ints:
    """Return the next word of a chain that a draw began, given a fresh random `key`.

    This is the finaliser of Appleby's MurmurHash3. It is one to one, so chains never merge.
    """
    mixed = (word ^ key).astype(np.uint32)
    mixed = (mixed ^ mixed >> 16) * np.uint32(0x85EBCA6B)
    mixed = (mixed ^ mixed >> 13) * np.uint32(0xC2B2AE35)
    return (mixed ^ mixed >> 16).astype(np.int64)


def below(word: Ints, limit: Ints | int) -> Ints:
    """Return a whole number from 0 up to, but not including, `limit` (at most 2^31)."""
    return word * limit >> 32


def chance(probability: float) -> int:
    """Return a probability in 31 bits, so that both 0 and 1 are exact."""
    return round(probability * 2**31)


def happens(word: Ints, threshold: Ints | int) -> NDArray[np.bool_]:
    return word >> 1 < threshold
