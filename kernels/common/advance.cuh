// The entry points of every model. A model's file includes this last, having defined
//   struct Model                  its parameters and arrays;
//   u32 step(run, model)          to move everybody once. After its last barrier, only the
//                                 leader may touch the run. To the leader it returns its work
//                                 besides the people, in about the cost of one person.
// It may also define
//   void start(run, model)          to set up its own state, before people are placed;
//   void enter(run, model, person)  to note someone who has just been placed or come in;
//   void leave(run, model, person)  and someone who is about to be taken out;
//   void arrange(run, model)        for the leader to move those who have just been placed;
//   void come_back(run, model)      and to put back those who were taken aside;
//   void finish(run, model)  to add to its records and maps when a run has ended.
#pragma once
#include "common/batch.cuh"
#include "common/crowd.cuh"

template <class AnyModel>
DEVICE void start(const Run&, const AnyModel&) {}

template <class AnyModel>
DEVICE void finish(const Run&, const AnyModel&) {}

// What one launch adds to the host's counts.
enum Report : u32 { FINISHED, INTERRUPTED, FAULTED };

constexpr u32 STEP_OVERHEAD = 64;

// The leader decides whether the run ends. A deadlocked run idles to its limit.
DEVICE void decide_what_follows(const Run& run, u32 pause_step) {
    const World& world = run.world;
    Progress& progress = run.progress();
    const bool is_still =
        world.still_steps &&
        run.step >= greater(progress.last_change, world.last_event) + world.still_steps;
    if (progress.out + progress.sheltered == world.people || run.step == world.max_steps ||
        progress.faulted) {
        progress.idle_steps = 0;
        progress.status = ENDING;
    } else if (is_still || progress.stuck) {
        run[world.deadlock_step][0] = run.step;
        progress.idle_steps = world.max_steps - run.step;
        progress.status = ENDING;
    } else if (progress.idle_steps) {
        const u32 last = lesser(lesser(next_entry(run), world.max_steps) - 1, pause_step);
        progress.idle_steps =
            progress.last_change == run.step ? 0 : lesser(progress.idle_steps, last - run.step);
    }
    progress.step = run.step + progress.idle_steps;
}

DEVICE void conclude_step(const Run& run, const Model& model, u32 pause_step) {
    Progress& progress = run.progress();
    // The last thread has the least else to do.
    if (thread_index() == block_threads() - 1)
        keys_for(progress, run.step + 1) = stream_keys(run.world, progress.task, run.step + 1);
    note_crossing_times(run);
    if (run.world.biographies.trail_frames) {
        FOR_EACH(person, run.inside) add_to_trail(run, person, run.step);
        barrier();
    }
    let_out(run, model);
    if (!is_leader()) return;
    const u32 inside = progress.inside;
    let_in(run, model);
    come_back(run, model);
    if (progress.inside != inside || progress.moves != progress.moves_before)
        progress.last_change = run.step;
    progress.moves_before = progress.moves;
    progress.agent_steps += run.inside;
    decide_what_follows(run, pause_step);
}

// Copies memory, or writes zeros if `from` is null.
DEVICE void copy_words(u8* to, const u8* from, u32 bytes) {
    FOR_EACH(i, bytes / sizeof(u64)) {
        reinterpret_cast<u64*>(to)[i] = from ? reinterpret_cast<const u64*>(from)[i] : 0;
    }
}

// Takes a run into the slot. Returns false if the queue is empty.
DEVICE bool take_next_run(const Batch& batch, u32* queue) {
    Progress& progress = batch.progress();
    const u32 last_tables = progress.task.tables;
    barrier();
    if (is_leader()) {
        const u32 work = progress.work;
        progress = Progress{};
        progress.work = work;
        progress.index = grid_add(*queue, 1);
        progress.status = progress.index < batch.launch.tasks ? RUNNING : DRAINED;
        if (progress.status == RUNNING) {
            progress.task = batch.tasks[progress.index];
            progress.even_keys = stream_keys(batch.setup().world, progress.task, 0);
        }
    }
    barrier();
    if (progress.status == DRAINED) return false;
    // What a run of another point left behind would not be valid entries for this one.
    if (progress.task.tables != last_tables) {
        const World& world = batch.setup().world;
        copy_words(batch.counters + sizeof progress, nullptr, COUNTER_BYTES - sizeof progress);
        copy_words(batch.hot + COUNTER_BYTES, nullptr, world.hot_bytes - COUNTER_BYTES);
        copy_words(batch.cold, nullptr, world.cold_bytes);
        barrier();
    }
    return true;
}

// Records `steps` steps in which everybody stands where they do now.
DEVICE void count_presence(const Run& run, u32 steps) {
    const auto position = run[run.world.position];
    u64* const visits = run.map(0);
    tight_for_each_read(
        run.inside, [=](u32 person) { return position[person]; },
        [=](u32, u32 cell) { block_add(visits[cell], u64(steps)); });
    count_in_areas(run, steps);
}

