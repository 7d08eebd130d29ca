// Choosing among options in integer arithmetic. The twin of gpuped/models/weights.py.
// A log-weight is a base-2 logarithm with 16 bits after the point.
#pragma once
#include "dice.cuh"

constexpr i32 FORBIDDEN = -0x7FFFFFFF - 1;

// By masks: given `?:`, GCC moves the table look-ups into a branch and does not vectorise.
DEVICE i32 unless_forbidden(i32 log_weight, bool allowed) {
    return FORBIDDEN ^ ((FORBIDDEN ^ log_weight) & -i32(allowed));
}

DEVICE u32 exp2_of_minus(u32 deficit) {
    const u32 fraction = deficit & 0xFFFF;
    u32 term = 15148 - (2596 * fraction >> 16);
    term = 45324 - (term * fraction >> 16);
    const u32 mantissa = 65536 - (term * fraction >> 16);
    return (mantissa << 8) >> lesser(deficit >> 16, 31u);
}

// Only ever indexed by unrolled loops, so that it lives in registers.
template <int OPTIONS>
struct Weights {
    u32 of[OPTIONS];

    DEVICE u32 total() const {
        u32 sum = 0;
        UNROLL for (int option = 0; option < OPTIONS; ++option) sum += of[option];
        return sum;
    }

    DEVICE u32 pick(u32 word) const {
        const u32 pointer = below(word, total());
        u32 sum = 0, passed = 0;
        UNROLL for (int option = 0; option < OPTIONS - 1; ++option) {
            sum += of[option];
            passed += sum <= pointer;
        }
        return passed;
    }
};

template <int OPTIONS>
DEVICE Weights<OPTIONS> weights_of(const i32 (&log_weights)[OPTIONS]) {
    i32 best = FORBIDDEN;
    UNROLL for (int option = 0; option < OPTIONS; ++option) best = greater(best, log_weights[option]);
    // FORBIDDEN lies so far below any other log-weight that its weight comes out as 0.
    Weights<OPTIONS> weights;
    UNROLL for (int option = 0; option < OPTIONS; ++option) {
        weights.of[option] = exp2_of_minus(u32(best) - u32(log_weights[option]));
    }
    return weights;
}

// values[index], without an indexed load.
template <int OPTIONS>
DEVICE u32 select(const u32 (&values)[OPTIONS], u32 index) {
    u32 chosen = 0;
    UNROLL for (u32 option = 0; option < OPTIONS; ++option) {
        chosen |= values[option] & -u32(index == option);
    }
    return chosen;
}

DEVICE u32 share(u32 weight, u32 total) { return (weight << 7) / greater(total >> 9, 1u); }
