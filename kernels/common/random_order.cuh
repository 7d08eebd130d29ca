// People move one after another, in a random order. The twin of
// gpuped/models/common/random_order.py.
//
// The block draws and sorts in parallel, and the leader then makes the moves in order. The keys
// are uniform, so as many buckets as people hold about one each, and sorting takes linear time.
#pragma once
#include "common/walking.cuh"
#include "common/weights.cuh"

struct RandomOrder {
    Counter<u32> listed_count;
    Hot<u32> listed;  // those who take part, in no particular order
    Hot<u32> listed_key;
    Hot<u32> place_in_bucket;
    Hot<u32> bucket;  // first its size, then where it starts
    Hot<u32> sorted;  // by bucket
    Hot<u32> sorted_key;
    Hot<u32> queue;  // by key, and then by identity
    Cold<u32> thread_total;
};

// `takes_part(people)` returns Flags, and may note down whatever their moves will need.
template <class TakesPart>
DEVICE void list_people(const Run& run, const RandomOrder& order, u32 sub_step,
                        TakesPart takes_part) {
    Appender listed(run[order.listed_count]);
    FOR_EACH_LANE(people, run.inside) {
        run[order.bucket][people] = Lanes{};
        const Lanes identity = run[run.world.identity][people];
        const auto places = listed.reserve(takes_part(people) & run.is_inside(people));
        places.put(run[order.listed], numbers_of(people));
        places.put(run[order.listed_key],
                   run.stream.draw(ORDER, identity, in_all_lanes(sub_step)).first);
    }
}

// Hillis and Steele's scan. Rounds use the halves of `totals` in turn, so one barrier does for
// each.
DEVICE u32 sum_of_earlier_threads(u32 own, View<u32> totals) {
    u32 sum = own, half = 0;
    for (u32 reach = 1; reach < block_threads(); reach *= 2, half ^= block_threads()) {
        totals[half + thread_index()] = sum;
        barrier();
        if (thread_index() >= reach) sum += totals[half + thread_index() - reach];
    }
    return sum - own;
}

// Replaces each of `count` entries by the sum of those before it.
DEVICE void sum_up(View<u32> entries, u32 count, View<u32> thread_total) {
    const u32 share = (count + block_threads() - 1) / block_threads();
    const u32 first = lesser(thread_index() * share, count), end = lesser(first + share, count);
    u32 sum = 0;
    if (block_threads() > 1) {
        for (u32 i = first; i < end; ++i) sum += entries[i];
        sum = sum_of_earlier_threads(sum, thread_total);
    }
    for (u32 i = first; i < end; ++i) {
        const u32 entry = entries[i];
        entries[i] = sum;
        sum += entry;
    }
}

DEVICE void sort_into_buckets(const Run& run, const RandomOrder& order, u32 count) {
    const auto bucket = run[order.bucket], place = run[order.place_in_bucket];
    const auto listed = run[order.listed], key = run[order.listed_key];
    const auto sorted = run[order.sorted], sorted_key = run[order.sorted_key];
    tight_for_each(count, [=](u32 i) { place[i] = block_add(bucket[below(key[i], count)], 1u); });
    barrier();
    sum_up(bucket, count, run[order.thread_total]);
    barrier();
    tight_for_each(count, [=](u32 i) {
        const u32 own_key = key[i], to = bucket[below(own_key, count)] + place[i];
        sorted[to] = listed[i];
        sorted_key[to] = own_key;
    });
}

// Counts those who must change sides with each of some people, among those in the same bucket that
// stand after them if `way` is 1, and before them if it is -1.
DEVICE Lanes count_overtakers(const Run& run, const RandomOrder& order, u32 count, Lane i,
                              i32 way) {
    const auto sorted = run[order.sorted], sorted_key = run[order.sorted_key];
    const auto identity = run[run.world.identity];
    const Lanes key = sorted_key[i], bucket_width = in_all_lanes(~0u / count);
    Lanes overtakers{};
    Flags near = numbers_of(i) < count;
    for (i32 offset = way; any(near &= numbers_of(i) + offset < count); offset += way) {
        Lanes own = key, other = sorted_key.shifted(i, offset, near);
        near &= greater(own, other) - lesser(own, other) <= bucket_width;
        if (const Flags tie = near & (own == other); any(tie)) {
            own = tie ? identity[sorted[i]] : own;
            other = tie ? identity[tie ? sorted.shifted(i, offset, tie) : 0] : other;
        }
        overtakers = near & (way > 0 ? other < own : other > own) ? overtakers + 1 : overtakers;
    }
    return overtakers;
}

DEVICE void sort_people(const Run& run, const RandomOrder& order, u32 count) {
    sort_into_buckets(run, order, count);
    barrier();
    FOR_EACH_LANE(i, count) {
        const Lanes turn = numbers_of(i) + count_overtakers(run, order, count, i, 1) -
                           count_overtakers(run, order, count, i, -1);
        const Flags listed = numbers_of(i) < count;
        run[order.queue].scatter(listed ? turn : 0, run[order.sorted][i], listed);
    }
}

// What the leader's moves use all the time, looked up once.
struct Floor {
    View<const u32> neighbours;
    View<u32> cell, position;

    DEVICE explicit Floor(const Run& run)
        : neighbours(run[run.world.neighbours]),
          cell(run[run.world.cell]),
          position(run[run.world.position]) {}
    DEVICE u32 beside(u32 here, u32 direction) const { return neighbours[here * 8 + direction]; }
    DEVICE bool is_free(u32 place) const { return !(cell[place] & OCCUPIED); }

    // Makes a move, and returns true if it reached the person's exit.
    DEVICE bool take_step(const Run& run, u32 person, u32 from, u32 direction) const {
        const u32 to = position[person] = beside(from, direction);
        cell[from] -= SOMEONE;
        const u32 word = cell[to] += SOMEONE;
        return is_notable(run, word) && note_move(run, person, from, direction, to);
    }
};

// `walk(floor, person)` makes one person's moves, and returns their number.
template <class TakesPart, class Walk>
DEVICE void move_in_turn(const Run& run, const RandomOrder& order, u32 sub_step,
                         TakesPart takes_part, Walk walk) {
    list_people(run, order, sub_step, takes_part);
    barrier();
    const u32 count = run[order.listed_count];
    sort_people(run, order, count);
    barrier();
    if (is_leader()) {
        tight([=, floor = Floor(run), queue = run[order.queue], &progress = run.progress()] {
            u32 moves = 0;
            for (u32 turn = 0; turn < count; ++turn) moves += walk(floor, queue[turn]);
            progress.moves += moves;
        });
        run[order.listed_count] = 0;
    }
    barrier();
}
