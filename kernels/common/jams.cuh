// In a jam most people have no free cell beside them, and a vector would choose for them in vain.
// So the host puts those who can move first in the list of people, whose order is of no account.
#pragma once
#include "common/run.cuh"

// `row_steps` has how far on the cell to the north is, and from bit 16 how far back that to the
// south; 0 for a wall. It is an eighth of the table of neighbours, and so stays in the cache.
// Cells to the east and west are taken to be linked, which at worst makes someone choose in vain.
DEVICE Flags is_boxed_in(View<u32> words, Lanes cell, Lanes row_steps) {
    const Row row = words.trio(cell - 1, cell, cell + 1, 0);  // the host pads every array
    const Lanes north = words[cell + (row_steps & 0xFFFF)], south = words[cell - (row_steps >> 16)];
    const auto claims = [](Lanes word) { return word & OCCUPIED; };
    return lesser(lesser(claims(row.of[0]), claims(row.of[2])),
                  lesser(claims(north), claims(south))) != 0;
}

// This needs a block of one thread, and people who are not `varied`. Returns how many can move. The
// others get the heading `stay`. The two spare lists have room for everybody.
DEVICE u32 put_boxed_in_last(const Run& run, Table<u32> row_steps, u32 stay, View<u32> spare_cells,
                             View<u32> spare_identities) {
    const auto position = run[run.world.position], identity = run[run.world.identity],
               heading = run[run.world.heading];
    u32 free = 0, boxed_in = 0;
    {
        const auto steps_of = [&](Lane people) { return run[row_steps][Lanes(position[people])]; };
        Lanes next_steps = steps_of(Lane{0});  // a round ahead, as the cells' words wait for it
        Appender first(free), last(boxed_in);
        FOR_EACH_LANE(people, run.inside) {
            const Lanes cell = position[people], who = identity[people], way = heading[people];
            const Lanes steps = next_steps;
            if (const Lane next{first_of(people) + LANES}; first_of(next) < run.inside)
                next_steps = steps_of(next);
            const Flags inside = run.is_inside(people);
            const Flags stuck = is_boxed_in(run[run.world.cell], cell, steps);
            const auto ahead = first.reserve(inside & !stuck),
                       behind = last.reserve(inside & stuck);
            ahead.put(position, cell), ahead.put(identity, who), ahead.put(heading, way);
            behind.put(spare_cells, cell), behind.put(spare_identities, who);
        }
    }
    FOR_EACH_LANE(i, boxed_in) {
        skipping(position, free).put(i, numbers_of(i) < boxed_in ? spare_cells[i] : 0);
        skipping(identity, free).put(i, spare_identities[i]);
        skipping(heading, free).put(i, in_all_lanes(stay));
    }
    return free;
}
