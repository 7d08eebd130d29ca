// Each person knows some of the exits, and settles on one. Some follow those around them.
// The twin of gpuped/models/egress/features/familiarity.py.
#pragma once
#include "common/crowd.cuh"
#include "egress/core/route_choice.cuh"
#include "egress/hooks.cuh"

constexpr i32 NO_EXIT = -1;
constexpr u32 MOST_TURNS = 3;  // so often someone changes their exit to follow others

struct Chooser {
    u32 key;           // it stirs which exits they know
    i32 surely_known;  // the likeliest exit, for someone who drew none
    u32 turns_left;
    u32 is_led;
    i32 chosen;
    i32 shown;  // the chosen exit, as their party saw it at the end of the last step
};

struct Familiarity : Feature {
    Table<i32> route_to;      // (group, exit); negative for none
    Table<u32> known_chance;  // (group, exit)
    // By group.
    Table<u32> follow_chance;
    Table<u32> explores;
    Table<u32> is_chooser;
    Table<i32> exit_of_route;
    Table<u32> part_of;   // by cell
    Table<u32> reaches;   // (part, exit)
    Table<u32> cell_at;   // by place, in a map with a margin
    Table<u32> place_of;  // by cell
    Table<u32> in_sight;  // offsets of places, modulo 2^32
    Cold<Chooser> choosers;

    DEVICE void enter(const Run& run, const Core& core, u32 person) const {
        if (!choosers.length) return;
        const u32 exits = run.world.exits, group = group_of(run, person),
                  part = run[part_of][run[run.world.position][person]];
        const Words2<u32> words = first_draw(run, KNOWLEDGE, leader_of(run, core, person));
        i32 likeliest = NO_EXIT;
        u32 most = 0;
        bool knows_one = false;
        ROLLED for (u32 exit = 0; exit < exits; ++exit) {
            const u32 chance =
                run[known_chance][group * exits + exit] * run[reaches][part * exits + exit];
            knows_one |= happens(stirred(exit, words.first), chance);
            if (chance > most) most = chance, likeliest = exit;
        }
        const u32 turns = happens(words.second, run[follow_chance][group]) ? MOST_TURNS : 0;
        run[choosers][run[run.world.identity][person]] = {
            words.first, knows_one ? NO_EXIT : likeliest, turns, false, NO_EXIT, NO_EXIT};
    }

    DEVICE void choose_route(const Run& run, const Core& core, u32 person, Review review,
                             u32& route) const {
        const u32 identity = run[run.world.identity][person], group = group_of(run, person);
        if (!run[is_chooser][group] || !run[core.counters].has_routes) return;
        Chooser& own = run[choosers][identity];
        const u32 leader = leader_of(run, core, person);
        const i32 of_party = leader != identity ? run[choosers][leader].shown : NO_EXIT;
        if (cost_to(run, core, person, of_party) < UNREACHED) {
            own.chosen = of_party;
        } else {
            const bool is_turn = review == ROUTINE && (run.step / REVIEW_STEPS + identity) % 2 == 0;
            if (is_turn && own.turns_left) follow(run, core, person, own);
            if (is_turn || review == URGENT || own.chosen == NO_EXIT) think(run, core, person, own);
        }
        if (own.chosen != NO_EXIT) route = run[route_to][group * run.world.exits + own.chosen];
    }

    DEVICE void end_step(const Run& run, const Core& core) const {
        if (!choosers.length || !core.halts.leader_of.length) return;
        FOR_EACH(person, run.inside) {
            Chooser& own = run[choosers][run[run.world.identity][person]];
            own.shown = own.chosen;
        }
    }

private:
    DEVICE u32 cost_to(const Run& run, const Core& core, u32 person, i32 exit) const {
        const i32 route =
            exit == NO_EXIT ? -1 : run[route_to][group_of(run, person) * run.world.exits + exit];
        return route < 0 ? UNREACHED : cost_by(run, core, person, route);
    }

    // Takes the exit of most walkers in sight, if one has a majority (Boyer and Moore's vote).
    DEVICE void follow(const Run& run, const Core& core, u32 person, Chooser& own) const {
        const auto region_of = run[core.navigation.region_of];
        const u32 here = run[run.world.position][person];
        i32 leading = NO_EXIT;
        u32 lead = 0;
        ROLLED for (u32 nth = 0; nth < in_sight.length; ++nth) {
            const u32 cell = run[cell_at][run[place_of][here] + run[in_sight][nth]],
                      word = run[run.world.cell][cell];
            if (!heads(word, 0u, 128) || region_of[cell] != region_of[here]) continue;
            const i32 exit = run[exit_of_route][word >> ROUTE_SHIFT & ROUTE_BITS];
            if (exit == NO_EXIT) continue;
            if (!lead) leading = exit;
            lead += exit == leading ? 1 : -1;
        }
        if (!lead || cost_to(run, core, person, leading) >= UNTENABLE) return;
        own.turns_left -= leading != own.chosen;
        own.chosen = leading, own.is_led = true;
    }

    // Changes to the quickest known exit, for a gain that is drawn by chance.
    DEVICE void think(const Run& run, const Core& core, u32 person, Chooser& own) const {
        const u32 exits = run.world.exits, group = group_of(run, person),
                  cost = cost_to(run, core, person, own.chosen);
        if (own.is_led && cost < UNTENABLE) return;
        u32 best = 0, least = UNREACHED + 1;
        ROLLED for (u32 looks_further = 0;
                    looks_further <= run[explores][group] && least >= UNTENABLE; ++looks_further) {
            least = UNREACHED + 1;
            ROLLED for (u32 exit = 0; exit < exits; ++exit) {
                const bool knows =
                    happens(stirred(exit, own.key), run[known_chance][group * exits + exit]) ||
                    i32(exit) == own.surely_known;
                if (!(knows || looks_further) || run[route_to][group * exits + exit] < 0) continue;
                const u32 offer = cost_to(run, core, person, exit);
                if (offer < least) least = offer, best = exit;
            }
        }
        const u32 word = stirred(run[run.world.identity][person] + run.step, own.key);
        if (own.chosen == NO_EXIT ? least <= UNREACHED
                                  : least + RELUCTANCE + below(word, cost & ORDINARY) < cost)
            own.chosen = best, own.is_led = false;
    }
};
