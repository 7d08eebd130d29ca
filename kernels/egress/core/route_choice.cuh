// The quickest way out from every cell, by sweeps over levels of cells, with tolls for the queues
// at limiters. The twin of gpuped/models/egress/core/route_choice.py.
#pragma once
#include "common/weights.cuh"
#include "egress/core/density.cuh"
#include "egress/core/limiters.cuh"
#include "egress/used_features.h"

// Costs are in 1024ths of the time that a cell takes at free speed.
constexpr u32 CELL_COST = 1024, UNREACHED = 1 << 28, HIGHEST_TOLL = 1 << 24;
constexpr u32 IRREGULAR = 1 << 8;

template <class Word>
DEVICE Word toll_at(const Run& run, const Model& model, Word limiter) {
    return run[model.core.limiters.door_state][limiter] == SHUT
               ? UNREACHED
               : run[model.core.choice.toll][limiter];
}

// A closed door that people wait at is the narrowest of all.
DEVICE Lanes rank_of(const Run& run, const Model& model, Lanes limiter) {
    const Lanes gate = run[model.core.limiters.door_state][limiter];
    return gate != OPEN ? SHUT - gate : run[model.core.choice.rank][limiter];
}

DEVICE Around regular_neighbours(const Run& run, const RouteChoice& choice, Lane slot) {
    const Lanes cell = run[choice.slot_cell][slot], links = run[choice.slot_links][slot];
    const Lanes north = run[choice.slot_north][slot], south = run[choice.slot_south][slot];
    Around beside{{cell + 1, north, cell - 1, south, north + 1, north - 1, south - 1, south + 1}};
    UNROLL for (u32 link = 0; link < LINKS; ++link) {
        beside.of[link] = (links & 1 << link) != 0 ? beside.of[link] : run.wall();
    }
    return beside;
}

struct Descent {
    Lanes time, heading;
};

// The eikonal update from the lowest side and its lower diagonal, or else the lowest diagonal
// alone.
DEVICE Descent descend(const Around& times, Lanes cost, Lanes reciprocal) {
    Lanes side = in_all_lanes(~0u), diagonal = side;
    UNROLL for (u32 link = 0; link < SIDES; ++link) {
        side = lesser(side, times.of[link] << 2 | link);
        diagonal = lesser(diagonal, times.of[SIDES + link] << 2 | link);
    }
    Lanes left{}, right{};
    UNROLL for (u32 link = 0; link < SIDES; ++link) {
        left = (side & 3) == link ? times.of[SIDES + link] : left;
        right = (side & 3) == link ? times.of[SIDES + (link + 3) % SIDES] : right;
    }
    const Lanes ahead = side >> 2,
                slant = short_product(in_all_lanes(46340), cost);  // over the root of 2
    const Lanes sine = lesser(ahead - lesser(ahead, lesser(left, right)), slant) * reciprocal >> 10;
    const Lanes square = short_product(sine, sine);
    const Lanes saving =
        (square >> 1) + short_product(short_product(square, square), in_all_lanes(11244));
    const Lanes turn =
        (short_product(sine, 10430 + short_product(square, in_all_lanes(2312))) + 128) >> 8;
    const Lanes by_side = ahead + cost - short_product(cost, saving),
                by_diagonal = (diagonal >> 2) + 2 * slant;
    const Lanes heading = by_diagonal < by_side
                              ? (diagonal & 3) * 64 + 32
                              : (side & 3) * 64 + (left < right ? turn : 0 - turn);
    return {lesser(by_side, by_diagonal), heading & 255};
}

DEVICE Lanes cost_of(const Run& run, const Model& model, Lane slot) {
    const RouteChoice& choice = model.core.choice;
    Lanes cost = in_all_lanes(CELL_COST);
    if (choice.avoids_crowds)
        cost = greater(run[model.core.density.smoothed][Lanes(run[choice.slot_patch][slot])], cost);
    cost = cost * (run[choice.slot_links][slot] >> 16) >> 8;
    EACH_FEATURE(cell_cost(run, model.core, run[choice.slot_cell][slot], cost));
    return lesser(cost >> 6, 1023u);
}

