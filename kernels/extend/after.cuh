// What follows a user's kernel file. The twin of `Rules.move` in gpuped/extend.py.
#pragma once

struct Model {
    Tables tables;
    ParallelUpdate update;
};

DEVICE Choice choose(const Run& run, const Model& model, Lane people) {
    const World& world = run.world;
    const Lanes words = run.stream.draw(CHOICE, run[world.identity][people]).first;
    for_each_lane_of(run.is_inside(people), [&](u32 lane) {
        const u32 person = first_of(people) + lane;
        const Mover mover{run[world.identity][person], run[world.position][person],
                          world.varied ? run[world.route][person] : 0, run[world.heading][person]};
        Weights<STAY + 1, u32> weights;
        UNROLL for (u32 option = 0; option <= STAY; ++option) {
            const bool is_barred =
                option != STAY && is_occupied(run, run.neighbour(mover.cell, option));
            weights.of[option] = is_barred ? 0 : weight_of(run, model.tables, mover, option);
        }
        const u32 option = weights.pick(in_lane(words, lane));
        run[model.update.proposal][person] = run.neighbour(mover.cell, option % STAY) << 4 | option;
    });
    const Lanes chosen = run.is_inside(people) ? run[model.update.proposal][people] : STAY;
    return {direction_of(chosen), target_of(chosen), in_all_lanes(1)};
}

DEVICE u32 step(const Run& run, const Model& model) {
    barrier();
    choose_and_arbitrate(run, model, run.inside);
    const u32 movers =
        move_people(run, model.update, run.inside, [](Appender::Places, Lane, Lanes, Lanes) {});
    vacate_cells(run, model.update, movers, 0);
    return run.inside;
}

#include "common/advance.cuh"
#include "common/probe.cuh"
