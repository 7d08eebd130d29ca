import ctypes

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuped.backends.compiled.source import inline_headers
from gpuped.backends.cpu import host_compiler
from gpuped.models.common import random_stream, weights
from tests.support.statistics import SIGMAS

# Random123's known answers for 10 rounds: counter, key, output.
PI = [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344, 0xA4093822, 0x299F31D0]
KNOWN = [
    ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
    ([2**32 - 1] * 4, [2**32 - 1] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
    (PI[:4], PI[4:], [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1]),
    ([0] * 2, [0], [0xFF1DAE59, 0x6CD10DF2]),
    (PI[:2], PI[2:3], [0xDD7CE038, 0xF62A4C12]),
]
HARNESS = """
KERNEL wide(u32* w) {
    const Words4 out = philox4x32({w[0], w[1], w[2], w[3]}, w[4], w[5]);
    w[0] = out.a, w[1] = out.b, w[2] = out.c, w[3] = out.d;
}
KERNEL narrow(u32* w) {
    const auto one = philox2x32(w[0], w[1], w[2]);
    const auto many = philox2x32(in_all_lanes(w[0]), in_all_lanes(w[1]), w[2]);
    w[0] = one.first, w[1] = one.second;
    w[2] = in_lane(many.first, 0), w[3] = in_lane(many.second, LANES - 1);
}
"""


@pytest.mark.parametrize(("counter", "key", "output"), KNOWN)
def test_philox_in_numpy(counter, key, output):
    wide = len(counter) == 4
    assert (
        random_stream.philox4x32(counter, key) if wide else random_stream.philox2x32(counter, *key)
    ) == output


@pytest.mark.parametrize(("counter", "key", "output"), KNOWN)
def test_philox_in_the_kernels(counter, key, output):
    source = "#define GPUPED_ONE_THREAD\nenum Purpose {};\n" + inline_headers(
        "common/random_stream.cuh", set(), {}
    )
    library = host_compiler.load_library(source + HARNESS, host_compiler.native_flags())
    words = (ctypes.c_uint32 * 6)(*counter, *key)
    (library.wide if len(counter) == 4 else library.narrow)(words)
    assert words[:4] == (output * 2)[:4]


def test_stirring_is_the_finaliser_of_murmur_hash():
    """MurmurHash3's published hashes of an empty text, which are its finaliser of the seed."""
    seeds = np.array([0, 1, 2**32 - 1])
    assert list(random_stream.stirred(seeds ^ 77, np.array(77))) == [0, 0x514E28B7, 0x81F16F39]


@pytest.mark.parametrize("key", [0, 0x9E3779B9])
def test_a_stirred_word_does_not_follow_from_the_last(key):
    """Even with the same key twice: the top bits decide a boson's fate, and the lowest its side."""
    words = random_stream.stirred(
        np.random.default_rng(1).integers(2**32, size=500_000), np.array(key)
    )
    before, after = (
        each >> 28 << 2 | each & 3 for each in (words, random_stream.stirred(words, np.array(key)))
    )
    counts, expected = np.bincount(before * 64 + after, minlength=4096), len(words) / 4096
    chi_squared = ((counts - expected) ** 2 / expected).sum()
    assert abs(chi_squared - 4095) < SIGMAS * np.sqrt(2 * 4095)


def test_each_part_of_the_address_changes_the_draw():
    def draw(seed=0, run=0, step=0, purpose=random_stream.Purpose.CHOICE, identity=0, detail=0):
        rolled = random_stream.RandomStream(seed, np.array([run]), step)
        return int(rolled.draw(purpose, np.array([0]), np.array([identity]), detail)[0][0])

    draws = [draw(), draw(seed=2**32), draw(purpose=random_stream.Purpose.BOSON)]
    draws += [draw(**{part: 1}) for part in ("seed", "run", "step", "identity", "detail")]
    assert len(set(draws)) == len(draws)


def test_certain_and_impossible_are_exact():
    extremes = np.array([0, 2**32 - 1])
    assert random_stream.happens(extremes, random_stream.chance(1)).all()
    assert not random_stream.happens(extremes, random_stream.chance(0)).any()


def test_the_integer_exponential():
    deficit = np.arange(2**16)
    exact = weights.FULL_WEIGHT * 2 ** (-deficit / 2**16)
    np.testing.assert_allclose(weights.exp2_of_minus(deficit), exact, rtol=1.4e-4)


@given(st.lists(st.floats(-3000, 3000), min_size=2, max_size=9))
def test_weights_are_a_softmax_at_any_scale(exponents):
    exact = np.exp(np.subtract(exponents, max(exponents)))
    found = weights.weights_of(weights.log_weight(exponents), np.ones(len(exponents), bool))
    np.testing.assert_allclose(found / found.sum(), exact / exact.sum(), atol=1e-4)
