// Each person takes up toxic gases and heat wherever they stand. That does not change their moves.
// The twin of gpuped/models/egress/features/doses.py.
#pragma once
#include "common/crowd.cuh"
#include "egress/hooks.cuh"

constexpr u32 STEPS_A_SECOND = 10, MANTISSA_BITS = 11, COARSE_SHIFT = 10, MAP_SHIFT = 6;

struct Doses : Feature {
    u32 dose_sum_map;
    u32 last_dose_step;
    Table<u32> dose_rate;   // (frame, cell): that of gases, and above it that of heat
    Table<u32> dose_frame;  // by second
    Table<u32> threshold;   // by quantile bin
    Cold<u64> dose;         // (identity, gases or heat)
    Record<u32> most_dose;
    Record<u32> incapacitated;
    Record<u64> risk;  // the sum of everybody's chance to be incapacitated, times 2^32

    DEVICE void start(const Run& run, const Core&) const {
        FOR_EACH(i, dose.length) run[dose][i] = 0;
    }

    DEVICE void end_step(const Run& run, const Core&) const {
        if (!dose.length) return;
        const auto rates = rates_after(run, run.step - 1);
        FOR_EACH(person, run.inside) take_up(run, rates, person, 1);
    }

    // Those in a refuge stay there until the fire's data end.
    DEVICE void leave(const Run& run, const Core&, u32 person) const {
        if (!dose.length || run[run.world.delay][person] != SHELTERS) return;
        ROLLED for (u32 step = run.step; step < last_dose_step;) {
            const u32 next = lesser((step / STEPS_A_SECOND + 1) * STEPS_A_SECOND, last_dose_step);
            take_up(run, rates_after(run, step), person, next - step);
            step = next;
        }
    }

    DEVICE View<const u32> rates_after(const Run& run, u32 step) const {
        const u32 second = lesser(step / STEPS_A_SECOND, dose_frame.length - 1);
        return {skipping(run[dose_rate], run[dose_frame][second] * run.world.cells)};
    }

    DEVICE void take_up(const Run& run, View<const u32> rates, u32 person, u32 steps) const {
        const u32 cell = run[run.world.position][person], word = rates[cell];
        if (!word) return;
        const u32 identity = run[run.world.identity][person];
        const u64 gases = unpacked(word & 0xFFFF), heat = unpacked(word >> 16);
        run[dose][2 * identity] += gases * steps;
        run[dose][2 * identity + 1] += heat * steps;
        block_add(run.map(dose_sum_map)[cell], ((gases + heat) >> MAP_SHIFT) * steps);
    }

    DEVICE void finish(const Run& run, const Core&) const {
        const auto bin_start = run[run.world.groups.bin_start];
        FOR_EACH(identity, dose.length / 2) {
            u32 greatest = 0;
            ROLLED for (u32 kind = 0; kind < 2; ++kind) {
                const u32 own = lesser(run[dose][2 * identity + kind] >> COARSE_SHIFT, u64(~0u));
                block_max(run[most_dose][kind], own);
                greatest = greater(greatest, own);
            }
            if (greatest < run[threshold][0]) continue;
            // The chance is the share of all random words that draw a threshold which is passed.
            const u32 passed_bins = last_at_most(run[threshold], greatest) + 1;
            const u64 chance =
                passed_bins < bin_start.length ? bin_start[passed_bins] : u64(1) << 32;
            block_add(run[risk][0], chance);
            if (first_draw(run, THRESHOLD, identity).first < chance)
                block_add(run[incapacitated][0], 1u);
        }
    }

    DEVICE static u32 unpacked(u32 half) {
        return (half & ((1 << MANTISSA_BITS) - 1)) << (half >> MANTISSA_BITS);
    }
};
