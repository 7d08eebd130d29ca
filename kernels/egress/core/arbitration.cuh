// Decides who gets the cell that they chose, and moves them.
// The twin of gpuped/models/egress/core/arbitration.py.
//
// A claim is the bit of its direction in the target's word, so each claimant can work out the
// winner alone. Moves only add to words, and so may come in any order.
#pragma once
#include "common/measurements.cuh"
#include "egress/core/route_choice.cuh"
#include "egress/used_features.h"

// What is packed into a proposed move's flags.
template <class Word>
struct Move {
    static constexpr u32 ROUTE_AT = 7, WAY_AT = 14;
    Word flags;

    DEVICE static Word packed(Word link, Word route, Word heading) {
        return link | (route & ROUTE_BITS) << ROUTE_AT | heading << WAY_AT;
    }
    DEVICE Word link() const { return flags & 15; }  // or OUT
    DEVICE Word route() const { return flags >> ROUTE_AT & ROUTE_BITS; }
    DEVICE Word heading() const { return flags >> WAY_AT; }
    // Arbitration adds its outcome, and replaces the heading with the way from the new cell.
    DEVICE Word judged(Word outcome, Word way_on) const {
        return (flags & ((1 << WAY_AT) - 1)) | outcome | way_on << WAY_AT;
    }
    DEVICE Word way_on() const { return flags >> WAY_AT; }
    // The claim of someone who steps out is shifted off the byte.
    DEVICE Word claim() const { return (1u << link() & 255) << CLAIM_SHIFT; }
};
// The outcomes.
constexpr u32 WINS = 1 << 4, SWAPS = 1 << 5, NUDGES = 1 << 6;

// A move may count from this long before its step ends, so that waiting for a step costs nothing.
constexpr u32 CATCH_UP_TICKS = 2 * TICKS;

DEVICE void stake_claims(const Run& run, const Moves& moves, u32 count) {
    const auto cell = run[run.world.cell], to = run[moves.move_to], flags = run[moves.move_flags];
    tight_for_each(count, [=](u32 i) { block_add(cell[to[i]], Move<u32>{flags[i]}.claim()); });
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

// Returns someone's place in the line at a limiter.
DEVICE u32 key_in_line(u32 from, u32 to, u32 flags, u32 key) {
    return stirred(flags & SWAPS ? lesser(from, to) : from, key);
}

DEVICE void move_people(const Run& run, const Model& model, u32 count, u32 key) {
    const World& world = run.world;
    const Core& core = model.core;
    const Moves& moves = core.moves;
    const auto cell = run[world.cell];
    u32 made = 0;
    FOR_EACH(i, count) {
        const Move<u32> move{run[moves.move_flags][i]};
        const u32 limiter = run[moves.move_limiter][i] & ~CROSSES, person = run[moves.mover][i];
        const u32 from = run[moves.move_from][i], to = run[moves.move_to][i];
        u32 gap_scale = 256;
        if (limiter != NO_LIMITER) EACH_FEATURE(change_gap(run, core, person, limiter, gap_scale));
        if (!(move.flags & WINS) ||
            (limiter != NO_LIMITER &&
             !passes(run, core.limiters, limiter, key_in_line(from, to, move.flags, key), person,
                     gap_scale))) {
            block_add(cell[to], 0 - move.claim());
            continue;
        }
        run[core.ground.last_left][from] = run.step;
        if (move.link() == OUT) {
            run[world.leaver][block_add(run.progress().leavers, 1u)] = person;
            continue;
        }
        const Mind<u32> mind{run[world.heading][person]};
        u32 way = move.way_on();
        if (run[moves.move_limiter][i] & CROSSES)
            way = choose(run, core, person, to, line_of(run, core, from, mind.slot()) ^ 1);
        else
            run[world.heading][person] = mind.with_way(way);
        u32 left = walker_word(move.route(), mind.way()), entered = walker_word(move.route(), way);
        if (move.flags & NUDGES) {
            left -= SOMEONE | WAITING;
            entered += (NUDGED | move.link() << NUDGE_SHIFT) - (SOMEONE | WAITING);
            block_add(run[core.counters].nudges, 1u);
        }
        block_add(cell[from], 0 - left);
        block_add(cell[to], entered - move.claim());
        run[world.position][person] = to;
        EACH_FEATURE(note_move(run, core, person, from, to));
        u32& ready = next_move(run)[person];
        ready = greater(ready + CATCH_UP_TICKS, run.step * TICKS) - CATCH_UP_TICKS +
                run[moves.move_ticks][i];
        if (world.measurements.notes_moves) measure_move(run, person, from, move.link(), to);
        ++made;
    }
    if (made) block_add(run[core.counters].moves, made);
}

// Whoever has not set off takes the place of the walker who has stepped on to their cell.
DEVICE void give_way(const Run& run, Counters& counters) {
    const World& world = run.world;
    FOR_EACH(person, run.inside) {
        if (!(run[world.heading][person] & NO_HEADING)) continue;
        const u32 from = run[world.position][person], word = run[world.cell][from];
        if (!(word & NUDGED)) continue;
        const u32 link = opposite(word >> NUDGE_SHIFT), to = run.neighbour(from, link);
        run[world.cell][from] = word & (NUDGED - 1);
        run[world.position][person] = to;
        if (world.measurements.notes_moves) measure_move(run, person, from, link, to);
        block_add(counters.moves, 1u);
    }
}
