// All choose at once, conflicts are settled, and all move.
// The twin of gpuped/models/parallel_update.py.
#pragma once
#include "run.cuh"

constexpr u32 STAY = SIDES;

struct ListLengths {
    u32 claimants;
    u32 movers;
};

struct ParallelUpdate {
    u32 friction;
    Hot<ListLengths> list_lengths;
    Hot<u32> wish;      // by person, a packed move
    Hot<u32> claimant;  // those who would move
    Hot<u32> claim;     // their moves
    Hot<u32> mover;     // those who may
    Hot<u32> odds;      // with RELATIVE_CONFLICTS: by person,
    Hot<u32> odds_at;   // and by the cell on which a claimant stands
};

// The cells that a person could step to, then their own, and the word of each.
struct Options {
    u32 cell[STAY + 1];
    u32 word[STAY + 1];
};

DEVICE Options options_of(const Run& run, i32 person) {
    const u32 here = run[run.world.position][person];
    Options options;
    UNROLL for (u32 option = 0; option <= STAY; ++option) {
        options.cell[option] = option == STAY ? here : run.neighbour(here, option);
        options.word[option] = run[run.world.cell][i32(options.cell[option])];
    }
    return options;
}

struct Choice {
    u32 direction, target, odds;
};

constexpr u32 GRANTED = 16;
DEVICE u32 pack_move(u32 target, u32 direction) { return target << 5 | direction; }
DEVICE u32 target_of(u32 move) { return move >> 5; }
DEVICE u32 direction_of(u32 move) { return move & 15; }
DEVICE u32 claim_bit(u32 move) { return 1u << (CLAIM_SHIFT + direction_of(move)); }

// The model supplies `Choice choose(run, model, person)`.
template <class Model>
DEVICE void choose_targets(const Run& run, const Model& model) {
    const auto wish = run[model.update.wish], odds = run[model.update.odds];
    const auto heading = run[run.world.heading];
    FOR_EACH_LANE(person, run.inside) {
        const Choice choice = choose(run, model, person);
        wish[person] = pack_move(choice.target, choice.direction);
        if (RELATIVE_CONFLICTS) odds[person] = choice.odds;
        heading[person] = STAY;
    }
    if (is_leader()) run[model.update.list_lengths][0] = ListLengths{};
}

// A cell has one claimant at most from each direction, so its claim bits say who they all are,
// in whatever order they arrived.
DEVICE void stake_claims(const Run& run, const ParallelUpdate& update) {
    const auto wish = run[update.wish], claimant = run[update.claimant], claim = run[update.claim];
    const auto cell = run[run.world.cell];
    Appender claimants(run[update.list_lengths][0].claimants);
    FOR_EACH(person, run.inside) {
        const u32 move = wish[person];
        const bool would_move = direction_of(move) != STAY;
        if (ONE_THREAD || would_move) block_add(cell[target_of(move)], claim_bit(move) & -would_move);
        claimants.add_if(would_move, [&](u32 place) {
            claimant[place] = person;
            claim[place] = move;
        });
        if (RELATIVE_CONFLICTS) {
            run[update.odds_at][run[run.world.position][person]] = run[update.odds][person];
        }
    }
}

// The claimants of a cell line up by their direction, each as wide as their odds, and the cell's
// own draw points at one of them. Each works that out alone, and all agree.
DEVICE void arbitrate(const Run& run, const ParallelUpdate& update) {
    const auto claim = run[update.claim], cell = run[run.world.cell];
    FOR_EACH_LANE(i, run[update.list_lengths][0].claimants) {
        const u32 move = claim[i], target = target_of(move), direction = direction_of(move);
        const u32 claims = cell[i32(target)] >> CLAIM_SHIFT;
        u32 total = 0, before = 0, own = 0;
        UNROLL for (u32 rival = 0; rival < STAY; ++rival) {
            u32 width = claims >> rival & 1;
            if (RELATIVE_CONFLICTS) {
                width *= run[update.odds_at][i32(run.neighbour(target, opposite(rival)))];
            }
            total += width;
            before += rival < direction ? width : 0;
            own += rival == direction ? width : 0;
        }
        const Words2 words = run.dice.draw(CONFLICT, target);
        const bool denied = (total != own) & happens(words.first, update.friction);
        const bool pointed_at = below(words.second, total) - before < own;
        claim[i] = move | (pointed_at & !denied ? GRANTED : 0);
    }
}

DEVICE void withdraw_claims(const Run& run, const ParallelUpdate& update) {
    const auto claim = run[update.claim], claimant = run[update.claimant], mover = run[update.mover];
    const auto cell = run[run.world.cell];
    ListLengths& lengths = run[update.list_lengths][0];
    Appender movers(lengths.movers);
    FOR_EACH(i, lengths.claimants) {
        const u32 move = claim[i];
        const bool granted = move & GRANTED;
        block_add(cell[target_of(move)], (granted ? OCCUPIED : 0) - claim_bit(move));
        movers.add_if(granted, [&](u32 place) { mover[place] = claimant[i]; });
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
    withdraw_claims(run, update);
    barrier();
    const u32 movers = run[update.list_lengths][0].movers;
    FOR_EACH(nth, movers) {
        const u32 person = run[update.mover][nth], move = run[update.wish][person];
        const u32 from = run[run.world.position][person];
        block_add(run[run.world.cell][from], -OCCUPIED);
        run[run.world.heading][person] = direction_of(move);
        run.arrive(person, target_of(move));
        on_move(nth, person, from, target_of(move));
    }
    barrier();
    return movers;
}
