// The Rosenblatt-Parzen density along a line of sight (Kirik eq. 5), as a look-up.
// The twin of gpuped/models/shortest_time/sight.py.
#pragma once
#include "common/bits.cuh"

constexpr u32 PIECE = 10;  // cells that one look-up covers

struct Sight {
    Table<u32> parzen;   // (r*, piece, forwards or backwards, bits)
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

DEVICE void move_occupancy(const Run& run, const Sight& sight, View<u32> from, View<u32> to,
                           u32 count) {
    if (sight.lap.length) {
        FOR_EACH(i, count)
            mark_occupancy(run, sight, from[i], -1), mark_occupancy(run, sight, to[i], 1);
        return;
    }
    const auto occupancy = run[sight.occupancy];
    const auto bit_of = run[sight.bit_of];
    tight_for_each(count, [=](u32 i) {
        const u32 left = 2 * from[i], entered = 2 * to[i];
        const u32 bits[4] = {bit_of[left], bit_of[left + 1], bit_of[entered], bit_of[entered + 1]};
        UNROLL for (u32 nth = 0; nth < 4; ++nth)
            mark_bit(occupancy, bits[nth], 0, nth < 2 ? -1 : 1);
    });
}

struct Outlook {
    Lanes density[SIDES];   // D(r*), with 30 bits after the point
    Lanes adjacent[SIDES];  // where the link is open, 1 if it leads to someone
};

// `view` holds the cell's `bit_of` for both axes; then a byte for each side with the cells in
// sight; and the same for r*.
DEVICE Outlook look_around(const Run& run, const Sight& sight, const Row& view) {
    const auto occupancy = run[sight.occupancy];
    // The nearest pieces of both ways along an axis come from one load.
    const Lanes near[2] = {bits_from(occupancy, view.of[0] - PIECE),
                           bits_from(occupancy, view.of[1] - PIECE)};
    Outlook outlook;
    UNROLL for (u32 side = 0; side < SIDES; ++side) {
        const Lanes seen = view.of[2] >> 8 * side & 0xFF, reach = view.of[3] >> 8 * side & 0xFF;
        const Lanes own_bit = view.of[side % 2];
        const bool backwards = side >= 2;
        outlook.density[side] = Lanes{};
        UNROLL for (u32 piece = 0; piece < PIECES; ++piece) {
            const u32 passed = piece * PIECE;
            const Lanes first = backwards ? own_bit - passed - PIECE : own_bit + passed + 1;
            const Lanes bits =
                piece ? bits_from(occupancy, first) : near[side % 2] >> (backwards ? 0 : PIECE + 1);
            const Lanes length = PIECES == 1 ? seen : lesser(seen - lesser(seen, passed), PIECE);
            const Lanes first_bits = (in_all_lanes(1) << length) - 1;
            const Lanes line = bits & (backwards ? first_bits << (PIECE - length) : first_bits);
            const Lanes table = (reach * PIECES + piece) * 2 + u32(backwards);
            outlook.density[side] += run[sight.parzen][table << PIECE | line];
            if (piece == 0) outlook.adjacent[side] = (backwards ? bits >> (PIECE - 1) : bits) & 1;
        }
    }
    return outlook;
}
