// Which link someone tries: along their route, keeping right of those who come the other way, and
// turning from the denser side. The twin of gpuped/models/egress/steering.py.
#pragma once
#include "common/weights.cuh"
#include "egress/density.cuh"

constexpr u32 LOOK_AHEAD = 8;  // cells
constexpr u32 KEEP_RIGHT = 21, MOST_TURN = 43, ONCOMING = 42,
              SWAPPING = 51;      // of 256: 30, 60, 60 and 72 degrees
constexpr u32 IGNORED_TURN = 12;  // so much comes of chance alone
constexpr u32 STAY_WEIGHT = 60;   // exp(-7), where straight on is 2^16
constexpr u32 WAY_ROUND = 400;    // with free links that weigh this much, nobody is nudged
constexpr u32 STAY = LINKS;

struct Steering {
    u32 opposed;             // whether there are routes that may meet head on
    Table<u32> link_weight;  // (heading, link)
};

// Whether a walker of another route stands on `cell` with a heading near `heading`.
DEVICE Flags heads(const Run& run, const Ground& ground, Lanes cell, Lanes word, Lanes own_route,
                   Lanes heading, u32 limit) {
    const Lanes route = word >> ROUTE_SHIFT & 255;
    const Flags stranger =
        ((word & (SOMEONE | WAITING)) == SOMEONE) & (route != own_route) & (cell != run.wall());
    if (!any(stranger)) return stranger;
    const Lanes way = run[ground.way][route * (run.wall() + 1) + cell];
    return stranger & ((way & (LOST | STEPS_OUT)) == 0) & is_within(way, heading, limit);
}

DEVICE Flags sees_oncoming(const Run& run, const Ground& ground, Lanes cell, Lanes route,
                           Lanes way) {
    const Lanes link = nearest_link(way & 255);
    Flags seen{};
    ROLLED for (u32 distance = 0; distance < LOOK_AHEAD; ++distance) {
        cell = run[run.world.neighbours][cell * LINKS + link];
        seen |= heads(run, ground, cell, run[run.world.cell][cell], route, angle_of(link) + 128,
                      ONCOMING);
    }
    return seen;
}

DEVICE Lanes turned_from_crowd(const Run& run, const Ground& ground, const Density& density,
                               Lanes cell, Lanes way) {
    const Lanes patch = run[density.patch_of][cell];
    const Lanes east = run[density.slope][patch],
                north = run[density.slope][patch + density.patches];
    const Lanes to_the_right =
        east * run[ground.cosine][(way - 64) & 255] - north * run[ground.cosine][way & 255];
    // Signed, so it is counted from the middle of a word.
    constexpr u32 SCALE = 741840, MIDDLE = SCALE / 2;
    const Lanes turn = (high_product(to_the_right + (1u << 31), SCALE * 4) + 2) / 4;
    const auto up_to = [&](u32 most) {
        return lesser(greater(turn, MIDDLE - most), MIDDLE + most);
    };
    const Lanes limited = up_to(MOST_TURN + IGNORED_TURN) - up_to(IGNORED_TURN);
    return (run[ground.zone][cell] == 0 ? way + limited : way) & 255;
}

struct Options {
    Weights<STAY + 1> weights;
    Lanes heading;  // along which a move's length is measured
};

DEVICE Options options_of(const Run& run, const Ground& ground, const Density& density,
                          const Steering& steering, Lanes cell, Lanes route, Lanes way) {
    Options options;
    Lanes heading = options.heading = turned_from_crowd(run, ground, density, cell, way);
    if (steering.opposed) {
        const Flags seen = sees_oncoming(run, ground, cell, route, way);
        heading = seen ? (way - KEEP_RIGHT) & 255 : heading;
        options.heading = seen ? way & 255 : heading;
    }
    const Around beside = around_in(run[run.world.neighbours], cell);
    const Around words = block_of(run[run.world.cell], cell, beside, run.wall(), SOMEONE).around;
    const Around weight = around_in(run[steering.link_weight], heading);
    Lanes free{};
    UNROLL for (u32 link = 0; link < LINKS; ++link) {
        free += (words.of[link] & SOMEONE) == 0 ? weight.of[link] : 0;
    }
    UNROLL for (u32 link = 0; link < LINKS; ++link) {
        const Lanes word = words.of[link];
        Flags yields = ((word & WAITING) != 0) & (free < WAY_ROUND);
        if (steering.opposed)
            yields |= heads(run, ground, beside.of[link], word, route,
                            in_all_lanes(angle_of(link) + 128), SWAPPING);
        yields &= is_within(way, in_all_lanes(angle_of(link)), SWAPPING);
        options.weights.of[link] = (word & SOMEONE) == 0 ? weight.of[link]
                                   : yields              ? weight.of[link] * 77 >> 8
                                                         : 0;
    }
    options.weights.of[STAY] = in_all_lanes(STAY_WEIGHT);
    return options;
}
