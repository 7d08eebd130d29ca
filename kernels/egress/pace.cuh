// How long a move takes: by the person, the ground, the smoke and the crowd ahead.
// The twin of gpuped/models/egress/pace.py. Paces are in ticks a cell.
#pragma once
#include "egress/density.cuh"
#include "egress/smoke.cuh"

constexpr u32 SWAP_TICKS = 6 * TICKS;
constexpr u32 FACING_DOOR = 42;  // of 256: 60 degrees
constexpr u32 ON_FLIGHT = 4, ON_RAMP = 8;

struct Pace {
    u32 free_density;  // up to which a crowd slows nobody
    u32 crowd_pace;    // at that density,
    u32 pace_rise;     // what one person/m2 more adds to it, which grows with the square,
    u32 slowest_pace;
    u32 near_share;       // of 16: how much of the density is that of the cells just ahead
    Table<u32> own_pace;  // (terrain, group, level), to which a person's `pace` is the index
    u32 terrain_stride;
    Table<u32> link_length;  // (heading, link): along the heading, in 256ths of a cell
    // By cell, and empty with no flights: ON_FLIGHT, ON_RAMP and the side that leads up; from bit
    // 8, its length along the slope in 256ths of a cell; and from bit 20, how much slower a crowd
    // is there, times 256.
    Table<u32> flight;
};

DEVICE Flags is_before_door(Lanes zone, Lanes way) {
    return (zone >= ZONE_ALL_ROUND) |
           ((zone >= ZONE_AHEAD) & is_within(way * 2, zone * 2, 2 * FACING_DOOR));
}

DEVICE Lanes ticks_of(const Run& run, const Ground& ground, const Density& density,
                      const Pace& pace, const Smoke& smoke, Lanes person, Lanes route, Lanes from,
                      Lanes to, Lanes link, Lanes heading, Flags swaps) {
    const auto ways = run[ground.way];
    const Lanes row = route * (run.wall() + 1), way = ways[row + to];
    const Lanes onward = run[run.world.neighbours][to * LINKS + nearest_link(way & 255)];
    const Lanes ahead = onward == run.wall() ? to : onward;
    const Lanes near = people_around(run, ahead, from) * run[ground.per_area][ahead];
    const Lanes wide = run[density.smoothed][run[density.patch_of][ahead]];
    const Lanes zone = run[ground.zone][ahead];
    const Flags at_door = is_before_door(zone, way);
    Lanes crowding =
        wide == 0 ? near : (near * pace.near_share + wide * (16 - pace.near_share)) >> 4;
    crowding = ((way & STEPS_OUT) | (zone & IN_DOORWAY)) != 0 ? 0
               : at_door                                      ? crowding >> 1
                                                              : crowding;
    const Lanes excess = lesser(crowding - pace.free_density, 8 * ONE_PERSON);
    const Lanes slowed = lesser(pace.crowd_pace + ((excess * excess >> 10) * pace.pace_rise >> 10),
                                pace.slowest_pace);
    Lanes by_crowd = crowding > pace.free_density ? slowed : 0;

    Lanes index = run[run.world.pace][person],
          length = run[pace.link_length][heading * LINKS + link];
    if (pace.flight.length) {
        const Lanes flight = run[pace.flight][to];
        const Lanes terrain = is_within(heading, (flight & 3) * 64, 64) ? in_all_lanes(2) : 1;
        index += (flight & ON_FLIGHT) != 0
                     ? (terrain + (flight & ON_RAMP) / 4) * pace.terrain_stride
                     : 0;
        length = length * (flight >> 8 & 4095) >> 8;
        by_crowd = by_crowd * (flight >> 20) >> 8;
    }
    Lanes own = run[pace.own_pace][index];
    if (smoke.extinction.length) own = pace_in_smoke(run, smoke, to, own);
    return swaps ? greater(own * length >> 8, SWAP_TICKS) : greater(own, by_crowd) * length >> 8;
}
