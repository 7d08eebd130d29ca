// People on a jammed stair keep their distance: it holds about 3 persons/m2.
// The twin of gpuped/models/egress/features/stair_jams.py.
#pragma once
#include "egress/hooks.cuh"

constexpr u32 NO_SECTION = 0;

struct StairJams : Feature {
    Table<u32> section_of;    // by cell: its flight, landing or merge
    Table<u32> section_room;  // the walkers that it holds
    Table<u32> to_exit;       // by cell. All cells of a section have the same
    u32 slowest_crowd;        // in ticks a cell
    Cold<u32> in_section;

    DEVICE void start(const Run& run, const Core&) const {
        FOR_EACH(section, in_section.length) run[in_section][section] = 0;
    }

    DEVICE void note_start(const Run& run, const Core&, u32, u32 cell) const {
        block_add(run[in_section][run[section_of][cell]], 1u);
    }

    DEVICE void note_halt(const Run& run, const Core&, u32 person, i32) const {
        if (const u32 section = run[section_of][run[run.world.position][person]])
            block_add(run[in_section][section], ~0u);
    }

    DEVICE void hold(const Run& run, const Core&, const Proposal& move, Flags& held) const {
        const Lanes section = move.is_free ? run[section_of][move.to] : NO_SECTION;
        if (!any(section != NO_SECTION)) return;
        const Flags enters =
            (section != NO_SECTION) & (run[to_exit][move.to] < run[to_exit][move.from]);
        held |= enters & (run[in_section][section] >= run[section_room][section]);
    }

    // Lets the law of the stair set its flow, and not the pace of the crowd in its turns.
    DEVICE void change_stride(const Run& run, const Core&, Lanes, Lanes to, Lanes,
                              Stride& stride) const {
        const Lanes limit = run[section_of][to] == NO_SECTION ? stride.crowd_pace : slowest_crowd;
        stride.crowd_pace = lesser(stride.crowd_pace, limit);
    }

    DEVICE void note_move(const Run& run, const Core&, u32, u32 from, u32 to) const {
        const u32 left = run[section_of][from], entered = run[section_of][to];
        if (left == entered) return;
        block_add(run[in_section][left], ~0u);
        block_add(run[in_section][entered], 1u);
    }
};
