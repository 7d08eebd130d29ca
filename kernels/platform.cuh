// All that differs between a CUDA block and the `cpu` backend, where a block is one thread.
// Kernels are freestanding: NVRTC has no standard headers.
//
// `Lanes` is one word for each of the people (or bosons) that a thread handles at a time: a plain
// u32 under CUDA, a vector register on the host. Code written for Lanes chooses with `?:` on
// `Flags`, and branches on them only through `any`. cuda_block.cuh says what each operation means.
#pragma once

using u8 = unsigned char;
using u32 = unsigned int;
using i32 = int;
using u64 = unsigned long long;
using i64 = long long;

// Tests define this to trap an index outside its array.
#ifndef CHECK_INDEX
#define CHECK_INDEX(index, length)
#endif

#ifdef GPUPED_ONE_THREAD
#define DEVICE inline __attribute__((always_inline))
#else
#define DEVICE __device__ __forceinline__
#endif

#define LIKELY(condition) __builtin_expect(bool(condition), true)

// A Word is a u32 or Lanes.
template <class Word>
struct Words2 { Word first, second; };

template <class T, u32 COUNT>
struct Several { T of[COUNT]; };

// Each platform's `View` adds the ways to read Lanes.
template <class T>
struct Span {
    T* start;
    u32 length;

    DEVICE T& operator[](u32 index) const {
        CHECK_INDEX(index, length);
        return start[index];
    }
};

#ifdef GPUPED_ONE_THREAD
#include "host_block.h"
#else
#include "cuda_block.cuh"
#endif

DEVICE bool is_leader() { return thread_index() == 0; }
DEVICE Lanes in_all_lanes(u32 value) { return Lanes{} + value; }
template <u32 COUNT>
DEVICE Lanes entry(const Several<Row, COUNT>& rows, u32 index) { return rows.of[index / 4].of[index % 4]; }
template <class T>
DEVICE View<T> skipping(View<T> view, u32 entries) {
    return {{view.start + entries, view.length - entries}};
}

template <class A, class B>
DEVICE A lesser(A a, B b) { return a < b ? a : b; }
template <class A, class B>
DEVICE A greater(A a, B b) { return a > b ? a : b; }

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
