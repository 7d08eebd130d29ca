// All choose at once, conflicts are settled, and all move.
// The twin of gpuped/models/common/parallel_update.py.
//
// A claim is the bit of its direction in the target's word. A cell has one claimant at most from
// each direction, so its bits say who they all are, in whatever order they arrived. The winner's
// bit stays, and marks the cell as occupied.
#pragma once
#include "common/jams.cuh"
#include "common/walking.cuh"
#include "common/weights.cuh"

constexpr u32 STAY = DIRECTIONS;

struct ListLengths {
    u32 claims;
    u32 contested;
    u32 movers;
    u32 stood_still;  // in the last step
};

struct ParallelUpdate {
    u32 friction;
    Table<u32> friction_of;  // in its place with FRICTION_BY_RIVALS, by their number
    u32 diagonal_surcharge;
    Table<u32> row_steps;  // by cell: see jams.cuh. May be empty
    Counter<ListLengths> list_lengths;
    Hot<u32> proposal;   // by person, a packed move
    Hot<u32> listed;     // the cells that are claimed, and later those that were left
    Hot<u32> claim;      // its bit, and once staked, the word that it found
    Hot<u32> contested;  // cells
    Cold<u32> odds_at;   // with RELATIVE_CONFLICTS, by the cell on which a claimant stands
};

struct Choice {
    Lanes direction, target, odds;
};

DEVICE Lanes pack_move(Lanes target, Lanes direction) { return target << 4 | direction; }
template <class Word>
DEVICE Word target_of(Word move) {
    return move >> 4;
}
template <class Word>
DEVICE Word direction_of(Word move) {
    return move & 15;
}

// Returns how many at the start of the list of people have a choice to make.
DEVICE u32 list_choosers(const Run& run, const ParallelUpdate& update) {
    const bool is_jammed = 3 * run[update.list_lengths].stood_still > 2 * run.inside;
    if (LANES == 1 || DIRECTIONS > SIDES || !update.row_steps.length || run.world.varied ||
        !is_jammed)
        return run.inside;
    return put_boxed_in_last(run, update.row_steps, STAY, run[update.listed], run[update.claim]);
}

// The model supplies `Choice choose(run, model, people)`, which never picks an occupied cell.
// Its structs of lanes are not `const`: GCC would keep them in memory, which costs a tenth.
template <class Model>
DEVICE void choose_targets(const Run& run, const Model& model, u32 choosers) {
    const ParallelUpdate& update = model.update;
    Appender claims(run[update.list_lengths].claims);
    FOR_EACH_LANE(people, choosers) {
        Choice choice = choose(run, model, people);
        const Flags acting = run.take_turn(people, run.is_inside(people));
        const Lanes direction = acting ? choice.direction : STAY;
        run[update.proposal][people] = pack_move(choice.target, direction);
        const auto places = claims.reserve(direction != STAY);
        places.put(run[update.listed], choice.target);
        places.put(run[update.claim], in_all_lanes(1) << direction);
        if (RELATIVE_CONFLICTS) {
            run[update.odds_at].scatter(run[run.world.position][people], choice.odds,
                                        direction != STAY);
        }
        Lanes& heading = run[run.world.heading][people];
        heading = acting ? STAY : heading;
    }
}

DEVICE void stake_claims(const Run& run, const ParallelUpdate& update) {
    ListLengths& lengths = run[update.list_lengths];
    const u32 claims = lengths.claims;
    const auto target = run[update.listed], claim = run[update.claim], cell = run[run.world.cell];
    const auto stake = [=](u32 i) { return block_add(cell[target[i]], claim[i]); };
    // The host stakes in a loop of its own, which lists nothing and so needs no branch.
    if (LANES > 1) tight_for_each(claims, [=](u32 i) { claim[i] = stake(i); });
    Appender contested(lengths.contested);
    FOR_EACH_LANE(i, claims) {
        const Lanes wanted = target[i];
        const Lanes rivals = (LANES > 1 ? claim[i] : in_all_lanes(stake(first_of(i)))) & OCCUPIED;
        // The second to come lists the cell.
        const Flags one_rival = (rivals != 0) & ((rivals & (rivals - 1)) == 0);
        contested.reserve(one_rival & (numbers_of(i) < claims)).put(run[update.contested], wanted);
    }
}

