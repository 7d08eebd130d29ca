// One run, as the block that owns it sees it.
#pragma once
#include "common/random_stream.cuh"

// Where an array lies, in bytes from the start of its region. The host reads `struct World` and
// `struct Model` from this source and fills them by name (gpuped/backends/compiled/layout.py).
template <class T>
struct Table {
    u32 offset, length;
};  // read-only, and common to all runs
template <class T>
struct Hot {
    u32 offset, length;
};  // a run's own, in shared memory if it fits
template <class T>
struct Counter {
    u32 offset, length;
};  // the same, but just one, which always fits
template <class T>
struct Cold {
    u32 offset, length;
};  // a run's own, always in global memory
template <class T>
struct Record {
    u32 offset, length;
};  // what a run gives back; zero at first

// A slot holds one run at a time. All zeros is an idle slot.
enum SlotStatus : u32 { IDLE, RUNNING, ENDING, DRAINED };

struct Task {
    u32 run;
    u32 tables;  // where its point's tables begin, in units of 128 bytes
    u32 record;  // in units of 8 bytes
    u32 maps;    // where its point's maps begin
};

struct Progress {
    u32 status;
    u32 index;             // of the run, within the batch
    Task task;             // read from here when needed, which spares registers
    StreamKeys even_keys;  // of this step and the next, worked out by one thread for all
    StreamKeys odd_keys;
    u32 step;  // the last one completed
    u32 inside;
    u32 leavers;
    u32 gaps;
    u32 gaps_closed;
    u32 out;
    u32 asides;  // those of the leavers who take no exit: see SHELTERS
    u32 sheltered;
    u32 last_change;  // the last step in which anybody moved, came or went
    u32 idle_steps;   // set by a model: so many after this one can be counted without being taken
    u32 stuck;        // set by a model: nobody who is inside will ever get out
    u32 first_stranded;  // the lowest identity inside at the end, with its bits flipped
    u32 faulted;         // set by a model that ran out of room
    u32 work;            // of the slot, in this launch
    u64 agent_steps;
    u64 moves;
    u64 moves_before;
};

DEVICE StreamKeys& keys_for(Progress& progress, u32 step) {
    return step % 2 ? progress.odd_keys : progress.even_keys;
}

// Groups and entrances alike.
struct Groups {
    Table<u32> placing_order;
    u32 in_order;  // the first so many in that order have given positions, and fill their cells in
                   // turn
    Table<u32> entrances;
    Table<u32> group_of;  // by identity
    Table<u32> group_count;
    Table<u32> first_identity;
    Table<u32> due_step;  // of each who comes in at an entrance
    u32 placed;           // those who are there from the start
    Table<u32> group_cells;
    Table<u32> group_cells_start;
    Table<u32> group_routes;
    Table<u32> group_routes_start;
    Table<u32> bin_start;
    Table<u32> paces;  // (group, quantile bin)
    Table<u32> delays;
    u32 phases;
    Cold<u32> dart;
    Cold<u32> due;
    Record<u32> exit_count;  // (group, exit)
    Record<u32> sheltered;
    Record<u32> last_out;
    Record<u32> admitted;
    Record<u32> waited;
    Record<u64> waiting_steps;
};

struct Measurements {
    u32 lines;
    u32 areas;
    u32 warmup_steps;
    u32 notes_moves;           // whether there are lines, areas or biographies
    Table<u32> lines_crossed;  // (cell + 1, 8): a bit for each line, crossed forwards
    Table<u32> in_areas;       // by cell: a bit for each area
    Table<i32> link_progress;  // (route, cell + 1, 8)
    Cold<u32> crossed_now;
    Record<u32> crossings;  // (line, group, sense)
    Record<u32> first_crossing;
    Record<u32> last_crossing;
    Record<u64> area_steps;
    Record<i64> area_progress;
};

// What is kept of each person, by identity. The arrays are empty unless that was asked for.
struct Biographies {
    Table<u32> link_walk;  // (cell + 1, 8): its length in tenths of a millimetre, times 4, plus its
                           // terrain
    Record<u32> start_step;  // the last one before they could move, plus 1
    Record<u32> exit_step;
    Record<u32> first_cell;
    Record<u32> last_cell;  // plus 1
    Record<u32> own_pace_word;
    Record<u64> walked;     // (identity, terrain): on the level, down stairs and up stairs
    Record<u32> line_step;  // (identity, line): of the first crossing
    u32 trail_frames;
    Record<u32> trail;  // (step modulo trail_frames, identity): the cell after that step, plus 1
};

