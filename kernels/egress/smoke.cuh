// A fire's tables, which all runs share: how smoke slows people, and when each cell is untenable.
// The twin of gpuped/models/egress/smoke.py.
#pragma once
#include "egress/ground.cuh"

constexpr u32 UNTENABLE_COST = 16;  // times the usual
constexpr u32 MOST_MARGIN = 1 << 30, UNCOVERED = MOST_MARGIN + 1;

struct Smoke {
    u32 avoids;
    u32 frame_steps;
    u32 frames;
    u32 frame_words;
    Table<u32> untenable;    // by cell + 1, the first step that ends too late; empty with no fire
    Table<u32> extinction;   // (frame, cell + 1), as levels, four to a word; empty unless it slows
    Table<u32> speed_share;  // by level: the speed keeps this share of 2^31,
    Table<u32> speed_loss;   // and then loses this much, in cells a step times 2^16
    Table<u32> slower;       // by level: how much longer routes reckon a cell to take, times 256
    u32 least_speed;
    Record<u32> exposed_people;
    Record<u64> exposed_steps;
    Record<u32> worst_lateness;  // MOST_MARGIN less the least margin, in steps
    Record<u32> off_the_map;     // whether anybody was where the fire has no data
};

DEVICE Lanes smoke_level(const Run& run, const Smoke& smoke, Lanes cell) {
    const u32 frame = lesser(run.step / smoke.frame_steps, smoke.frames - 1);
    return run[smoke.extinction][frame * smoke.frame_words + cell / 4] >> cell % 4 * 8 & 255;
}

// In ticks a cell.
DEVICE Lanes pace_in_smoke(const Run& run, const Smoke& smoke, Lanes cell, Lanes pace) {
    const Lanes level = smoke_level(run, smoke, cell);
    if (!any(level != 0)) return pace;
    const Lanes speed = high_product((TICKS << 17) / pace, run[smoke.speed_share][level]);
    const Lanes loss = run[smoke.speed_loss][level];
    const Lanes slowed = (TICKS << 16) / greater(speed - lesser(speed, loss), smoke.least_speed);
    return level != 0 ? greater(pace, slowed) : pace;
}

DEVICE Lanes cost_in_smoke(const Run& run, const Smoke& smoke, Lanes cell, Lanes cost) {
    if (smoke.extinction.length)
        cost = cost * run[smoke.slower][smoke_level(run, smoke, cell)] >> 8;
    return run[smoke.untenable][cell] <= run.step ? cost * UNTENABLE_COST : cost;
}

// For those who stand where they do at the end of this step.
DEVICE void count_exposure(const Run& run, const Smoke& smoke) {
    u32 lateness = 0, steps = 0, people = 0;
    FOR_EACH(person, run.inside) {
        const u32 untenable = run[smoke.untenable][run[run.world.position][person]];
        if (untenable < MOST_MARGIN)
            lateness = greater(lateness, MOST_MARGIN + run.step - untenable);
        if (untenable > run.step) continue;
        u32& flags = run[run.world.heading][person];
        people += !(flags & EXPOSED), ++steps;
        flags |= EXPOSED;
    }
    if (lateness) block_max(run[smoke.worst_lateness][0], lateness);
    if (people) block_add(run[smoke.exposed_people][0], people);
    if (steps) block_add(run[smoke.exposed_steps][0], u64(steps));
}