// The claimants of a cell line up by their direction, each as wide as their odds, and the cell's
// own draw points at one of them.
DEVICE void arbitrate(const Run& run, const ParallelUpdate& update) {
    const u32 contested = run[update.list_lengths].contested;
    const auto cell = run[run.world.cell];
    FOR_EACH_LANE(i, contested) {
        const Lanes target = run[update.contested][i], word = cell[target];
        Several<Row, DIRECTIONS / 4> beside;
        if (RELATIVE_CONFLICTS) beside = run[run.world.neighbours].rows<DIRECTIONS / 4>(target * 8);
        Weights<DIRECTIONS> widths;
        Lanes rivals{};
        UNROLL for (u32 rival = 0; rival < DIRECTIONS; ++rival) {
            rivals += widths.of[rival] = word >> rival & 1;
            if (RELATIVE_CONFLICTS)
                widths.of[rival] *= run[update.odds_at][entry(beside, opposite(rival))];
        }
        Words2<Lanes> words = run.stream.draw(CONFLICT, target);
        const Lanes winner = in_all_lanes(1) << widths.pick(words.second);
        const Flags is_denied = FRICTION_BY_RIVALS
                                    ? words.first >> 1 < run[update.friction_of][rivals]
                                    : happens(words.first, update.friction);
        const Lanes outcome = (word & ~OCCUPIED) | (is_denied ? 0 : winner);
        cell.scatter(target, outcome, numbers_of(i) < contested);
    }
}

template <class Model>
DEVICE void choose_and_arbitrate(const Run& run, const Model& model, u32 choosers) {
    choose_targets(run, model, choosers);
    barrier();
    stake_claims(run, model.update);
    barrier();
    arbitrate(run, model.update);
    barrier();
}

// `word` is that of the proposal's target, after arbitration.
DEVICE Flags is_granted(Lanes proposal, Lanes word) {
    return (direction_of(proposal) != STAY) & ((word >> direction_of(proposal) & 1) != 0);
}

template <class OnMoves>
DEVICE void list_moves(const Run& run, const ParallelUpdate& update, u32 choosers,
                       OnMoves on_moves) {
    const World& world = run.world;
    Appender movers(run[update.list_lengths].movers);
    FOR_EACH_LANE(people, choosers) {
        const Lanes proposal = run[update.proposal][people], from = run[world.position][people];
        const Lanes to = target_of(proposal), direction = direction_of(proposal),
                    word = run[world.cell][to];
        const Lanes heading = run[world.heading][people];
        const Flags moves = is_granted(proposal, word);
        run[world.position][people] = moves ? to : from;
        run[world.heading][people] = moves ? direction : heading;
        if (DIRECTIONS > SIDES) {
            Lanes& credit = run[world.credit][people];
            credit = moves & (direction >= SIDES) ? credit - update.diagonal_surcharge : credit;
        }
        const auto places = movers.reserve(moves);
        places.put(run[update.listed], from);
        on_moves(places, people, from, to);
        for_each_lane_of(moves & is_notable(run, word), [&](u32 lane) {
            const u32 person = first_of(people) + lane, move = run[update.proposal][person];
            note_move(run, person, in_lane(from, lane), direction_of(move), target_of(move));
        });
    }
}

// Returns the number of movers, and lists the cells that they left, for `vacate_cells`.
// `on_moves(places, people, from, to)` may list more about them, in the same order.
template <class OnMoves>
DEVICE u32 move_people(const Run& run, const ParallelUpdate& update, u32 choosers,
                       OnMoves on_moves) {
    list_moves(run, update, choosers, on_moves);
    barrier();
    return run[update.list_lengths].movers;
}

// `left_behind` is added to the word of each cell that was left.
DEVICE void vacate_cells(const Run& run, const ParallelUpdate& update, u32 movers,
                         u32 left_behind) {
    const auto cell = run[run.world.cell], left = run[update.listed];
    tight_for_each(movers, [=](u32 nth) {
        u32& word = cell[left[nth]];
        word = (word & ~OCCUPIED) + left_behind;
    });
    barrier();
    if (is_leader()) {
        run[update.list_lengths] = {0, 0, 0, run.inside - movers};
        run.progress().moves += movers;
    }
}
