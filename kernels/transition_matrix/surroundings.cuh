// How full the 7 x 7 cells around a person are. The twin of
// gpuped/models/transition_matrix/surroundings.py.
#pragma once
#include "common/bits.cuh"

constexpr u32 SQUARE = 7;

struct Surroundings {
    u32 stride;
    u32 lap;
    // By cell: the bit of its square's corner; which of the square's first four rows and last three
    // are in reach; and the most people there that still allow full speed.
    Table<u32> square;
    Hot<u32> filled;
};

DEVICE void mark_people(const Run& run, const Surroundings& around, i32 sign) {
    FOR_EACH(person, run.inside) {
        const u32 corner = run[around.square][run[run.world.position][person] * 4];
        mark_bit(run[around.filled], corner + SQUARE / 2 * (around.stride + 1), around.lap, sign);
    }
}

// Call this after marking the people, and before taking the marks away.
DEVICE Flags is_crowded(const Run& run, const Surroundings& around, Lane people) {
    const Row square = run[around.square].row(run[run.world.position][people] * 4);
    Lanes rows[2] = {};
    UNROLL for (u32 row = 0; row < SQUARE; ++row) {
        const Lanes bits = bits_from(run[around.filled], square.of[0] + row * around.stride);
        rows[row / 4] |= (bits & ((1 << SQUARE) - 1)) << row % 4 * SQUARE;
    }
    return count_bits(rows[0] & square.of[1]) + count_bits(rows[1] & square.of[2]) > square.of[3];
}
