// Which portal each person heads for: the one with the least walk, wait and time onward.
// The twin of gpuped/models/egress/core/route_choice.py.
#pragma once
#include "egress/core/limiters.cuh"
#include "egress/core/navigation.cuh"

// Costs are in 32nds of a cell of plain floor. gpuped/models/egress/portals/tables.py explains
// them.
constexpr u32 LAST_RESORT = 1 << 21, UNTENABLE = 1 << 22, UNREACHED = 1 << 30;
constexpr u32 ORDINARY = LAST_RESORT - 1;  // the bits of a cost that are time
constexpr u32 LEADS_NOWHERE = 1;  // the flag of a way that leads to a door which never opens
constexpr u32 TURNING_BACK = LAST_RESORT / 2, LONGEST_WAIT = 1 << 19;
constexpr u32 RELUCTANCE = 108;  // a second's walk
constexpr u32 NO_LINE = ~0u;
constexpr u32 BINS = 8, DISTANCE_SHIFT = 3, MOST_SIXTEENTHS = (1 << 21) - 1;

DEVICE void clear_queues(const Run& run, const RouteChoice& choice) {
    FOR_EACH_LANE(i, choice.ahead.length) run[choice.ahead][i] = Lanes{};
    FOR_EACH_LANE(portal, choice.whole_wait.length) run[choice.whole_wait][portal] = Lanes{};
}

DEVICE void forget_costs_onward(const Run& run, const RouteChoice& choice) {
    FOR_EACH_LANE(i, choice.onward.length) run[choice.onward][i] = in_all_lanes(UNREACHED);
}

// Returns the bin that a distance falls in, in 256ths.
template <class Word>
DEVICE Word place_in_bins(const Run& run, const RouteChoice& choice, Word walk) {
    const auto places = run[choice.place_in_bins];
    return places[lesser((walk & ORDINARY) >> DISTANCE_SHIFT, places.length - 1)];
}

// Returns the cost of waiting for so many sixteenths of a person. Smoke makes it count more.
template <class Word>
DEVICE Word wait_for(const Run& run, const Core& core, Word portal, Word sixteenths) {
    const Navigation& navigation = core.navigation;
    const Word each = run[core.choice.wait_each][portal];
    Word wait = lesser(high_product(lesser(sixteenths, MOST_SIXTEENTHS) << 11, each), LONGEST_WAIT);
    if (navigation.slice_of.length) {
        const Word home = run[core.choice.portal_home][portal];
        const Word slot = portal - run[navigation.first_portal][home];
        wait = wait * run[navigation.entry_cost]
                         [row_of(run, navigation, home + core.choice.own_row) + slot] >>
               8;
    }
    return wait & ~LEADS_NOWHERE;
}

// The wait is for those who are nearer to the portal, less those who pass during the walk.
template <class Word>
DEVICE Word wait_at(const Run& run, const Core& core, Word portal, Word walk) {
    const RouteChoice& choice = core.choice;
    if (!choice.weighs_queues) return Word{};
    const Word place = place_in_bins(run, choice, walk), last = portal * BINS + (place >> 8);
    const Word before = run[choice.ahead][greater(last, 1u) - 1], nearer = place > 255 ? before : 0;
    const Word sixteenths =
        (nearer * 256 + (run[choice.ahead][last] - nearer) * (place & 255)) >> 4;
    const Word wait = wait_for(run, core, portal, sixteenths);
    return wait - lesser(wait, ((walk & ORDINARY) * choice.drain >> 9) * 2);
}

// Where the tables and the run have the portals of someone's region.
template <class Word>
struct Outlook {
    Word first_portal, slots, row, first_onward;
};

template <class Word>
DEVICE Outlook<Word> outlook_from(const Run& run, const Core& core, Word place, Word route) {
    const Navigation& navigation = core.navigation;
    const Word region = run[navigation.region_of][place],
               first = run[navigation.first_portal][region];
    return {first, run[navigation.first_portal][region + 1] - first, row_of(run, navigation, place),
            route * core.choice.whole_wait.length + first};
}

template <class Word>
struct Pick {
    Word slot, cost;
};

