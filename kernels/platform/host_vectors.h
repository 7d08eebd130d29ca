// The few vector operations that C++ cannot spell, for AVX-512, AVX2 and any other processor.
// Compilers left to themselves make Philox three times slower, and load a row word by word.
#pragma once
#include "platform/basics.cuh"

#if defined(__AVX512BW__) && defined(__AVX512DQ__)
#define WITH_AVX512
#include <immintrin.h>
constexpr u32 LANES = 16;
#elif defined(__AVX2__)
#include <immintrin.h>
constexpr u32 LANES = 8;
#else
constexpr u32 LANES = 4;
#endif

using Lanes = u32 __attribute__((vector_size(4 * LANES)));
typedef u32 UnalignedLanes __attribute__((vector_size(4 * LANES), aligned(4)));
using Flags = decltype(Lanes{} == Lanes{});
using WideLanes = u64 __attribute__((vector_size(4 * LANES)));

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "pairs of lanes are read as 64-bit words");

struct Row {
    Lanes of[4];
};

// Lanes in memory, to be read one by one. Reloading them in pairs beats extracting them.
struct Spilled {
    using Half = u32 __attribute__((vector_size(2 * LANES), may_alias));
    alignas(Half) u64 pairs[LANES / 2];

    DEVICE explicit Spilled(Lanes lanes) {
        // A load from the upper half of a 64-byte store has to wait for it, so store each half.
        UNROLL for (u32 part = 0; part < 2; ++part) {
            Half half;
            __builtin_memcpy(&half, reinterpret_cast<const u8*>(&lanes) + part * sizeof half,
                             sizeof half);
            reinterpret_cast<volatile Half*>(pairs)[part] = half;
        }
        asm("" : "+m"(pairs));
    }
    DEVICE u32 operator[](u32 lane) const {
        u64 pair = pairs[lane / 2];
        asm("" : "+r"(pair));
        return pair >> lane % 2 * 32;
    }
};

#ifdef WITH_AVX512

// Returns the whole products of the even lanes.
DEVICE WideLanes even_products(WideLanes a, WideLanes b) {
    return WideLanes(_mm512_mul_epu32(__m512i(a), __m512i(b)));
}

DEVICE Lanes short_product(Lanes a, Lanes b) {
    return Lanes(_mm512_mulhi_epu16(__m512i(a), __m512i(b)));
}

DEVICE Lanes lesser(Lanes a, u32 b) {
    return Lanes(_mm512_min_epu32(__m512i(a), _mm512_set1_epi32(b)));
}

DEVICE Lanes gather(const u32* words, Lanes index) {
    return Lanes(_mm512_mask_i32gather_epi32(__m512i{}, 0xFFFF, __m512i(index), words, 4));
}

DEVICE Row gather_rows(const u32* words, const Spilled& at) {
    __m512i rows[4];
    UNROLL for (u32 i = 0; i < 4; ++i) {
        const auto row = [&](u32 part) {
            return _mm_loadu_si128((__m128i*)(words + at[4 * part + i]));
        };
        rows[i] = _mm512_castsi128_si512(row(0));
        rows[i] = _mm512_mask_broadcast_i32x4(rows[i], 0x00F0, row(1));
        rows[i] = _mm512_mask_broadcast_i32x4(rows[i], 0x0F00, row(2));
        rows[i] = _mm512_mask_broadcast_i32x4(rows[i], 0xF000, row(3));
    }
    const __m512i a = _mm512_unpacklo_epi32(rows[0], rows[1]),
                  b = _mm512_unpacklo_epi32(rows[2], rows[3]);
    const __m512i c = _mm512_unpackhi_epi32(rows[0], rows[1]),
                  d = _mm512_unpackhi_epi32(rows[2], rows[3]);
    return {{Lanes(_mm512_unpacklo_epi64(a, b)), Lanes(_mm512_unpackhi_epi64(a, b)),
             Lanes(_mm512_unpacklo_epi64(c, d)), Lanes(_mm512_unpackhi_epi64(c, d))}};
}

DEVICE u32 bits_of(Flags flags) { return _mm512_movepi32_mask(__m512i(flags)); }

DEVICE void store_compressed(u32* to, Lanes values, u32 bits) {
    _mm512_storeu_si512(to, _mm512_maskz_compress_epi32(bits, __m512i(values)));
}

DEVICE void store_scattered(u32* words, Lanes index, Lanes values, u32 bits) {
    _mm512_mask_i32scatter_epi32(words, bits, __m512i(index), __m512i(values), 4);
}

#elif defined(__AVX2__)

DEVICE WideLanes even_products(WideLanes a, WideLanes b) {
    return WideLanes(_mm256_mul_epu32(__m256i(a), __m256i(b)));
}

DEVICE Lanes short_product(Lanes a, Lanes b) {
    return Lanes(_mm256_mulhi_epu16(__m256i(a), __m256i(b)));
}

DEVICE Lanes gather(const u32* words, Lanes index) {
    return Lanes(_mm256_i32gather_epi32((const int*)words, __m256i(index), 4));
}

