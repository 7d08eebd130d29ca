// The dynamic floor field D (Nishinari III A and D). The twin of gpuped/models/trace.py.
//
// Bosons are kept in a list, so a step costs by people and not by cells, and are counted in the
// model's bits of each cell's word. A dead one lies on the wall cell until a birth takes its place.
#pragma once
#include "run.cuh"

constexpr u32 ONE_BOSON = 1u << MODEL_SHIFT;

struct BosonCounts {
    u32 listed;
    u32 vacancies;
};

struct Trace {
    u32 hop_chance;
    u32 decay_chance;
    Hot<BosonCounts> boson_counts;
    Hot<u32> boson_cell;
    Hot<u32> boson_maker;  // maker and birth are a boson's random identity
    Hot<u32> boson_birth;
    Hot<u32> boson_next;
    Hot<u32> vacancy;
    Hot<u64> mean_field;   // with CONTINUOUS_TRACE, 32 bits after the point
    Hot<u64> flux;
};

DEVICE u64 scale(u64 value, u32 factor) {
    return u64(u32(value >> 32)) * factor + high_product(u32(value), factor);
}

DEVICE void start_trace(const Run& run, const Trace& trace) {
    clear(run, trace.boson_counts);
    clear(run, trace.mean_field);
}

// Eq. 5.
DEVICE u32 spread_mean_field(const Run& run, const Trace& trace) {
    const auto field = run[trace.mean_field], flux = run[trace.flux];
    FOR_EACH(cell, run.world.cells + 1) {
        field[cell] = scale(2 * field[cell], (1u << 31) - trace.decay_chance);
        flux[cell] = scale(field[cell], trace.hop_chance >> 1);
    }
    barrier();
    FOR_EACH(cell, run.world.cells) {
        u64 value = field[cell];
        UNROLL for (u32 side = 0; side < SIDES; ++side) {
            const u32 beside = run.neighbour(cell, side);
            value += flux[beside == run.wall() ? cell : beside] - flux[cell];
        }
        field[cell] = value;
    }
    return run.world.cells / 4;
}

DEVICE u32 spread_bosons(const Run& run, const Trace& trace) {
    BosonCounts& counts = run[trace.boson_counts][0];
    const auto place = run[trace.boson_cell], next = run[trace.boson_next];
    const auto maker = run[trace.boson_maker], birth = run[trace.boson_birth];
    const u32 listed = counts.listed, wall = run.wall();
    FOR_EACH_LANE(boson, listed) {
        const Words2 words = run.dice.draw(BOSON, maker[boson], birth[boson]);
        const u32 here = place[boson], beside = run.neighbour(here, words.second & 3);
        const bool hops = happens(words.second, trace.hop_chance) & (beside != wall);
        const u32 survivor = here ^ ((here ^ beside) & -u32(hops));
        next[boson] = happens(words.first, trace.decay_chance) ? wall : survivor;
    }

    const auto cell = run[run.world.cell], vacancy = run[trace.vacancy];
    Appender vacancies(counts.vacancies);
    FOR_EACH(boson, listed) {
        const u32 from = place[boson], to = next[boson];
        if (ONE_THREAD || from != to) {
            block_add(cell[from], -ONE_BOSON);
            block_add(cell[to], ONE_BOSON);
            place[boson] = to;
        }
        vacancies.add_if(to == wall, [&](u32 nth) { vacancy[nth] = boson; });
    }
    return listed / 4;
}

// Rule 1. Returns its work.
DEVICE u32 decay_and_diffuse(const Run& run, const Trace& trace) {
    return CONTINUOUS_TRACE ? spread_mean_field(run, trace) : spread_bosons(run, trace);
}

// Rule 5, for the nth mover of this step.
DEVICE void deposit(const Run& run, const Trace& trace, BosonCounts counts, u32 nth, u32 person,
                    u32 cell) {
    if (CONTINUOUS_TRACE) {
        run[trace.mean_field][cell] += u64(1) << 32;
        return;
    }
    const u32 boson = nth < counts.vacancies ? run[trace.vacancy][nth]
                                             : counts.listed + (nth - counts.vacancies);
    if (boson >= trace.boson_cell.length) return;  // close_list reports this
    run[trace.boson_cell][boson] = cell;
    run[trace.boson_maker][boson] = run[run.world.identity][person];
    run[trace.boson_birth][boson] = run.step;
    block_add(run[run.world.cell][cell], ONE_BOSON);
}

// The leader counts in this step's births, and drops the dead from the end of the list.
DEVICE void close_list(const Run& run, const Trace& trace, u32 births) {
    if (CONTINUOUS_TRACE) return;
    BosonCounts& counts = run[trace.boson_counts][0];
    u32 listed = counts.listed + (births - lesser(births, counts.vacancies));
    if (listed > trace.boson_cell.length) {
        run.progress().faulted = true;
        return;
    }
    while (listed > 0 && run[trace.boson_cell][listed - 1] == run.wall()) --listed;
    counts = {listed, 0};
}
