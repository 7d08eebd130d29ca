// Walkers stop at a goal that is no exit, or to change their route. They then wait as those do who
// have not set off. The twin of gpuped/models/egress/core/halts.py.
#pragma once
#include "egress/core/route_choice.cuh"
#include "egress/used_features.h"

DEVICE u32 route_for(const Run& run, const Model& model, u32 person, Review review) {
    u32 route = run[model.core.halts.own_route][run[run.world.identity][person]];
    EACH_FEATURE(choose_route(run, model.core, person, review, route));
    return route;
}

DEVICE void halt(const Run& run, const Model& model, u32 person) {
    const World& world = run.world;
    const u32 cell = run[world.position][person];
    u32& mind = run[world.heading][person];
    const i32 goal = Mind<u32>{mind}.way() & STEPS_OUT ? run[model.core.halts.goal_of][cell] : -1;
    run[world.cell][cell] = (run[world.cell][cell] & ON_EXIT) | SOMEONE | WAITING;
    mind = (mind & EXPOSED) | HAS_HALTED | NO_HEADING;
    wait_until(run, person, run.step);
    block_add(run[model.core.counters].started, ~0u);
    EACH_FEATURE(note_halt(run, model.core, person, goal));
}

// All decide before anybody stops, as they may look at each other.
DEVICE void halt_people(const Run& run, const Model& model) {
    const World& world = run.world;
    const Halts& halts = model.core.halts;
    const Counters& counters = run[model.core.counters];
    const bool reviews =
        counters.is_urgent || (counters.has_routes && run.step % REVIEW_STEPS == 0);
    barrier();
    FOR_EACH(person, run.inside) {
        const Mind<u32> mind{run[world.heading][person]};
        bool stops = false;
        if (mind.way() & STEPS_OUT) {
            stops = run[halts.goal_of][run[world.position][person]] >= 0;
        } else if (reviews && !(mind.word & NO_HEADING)) {
            const Review review = counters.is_urgent ? URGENT : ROUTINE;
            stops = route_for(run, model, person, review) != run[world.route][person];
        }
        run[halts.halts_now][person] = stops;
    }
    barrier();
    FOR_EACH(person, run.inside) {
        if (run[halts.halts_now][person]) halt(run, model, person);
    }
    barrier();
}
