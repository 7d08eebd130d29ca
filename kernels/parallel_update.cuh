// All choose at once, conflicts are settled, and all move.
// The twin of gpuped/models/parallel_update.py.
#pragma once
#include "walking.cuh"

constexpr u32 STAY = DIRECTIONS;

struct ListLengths {
    u32 claimants;
    u32 movers;
};

struct ParallelUpdate {
    u32 friction;
    u32 diagonal_surcharge;
    Hot<ListLengths> list_lengths;
    Hot<u32> claimant;  // those who would move,
    Hot<u32> claim;     // and their packed moves
    Hot<u32> mover;     // those who may,
    Hot<u32> move;      // and theirs
    Hot<u32> odds;      // with RELATIVE_CONFLICTS: by claim,
    Hot<u32> odds_at;   // and by the cell on which a claimant stands
};

// The cells that a person could step to, then their own, and the word of each.
struct Options {
    Lanes cell[STAY + 1];
    Lanes word[STAY + 1];
};

// One row of a table with DIRECTIONS entries, or more, for each `row`.
template <class T>
DEVICE void load_directions(Lanes (&values)[STAY + 1], View<T> table, Lanes row, u32 row_length) {
    UNROLL for (u32 first = 0; first < DIRECTIONS; first += 4) {
        const Row four = table.row(row * row_length + first);
        UNROLL for (u32 i = 0; i < 4; ++i) values[first + i] = four.of[i];
    }
}

// All but the words, which not every model needs.
DEVICE Options cells_around(const Run& run, Lanes cell) {
    Options options{};
    load_directions(options.cell, run[run.world.neighbours], cell, 8);
    options.cell[STAY] = cell;
    return options;
}

struct Choice {
    Lanes direction, target, odds;
};

DEVICE Lanes pack_move(Lanes target, Lanes direction) { return target << 3 | direction; }
template <class Word>
DEVICE Word target_of(Word move) { return move >> 3; }
template <class Word>
DEVICE Word direction_of(Word move) { return move & 7; }
DEVICE u32 claim_bit(u32 move) { return 1u << (CLAIM_SHIFT + direction_of(move)); }

// The model supplies `Choice choose(run, model, people)`.
template <class Model>
DEVICE void choose_targets(const Run& run, const Model& model) {
    const ParallelUpdate& update = model.update;
    Appender claimants(run[update.list_lengths][0].claimants);
    FOR_EACH_LANE(people, run.inside) {
        const Choice choice = choose(run, model, people);
        const Flags acting = run.take_turn(people, run.is_inside(people));
        const auto places = claimants.reserve(acting & (choice.direction != STAY));
        places.put(run[update.claimant], numbers_of(people));
        places.put(run[update.claim], pack_move(choice.target, choice.direction));
        if (RELATIVE_CONFLICTS) places.put(run[update.odds], choice.odds);
        Lanes& heading = run[run.world.heading][people];
        heading = acting ? STAY : heading;
    }
}

// A cell has one claimant at most from each direction, so its claim bits say who they all are,
// in whatever order they arrived.
DEVICE void stake_claims(const Run& run, const ParallelUpdate& update) {
    FOR_EACH(i, run[update.list_lengths][0].claimants) {
        const u32 claim = run[update.claim][i];
        block_add(run[run.world.cell][target_of(claim)], claim_bit(claim));
        if (RELATIVE_CONFLICTS) {
            const u32 here = run[run.world.position][run[update.claimant][i]];
            run[update.odds_at][here] = run[update.odds][i];
        }
    }
}

// The claimants of a cell line up by their direction, each as wide as their odds, and the cell's
// own draw points at one of them. Each works that out alone, and all agree.
DEVICE void arbitrate(const Run& run, const ParallelUpdate& update) {
    ListLengths& lengths = run[update.list_lengths][0];
    const u32 claimants = lengths.claimants;
    Appender movers(lengths.movers);
    FOR_EACH_LANE(i, claimants) {
        const Lanes claim = run[update.claim][i];
        const Lanes target = target_of(claim), direction = direction_of(claim);
        const Lanes claims = run[run.world.cell][target] >> CLAIM_SHIFT;
        const Options beside = RELATIVE_CONFLICTS ? cells_around(run, target) : Options{};
        Lanes total{}, before{}, own{};
        UNROLL for (u32 rival = 0; rival < STAY; ++rival) {
            Lanes width = claims >> rival & 1;
            if (RELATIVE_CONFLICTS) width *= run[update.odds_at][beside.cell[opposite(rival)]];
            before = direction == rival ? total : before;
            own = direction == rival ? width : own;
            total += width;
        }
        const Words2<Lanes> words = run.dice.draw(CONFLICT, target);
        const Flags denied = (total != own) & happens(words.first, update.friction);
        const Flags pointed_at = below(words.second, total) - before < own;
        const auto places = movers.reserve(pointed_at & !denied & (numbers_of(i) < claimants));
        places.put(run[update.mover], run[update.claimant][i]);
        places.put(run[update.move], claim);
    }
}

template <class Model>
DEVICE void choose_and_arbitrate(const Run& run, const Model& model) {
    choose_targets(run, model);
    barrier();
    stake_claims(run, model.update);
    barrier();
    arbitrate(run, model.update);
    barrier();
}

// Calls `on_move(nth, person, from, to)` for each who moves, and returns their number.
template <class OnMove>
DEVICE u32 move_people(const Run& run, const ParallelUpdate& update, OnMove on_move) {
    const auto cell = run[run.world.cell];
    const ListLengths lengths = run[update.list_lengths][0];
    FOR_EACH(i, lengths.claimants) {
        const u32 claim = run[update.claim][i];
        block_add(cell[target_of(claim)], -claim_bit(claim));
    }
    FOR_EACH(nth, lengths.movers) {
        const u32 person = run[update.mover][nth], move = run[update.move][nth];
        const u32 from = run[run.world.position][person], to = target_of(move);
        block_add(cell[from], -OCCUPIED);
        block_add(cell[to], OCCUPIED);
        run[run.world.heading][person] = direction_of(move);
        if (direction_of(move) >= SIDES && DIRECTIONS > SIDES) {
            run[run.world.credit][person] -= update.diagonal_surcharge;
        }
        step_to(run, person, from, direction_of(move), to);
        on_move(nth, person, from, to);
    }
    barrier();
    if (is_leader()) {
        run[update.list_lengths][0] = ListLengths{};
        run.progress().moves += lengths.movers;
    }
    return lengths.movers;
}
