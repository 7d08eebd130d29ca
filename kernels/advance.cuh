// The entry points of every model. A model's file includes this last, having defined
//   struct Model                  its parameters and arrays;
//   u32 step(run, model)          to move everybody once. It returns its work besides the people,
//                                 in about the cost of one person. After its last barrier, only
//                                 the leader may touch the run.
// It may also define
//   void start(run, model)          to set up its own state, before people are placed;
//   void enter(run, model, person)  to note someone who has just been placed or come in;
//   void leave(run, model, person)  and someone who is about to be taken out.
#pragma once
#include "batch.cuh"
#include "crowd.cuh"

template <class AnyModel>
DEVICE void start(const Run&, const AnyModel&) {}

// What one launch adds to the host's counts.
enum Report : u32 { FINISHED, INTERRUPTED, FAULTED };

constexpr u32 STEP_OVERHEAD = 64;

DEVICE void conclude_step(const Run& run, const Model& model, u32* report) {
    const World& world = run.world;
    Progress& progress = run.progress();
    let_out(run, model);
    let_in(run, model);
    note_crossing_times(run);
    progress.step = run.step;
    progress.agent_steps += run.inside;
    if (progress.out < world.people && run.step < world.max_steps && !progress.faulted) return;
    for (u32 person = 0; person < progress.inside; ++person) keep_last_cell(run, person);
    run[world.steps][0] = run.step;
    run[world.agent_steps][0] = progress.agent_steps;
    run[world.moves][0] = progress.moves;
    block_add(report[progress.faulted ? FAULTED : FINISHED], 1u);
    progress.status = IDLE;
}

DEVICE void copy_words(u64* to, const u64* from, u32 bytes) {
    FOR_EACH(i, bytes / sizeof(u64)) to[i] = from ? from[i] : 0;
}

// False if the queue is empty.
DEVICE bool take_next_run(const Batch& batch, u32* queue) {
    Progress& progress = batch.progress();
    const u32 last_tables = progress.tables;
    barrier();
    if (is_leader()) {
        progress = Progress{};
        progress.index = grid_add(*queue, 1);
        progress.status = progress.index < batch.launch.tasks ? RUNNING : DRAINED;
        if (progress.status == RUNNING) progress.tables = batch.task().tables;
    }
    barrier();
    if (progress.status == DRAINED) return false;
    // What a run of another point left behind would not be valid entries for this one.
    if (progress.tables != last_tables) {
        const World& world = batch.setup().world;
        copy_words(reinterpret_cast<u64*>(batch.hot + sizeof progress), nullptr,
                   world.hot_bytes - sizeof progress);
        copy_words(reinterpret_cast<u64*>(batch.cold), nullptr, world.cold_bytes);
        barrier();
    }
    return true;
}

// Steps the slot's run until it ends or pauses, or the budget is spent. Returns the work so far.
DEVICE u32 work_on_run(const Batch& batch, bool is_new, u32 work, u64* visits, u32* report) {
    Local<Setup> setup = batch.setup();
    const Progress& progress = batch.progress();
    Run run = batch.run(setup.world);
    visits += u64(block_index() % batch.launch.visit_copies) * batch.launch.visit_row + batch.task().visits;
    do {
        run.begin_step(is_new ? 0 : progress.step + 1);
        if (is_new) {
            start(run, setup.model);
            place_people(run, setup.model);
            work += run.world.people + run.world.cells / 16;
        } else {
            const auto position = run[run.world.position];
            FOR_EACH(person, run.inside) block_add(visits[position[person]], u64(1));
            count_in_areas(run);
            work += run.inside + step(run, setup.model);
        }
        if (is_leader()) conclude_step(run, setup.model, report);
        barrier();
        is_new = false;
        work += STEP_OVERHEAD;
    } while (progress.status == RUNNING && progress.step < batch.launch.pause_step &&
             work < batch.launch.work_budget);
    return work;
}

DEVICE void work_through_queue(const Batch& batch, u64* visits, u32* queue, u32* report) {
    const Progress& progress = batch.progress();
    for (u32 work = 0; work < batch.launch.work_budget;) {
        const bool is_new = progress.status == IDLE;
        if (is_new ? !take_next_run(batch, queue) : progress.step >= batch.launch.pause_step) return;
        work = work_on_run(batch, is_new, work, visits, report);
    }
    if (is_leader()) block_add(report[INTERRUPTED], 1u);
}

#define ADVANCE_KERNEL(name)                                                                       \
    KERNEL name(const Launch launch, const u32* __restrict__ tasks, const u8* __restrict__ tables, \
                u8* slots, u8* records, u64* visits, u32* queue, u32* report)

ADVANCE_KERNEL(advance_in_global) {
    const Batch batch = batch_of(launch, tasks, tables, slots, records);
    if (batch.progress().status != DRAINED) work_through_queue(batch, visits, queue, report);
}

#ifndef GPUPED_ONE_THREAD
extern __shared__ u64 dynamic_shared[];

// The run's hot arrays live in shared memory for the length of the launch.
ADVANCE_KERNEL(advance_in_shared) {
    Batch batch = batch_of(launch, tasks, tables, slots, records);
    if (batch.progress().status == DRAINED) return;
    u64* const home = reinterpret_cast<u64*>(batch.hot);
    copy_words(dynamic_shared, home, launch.hot_bytes);
    batch.hot = reinterpret_cast<u8*>(dynamic_shared);
    barrier();
    work_through_queue(batch, visits, queue, report);
    copy_words(home, dynamic_shared, launch.hot_bytes);
}
#endif
