// The hooks by which a feature joins a step. The twin of gpuped/models/egress/core/parts.py.
//
// A feature derives from `Feature`, declares its tables and state, and replaces the hooks that it
// needs. The host writes used_features.h, which holds `struct Model` and EACH_FEATURE for just the
// features of one scenario. All threads call a hook, unless its comment says otherwise.
#pragma once

#include "egress/core/ground.cuh"

// Where some people want to go, in 256ths of a turn.
struct Heading {
    Lanes wanted;
    Lanes measured;  // the heading along which the length of their move is measured
};

// Those who are about to choose a move.
struct Walkers {
    Lanes cell, route, way;
};

// The moves that they have chosen.
struct Proposal {
    Lanes from, to, limiter;
    Flags is_free;  // whether they do move, and nobody stands on `to`
};

// What sets the duration of some moves.
struct Stride {
    Lanes own_pace, crowd_pace;  // in ticks a cell
    Lanes length;                // in 256ths of a cell
};

// Why someone thinks about their route. It is urgent when doors or smoke have changed.
enum Review : u32 { SETS_OFF, ROUTINE, URGENT };
constexpr u32 REVIEW_STEPS = 10;

struct Feature {
    // Sets up a run, before its people are placed.
    DEVICE void start(const Run&, const Core&) const {}
    // The leader alone calls this, to move those who have just been placed.
    DEVICE void arrange(const Run&, const Core&) const {}
    // Takes note of someone who has been placed or has come in, in one thread. It may change their
    // traits.
    DEVICE void enter(const Run&, const Core&, u32 /* person */) const {}
    // Changes the route that someone should take now. It starts as the one that they drew.
    DEVICE void choose_route(const Run&, const Core&, u32 /* person */, Review,
                             u32& /* route */) const {}
    // Takes note of someone who sets off, in their thread.
    DEVICE void note_start(const Run&, const Core&, u32 /* person */, u32 /* cell */) const {}
    // Acts before the routes are renewed.
    DEVICE void begin_step(const Run&, const Core&) const {}
    // Changes the heading of those who are about to move.
    DEVICE void steer(const Run&, const Core&, const Walkers&, Heading&) const {}
    // Clears the bits of the links that they must not take.
    DEVICE void bar_links(const Run&, const Core&, const Walkers&, const Around& /* beside */,
                          Lanes& /* open_links */) const {}
    // Says whether they may change places with whoever stands beyond a link.
    DEVICE void offer_swap(const Run&, const Core&, const Walkers&, u32 /* link */,
                           Lanes /* that cell's word */, Flags& /* swaps */) const {}
    // Marks the moves that must wait.
    DEVICE void hold(const Run&, const Core&, const Proposal&, Flags& /* held */) const {}
    // Acts once everybody has chosen a move, and nobody has made it.
    DEVICE void before_moves(const Run&, const Core&) const {}
    // Changes how long their moves take.
    DEVICE void change_stride(const Run&, const Core&, Lanes /* person */, Lanes /* to */,
                              Lanes /* heading */, Stride&) const {}
    // Changes the factor, in 256ths, on the gap that someone leaves at a limiter.
    DEVICE void change_gap(const Run&, const Core&, u32 /* person */, u32 /* limiter */,
                           u32& /* scale */) const {}
    // Takes note of one move, in the thread that makes it.
    DEVICE void note_move(const Run&, const Core&, u32 /* person */, u32 /* from */,
                          u32 /* to */) const {}
    // Takes note of a walker who stops, at a goal or with a negative one to change their route.
    DEVICE void note_halt(const Run&, const Core&, u32 /* person */, i32 /* goal */) const {}
    // Acts once the walkers have moved. A thread sees its own people of a FOR_EACH where they end.
    DEVICE void end_step(const Run&, const Core&) const {}
    // The leader alone calls this, after the step's last barrier.
    DEVICE void conclude_step(const Run&, const Core&) const {}
    // Takes note of someone who is about to be taken out of the run, in one thread.
    DEVICE void leave(const Run&, const Core&, u32 /* person */) const {}
    // The leader alone calls this, once the leavers are out, to put people back.
    DEVICE void come_back(const Run&, const Core&) const {}
    // Adds to the records of a run that has ended.
    DEVICE void finish(const Run&, const Core&) const {}
    // Does the same for one cell, which was last occupied in `step`.
    DEVICE void finish_cell(const Run&, const Core&, u32 /* cell */, u32 /* step */) const {}
};
