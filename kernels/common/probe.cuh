// Phases as kernels of their own. They act on paused runs, in the order of a step, and write
// (run, person or cell, value). A model includes this once it has defined `struct Model`.
#pragma once
#include "common/batch.cuh"
#include "common/weights.cuh"

struct Sheet {
    u64* values;
    u32 width;

    DEVICE u64& at(u32 row, u32 column = 0) const { return values[u64(row) * width + column]; }

    // For one person, or for Lanes of them.
    template <class Who, class Word>
    DEVICE void put(const Run& run, Who who, u32 column, Word value) const {
        const u32 first = first_of(who);
        for (u32 lane = 0; lane < sizeof value / sizeof(u32) && first + lane < run.inside; ++lane) {
            at(run[run.world.identity][first + lane], column) = in_lane(value, lane);
        }
    }

    template <class Who, u32 OPTIONS, class Word>
    DEVICE void put(const Run& run, Who who, const Weights<OPTIONS, Word>& weights) const {
        UNROLL for (u32 option = 0; option < OPTIONS; ++option)
            put(run, who, option, weights.of[option]);
    }
};

// PROBE(name) { body } defines the kernel `name`. The body sees `run`, `model` and `sheet`.
#define PROBE(name)                                                                           \
    DEVICE void name##_body(const Run& run, const Model& model, const Sheet& sheet);          \
    KERNEL FOR_BLOCKS_OF(MOST_THREADS)                                                        \
        name(const Launch launch, const u32* tasks, const u8* tables, u8* slots, u64* values, \
             u32 rows, u32 width, u8* records, u64* maps) {                                   \
        const Batch batch = batch_of(launch, tasks, tables, slots, records, maps);            \
        if (batch.progress().status != RUNNING) return;                                       \
        const Run run = batch.run(batch.setup().world, batch.progress().step + 1);            \
        u64* const own_values = values + u64(run.progress().index) * rows * width;            \
        name##_body(run, batch.setup().model, {own_values, width});                           \
    }                                                                                         \
    DEVICE void name##_body(const Run& run, [[maybe_unused]] const Model& model, const Sheet& sheet)

// Each person's cell plus one, so that 0 is someone who has left.
PROBE(locate_people) {
    FOR_EACH(person, run.inside) {
        sheet.at(run[run.world.identity][person]) = run[run.world.position][person] + 1;
    }
}
