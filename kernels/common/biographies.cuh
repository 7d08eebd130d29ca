// What is kept of each person. The twin of gpuped/backends/numpy/biographies.py.
#pragma once
#include "common/run.cuh"

constexpr u32 TERRAINS = 3;

// Notes where someone is after `step`.
DEVICE void add_to_trail(const Run& run, u32 person, u32 step) {
    const World& world = run.world;
    const u32 frame = step % world.biographies.trail_frames;
    run[world.biographies.trail][frame * world.people + run[world.identity][person]] =
        run[world.position][person] + 1;
}

// Notes the end of someone's pre-movement time. Call it again if that is cut short.
DEVICE void note_delay(const Run& run, u32 person) {
    const World& world = run.world;
    if (!world.biographies.start_step.length) return;
    u32& known = run[world.biographies.start_step][run[world.identity][person]];
    const u32 step = greater(run.step, world.varied ? run[world.delay][person] : 0) + 1;
    known = known ? lesser(known, step) : step;
}

DEVICE void note_arrival(const Run& run, u32 person) {
    const World& world = run.world;
    const Biographies& own = world.biographies;
    if (own.trail_frames) add_to_trail(run, person, run.step);
    if (!own.start_step.length) return;
    const u32 identity = run[world.identity][person];
    note_delay(run, person);
    run[own.first_cell][identity] = run[world.position][person];
    run[own.own_pace_word][identity] = world.varied ? run[world.pace][person] : FULL_PACE;
}

DEVICE void note_walk(const Run& run, u32 person, u32 link) {
    const Biographies& own = run.world.biographies;
    const u32 walk = run[own.link_walk][link];
    run[own.walked][run[run.world.identity][person] * TERRAINS + walk % 4] += walk / 4;
}

DEVICE void note_crossing(const Run& run, u32 person, u32 line) {
    const World& world = run.world;
    if (!world.biographies.line_step.length) return;
    u32& step = run[world.biographies.line_step]
                   [run[world.identity][person] * world.measurements.lines + line];
    if (!step) step = run.step;
}

// Notes someone who leaves, or who is still inside when the run ends.
DEVICE void note_end(const Run& run, u32 person, bool leaves) {
    const Biographies& own = run.world.biographies;
    if (!own.start_step.length) return;
    const u32 identity = run[run.world.identity][person];
    run[own.last_cell][identity] = run[run.world.position][person] + 1;
    run[own.exit_step][identity] = leaves ? run.step : 0;
}
