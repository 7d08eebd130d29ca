// Nishinari, Kirchner, Namazi and Schadschneider (2004). The twin of
// gpuped/models/floor_field/model.py.
#include "common/parallel_update.cuh"
#include "floor_field/own_terms.cuh"
#include "floor_field/trace.cuh"

struct Model {
    // (route, cell + 1, 2, direction): the neighbours, and then the static and wall terms as a
    // log-weight against staying. Together, as one cache line then serves a person.
    Table<u32> around;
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
    OwnTerms own;
};

// For each direction and staying.
struct Options {
    Lanes cell[STAY + 1];
    Lanes word[STAY + 1];
    Lanes pull[STAY + 1];
};

DEVICE Lanes row_of(const Run& run, Lane people) {
    return run.routed(people, Lanes(run[run.world.position][people])) * (2 * DIRECTIONS);
}

DEVICE Options options_of(const Run& run, const Model& model, Lane people) {
    Options options;
    const Lanes here = options.cell[STAY] = run[run.world.position][people];
    auto rows = run[model.around].rows<DIRECTIONS / 2>(row_of(run, people));
    UNROLL for (u32 direction = 0; direction < DIRECTIONS; ++direction) {
        options.cell[direction] = entry(rows, direction);
        options.pull[direction] = entry(rows, DIRECTIONS + direction);
    }
    options.pull[STAY] = in_all_lanes(LOG_ONE);
    add_own_terms(run, model.own, people, options.pull);
    const auto cell = run[run.world.cell];
    Row in_row = cell.trio(options.cell[WEST], here, options.cell[EAST], run.wall());
    UNROLL for (u32 option = 0; option <= STAY; ++option) {
        options.word[option] = option == WEST   ? in_row.of[0]
                               : option == STAY ? in_row.of[1]
                               : option == EAST ? in_row.of[2]
                                                : cell[options.cell[option]];
    }
    return options;
}

// Eq. 1, for each direction and staying.
DEVICE Weights<STAY + 1> transition_weights(const Run& run, const Model& model, Lane people,
                                            const Options& options) {
    const Lanes heading = run[run.world.heading][people];
    const u32 barring = model.waits ? 0 : OCCUPIED;

    Lanes log_weights[STAY + 1], bosons[STAY + 1], most{};
    UNROLL for (u32 option = 0; option <= STAY; ++option) {
        const Lanes cell = options.cell[option], word = options.word[option];
        TraceValue trace = trace_at(run, model.trace, cell, word);
        if (option != STAY && model.ignores_own_trace) {
            trace = less_one_boson(trace, heading == opposite(option));
        }
        Lanes sum = options.pull[option];
        sum = heading == option ? sum + (option == STAY ? model.standing_inertia : model.inertia)
                                : sum;
        if (CONTINUOUS_TRACE) sum = settled(sum + high_product(trace.fraction, model.k_d_whole));
        if (option != STAY) {
            const Flags allowed = (cell != run.wall()) & ((word & barring) == 0);
            sum = allowed ? sum : FORBIDDEN;
            trace.whole = allowed ? trace.whole : 0;
        }
        log_weights[option] = sum;
        most = greater(most, bosons[option] = trace.whole);
    }

    // Only differences in D matter, and those from its greatest value cannot overflow.
    const bool few_bosons =
        LANES > 1 && !any(most > 0xFFFF);  // vectors have a quicker product then
    UNROLL for (u32 option = 0; option <= STAY; ++option) {
        const Lanes lack = lesser(most - bosons[option], model.hopeless_lack);
        const Lanes fraction = LIKELY(few_bosons)
                                   ? short_product(in_all_lanes(model.k_d_fraction), lack)
                                   : high_product(lack, model.k_d_fraction << 16);
        const Lanes penalty = lack * model.k_d_whole + fraction;
        log_weights[option] = greater(log_weights[option], penalty) - penalty;  // FORBIDDEN stays 0
    }
    return weights_of(log_weights);
}

constexpr u32 CACHED_WORDS = 1 << 17;  // a smaller table stays in a core's own cache

// Rules 2 and 3.
DEVICE Choice choose(const Run& run, const Model& model, Lane people) {
    const Lanes identity = run[run.world.identity][people];
    Options options = options_of(run, model, people);
    auto draw = drawn_in_good_time([&] { return run.stream.draw(CHOICE, identity); });
    const Lane next{first_of(people) + LANES};
    if (LANES > 1 && model.around.length > CACHED_WORDS && first_of(next) < run.inside)
        run[model.around].prefetch(row_of(run, next));
    Weights<STAY + 1> weights = transition_weights(run, model, people, options);
    Words2<Lanes> words = draw();
    if (!CONTINUOUS_TRACE) run[model.trace.first_word][people] = words.second;
    const Lanes drawn = weights.pick(words.first);
    // Eight neighbours kept until now would not fit a GPU's registers.
    const Lanes target = DIRECTIONS == SIDES
                             ? select(options.cell, drawn)
                             : run[run.world.neighbours][options.cell[STAY] * 8 + drawn % 8];
    Lanes direction = drawn;
    if (model.waits) direction = (run[run.world.cell][target] & OCCUPIED) != 0 ? STAY : drawn;
    return {direction, target, share(select(weights.of, drawn), weights.total()) + 1};
}

DEVICE void start(const Run& run, const Model& model) { start_trace(run, model.trace); }

DEVICE u32 step(const Run& run, const Model& model) {
    const bool traced = CONTINUOUS_TRACE || model.traced;
    if (traced) decay_and_diffuse(run, model.trace, run[model.around]);  // rule 1
    note_routes(run, model.own);
    barrier();
    const u32 choosers = list_choosers(run, model.update);
    choose_and_arbitrate(run, model, choosers);  // rules 2 to 4
    const u32 first = first_birth(run, model.trace);
    const u32 movers = move_people(
        run, model.update, choosers, [&](Appender::Places places, Lane people, Lanes from, Lanes) {
            if (traced) list_births(run, model.trace, first, places, people, from);  // rule 5
        });
    if (CONTINUOUS_TRACE) add_to_mean_field(run, model.trace, run[model.update.listed], movers);
    vacate_cells(run, model.update, movers, traced && !CONTINUOUS_TRACE ? ONE_BOSON : 0);
    return traced && is_leader() ? conclude_trace(run, model.trace, first, movers) : 0;
}

#include "common/advance.cuh"
#include "common/parallel_probes.cuh"

PROBE(dynamic_field) {
    decay_and_diffuse(run, model.trace, run[model.around]);
    note_routes(run, model.own);
    barrier();
    FOR_EACH(cell, run.world.cells) {
        sheet.at(cell) = CONTINUOUS_TRACE ? run[model.trace.mean_field][cell]
                                          : u64(run[run.world.cell][cell] >> MODEL_SHIFT) << 32;
    }
}
