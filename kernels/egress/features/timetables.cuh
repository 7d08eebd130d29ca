// Doors and exits that open and close, and the people whom they shut in.
// The twin of gpuped/models/egress/features/timetables.py.
#pragma once

#include "common/crowd.cuh"
#include "egress/core/route_choice.cuh"
#include "egress/hooks.cuh"

constexpr u32 NEVER = 1 << 30, UNUSABLE = NEVER + 1;

struct TimetableCounters {
    u32 last_change;  // the last step in which a door of this run changes
    u32 shut_in;
    u32 was_stuck;
};

struct Timetables : Feature {
    u32 may_shut_in;
    // By timed door.
    Table<u32> timed_limiter;
    Table<u32> drawn_as;  // the first that shares its random times
    Table<u32> usable_chance;
    Table<u32> is_waited_at;
    Table<u32> change_steps;  // (timed door, opening or closing, quantile bin)
    Cold<u32> drawn_steps;    // (timed door, opening or closing), for this run
    Counter<TimetableCounters> timetable_counters;
    Record<u32> shut_in;

    DEVICE void start(const Run& run, const Core&) const {
        if (is_leader()) run[timetable_counters] = {};
        barrier();
        FOR_EACH(door, timed_limiter.length) {
            const Words2<u32> words = run.stream.draw(TIMETABLE, run[drawn_as][door], 0u);
            const bool is_usable =
                happens(run.stream.draw(TIMETABLE, run[drawn_as][door], 1u).first,
                        run[usable_chance][door]);
            ROLLED for (u32 entry = 2 * door; entry < 2 * door + 2; ++entry) {
                const u32 bin = bin_of(run, entry % 2 ? words.second : words.first);
                const u32 step = run[change_steps][entry * run.world.groups.bin_start.length + bin];
                run[drawn_steps][entry] = is_usable ? step : UNUSABLE;
                if (is_usable && step < NEVER)
                    block_max(run[timetable_counters].last_change, step + 1);
            }
        }
    }

    // Sets each door's state. If it has both times, the earlier one says how it starts.
    DEVICE void begin_step(const Run& run, const Core& core) const {
        FOR_EACH(door, timed_limiter.length) {
            const u32 opens = run[drawn_steps][2 * door], closes = run[drawn_steps][2 * door + 1];
            const bool opened = run.step > opens, closed = run.step > closes;
            const bool is_open = opens == NEVER   ? !closed
                                 : opens < closes ? opened && !closed
                                                  : opened || !closed;
            const u32 state = opens == UNUSABLE          ? SHUT
                              : is_open                  ? OPEN
                              : !run[is_waited_at][door] ? SHUT
                              : opens < NEVER && !opened ? OPENS_LATER
                                                         : NEVER_OPENS;
            u32& current = run[core.limiters.door_state][run[timed_limiter][door]];
            if (current != state) block_max(run[core.counters].routes_are_stale, 1u);
            current = state;
        }
    }

    DEVICE void hold(const Run& run, const Core& core, const Proposal& move, Flags& held) const {
        held |= run[core.limiters.door_state][move.limiter] != OPEN;
    }

    DEVICE void before_moves(const Run& run, const Core& core) const {
        const bool is_final = run.step >= run[timetable_counters].last_change;
        if (run.step % DENSITY_STEPS == 1 && may_shut_in && !core.is_watched && is_final &&
            run[core.counters].started != run.progress().out)
            count_shut_in(run, core, run[timetable_counters].shut_in, core.halts.redirects);
    }

    // Ends the run if everybody who is left is shut in for good.
    // Those who can change their route get the time to do so.
    DEVICE void conclude_step(const Run& run, const Core& core) const {
        TimetableCounters& own = run[timetable_counters];
        Progress& progress = run.progress();
        const bool is_stuck =
            own.shut_in && own.shut_in == run.world.people - progress.out - progress.sheltered;
        progress.stuck = is_stuck && (own.was_stuck || !core.halts.redirects);
        if (run.step % DENSITY_STEPS == 1) own.was_stuck = is_stuck;
        own.shut_in = 0;
    }

    DEVICE void finish(const Run& run, const Core& core) const {
        if (may_shut_in && run[core.counters].has_routes)
            count_shut_in(run, core, run[shut_in][0], false);
    }

    DEVICE static void count_shut_in(const Run& run, const Core& core, u32& count,
                                     bool only_walkers) {
        FOR_EACH(person, run.inside) {
            if (only_walkers && run[run.world.heading][person] & NO_HEADING) continue;
            if (is_shut_in(run, core, person)) block_add(count, 1u);
        }
    }
};
