// The types and macros on which both platforms build.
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
#define RARE_ON_HOST(condition) __builtin_expect(condition, false)
#ifdef __clang__
#define UNROLL _Pragma("unroll")
#else
#define UNROLL _Pragma("GCC unroll 32")
#endif
#else
#define DEVICE __device__ __forceinline__
#define RARE_ON_HOST(condition) (condition)  // the hint would make NVRTC spill
#define UNROLL _Pragma("unroll")
#endif

#define LIKELY(condition) __builtin_expect(bool(condition), true)

// A Word is a u32 or Lanes.
template <class Word>
struct Words2 {
    Word first, second;
};

template <class T, u32 COUNT>
struct Several {
    T of[COUNT];
};

// `View` adds the ways to read Lanes.
template <class T>
struct Span {
    T* start;
    u32 length;

    DEVICE T& operator[](u32 index) const {
        CHECK_INDEX(index, length);
        return start[index];
    }
};
