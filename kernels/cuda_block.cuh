// The platform under CUDA. See platform.cuh.
#pragma once

#define DEVICE __device__ __forceinline__
#define KERNEL extern "C" __global__ void
#define UNROLL _Pragma("unroll")

DEVICE u32 block_index() { return blockIdx.x; }
DEVICE u32 thread_index() { return threadIdx.x; }
DEVICE u32 block_threads() { return blockDim.x; }
DEVICE void barrier() { __syncthreads(); }

// Atomic among the threads of a block, and among all blocks. Both return the value before.
template <class T>
DEVICE T block_add(T& total, T amount) { return atomicAdd(&total, amount); }
DEVICE u32 grid_add(u32& total, u32 amount) { return atomicAdd(&total, amount); }

// Constants that a loop reads again and again. A copy would not fit the registers.
template <class T>
using Local = const T&;

constexpr u32 LANES = 1;
using Lanes = u32;
using Flags = bool;
using Lane = u32;  // the place of some Lanes in an array

DEVICE u32 first_of(Lane lane) { return lane; }
DEVICE Lanes numbers_of(Lane lane) { return lane; }
DEVICE u32 in_lane(Lanes values, u32) { return values; }
DEVICE u32 high_product(u32 a, u32 b) { return __umulhi(a, b); }

DEVICE u32 count_bits(u32 word) { return __popc(word); }
// a * 2^31 / b
DEVICE Lanes fine_quotient(Lanes a, Lanes b) { return (u64(a) << 31) / b; }

struct alignas(16) Row { Lanes of[4]; };
struct Pair { Lanes first, second; };

template <class T>
struct View {
    T* start;
    u32 length;

    DEVICE T& operator[](u32 index) const {
        CHECK_INDEX(index, length);
        return start[index];
    }
    // Four entries from an index that is a multiple of four, in one load.
    DEVICE Row row(Lanes index) const {
        CHECK_INDEX(index + 3, length);
        return *reinterpret_cast<const Row*>(start + index);
    }
    DEVICE Pair pair(Lanes index) const { return {(*this)[index], (*this)[index + 1]}; }
};

// Hands out places at the end of a list, in no particular order, until it goes out of scope.
class Appender {
public:
    struct Places {
        u32 index;
        bool wanted;

        DEVICE void put(View<u32> list, Lanes values) const {
            if (wanted) list[index] = values;
        }
    };

    DEVICE explicit Appender(u32& length) : length_(length) {}
    DEVICE Places reserve(Flags wanted) { return {wanted ? block_add(length_, 1u) : 0, wanted}; }

private:
    u32& length_;
};