DEVICE void count_idle_steps(const Run& run) {
    const Groups& groups = run.world.groups;
    Progress& progress = run.progress();
    const u32 steps = progress.idle_steps;
    count_presence(run, steps);
    if (run.world.biographies.trail_frames && progress.status == RUNNING) {
        FOR_EACH(person, run.inside) {
            ROLLED for (u32 back = 0; back < steps; ++back)
                add_to_trail(run, person, run.step - back);
        }
    }
    FOR_EACH(nth, groups.entrances.length) {
        const u32 group = run[groups.entrances][nth];
        run[groups.waiting_steps][group] +=
            u64(run[groups.due][group] - run[groups.admitted][group]) * steps;
    }
    barrier();
    if (is_leader()) {
        progress.agent_steps += u64(run.inside) * steps;
        progress.idle_steps = 0;
        keys_for(progress, run.step + 1) = stream_keys(run.world, progress.task, run.step + 1);
    }
    barrier();
}

DEVICE void end_run(const Run& run, const Model& model, u32* report) {
    const World& world = run.world;
    Progress& progress = run.progress();
    FOR_EACH(person, run.inside) {
        note_end(run, person, false);
        block_max(progress.first_stranded, ~run[world.identity][person]);
    }
    finish(run, model);
    barrier();
    FOR_EACH(person, run.inside) {
        if (~run[world.identity][person] != progress.first_stranded) continue;
        run[world.stranded_cell][0] = run[world.position][person] + 1;
    }
    if (is_leader()) {
        run[world.steps][0] = run.step;
        run[world.agent_steps][0] = progress.agent_steps;
        run[world.moves][0] = progress.moves;
        block_add(report[progress.faulted ? FAULTED : FINISHED], 1u);
        progress.status = IDLE;
    }
    barrier();
}

// Steps the slot's run until it ends or pauses, or the budget is spent.
DEVICE void work_on_run(const Batch& batch, bool is_new, u32* report) {
    Local<Setup> setup = local_copy(batch.setup());
    Progress& progress = batch.progress();
    do {
        const Run run = batch.run(setup.world, is_new ? 0 : progress.step + 1);
        u32 work;
        if (RARE_ON_HOST(is_new)) {
            start(run, setup.model);
            place_people(run, setup.model);
            work = run.world.people + run.world.cells / 16;
        } else {
            count_presence(run, 1);
            work = step(run, setup.model);
        }
        if (is_leader()) progress.work += STEP_OVERHEAD + run.inside + work;
        conclude_step(run, setup.model, batch.launch.pause_step);
        barrier();
        if (progress.idle_steps) count_idle_steps(batch.run(setup.world, progress.step));
        is_new = false;
    } while (progress.status == RUNNING && progress.step < batch.launch.pause_step &&
             progress.work < batch.launch.work_budget);
    if (progress.status == ENDING)
        end_run(batch.run(setup.world, progress.step), setup.model, report);
}

DEVICE void work_through_queue(const Batch& batch, u32* queue, u32* report) {
    Progress& progress = batch.progress();
    if (is_leader()) progress.work = 0;
    barrier();
    while (progress.work < batch.launch.work_budget) {
        const bool is_new = progress.status == IDLE;
        if (is_new ? !take_next_run(batch, queue) : progress.step >= batch.launch.pause_step)
            return;
        work_on_run(batch, is_new, report);
    }
    if (is_leader()) block_add(report[INTERRUPTED], 1u);
}

#define ADVANCE_KERNEL(name)                                                                    \
    KERNEL FOR_BLOCKS_OF(MOST_THREADS)                                                          \
        name(const Launch launch, const u32* __restrict__ tasks, const u8* __restrict__ tables, \
             u8* slots, u8* records, u64* maps, u32* queue, u32* report)

#ifdef GPUPED_ONE_THREAD

ADVANCE_KERNEL(advance_in_global) {
    maps += u64(block_index() % launch.map_copies) * launch.map_row;
    const Batch batch = batch_of(launch, tasks, tables, slots, records, maps);
    if (batch.progress().status != DRAINED) work_through_queue(batch, queue, report);
}

#else

// During a launch, shared memory holds the Setup, the counters, and perhaps all that is hot.
DEVICE void work_in_shared(Batch batch, bool all_hot, u32* queue, u32* report) {
    if (batch.progress().status == DRAINED) return;
    u8* const home = batch.hot;
    const u32 bytes = all_hot ? batch.launch.hot_bytes : COUNTER_BYTES;
    batch.counters = reinterpret_cast<u8*>(dynamic_shared) + (sizeof(Setup) + 127) / 128 * 128;
    if (all_hot) batch.hot = batch.counters;
    copy_words(batch.counters, home, bytes);
    barrier();
    work_through_queue(batch, queue, report);
    copy_words(home, batch.counters, bytes);
}

ADVANCE_KERNEL(advance_in_global) {
    work_in_shared(batch_of(launch, tasks, tables, slots, records, maps), false, queue, report);
}

ADVANCE_KERNEL(advance_in_shared) {
    work_in_shared(batch_of(launch, tasks, tables, slots, records, maps), true, queue, report);
}

#endif