// Returns the cheapest portal, if that costs less than `best`. People cross the line `way_back`
// only if there is no other way.
template <class Word>
DEVICE Pick<Word> best_slot(const Run& run, const Core& core, const Outlook<Word>& from,
                            Pick<Word> best, u32 way_back) {
    ROLLED for (u32 nth = 0; any(nth < from.slots); ++nth) {
        const auto exists = nth < from.slots;
        const Word slot = exists ? Word{} + nth : 0;
        const Word walk = run[core.navigation.entry_cost][from.row + slot];
        Word cost = walk + run[core.choice.onward][exists ? from.first_onward + slot : 0];
        const auto may_be = exists & (cost < best.cost);
        if (!any(may_be)) continue;
        const Word portal = exists ? from.first_portal + slot : 0;
        cost += wait_at(run, core, portal, walk);
        if (way_back != NO_LINE)
            cost = run[core.choice.portal_line][portal] == way_back ? cost + TURNING_BACK : cost;
        best.slot = may_be & (cost < best.cost) ? slot : best.slot;
        best.cost = may_be ? lesser(best.cost, cost) : best.cost;
    }
    return best;
}

DEVICE Pick<u32> best_for(const Run& run, const Core& core, u32 person, u32 cell, u32 way_back) {
    const Outlook<u32> outlook = outlook_from(run, core, cell, run[run.world.route][person]);
    return best_slot<u32>(run, core, outlook, {NO_SLOT, UNREACHED}, way_back);
}

// Returns what someone's way would cost on another route.
DEVICE u32 cost_by(const Run& run, const Core& core, u32 person, u32 route) {
    const Outlook<u32> outlook = outlook_from(run, core, run[run.world.position][person], route);
    return best_slot<u32>(run, core, outlook, {NO_SLOT, UNREACHED}, NO_LINE).cost;
}

// Gives a target to someone who has just set off, or has entered a region, and returns their way.
DEVICE u32 choose(const Run& run, const Core& core, u32 person, u32 cell, u32 way_back = NO_LINE) {
    return aim(run, core, person, cell, best_for(run, core, person, cell, way_back).slot);
}

DEVICE u32 line_of(const Run& run, const Core& core, u32 cell, u32 slot) {
    const u32 region = run[core.navigation.region_of][cell];
    return run[core.choice.portal_line][run[core.navigation.first_portal][region] + slot];
}

// Says whether someone has no way out, or only one that leads to a door which never opens.
DEVICE bool is_shut_in(const Run& run, const Core& core, u32 person) {
    const u32 cost = best_for(run, core, person, run[run.world.position][person], NO_LINE).cost;
    return cost == UNREACHED || (cost & LEADS_NOWHERE);
}

DEVICE void count_queues(const Run& run, const Core& core) {
    const Navigation& navigation = core.navigation;
    const RouteChoice& choice = core.choice;
    const auto ahead = run[choice.ahead];
    clear_queues(run, choice);
    barrier();
    FOR_EACH_LANE(people, run.inside) {
        const Mind<Lanes> mind{run[run.world.heading][people]};
        const Flags is_bound =
            run.is_inside(people) & !is_waiting(mind.word) & (mind.slot() != NO_SLOT);
        const Lanes cell = run[run.world.position][people], slot = is_bound ? mind.slot() : 0;
        const Lanes walk = run[navigation.entry_cost][row_of(run, navigation, cell) + slot];
        const Lanes portal =
            run[navigation.first_portal][Lanes(run[navigation.region_of][cell])] + slot;
        const Lanes bin = portal * BINS + (place_in_bins(run, choice, walk) >> 8);
        for_each_lane_of(is_bound, [&](u32 lane) { block_add(ahead[in_lane(bin, lane)], 1u); });
    }
    barrier();
    FOR_EACH(portal, choice.whole_wait.length) {
        u32 people = 0;
        UNROLL for (u32 bin = 0; bin < BINS; ++bin) ahead[portal * BINS + bin] = people +=
            ahead[portal * BINS + bin];
        if (people) run[choice.whole_wait][portal] = wait_for(run, core, portal, people << 4);
    }
}

// Returns the cost from just behind a portal, by way of the best portal behind it.
DEVICE u32 cost_onward(const Run& run, const Core& core, u32 route, u32 portal) {
    const RouteChoice& choice = core.choice;
    const u32 state = run[core.limiters.door_state][run[choice.portal_limiter][portal]];
    if (state == SHUT) return UNREACHED;
    const u32 first = run[choice.first_arrival][portal],
              last = run[choice.first_arrival][portal + 1];
    u32 best = first == last ? 0 : UNREACHED;
    ROLLED for (u32 arrival = first; arrival < last; ++arrival) {
        const Outlook<u32> from = outlook_from(run, core, arrival, route);
        ROLLED for (u32 slot = 0; slot < from.slots; ++slot) {
            best = lesser(best, run[core.navigation.entry_cost][from.row + slot] +
                                    run[choice.whole_wait][from.first_portal + slot] +
                                    run[choice.onward][from.first_onward + slot]);
        }
    }
    return (best + run[choice.toll][route * choice.whole_wait.length + portal]) |
           (state == NEVER_OPENS ? LEADS_NOWHERE : 0);
}

