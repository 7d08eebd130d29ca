// Kirik, Yurgel'yan and Krouglov (2009). The twin of gpuped/models/shortest_time.py.
#include "parallel_update.cuh"
#include "sight.cuh"
#include "weights.cuh"

struct Model {
    Table<i32> pull;  // (cell + 1, side): the static and wall terms
    u32 k_p_factor;
    Sight sight;
    ParallelUpdate update;
};

// Eq. 6 to 9.
DEVICE Weights<SIDES> transition_weights(const Run& run, const Model& model, i32 /* person */,
                                         const Options& options) {
    const u32 here = options.cell[STAY];
    i32 log_weights[SIDES];
    UNROLL for (u32 side = 0; side < SIDES; ++side) {
        const u32 density = line_density(run, model.sight, here, side);
        const i32 crowd_penalty = high_product(density, model.k_p_factor);
        const i32 pull = run[model.pull][i32(here * SIDES + side)];
        log_weights[side] = unless_forbidden(pull - crowd_penalty, options.cell[side] != run.wall());
    }
    return weights_of(log_weights);
}

// Rules 1 and 2.
DEVICE Choice choose(const Run& run, const Model& model, i32 person) {
    const Options options = options_of(run, person);
    const Weights<SIDES> weights = transition_weights(run, model, person, options);
    Weights<STAY + 1> patient;
    patient.of[STAY] = 0;
    UNROLL for (u32 side = 0; side < SIDES; ++side) {
        const u32 taken = weights.of[side] & -(options.word[side] & OCCUPIED);
        patient.of[side] = weights.of[side] - taken;
        patient.of[STAY] += taken;
    }
    const Words2 words = run.dice.draw(CHOICE, run[run.world.identity][person]);
    const u32 first = weights.pick(words.first), second = patient.pick(words.second);
    const u32 direction = select(options.word, first) & OCCUPIED ? second : first;

    const u32 odds = share(select(patient.of, direction), weights.total());
    const u32 second_try = odds * share(patient.of[STAY] >> 2, weights.total()) >> 14;
    return {direction, select(options.cell, direction), odds + second_try + 1};
}

DEVICE void start(const Run& run, const Model& model) {
    clear(run, model.sight.occupancy);
    barrier();
    FOR_EACH(person, run.world.people) {
        mark_occupancy(run, model.sight, run[run.world.position][person], 1);
    }
}

DEVICE u32 step(const Run& run, const Model& model) {
    choose_and_arbitrate(run, model);  // rules 1 to 3
    move_people(run, model.update, [&](u32, u32, u32 from, u32 to) {  // rule 4
        mark_occupancy(run, model.sight, from, -1);
        if (run[run.world.exit_of][to] < 0) mark_occupancy(run, model.sight, to, 1);
    });
    return run.inside * (PIECES - 1) / 4;
}

#include "advance.cuh"
#include "parallel_probes.cuh"

PROBE(rosenblatt_parzen_lookup) {
    FOR_EACH(person, run.inside) {
        UNROLL for (u32 side = 0; side < SIDES; ++side) {
            sheet.at(run[run.world.identity][person], side) =
                line_density(run, model.sight, run[run.world.position][person], side);
        }
    }
}
