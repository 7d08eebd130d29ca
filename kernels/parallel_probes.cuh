// The probes of a model with a parallel update, which supplies `transition_weights`.
#pragma once
#include "parallel_update.cuh"
#include "probe.cuh"

PROBE(transition_probabilities) {
    FOR_EACH(person, run.inside) {
        const auto weights = transition_weights(run, model, person, options_of(run, person));
        UNROLL for (u32 option = 0; option < sizeof weights.of / sizeof(u32); ++option) {
            sheet.at(run[run.world.identity][person], option) = weights.of[option];
        }
    }
}

// The move that each person chose, and the one that they make.
PROBE(conflict_arbitration) {
    const ParallelUpdate& update = model.update;
    const auto identity = run[run.world.identity];
    FOR_EACH(person, run.inside) sheet.at(identity[person], 0) = sheet.at(identity[person], 1) = STAY;
    choose_and_arbitrate(run, model);
    FOR_EACH(i, run[update.list_lengths][0].claimants) {
        const u32 move = run[update.claim][i], who = identity[run[update.claimant][i]];
        sheet.at(who, 0) = direction_of(move);
        sheet.at(who, 1) = move & GRANTED ? direction_of(move) : STAY;
    }
}
