// People of different routes keep to the right of each other, and squeeze past where they must.
// The twin of gpuped/models/egress/features/counterflow.py.
#pragma once

#include "egress/hooks.cuh"

constexpr u32 LOOK_AHEAD = 8;                  // cells
constexpr u32 KEEP_RIGHT = 21, ONCOMING = 42;  // of 256: 30 and 60 degrees

struct Counterflow : Feature {
    DEVICE void steer(const Run& run, const Core& core, const Walkers& walkers,
                      Heading& heading) const {
        const Lanes link = nearest_link(walkers.navigation & 255);
        Lanes cell = walkers.cell;
        Flags seen{};
        ROLLED for (u32 distance = 0; distance < LOOK_AHEAD; ++distance) {
            cell = run[run.world.neighbours][cell * LINKS + link];
            seen |= heads(run, core, cell, run[run.world.cell][cell], walkers.route,
                          angle_of(link) + 128, ONCOMING);
        }
        heading.wanted = seen ? (walkers.navigation - KEEP_RIGHT) & 255 : heading.wanted;
        heading.measured = seen ? walkers.navigation & 255 : heading.measured;
    }

    DEVICE void offer_swap(const Run& run, const Core& core, const Walkers& walkers, u32 link,
                           Lanes beside, Lanes word, Flags& swaps) const {
        swaps |= heads(run, core, beside, word, walkers.route, in_all_lanes(angle_of(link) + 128),
                       SWAPPING_ANGLE);
    }

    // Says whether a walker of another route stands on `cell`, with about this heading.
    DEVICE static Flags heads(const Run& run, const Core& core, Lanes cell, Lanes word,
                              Lanes own_route, Lanes heading, u32 limit) {
        const Lanes route = word >> ROUTE_SHIFT & 255;
        const Flags stranger =
            ((word & (SOMEONE | WAITING)) == SOMEONE) & (route != own_route) & (cell != run.wall());
        if (!any(stranger)) return stranger;
        const Lanes navigation = run[core.ground.navigation][route * (run.wall() + 1) + cell];
        return stranger & ((navigation & (LOST | STEPS_OUT)) == 0) &
               is_within(navigation, heading, limit);
    }
};