// Works out some cells of a level from the state before it. Returns whether any is newly reached.
DEVICE bool relax(const Run& run, const Model& model, View<u32> way, Lane slot, Lane result) {
    const RouteChoice& choice = model.core.choice;
    const Lanes cell = run[choice.slot_cell][slot];
    const bool irregular = any((run[choice.slot_links][slot] & IRREGULAR) != 0);
    const Around beside = irregular ? around_in(run[run.world.neighbours], cell)
                                    : regular_neighbours(run, choice, slot);
    Block times = block_of(run[choice.time], cell, beside, run.wall(), UNREACHED);
    if (irregular) {
        const Around limiters = around_in(run[model.core.limiters.limiter_of], cell);
        UNROLL for (u32 link = 0; link < LINKS; ++link) {
            if (!any(limiters.of[link] != NO_LIMITER)) continue;
            Lanes& time = times.around.of[link];
            if (link < SIDES && choice.climb.length) time += run[choice.climb][cell * SIDES + link];
            time = lesser(time + toll_at(run, model, limiters.of[link]), UNREACHED);
        }
    }
    const Lanes cost = cost_of(run, model, slot);
    const bool is_slowed = any(cost != CELL_COST >> 6);  // most of the floor needs no look-up
    const Lanes reciprocal =
        is_slowed ? run[choice.reciprocal][cost] : in_all_lanes((1 << 26) / CELL_COST);
    const Descent best = descend(times.around, cost << 6, reciprocal);
    const Flags better = best.time < times.centre;
    run[choice.new_time][result] = better ? best.time : UNREACHED;
    if (!any(better)) return false;

    const Lanes link = nearest_link(best.heading);
    Lanes label = way[select(beside.of, link)] >> LABEL_SHIFT;
    if (irregular) {
        const Lanes limiter = run[model.core.limiters.limiter_of][cell * LINKS + link];
        label =
            (limiter != NO_LIMITER) & (rank_of(run, model, limiter) <= rank_of(run, model, label))
                ? limiter
                : label;
    }
    run[choice.new_way][result] = label << LABEL_SHIFT | best.heading;
    return any(better & (times.centre == UNREACHED));
}

DEVICE void sweep_level(const Run& run, const Model& model, View<u32> way, u32 level,
                        bool& reaches) {
    const RouteChoice& choice = model.core.choice;
    const u32 first = run[choice.first_slot][level],
              slots = run[choice.first_slot][level + 1] - first;
    FOR_EACH_LANE(i, slots) reaches |= relax(run, model, way, Lane{first + first_of(i)}, i);
    barrier();
    FOR_EACH_LANE(i, slots) {
        const Lanes time = run[choice.new_time][i],
                    cell = run[choice.slot_cell][Lane{first + first_of(i)}];
        if (!any(time != UNREACHED)) continue;
        run[choice.time].scatter(cell, time, time != UNREACHED);
        way.scatter(cell, run[choice.new_way][i], time != UNREACHED);
    }
    barrier();
}

// Sweeps go outward and inward in turn. A closed door can call for more of them than usual.
DEVICE void find_ways(const Run& run, const Model& model, u32 route) {
    const RouteChoice& choice = model.core.choice;
    const auto way = skipping(run[model.core.ground.navigation], route * (run.wall() + 1));
    FOR_EACH_LANE(cell, run.wall() + 1) run[choice.time][cell] = in_all_lanes(UNREACHED);
    FOR_EACH(cell, run.wall() + 1) way[cell] = LOST;
    barrier();
    const u32 first_goal = run[choice.first_goal][route];
    FOR_EACH(i, run[choice.first_goal][route + 1] - first_goal) {
        const u32 cell = run[choice.goal][2 * (first_goal + i)],
                  limiter = run[model.core.limiters.exit_limiter][cell];
        if (run[model.core.limiters.door_state][limiter] == SHUT) continue;
        run[choice.time][cell] =
            run[choice.toll][limiter] + run[choice.goal][2 * (first_goal + i) + 1];
        way[cell] = limiter << LABEL_SHIFT | STEPS_OUT;
    }
    u32 reached = run[choice.reached];
    barrier();
    const u32 first = run[choice.first_level][route],
              levels = run[choice.first_level][route + 1] - first;
    for (u32 sweep = 0;; ++sweep) {
        bool reaches = false;
        ROLLED for (u32 i = 0; i < levels; ++i)
            sweep_level(run, model, way, first + (sweep % 2 ? levels - 1 - i : i), reaches);
        if (reaches && sweep) block_add(run[choice.reached], 1u);
        barrier();
        const u32 before = reached;
        reached = run[choice.reached];
        if (sweep + 1 >= choice.least_sweeps && reached == before) break;
    }
}

DEVICE void clear_tolls(const Run& run, const RouteChoice& choice) {
    FOR_EACH(limiter, choice.toll.length) run[choice.toll][limiter] = 0;
}

// Each toll moves a share of 2^-`shift` towards the time that its queue would take.
DEVICE void renew_tolls(const Run& run, const Model& model, u32 shift) {
    const RouteChoice& choice = model.core.choice;
    FOR_EACH(person, run.inside) {
        if (run[run.world.heading][person] & NO_HEADING) continue;
        const u32 way =
            run[model.core.ground.navigation][run.routed(person, run[run.world.position][person])];
        block_add(run[choice.bound_for][way >> LABEL_SHIFT], 1u);
    }
    barrier();
    FOR_EACH(limiter, choice.toll.length) {
        const u32 wanted =
            lesser(u64(run[choice.bound_for][limiter]) * run[choice.toll_each][limiter],
                   u64(HIGHEST_TOLL));
        u32& toll = run[choice.toll][limiter];
        toll += (wanted >> shift) - (toll >> shift);
        run[choice.bound_for][limiter] = 0;
    }
    barrier();
}
