// The probes of a model with a parallel update, which supplies `options_of` and
// `transition_weights`.
#pragma once
#include "common/parallel_update.cuh"
#include "common/probe.cuh"

PROBE(transition_probabilities) {
    FOR_EACH_LANE(people, run.inside) {
        sheet.put(run, people,
                  transition_weights(run, model, people, options_of(run, model, people)));
    }
}

// Shows the move that each person chose, and the one that they make.
PROBE(conflict_arbitration) {
    choose_and_arbitrate(run, model, run.inside);
    FOR_EACH_LANE(people, run.inside) {
        const Lanes proposal = run[model.update.proposal][people], chosen = direction_of(proposal);
        sheet.put(run, people, 0, chosen);
        sheet.put(run, people, 1,
                  is_granted(proposal, run[run.world.cell][target_of(proposal)]) ? chosen : STAY);
    }
}
