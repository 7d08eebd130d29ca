// The entry points of every model. A model's file includes this last, having defined
//   struct Model                  its parameters and arrays;
//   u32 step(run, model)          to move everybody once. It returns its work besides the people,
//                                 in about the cost of one person. After its last barrier, only
//                                 the leader may touch the run.
// It may also define
//   void start(run, model)          to set up its own state, before people are placed;
//   void enter(run, model, person)  to note someone who has just been placed or come in.
#pragma once
#include "crowd.cuh"

template <class AnyModel>
DEVICE void start(const Run&, const AnyModel&) {}

// What one launch adds to the host's counts.
enum Report : u32 { FINISHED, INTERRUPTED, FAULTED };

struct Launch {
    u32 first_run;
    u32 runs;
    u32 pause_step;    // no run goes beyond this step
    u32 work_budget;   // keeps a launch short
    u32 visit_copies;  // rows of `visits`: one for each host thread, or one for a whole device
};

constexpr u32 STEP_OVERHEAD = 64;

DEVICE void conclude_step(const Run& run, const Model& model, u32* report) {
    const World& world = run.world;
    Progress& progress = run.progress();
    let_out(run);
    let_in(run, model);
    note_crossing_times(run);
    progress.step = run.step;
    progress.agent_steps += run.inside;
    if (progress.out < world.people && run.step < world.max_steps && !progress.faulted) return;
    run[world.steps][0] = run.step;
    run[world.agent_steps][0] = progress.agent_steps;
    run[world.moves][0] = progress.moves;
    block_add(report[progress.faulted ? FAULTED : FINISHED], 1u);
    progress.status = IDLE;
}

// Steps the slot's run, and takes the next from the queue whenever one ends.
DEVICE void work_through_queue(Run& run, const Model& model, const Launch& launch,
                               u8* records, u64* visits, u32* queue, u32* report) {
    Progress& progress = run.progress();
    for (u32 work = 0; work < launch.work_budget;) {
        const bool idle = progress.status == IDLE;
        if (idle) {
            barrier();
            if (is_leader()) {
                const u32 index = grid_add(*queue, 1);
                progress = Progress{};
                progress.index = index;
                progress.status = index < launch.runs ? RUNNING : DRAINED;
            }
            barrier();
            if (progress.status == DRAINED) return;
            run.begin_step(launch.first_run, 0, records);
            start(run, model);
            place_people(run, model);
            work += run.world.people + run.world.cells / 16;
        } else {
            if (progress.step >= launch.pause_step) return;
            run.begin_step(launch.first_run, progress.step + 1, records);
            const auto position = run[run.world.position];
            FOR_EACH(person, run.inside) block_add(visits[position[person]], u64(1));
            count_in_areas(run);
            work += run.inside + step(run, model);
        }
        if (is_leader()) conclude_step(run, model, report);
        barrier();
        work += STEP_OVERHEAD;
    }
    if (is_leader()) block_add(report[INTERRUPTED], 1u);
}

DEVICE void copy_words(u64* to, const u64* from, u32 bytes) {
    FOR_EACH(i, bytes / sizeof(u64)) to[i] = from[i];
}

// With `shared`, the run's hot arrays live there for the length of the launch.
DEVICE void advance(const World& world, const Model& model, const Launch& launch, const u8* tables,
                    u8* slots, u8* records, u64* visits, u32* queue, u32* report,
                    bool in_shared, u64* shared) {
    Run run = run_in_slot(world, tables, slots);
    if (run.progress().status == DRAINED) return;
    u64* const home = reinterpret_cast<u64*>(run.hot);
    if (in_shared) {
        copy_words(shared, home, world.hot_bytes);
        run.hot = reinterpret_cast<u8*>(shared);
        barrier();
    }
    u64* const own_visits = visits + u64(block_index() % launch.visit_copies) * world.cells;
    work_through_queue(run, model, launch, records, own_visits, queue, report);
    if (in_shared) copy_words(home, shared, world.hot_bytes);
}

#define ADVANCE_KERNEL(name)                                                                      \
    KERNEL name(const World world, const Model model, const Launch launch, const u8* tables,      \
                u8* slots, u8* records, u64* visits, u32* queue, u32* report)

ADVANCE_KERNEL(advance_in_global) {
    advance(world, model, launch, tables, slots, records, visits, queue, report, false, nullptr);
}

#ifndef GPUPED_ONE_THREAD
extern __shared__ u64 dynamic_shared[];

ADVANCE_KERNEL(advance_in_shared) {
    advance(world, model, launch, tables, slots, records, visits, queue, report, true, dynamic_shared);
}
#endif
