// Doors, exits and the ends of stairs let people through at a set rate, and may be closed.
// The twin of gpuped/models/egress/meters.py.
#pragma once
#include "common/crowd.cuh"
#include "egress/ground.cuh"

// The states of a gate. Routes lead to all but the last.
constexpr u32 OPEN = 0, OPENS_LATER = 1, NEVER_OPENS = 2, SHUT = 3;

constexpr u32 EPOCH = 1 << 27;  // the meters' clock at the start, so that none is ever behind zero
constexpr u32 NEVER = 1 << 30;
constexpr u32 STREAK_STEPS = 30;

struct Meters {
    u32 reported;           // those from 1 to this have records
    Table<u32> meter_of;    // (cell + 1, link)
    Table<u32> exit_meter;  // by cell
    Table<u32> interval;    // ticks between two people
    Table<u32> slack;       // ticks that an idle one saves up
    Table<u32> line_start;
    // (gate, 3): its meter, its chance of being usable, and whether people wait.
    Table<u32> timetable;
    Table<u32> gate_steps;  // (gate, opening or closing, level)
    Cold<u32> gate_times;   // (gate, 2), as drawn for this run
    Cold<u32> gate;         // by meter
    Cold<u32> free_at;
    Cold<u32> in_line;
    Cold<u32> line;  // the keys of those who would pass in this step
    Cold<u32> passed;
    Cold<u32> streak;  // steps for which it has not been idle
    Cold<u32> busy_meters;
    Record<u32> door_people;
    Record<u32> door_first;
    Record<u32> door_last;
    Record<u32> door_full;  // steps at capacity
};

DEVICE u32 gates_in(const Meters& meters) { return meters.timetable.length / 3; }

// Returns the last step in which one of this thread's gates changes.
DEVICE u32 start_meters(const Run& run, const Meters& meters) {
    FOR_EACH(meter, meters.interval.length) {
        run[meters.gate][meter] = run[meters.free_at][meter] = run[meters.streak][meter] = 0;
    }
    u32 last = 0;
    FOR_EACH(gate, gates_in(meters)) {
        const Words2<u32> words = run.stream.draw(TIMETABLE, gate, 0u);
        const bool usable = happens(run.stream.draw(TIMETABLE, gate, 1u).first,
                                    run[meters.timetable][3 * gate + 1]);
        ROLLED for (u32 entry = 2 * gate; entry < 2 * gate + 2; ++entry) {
            const u32 level = level_of(run, entry % 2 ? words.second : words.first);
            const u32 step =
                run[meters.gate_steps][entry * run.world.groups.level_start.length + level];
            run[meters.gate_times][entry] = usable ? step : NEVER + 1;
            if (usable && step < NEVER) last = greater(last, step + 1);
        }
    }
    return last;
}

// With both times, the earlier says how it starts. Returns how many of this thread's have changed.
DEVICE u32 set_gates(const Run& run, const Meters& meters) {
    u32 changed = 0;
    FOR_EACH(gate, gates_in(meters)) {
        const u32 opens = run[meters.gate_times][2 * gate],
                  closes = run[meters.gate_times][2 * gate + 1];
        const bool opened = run.step > opens, closed = run.step > closes;
        const bool is_open = opens == NEVER   ? !closed
                             : opens < closes ? opened && !closed
                                              : opened || !closed;
        const bool waits = run[meters.timetable][3 * gate + 2];
        const u32 state = opens > NEVER              ? SHUT
                          : is_open                  ? OPEN
                          : !waits                   ? SHUT
                          : opens < NEVER && !opened ? OPENS_LATER
                                                     : NEVER_OPENS;
        u32& current = run[meters.gate][run[meters.timetable][3 * gate]];
        changed += current != state;
        current = state;
    }
    return changed;
}

DEVICE bool is_idle(const Run& run, const Meters& meters, u32 meter) {
    return run[meters.free_at][meter] + TICKS + run[meters.slack][meter] <=
           EPOCH + run.step * TICKS;
}

// When it lets the next person through.
DEVICE u32 next_free(const Run& run, const Meters& meters, u32 meter) {
    return is_idle(run, meters, meter) ? EPOCH + run.step * TICKS - run[meters.slack][meter]
                                       : run[meters.free_at][meter];
}

// False if it lets nobody through in this step.
DEVICE bool join_line(const Run& run, const Meters& meters, u32 meter, u32 key, u32& busy) {
    if (run[meters.gate][meter] != OPEN || next_free(run, meters, meter) > EPOCH + run.step * TICKS)
        return false;
    const u32 place = block_add(run[meters.in_line][meter], 1u);
    run[meters.line][run[meters.line_start][meter] + place] = key;
    if (place == 0) run[meters.busy_meters][block_add(busy, 1u)] = meter;
    return true;
}

// The highest keys go first. Two who swap have the same key, and so go together.
DEVICE bool passes(const Run& run, const Meters& meters, u32 meter, u32 key) {
    const auto line = skipping(run[meters.line], run[meters.line_start][meter]);
    u32 ahead = 0;
    ROLLED for (u32 i = 0; i < run[meters.in_line][meter]; ++i) ahead += line[i] > key;
    const u32 spare = EPOCH + run.step * TICKS - next_free(run, meters, meter);
    if (u64(ahead) * run[meters.interval][meter] > spare) return false;
    block_add(run[meters.passed][meter], 1u);
    return true;
}

// It is at capacity during a streak of 3 s or more in which it is never idle.
DEVICE void record_passes(const Run& run, const Meters& meters, u32 meter) {
    const u32 door = meter - 1, before = run[meters.streak][meter];
    const u32 streak =
        is_idle(run, meters, meter) ? 0 : before + run.step - run[meters.door_last][door];
    if (streak >= STREAK_STEPS)
        run[meters.door_full][door] += before >= STREAK_STEPS ? streak - before : streak;
    run[meters.streak][meter] = streak;
    if (!run[meters.door_people][door]) run[meters.door_first][door] = run.step;
    run[meters.door_last][door] = run.step;
    run[meters.door_people][door] += run[meters.passed][meter];
}

DEVICE void charge_meters(const Run& run, const Meters& meters, u32 busy) {
    FOR_EACH(i, busy) {
        const u32 meter = run[meters.busy_meters][i];
        if (meter <= meters.reported) record_passes(run, meters, meter);
        run[meters.free_at][meter] =
            next_free(run, meters, meter) + run[meters.passed][meter] * run[meters.interval][meter];
        run[meters.passed][meter] = run[meters.in_line][meter] = 0;
    }
}
