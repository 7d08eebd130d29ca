// Where a floor's stream joins a stair's, they take turns. The twin of
// gpuped/models/egress/features/merges.py.
#pragma once
#include "egress/hooks.cuh"

constexpr u32 ON_STAIR = 0xFFFF;
// The floor's lead is counted from EVEN, and fades by one a step, so that nobody is held for good.
constexpr u32 EVEN = 1 << 20, TURN = 200;

struct Merges : Feature {
    Table<u32> merge_of;       // by cell: its merge, 0 or ON_STAIR
    Table<u32> way_off;        // the links that lead off the flights' last two rows
    Table<u32> first_way_off;  // by merge
    Cold<u32> lead;

    DEVICE void start(const Run& run, const Core&) const {
        FOR_EACH(merge, lead.length) run[lead][merge] = EVEN;
    }

    // Lets the floor owe turns only while someone is about to step off a flight.
    DEVICE void before_moves(const Run& run, const Core&) const {
        FOR_EACH(merge, lead.length) {
            bool is_wanted = false;
            const auto first = run[first_way_off];
            ROLLED for (u32 i = first[merge]; i < first[merge + 1] && !is_wanted; ++i) {
                const u32 link = run[way_off][i];
                is_wanted = heads(run[run.world.cell][link / LINKS], angle_of(link % LINKS), 63);
            }
            u32& own = run[lead][merge];
            own = is_wanted ? greater(own - (own > EVEN), EVEN - 2 * TURN) : EVEN;
        }
    }

    DEVICE void hold(const Run& run, const Core&, Lanes from, Lanes to, Flags& held) const {
        const Lanes left = run[merge_of][from];
        held |= (left != ON_STAIR) & (run[lead][merge_entered(left, run[merge_of][to])] > EVEN);
    }

    DEVICE void note_move(const Run& run, const Core&, u32 from, u32 to) const {
        const u32 left = run[merge_of][from];
        if (const u32 merge = merge_entered(left, run[merge_of][to]))
            block_add(run[lead][merge], left == ON_STAIR ? 0 - TURN : TURN);
    }

    template <class Word>
    DEVICE static Word merge_entered(Word left, Word entered) {
        return (entered != ON_STAIR) & (entered != left) ? entered : 0;
    }
};
