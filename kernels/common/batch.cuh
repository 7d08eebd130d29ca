// How a block finds its run. A batch may hold runs of many points, each with its own parameters.
// A model's file includes this through advance.cuh, once it has defined `struct Model`.
#pragma once
#include "common/run.cuh"

// A point's tables begin with this.
struct Setup {
    World world;
    Model model;
};

struct Launch {
    u32 tasks;
    u32 hot_bytes;  // the most that any of the points needs
    u32 slot_bytes;
    u32 pause_step;   // no run goes beyond this step
    u32 work_budget;  // keeps a launch short
    u32 map_copies;   // rows of `maps`: one for each host thread, or one for a whole device
    u32 map_row;
};

struct Batch {
    const Launch& launch;
    const Task* tasks;
    const u8* tables;
    u8* counters;
    u8* hot;
    u8* cold;
    u8* records;
    u64* maps;

    // It comes first in every slot.
    DEVICE Progress& progress() const { return *reinterpret_cast<Progress*>(counters); }
    DEVICE const u8* own_tables() const { return tables + u64(progress().task.tables) * 128; }
    DEVICE const Setup& setup() const { return *reinterpret_cast<const Setup*>(own_tables()); }

    DEVICE Run run(const World& world, u32 step) const {
        Progress& now = progress();
        return {world,   own_tables(), counters, hot,        cold,
                records, maps,         step,     now.inside, {keys_for(now, step)}};
    }
};

DEVICE Batch batch_of(const Launch& launch, const u32* tasks, const u8* tables, u8* slots,
                      u8* records, u64* maps) {
    u8* const slot = slots + u64(block_index()) * launch.slot_bytes;
    const Task* const task_list = reinterpret_cast<const Task*>(tasks);
    return {launch, task_list, tables, slot, slot, slot + launch.hot_bytes, records, maps};
}
