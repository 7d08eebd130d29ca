// How long a move takes, by the person's own speed and the crowd ahead.
// The twin of gpuped/models/egress/core/pace.py. Paces are in ticks a cell.
#pragma once

#include "egress/used_features.h"

constexpr u32 SWAP_TICKS = 6 * TICKS;
constexpr u32 ELBOW_LENGTH = 181;  // of 256: half a diagonal
constexpr u32 FACING_DOOR = 42;    // of 256: 60 degrees

DEVICE Flags is_before_door(Lanes zone, Lanes heading) {
    return (zone >= ZONE_ALL_ROUND) |
           ((zone >= ZONE_AHEAD) & is_within(heading * 2, zone * 2, 2 * FACING_DOOR));
}

// Says whether a cell's only links are two sides at a right angle. A narrow way aslant the grid is
// a zigzag of such cells, which is longer than the way itself.
DEVICE Flags is_elbow(Lanes way) {
    constexpr u32 ELBOWS = 1 << 0b0011 | 1 << 0b0110 | 1 << 0b1100 | 1 << 0b1001;
    return (ELBOWS >> lesser(way >> OPEN_LINKS_SHIFT, 31u) & 1) != 0;
}

DEVICE Lanes crowd_pace(const Run& run, const Core& core, Lanes way, Lanes from, Lanes to) {
    const Pace& pace = core.paces;
    const Lanes onward = run[run.world.neighbours][to * LINKS + nearest_link(way & 255)];
    const Lanes ahead = onward == run.wall() ? to : onward;
    const auto [patch, site] = run[pace.sites].pair(2 * ahead);
    const Lanes near = people_around(run, ahead, from) * (site >> 16), zone = site & 0xFFFF;
    const Lanes wide = run[core.density.smoothed][patch];
    Lanes crowding = wide == 0 ? near : (near + wide) >> 1;
    crowding = is_before_door(zone, way) ? crowding >> 1 : crowding;
    crowding = ((way & STEPS_OUT) | (zone & IN_DOORWAY)) != 0 ? 0 : crowding;
    const Lanes excess = lesser(crowding - pace.free_density, 8 * ONE_PERSON);
    const Lanes slowed = pace.crowd_pace + ((excess * excess >> 10) * pace.pace_rise >> 10);
    return crowding > pace.free_density
               ? lesser(slowed, pace.slowest_pace) * run[pace.aslant][way & 255] >> 8
               : 0;
}

DEVICE Lanes ticks_of(const Run& run, const Model& model, Lanes person, Lanes way_on, Lanes from,
                      Lanes to, Lanes link, Lanes heading, Flags swaps) {
    const Core& core = model.core;
    Stride stride;
    stride.crowd_pace = crowd_pace(run, core, way_on, from, to);
    stride.own_pace = run[core.paces.own_pace][run[run.world.pace][person]];
    stride.length = run[core.paces.link_length][heading * LINKS + link];
    stride.length = is_elbow(way_on) ? stride.length * ELBOW_LENGTH >> 8 : stride.length;
    EACH_FEATURE(change_stride(run, core, person, to, heading, stride));
    return swaps ? greater(stride.own_pace * stride.length >> 8, SWAP_TICKS)
                 : greater(stride.own_pace, stride.crowd_pace) * stride.length >> 8;
}
