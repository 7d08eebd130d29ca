// Kirik, Yurgel'yan and Krouglov (2009). The twin of gpuped/models/shortest_time/model.py.
#include "common/parallel_update.cuh"
#include "shortest_time/sight.cuh"

struct Model {
    // (route, cell + 1, 3, 4): for each side the neighbour; then the static and wall terms as a
    // log-weight, FORBIDDEN at a wall; then the cell's entries for `look_around`.
    Table<u32> around;
    u32 k_p_factor;
    Hot<u32> arrival;  // by mover, the cell that they came to
    Sight sight;
    ParallelUpdate update;
};

struct Options {
    Row cell;
    Row pull;
    Outlook outlook;
};

DEVICE Several<Row, 3> rows_of(const Run& run, const Model& model, Lane people) {
    return run[model.around].rows<3>(run.routed(people, run[run.world.position][people]) * 12);
}

DEVICE Options options_of(const Run& run, const Model& model, const Several<Row, 3>& rows) {
    return {rows.of[0], rows.of[1], look_around(run, model.sight, rows.of[2])};
}

DEVICE Options options_of(const Run& run, const Model& model, Lane people) {
    return options_of(run, model, rows_of(run, model, people));
}

// Eq. 6 to 9. Nobody is seen through a wall, so FORBIDDEN stays as it is.
DEVICE Weights<SIDES> transition_weights(const Run&, const Model& model, Lane,
                                         const Options& options) {
    Lanes log_weights[SIDES];
    UNROLL for (u32 side = 0; side < SIDES; ++side) {
        const Lanes crowd_penalty = high_product(options.outlook.density[side], model.k_p_factor);
        log_weights[side] = options.pull.of[side] - crowd_penalty;
    }
    return weights_of(log_weights);
}

// Rules 1 and 2.
DEVICE Choice choose(const Run& run, const Model& model, Lane people) {
    auto rows = rows_of(run, model, people);
    auto draw = drawn_in_good_time(
        [&] { return run.stream.draw(CHOICE, run[run.world.identity][people]); });
    Options options = options_of(run, model, rows);
    Weights<SIDES> weights = transition_weights(run, model, people, options);
    Words2<Lanes> words = draw();
    Weights<STAY + 1> patient{};
    UNROLL for (u32 side = 0; side < SIDES; ++side) {
        const Lanes taken = options.outlook.adjacent[side] != 0 ? weights.of[side] : 0;
        patient.of[side] = weights.of[side] - taken;
        patient.of[STAY] += taken;
    }
    const Lanes first = weights.pick(words.first), second = patient.pick(words.second);
    const Lanes direction = select(options.outlook.adjacent, first) != 0 ? second : first;

    // A free cell is drawn at the first try or at the second: p (1 + the occupied cells' p).
    const Lanes odds = share(select(patient.of, direction), weights.total());
    const Lanes second_try = odds * share(patient.of[STAY] >> 2, weights.total()) >> 14;
    return {direction, select(options.cell.of, direction), odds + second_try + 1};
}

DEVICE void start(const Run& run, const Model& model) { clear(run, model.sight.occupancy); }

DEVICE void enter(const Run& run, const Model& model, u32 person) {
    mark_occupancy(run, model.sight, run[run.world.position][person], 1);
}

DEVICE void leave(const Run& run, const Model& model, u32 person) {
    mark_occupancy(run, model.sight, run[run.world.position][person], -1);
}

DEVICE u32 step(const Run& run, const Model& model) {
    const u32 choosers = list_choosers(run, model.update);
    choose_and_arbitrate(run, model, choosers);  // rules 1 to 3
    const u32 movers =                           // rule 4
        move_people(run, model.update, choosers,
                    [&](Appender::Places places, Lane, Lanes, Lanes to) {
                        places.put(run[model.arrival], to);
                    });
    move_occupancy(run, model.sight, run[model.update.listed], run[model.arrival], movers);
    vacate_cells(run, model.update, movers, 0);
    return run.inside * (PIECES - 1) / 4;
}

#include "common/advance.cuh"
#include "common/parallel_probes.cuh"

PROBE(rosenblatt_parzen_lookup) {
    FOR_EACH_LANE(people, run.inside) {
        const Outlook outlook = options_of(run, model, people).outlook;
        UNROLL for (u32 side = 0; side < SIDES; ++side) {
            sheet.put(run, people, side, outlook.density[side]);
        }
    }
}
