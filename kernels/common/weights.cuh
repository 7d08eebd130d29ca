// Choosing among options in integer arithmetic. The twin of gpuped/models/common/weights.py.
// A log-weight is a base-2 logarithm with 16 bits after the point, counted from LOG_ONE.
#pragma once
#include "common/random_stream.cuh"

constexpr u32 LOG_ONE = 1u << 31;
constexpr u32 FORBIDDEN = 0;  // so far below any other log-weight that its weight is 0

// The coefficients of the cubic that is fitted to 1 - 2^-x from 0 to 1, times 2^16.
constexpr u32 EXP2_LINEAR = 45324, EXP2_SQUARE = 15148, EXP2_CUBE = 2596;

DEVICE Lanes exp2_of_minus(Lanes deficit) {
    Lanes term = EXP2_SQUARE - short_product(Lanes{} + EXP2_CUBE, deficit);
    term = EXP2_LINEAR - short_product(term, deficit);
    const Lanes mantissa = 65536 - short_product(term, deficit);
    return (mantissa << 8) >> lesser(deficit >> 16, 31u);
}

// Only unrolled loops may index this, so that it stays in registers.
template <u32 OPTIONS, class Word = Lanes>
struct Weights {
    Word of[OPTIONS];

    DEVICE Word total() const {
        Word sum{};
        UNROLL for (u32 option = 0; option < OPTIONS; ++option) sum += of[option];
        return sum;
    }

    // Returns an option, in proportion to its weight; the last if all are 0.
    DEVICE Word pick(Word word) const {
        const Word pointer = below(word, total());
        Word sum{}, passed{};
        UNROLL for (u32 option = 0; option < OPTIONS - 1; ++option) {
            sum += of[option];
            passed = sum <= pointer ? passed + 1 : passed;
        }
        return passed;
    }
};

template <u32 OPTIONS>
DEVICE Weights<OPTIONS> weights_of(const Lanes (&log_weights)[OPTIONS]) {
    Lanes best{};
    UNROLL for (u32 option = 0; option < OPTIONS; ++option) best =
        greater(best, log_weights[option]);
    Weights<OPTIONS> weights;
    UNROLL for (u32 option = 0; option < OPTIONS; ++option) {
        weights.of[option] = exp2_of_minus(best - log_weights[option]);
    }
    return weights;
}

// Returns values[index], without an indexed load.
template <u32 OPTIONS, class Word>
DEVICE Word select(const Word (&values)[OPTIONS], Word index) {
    Word chosen = values[0];
    UNROLL for (u32 option = 1; option < OPTIONS; ++option) {
        chosen = index == option ? values[option] : chosen;
    }
    return chosen;
}

DEVICE Lanes share(Lanes weight, Lanes total) { return (weight << 7) / greater(total >> 9, 1u); }
