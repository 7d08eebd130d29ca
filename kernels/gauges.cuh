// Measurement lines and areas. The twin of gpuped/backends/numpy_gauges.py.
#pragma once
#include "run.cuh"

template <class Visit>
DEVICE void for_each_bit(u32 bits, Visit visit) {
    for (u32 bit = 0; bits; ++bit, bits >>= 1) {
        if (bits & 1) visit(bit);
    }
}

DEVICE void count_in_areas(const Run& run) {
    const Gauges& gauges = run.world.gauges;
    if (!gauges.areas || run.step <= gauges.warmup_steps) return;
    FOR_EACH(person, run.inside) {
        for_each_bit(run[gauges.in_areas][run[run.world.position][person]],
                     [&](u32 area) { block_add(run[gauges.area_steps][area], u64(1)); });
    }
}

DEVICE void measure_move(const Run& run, u32 person, u32 from, u32 direction, u32 to) {
    const Gauges& gauges = run.world.gauges;
    if (run.step <= gauges.warmup_steps) return;
    if (gauges.areas) {
        const i64 progress = run[gauges.link_progress][run.routed(person, from) * 8 + direction];
        for_each_bit(run[gauges.in_areas][from], [&](u32 area) {
            block_add(reinterpret_cast<u64&>(run[gauges.area_progress][area]), u64(progress));
        });
    }
    for (u32 sense = 0; sense < 2 && gauges.lines; ++sense) {
        const u32 link = sense ? to * 8 + opposite(direction) : from * 8 + direction;
        for_each_bit(run[gauges.lines_crossed][link], [&](u32 line) {
            const Parties& parties = run.world.parties;
            const u32 party = run[parties.party_of][run[run.world.identity][person]];
            const u32 row = line * parties.party_count.length + party;
            block_add(run[gauges.crossings][row * 2 + sense], 1u);
            block_add(run[gauges.crossed_now][line], 1u);
        });
    }
}

// By the leader, at the end of a step.
DEVICE void note_crossing_times(const Run& run) {
    const Gauges& gauges = run.world.gauges;
    for (u32 line = 0; line < gauges.lines; ++line) {
        if (!run[gauges.crossed_now][line]) continue;
        run[gauges.crossed_now][line] = 0;
        if (!run[gauges.first_crossing][line]) run[gauges.first_crossing][line] = run.step;
        run[gauges.last_crossing][line] = run.step;
    }
}
