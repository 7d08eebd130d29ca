// The platform on the host, with the same names as cuda_block.cuh. See platform.cuh.
#pragma once

#define DEVICE inline __attribute__((always_inline))
#define KERNEL extern "C" void
#ifdef __clang__
#define UNROLL _Pragma("unroll")
#else
#define UNROLL _Pragma("GCC unroll 32")
#endif

#include "host_vectors.h"

static thread_local u32 host_block;

DEVICE u32 block_index() { return host_block; }
DEVICE u32 thread_index() { return 0; }
DEVICE u32 block_threads() { return 1; }
DEVICE void barrier() {}

template <class T>
DEVICE T block_add(T& total, T amount) {
    const T before = total;
    total = before + amount;
    return before;
}
DEVICE u32 grid_add(u32& total, u32 amount) {
    return __atomic_fetch_add(&total, amount, __ATOMIC_RELAXED);
}

// A copy, which the compiler knows that no store can change.
template <class T>
using Local = const T;

struct Lane { u32 first; };

DEVICE u32 first_of(u32 index) { return index; }
DEVICE u32 first_of(Lane lane) { return lane.first; }
DEVICE Lanes numbers_of(Lane lane) {
    Lanes numbers;
    UNROLL for (u32 i = 0; i < LANES; ++i) numbers[i] = i;
    return numbers + lane.first;
}
DEVICE u32 in_lane(u32 value, u32) { return value; }
DEVICE u32 in_lane(Lanes values, u32 lane) { return values[lane]; }
DEVICE u32 high_product(u32 a, u32 b) { return u64(a) * b >> 32; }
DEVICE Lanes high_product(Lanes a, u32 b) { return high_product(a, Lanes{} + b); }

DEVICE Lanes count_bits(Lanes word) {
    word -= word >> 1 & 0x55555555;
    word = (word & 0x33333333) + (word >> 2 & 0x33333333);
    return ((word + (word >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24;
}
DEVICE Lanes fine_quotient(Lanes a, Lanes b) {
    for (u32 lane = 0; lane < LANES; ++lane) a[lane] = a[lane] ? (u64(a[lane]) << 31) / b[lane] : 0;
    return a;
}

struct Pair { Lanes first, second; };

template <class T>
struct View {
    T* start;
    u32 length;

    DEVICE T& operator[](u32 index) const {
        CHECK_INDEX(index, length);
        return start[index];
    }
    DEVICE Lanes& operator[](Lane lane) const {
        static_assert(sizeof(T) == sizeof(u32));
        return *(Lanes*)&(*this)[lane.first];
    }
    DEVICE Lanes operator[](Lanes index) const { return gather(words(index), index); }
    DEVICE Row row(Lanes index) const { return gather_rows(words(index + 3), index); }
    // Reads two entries past the pair: the host pads every array for that.
    DEVICE Pair pair(Lanes index) const {
        const Row row = gather_rows(words(index + 1), index);
        return {row.of[0], row.of[1]};
    }

private:
    DEVICE const u32* words([[maybe_unused]] Lanes last) const {
        static_assert(sizeof(T) == sizeof(u32));
        for (u32 lane = 0; lane < LANES; ++lane) { CHECK_INDEX(last[lane], length); }
        return reinterpret_cast<const u32*>(start);
    }
};

class Appender {
public:
    struct Places {
        u32 index, wanted;

        // May write a whole vector, which the padding has room for.
        DEVICE void put(View<u32> list, Lanes values) const {
            store_compressed(&list[index], values, wanted);
        }
    };

    DEVICE explicit Appender(u32& length) : home_(length), length_(length) {}
    DEVICE ~Appender() { home_ = length_; }
    DEVICE Places reserve(Flags wanted) {
        const u32 bits = bits_of(wanted);
        return {block_add(length_, u32(__builtin_popcount(bits))), bits};
    }

private:
    u32& home_;
    u32 length_;  // a copy, which the compiler can keep in a register
};
