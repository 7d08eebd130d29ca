// Which link someone tries: along their route, and away from the denser side.
// The twin of gpuped/models/egress/core/steering.py.
#pragma once

#include "common/weights.cuh"
#include "egress/used_features.h"

// Angles are in 256ths of a turn.
constexpr u32 HEAD_ON = 32;       // 45 degrees
constexpr u32 MOST_TURN = 43;     // 60 degrees
constexpr u32 IGNORED_TURN = 12;  // so much comes of chance alone
constexpr u32 STAY_WEIGHT = 60;   // exp(-7), where straight on is 2^16
constexpr u32 WAY_ROUND = 400;    // with free links that weigh this much, nobody is nudged
constexpr u32 SWAP_SHARE = 77;    // of 256: an occupied cell weighs 0.3 of a free one
// Over 2^32: a turn of 8 radians for each person/m3 by which the density rises sideways.
constexpr u32 TURN_SCALE = 741840;
constexpr u32 STAY = LINKS;

DEVICE Lanes turned_from_crowd(const Run& run, const Core& core, Lanes cell, Lanes heading) {
    const Lanes slope = run[core.density.slope][Lanes(run[core.steering.felt_patch][cell])];
    const Lanes to_the_right = dot_of_halves(slope, run[core.steering.rightwards][heading & 255]);
    // The turn is signed, so it is counted from the middle of a word.
    constexpr u32 MIDDLE = TURN_SCALE / 2;
    const Lanes turn = (high_product(to_the_right + (1u << 31), TURN_SCALE * 4) + 2) / 4;
    const auto up_to = [&](u32 most) {
        return lesser(greater(turn, MIDDLE - most), MIDDLE + most);
    };
    const Lanes limited = up_to(MOST_TURN + IGNORED_TURN) - up_to(IGNORED_TURN);
    return (heading + limited) & 255;
}

struct Options {
    Weights<STAY + 1> weights;
    Lanes heading;  // along which a move's length is measured
    Around beside;
    Lanes taken;  // a bit for each link that leads to somebody
};

DEVICE Options options_of(const Run& run, const Model& model, const Walkers& walkers) {
    const Core& core = model.core;
    const Lanes turned = turned_from_crowd(run, core, walkers.cell, walkers.way);
    Heading heading{turned, turned};
    EACH_FEATURE(steer(run, core, walkers, heading));

    const Around beside = around_in(run[run.world.neighbours], walkers.cell);
    Lanes open_links = walkers.way >> OPEN_LINKS_SHIFT;
    EACH_FEATURE(bar_links(run, core, walkers, beside, open_links));
    const Around words =
        block_of(run[run.world.cell], walkers.cell, beside, run.wall(), IN_A_WALL).around;
    Around weight = around_in(run[core.steering.link_weight], heading.wanted);
    Lanes free{};
    UNROLL for (u32 link = 0; link < LINKS; ++link) {
        weight.of[link] = (open_links & 1 << link) != 0 ? weight.of[link] : 0;
        free += (words.of[link] & SOMEONE) == 0 ? weight.of[link] : 0;
    }
    Options options{{}, heading.measured, beside, {}};
    UNROLL for (u32 link = 0; link < LINKS; ++link) {
        const Lanes word = words.of[link], along = in_all_lanes(angle_of(link));
        // Two who meet head on squeeze past each other.
        Flags swaps = heads(word, along + 128, HEAD_ON) & is_within(walkers.way, along, HEAD_ON);
        swaps |= ((word & WAITING) != 0) & (free < WAY_ROUND);
        EACH_FEATURE(offer_swap(run, core, walkers, link, word, swaps));
        swaps &= is_within(walkers.way, along, SWAPPING_ANGLE);
        options.taken |= (word & SOMEONE) << link;
        options.weights.of[link] = (word & SOMEONE) == 0 ? weight.of[link]
                                   : swaps               ? weight.of[link] * SWAP_SHARE >> 8
                                                         : 0;
    }
    options.weights.of[STAY] = in_all_lanes(STAY_WEIGHT);
    return options;
}
