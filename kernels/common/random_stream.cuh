// Counter-based random numbers: Philox (Salmon et al. 2011). The twin of
// gpuped/models/common/random_stream.py, which lists the purposes.
#pragma once
#include "platform/platform.cuh"

struct Words4 {
    u32 a, b, c, d;
};

constexpr u32 PHILOX_KEY_STEP_0 = 0x9E3779B9, PHILOX_KEY_STEP_1 = 0xBB67AE85;

DEVICE Words4 philox4x32(Words4 counter, u32 key0, u32 key1) {
    UNROLL for (u32 round = 0; round < 10; ++round) {
        const u64 first = u64(counter.a) * 0xD2511F53, second = u64(counter.c) * 0xCD9E8D57;
        counter = {u32(second >> 32) ^ counter.b ^ (key0 + round * PHILOX_KEY_STEP_0), u32(second),
                   u32(first >> 32) ^ counter.d ^ (key1 + round * PHILOX_KEY_STEP_1), u32(first)};
    }
    return counter;
}

// These keep a word in the low half of 64 bits. The host has the same four functions for Lanes.
DEVICE u64 widened(u32 word) { return word; }
DEVICE u32 narrowed(u64 word) { return word; }
DEVICE u64 upper_half(u64 word) { return word >> 32; }
DEVICE u64 full_product(u64 word, u32 factor) { return u64(u32(word)) * factor; }

template <class Word>
DEVICE Words2<Word> philox2x32(Word first, Word second, u32 key) {
    auto a = widened(first), b = widened(second);
    UNROLL for (u32 round = 0; round < 10; ++round) {
        const auto product = full_product(a, 0xD256D193);
        a = upper_half(product) ^ (b ^ (key + round * PHILOX_KEY_STEP_0));
        b = product;
    }
    return {narrowed(a), narrowed(b)};
}

struct StreamKeys {
    u32 key;
    u32 identity_mask;
    u32 detail_mask;
};

// The random numbers of one step of one run.
struct RandomStream {
    Local<StreamKeys> keys;

    template <class Word>
    DEVICE Words2<Word> draw(Purpose purpose, Word identity, Word detail = Word{}) const {
        const u32 mask = purpose << 24 ^ keys.detail_mask;
        return philox2x32(identity ^ keys.identity_mask, detail ^ mask, keys.key);
    }
};

// Returns the next word of a chain that a draw began, given a fresh random `key`. This is the
// finaliser of Appleby's MurmurHash3, at a sixth of Philox's cost. It is one to one, so chains
// never merge.
template <class Word>
DEVICE Word stirred(Word word, u32 key) {
    word ^= key;
    word = (word ^ word >> 16) * 0x85EBCA6B;
    word = (word ^ word >> 13) * 0xC2B2AE35;
    return word ^ word >> 16;
}

template <class Word, class Limit>
DEVICE Word below(Word word, Limit limit) {
    return high_product(word, limit);
}
template <class Word, class Chance>
DEVICE auto happens(Word word, Chance chance) {
    return (word >> 1) < chance;
}
