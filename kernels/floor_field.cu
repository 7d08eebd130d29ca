// Nishinari, Kirchner, Namazi and Schadschneider (2004). The twin of gpuped/models/floor_field.py.
#include "parallel_update.cuh"
#include "trace.cuh"
#include "weights.cuh"

struct Model {
    Table<i32> pull;  // (cell + 1, side): the static and wall terms, as against staying
    i32 inertia;
    i32 standing_inertia;
    u32 k_d_factor;
    u32 k_d_shift;
    u32 waits;
    u32 ignores_own_trace;
    Trace trace;
    ParallelUpdate update;
};

constexpr u64 MAX_TRACE_PENALTY = 1 << 30;

// D in whole bosons, or in the mean field's fixed point.
template <bool CONTINUOUS> struct TraceUnit { using Type = u32; static constexpr Type ONE = 1; };
template <> struct TraceUnit<true> { using Type = u64; static constexpr Type ONE = u64(1) << 32; };
using TraceValue = TraceUnit<CONTINUOUS_TRACE>::Type;

DEVICE TraceValue trace_at(const Run& run, const Model& model, u32 cell, u32 word) {
    return CONTINUOUS_TRACE ? run[model.trace.mean_field][i32(cell)] : word >> MODEL_SHIFT;
}

DEVICE i32 trace_penalty(const Model& model, TraceValue lack) {
    const u64 product = CONTINUOUS_TRACE ? scale(lack, model.k_d_factor) : u64(lack) * model.k_d_factor;
    return lesser(product >> model.k_d_shift, MAX_TRACE_PENALTY);
}

// Eq. 1, for the four sides and staying.
DEVICE Weights<STAY + 1> transition_weights(const Run& run, const Model& model, i32 person,
                                            const Options& options) {
    const u32 heading = run[run.world.heading][person];
    const u32 barring = model.waits ? 0 : OCCUPIED;
    const TraceValue own_trace = model.ignores_own_trace ? TraceUnit<CONTINUOUS_TRACE>::ONE : 0;

    bool allowed[STAY + 1];
    TraceValue trace[STAY + 1], most = 0;
    UNROLL for (u32 option = 0; option <= STAY; ++option) {
        const u32 cell = options.cell[option], word = options.word[option];
        allowed[option] = option == STAY || ((cell != run.wall()) & !(word & barring));
        trace[option] = trace_at(run, model, cell, word) & -TraceValue(allowed[option]);
        const bool just_left = option != STAY && heading == opposite(option);
        trace[option] -= lesser(trace[option], own_trace & -TraceValue(just_left));
        most = greater(most, trace[option]);
    }

    i32 log_weights[STAY + 1];
    UNROLL for (u32 option = 0; option <= STAY; ++option) {
        const i32 pull = option == STAY ? 0 : run[model.pull][i32(options.cell[STAY] * STAY + option)];
        const i32 inertia = option == STAY ? model.standing_inertia : model.inertia;
        const i32 sum = pull - trace_penalty(model, most - trace[option]) + (inertia & -(heading == option));
        log_weights[option] = unless_forbidden(sum, allowed[option]);
    }
    return weights_of(log_weights);
}

// Rules 2 and 3.
DEVICE Choice choose(const Run& run, const Model& model, i32 person) {
    const Options options = options_of(run, person);
    const Weights<STAY + 1> weights = transition_weights(run, model, person, options);
    const u32 drawn = weights.pick(run.dice.draw(CHOICE, run[run.world.identity][person]).first);
    return {select(options.word, drawn) & OCCUPIED ? STAY : drawn, select(options.cell, drawn),
            share(select(weights.of, drawn), weights.total()) + 1};
}

DEVICE void start(const Run& run, const Model& model) { start_trace(run, model.trace); }

DEVICE u32 step(const Run& run, const Model& model) {
    const bool traced = model.k_d_factor > 0;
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
        const u64 trace = trace_at(run, model, cell, run[run.world.cell][cell]);
        sheet.at(cell) = CONTINUOUS_TRACE ? trace : trace << 32;
    }
}
