// Flow limiters: doors, exits, the ends of stairs and narrow places pass people at a set rate.
// The twin of gpuped/models/egress/core/limiters.py, which explains the two clocks.
#pragma once
#include "egress/core/ground.cuh"

// The states of a door. Routes lead to all but the last.
constexpr u32 OPEN = 0, OPENS_LATER = 1, NEVER_OPENS = 2, SHUT = 3;

// The limiters' time at the start, so that no clock is ever behind zero.
constexpr u32 EPOCH = 1 << 27;
constexpr u32 FULL_STEPS = 30;

// Each clock starts one gap on, so that n people never pass in fewer than n gaps.
DEVICE void start_limiters(const Run& run, const Limiters& limiters) {
    FOR_EACH(limiter, limiters.interval.length) {
        run[limiters.door_state][limiter] = OPEN;
        run[limiters.due_at][limiter] = run[limiters.next_turn][limiter] =
            EPOCH + run[limiters.interval][limiter];
        run[limiters.allowed_at][limiter] = run[limiters.passed_so_far][limiter] = 0;
    }
    if (!is_leader()) return;
    const Words2<u32> keys = run.stream.draw(GAPS, 0u);
    run[limiters.gap_keys][0] = keys.first, run[limiters.gap_keys][1] = keys.second;
}

DEVICE u32 tick_now(const Run& run) { return EPOCH + run.step * TICKS; }

DEVICE bool is_idle(const Run& run, const Limiters& limiters, u32 limiter) {
    return run[limiters.due_at][limiter] + TICKS + run[limiters.slack][limiter] <= tick_now(run);
}

DEVICE u32 next_due(const Run& run, const Limiters& limiters, u32 limiter) {
    return is_idle(run, limiters, limiter) ? tick_now(run) - run[limiters.saved][limiter]
                                           : run[limiters.due_at][limiter];
}

DEVICE u32 next_allowed(const Run& run, const Limiters& limiters, u32 limiter) {
    const u32 allowed = run[limiters.allowed_at][limiter];
    return allowed + TICKS <= tick_now(run) ? tick_now(run) : allowed;
}

DEVICE void join_line(const Run& run, const Limiters& limiters, u32 limiter, u32 key, u32& busy) {
    const u32 place = block_add(run[limiters.in_line][limiter], 1u);
    run[limiters.line][run[limiters.line_start][limiter] + place] = key;
    if (place == 0) run[limiters.busy_limiters][block_add(busy, 1u)] = limiter;
}

// The highest keys go first. Two who swap have the same key, and so go together.
// `scale` is a factor on the person's gap, in 256ths.
DEVICE bool passes(const Run& run, const Limiters& limiters, u32 limiter, u32 key, u32 person,
                   u32 scale) {
    const auto line = skipping(run[limiters.line], run[limiters.line_start][limiter]);
    u32 ahead = 0;
    ROLLED for (u32 i = 0; i < run[limiters.in_line][limiter]; ++i) ahead += line[i] > key;
    const auto is_early = [&](Table<u32> gap, u32 first) {
        return u64(ahead) * run[gap][limiter] > tick_now(run) - first;
    };
    if (ahead && (is_early(limiters.interval, next_due(run, limiters, limiter)) ||
                  is_early(limiters.least_gap, next_allowed(run, limiters, limiter))))
        return false;
    const u32 word = stirred(run[run.world.identity][person], run[limiters.gap_keys][0]);
    block_add(run[limiters.passed][limiter], 1u);
    block_add(run[limiters.passed_gaps][limiter], run[limiters.own_gap][word >> 24] * scale >> 8);
    return true;
}

// Returns the ticks by which those who have just passed put the clock forward. It may go back.
DEVICE u32 charge_of(const Run& run, const Limiters& limiters, u32 limiter, u32 passed) {
    const u32 count = (limiter << 20) + run[limiters.passed_so_far][limiter];
    const auto shift = [&](u32 nth) {
        return run[limiters.shift][stirred(nth, run[limiters.gap_keys][1]) >> 24];
    };
    const u32 gaps = run[limiters.passed_gaps][limiter];
    const u32 uneven = (gaps - 256 * passed + shift(count + passed) - shift(count)) *
                       run[limiters.spread][limiter];
    return i64(i32((passed << 16) + uneven)) * i32(run[limiters.interval][limiter]) >> 16;
}

// Counts those who pass. A door is at capacity if it still holds people up after 3 s.
DEVICE void record_passes(const Run& run, const Limiters& limiters, u32 limiter) {
    const u32 door = limiter - 1, late = tick_now(run) - next_due(run, limiters, limiter);
    u32& since = run[limiters.busy_since][limiter];
    if (!run[limiters.door_people][door]) since = run[limiters.door_first][door] = run.step;
    if (is_idle(run, limiters, limiter)) since = run.step;
    if (late <= TICKS + run[limiters.interval][limiter] / 2 && run.step - since >= FULL_STEPS) {
        run[limiters.door_full][door] += run.step - since;
        since = run.step;
    }
    run[limiters.door_last][door] = run.step;
    run[limiters.door_people][door] += run[limiters.passed][limiter];
}

DEVICE void charge_limiters(const Run& run, const Limiters& limiters, u32 busy) {
    FOR_EACH(i, busy) {
        const u32 limiter = run[limiters.busy_limiters][i], passed = run[limiters.passed][limiter];
        if (limiter <= limiters.reported) record_passes(run, limiters, limiter);
        run[limiters.due_at][limiter] =
            next_due(run, limiters, limiter) + charge_of(run, limiters, limiter, passed);
        run[limiters.allowed_at][limiter] =
            next_allowed(run, limiters, limiter) + passed * run[limiters.least_gap][limiter];
        run[limiters.next_turn][limiter] =
            greater(run[limiters.due_at][limiter], run[limiters.allowed_at][limiter]);
        run[limiters.passed_so_far][limiter] += passed;
        run[limiters.passed][limiter] = run[limiters.passed_gaps][limiter] = 0;
        run[limiters.in_line][limiter] = 0;
    }
}
