// People of different routes keep to the right of each other, and squeeze past where they must.
// The twin of gpuped/models/egress/features/counterflow.py.
#pragma once

#include "egress/hooks.cuh"

constexpr u32 LOOK_AHEAD = 8;                  // cells
constexpr u32 KEEP_RIGHT = 21, ONCOMING = 42;  // of 256: 30 and 60 degrees

struct Counterflow : Feature {
    DEVICE void steer(const Run& run, const Core&, const Walkers& walkers, Heading& heading) const {
        const Lanes link = nearest_link(walkers.way & 255);
        Lanes cell = walkers.cell;
        Flags seen{};
        ROLLED for (u32 distance = 0; distance < LOOK_AHEAD; ++distance) {
            cell = run[run.world.neighbours][cell * LINKS + link];
            seen |= (cell != run.wall()) & stranger_heads(run[run.world.cell][cell], walkers.route,
                                                          angle_of(link) + 128, ONCOMING);
        }
        heading.wanted = seen ? (walkers.way - KEEP_RIGHT) & 255 : heading.wanted;
        heading.measured = seen ? walkers.way & 255 : heading.measured;
    }

    DEVICE void offer_swap(const Run&, const Core&, const Walkers& walkers, u32 link, Lanes word,
                           Flags& swaps) const {
        swaps |=
            stranger_heads(word, walkers.route, in_all_lanes(angle_of(link) + 128), SWAPPING_ANGLE);
    }

    // Says whether a cell's word shows a walker of another route who has about this heading.
    DEVICE static Flags stranger_heads(Lanes word, Lanes own_route, Lanes heading, u32 limit) {
        return (((word >> ROUTE_SHIFT ^ own_route) & ROUTE_BITS) != 0) &
               heads(word, heading, limit);
    }
};
