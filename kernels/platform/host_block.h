// The platform on the host, with the same names as cuda_block.cuh. See platform.cuh.
#pragma once
#include "platform/host_vectors.h"

#define KERNEL extern "C" void
#define FOR_BLOCKS_OF(most_threads)
#define ROLLED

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
DEVICE u32 block_max(u32& most, u32 value) {
    const u32 before = most;
    most = before > value ? before : value;
    return before;
}
DEVICE void block_set_once(u32& word, u32 value) { word = word ? word : value; }
DEVICE u32 grid_add(u32& total, u32 amount) {
    return __atomic_fetch_add(&total, amount, __ATOMIC_RELAXED);
}

// Within the whole step, a short loop would find its values on the stack, and take up to twice
// as long. So it gets a function of its own, and captures by value.
template <class Loop>
static __attribute__((noinline)) void tight(Loop loop) {
    loop();
}
#define UNROLL_SOME _Pragma("GCC unroll 4")

// It is a copy, so the compiler knows that no store can change it.
template <class T>
using Local = const T;
template <class T>
DEVICE T local_copy(const T& constants) {
    return constants;
}

struct Lane {
    u32 first;
};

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

DEVICE Lanes dot_of_halves(Lanes a, Lanes b) {
    const auto high = [](Lanes word) { return Lanes(Flags(word) >> 16); };
    return high(a << 16) * high(b << 16) + high(a) * high(b);
}

DEVICE u32 count_bits(u32 word) { return __builtin_popcount(word); }
DEVICE Lanes count_bits(Lanes word) {
    word -= word >> 1 & 0x55555555;
    word = (word & 0x33333333) + (word >> 2 & 0x33333333);
    return ((word + (word >> 4)) & 0x0F0F0F0F) * 0x01010101 >> 24;
}
DEVICE Lanes fine_quotient(Lanes a, Lanes b) {
    for (u32 lane = 0; lane < LANES; ++lane) a[lane] = a[lane] ? (u64(a[lane]) << 31) / b[lane] : 0;
    return a;
}

DEVICE bool any(Flags flags) { return bits_of(flags); }
DEVICE bool any(bool flag) { return flag; }
template <class Visit>
DEVICE void for_each_lane_of(Flags flags, Visit visit) {
    for (u32 bits = bits_of(flags); bits; bits &= bits - 1) visit(u32(__builtin_ctz(bits)));
}

// Returns a function that gives the words. It draws here, so call it just after loads that the
// next look-ups must wait for.
template <class Draw>
DEVICE auto drawn_in_good_time(Draw draw) {
    Words2<Lanes> words = draw();
#ifdef __x86_64__
    asm volatile("" : "+v"(words.first), "+v"(words.second));
#endif
    return [first = words.first, second = words.second] { return Words2<Lanes>{first, second}; };
}

DEVICE Lanes settled(Lanes value) { return value; }

// These do what `View` says. A row may reach past either end of its array: the host pads every
// array.
template <class T>
DEVICE const u32* words_up_to(Span<T> array, [[maybe_unused]] Lanes last) {
    static_assert(sizeof(T) == sizeof(u32));
    for (u32 lane = 0; lane < LANES; ++lane) {
        CHECK_INDEX(last[lane], array.length);
    }
    return reinterpret_cast<const u32*>(array.start);
}
template <class T>
DEVICE T& entries_at(Span<T> array, u32 index) {
    return array[index];
}
template <class T>
DEVICE Lanes& entries_at(Span<T> array, Lane lane) {
    static_assert(sizeof(T) == sizeof(u32));
    return *(Lanes*)&array[lane.first];
}
template <class T>
DEVICE Lanes entries_at(Span<T> array, Lanes index) {
    return gather(words_up_to(array, index), index);
}
template <u32 COUNT, class T>
DEVICE Several<Row, COUNT> load_rows(Span<T> array, Lanes index) {
    const Spilled at(index);
    Several<Row, COUNT> rows;
    const u32* const all = words_up_to(array, index + 4 * COUNT - 1);
    UNROLL for (u32 i = 0; i < COUNT; ++i) rows.of[i] = gather_rows(all + 4 * i, at);
    return rows;
}
template <class T>
DEVICE void fetch_ahead(Span<T> array, Lanes index) {
    const Spilled at(index);
    UNROLL for (u32 lane = 0; lane < LANES; ++lane) __builtin_prefetch(array.start + at[lane]);
}
template <class T>
DEVICE Lanes load_shifted(Span<T> array, Lane lane, i32 offset, Flags wanted) {
    const u32* const all = words_up_to(array, wanted ? numbers_of(lane) + offset : 0);
    return *reinterpret_cast<const UnalignedLanes*>(all + lane.first + offset);
}
DEVICE void store_unaligned(Span<u32> array, Lane lane, Lanes values) {
    *reinterpret_cast<UnalignedLanes*>(&array[lane.first]) = values;
}
DEVICE void store_at(Span<u32> array, Lanes index, Lanes values, Flags wanted) {
    store_scattered(const_cast<u32*>(words_up_to(array, index)), index, values, bits_of(wanted));
}
template <class T>
DEVICE Words2<Lanes> load_pair(Span<T> array, Lanes index) {
    const Row row = gather_rows(words_up_to(array, index + 1), Spilled(index));
    return {row.of[0], row.of[1]};
}
template <class T>
DEVICE Row load_trio(Span<T> array, Lanes before, Lanes index, Lanes after, u32 ignored) {
    const Flags apart =
        ((before != index - 1) & (before != ignored)) | ((after != index + 1) & (after != ignored));
    Row row = gather_rows(words_up_to(array, index) - 1, Spilled(index));
    if (LIKELY(!any(apart))) return row;
    row.of[0] = entries_at(array, before), row.of[2] = entries_at(array, after);
    return row;
}

class Appender {
public:
    struct Places {
        u32 index, wanted;

        // May write a whole vector, which the padding has room for.
        DEVICE void put(Span<u32> list, Lanes values) const {
            store_compressed(&list[index], values, wanted);
        }
    };

    DEVICE explicit Appender(u32& length) : home_(length), length_(length) {}
    DEVICE ~Appender() { home_ = length_; }
    DEVICE Places reserve(u32 wanted_bits) {
        return {block_add(length_, u32(__builtin_popcount(wanted_bits))), wanted_bits};
    }
    DEVICE Places reserve(Flags wanted) { return reserve(bits_of(wanted)); }

private:
    u32& home_;
    u32 length_;  // a copy, which the compiler can keep in a register
};
