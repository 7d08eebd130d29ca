// An escalator or a moving walk carries people at its own speed, until it stops.
// The twin of gpuped/models/egress/features/escalators.py.
#pragma once
#include "common/crowd.cuh"
#include "egress/hooks.cuh"

constexpr u32 SLOWEST_PACE = 0xFFFF;  // so that the product of two paces fits a word

struct Escalators : Feature {
    Table<u32> belt_of;  // by cell. Belt 0 is none, and never runs
    Table<u32> belt_at;  // by limiter: the belt that people step on to there
    // By belt.
    Table<u32> belt_runs_until;
    Table<u32> belt_pace;
    Table<u32> walk_chance;
    Table<u32> stopped_gap;  // a factor on the gaps, of 256

    DEVICE void change_stride(const Run& run, const Core& core, Lanes person, Lanes to, Lanes,
                              Stride& stride) const {
        const Lanes belt = run[belt_of][to];
        const Flags runs = run[belt_runs_until][belt] >= run.step;
        if (!any(runs)) return;
        const Lanes pace = run[belt_pace][belt], own = lesser(stride.own_pace, SLOWEST_PACE);
        const Lanes word =
            stirred(Lanes(run[run.world.identity][person]), run[core.limiters.gap_keys][1]);
        const Lanes carried =
            word >> 1 < run[walk_chance][belt] ? pace * own / greater(pace + own, 1u) : pace;
        stride.own_pace = runs ? carried : stride.own_pace;
        stride.crowd_pace = runs ? 0 : stride.crowd_pace;
    }

    // Once it has stopped, it passes only what a stair does.
    DEVICE void change_gap(const Run& run, const Core&, u32, u32 limiter, u32& scale) const {
        const u32 belt = run[belt_at][limiter];
        if (run.step > run[belt_runs_until][belt]) scale = scale * run[stopped_gap][belt] >> 8;
    }
};
