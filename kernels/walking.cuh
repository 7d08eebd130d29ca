// Every model moves people through this, a cell at a time. The OCCUPIED bits are its own job.
#pragma once
#include "gauges.cuh"

// True if that was the person's exit. They then stay on it, and leave at the end of the step.
DEVICE bool step_to(const Run& run, u32 person, u32 from, u32 direction, u32 to) {
    const World& world = run.world;
    run[world.position][person] = to;
    if (world.gauges.lines | world.gauges.areas) measure_move(run, person, from, direction, to);
    const i32 exit = run[world.exit_of][to];
    if (exit < 0) return false;
    const i32 own_exit = run[world.route_exit][world.varied ? run[world.route][person] : 0];
    if (own_exit >= 0 && own_exit != exit) return false;
    run[world.leaver][block_add(run.progress().leavers, 1u)] = person;
    if (world.varied) run[world.delay][person] = ARRIVED + run.step;
    return true;
}
