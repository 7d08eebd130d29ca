// A party starts side by side and at one time, keeps its slowest pace, and takes one way.
// The twin of gpuped/models/egress/features/parties.py.
#pragma once
#include "common/crowd.cuh"
#include "egress/core/route_choice.cuh"
#include "egress/hooks.cuh"

constexpr u32 GATHER_STEPS = 5;
constexpr u32 NO_PORTAL = ~0u;

// What a leader was last seen to do.
struct Lead {
    u32 route_taken;
    u32 portal;
    u32 portal_before;  // in the region that they were in before
};

struct Parties : Feature {
    Table<u32> party_places;  // sorted: 1 + group * cells + cell, for each cell of a group's area
    Cold<Lead> leads;         // by identity

    DEVICE void start(const Run& run, const Core&) const {
        FOR_EACH(identity, leads.length) run[leads][identity] = {NO_PORTAL, NO_PORTAL, NO_PORTAL};
    }

    // Moves each member to the first free cell of their area within two links of their leader.
    // People still stand in the list in the order of their identities.
    DEVICE void arrange(const Run& run, const Core& core) const {
        const World& world = run.world;
        const auto position = run[world.position], words = run[world.cell];
        ROLLED for (u32 member = 0; member < leads.length; ++member) {
            const u32 leader = run[core.halts.leader_of][member];
            if (leader == member) continue;
            words[position[member]] -= SOMEONE;
            ROLLED for (u32 nth = 0; nth < LINKS * (1 + LINKS); ++nth) {
                const u32 from = nth < LINKS ? position[leader]
                                             : run.neighbour(position[leader], nth / LINKS - 1);
                const u32 cell = run.neighbour(from, nth % LINKS),
                          place = 1 + run[world.groups.group_of][member] * world.cells + cell;
                if (words[cell] & OCCUPIED ||
                    run[party_places][last_at_most(run[party_places], place)] != place)
                    continue;
                position[member] = cell;
                break;
            }
            words[position[member]] += SOMEONE;
        }
    }

    DEVICE void enter(const Run& run, const Core& core, u32 person) const {
        const World& world = run.world;
        const Groups& groups = world.groups;
        if (!leads.length || run[world.identity][person] >= groups.placed) return;
        const u32 leader = leader_of(run, core, person), group = group_of(run, person),
                  row = group * groups.bin_start.length;
        const u32 first_route = run[groups.group_routes_start][group],
                  routes = run[groups.group_routes_start][group + 1] - first_route;
        run[world.delay][person] =
            run[groups.delays][row + bin_of(run, first_draw(run, TRAITS, leader).second)];
        run[world.route][person] =
            run[groups.group_routes]
               [first_route + below(first_draw(run, TRAITS, leader, 1).first, routes)];
        u32 slowest = 0;
        ROLLED for (u32 member = leader;
                    member < leads.length && run[core.halts.leader_of][member] == leader;
                    ++member) {
            const u32 pace =
                run[groups.paces][row + bin_of(run, first_draw(run, TRAITS, member).first)];
            if (run[core.paces.own_pace][pace] > slowest)
                slowest = run[core.paces.own_pace][pace], run[world.pace][person] = pace;
        }
    }

    // Members head for the portal that their leader chose in their region.
    DEVICE void end_step(const Run& run, const Core& core) const {
        if (!leads.length || run.step % GATHER_STEPS != 1) return;
        ROLLED for (u32 is_following = 0; is_following < 2; ++is_following) {
            barrier();
            FOR_EACH(person, run.inside) {
                const Mind<u32> mind{run[run.world.heading][person]};
                const u32 leader = leader_of(run, core, person);
                if (mind.word & NO_HEADING || mind.slot() == NO_SLOT || mind.way() & STEPS_OUT)
                    continue;
                if (is_following)
                    follow(run, core, person, run[leads][leader]);
                else if (leader == run[run.world.identity][person])
                    show(run, core, person, run[leads][leader]);
            }
        }
    }

private:
    DEVICE static bool lies_in(const Run& run, const Core& core, u32 portal, u32 region) {
        return portal != NO_PORTAL && run[core.choice.portal_home][portal] == region;
    }

    DEVICE static void show(const Run& run, const Core& core, u32 person, Lead& lead) {
        const u32 region = run[core.navigation.region_of][run[run.world.position][person]];
        if (lead.portal != NO_PORTAL && !lies_in(run, core, lead.portal, region))
            lead.portal_before = lead.portal;
        lead.route_taken = run[run.world.route][person];
        lead.portal = run[core.navigation.first_portal][region] +
                      Mind<u32>{run[run.world.heading][person]}.slot();
    }

    DEVICE static void follow(const Run& run, const Core& core, u32 person, const Lead& lead) {
        const u32 cell = run[run.world.position][person], route = run[run.world.route][person];
        const u32 region = run[core.navigation.region_of][cell];
        const u32 portal =
            lies_in(run, core, lead.portal, region) ? lead.portal : lead.portal_before;
        if (lead.route_taken != route || !lies_in(run, core, portal, region)) return;
        const Mind<u32> before{run[run.world.heading][person]};
        const Outlook<u32> from = outlook_from(run, core, cell, route);
        const u32 slot = portal - from.first_portal;
        const auto walk = run[core.navigation.entry_cost];
        const auto onward = run[core.choice.onward];
        const u32 beyond = onward[from.first_onward + slot];
        if (slot == before.slot() || walk[from.row + slot] + beyond >= UNTENABLE) return;
        // A trail that has gone stale may lead away from the exit, and back here for ever.
        if (beyond >= walk[from.row + before.slot()] + onward[from.first_onward + before.slot()])
            return;
        const u32 way = aim(run, core, person, cell, slot);
        run[run.world.cell][cell] += ((way & BEARING) - (before.way() & BEARING)) << BEARING_SHIFT;
    }
};
