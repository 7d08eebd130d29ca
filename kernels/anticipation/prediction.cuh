// Predicting one's neighbours (Makarenko et al., section IV). The twin of
// gpuped/models/anticipation/prediction.py. Probabilities have 31 bits after the point.
#pragma once
#include "common/weights.cuh"
#include "common/run.cuh"

constexpr u32 CERTAIN = 1u << 31;
using Chances = Weights<SIDES>;

template <class Factor>
DEVICE Lanes times(Lanes a, Factor b) {
    return high_product(a, b) << 1;
}

DEVICE Chances normalised(Chances p) {
    const Lanes total = greater(p.total(), 1u);
    UNROLL for (u32 side = 0; side < SIDES; ++side) p.of[side] = fine_quotient(p.of[side], total);
    return p;
}

// Eq. 6 without one's own factor, from the three others' probabilities of stepping to the cell.
DEVICE Lanes occupation(const Lanes (&rivals)[3]) {
    return CERTAIN - times(times(CERTAIN - rivals[0], CERTAIN - rivals[1]), CERTAIN - rivals[2]);
}

// Eq. 1 and 8.
DEVICE Lanes corrected(Lanes p, Lanes heed, Lanes occupation) {
    return times(p, CERTAIN - times(heed, occupation));
}

// The places around a person at which someone could matter. Slot 0 is their own.
struct Window {
    Table<u32> rivals;   // (slot, side, 3): slot * 4 + side of each other way into that cell
    Table<u32> cell_at;  // the map, with a margin
    Table<u32> spot;     // by cell, its place in the map
    Table<i32> offsets;  // by slot
    u32 note_takers;     // the most threads that can have a person, whatever the block's size
    Cold<u32> notes;     // a thread's own: see foresee
};

// Each person's own result of the passes over their window. `p_at` is (cell, side).
DEVICE Chances foresee(const Run& run, const Window& window, Lane people, View<u32> p_at,
                       View<u32> heed_at, u32 passes) {
    // Three sheets: this pass's probabilities, the next one's, and each slot's heed. The first two
    // end with a slot of zeros for all that lies outside.
    const u32 slots = window.offsets.length, sheet = (slots + 1) * SIDES;
    const u32 stride = LANES > 1 ? LANES : window.note_takers;
    const auto note = [&](u32 entry) -> Lanes& {
        return run[window.notes][Lane{entry * stride + thread_index()}];
    };
    const Lanes spot = run[window.spot][run[run.world.position][people]];
    for (u32 slot = 0; slot < slots; ++slot) {
        const Lanes cell = run[window.cell_at][spot + u32(run[window.offsets][slot])];
        const Row p = p_at.row(cell * SIDES);
        UNROLL for (u32 side = 0; side < SIDES; ++side) note(slot * SIDES + side) = p.of[side];
        note(2 * sheet + slot) = heed_at[cell];
    }
    for (u32 pass = 0;; ++pass) {
        const u32 now = pass % 2 * sheet, next = sheet - now;
        for (u32 slot = 0; slot < slots; ++slot) {
            Chances p;
            UNROLL for (u32 side = 0; side < SIDES; ++side) {
                const u32 entry = slot * SIDES + side;
                const auto rival = [&](u32 nth) {
                    return note(now + run[window.rivals][entry * 3 + nth]);
                };
                p.of[side] = corrected(note(now + entry), note(2 * sheet + slot),
                                       occupation({rival(0), rival(1), rival(2)}));
            }
            if (pass + 1 == passes) return p;
            p = normalised(p);
            UNROLL for (u32 side = 0; side < SIDES; ++side) note(next + slot * SIDES + side) =
                p.of[side];
        }
    }
}
