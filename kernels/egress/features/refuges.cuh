// Those who cannot use stairs, and have no other way, shelter in a refuge that has room.
// The twin of gpuped/models/egress/features/refuges.py.
#pragma once
#include "common/crowd.cuh"
#include "egress/core/route_choice.cuh"
#include "egress/hooks.cuh"

struct Refuges : Feature {
    u32 first_refuge;  // among the goals
    Table<u32> refuge_room;
    Table<u32> is_refuge;      // by cell + 1
    Table<u32> may_enter;      // by route
    Cold<u32> refuge_reached;  // by identity, in this step, plus 1
    Counter<u32> arrivals;
    Record<u32> refuge_people;

    DEVICE void start(const Run& run, const Core&) const {
        FOR_EACH(identity, refuge_reached.length) run[refuge_reached][identity] = 0;
        if (is_leader()) run[arrivals] = 0;
    }

    DEVICE void bar_links(const Run& run, const Core&, const Walkers& walkers, const Around& beside,
                          Lanes& open_links) const {
        if (!refuge_room.length) return;
        const Flags is_outside =
            (run[may_enter][walkers.route] | run[is_refuge][walkers.cell]) == 0;
        UNROLL for (u32 link = 0; link < LINKS; ++link) {
            open_links =
                is_outside ? open_links & ~(run[is_refuge][beside.of[link]] << link) : open_links;
        }
    }

    DEVICE void note_halt(const Run& run, const Core&, u32 person, i32 goal) const {
        if (goal < 0 || goal - first_refuge >= refuge_room.length) return;
        run[refuge_reached][run[run.world.identity][person]] = goal - first_refuge + 1;
        block_add(run[arrivals], 1u);
    }

    // Those with the lowest identities get the last places. The others look for another refuge.
    DEVICE void end_step(const Run& run, const Core& core) const {
        if (!refuge_room.length) return;
        barrier();
        if (!is_leader()) return;
        const auto identity = run[run.world.identity];
        ROLLED for (; run[arrivals]; --run[arrivals]) {
            u32 first = 0, least = ~0u;
            ROLLED for (u32 person = 0; person < run.inside; ++person) {
                if (identity[person] < least && run[refuge_reached][identity[person]])
                    first = person, least = identity[person];
            }
            const u32 refuge = run[refuge_reached][least] - 1;
            run[refuge_reached][least] = 0;
            u32& taken = run[refuge_people][refuge];
            if (taken < run[refuge_room][refuge]) ++taken, take_aside(run, first, SHELTERS);
            if (taken < run[refuge_room][refuge]) continue;
            run[core.limiters.door_state][core.halts.first_goal_limiter + first_refuge + refuge] =
                SHUT;
            run[core.counters].routes_are_stale = true;
        }
    }
};
