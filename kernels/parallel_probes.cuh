// The probes of a model with a parallel update, which supplies `options_of` and
// `transition_weights`.
#pragma once
#include "parallel_update.cuh"
#include "probe.cuh"

PROBE(transition_probabilities) {
    FOR_EACH_LANE(people, run.inside) {
        sheet.put(run, people, transition_weights(run, model, people, options_of(run, model, people)));
    }
}

// The move that each person chose, and the one that they make.
PROBE(conflict_arbitration) {
    const ParallelUpdate& update = model.update;
    const auto identity = run[run.world.identity];
    FOR_EACH(person, run.inside) sheet.at(identity[person], 0) = sheet.at(identity[person], 1) = STAY;
    choose_and_arbitrate(run, model);
    const ListLengths lengths = run[update.list_lengths][0];
    FOR_EACH(i, lengths.claimants) {
        sheet.at(identity[run[update.claimant][i]], 0) = direction_of(run[update.claim][i]);
    }
    FOR_EACH(i, lengths.movers) {
        sheet.at(identity[run[update.mover][i]], 1) = direction_of(run[update.move][i]);
    }
}
