// Kirik, Yurgel'yan and Krouglov (2009). The twin of gpuped/models/shortest_time.py.
#include "parallel_update.cuh"
#include "sight.cuh"
#include "weights.cuh"

struct Model {
    Table<i32> pull;  // (route, cell + 1, side): the static and wall terms
    u32 k_p_factor;
    Sight sight;
    ParallelUpdate update;
};

struct Surroundings : Options {
    Outlook outlook;
};

DEVICE Surroundings options_of(const Run& run, const Model& model, Lane people) {
    const Options around = cells_around(run, run[run.world.position][people]);
    return {around, look_around(run, model.sight, people)};
}

// Eq. 6 to 9.
DEVICE Weights<SIDES> transition_weights(const Run& run, const Model& model, Lane people,
                                         const Surroundings& options) {
    const Row pull = run[model.pull].row(run.routed(people, options.cell[STAY]) * SIDES);
    Lanes log_weights[SIDES];
    UNROLL for (u32 side = 0; side < SIDES; ++side) {
        const Lanes crowd_penalty = high_product(options.outlook.density[side], model.k_p_factor);
        const Lanes sum = LOG_ONE + pull.of[side] - crowd_penalty;
        log_weights[side] = options.cell[side] != run.wall() ? sum : FORBIDDEN;
    }
    return weights_of(log_weights);
}

// Rules 1 and 2.
DEVICE Choice choose(const Run& run, const Model& model, Lane people) {
    const Surroundings options = options_of(run, model, people);
    const Weights<SIDES> weights = transition_weights(run, model, people, options);
    Weights<STAY + 1> patient{};
    UNROLL for (u32 side = 0; side < SIDES; ++side) {
        const Lanes taken = options.outlook.adjacent[side] != 0 ? weights.of[side] : 0;
        patient.of[side] = weights.of[side] - taken;
        patient.of[STAY] += taken;
    }
    const Words2<Lanes> words = run.dice.draw(CHOICE, run[run.world.identity][people]);
    const Lanes first = weights.pick(words.first), second = patient.pick(words.second);
    const Lanes direction = select(options.outlook.adjacent, first) != 0 ? second : first;

    // A free cell is drawn at the first try or at the second: p (1 + the occupied cells' p).
    const Lanes odds = share(select(patient.of, direction), weights.total());
    const Lanes second_try = odds * share(patient.of[STAY] >> 2, weights.total()) >> 14;
    return {direction, select(options.cell, direction), odds + second_try + 1};
}

DEVICE void start(const Run& run, const Model& model) { clear(run, model.sight.occupancy); }

DEVICE void enter(const Run& run, const Model& model, u32 person) {
    mark_occupancy(run, model.sight, run[run.world.position][person], 1);
}

DEVICE void leave(const Run& run, const Model& model, u32 person) {
    mark_occupancy(run, model.sight, run[run.world.position][person], -1);
}

DEVICE u32 step(const Run& run, const Model& model) {
    choose_and_arbitrate(run, model);  // rules 1 to 3
    move_people(run, model.update, [&](u32, u32, u32 from, u32 to) {  // rule 4
        mark_occupancy(run, model.sight, from, -1);
        mark_occupancy(run, model.sight, to, 1);
    });
    return run.inside * (PIECES - 1) / 4;
}

#include "advance.cuh"
#include "parallel_probes.cuh"

PROBE(rosenblatt_parzen_lookup) {
    FOR_EACH_LANE(people, run.inside) {
        const Outlook outlook = look_around(run, model.sight, people);
        UNROLL for (u32 side = 0; side < SIDES; ++side) {
            sheet.put(run, people, side, outlook.density[side]);
        }
    }
}
