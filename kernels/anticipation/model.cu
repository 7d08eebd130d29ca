// Makarenko, Krushinsky and Goldengorin. The twin of gpuped/models/anticipation/model.py.
#include "anticipation/prediction.cuh"
#include "common/random_order.cuh"

constexpr u32 STAY = SIDES;

struct Model {
    Table<u32> on_route;   // (route, cell + 1): a bit for each side on a shortest route
    Table<u32> unheeding;  // (those bits, the free sides' bits, side)
    u32 sub_steps;
    u32 passes;
    u32 observes;
    u32 alpha;
    u32 relief;
    Hot<u32> east;  // by person, the probabilities so far
    Hot<u32> north;
    Hot<u32> west;
    Hot<u32> south;
    Hot<u32> wish;
    // (cell + 1, side), and zero between sub-steps. The claim of whoever would step into the cell
    // that way or, if WINDOWED, of whoever stands on it.
    Cold<u32> claims;
    Cold<u32> heed_at;
    Window window;
    RandomOrder order;
};

DEVICE Lanes& chance(const Run& run, const Model& model, Lane people, u32 side) {
    const Hot<u32> by_side[SIDES] = {model.east, model.north, model.west, model.south};
    return run[by_side[side]][people];
}

// Eq. 2.
DEVICE Lanes heed_of(const Run& run, const Model& model, Lane people) {
    return model.alpha - times(run[run.world.pace][people] * (CERTAIN / FULL_PACE), model.relief);
}

DEVICE void unheeding_chances(const Run& run, const Model& model) {
    FOR_EACH_LANE(people, run.inside) {
        const Lanes here = run[run.world.position][people];
        const Row targets = run.sides_of(here);
        const Flags acting = run.take_turn(people, run.is_inside(people));
        Lanes free{};
        UNROLL for (u32 side = 0; side < SIDES; ++side) {
            const Flags empty = (run[run.world.cell][targets.of[side]] & OCCUPIED) == 0;
            free = empty & acting ? free | 1 << side : free;
        }
        const Lanes on_route = run[model.on_route][run.routed(people, here)];
        const Row p = run[model.unheeding].row((on_route * 16 + free) * SIDES);
        UNROLL for (u32 side = 0; side < SIDES; ++side) chance(run, model, people, side) =
            p.of[side];
    }
}

DEVICE void post_claims(const Run& run, const Model& model, bool withdraw) {
    FOR_EACH_LANE(people, run.inside) {
        const Lanes here = run[run.world.position][people];
        const Flags inside = run.is_inside(people);
        if (WINDOWED) run[model.heed_at].scatter(here, heed_of(run, model, people), inside);
        const Row cells = WINDOWED ? Row{{here, here, here, here}} : run.sides_of(here);
        UNROLL for (u32 side = 0; side < SIDES; ++side) {
            const Flags looks = run[run.world.heading][people] == side;
            const Lanes claim = model.observes ? (looks ? in_all_lanes(CERTAIN / 3) : 0)  // eq. 3
                                               : chance(run, model, people, side);
            const Flags real = inside & (cells.of[side] != run.wall());
            run[model.claims].scatter(cells.of[side] * SIDES + side, withdraw ? Lanes{} : claim,
                                      real);
        }
    }
}

DEVICE Chances heed_claims(const Run& run, const Model& model, Lane people) {
    const Row targets = run.sides_of(run[run.world.position][people]);
    const Lanes heed = heed_of(run, model, people);
    Chances p;
    UNROLL for (u32 side = 0; side < SIDES; ++side) {
        const Row claims = run[model.claims].row(targets.of[side] * SIDES);
        const Lanes rivals[3] = {claims.of[side > 0 ? 0 : 1], claims.of[side > 1 ? 1 : 2],
                                 claims.of[side > 2 ? 2 : 3]};
        const Lanes expected =
            model.observes ? rivals[0] + rivals[1] + rivals[2] : occupation(rivals);
        p.of[side] = corrected(chance(run, model, people, side), heed, expected);
    }
    return p;
}

// Works out all probabilities from one snapshot. The last pass leaves them unnormalised.
DEVICE void work_out_chances(const Run& run, const Model& model) {
    unheeding_chances(run, model);
    const u32 rounds = WINDOWED ? 1 : model.passes;
    for (u32 round = 1; round <= rounds; ++round) {
        post_claims(run, model, false);
        barrier();
        FOR_EACH_LANE(people, run.inside) {
            Chances p = WINDOWED ? foresee(run, model.window, people, run[model.claims],
                                           run[model.heed_at], model.passes)
                                 : heed_claims(run, model, people);
            if (round < rounds) p = normalised(p);
            UNROLL for (u32 side = 0; side < SIDES; ++side) chance(run, model, people, side) =
                p.of[side];
        }
        barrier();
    }
    if (rounds) post_claims(run, model, true);
}

DEVICE Weights<STAY + 1> transition_weights(const Run& run, const Model& model, Lane people) {
    Weights<STAY + 1> weights{};
    UNROLL for (u32 side = 0; side < SIDES; ++side) weights.of[side] =
        chance(run, model, people, side);
    weights.of[STAY] = weights.total() == 0 ? in_all_lanes(1) : 0;
    return weights;
}

DEVICE u32 step(const Run& run, const Model& model) {
    for (u32 sub_step = 0; sub_step < model.sub_steps; ++sub_step) {
        work_out_chances(run, model);
        const auto takes_part = [&](Lane people) {
            const Lanes identity = run[run.world.identity][people];
            const Lanes word = run.stream.draw(CHOICE, identity, in_all_lanes(sub_step)).first;
            return (run[model.wish][people] = transition_weights(run, model, people).pick(word)) !=
                   STAY;
        };
        move_in_turn(run, model.order, sub_step, takes_part, [&](const Floor& floor, u32 person) {
            const u32 wish = run[model.wish][person], cell = floor.position[person];
            if (!floor.is_free(floor.beside(cell, wish))) return false;
            run[run.world.heading][person] = wish;
            floor.take_step(run, person, cell, wish);
            return true;
        });
    }
    const u32 slots = WINDOWED ? model.window.offsets.length : 1;
    return lesser(u64(run.inside) * model.sub_steps * (1 + model.passes * slots), 1u << 30);
}

#include "common/advance.cuh"
#include "common/probe.cuh"

PROBE(transition_probabilities) {
    work_out_chances(run, model);
    FOR_EACH_LANE(people, run.inside)
        sheet.put(run, people, transition_weights(run, model, people));
}
