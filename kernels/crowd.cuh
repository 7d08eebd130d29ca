// People entering and leaving a run. The twin of gpuped/backends/numpy_crowd.py.
#pragma once
#include "run.cuh"

// What a batch gives back, by run.
struct Records {
    i32* steps;
    i32* remaining;
    u64* agent_steps;
    i32* exit_count;   // (run, exit)
    i32* egress_step;  // (run, percent)
};

// Each party throws darts at its area, and stands on the first free cells that they hit.
// The darts are drawn in parallel and land in order.
DEVICE void place_people(const Run& run) {
    const World& world = run.world;
    Progress& progress = run.progress();
    const auto cell = run[world.cell], dart = run[world.dart];
    clear(run, world.cell);
    u32 wanted = 0;
    for (u32 party = 0; party < world.parties; ++party) {
        const u32 start = run[world.party_start][party];
        const u32 area = run[world.party_start][party + 1] - start;
        wanted += run[world.party_count][party];
        for (u32 thrown = 0; progress.inside < wanted; thrown += world.dart.length) {
            FOR_EACH_LANE(i, world.dart.length) {
                const Lanes word =
                    run.dice.draw(PLACEMENT, thrown + numbers_of(i), in_all_lanes(party)).first;
                dart[i] = run[world.party_cells][start + below(word, area)];
            }
            barrier();
            if (is_leader()) {
                u32 placed = progress.inside;
                for (u32 i = 0; i < world.dart.length && placed < wanted; ++i) {
                    if (cell[dart[i]] & OCCUPIED) continue;
                    cell[dart[i]] = OCCUPIED;
                    run[world.identity][placed] = placed;
                    run[world.position][placed] = dart[i];
                    run[world.heading][placed++] = NO_HEADING;
                }
                progress.inside = placed;
            }
            barrier();
        }
    }
    barrier();
}

// The leader takes those on an exit out of the run, and closes the gaps in the list of people.
DEVICE void let_out(const Run& run, const Records& records) {
    const World& world = run.world;
    Progress& progress = run.progress();
    const auto position = run[world.position], leaver = run[world.leaver];
    for (u32 i = 0; i < progress.leavers; ++i) {
        const u32 cell = position[leaver[i]];
        ++records.exit_count[u64(progress.index) * world.exits + run[world.exit_of][cell]];
        run[world.cell][cell] -= OCCUPIED;
        position[leaver[i]] = run.wall();
    }
    u32 inside = progress.inside;
    for (u32 i = 0; i < progress.leavers; ++i) {
        while (inside > 0 && position[inside - 1] == run.wall()) --inside;
        const u32 gap = leaver[i];
        if (gap >= inside) continue;
        --inside;
        position[gap] = position[inside];
        run[world.identity][gap] = run[world.identity][inside];
        run[world.heading][gap] = run[world.heading][inside];
    }
    progress.inside = inside;
    progress.leavers = 0;

    const u32 out = world.people - inside;
    while (progress.percent_out < 100 && 100 * out >= (progress.percent_out + 1) * world.people) {
        records.egress_step[u64(progress.index) * 100 + progress.percent_out++] = run.step;
    }
}
