// Schultz and Fricke. The twin of gpuped/models/transition_matrix/model.py.
#include "common/random_order.cuh"
#include "transition_matrix/surroundings.cuh"

constexpr u32 MOVES = 4;
constexpr u32 STOP = 8;

struct Model {
    u32 moves;
    u32 crowded_moves;
    u32 leaves_trail;
    Table<u32> matrix;   // (heading, option)
    Table<u32> bearing;  // (route, cell + 1): the heading
    Hot<u32> turns;      // by person: moves in this step,
    Hot<u32> word_0;     // and a random word for each
    Hot<u32> word_1;
    Hot<u32> word_2;
    Hot<u32> word_3;
    Counter<u32> trail_length;
    Hot<u32> trail;  // the cells left, which stay occupied until the step ends
    Surroundings around;
    RandomOrder order;
};

// "Always move, no waiting": what is blocked goes to the other entries.
DEVICE Weights<STOP + 1, u32> transition_weights(const Run& run, const Model& model,
                                                 const Floor& floor, u32 person, u32 cell) {
    const auto row =
        skipping(run[model.matrix], run[model.bearing][run.routed(person, cell)] * (STOP + 1));
    const auto around = skipping(floor.neighbours, cell * 8);
    Weights<STOP + 1, u32> weights;
    UNROLL for (u32 option = 0; option < STOP; ++option) {
        // All ones if the cell is free: it never holds more than SOMEONE.
        weights.of[option] = row[option] & ((floor.cell[around[option]] & OCCUPIED) - SOMEONE);
    }
    weights.of[STOP] = row[STOP];
    return weights;
}

DEVICE void count_turns(const Run& run, const Model& model) {
    mark_people(run, model.around, 1);
    barrier();
    FOR_EACH_LANE(people, run.inside) {
        const Flags inside = run.is_inside(people), crowded = is_crowded(run, model.around, people);
        Lanes turns{};
        ROLLED for (u32 move = 0; move < model.moves; ++move) {
            turns = run.take_turn(people, move < model.crowded_moves ? inside : inside & !crowded)
                        ? turns + 1
                        : turns;
        }
        run[model.turns][people] = turns;
    }
    barrier();
    mark_people(run, model.around, -1);
}

DEVICE u32 walk(const Run& run, const Model& model, const Floor& floor, u32 person) {
    const u32 words[MOVES] = {run[model.word_0][person], run[model.word_1][person],
                              run[model.word_2][person], run[model.word_3][person]};
    const u32 turns = run[model.turns][person];
    u32 moves = 0;
    for (u32 turn = 0; turn < turns; ++turn) {
        const u32 cell = floor.position[person];
        const u32 option =
            transition_weights(run, model, floor, person, cell).pick(select(words, turn));
        if (option == STOP) continue;
        const bool leaves = floor.take_step(run, person, cell, option);
        if (model.leaves_trail) {
            floor.cell[cell] += SOMEONE;
            run[model.trail][run[model.trail_length]++] = cell;
        }
        ++moves;
        if (leaves) break;
    }
    return moves;
}

DEVICE u32 step(const Run& run, const Model& model) {
    count_turns(run, model);
    const auto takes_part = [&](Lane people) {
        const Lanes identity = run[run.world.identity][people];
        const Words2<Lanes> first = run.stream.draw(CHOICE, identity, in_all_lanes(0));
        const Words2<Lanes> second = run.stream.draw(CHOICE, identity, in_all_lanes(1));
        run[model.word_0][people] = first.first, run[model.word_1][people] = first.second;
        run[model.word_2][people] = second.first, run[model.word_3][people] = second.second;
        return run[model.turns][people] > 0;
    };
    move_in_turn(run, model.order, 0, takes_part,
                 [&](const Floor& floor, u32 person) { return walk(run, model, floor, person); });
    const auto cell = run[run.world.cell], trail = run[model.trail];
    tight_for_each(run[model.trail_length], [=](u32 i) { cell[trail[i]] -= SOMEONE; });
    barrier();
    if (is_leader()) run[model.trail_length] = 0;
    return MOVES * run.inside;
}

#include "common/advance.cuh"
#include "common/probe.cuh"

PROBE(crowding) {
    mark_people(run, model.around, 1);
    barrier();
    FOR_EACH_LANE(people, run.inside) {
        sheet.put(run, people, 0, is_crowded(run, model.around, people) ? in_all_lanes(1) : 0);
    }
}

PROBE(transition_probabilities) {
    const Floor floor(run);
    FOR_EACH(person, run.inside) {
        sheet.put(run, person,
                  transition_weights(run, model, floor, person, floor.position[person]));
    }
}
