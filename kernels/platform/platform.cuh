// All that differs between a CUDA block and the `cpu` backend, where a block is one thread.
// Kernels are freestanding: NVRTC has no standard headers.
//
// `Lanes` is one word for each of the people (or bosons) that a thread handles at a time: a plain
// u32 under CUDA, a vector register on the host. Code written for Lanes chooses with `?:` on
// `Flags`, and branches on them only through `any`. cuda_block.cuh and view.cuh say what each
// operation means.
#pragma once

#include "platform/view.cuh"

DEVICE bool is_leader() { return thread_index() == 0; }
DEVICE Lanes in_all_lanes(u32 value) { return Lanes{} + value; }
template <u32 COUNT>
DEVICE Lanes entry(const Several<Row, COUNT>& rows, u32 index) {
    return rows.of[index / 4].of[index % 4];
}
template <class T>
DEVICE View<T> skipping(View<T> view, u32 entries) {
    return {{view.start + entries, view.length - entries}};
}

template <class A, class B>
DEVICE A lesser(A a, B b) {
    return a < b ? a : b;
}
template <class A, class B>
DEVICE A greater(A a, B b) {
    return a > b ? a : b;
}

// The block's threads share out 0 .. count - 1.
#define STRIDED(i, count) \
    for (u32 i = thread_index(), i##_end = (count); i < i##_end; i += block_threads())
#define FOR_EACH(i, count) ROLLED STRIDED(i, count)

// The same, for the short loops on which a step spends its time. `body` captures by value.
template <class Body>
DEVICE void tight_for_each(u32 count, Body body) {
    tight([=] { UNROLL_SOME STRIDED(i, count) body(i); });
}

// The same, LANES at a time. The last lanes may lie past the count: arrays are padded, stale
// entries stay valid, and `numbers_of(i) < count` tells them apart.
#define FOR_EACH_LANE(i, count)                                                          \
    ROLLED for (Lane i{thread_index()}, i##_end{count}; first_of(i) < first_of(i##_end); \
                i = Lane{first_of(i) + block_threads() * LANES})

// These two loops call `act(i, read(i))`. A GPU thread reads for several rounds before it acts, and
// so waits for memory only once. No `act` may change what another round reads.
template <class Read, class Act>
DEVICE void for_each_lane_read(u32 count, Read read, Act act) {
#ifdef GPUPED_ONE_THREAD
    FOR_EACH_LANE(i, count) act(i, read(i));
#else
    constexpr u32 ROUNDS = 4;
    u32 values[ROUNDS] = {}, round = 0;
    FOR_EACH(i, count) {
        if (round++ % ROUNDS == 0) {
            UNROLL for (u32 nth = 0; nth < ROUNDS; ++nth) {
                const u32 ahead = i + nth * block_threads();
                values[nth] = read(ahead < count ? ahead : i);
            }
        }
        act(i, values[0]);
        UNROLL for (u32 next = 1; next < ROUNDS; ++next) values[next - 1] = values[next];
    }
#endif
}

template <class Read, class Act>
DEVICE void tight_for_each_read(u32 count, Read read, Act act) {
#ifdef GPUPED_ONE_THREAD
    tight_for_each(count, [=](u32 i) { act(i, read(i)); });
#else
    for_each_lane_read(count, read, act);
#endif
}
