// Where a floor's stream joins a stair's, they take turns.
// The twin of gpuped/models/egress/features/merges.py.
#pragma once
#include "egress/hooks.cuh"

constexpr u32 ON_STAIR = 0xFFFF;
// The floor's lead is counted from EVEN, and fades by one a step, so that nobody is held for good.
constexpr u32 EVEN = 1 << 20, TURN = 200;
constexpr u32 CLAIM_STEPS = 12;  // for so long a stream counts as waiting, once someone has tried

struct Merges : Feature {
    Table<u32> merge_of;  // by cell: its merge, 0 or ON_STAIR
    Cold<u32> lead;
    Cold<u32> waits_until;  // (merge, the floor's stream or the stair's)

    DEVICE void start(const Run& run, const Core&) const {
        FOR_EACH(merge, lead.length) {
            run[lead][merge] = EVEN;
            run[waits_until][2 * merge] = run[waits_until][2 * merge + 1] = 0;
        }
    }

    DEVICE void hold(const Run& run, const Core&, const Proposal& move, Flags& held) const {
        const Lanes entered = move.is_free ? run[merge_of][move.to] : 0;
        if (!any((entered != 0) & (entered != ON_STAIR))) return;
        const Lanes left = run[merge_of][move.from], merge = merge_entered(left, entered);
        const Lanes ahead = left == ON_STAIR ? 2 * EVEN - run[lead][merge] : run[lead][merge];
        held |= ahead > EVEN + TURN / 2;
        for_each_lane_of(merge != 0, [&](u32 lane) {
            const u32 stream = 2 * in_lane(merge, lane) + (in_lane(left, lane) == ON_STAIR);
            block_max(run[waits_until][stream], run.step + CLAIM_STEPS);
        });
    }

    DEVICE void note_move(const Run& run, const Core&, u32, u32 from, u32 to) const {
        const u32 left = run[merge_of][from];
        if (const u32 merge = merge_entered(left, run[merge_of][to]))
            block_add(run[lead][merge], left == ON_STAIR ? 0 - TURN : TURN);
    }

    // A stream is owed turns only while it waits.
    DEVICE void end_step(const Run& run, const Core&) const {
        FOR_EACH(merge, lead.length) {
            u32& own = run[lead][merge];
            if (own == EVEN) continue;
            const bool floor_leads = own > EVEN;
            const bool is_owed = run.step < run[waits_until][2 * merge + floor_leads];
            own = !is_owed ? EVEN : floor_leads ? own - 1 : own + 1;
        }
    }

    template <class Word>
    DEVICE static Word merge_entered(Word left, Word entered) {
        return (entered != ON_STAIR) & (entered != left) ? entered : 0;
    }
};