struct World {
    u32 hot_bytes;
    u32 cold_bytes;
    u32 seed_low;
    u32 seed_high;
    u32 max_steps;
    u32 cells;  // also the number that stands for a wall
    u32 people;
    u32 exits;
    u32 still_steps;  // so many without a move prove a deadlock; 0 if none do
    u32 last_event;   // after this step, nothing that is still to come could free anybody
    u32 varied;  // without this, all have route 0 and always move, and the four arrays are empty
    Table<u32> neighbours;       // (cell + 1, 8)
    Table<i32> exit_of;          // by cell; negative on plain floor
    Table<i32> route_exit;       // negative for any
    Table<u64> exit_interval;    // empty unless some exit has a max_flow
    Counter<Progress> progress;  // the first
    Hot<u32> cell;               // a word of the bits below
    // The people inside, in no particular order.
    Hot<u32> identity;
    Hot<u32> position;
    Hot<u32> heading;
    Hot<u32> route;
    Hot<u32> pace;
    Hot<u32> credit;
    Hot<u32> delay;
    Cold<u32> leaver;
    Cold<u64> next_out;  // by exit, when it next lets someone out
    Cold<u32> list_gap;  // places in the list of people that leavers have freed
    Record<u32> steps;
    Record<u32> deadlock_step;
    Record<u32> stranded_cell;  // of the lowest-numbered person left inside, plus 1
    Record<u64> agent_steps;
    Record<u64> moves;
    Record<u32> egress_step;
    Record<u32> first_exit_step;
    Record<u32> last_exit_step;
    Groups groups;
    Measurements measurements;
    Biographies biographies;
};

// A cell's word. One load shows all that a neighbour needs to know.
constexpr u32 OCCUPIED = 0xFF;  // any of these bits. A parallel update uses one for each way in
constexpr u32 SOMEONE = 1;      // the one that all else uses
constexpr u32 ON_EXIT = 1 << 8;
constexpr u32 MODEL_SHIFT = 9;  // the rest is the model's

constexpr u32 SIDES = 4;  // east, north, west, south
constexpr u32 EAST = 0, WEST = 2;
constexpr u32 NO_HEADING = 15;
constexpr u32 FULL_PACE = 1 << 16;
constexpr u32 NO_CREDIT = 1 << 20;  // credit is counted from here, so that a debt stays unsigned
constexpr u32 ARRIVED = 1u << 31;   // a delay of this plus n: on their exit since step n
// The delays of leavers who take no exit. The first are gone for good, and the others come back.
constexpr u32 SHELTERS = ~0u - 1, RIDES = ~0u;

template <class Word>
DEVICE Word opposite(Word direction) {
    return direction ^ 2;
}

DEVICE StreamKeys stream_keys(const World& world, const Task& task, u32 step) {
    const Words4 words = philox4x32({task.run, step, 0, 0}, world.seed_low, world.seed_high);
    return {words.a, words.b, words.c};
}

// Made anew for each step.
struct Run {
    const World& world;
    const u8* tables;
    u8* counters;
    u8* hot;
    u8* cold;
    u8* records;
    u64* maps;
    u32 step;  // the one under way
    u32 inside;
    RandomStream stream;

    template <class T>
    DEVICE View<const T> operator[](Table<T> array) const {
        return {{reinterpret_cast<const T*>(tables + array.offset), array.length}};
    }
    template <class T>
    DEVICE View<T> operator[](Hot<T> array) const {
        return {{reinterpret_cast<T*>(hot + array.offset), array.length}};
    }
    template <class T>
    DEVICE T& operator[](Counter<T> counter) const {
        return *reinterpret_cast<T*>(counters + counter.offset);
    }
    template <class T>
    DEVICE View<T> operator[](Cold<T> array) const {
        return {{reinterpret_cast<T*>(cold + array.offset), array.length}};
    }
    template <class T>
    DEVICE View<T> operator[](Record<T> array) const {
        u8* const record = records + u64(progress().task.record) * 8;
        return {{reinterpret_cast<T*>(record + array.offset), array.length}};
    }

    // By its offset, though that is 0: NVRTC would otherwise keep all of the World in registers
    // while people come and go.
    DEVICE Progress& progress() const { return (*this)[world.progress]; }
    // Sums by cell over all runs of the point. The first counts visits, and the rest are the
    // model's.
    DEVICE u64* map(u32 nth) const { return maps + progress().task.maps + u64(nth) * world.cells; }
    DEVICE u32 wall() const { return world.cells; }
    DEVICE u32 neighbour(u32 cell, u32 direction) const {
        return (*this)[world.neighbours][cell * 8 + direction];
    }
    DEVICE Row sides_of(Lanes cell) const { return (*this)[world.neighbours].row(cell * 8); }

    // The row of a table by (route, cell + 1). For one person, or for Lanes of them.
    template <class Who, class Word>
    DEVICE Word routed(Who person, Word cell) const {
        return world.varied ? (*this)[world.route][person] * (world.cells + 1) + cell : cell;
    }

    // Who uses this chance of a move. A slower person sits out a share of them.
    DEVICE Flags take_turn(Lane people, Flags offered) const {
        if (!world.varied) return offered;
        Lanes& credit = (*this)[world.credit][people];
        const Flags awake = ((*this)[world.delay][people] < step) & offered;
        credit = awake ? credit + (*this)[world.pace][people] : credit;
        const Flags acting = awake & (credit >= NO_CREDIT + FULL_PACE);
        credit = acting ? credit - FULL_PACE : credit;
        return acting;
    }
    DEVICE Flags is_inside(Lane people) const { return numbers_of(people) < inside; }
};

template <class T>
DEVICE void clear(const Run& run, Hot<T> array) {
    const auto entries = run[array];
    FOR_EACH(i, array.length) entries[i] = T{};
}
