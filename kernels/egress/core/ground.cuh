// The clock of `egress`, the words that describe cells, and the cells around a cell.
// The twin of gpuped/models/egress/core/ground.py.
#pragma once
#include "egress/core/state.cuh"

constexpr u32 TICKS = 1024;       // in a step
constexpr u32 ONE_PERSON = 1024;  // a density of one person to a square metre

constexpr u32 DENSITY_STEPS = 10;
constexpr u32 MAX_STEPS = 4000000;  // as in gpuped/scenario/schema.py

// A way says where someone goes from one cell: the heading in 256ths of a turn, two flags, and a
// bit for each link that they may take. In the tables, the turn that a crowd makes follows.
constexpr u32 STEPS_OUT = 1 << 8, LOST = 1 << 9, OPEN_LINKS_SHIFT = 10, TURN_SHIFT = 18;
constexpr u32 BEARING = (1 << OPEN_LINKS_SHIFT) - 1, WAY = (1 << TURN_SHIFT) - 1, NO_TURN = 64;

// The model's bits of a cell's word.
constexpr u32 ROUTE_SHIFT = 1, ROUTE_BITS = 127;  // the low bits of a walker's route
constexpr u32 CLAIM_SHIFT = MODEL_SHIFT;  // a bit for each direction in which someone would step in
constexpr u32 WAITING = 1 << 17;          // whoever stands here has not set off,
constexpr u32 BEARING_SHIFT = 18;         // or else has this bearing
constexpr u32 NUDGED = 1 << 28;           // a walker has just taken the place of someone waiting,
constexpr u32 NUDGE_SHIFT = 29;           // by a step in this direction
// What the wall's word counts as. It has no bearing.
constexpr u32 IN_A_WALL = SOMEONE | LOST << BEARING_SHIFT;

// What a person's `heading` holds. It is NO_HEADING until they set off.
template <class Word>
struct Mind {
    static constexpr u32 WAY_AT = 5, SLOT_AT = 23;
    Word word;

    DEVICE Word way() const { return word >> WAY_AT & WAY; }
    DEVICE Word slot() const { return word >> SLOT_AT & 63; }  // of their portal, in their region
    DEVICE Word with_way(Word way) const { return (word & ~(WAY << WAY_AT)) | way << WAY_AT; }
    DEVICE Word with_target(Word slot, Word way) const {
        return (with_way(way) & ~(63 << SLOT_AT)) | slot << SLOT_AT;
    }
};
constexpr u32 EXPOSED = 1 << 4, HAS_HALTED = 1 << 29;  // two more of its bits

constexpr u32 SWAPPING_ANGLE = 51;  // of 256: 72 degrees
constexpr u32 NO_LIMITER = 0;
constexpr u32 CROSSES = 1u << 31;  // with a link's limiter: it leaves its region

constexpr u32 LINKS = 8, OUT = LINKS;
constexpr u32 NORTH = 1, SOUTH = 3, NORTH_EAST = 4, NORTH_WEST = 5, SOUTH_WEST = 6, SOUTH_EAST = 7;

// The flags of a cell's zone.
constexpr u32 NARROW = 1 << 7, ZONE_AHEAD = 1 << 8, ZONE_ALL_ROUND = 1 << 9, IN_DOORWAY = 1 << 10;

template <class Word>
DEVICE Word angle_of(Word link) {
    return (link & 3) * 64 + (link & 4) * 8;
}

DEVICE Lanes nearest_link(Lanes heading) {
    const Lanes octant = (heading + 16) >> 5 & 7;
    return octant >> 1 | (octant & 1) << 2;
}

// Whether two headings differ by at most `limit`.
template <class Word>
DEVICE auto is_within(Word heading, Word other, u32 limit) {
    return ((heading - other + limit) & 255) <= 2 * limit;
}

DEVICE Flags is_waiting(Lanes heading) { return (heading & NO_HEADING) != 0; }

// Says whether a cell's word shows a walker who has about this heading.
template <class Word>
DEVICE auto heads(Word word, Word heading, u32 limit) {
    return ((word & (SOMEONE | WAITING | (LOST | STEPS_OUT) << BEARING_SHIFT)) == SOMEONE) &
           is_within(word >> BEARING_SHIFT, heading, limit);
}

// The tick at which each person may move next. Other models keep their credit there.
DEVICE View<u32> next_move(const Run& run) { return run[run.world.credit]; }

DEVICE u32 group_of(const Run& run, u32 person) {
    return run[run.world.groups.group_of][run[run.world.identity][person]];
}

// Returns the identity by which someone's party draws its random numbers.
DEVICE u32 leader_of(const Run& run, const Core& core, u32 person) {
    const u32 identity = run[run.world.identity][person];
    return core.halts.leader_of.length ? run[core.halts.leader_of][identity] : identity;
}

// Lets someone who stands wait until the end of a step.
DEVICE void wait_until(const Run& run, u32 person, u32 step) {
    run[run.world.delay][person] = step = lesser(step, MAX_STEPS);
    next_move(run)[person] = greater(next_move(run)[person], step * TICKS);
}

// The leader takes someone who stands out of the run, as SHELTERS or RIDES says.
DEVICE void take_aside(const Run& run, u32 person, u32 reason) {
    Progress& progress = run.progress();
    run[run.world.delay][person] = reason;
    run[run.world.leaver][progress.leavers++] = person;
    ++progress.asides;
    progress.sheltered += reason == SHELTERS;
}

// A word for each link of a cell.
using Around = Several<Lanes, LINKS>;

DEVICE Around around_in(View<const u32> by_link, Lanes cell) {
    const auto rows = by_link.rows<2>(cell * LINKS);
    Around around;
    UNROLL for (u32 link = 0; link < LINKS; ++link) around.of[link] = entry(rows, link);
    return around;
}

struct Block {
    Around around;
    Lanes centre;
};

// The words of a cell and its neighbours, with `for_wall` where a link is closed.
DEVICE Block block_of(View<u32> words, Lanes cell, const Around& beside, u32 wall, u32 for_wall) {
    const auto& at = beside.of;
    const Row north = words.trio(at[NORTH_WEST], at[NORTH], at[NORTH_EAST], wall);
    const Row middle = words.trio(at[WEST], cell, at[EAST], wall);
    const Row south = words.trio(at[SOUTH_WEST], at[SOUTH], at[SOUTH_EAST], wall);
    Block block{{{middle.of[2], north.of[1], middle.of[0], south.of[1], north.of[2], north.of[0],
                  south.of[0], south.of[2]}},
                middle.of[1]};
    UNROLL for (u32 link = 0; link < LINKS; ++link) {
        block.around.of[link] = at[link] == wall ? for_wall : block.around.of[link];
    }
    return block;
}

// Counts the people on a cell and its linked neighbours. Anybody on `own` is left out.
DEVICE Lanes people_around(const Run& run, Lanes cell, Lanes own) {
    const Around beside = around_in(run[run.world.neighbours], cell);
    const Block words = block_of(run[run.world.cell], cell, beside, run.wall(), 0);
    Lanes people = cell == own ? 0 : words.centre & SOMEONE;
    UNROLL for (u32 link = 0; link < LINKS; ++link) {
        people += beside.of[link] == own ? 0 : words.around.of[link] & SOMEONE;
    }
    return people;
}
