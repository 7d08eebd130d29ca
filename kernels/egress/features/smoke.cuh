// A fire's tables, which all runs share: how smoke slows people, and when each cell is untenable.
// The twin of gpuped/models/egress/features/smoke.py.
#pragma once
#include "egress/hooks.cuh"

constexpr u32 MOST_MARGIN = 1 << 30;

struct Smoke : Feature {
    u32 late_runs_map;
    u32 frame_steps;
    u32 last_step;  // of the data
    u32 frames;
    u32 frame_words;
    Table<u32> untenable;      // by cell + 1, the first step that ends too late
    Table<u32> doubtful_from;  // the same, as far as the frames can tell
    Table<u32> known_until;    // and the step in which its data end
    Table<u32> extinction;   // (frame, cell + 1), as levels, four to a word; empty unless it slows
    Table<u32> speed_share;  // by level: the speed keeps this share of 2^31,
    Table<u32> speed_loss;   // and then loses this much, in cells a step times 2^16
    Table<u32> known_from;   // by cell + 1, the step from which routes know that it is untenable
    u32 least_speed;
    Record<u32> exposed_people;
    Record<u64> exposed_steps;
    Record<u32> worst_lateness;   // MOST_MARGIN less the least margin, in steps
    Record<u32> beyond_the_data;  // whether anybody was where the fire has no data
    Record<u32> is_close;         // whether anybody was on a cell after its `doubtful_from`

    // Keeps people out of places that have turned untenable since their routes were drawn.
    DEVICE void bar_links(const Run& run, const Core&, const Walkers& walkers, const Around& beside,
                          Lanes& open_links) const {
        if (!known_from.length) return;
        const Flags is_clear = run[untenable][walkers.cell] > run.step;
        UNROLL for (u32 link = 0; link < LINKS; ++link) {
            const Flags is_barred = is_clear & (run[untenable][beside.of[link]] <= run.step);
            if (!any(is_barred)) continue;
            open_links = is_barred & (run[known_from][beside.of[link]] > run.step)
                             ? open_links & ~(1 << link)
                             : open_links;
        }
    }

    DEVICE void change_stride(const Run& run, const Core&, Lanes, Lanes to, Lanes,
                              Stride& stride) const {
        if (!extinction.length) return;
        const Lanes level = smoke_at(run, to), pace = stride.own_pace;
        if (!any(level != 0)) return;
        const Lanes speed = high_product((TICKS << 17) / pace, run[speed_share][level]);
        const Lanes loss = run[speed_loss][level];
        const Lanes slowed = (TICKS << 16) / greater(speed - lesser(speed, loss), least_speed);
        stride.own_pace = level != 0 ? greater(pace, slowed) : pace;
    }

    // Counts the exposure of people where they stand at the end of this step.
    DEVICE void end_step(const Run& run, const Core&) const {
        u32 lateness = 0, steps = 0, people = 0;
        FOR_EACH(person, run.inside) {
            const u32 limit = run[untenable][run[run.world.position][person]];
            if (limit < MOST_MARGIN) lateness = greater(lateness, MOST_MARGIN + run.step - limit);
            if (limit > run.step) continue;
            u32& flags = run[run.world.heading][person];
            people += !(flags & EXPOSED), ++steps;
            flags |= EXPOSED;
        }
        if (lateness) block_max(run[worst_lateness][0], lateness);
        if (people) block_add(run[exposed_people][0], people);
        if (steps) block_add(run[exposed_steps][0], u64(steps));
    }

    // Those in a refuge stay there until the fire's data end.
    DEVICE void leave(const Run& run, const Core&, u32 person) const {
        if (run[run.world.delay][person] != SHELTERS) return;
        const u32 cell = run[run.world.position][person];
        const u32 end = greater(last_step, run.step), limit = run[untenable][cell];
        if (limit < MOST_MARGIN) block_max(run[worst_lateness][0], MOST_MARGIN + end - limit);
        if (end > run[known_until][cell]) block_max(run[beyond_the_data][0], 1);
        if (end > run[doubtful_from][cell]) block_max(run[is_close][0], 1);
        if (limit > end) return;
        block_add(run[exposed_steps][0], u64(end + 1 - greater(run.step + 1, limit)));
        if (!(run[run.world.heading][person] & EXPOSED)) block_add(run[exposed_people][0], 1u);
    }

    DEVICE void finish_cell(const Run& run, const Core&, u32 cell, u32 step) const {
        if (step > run[untenable][cell]) block_add(run.map(late_runs_map)[cell], u64(1));
        if (step > run[known_until][cell]) block_max(run[beyond_the_data][0], 1);
        if (step > run[doubtful_from][cell]) block_max(run[is_close][0], 1);
    }

    DEVICE Lanes smoke_at(const Run& run, Lanes cell) const {
        const u32 frame = lesser(run.step / frame_steps, frames - 1);
        return run[extinction][frame * frame_words + cell / 4] >> cell % 4 * 8 & 255;
    }
};
