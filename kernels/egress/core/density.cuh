// The smoothed density of walkers, on patches of up to 3 by 3 cells, and its slope.
// The twin of gpuped/models/egress/core/density.py.
#pragma once
#include "egress/core/ground.cuh"

DEVICE void clear_density(const Run& run, const Density& density) {
    FOR_EACH_LANE(patch, density.patches) {
        run[density.patch_people][patch] = run[density.smoothed][patch] =
            run[density.slope][patch] = Lanes{};
    }
}

// Returns the nearest signed number that has 16 bits.
DEVICE Lanes as_half(Lanes number) {
    constexpr u32 MIDDLE = 1u << 31, MOST = 0x7FFF;
    return lesser(greater(number + MIDDLE, MIDDLE - MOST), MIDDLE + MOST) & 0xFFFF;
}

struct Blurred {
    Lanes value, rise[2];
};

DEVICE Blurred blurred(const Run& run, const Density& density, View<u32> values, Lane patch) {
    const Lanes own = values[patch];
    Blurred result{own * 256 + 128, {}};
    UNROLL for (u32 side = 0; side < SIDES; ++side) {
        const Lane entry{first_of(patch) + side * density.patches};
        const Lanes coupling = run[density.coupling][entry];
        const Lanes difference = values[Lanes(run[density.patch_beside][entry])] - own;
        result.value += (coupling & 255) * difference;
        result.rise[side % 2] += (coupling >> 8) * (side < 2 ? difference : 0 - difference);
    }
    result.value >>= 8;
    return result;
}

// Adds the walkers to the running mean, and blurs it. Older counts so spread farther.
DEVICE void renew_density(const Run& run, const Density& density, bool is_first) {
    const auto people = run[density.patch_people], smoothed = run[density.smoothed],
               half = run[density.half_smoothed];
    const auto position = run[run.world.position], heading = run[run.world.heading];
    const auto patch_of = run[density.patch_of];
    tight_for_each_read(
        run.inside,
        [=](u32 person) {
            return patch_of[position[person]] * 2 + !(heading[person] & NO_HEADING);
        },
        [=](u32, u32 found) { block_add(people[found / 2], found % 2); });
    barrier();
    FOR_EACH_LANE(patch, density.patches) {
        const Lanes now = people[patch] * run[density.per_patch][patch];
        smoothed[patch] = is_first ? now : (smoothed[patch] + now) >> 1;
        people[patch] = Lanes{};
    }
    ROLLED for (u32 pass = 0; pass < 1u + is_first; ++pass) {
        barrier();
        FOR_EACH_LANE(patch, density.patches)
            half[patch] = blurred(run, density, smoothed, patch).value;
        barrier();
        FOR_EACH_LANE(patch, density.patches) {
            constexpr u32 SPARSE = ONE_PERSON * 2 / 5;
            const Blurred next = blurred(run, density, half, patch);
            smoothed[patch] = next.value;
            run[density.slope][patch] =
                next.value > SPARSE ? as_half(next.rise[0]) | as_half(next.rise[1]) << 16 : 0;
        }
    }
    barrier();
}
