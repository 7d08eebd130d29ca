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
    u32 hoppers;
};

struct Trace {
    u32 hop_chance;
    u32 decay_chance;
    Hot<BosonCounts> boson_counts;
    Hot<u32> boson_cell;
    Hot<u32> boson_maker;  // maker and birth are a boson's random identity
    Hot<u32> boson_birth;
    Hot<u32> vacancy;      // the dead
    Hot<u32> hopper;       // boson * 4 + side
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

DEVICE void draw_fates(const Run& run, const Trace& trace) {
    BosonCounts& counts = run[trace.boson_counts][0];
    const auto maker = run[trace.boson_maker], birth = run[trace.boson_birth];
    const u32 listed = counts.listed;
    Appender vacancies(counts.vacancies), hoppers(counts.hoppers);
    FOR_EACH_LANE(bosons, listed) {
        const Words2<Lanes> words = run.dice.draw(BOSON, maker[bosons], birth[bosons]);
        const Lanes number = numbers_of(bosons);
        const Flags dead = happens(words.first, trace.decay_chance) |
                           (run[trace.boson_cell][bosons] == run.wall());
        const Flags hops = happens(words.second, trace.hop_chance) & !dead;
        vacancies.reserve(dead & (number < listed)).put(run[trace.vacancy], number);
        hoppers.reserve(hops & (number < listed)).put(run[trace.hopper], number * 4 + words.second % 4);
    }
}

DEVICE u32 spread_bosons(const Run& run, const Trace& trace) {
    draw_fates(run, trace);
    barrier();
    const BosonCounts counts = run[trace.boson_counts][0];
    const auto cell = run[run.world.cell], place = run[trace.boson_cell];
    FOR_EACH(nth, counts.vacancies) {
        const u32 boson = run[trace.vacancy][nth];
        block_add(cell[place[boson]], -ONE_BOSON);  // the wall's count means nothing
        place[boson] = run.wall();
    }
    FOR_EACH(nth, counts.hoppers) {
        const u32 hopper = run[trace.hopper][nth], from = place[hopper / 4];
        const u32 beside = run.neighbour(from, hopper % 4), to = beside == run.wall() ? from : beside;
        block_add(cell[from], -ONE_BOSON);
        block_add(cell[to], ONE_BOSON);
        place[hopper / 4] = to;
    }
    return counts.listed / 4;
}

struct TraceValue { Lanes whole, fraction; };

// D on some cells, given their words.
DEVICE TraceValue trace_at(const Run& run, const Trace& trace, Lanes cell, Lanes word) {
    if (!CONTINUOUS_TRACE) return {word >> MODEL_SHIFT, Lanes{}};
    const Pair halves = run[Hot<u32>{trace.mean_field.offset, 2 * trace.mean_field.length}].pair(2 * cell);
    return {halves.second, halves.first};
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
    counts = {listed, 0, 0};
}
