// Each walker heads for one portal of their region, along a table that all runs share.
// The twin of gpuped/models/egress/core/navigation.py.
#pragma once
#include "egress/core/ground.cuh"

constexpr u32 NO_SLOT = 63;
// The share of the tables' turn that people make rises from none at this density to all at 1 more.
constexpr u32 SPREADS_FROM = ONE_PERSON / 2;

DEVICE u32 slice_now(const Run& run, const Navigation& navigation) {
    const u32 known = navigation.slice_of.length;
    return known ? run[navigation.slice_of][lesser(run.step / navigation.slice_steps, known - 1)]
                 : 0;
}

// Returns the first entry of a place, as its region's tables are now.
template <class Word>
DEVICE Word row_of(const Run& run, const Navigation& navigation, Word place) {
    const Word first = run[navigation.first_entry][place];
    if (!navigation.slice_of.length) return first;
    const Word region = run[navigation.region_of][place];
    return first +
           run[navigation.version_shift][region + slice_now(run, navigation) * navigation.regions];
}

template <class Word>
DEVICE Word way_at(const Run& run, const Core& core, Word cell, Word slot) {
    const Navigation& navigation = core.navigation;
    const Word entry = run[navigation.entry_way][row_of(run, navigation, cell) + slot];
    if (!navigation.spreads) return entry & WAY;
    const Word crowd = run[core.density.smoothed][Word(run[core.density.patch_of][cell])];
    const Word share = lesser(greater(crowd, SPREADS_FROM) - SPREADS_FROM, ONE_PERSON);
    // The turn is signed, but only its low byte counts.
    const Word turn = (((entry >> TURN_SHIFT) - NO_TURN) * share + ONE_PERSON / 2) >> 10;
    return (entry & (WAY - 255)) | ((entry + turn) & 255);
}

// Gives a walker a portal to head for, and returns their way. The caller puts that in the cell's
// word.
DEVICE u32 aim(const Run& run, const Core& core, u32 person, u32 cell, u32 slot) {
    const u32 way = slot == NO_SLOT ? LOST : way_at(run, core, cell, slot);
    u32& word = run[run.world.heading][person];
    word = Mind<u32>{word}.with_target(slot, way);
    return way;
}

// What a walker adds to the word of their cell.
DEVICE u32 walker_word(u32 route, u32 way) {
    return SOMEONE | (route & ROUTE_BITS) << ROUTE_SHIFT | (way & BEARING) << BEARING_SHIFT;
}
