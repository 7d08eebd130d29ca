// The pace on stairs and ramps, and when each floor and flight is clear.
// The twin of gpuped/models/egress/features/stairs.py.
#pragma once

#include "egress/hooks.cuh"

// A cell's word in the table of flights.
struct FlightCell {
    Lanes word;

    DEVICE Lanes heading_up() const { return (word & 3) * 64; }
    DEVICE Flags is_on_flight() const { return (word & 4) != 0; }
    DEVICE Flags is_on_ramp() const { return (word & 8) != 0; }
    DEVICE Lanes length() const {
        return word >> 8 & 4095;
    }  // along the slope, in 256ths of a cell
    DEVICE Lanes crowd_factor() const {
        return word >> 20;
    }  // how much slower a crowd is, times 256
};

struct Stairs : Feature {
    Table<u32> flight;       // by cell
    Table<u32> flight_pace;  // (terrain, `pace`): down and up a stair, and then down and up a ramp
    u32 terrain_stride;
    Table<u32> layer_of;  // by cell: its floor, landing or flight
    Record<u32> layer_last;

    DEVICE void change_stride(const Run& run, const Core&, Lanes person, Lanes to, Lanes heading,
                              Stride& stride) const {
        const FlightCell cell{run[flight][to]};
        if (!any(cell.is_on_flight())) return;
        Lanes terrain = is_within(heading, cell.heading_up(), 64) ? in_all_lanes(1) : 0;
        terrain = cell.is_on_ramp() ? terrain + 2 : terrain;
        const Lanes on_flight =
            run[flight_pace][terrain * terrain_stride + run[run.world.pace][person]];
        stride.own_pace = cell.is_on_flight() ? on_flight : stride.own_pace;
        stride.length = stride.length * cell.length() >> 8;
        stride.crowd_pace = stride.crowd_pace * cell.crowd_factor() >> 8;
    }

    DEVICE void finish_cell(const Run& run, const Core&, u32 cell, u32 step) const {
        block_max(run[layer_last][run[layer_of][cell]], step);
    }
};
