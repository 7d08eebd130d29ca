// When people first leave the zones in which they started, and first reach a place of safety.
// The twin of gpuped/models/egress/features/zones.py.
#pragma once
#include "egress/hooks.cuh"

constexpr i32 NO_ZONE = -1;

struct Zones : Feature {
    u32 zone_depth;       // the most zones that overlap
    Table<i32> zones_of;  // (cell, depth)
    Table<u32> kind_of;   // by cell: equal where the zones are, and odd in a place of safety
    Cold<i32> not_left;   // (identity, depth)
    Cold<u32> is_safe;    // by identity
    Record<u32> zone_left;
    Record<u32> zone_people;
    Record<u32> zone_leavers;
    Record<u32> zone_last;  // when anybody was last in it
    Record<u32> safe_step;
    Record<u32> safe_people;

    DEVICE void enter(const Run& run, const Core&, u32 person) const {
        const u32 identity = run[run.world.identity][person],
                  cell = run[run.world.position][person];
        ROLLED for (u32 depth = 0; depth < zone_depth; ++depth) {
            const i32 zone = run[not_left][identity * zone_depth + depth] =
                run[zones_of][cell * zone_depth + depth];
            if (zone != NO_ZONE) block_add(run[zone_people][zone], 1u);
        }
        run[is_safe][identity] = false;
        note(run, person, cell, run[kind_of][cell] & 1);
    }

    // Someone may have been pushed aside while they waited.
    DEVICE void note_start(const Run& run, const Core&, u32 person, u32 cell) const {
        note(run, person, cell, run[kind_of][cell] & 1);
    }

    DEVICE void note_move(const Run& run, const Core&, u32 person, u32 from, u32 to) const {
        if (run[kind_of][from] != run[kind_of][to]) note(run, person, to, run[kind_of][to] & 1);
    }

    DEVICE void leave(const Run& run, const Core&, u32 person) const {
        note(run, person, run.wall(), run[run.world.delay][person] != RIDES);
    }

    DEVICE void finish_cell(const Run& run, const Core&, u32 cell, u32 step) const {
        ROLLED for (u32 depth = 0; depth < zone_depth; ++depth) {
            const i32 zone = run[zones_of][cell * zone_depth + depth];
            if (zone != NO_ZONE) block_max(run[zone_last][zone], step);
        }
    }

    // Notes that someone is on a cell. The wall stands for none.
    DEVICE void note(const Run& run, u32 person, u32 cell, bool is_in_safety) const {
        const u32 identity = run[run.world.identity][person];
        ROLLED for (u32 entry = identity * zone_depth; entry < (identity + 1) * zone_depth;
                    ++entry) {
            const i32 zone = run[not_left][entry];
            bool stays = zone == NO_ZONE;
            ROLLED for (u32 depth = 0; depth < zone_depth && cell != run.wall(); ++depth) stays |=
                run[zones_of][cell * zone_depth + depth] == zone;
            if (stays) continue;
            run[not_left][entry] = NO_ZONE;
            block_max(run[zone_left][zone], run.step);
            block_add(run[zone_leavers][zone], 1u);
        }
        if (!is_in_safety || run[is_safe][identity]) return;
        run[is_safe][identity] = true;
        block_max(run[safe_step][0], run.step);
        block_add(run[safe_people][0], 1u);
    }
};