// Lowers the costs until nothing changes. There is one such state, so the order is free. After the
// stages of a sweep comes one that takes all portals at once, and only looks.
DEVICE void find_costs_onward(const Run& run, const Core& core) {
    const RouteChoice& choice = core.choice;
    const auto first_of_stage = run[choice.first_of_stage];
    const u32 stages = first_of_stage.length - 1;
    forget_costs_onward(run, choice);
    for (u32 sweep = 0;; ++sweep) {
        const u32 before = run[choice.improvable];
        ROLLED for (u32 nth = 0; nth <= stages; ++nth) {
            const bool only_looks = nth == stages;
            const u32 stage = sweep % 2 ? stages - 1 - nth : nth;
            const u32 first = only_looks ? 0 : first_of_stage[stage];
            barrier();
            FOR_EACH(i, first_of_stage[only_looks ? stages : stage + 1] - first) {
                const u32 route = run[choice.sweep_route][first + i],
                          portal = run[choice.sweep_portal][first + i];
                const u32 cost = cost_onward(run, core, route, portal);
                u32& onward = run[choice.onward][route * choice.whole_wait.length + portal];
                if (cost >= onward) continue;
                if (only_looks)
                    block_add(run[choice.improvable], 1u);
                else
                    onward = cost;
            }
        }
        barrier();
        if (run[choice.improvable] == before) return;
    }
}

// Lets walkers change their target. If the tables are stale, all ways are looked up anew. Where
// people weigh queues, they need a gain that is drawn by chance, so that a queue does not move over
// all at once.
DEVICE void reconsider(const Run& run, const Core& core, u32 round, bool is_stale, bool weighs) {
    const World& world = run.world;
    const u32 key = run.stream.draw(RECONSIDER, round).first;
    FOR_EACH_LANE(people, run.inside) {
        const Mind<Lanes> mind{run[world.heading][people]};
        const Lanes cell = run[world.position][people];
        Outlook<Lanes> from = outlook_from<Lanes>(run, core, cell, run[world.route][people]);
        const Flags looks =
            run.is_inside(people) & !is_waiting(mind.word) & (from.slots > (is_stale ? 0 : 1));
        if (!any(looks)) continue;
        from.slots = looks ? from.slots : 0;

        const Flags has_one = looks & (mind.slot() != NO_SLOT);
        const Lanes own = has_one ? mind.slot() : 0,
                    walk = run[core.navigation.entry_cost][from.row + own];
        const Lanes here = walk + wait_at(run, core, has_one ? from.first_portal + own : 0, walk);
        const Lanes onward = run[core.choice.onward][has_one ? from.first_onward + own : 0];
        const Lanes doubt =
            weighs ? below(stirred(Lanes(run[world.identity][people]), key), here & ORDINARY)
                   : Lanes{};
        const Lanes needed = RELUCTANCE + ((onward & ORDINARY) >> 4) + (doubt * 341 >> 8),
                    cost = here + onward;
        const Flags holds = has_one & (cost < UNREACHED);
        const Pick<Lanes> kept{holds ? own : NO_SLOT,
                               holds ? cost - lesser(cost, needed) : UNREACHED};
        const Lanes best = best_slot(run, core, from, kept, NO_LINE).slot;

        for_each_lane_of(is_stale ? looks : looks & (best != mind.slot()), [&](u32 lane) {
            const Mind<u32> before{in_lane(mind.word, lane)};
            const u32 at = in_lane(cell, lane), slot = in_lane(best, lane);
            const u32 way = aim(run, core, first_of(people) + lane, at, slot);
            run[world.cell][at] += ((way & BEARING) - (before.way() & BEARING)) << BEARING_SHIFT;
            // In the first step, nobody has acted on a target yet.
            if (run.step > 1 && before.slot() != NO_SLOT && before.slot() != slot)
                block_add(run[core.choice.target_changes][0], 1u);
        });
    }
    barrier();
}