DEVICE Row gather_rows(const u32* words, const Spilled& at) {
    __m256i rows[4];
    UNROLL for (u32 i = 0; i < 4; ++i) {
        const auto row = [&](u32 part) {
            return _mm_loadu_si128((__m128i*)(words + at[4 * part + i]));
        };
        rows[i] = _mm256_inserti128_si256(_mm256_castsi128_si256(row(0)), row(1), 1);
    }
    const __m256i a = _mm256_unpacklo_epi32(rows[0], rows[1]),
                  b = _mm256_unpacklo_epi32(rows[2], rows[3]);
    const __m256i c = _mm256_unpackhi_epi32(rows[0], rows[1]),
                  d = _mm256_unpackhi_epi32(rows[2], rows[3]);
    return {{Lanes(_mm256_unpacklo_epi64(a, b)), Lanes(_mm256_unpackhi_epi64(a, b)),
             Lanes(_mm256_unpacklo_epi64(c, d)), Lanes(_mm256_unpackhi_epi64(c, d))}};
}

DEVICE u32 bits_of(Flags flags) { return _mm256_movemask_ps(__m256(flags)); }

// For each set of lanes, their numbers in order, four bits each.
struct LaneOrders {
    u32 of[256] = {};

    constexpr LaneOrders() {
        for (u32 bits = 0; bits < 256; ++bits) {
            for (u32 lane = LANES; lane-- > 0;) {
                if (bits >> lane & 1) of[bits] = of[bits] << 4 | lane;
            }
        }
    }
};
constexpr LaneOrders LANE_ORDERS;

DEVICE void store_compressed(u32* to, Lanes values, u32 bits) {
    const Lanes order = (Lanes{} + LANE_ORDERS.of[bits]) >> Lanes{0, 4, 8, 12, 16, 20, 24, 28};
    _mm256_storeu_si256((__m256i*)to, _mm256_permutevar8x32_epi32(__m256i(values), __m256i(order)));
}

#else

#ifdef __SSE2__
#include <emmintrin.h>
DEVICE WideLanes even_products(WideLanes a, WideLanes b) {
    return WideLanes(_mm_mul_epu32(__m128i(a), __m128i(b)));
}
DEVICE Lanes short_product(Lanes a, Lanes b) {
    return Lanes(_mm_mulhi_epu16(__m128i(a), __m128i(b)));
}
#else
DEVICE WideLanes even_products(WideLanes a, WideLanes b) {
    return (a & 0xFFFFFFFF) * (b & 0xFFFFFFFF);
}
DEVICE Lanes short_product(Lanes a, Lanes b) { return a * (b & 0xFFFF) >> 16; }
#endif

DEVICE Lanes gather(const u32* words, Lanes index) {
    return Lanes{words[index[0]], words[index[1]], words[index[2]], words[index[3]]};
}

DEVICE Row gather_rows(const u32* words, const Spilled& at) {
    Row row;
    UNROLL for (u32 i = 0; i < 4; ++i) {
        const u32* const column = words + i;
        row.of[i] = Lanes{column[at[0]], column[at[1]], column[at[2]], column[at[3]]};
    }
    return row;
}

DEVICE u32 bits_of(Flags flags) {
    return (flags[0] & 1) | (flags[1] & 2) | (flags[2] & 4) | (flags[3] & 8);
}

DEVICE void store_compressed(u32* to, Lanes values, u32 bits) {
    UNROLL for (u32 lane = 0; lane < LANES; ++lane) {
        *to = values[lane];
        to += bits >> lane & 1;
    }
}

#endif

#ifndef WITH_AVX512
DEVICE void store_scattered(u32* words, Lanes index, Lanes values, u32 bits) {
    for (; bits; bits &= bits - 1) words[index[__builtin_ctz(bits)]] = values[__builtin_ctz(bits)];
}
#endif

// Lanes as two vectors of 64-bit words, each with a lane in its low half and junk in its high.
// A chain of multiplications stays in this form, and needs no shuffles.
struct SplitLanes {
    WideLanes even, odd;

    DEVICE SplitLanes operator^(SplitLanes other) const {
        return {even ^ other.even, odd ^ other.odd};
    }
    DEVICE SplitLanes operator^(u32 word) const {
        const WideLanes words = WideLanes(Lanes{} + word);
        return *this ^ SplitLanes { words, words };
    }
};

DEVICE SplitLanes widened(Lanes lanes) { return {WideLanes(lanes), WideLanes(lanes) >> 32}; }
DEVICE Lanes narrowed(SplitLanes lanes) {
    return Lanes((lanes.even & 0xFFFFFFFF) | lanes.odd << 32);
}
DEVICE SplitLanes upper_half(SplitLanes lanes) { return {lanes.even >> 32, lanes.odd >> 32}; }
DEVICE SplitLanes full_product(SplitLanes a, SplitLanes b) {
    return {even_products(a.even, b.even), even_products(a.odd, b.odd)};
}
DEVICE SplitLanes full_product(SplitLanes a, u32 b) { return full_product(a, SplitLanes{} ^ b); }

DEVICE Lanes high_product(Lanes a, Lanes b) {
    const SplitLanes product = full_product(widened(a), widened(b));
    return Lanes(product.even >> 32 | (product.odd & 0xFFFFFFFF00000000));
}
