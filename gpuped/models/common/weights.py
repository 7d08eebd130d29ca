"""Choosing among options in integer arithmetic. The twin of kernels/common/weights.cuh.

A log-weight is a base-2 logarithm with 16 bits after the point.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from gpuped.arrays import Ints, Mask
from gpuped.models.common.random_stream import below

LOG_UNIT = 2**16 / math.log(2)
MAX_COUPLING = 1000.0
"""Up to here, the static terms of two log-weights differ by less than 2^30 - 2^22."""

FULL_WEIGHT = 1 << 24
LOG_ONE = 1 << 31
"""Where the kernels count log-weights from. They keep 0 for an option that is not allowed."""
# The coefficients of the cubic that is fitted to 1 - 2^-x from 0 to 1, times 2^16.
_EXP2_LINEAR, _EXP2_SQUARE, _EXP2_CUBE = 45324, 15148, 2596


def log_weight(exponent: ArrayLike) -> Ints:
    """Return the log-weight of exp(exponent)."""
    return np.asarray(np.rint(np.multiply(exponent, LOG_UNIT)), np.int64)


def exp2_of_minus(deficit: Ints) -> Ints:
    """Return FULL_WEIGHT * 2^(-deficit / 2^16) within 1.4e-4, by a cubic in the fraction."""
    fraction = deficit & 0xFFFF
    term = _EXP2_SQUARE - (_EXP2_CUBE * fraction >> 16)
    term = _EXP2_LINEAR - (term * fraction >> 16)
    mantissa = 65536 - (term * fraction >> 16)
    return np.asarray((mantissa << 8) >> np.minimum(deficit >> 16, 31))


def weights_of(log_weights: Ints, allowed: Mask) -> Ints:
    """Return weights along the last axis: FULL_WEIGHT for the best option, and 0 for a forbidden
    one."""
    best = np.where(allowed, log_weights, -(2**31)).max(axis=-1, keepdims=True)
    return np.where(allowed, exp2_of_minus(np.maximum(best - log_weights, 0)), 0)


def pick(weights: Ints, word: Ints) -> Ints:
    """Return an index along the last axis, in proportion to its weight; the last if all are 0."""
    sums = weights.cumsum(axis=-1)
    passed: Ints = (sums[..., :-1] <= below(word, sums[..., -1])[..., None]).sum(axis=-1)
    return passed


def share(weight: Ints, total: Ints) -> Ints:
    """Return weight / total with 16 bits after the point. The total must be FULL_WEIGHT or more."""
    return np.asarray((weight << 7) // np.maximum(total >> 9, 1))
