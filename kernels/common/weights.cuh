// Choosing among options in integer arithmetic. The twin of gpuped/models/common/weights.py.
// A log-weight is a base-2 logarithm with 16 bits after the point, counted from LOG_ONE.
#pragma once
#include "common/random_stream.cuh"

constexpr u32 LOG_ONE = 1u << 31;
constexpr u32 FORBIDDEN = 0;  // so far below any other log-weight that its weight is 0

DEVICE Lanes exp2_of_minus(Lanes deficit) {
    Lanes term = 15148 - short_product(Lanes{} + 2596, deficit);
    term = 45324 - short_product(term, deficit);
    const Lanes mantissa = 65536 - short_product(term, deficit);
    return (mantissa << 8) >> lesser(deficit >> 16, 31u);
}

// Only ever indexed by unrolled loops, so that it lives in registers.
template <u32 OPTIONS, class Word = Lanes>
struct Weights {
    Word of[OPTIONS];

    DEVICE Word total() const {
        Word sum{};
        UNROLL for (u32 option = 0; option < OPTIONS; ++option) sum += of[option];
        return sum;
    }

    // An option, in proportion to its weight; the last if all are 0.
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

// values[index], without an indexed load.
template <u32 OPTIONS, class Word>
DEVICE Word select(const Word (&values)[OPTIONS], Word index) {
    Word chosen = values[0];
    UNROLL for (u32 option = 1; option < OPTIONS; ++option) {
        chosen = index == option ? values[option] : chosen;
    }
    return chosen;
}

DEVICE Lanes share(Lanes weight, Lanes total) { return (weight << 7) / greater(total >> 9, 1u); }
