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

DEVICE u32 piece_from(const Run& run, const Sight& sight, u32 first_bit) {
    const auto words = run[sight.occupancy];
    const u32 shift = first_bit % 32;
    return words[i32(first_bit / 32)] >> shift | words[i32(first_bit / 32 + 1)] << 1 << (31 - shift);
}

// D(r*), with 30 bits after the point.
DEVICE u32 line_density(const Run& run, const Sight& sight, u32 cell, u32 side) {
    const u32 view = run[sight.view][i32(cell * SIDES + side)], reach = view >> 8, seen = view & 0xFF;
    const u32 own_bit = run[sight.bit_of][i32(cell * 2 + side % 2)];
    const bool backwards = side >= 2;
    u32 density = 0;
    UNROLL for (u32 piece = 0; piece < PIECES; ++piece) {
        const u32 passed = piece * PIECE, length = lesser(seen - lesser(seen, passed), PIECE);
        const u32 in_sight = ((1u << length) - 1) << (backwards ? PIECE - length : 0);
        const u32 first_bit = backwards ? own_bit - passed - PIECE : own_bit + passed + 1;
        const u32 table = (reach * PIECES + piece) * 2 + backwards;
        density += run[sight.parzen][i32(table << PIECE | (piece_from(run, sight, first_bit) & in_sight))];
    }
    return density;
}
