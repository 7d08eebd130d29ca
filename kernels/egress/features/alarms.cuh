// An alarm reaches each floor or zone at a time of its own, and pre-movement starts then.
// The twin of gpuped/models/egress/features/alarms.py.
#pragma once
#include "common/crowd.cuh"
#include "egress/hooks.cuh"

struct Alarms : Feature {
    Table<i32> alarm_of;     // by cell; negative for none
    Table<u32> alarm_steps;  // (alarm, quantile bin)

    DEVICE void enter(const Run& run, const Core& core, u32 person) const {
        const World& world = run.world;
        if (!alarm_steps.length || run[world.identity][person] >= world.groups.placed) return;
        // While people are placed, they stand in the list in the order of their identities.
        const i32 alarm = run[alarm_of][run[world.position][leader_of(run, core, person)]];
        if (alarm < 0) return;
        const u32 bin = bin_of(run, first_draw(run, ALARM, alarm).first);
        u32& delay = run[world.delay][person];
        delay = lesser(delay + run[alarm_steps][alarm * world.groups.bin_start.length + bin],
                       MAX_STEPS);
    }
};
