// The dynamic floor field D (Nishinari III A and D). The twin of
// gpuped/models/floor_field/trace.py.
//
// Bosons are kept in a list, so a step costs by people and not by cells, and are counted in the
// model's bits of each cell's word. Each carries a random word, which is stirred in every step to
// give its fate. So its place in the list does not matter.
#pragma once
#include "common/run.cuh"

constexpr u32 ONE_BOSON = 1u << MODEL_SHIFT;

struct BosonCounts {
    u32 listed;
    u32 stayers;
    u32 hoppers;
    u32 leavers;  // the hoppers and the dead
};

struct Trace {
    u32 hop_chance;
    u32 decay_chance;
    u32 decay_or_hop_chance;
    Counter<BosonCounts> boson_counts;
    Hot<u32> boson_cell;
    Hot<u32> boson_word;
    Hot<u32> first_word;  // by person, for the boson that they may leave in this step
    Cold<u32> left_cell;  // of those that die or hop
    Cold<u32> hop_cell;
    Cold<u32> hop_word;
    Hot<u64> mean_field;  // with CONTINUOUS_TRACE, 32 bits after the point
    Hot<u64> flux;
};

DEVICE u64 scale(u64 value, u32 factor) {
    return u64(u32(value >> 32)) * factor + high_product(u32(value), factor);
}

DEVICE void start_trace(const Run& run, const Trace& trace) {
    if (is_leader()) run[trace.boson_counts] = BosonCounts{};
    clear(run, trace.mean_field);
}

// Eq. 5.
DEVICE void spread_mean_field(const Run& run, const Trace& trace) {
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
}

struct BosonLists {
    View<u32> cell, word, left_cell, hop_cell, hop_word;
};

// Those that stay close ranks in place: a round of them is read before any of it is overwritten.
DEVICE void sort_by_fate(const BosonLists& lists, BosonCounts& counts, u32 key, u32 decay_chance,
                         u32 decay_or_hop_chance) {
    const u32 listed = counts.listed;
    Appender stayers(counts.stayers), hoppers(counts.hoppers), leavers(counts.leavers);
    for (u32 round = 0; round < listed; round += block_threads() * LANES) {
        const u32 first = round + thread_index() * LANES;
        Lanes cell{}, word{};
        u32 real = 0;
        if (first < listed) {
            cell = lists.cell[Lane{first}];
            word = stirred(lists.word[Lane{first}], key);
            real = (1u << lesser(listed - first, LANES)) - 1;
        }
        barrier();
        const u32 leaves = real & bits_of(happens(word, decay_or_hop_chance));
        leavers.reserve(leaves).put(lists.left_cell, cell);
        const auto hops = hoppers.reserve(leaves & ~bits_of(happens(word, decay_chance)));
        hops.put(lists.hop_cell, cell);
        hops.put(lists.hop_word, word);
        const auto stays = stayers.reserve(real & ~leaves);
        stays.put(lists.cell, cell);
        stays.put(lists.word, word);
    }
}

DEVICE void draw_fates(const Run& run, const Trace& trace) {
    const BosonLists lists{run[trace.boson_cell], run[trace.boson_word], run[trace.left_cell],
                           run[trace.hop_cell], run[trace.hop_word]};
    const u32 key = run.stream.draw(BOSON, 0u).first;
    const u32 decay = trace.decay_chance, decay_or_hop = trace.decay_or_hop_chance;
    tight([=, &counts = run[trace.boson_counts]] {
        sort_by_fate(lists, counts, key, decay, decay_or_hop);
    });
}

// The hoppers join the list again, after those that stayed. Each cell's row of `around` starts with
// its neighbours, and is likely to be in the cache from the person who left the boson.
DEVICE void hop(const Run& run, const Trace& trace, BosonCounts counts, View<const u32> around) {
    FOR_EACH_LANE(i, counts.hoppers) {
        const Lanes from = run[trace.hop_cell][i], word = run[trace.hop_word][i];
        const Lanes beside = around[from * (2 * DIRECTIONS) + word % SIDES];
        skipping(run[trace.boson_cell], counts.stayers)
            .put(i, beside == run.wall() ? from : beside);
        skipping(run[trace.boson_word], counts.stayers).put(i, word);
    }
}

