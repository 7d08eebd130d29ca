// One run, as the block that owns it sees it.
#pragma once
#include "dice.cuh"

// Where an array lies, in bytes from the start of its region. The host reads `struct World` and
// `struct Model` from this source and fills them by name (gpuped/backends/layout.py).
template <class T> struct Table { u32 offset, length; };  // read-only, and common to all runs
template <class T> struct Hot { u32 offset, length; };    // a run's own, in shared memory if it fits
template <class T> struct Cold { u32 offset, length; };   // a run's own, always in global memory

// A slot holds one run at a time. All zeros is an idle slot.
enum SlotStatus : u32 { IDLE, RUNNING, DRAINED };

struct Progress {
    u32 status;
    u32 index;  // of the run, within the batch
    u32 step;   // the last one completed
    u32 inside;
    u32 leavers;
    u32 percent_out;
    u32 faulted;  // set by a model that ran out of room
    u64 agent_steps;
};

struct World {
    u32 hot_bytes;
    u32 slot_bytes;
    u32 seed_low;
    u32 seed_high;
    u32 max_steps;
    u32 cells;  // also the number that stands for a wall
    u32 people;
    u32 exits;
    u32 parties;
    Table<u32> neighbours;   // (cell + 1, 8)
    Table<i32> exit_of;      // by cell; negative on plain floor
    Table<u32> party_count;
    Table<u32> party_start;  // where each party's cells begin in party_cells
    Table<u32> party_cells;
    Hot<Progress> progress;
    Hot<u32> cell;           // a word of the bits below
    // The people inside, in no particular order.
    Hot<u32> identity;
    Hot<u32> position;
    Hot<u32> heading;
    Cold<u32> leaver;
    Cold<u32> dart;
};

// A cell's word. One load shows all that a neighbour needs to know.
constexpr u32 OCCUPIED = 1;
constexpr u32 CLAIM_SHIFT = 1;  // one bit for each direction in which someone would step here
constexpr u32 MODEL_SHIFT = 9;  // the rest is the model's

constexpr u32 SIDES = 4;
constexpr u32 NO_HEADING = 15;
template <class Word>
DEVICE Word opposite(Word direction) { return direction ^ 2; }

struct Run {
    const World& world;
    const u8* tables;
    u8* hot;
    u8* cold;
    u32 step;  // the one under way
    u32 inside;
    Dice dice;

    template <class T>
    DEVICE View<const T> operator[](Table<T> array) const {
        return {reinterpret_cast<const T*>(tables + array.offset), array.length};
    }
    template <class T>
    DEVICE View<T> operator[](Hot<T> array) const {
        return {reinterpret_cast<T*>(hot + array.offset), array.length};
    }
    template <class T>
    DEVICE View<T> operator[](Cold<T> array) const {
        return {reinterpret_cast<T*>(cold + array.offset), array.length};
    }

    DEVICE Progress& progress() const { return (*this)[world.progress][0]; }
    DEVICE u32 wall() const { return world.cells; }
    DEVICE u32 neighbour(u32 cell, u32 direction) const {
        return (*this)[world.neighbours][cell * 8 + direction];
    }
    DEVICE Row sides_of(Lanes cell) const { return (*this)[world.neighbours].row(cell * 8); }

    DEVICE void begin_step(u32 first_run, u32 next_step) {
        step = next_step;
        inside = progress().inside;
        dice = dice_for(world.seed_low, world.seed_high, first_run + progress().index, step);
    }

    // Models move people through this. Whoever enters an exit leaves at the end of the step.
    DEVICE void arrive(u32 person, u32 cell) const {
        (*this)[world.position][person] = cell;
        if ((*this)[world.exit_of][cell] >= 0) {
            (*this)[world.leaver][block_add(progress().leavers, 1u)] = person;
        }
    }
};

DEVICE Run run_in_slot(const World& world, const u8* tables, u8* slots) {
    u8* slot = slots + u64(block_index()) * world.slot_bytes;
    return {world, tables, slot, slot + world.hot_bytes, 0, 0, {}};
}

template <class T>
DEVICE void clear(const Run& run, Hot<T> array) {
    const auto entries = run[array];
    FOR_EACH(i, array.length) entries[i] = T{};
}
