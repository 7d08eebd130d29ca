// The platform under CUDA. See platform.cuh.
#pragma once
#include "platform/basics.cuh"

#define KERNEL extern "C" __global__ void
#define FOR_BLOCKS_OF(most_threads) __launch_bounds__(most_threads, 1)
#define ROLLED _Pragma("unroll 1")  // unrolling a loop of unknown length costs registers

DEVICE u32 block_index() { return blockIdx.x; }
DEVICE u32 thread_index() { return threadIdx.x; }
DEVICE u32 block_threads() { return blockDim.x; }
DEVICE void barrier() { __syncthreads(); }

// These are atomic among the threads of a block, and among all blocks. All return the value before.
template <class T>
DEVICE T block_add(T& total, T amount) {
    return atomicAdd(&total, amount);
}
DEVICE u32 block_max(u32& most, u32 value) { return atomicMax(&most, value); }
DEVICE void block_set_once(u32& word, u32 value) { atomicCAS(&word, 0, value); }  // if it is 0
DEVICE u32 grid_add(u32& total, u32 amount) { return atomicAdd(&total, amount); }

template <class Loop>
DEVICE void tight(Loop loop) {
    loop();
}
#define UNROLL_SOME ROLLED

extern __shared__ u64 dynamic_shared[];

// Constants that a step reads again and again go to the start of shared memory. From read-only
// memory, the compiler would load them all ahead of the steps, and run out of registers.
template <class T>
using Local = const T&;
template <class T>
DEVICE Local<T> local_copy(const T& constants) {
    u32* const words = reinterpret_cast<u32*>(dynamic_shared);
    ROLLED for (u32 i = thread_index(); i < sizeof(T) / sizeof(u32); i += block_threads()) {
        words[i] = reinterpret_cast<const u32*>(&constants)[i];
    }
    barrier();
    return *reinterpret_cast<const T*>(words);
}

constexpr u32 LANES = 1;
using Lanes = u32;
using Flags = bool;
using Lane = u32;  // the place of some Lanes in an array

DEVICE u32 first_of(Lane lane) { return lane; }
DEVICE Lanes numbers_of(Lane lane) { return lane; }
DEVICE u32 in_lane(Lanes values, u32) { return values; }
DEVICE u32 high_product(u32 a, u32 b) { return __umulhi(a, b); }
// a * b / 2^16, for an `a` below 2^16 and the low 16 bits of `b`.
DEVICE Lanes short_product(Lanes a, Lanes b) { return a * (b & 0xFFFF) >> 16; }

// The scalar product of two words that each hold two signed halves.
DEVICE Lanes dot_of_halves(Lanes a, Lanes b) {
    return short(a) * short(b) + (i32(a) >> 16) * (i32(b) >> 16);
}

DEVICE u32 count_bits(u32 word) { return __popc(word); }
// a * 2^31 / b
DEVICE Lanes fine_quotient(Lanes a, Lanes b) { return (u64(a) << 31) / b; }

// Returns the flags as a bit for each lane.
DEVICE u32 bits_of(Flags flags) { return flags; }
DEVICE bool any(Flags flags) { return flags; }
template <class Visit>
DEVICE void for_each_lane_of(Flags flags, Visit visit) {
    if (flags) visit(0u);
}

// Returns a function that gives the words. It draws only then, which spares registers.
template <class Draw>
DEVICE auto drawn_in_good_time(Draw draw) {
    return draw;
}

// Keeps the compiler from putting off the work on a value, with all its inputs in registers.
DEVICE Lanes settled(Lanes value) {
    asm volatile("" : "+r"(value));
    return value;
}

struct alignas(16) Row {
    Lanes of[4];
};

// These do what `View` says, for one lane.
template <class T>
DEVICE T& entries_at(Span<T> array, u32 index) {
    return array[index];
}
template <u32 COUNT, class T>
DEVICE Several<Row, COUNT> load_rows(Span<T> array, Lanes index) {
    CHECK_INDEX(index + 4 * COUNT - 1, array.length);
    Several<Row, COUNT> rows;
    UNROLL for (u32 i = 0; i < COUNT; ++i) {
        rows.of[i] = *reinterpret_cast<const Row*>(array.start + (index + 4 * i));
    }
    return rows;
}
template <class T>
DEVICE void fetch_ahead(Span<T>, Lanes) {}  // other warps fill the wait
template <class T>
DEVICE Lanes load_shifted(Span<T> array, Lane lane, i32 offset, Flags wanted) {
    return wanted ? array[lane + offset] : 0;
}
DEVICE void store_unaligned(Span<u32> array, Lane lane, Lanes values) { array[lane] = values; }
DEVICE void store_at(Span<u32> array, Lanes index, Lanes values, Flags wanted) {
    if (wanted) array[index] = values;
}
template <class T>
DEVICE Words2<Lanes> load_pair(Span<T> array, Lanes index) {
    return {array[index], array[index + 1]};
}
template <class T>
DEVICE Row load_trio(Span<T> array, Lanes before, Lanes index, Lanes after, u32 /* ignored */) {
    return {{array[before], array[index], array[after], 0}};
}

// Hands out places at the end of a list, in no particular order, until it goes out of scope.
class Appender {
public:
    struct Places {
        u32 index;
        bool wanted;

        DEVICE void put(Span<u32> list, Lanes values) const {
            if (wanted) list[index] = values;
        }
    };

    DEVICE explicit Appender(u32& length) : length_(length) {}
    DEVICE Places reserve(Flags wanted) { return {wanted ? block_add(length_, 1u) : 0, wanted}; }

private:
    u32& length_;
};
