// Who gets the cell that they chose, and the moves. The twin of
// gpuped/models/egress/arbitration.py.
//
// A claim is the bit of its direction in the target's word, so each claimant can work out the
// winner alone. Moves only add to words, and so may come in any order.
#pragma once
#include "egress/merges.cuh"
#include "egress/meters.cuh"

// One entry for each who would move in this step.
struct Wishes {
    Hot<u32> due_person;  // the people whose clock has come
    Hot<u32> wisher;
    Hot<u32> wish_from;
    Hot<u32> wish_to;
    Hot<u32> wish_link;  // or OUT; then the route, the heading, and the flags below
    Hot<u32> wish_ticks;
    Hot<u32> wish_meter;
    Cold<u32> last_left;  // by cell, the step
};

constexpr u32 WISH_ROUTE_SHIFT = 4, WISH_HEADING_SHIFT = 12;
constexpr u32 WINS = 1 << 20, SWAPS = 1 << 21, NUDGES = 1 << 22;

// A move may count from this long before its step ends, so that waiting for a step costs nothing.
constexpr u32 CATCH_UP_TICKS = 2 * TICKS;

struct Census {
    u32 due;
    u32 wishes;
    u32 busy_meters;
    u32 nudges;
    u32 moves;
    u32 started;
    u32 shut_in;
    u32 next_start;  // with its bits flipped
    u32 gates_changed;
    // These last from step to step.
    u32 crowded;
    u32 started_at_catch_up;
    u32 has_ways;
    u32 last_gate_step;
};

DEVICE void stake_claims(const Run& run, const Wishes& wishes, u32 count) {
    const auto cell = run[run.world.cell], to = run[wishes.wish_to], link = run[wishes.wish_link];
    // The claim of someone who steps out is shifted off the byte.
    tight_for_each(
        count, [=](u32 i) { block_add(cell[to[i]], (1u << (link[i] & 15) & 255) << CLAIM_SHIFT); });
}

DEVICE Lanes bits_in_byte(Lanes bits) {
    bits -= bits >> 1 & 0x55;
    bits = (bits & 0x33) + (bits >> 2 & 0x33);
    return (bits + (bits >> 4)) & 15;
}

// A cell's own draw picks among its claimants. Two walkers swap only if both chose to.
DEVICE Lanes outcome_of(const Run& run, Lanes from, Lanes to, Lanes link, u32 key) {
    const Lanes word = run[run.world.cell][to], claims = word >> CLAIM_SHIFT & 255;
    const Lanes place = bits_in_byte(claims & ((in_all_lanes(1) << link) - 1));
    const Flags wins = place == below(stirred(to, key), bits_in_byte(claims));
    Lanes outcome = wins ? ((word & WAITING) != 0 ? in_all_lanes(WINS | NUDGES) : WINS) : 0;
    if (const Flags walker = (word & (SOMEONE | WAITING)) == SOMEONE; any(walker)) {
        const Flags mutual = (run[run.world.cell][from] >> CLAIM_SHIFT >> opposite(link) & 1) != 0;
        outcome = walker ? (mutual ? in_all_lanes(WINS | SWAPS) : 0) : outcome;
    }
    return link == OUT ? WINS : outcome;
}

// Someone's place in the line at a meter.
DEVICE u32 key_in_line(u32 from, u32 to, u32 wish, u32 key) {
    return stirred(wish & SWAPS ? lesser(from, to) : from, key);
}

DEVICE void move_people(const Run& run, const Wishes& wishes, const Meters& meters,
                        const Merges& merges, Census& census, u32 count, u32 key) {
    const World& world = run.world;
    const auto cell = run[world.cell];
    u32 moves = 0;
    FOR_EACH(i, count) {
        const u32 wish = run[wishes.wish_link][i], link = wish & 15,
                  meter = run[wishes.wish_meter][i];
        const u32 person = run[wishes.wisher][i], from = run[wishes.wish_from][i],
                  to = run[wishes.wish_to][i];
        const u32 claim = (1u << link & 255) << CLAIM_SHIFT;
        if (!(wish & WINS) ||
            (meter != NO_METER && !passes(run, meters, meter, key_in_line(from, to, wish, key)))) {
            block_add(cell[to], 0 - claim);
            continue;
        }
        run[wishes.last_left][from] = run.step;
        if (link == OUT) {
            run[world.leaver][block_add(run.progress().leavers, 1u)] = person;
            continue;
        }
        u32 own = SOMEONE | (wish >> WISH_ROUTE_SHIFT & 255) << ROUTE_SHIFT, mark = 0;
        if (wish & NUDGES) {
            own -= SOMEONE | WAITING, mark = NUDGED | link << NUDGE_SHIFT;
            block_add(census.nudges, 1u);
        }
        block_add(cell[from], 0 - own);
        block_add(cell[to], own + mark - claim);
        run[world.position][person] = to;
        if (merges.lead.length) note_turn(run, merges, from, to);
        u32& ready = run[world.credit][person];
        ready = greater(ready + CATCH_UP_TICKS, run.step * TICKS) - CATCH_UP_TICKS +
                run[wishes.wish_ticks][i];
        if (world.measurements.lines | world.measurements.areas)
            measure_move(run, person, from, link, to);
        ++moves;
    }
    if (moves) block_add(census.moves, moves);
}

// Whoever has not set off takes the place of the walker who has stepped on to their cell.
DEVICE void give_way(const Run& run, Census& census) {
    const World& world = run.world;
    FOR_EACH(person, run.inside) {
        if (!(run[world.heading][person] & NO_HEADING)) continue;
        const u32 from = run[world.position][person], word = run[world.cell][from];
        if (!(word & NUDGED)) continue;
        const u32 link = opposite(word >> NUDGE_SHIFT), to = run.neighbour(from, link);
        run[world.cell][from] = word & (NUDGED - 1);
        run[world.position][person] = to;
        if (world.measurements.lines | world.measurements.areas)
            measure_move(run, person, from, link, to);
        block_add(census.moves, 1u);
    }
}
