// The Rosenblatt-Parzen density along a line of sight (Kirik eq. 5), as a look-up.
// The twin of gpuped/models/sight.py.
#pragma once
#include "bits.cuh"

constexpr u32 PIECE = 10;  // cells that one look-up covers

struct Sight {
    Table<u32> parzen;   // (r*, piece, forwards or backwards, bits)
    Table<u32> view;     // (route, cell + 1, side): r* << 8 | the cells in sight
    Table<u32> bit_of;   // (cell + 1, axis): the cell's place in `occupancy`
    Table<u32> lap;      // by cell, in a periodic corridor: the bits to the same cell a lap on
    Hot<u32> occupancy;  // a bit for each cell row by row, and again column by column
};

// `sign` is 1 when someone enters the cell, and -1 when they leave it.
DEVICE void mark_occupancy(const Run& run, const Sight& sight, u32 cell, i32 sign) {
    const u32 lap = sight.lap.length ? run[sight.lap][cell] : 0;
    mark_bit(run[sight.occupancy], run[sight.bit_of][cell * 2], lap, sign);
    mark_bit(run[sight.occupancy], run[sight.bit_of][cell * 2 + 1], 0, sign);
}

struct Outlook {
    Lanes density[SIDES];   // D(r*), with 30 bits after the point
    Lanes adjacent[SIDES];  // where the link is open, 1 if it leads to someone
};

DEVICE Outlook look_around(const Run& run, const Sight& sight, Lane people) {
    const auto occupancy = run[sight.occupancy];
    const Lanes cell = run[run.world.position][people];
    const Row views = run[sight.view].row(run.routed(people, cell) * SIDES);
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
            const Lanes bits = backwards ? bits_from(occupancy, own_bit - passed - PIECE)
                               : piece   ? bits_from(occupancy, own_bit + passed + 1)
                                         : bits_from(occupancy, own_bit - PIECE) >> (PIECE + 1);
            const Lanes length = lesser(seen - lesser(seen, passed), PIECE);
            const Lanes first_bits = (in_all_lanes(1) << length) - 1;
            const Lanes line = bits & (backwards ? first_bits << (PIECE - length) : first_bits);
            const Lanes table = (reach * PIECES + piece) * 2 + u32(backwards);
            outlook.density[side] += run[sight.parzen][table << PIECE | line];
            if (piece == 0) outlook.adjacent[side] = (backwards ? bits >> (PIECE - 1) : bits) & 1;
        }
    }
    return outlook;
}
