// What comes before a user's kernel file. That file defines `struct Tables`, with a field for each
// of its rules' `tables`, and the function
//   DEVICE u32 weight_of(const Run&, const Tables&, const Mover&, u32 option)
// whose options are east, north, west, south and STAY.
#pragma once
#include "common/parallel_update.cuh"

struct Mover {
    u32 identity, cell, route, heading;
};

// A wall counts as occupied.
DEVICE bool is_occupied(const Run& run, u32 cell) { return run[run.world.cell][cell] & OCCUPIED; }
