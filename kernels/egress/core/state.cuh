// The tables and the state that every scenario uses. The parts of gpuped/models/egress/core/ fill
// them by name.
#pragma once

#include "common/run.cuh"

struct Ground {
    Table<u32> per_area;  // by cell, ONE_PERSON over the true area of its block of 3 by 3
    Cold<u32> last_left;  // by cell, the step in which someone last left it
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
    // Differences in density, times their links: a signed half word eastwards, and one northwards.
    Cold<u32> slope;
};

struct Limiters {
    u32 reported;             // the limiters from 1 to this have records
    Table<u32> limiter_of;    // (cell + 1, link), with the flag CROSSES
    Table<u32> exit_limiter;  // by cell
    Table<u32> interval;      // the mean ticks between two people
    Table<u32> least_gap;     // the ticks that max_flow demands between them, or 0
    Table<u32> slack;         // by so many ticks a queue may fall behind, and still make up for it
    Table<u32> saved;         // the ticks that an idle one keeps
    Table<u32> spread;        // how uneven its gaps are, of 256
    Table<u32> own_gap;       // by a random byte, in 256ths of the interval
    Table<u32> shift;         // likewise
    Table<u32> line_start;
    Cold<u32> gap_keys;  // the random keys of people's own gaps, and of the shifts
    Cold<u32> door_state;
    Cold<u32> due_at;      // the tick at which the next person is due
    Cold<u32> allowed_at;  // the tick from which max_flow allows the next
    Cold<u32> next_turn;   // the later of those two
    Cold<u32> passed_so_far;
    Cold<u32> busy_since;  // the step from which its time at capacity is still to be counted
    // These start from 0 in each step.
    Cold<u32> in_line;
    Cold<u32> line;  // the keys of those who would pass
    Cold<u32> passed;
    Cold<u32> passed_gaps;
    Cold<u32> busy_limiters;
    Record<u32> door_people;
    Record<u32> door_first;
    Record<u32> door_last;
    Record<u32> door_full;  // steps at capacity
};

// gpuped/models/egress/portals/tables.py explains places, entries and slices.
struct Navigation {
    u32 spreads;  // whether people in a crowd make the tables' turn
    u32 regions;
    u32 slice_steps;
    Table<u32> slice_of;
    Table<u32> version_shift;  // (slice, region)
    Table<u32> region_of;      // by place
    Table<u32> first_portal;   // by region
    Table<u32> first_entry;    // by place
    Table<u32> entry_way;
    Table<u32> entry_cost;
};

struct RouteChoice {
    u32 weighs_queues;
    u32 drain;    // the share of a walk, of 256, by which the wait at its end is shorter
    u32 own_row;  // the place of the first region's own row
    Table<u32> first_arrival;  // by portal
    Table<u32> portal_line;
    Table<u32> portal_limiter;
    Table<u32> portal_home;    // its region
    Table<u32> toll;           // (route, portal)
    Table<u32> wait_each;      // by portal: the cost of waiting for one person, times 2^17
    Table<u32> place_in_bins;  // by distance: its bin, in 256ths
    // The order of a sweep. No edge joins two portals of one stage and route.
    Table<u32> first_of_stage;
    Table<u32> sweep_route;
    Table<u32> sweep_portal;
    Cold<u32> ahead;       // (portal, bin): those who are bound for it, up to the end of that bin
    Cold<u32> whole_wait;  // by portal: the cost of waiting for all of them
    Cold<u32> onward;      // (route, portal): the cost from just behind it to the outside
    Counter<u32> improvable;  // grows while a sweep leaves any cost too high
    Record<u32> target_changes;
};

struct Steering {
    Table<u32> link_weight;  // (heading, link)
    Table<u32> rightwards;   // by heading: its right-hand normal, of 256, packed as a slope is
    Table<u32> felt_patch;   // by cell: the patch whose slope turns people; a flat one before doors
};

// Paces are in ticks a cell.
struct Pace {
    u32 free_density;  // up to this density, a crowd slows nobody
    u32 crowd_pace;    // the crowd's pace at that density
    u32 pace_rise;     // what 1 person/m2 more adds to it. This grows with the square
    u32 slowest_pace;
    // Two words a cell, which come in one load: its patch, and then its `per_area` above its zone.
    Table<u32> sites;
    Table<u32> aslant;       // by heading: a factor on the crowd's pace, of 256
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

// For those who change their route, or head for a goal that is no exit. Empty if nobody does.
struct Halts {
    u32 redirects;
    u32 first_goal_limiter;
    Table<i32> goal_of;    // by cell + 1; negative for none
    Table<u32> leader_of;  // by identity: the first of their party. Empty without parties
    Cold<u32> own_route;   // by identity: the one that they drew
    Cold<u32> halts_now;   // by person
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
    u32 started_before;  // at the end of the last step
    u32 started_at_catch_up;
    u32 is_crowded;
    u32 has_routes;
    u32 routes_are_stale;
    u32 is_urgent;  // whether the routes were stale, and have been renewed in this step
    u32 slice;      // of the tables from which people have their ways
};

struct Core {
    u32 may_idle;    // whether steps in which nobody walks may be skipped
    u32 is_watched;  // whether a feature counts the steps of those who cannot get out
    u32 jam_steps_map;
    u32 last_steps_map;
    u32 last_runs_map;
    Record<u32> last_start;  // the step after which the last person set off
    Counter<Counters> counters;
    Ground ground;
    Density density;
    Limiters limiters;
    Navigation navigation;
    RouteChoice choice;
    Steering steering;
    Pace paces;
    Moves moves;
    Halts halts;
};
