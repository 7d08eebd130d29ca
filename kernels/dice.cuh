// Counter-based random numbers: Philox (Salmon et al. 2011). The twin of gpuped/models/dice.py,
// which lists the purposes.
#pragma once
#include "platform.cuh"

struct Words2 { u32 first, second; };
struct Words4 { u32 a, b, c, d; };

constexpr u32 PHILOX_KEY_STEP_0 = 0x9E3779B9, PHILOX_KEY_STEP_1 = 0xBB67AE85;

DEVICE Words4 philox4x32(Words4 counter, u32 key0, u32 key1) {
    UNROLL for (u32 round = 0; round < 10; ++round) {
        const u64 first = u64(counter.a) * 0xD2511F53, second = u64(counter.c) * 0xCD9E8D57;
        counter = {u32(second >> 32) ^ counter.b ^ (key0 + round * PHILOX_KEY_STEP_0), u32(second),
                   u32(first >> 32) ^ counter.d ^ (key1 + round * PHILOX_KEY_STEP_1), u32(first)};
    }
    return counter;
}

DEVICE Words2 philox2x32(u32 a, u32 b, u32 key) {
    UNROLL for (u32 round = 0; round < 10; ++round) {
        const u64 product = u64(a) * 0xD256D193;
        a = u32(product >> 32) ^ b ^ (key + round * PHILOX_KEY_STEP_0);
        b = u32(product);
    }
    return {a, b};
}

// The random numbers of one step of one run.
struct Dice {
    u32 key, identity_mask, detail_mask;

    DEVICE Words2 draw(Purpose purpose, u32 identity, u32 detail = 0) const {
        return philox2x32(identity_mask ^ identity, detail_mask ^ (purpose << 24 | detail), key);
    }
};

DEVICE Dice dice_for(u32 seed_low, u32 seed_high, u32 run, u32 step) {
    const Words4 words = philox4x32({run, step, 0, 0}, seed_low, seed_high);
    return {words.a, words.b, words.c};
}

DEVICE u32 below(u32 word, u32 limit) { return high_product(word, limit); }
DEVICE bool happens(u32 word, u32 chance) { return (word >> 1) < chance; }
