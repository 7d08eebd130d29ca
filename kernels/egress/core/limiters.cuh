// Flow limiters: doors, exits and the ends of stairs let people through at a set rate.
// The twin of gpuped/models/egress/core/limiters.py.
#pragma once
#include "egress/core/ground.cuh"

// The states of a door. Routes lead to all but the last.
constexpr u32 OPEN = 0, OPENS_LATER = 1, NEVER_OPENS = 2, SHUT = 3;

constexpr u32 EPOCH =
    1 << 27;  // the limiters' clock at the start, so that none is ever behind zero
constexpr u32 STREAK_STEPS = 30;

DEVICE void start_limiters(const Run& run, const Limiters& limiters) {
    FOR_EACH(limiter, limiters.interval.length) {
        run[limiters.door_state][limiter] = OPEN;
        run[limiters.free_at][limiter] = run[limiters.streak][limiter] = 0;
    }
}

DEVICE bool is_idle(const Run& run, const Limiters& limiters, u32 limiter) {
    return run[limiters.free_at][limiter] + TICKS + run[limiters.slack][limiter] <=
           EPOCH + run.step * TICKS;
}

// Returns the tick at which the limiter lets the next person through.
DEVICE u32 next_free(const Run& run, const Limiters& limiters, u32 limiter) {
    return is_idle(run, limiters, limiter) ? EPOCH + run.step * TICKS - run[limiters.slack][limiter]
                                           : run[limiters.free_at][limiter];
}

// Returns false if the limiter lets nobody through in this step.
DEVICE bool join_line(const Run& run, const Limiters& limiters, u32 limiter, u32 key, u32& busy) {
    if (run[limiters.door_state][limiter] != OPEN ||
        next_free(run, limiters, limiter) > EPOCH + run.step * TICKS)
        return false;
    const u32 place = block_add(run[limiters.in_line][limiter], 1u);
    run[limiters.line][run[limiters.line_start][limiter] + place] = key;
    if (place == 0) run[limiters.busy_limiters][block_add(busy, 1u)] = limiter;
    return true;
}

// The highest keys go first. Two who swap have the same key, and so go together.
DEVICE bool passes(const Run& run, const Limiters& limiters, u32 limiter, u32 key) {
    const auto line = skipping(run[limiters.line], run[limiters.line_start][limiter]);
    u32 ahead = 0;
    ROLLED for (u32 i = 0; i < run[limiters.in_line][limiter]; ++i) ahead += line[i] > key;
    const u32 spare = EPOCH + run.step * TICKS - next_free(run, limiters, limiter);
    if (u64(ahead) * run[limiters.interval][limiter] > spare) return false;
    block_add(run[limiters.passed][limiter], 1u);
    return true;
}

// Counts those who pass. A door is at capacity if it is not idle for 3 s or more.
DEVICE void record_passes(const Run& run, const Limiters& limiters, u32 limiter) {
    const u32 door = limiter - 1, before = run[limiters.streak][limiter];
    const u32 streak =
        is_idle(run, limiters, limiter) ? 0 : before + run.step - run[limiters.door_last][door];
    if (streak >= STREAK_STEPS)
        run[limiters.door_full][door] += before >= STREAK_STEPS ? streak - before : streak;
    run[limiters.streak][limiter] = streak;
    if (!run[limiters.door_people][door]) run[limiters.door_first][door] = run.step;
    run[limiters.door_last][door] = run.step;
    run[limiters.door_people][door] += run[limiters.passed][limiter];
}

DEVICE void charge_limiters(const Run& run, const Limiters& limiters, u32 busy) {
    FOR_EACH(i, busy) {
        const u32 limiter = run[limiters.busy_limiters][i];
        if (limiter <= limiters.reported) record_passes(run, limiters, limiter);
        run[limiters.free_at][limiter] =
            next_free(run, limiters, limiter) +
            run[limiters.passed][limiter] * run[limiters.interval][limiter];
        run[limiters.passed][limiter] = run[limiters.in_line][limiter] = 0;
    }
}
