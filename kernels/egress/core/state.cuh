// The tables and the state that every scenario uses. The parts of gpuped/models/egress/core/ fill
// them by name.
#pragma once

#include "common/run.cuh"

struct Ground {
    Table<u32> per_area;   // by cell, ONE_PERSON over the true area of its block of 3 by 3
    Table<u32> zone;       // by cell: the zone's flags, and with ZONE_AHEAD the door's normal
    Table<u32> cosine;     // by angle, signed, times 256
    Cold<u32> navigation;  // (route, cell + 1)
    Cold<u32> last_left;   // by cell, the step in which someone last left it
};

struct Density {
    u32 patches;              // a multiple of 16
    Table<u32> patch_of;      // by cell
    Table<u32> per_patch;     // ONE_PERSON over its area
    Table<u32> patch_beside;  // (side, patch)
    Table<u32> coupling;  // (side, patch): its weight in a blur, of 256, and above that its links
    Cold<u32> patch_people;
    Cold<u32> smoothed;
    Cold<u32> half_smoothed;
    Cold<u32> slope;  // (axis, patch), signed: differences in density, times their links
};

struct Limiters {
    u32 reported;             // the limiters from 1 to this have records
    Table<u32> limiter_of;    // (cell + 1, link)
    Table<u32> exit_limiter;  // by cell
    Table<u32> interval;      // the ticks between two people
    Table<u32> slack;         // the ticks that an idle one saves up
    Table<u32> line_start;
    Cold<u32> door_state;
    Cold<u32> free_at;
    Cold<u32> in_line;
    Cold<u32> line;  // the keys of those who would pass in this step
    Cold<u32> passed;
    Cold<u32> streak;  // the steps for which it has not been idle
    Cold<u32> busy_limiters;
    Record<u32> door_people;
    Record<u32> door_first;
    Record<u32> door_last;
    Record<u32> door_full;  // steps at capacity
};

struct RouteChoice {
    u32 routes;
    u32 least_sweeps;
    u32 avoids_crowds;
    u32 avoids_fire;
    u32 catch_up_rounds;
    Table<u32> fixed_way;
    // The cells of each route by level, with each level padded to a multiple of 16 by the wall.
    Table<u32> first_level;  // by route
    Table<u32> first_slot;   // by level
    Table<u32> slot_cell;
    Table<u32> slot_north;
    Table<u32> slot_south;
    Table<u32> slot_patch;
    Table<u32> slot_links;  // its open links; IRREGULAR; and from bit 16, its cost over the
                            // level's, times 256
    Table<u32> first_goal;  // by route
    Table<u32> goal;  // (exit cell, 2): the cell, and what leaving there costs besides its toll
    Table<u32> reciprocal;  // 2^26 over each multiple of 64
    Table<u32> rank;        // by limiter: lower where its capacity is
    Table<u32> toll_each;   // by limiter, for each person who is bound for it
    Table<u32> climb;    // (cell + 1, side): the surcharge for starting up a flight; may be empty
    Cold<u32> time;      // by cell, for the route in hand
    Cold<u32> new_time;  // by slot of the level in hand
    Cold<u32> new_way;
    Cold<u32> toll;
    Cold<u32> bound_for;
    Counter<u32> reached;  // grows while sweeps still reach new cells
};

struct Steering {
    Table<u32> link_weight;  // (heading, link)
};

// Paces are in ticks a cell.
struct Pace {
    u32 free_density;  // up to this density, a crowd slows nobody
    u32 crowd_pace;    // the crowd's pace at that density
    u32 pace_rise;     // what 1 person/m2 more adds to it. This grows with the square
    u32 slowest_pace;
    Table<u32> own_pace;     // (group, quantile bin). A person's `pace` is their index into it
    Table<u32> link_length;  // (heading, link): along the heading, in 256ths of a cell
};

// The moves that are proposed in this step.
struct Moves {
    Hot<u32> due_person;  // the people whose time to move has come
    Hot<u32> mover;
    Hot<u32> move_from;
    Hot<u32> move_to;
    Hot<u32> move_flags;  // see `Move` in arbitration.cuh
    Hot<u32> move_ticks;
    Hot<u32> move_limiter;
};

struct Counters {
    // These start from 0 in each step.
    u32 due;
    u32 proposed;
    u32 busy_limiters;
    u32 nudges;
    u32 moves;
    u32 next_start;  // with its bits flipped
    // These last from step to step.
    u32 started;
    u32 started_at_catch_up;
    u32 is_crowded;
    u32 has_routes;
    u32 routes_are_stale;
};

struct Core {
    u32 may_idle;    // whether steps in which nobody walks may be skipped
    u32 is_watched;  // whether a feature counts the steps of those who cannot get out
    u32 jam_steps_map;
    u32 last_steps_map;
    u32 last_runs_map;
    Counter<Counters> counters;
    Ground ground;
    Density density;
    Limiters limiters;
    RouteChoice choice;
    Steering steering;
    Pace paces;
    Moves moves;
};
