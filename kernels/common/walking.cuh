// What a move from one cell to the next does, besides changing the person's place.
#pragma once
#include "common/measurements.cuh"

// Says whether a move to a cell with this word needs `note_move`. Few do.
template <class Word>
DEVICE auto is_notable(const Run& run, Word word) {
    return ((word & ON_EXIT) | run.world.measurements.notes_moves) != 0;
}

// Measures a move, and returns true if it reached the person's exit. They then stay on it, and
// leave at the end of the step.
DEVICE bool note_move(const Run& run, u32 person, u32 from, u32 direction, u32 to) {
    const World& world = run.world;
    if (world.measurements.notes_moves) measure_move(run, person, from, direction, to);
    const i32 exit = run[world.exit_of][to];
    if (exit < 0) return false;
    const i32 own_exit = run[world.route_exit][world.varied ? run[world.route][person] : 0];
    if (own_exit >= 0 && own_exit != exit) return false;
    run[world.leaver][block_add(run.progress().leavers, 1u)] = person;
    if (world.varied) run[world.delay][person] = ARRIVED + run.step;
    return true;
}
