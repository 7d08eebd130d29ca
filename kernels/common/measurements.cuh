// Measurement lines and areas. The twin of gpuped/backends/numpy/measurements.py.
#pragma once
#include "common/biographies.cuh"

template <class Visit>
DEVICE void for_each_bit(u32 bits, Visit visit) {
    for (u32 bit = 0; bits; ++bit, bits >>= 1) {
        if (bits & 1) visit(bit);
    }
}

DEVICE void count_in_areas(const Run& run, u32 steps) {
    const Measurements& measurements = run.world.measurements;
    if (!measurements.areas || run.step <= measurements.warmup_steps) return;
    FOR_EACH_LANE(people, run.inside) {
        const Lanes cell = run[run.world.position][people];
        const Lanes areas = run.is_inside(people) ? run[measurements.in_areas][cell] : 0;
        ROLLED for (u32 area = 0; area < measurements.areas; ++area) {
            const u64 count = count_bits(bits_of((areas >> area & 1) != 0));
            if (LANES > 1 || count) block_add(run[measurements.area_steps][area], count * steps);
        }
    }
}

DEVICE void measure_move(const Run& run, u32 person, u32 from, u32 direction, u32 to) {
    const Measurements& measurements = run.world.measurements;
    if (run.world.biographies.walked.length) note_walk(run, person, from * 8 + direction);
    if (run.step <= measurements.warmup_steps) return;
    if (measurements.areas) {
        const i64 progress =
            run[measurements.link_progress][run.routed(person, from) * 8 + direction];
        for_each_bit(run[measurements.in_areas][from], [&](u32 area) {
            block_add(reinterpret_cast<u64&>(run[measurements.area_progress][area]), u64(progress));
        });
    }
    for (u32 sense = 0; sense < 2 && measurements.lines; ++sense) {
        const u32 link = sense ? to * 8 + opposite(direction) : from * 8 + direction;
        for_each_bit(run[measurements.lines_crossed][link], [&](u32 line) {
            const Groups& groups = run.world.groups;
            const u32 group = run[groups.group_of][run[run.world.identity][person]];
            const u32 row = line * groups.group_count.length + group;
            block_add(run[measurements.crossings][row * 2 + sense], 1u);
            block_add(run[measurements.crossed_now][line], 1u);
            note_crossing(run, person, line);
        });
    }
}

// Notes, at the end of a step, the lines that were crossed in it.
DEVICE void note_crossing_times(const Run& run) {
    const Measurements& measurements = run.world.measurements;
    FOR_EACH(line, measurements.lines) {
        if (!run[measurements.crossed_now][line]) continue;
        run[measurements.crossed_now][line] = 0;
        if (!run[measurements.first_crossing][line])
            run[measurements.first_crossing][line] = run.step;
        run[measurements.last_crossing][line] = run.step;
    }
}
