// Where a floor's stream joins a stair's, they take turns. The twin of
// gpuped/models/egress/merges.py.
#pragma once
#include "egress/ground.cuh"

constexpr u32 ON_STAIR = 0xFFFF;
// The floor's lead is counted from EVEN, and fades by one a step, so that nobody is held for good.
constexpr u32 EVEN = 1 << 20, TURN = 200;

struct Merges {
    Table<u32> merge_of;       // by cell: its merge, 0 or ON_STAIR; empty if there is no merge
    Table<u32> arrival;        // the links that lead off the flights' last two rows
    Table<u32> first_arrival;  // by merge
    Cold<u32> lead;
};

DEVICE void start_merges(const Run& run, const Merges& merges) {
    FOR_EACH(merge, merges.lead.length) run[merges.lead][merge] = EVEN;
}

// The floor owes turns only while someone is about to step off a flight.
DEVICE void weigh_merges(const Run& run, const Ground& ground, const Merges& merges) {
    FOR_EACH(merge, merges.lead.length) {
        bool is_wanted = false;
        const auto first = run[merges.first_arrival];
        ROLLED for (u32 i = first[merge]; i < first[merge + 1] && !is_wanted; ++i) {
            const u32 link = run[merges.arrival][i], cell = link / LINKS,
                      word = run[run.world.cell][cell];
            if ((word & (SOMEONE | WAITING)) != SOMEONE) continue;
            const u32 way = run[ground.way][(word >> ROUTE_SHIFT) * (run.wall() + 1) + cell];
            is_wanted = !(way & LOST) && is_within(way, angle_of(link % LINKS), 63);
        }
        u32& lead = run[merges.lead][merge];
        lead = is_wanted ? greater(lead - (lead > EVEN), EVEN - 2 * TURN) : EVEN;
    }
}

template <class Word>
DEVICE Word merge_entered(Word left, Word entered) {
    return (entered != ON_STAIR) & (entered != left) ? entered : 0;
}

DEVICE Flags is_held(const Run& run, const Merges& merges, Lanes from, Lanes to) {
    const Lanes left = run[merges.merge_of][from];
    const Lanes merge = merge_entered(left, run[merges.merge_of][to]);
    return (left != ON_STAIR) & (run[merges.lead][merge] > EVEN);
}

DEVICE void note_turn(const Run& run, const Merges& merges, u32 from, u32 to) {
    const u32 left = run[merges.merge_of][from];
    if (const u32 merge = merge_entered(left, run[merges.merge_of][to]))
        block_add(run[merges.lead][merge], left == ON_STAIR ? 0 - TURN : TURN);
}
