// The Rosenblatt-Parzen density along a line of sight (Kirik eq. 5), as a look-up.
// The twin of gpuped/models/sight.py.
#pragma once
#include "run.cuh"

constexpr u32 PIECE = 10;  // cells that one look-up covers

struct Sight {
    Table<u32> parzen;   // (r*, piece, forwards or backwards, bits)
    Table<u32> view;     // (cell + 1, side): r* << 8 | the cells in sight
    Table<u32> bit_of;   // (cell + 1, axis): the cell's place in `occupancy`
    Hot<u32> occupancy;  // a bit for each cell row by row, and again column by column
};

// `sign` is 1 when someone enters the cell, and -1 when they leave it.
DEVICE void mark_occupancy(const Run& run, const Sight& sight, u32 cell, i32 sign) {
    UNROLL for (u32 axis = 0; axis < 2; ++axis) {
        const u32 bit = run[sight.bit_of][cell * 2 + axis];
        block_add(run[sight.occupancy][bit / 32], u32(sign) << bit % 32);
    }
}

// The 32 bits of `occupancy` from `first` on.
DEVICE Lanes bits_from(const Run& run, const Sight& sight, Lanes first) {
    const Pair words = run[sight.occupancy].pair(first / 32);
    return words.first >> first % 32 | words.second << 1 << (31 - first % 32);
}

struct Outlook {
    Lanes density[SIDES];   // D(r*), with 30 bits after the point
    Lanes adjacent[SIDES];  // 1 where the first cell in sight is occupied
};

DEVICE Outlook look_around(const Run& run, const Sight& sight, Lanes cell) {
    const Row views = run[sight.view].row(cell * SIDES);
    const Pair own_bits = run[sight.bit_of].pair(cell * 2);
    Outlook outlook;
    UNROLL for (u32 side = 0; side < SIDES; ++side) {
        const Lanes reach = views.of[side] >> 8, seen = views.of[side] & 0xFF;
        const Lanes own_bit = side % 2 ? own_bits.second : own_bits.first;
        const bool backwards = side >= 2;
        outlook.density[side] = Lanes{};
        UNROLL for (u32 piece = 0; piece < PIECES; ++piece) {
            const u32 passed = piece * PIECE;
            // The nearest pieces of both ways along an axis come from one load.
            const Lanes bits = backwards ? bits_from(run, sight, own_bit - passed - PIECE)
                               : piece   ? bits_from(run, sight, own_bit + passed + 1)
                                         : bits_from(run, sight, own_bit - PIECE) >> (PIECE + 1);
            const Lanes length = lesser(seen - lesser(seen, passed), PIECE);
            const Lanes first_bits = (in_all_lanes(1) << length) - 1;
            const Lanes line = bits & (backwards ? first_bits << (PIECE - length) : first_bits);
            const Lanes table = (reach * PIECES + piece) * 2 + u32(backwards);
            outlook.density[side] += run[sight.parzen][table << PIECE | line];
            if (piece == 0) outlook.adjacent[side] = backwards ? line >> (PIECE - 1) : line & 1;
        }
    }
    return outlook;
}
