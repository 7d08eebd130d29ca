// People move one after another, in a random order. The twin of gpuped/models/random_order.py.
//
// The block draws and sorts in parallel, and the leader then makes the moves in order. The keys
// are uniform, so as many buckets as people hold about one each, and sorting takes linear time.
#pragma once
#include "walking.cuh"
#include "weights.cuh"

struct RandomOrder {
    Hot<u32> listed_count;
    Hot<u32> listed;  // those who take part, in no particular order
    Hot<u32> listed_key;
    Hot<u32> place_in_bucket;
    Hot<u32> bucket;  // first its size, then where it starts
    Hot<u32> sorted;  // by bucket
    Hot<u32> sorted_key;
    Hot<u32> queue;   // by key, and then by identity
    Cold<u32> thread_total;
};

// `takes_part(people)` returns Flags, and may note down whatever their moves will need.
template <class TakesPart>
DEVICE void list_people(const Run& run, const RandomOrder& order, u32 sub_step, TakesPart takes_part) {
    FOR_EACH(i, run.inside + 1) run[order.bucket][i] = 0;
    Appender listed(run[order.listed_count][0]);
    FOR_EACH_LANE(people, run.inside) {
        const Lanes identity = run[run.world.identity][people];
        const auto places = listed.reserve(takes_part(people) & run.is_inside(people));
        places.put(run[order.listed], numbers_of(people));
        places.put(run[order.listed_key], run.dice.draw(ORDER, identity, in_all_lanes(sub_step)).first);
    }
}

// Replaces each of `count` entries by the sum of those before it.
DEVICE void sum_up(View<u32> entries, u32 count, View<u32> thread_total) {
    const u32 share = (count + block_threads() - 1) / block_threads();
    const u32 first = lesser(thread_index() * share, count), end = lesser(first + share, count);
    u32 sum = 0;
    if (block_threads() > 1) {
        for (u32 i = first; i < end; ++i) sum += entries[i];
        thread_total[thread_index()] = sum;
        barrier();
        sum = 0;
        for (u32 thread = 0; thread < thread_index(); ++thread) sum += thread_total[thread];
    }
    for (u32 i = first; i < end; ++i) {
        const u32 entry = entries[i];
        entries[i] = sum;
        sum += entry;
    }
}

DEVICE void sort_people(const Run& run, const RandomOrder& order, u32 count) {
    const auto bucket = run[order.bucket], place = run[order.place_in_bucket];
    const auto key = run[order.listed_key], sorted = run[order.sorted], sorted_key = run[order.sorted_key];
    FOR_EACH(i, count) place[i] = block_add(bucket[below(key[i], count)], 1u);
    barrier();
    sum_up(bucket, count + 1, run[order.thread_total]);
    barrier();
    FOR_EACH(i, count) {
        const u32 to = bucket[below(key[i], count)] + place[i];
        sorted[to] = run[order.listed][i];
        sorted_key[to] = key[i];
    }
    barrier();
    const auto identity = run[run.world.identity];
    FOR_EACH(i, count) {
        const u32 own_key = sorted_key[i], own_bucket = below(own_key, count);
        u32 turn = bucket[own_bucket];
        for (u32 other = turn; other < bucket[own_bucket + 1]; ++other) {
            turn += sorted_key[other] < own_key;
            turn += (sorted_key[other] == own_key) & (identity[sorted[other]] < identity[sorted[i]]);
        }
        run[order.queue][turn] = sorted[i];
    }
}

// `walk(person)` makes one person's moves, and returns their number.
template <class TakesPart, class Walk>
DEVICE void move_in_turn(const Run& run, const RandomOrder& order, u32 sub_step, TakesPart takes_part,
                         Walk walk) {
    list_people(run, order, sub_step, takes_part);
    barrier();
    const u32 count = run[order.listed_count][0];
    sort_people(run, order, count);
    barrier();
    if (is_leader()) {
        u32 moves = 0;
        for (u32 turn = 0; turn < count; ++turn) moves += walk(run[order.queue][turn]);
        run.progress().moves += moves;
        run[order.listed_count][0] = 0;
    }
    barrier();
}

DEVICE bool is_free(const Run& run, u32 cell) {
    return (cell != run.wall()) & !(run[run.world.cell][cell] & OCCUPIED);
}

// For the leader in its turn. True if that was the person's exit.
DEVICE bool take_step(const Run& run, u32 person, u32 direction) {
    const u32 from = run[run.world.position][person], to = run.neighbour(from, direction);
    run[run.world.cell][from] -= OCCUPIED;
    run[run.world.cell][to] += OCCUPIED;
    return step_to(run, person, from, direction, to);
}
