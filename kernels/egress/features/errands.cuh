// People visit places in turn, and wait at each, before they leave.
// The twin of gpuped/models/egress/features/errands.py.
#pragma once
#include "common/crowd.cuh"
#include "egress/core/route_choice.cuh"
#include "egress/hooks.cuh"

struct Errands : Feature {
    u32 first_errand_goal;
    Table<u32> first_errand;  // by group + 1
    Table<u32> errand_route;
    Table<u32> errand_wait;  // (errand, quantile bin)
    Cold<u32> errands_done;  // by identity
    Record<u32> errands_missed;

    DEVICE void start(const Run& run, const Core&) const {
        FOR_EACH(identity, errands_done.length) run[errands_done][identity] = 0;
    }

    // An errand to which there is no way is left out.
    DEVICE void choose_route(const Run& run, const Core& core, u32 person, Review review,
                             u32& route) const {
        if (!errands_done.length) return;
        const u32 group = group_of(run, person), first = run[first_errand][group];
        u32& done = run[errands_done][run[run.world.identity][person]];
        ROLLED for (; first + done < run[first_errand][group + 1]; ++done) {
            const u32 own = run[errand_route][first + done];
            if (review == SETS_OFF || cost_by(run, core, person, own) < UNREACHED) {
                route = own;
                return;
            }
            block_add(run[errands_missed][0], 1u);
        }
    }

    DEVICE void note_halt(const Run& run, const Core& core, u32 person, i32 goal) const {
        if (goal < i32(first_errand_goal)) return;
        const u32 nth = run[errands_done][run[run.world.identity][person]]++;
        const u32 bin =
            bin_of(run, first_draw(run, ERRAND, leader_of(run, core, person), nth).first);
        const u32 errand = run[first_errand][group_of(run, person)] + nth;
        wait_until(run, person,
                   run.step + run[errand_wait][errand * run.world.groups.bin_start.length + bin]);
    }
};