// A GPU thread settles each of its bosons at once. Lists by fate would cost it more than they save.
DEVICE void spread_one_by_one(const Run& run, const Trace& trace, View<const u32> around) {
    BosonCounts& counts = run[trace.boson_counts];
    const auto cells = run[trace.boson_cell], words = run[trace.boson_word];
    const u32 listed = counts.listed;
    const auto boson = [&](u32 i) {
        return i < listed ? Words2<u32>{cells[i], words[i]} : Words2<u32>{};
    };
    Words2<u32> next = boson(thread_index());  // a round ahead, to hide the wait for memory
    const u32 key = run.stream.draw(BOSON, 0u).first;
    ROLLED for (u32 round = 0; round < listed; round += block_threads()) {
        const u32 i = round + thread_index(), word = stirred(next.second, key);
        u32 cell = next.first;
        next = boson(i + block_threads());
        const bool lives = i < listed && !happens(word, trace.decay_chance);
        if (i < listed && happens(word, trace.decay_or_hop_chance)) {
            block_add(run[run.world.cell][cell], -ONE_BOSON);
            if (lives) {
                const u32 beside = around[cell * (2 * DIRECTIONS) + word % SIDES];
                cell = beside == run.wall() ? cell : beside;
                block_add(run[run.world.cell][cell], ONE_BOSON);
            }
        }
        barrier();  // the list closes ranks in place
        if (!lives) continue;
        const u32 place = block_add(counts.stayers, 1u);
        cells[place] = cell, words[place] = word;
    }
}

DEVICE void spread_bosons(const Run& run, const Trace& trace, View<const u32> around) {
    if (LANES == 1) return spread_one_by_one(run, trace, around);
    draw_fates(run, trace);
    barrier();
    const BosonCounts counts = run[trace.boson_counts];
    const auto cell = run[run.world.cell];
    hop(run, trace, counts, around);
    const auto left = run[trace.left_cell],
               landing = skipping(run[trace.boson_cell], counts.stayers);
    tight_for_each(counts.leavers, [=](u32 i) { block_add(cell[left[i]], -ONE_BOSON); });
    // No barrier: each thread reads the landings that it wrote itself.
    tight_for_each(counts.hoppers, [=](u32 i) { block_add(cell[landing[i]], ONE_BOSON); });
}

struct TraceValue {
    Lanes whole, fraction;
};

// Returns D on some cells, given their words.
DEVICE TraceValue trace_at(const Run& run, const Trace& trace, Lanes cell, Lanes word) {
    if (!CONTINUOUS_TRACE) return {word >> MODEL_SHIFT, Lanes{}};
    const auto halves =
        run[Hot<u32>{trace.mean_field.offset, 2 * trace.mean_field.length}].pair(2 * cell);
    return {halves.second, halves.first};
}

DEVICE TraceValue less_one_boson(TraceValue value, Flags wanted) {
    return {wanted & (value.whole != 0) ? value.whole - 1 : value.whole,
            wanted & (value.whole == 0) ? 0 : value.fraction};
}

// Rule 1.
DEVICE void decay_and_diffuse(const Run& run, const Trace& trace, View<const u32> around) {
    CONTINUOUS_TRACE ? spread_mean_field(run, trace) : spread_bosons(run, trace, around);
}

// Where in the list this step's bosons go. Without room for them, the run is faulted.
DEVICE u32 first_birth(const Run& run, const Trace& trace) {
    const BosonCounts& counts = run[trace.boson_counts];
    return lesser(counts.stayers + counts.hoppers, trace.boson_cell.length - run.inside);
}

DEVICE void list_births(const Run& run, const Trace& trace, u32 first, Appender::Places movers,
                        Lane people, Lanes from) {
    if (CONTINUOUS_TRACE) return;
    movers.put(skipping(run[trace.boson_word], first), run[trace.first_word][people]);
    movers.put(skipping(run[trace.boson_cell], first), from);
}

DEVICE void add_to_mean_field(const Run& run, const Trace& trace, View<u32> cells, u32 count) {
    FOR_EACH(i, count) run[trace.mean_field][cells[i]] += u64(1) << 32;
}

// The leader calls this. It returns the trace's work in a step.
DEVICE u32 conclude_trace(const Run& run, const Trace& trace, u32 first, u32 births) {
    if (CONTINUOUS_TRACE) return run.world.cells / 4;
    BosonCounts& counts = run[trace.boson_counts];
    if (first != counts.stayers + counts.hoppers) run.progress().faulted = true;
    counts = {first + births, 0, 0, 0};
    return counts.listed / 4;
}
