// Someone wide takes more of a door's flow, and cannot be passed where there is no room.
// The twin of gpuped/models/egress/features/widths.py.
#pragma once
#include "common/crowd.cuh"
#include "egress/hooks.cuh"

constexpr u32 CENTRE = 7;  // the level of their own cell. Each ring around it has one less
constexpr u32 BLOCKED_TICKS =
    50 * TICKS;  // after so long without a move, they let others come close

struct Widths : Feature {
    Table<u32> width_kind;  // by route; 0 for the usual body
    Table<u32> wide_gap;    // by route: a factor on the gaps, of 256
    Table<u32> rings;       // (kind less 1, cell): how many they keep clear there
    Cold<u32> level;        // by cell: 8 times the step in which it was set, plus the level

    DEVICE void start(const Run& run, const Core&) const {
        FOR_EACH(cell, level.length) run[level][cell] = 0;
    }

    // Marks the rings around each wide walker, along each link and then half a turn aside.
    DEVICE void begin_step(const Run& run, const Core&) const {
        if (!rings.length) return;
        FOR_EACH(person, run.inside) {
            const u32 kind = run[width_kind][run[run.world.route][person]];
            if (!kind || run[run.world.heading][person] & NO_HEADING ||
                next_move(run)[person] + BLOCKED_TICKS <= run.step * TICKS)
                continue;
            const u32 own = run[run.world.position][person],
                      most = run[rings][(kind - 1) * run.world.cells + own];
            ROLLED for (u32 way = 0; way < 2 * LINKS; ++way) {
                const u32 link = way / 2, is_right = way % 2;
                const u32 turned = link < SIDES ? SIDES + (link + 3 * is_right) % SIDES
                                                : (link + 1 - is_right) % SIDES;
                u32 straight = own;
                ROLLED for (u32 first = 1; first <= most; ++first) {
                    u32 cell = straight = run.neighbour(straight, link);
                    ROLLED for (u32 ring = first; ring <= most; ++ring) {
                        block_max(run[level][cell], run.step * 8 + CENTRE - ring);
                        cell = run.neighbour(cell, turned);
                    }
                }
            }
        }
    }

    // Nobody else steps on to a free cell that is nearer to them.
    DEVICE void bar_links(const Run& run, const Core&, const Walkers& walkers, const Around& beside,
                          Lanes& open_links) const {
        if (!rings.length) return;
        const Lanes own = greater(Lanes(run[level][walkers.cell]), run.step * 8);
        const Flags is_usual = run[width_kind][walkers.route] == 0;
        UNROLL for (u32 link = 0; link < LINKS; ++link) {
            const Flags is_nearer = is_usual & (run[level][beside.of[link]] > own);
            if (!any(is_nearer)) continue;
            const Flags is_free = (run[run.world.cell][beside.of[link]] & SOMEONE) == 0;
            open_links = is_nearer & is_free ? open_links & ~(1 << link) : open_links;
        }
    }

    DEVICE void change_gap(const Run& run, const Core&, u32 person, u32, u32& scale) const {
        scale = scale * run[wide_gap][run[run.world.route][person]] >> 8;
    }
};
