// Arrays of bits, one for each place where someone may stand.
#pragma once
#include "common/run.cuh"

// `sign` is 1 to set a bit that is clear, and -1 to clear one that is set. With a `lap`, the same
// happens that many bits before and after.
DEVICE void mark_bit(View<u32> words, u32 bit, u32 lap, i32 sign) {
    const auto mark = [&](u32 one) { block_add(words[one / 32], u32(sign) << one % 32); };
    mark(bit);
    if (lap) mark(bit - lap), mark(bit + lap);
}

// Returns the 32 bits from `first` on.
DEVICE Lanes bits_from(View<u32> words, Lanes first) {
    const Words2<Lanes> pair = words.pair(first / 32);
    return pair.first >> first % 32 | pair.second << 1 << (31 - first % 32);
}
