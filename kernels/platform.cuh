// All that differs between a CUDA block and the `cpu` backend, where a block is one thread.
// Kernels are freestanding: NVRTC has no standard headers.
#pragma once

using u8 = unsigned char;
using u32 = unsigned int;
using i32 = int;
using u64 = unsigned long long;

#ifdef GPUPED_ONE_THREAD

#define DEVICE inline __attribute__((always_inline))
#define KERNEL extern "C" void
#ifdef __clang__
#define UNROLL _Pragma("unroll")
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define UNROLL _Pragma("GCC unroll 32")
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

constexpr bool ONE_THREAD = true;
constexpr u32 LANES = 16;
inline thread_local u32 host_block;

DEVICE u32 block_index() { return host_block; }
DEVICE u32 thread_index() { return 0; }
DEVICE u32 block_threads() { return 1; }
DEVICE void barrier() {}
DEVICE u32 high_product(u32 a, u32 b) { return u64(a) * b >> 32; }

// Atomic among the threads of a block.
template <class T>
DEVICE T block_add(T& total, T amount) {
    const T before = total;
    total = before + amount;
    return before;
}

// Atomic among all blocks.
DEVICE u32 grid_add(u32& total, u32 amount) {
    return __atomic_fetch_add(&total, amount, __ATOMIC_RELAXED);
}

#else

#define DEVICE __device__ __forceinline__
#define KERNEL extern "C" __global__ void
#define UNROLL _Pragma("unroll")
#define INDEPENDENT

constexpr bool ONE_THREAD = false;
constexpr u32 LANES = 1;

DEVICE u32 block_index() { return blockIdx.x; }
DEVICE u32 thread_index() { return threadIdx.x; }
DEVICE u32 block_threads() { return blockDim.x; }
DEVICE void barrier() { __syncthreads(); }
DEVICE u32 high_product(u32 a, u32 b) { return __umulhi(a, b); }

template <class T>
DEVICE T block_add(T& total, T amount) { return atomicAdd(&total, amount); }
DEVICE u32 grid_add(u32& total, u32 amount) { return atomicAdd(&total, amount); }

#endif

// Tests supply views that check every index.
#ifndef GPUPED_CHECKED_VIEWS
template <class T>
using View = T*;
template <class T>
DEVICE View<T> view_of(T* start, u32 /* length */) { return start; }
#endif

DEVICE bool is_leader() { return thread_index() == 0; }
DEVICE u32 whole_vectors(u32 count) { return (count + LANES - 1) / LANES * LANES; }

template <class T>
DEVICE T lesser(T a, T b) { return a < b ? a : b; }
template <class T>
DEVICE T greater(T a, T b) { return a > b ? a : b; }

// The block's threads share out 0 .. count - 1.
#define FOR_EACH(i, count) \
    for (i32 i = thread_index(), i##_end = (count); i < i##_end; i += block_threads())

// The same, for a branch-free body that writes only entry i of a run's arrays. The host
// vectorises it and runs on to a whole vector: arrays are padded, and stale entries stay valid.
#define FOR_EACH_LANE(i, count) \
    INDEPENDENT FOR_EACH(i, whole_vectors(count))

// Hands out places at the end of a list, in no particular order, until it goes out of scope.
class Appender {
public:
    DEVICE explicit Appender(u32& length) : length_(length), own_length_(ONE_THREAD ? length : 0) {}
    DEVICE ~Appender() {
        if (ONE_THREAD) length_ = own_length_;
    }

    // `write(place)` stores the entry. A lone thread always writes and only then decides whether
    // to keep it, which is quicker than a branch that it cannot predict.
    template <class Write>
    DEVICE void add_if(bool wanted, Write write) {
        if (ONE_THREAD) {
            write(own_length_);
            own_length_ += wanted;
        } else if (wanted) {
            write(block_add(length_, 1u));
        }
    }

private:
    u32& length_;
    u32 own_length_;
};
