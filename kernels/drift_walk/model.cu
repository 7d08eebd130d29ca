// The driven random walk. The twin of gpuped/models/drift_walk/model.py.
#include "common/random_order.cuh"

struct Model {
    Table<u32> forward;  // (route, cell + 1)
    Table<u32> weights;  // (which are free, option): forward, left, right, stay
    Hot<u32> word;
    RandomOrder order;
};

constexpr u32 STAY = 3;
DEVICE u32 direction_of(u32 option, u32 forward) { return (forward + option + option / 2) % SIDES; }

DEVICE void enter(const Run& run, const Model& model, u32 person) {
    const u32 cell = run[run.world.position][person];
    run[run.world.heading][person] = run[model.forward][run.routed(person, cell)];
}

DEVICE Weights<STAY + 1, u32> transition_weights(const Run& run, const Model& model,
                                                 const Floor& floor, u32 person) {
    const u32 cell = floor.position[person], forward = run[run.world.heading][person];
    u32 free = 0;
    UNROLL for (u32 option = 0; option < STAY; ++option) {
        free |= floor.is_free(floor.beside(cell, direction_of(option, forward))) << option;
    }
    Weights<STAY + 1, u32> weights;
    UNROLL for (u32 option = 0; option <= STAY; ++option) {
        weights.of[option] = run[model.weights][free * (STAY + 1) + option];
    }
    return weights;
}

DEVICE u32 step(const Run& run, const Model& model) {
    const auto takes_part = [&](Lane people) {
        run[model.word][people] = run.stream.draw(CHOICE, run[run.world.identity][people]).first;
        return run.take_turn(people, run.is_inside(people));
    };
    move_in_turn(run, model.order, 0, takes_part, [&](const Floor& floor, u32 person) {
        const u32 option =
            transition_weights(run, model, floor, person).pick(run[model.word][person]);
        const u32 direction = direction_of(option, run[run.world.heading][person]);
        if (option != STAY) floor.take_step(run, person, floor.position[person], direction);
        return option != STAY;
    });
    return run.inside;
}

#include "common/advance.cuh"
#include "common/probe.cuh"

PROBE(transition_probabilities) {
    FOR_EACH(person, run.inside)
        sheet.put(run, person, transition_weights(run, model, Floor(run), person));
}
