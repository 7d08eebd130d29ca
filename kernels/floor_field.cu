// Nishinari, Kirchner, Namazi and Schadschneider (2004). The twin of gpuped/models/floor_field.py.
#include "parallel_update.cuh"
#include "trace.cuh"
#include "weights.cuh"

struct Model {
    Table<i32> pull;  // (route, cell + 1, direction): the static and wall terms, as against staying
    u32 inertia;
    u32 standing_inertia;
    u32 traced;
    u32 k_d_whole;
    u32 k_d_fraction;
    u32 hopeless_lack;
    u32 waits;
    u32 ignores_own_trace;
    Trace trace;
    ParallelUpdate update;
};

DEVICE Options options_of(const Run& run, const Model&, Lane people) {
    Options options = cells_around(run, run[run.world.position][people]);
    UNROLL for (u32 option = 0; option <= STAY; ++option) {
        options.word[option] = run[run.world.cell][options.cell[option]];
    }
    return options;
}

// Eq. 1, for each direction and staying.
DEVICE Weights<STAY + 1> transition_weights(const Run& run, const Model& model, Lane people,
                                            const Options& options) {
    const Lanes heading = run[run.world.heading][people];
    const Lanes ignored = model.ignores_own_trace ? opposite(heading) : in_all_lanes(NO_HEADING);
    const u32 barring = model.waits ? 0 : OCCUPIED;

    Flags allowed[STAY + 1];
    TraceValue trace[STAY + 1];
    Lanes most{};
    UNROLL for (u32 option = 0; option <= STAY; ++option) {
        const Lanes cell = options.cell[option], word = options.word[option];
        allowed[option] = (cell != run.wall()) & ((word & (option == STAY ? 0 : barring)) == 0);
        TraceValue& seen = trace[option] = trace_at(run, model.trace, cell, word);
        if (option != STAY) {
            seen.fraction = (ignored == option) & (seen.whole == 0) ? 0 : seen.fraction;
            seen.whole = ignored == option ? greater(seen.whole, 1u) - 1 : seen.whole;
        }
        most = allowed[option] ? greater(most, seen.whole) : most;
    }

    // Only differences in D matter, and those from its greatest value cannot overflow.
    Lanes pull[STAY + 1] = {};
    load_directions(pull, run[model.pull], run.routed(people, options.cell[STAY]), DIRECTIONS);
    Lanes log_weights[STAY + 1];
    UNROLL for (u32 option = 0; option <= STAY; ++option) {
        const Lanes lack = lesser(most - trace[option].whole, model.hopeless_lack);
        Lanes sum = LOG_ONE - lack * model.k_d_whole - high_product(lack, model.k_d_fraction);
        if (CONTINUOUS_TRACE) sum += high_product(trace[option].fraction, model.k_d_whole);
        sum += pull[option];
        const u32 inertia = option == STAY ? model.standing_inertia : model.inertia;
        sum = heading == option ? sum + inertia : sum;
        log_weights[option] = allowed[option] ? sum : FORBIDDEN;
    }
    return weights_of(log_weights);
}

// Rules 2 and 3.
DEVICE Choice choose(const Run& run, const Model& model, Lane people) {
    const Options options = options_of(run, model, people);
    const Weights<STAY + 1> weights = transition_weights(run, model, people, options);
    const Lanes drawn = weights.pick(run.dice.draw(CHOICE, run[run.world.identity][people]).first);
    const Flags taken = (select(options.word, drawn) & OCCUPIED) != 0;
    return {taken ? STAY : drawn, select(options.cell, drawn),
            share(select(weights.of, drawn), weights.total()) + 1};
}

DEVICE void start(const Run& run, const Model& model) { start_trace(run, model.trace); }

DEVICE u32 step(const Run& run, const Model& model) {
    const bool traced = model.traced;
    const u32 work = traced ? decay_and_diffuse(run, model.trace) : 0;  // rule 1
    barrier();
    choose_and_arbitrate(run, model);  // rules 2 to 4
    const BosonCounts counts = run[model.trace.boson_counts][0];
    const u32 movers = move_people(run, model.update, [&](u32 nth, u32 person, u32 from, u32) {
        if (traced) deposit(run, model.trace, counts, nth, person, from);  // rule 5
    });
    if (traced && is_leader()) close_list(run, model.trace, movers);
    return work;
}

#include "advance.cuh"
#include "parallel_probes.cuh"

PROBE(dynamic_field) {
    decay_and_diffuse(run, model.trace);
    barrier();
    FOR_EACH(cell, run.world.cells) {
        sheet.at(cell) = CONTINUOUS_TRACE ? run[model.trace.mean_field][cell]
                                          : u64(run[run.world.cell][cell] >> MODEL_SHIFT) << 32;
    }
}
