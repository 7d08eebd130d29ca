// The terms that a user's hooks add to eq. 1. The twin of gpuped/models/floor_field/own_terms.py.
// Terms and offsets are signed, and are added modulo 2^32.
#pragma once
#include "common/run.cuh"

struct OwnTerms {
    Table<u32> turning;       // (heading, direction)
    Table<u32> place_of;      // by cell, in a map with a margin
    Table<u32> cell_at;       // by place
    Table<u32> place_offset;  // of each place at which another person counts
    Table<u32> interaction;   // (offset, whether their route differs, direction)
    Cold<u32> route_at;       // by cell, where someone stands. Empty if all have one route
};

// A barrier must follow.
DEVICE void note_routes(const Run& run, const OwnTerms& own) {
    if (HAS_INTERACTION && own.route_at.length) {
        FOR_EACH(person, run.inside)
            run[own.route_at][run[run.world.position][person]] = run[run.world.route][person];
    }
}

template <u32 OPTIONS>
DEVICE void add_own_terms(const Run& run, const OwnTerms& own, Lane people,
                          Lanes (&pull)[OPTIONS]) {
    if (HAS_TURNING) {
        auto rows = run[own.turning].rows<DIRECTIONS / 4>(
            (run[run.world.heading][people] & NO_HEADING) * DIRECTIONS);
        UNROLL for (u32 direction = 0; direction < DIRECTIONS; ++direction) pull[direction] +=
            entry(rows, direction);
    }
    if (!HAS_INTERACTION) return;
    const Lanes place = run[own.place_of][Lanes(run[run.world.position][people])];
    ROLLED for (u32 nth = 0; nth < own.place_offset.length; ++nth) {
        const Lanes cell = run[own.cell_at][place + run[own.place_offset][nth]];
        const Flags is_there = (cell != run.wall()) & ((run[run.world.cell][cell] & OCCUPIED) != 0);
        if (!any(is_there)) continue;
        Flags opposed{};
        if (own.route_at.length) opposed = run[own.route_at][cell] != run[run.world.route][people];
        UNROLL for (u32 direction = 0; direction < DIRECTIONS; ++direction) {
            const auto term = [&](u32 row) {
                return in_all_lanes(run[own.interaction][row * DIRECTIONS + direction]);
            };
            pull[direction] += is_there ? (opposed ? term(2 * nth + 1) : term(2 * nth)) : 0;
        }
    }
}
