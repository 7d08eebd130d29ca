// People entering and leaving a run. The twin of gpuped/backends/numpy/crowd.py.
#pragma once
#include "common/measurements.cuh"

template <class AnyModel>
DEVICE void enter(const Run&, const AnyModel&, u32 /* person */) {}

template <class AnyModel>
DEVICE void leave(const Run&, const AnyModel&, u32 /* person */) {}

template <class AnyModel>
DEVICE void arrange(const Run&, const AnyModel&) {}

template <class AnyModel>
DEVICE void come_back(const Run&, const AnyModel&) {}

// Returns the place of the last entry that is at most `word`. The length is a power of two.
DEVICE u32 last_at_most(View<const u32> sorted, u32 word) {
    u32 place = 0;
    for (u32 stride = sorted.length / 2; stride; stride /= 2) {
        if (sorted[place + stride] <= word) place += stride;
    }
    return place;
}

// Returns the quantile bin that a random word falls in.
DEVICE u32 bin_of(const Run& run, u32 word) {
    return last_at_most(run[run.world.groups.bin_start], word);
}

// Draws from the stream of step 0, so that the words do not depend on when they are drawn.
DEVICE Words2<u32> first_draw(const Run& run, Purpose purpose, u32 identity, u32 detail = 0) {
    const StreamKeys keys = stream_keys(run.world, run.progress().task, 0);
    return RandomStream{keys}.draw(purpose, identity, detail);
}

// Traits come from the stream of step 0, so they do not depend on when someone gets in.
DEVICE void give_traits(const Run& run, u32 person, u32 identity) {
    const World& world = run.world;
    const Groups& groups = world.groups;
    run[world.identity][person] = identity;
    run[world.heading][person] = NO_HEADING;
    if (!world.varied) return;
    const StreamKeys keys = stream_keys(world, run.progress().task, 0);
    const RandomStream stream{keys};
    const Words2<u32> timing = stream.draw(TRAITS, identity, 0u),
                      aim = stream.draw(TRAITS, identity, 1u);
    const u32 group = run[groups.group_of][identity], row = group * groups.bin_start.length;
    const u32 first_route = run[groups.group_routes_start][group];
    const u32 routes = run[groups.group_routes_start][group + 1] - first_route;
    run[world.pace][person] = run[groups.paces][row + bin_of(run, timing.first)];
    run[world.delay][person] = run[groups.delays][row + bin_of(run, timing.second)];
    run[world.route][person] = run[groups.group_routes][first_route + below(aim.first, routes)];
    run[world.credit][person] = NO_CREDIT + below(aim.second, groups.phases);
}

// Each group throws darts at its area, and stands on the first free cells that they hit.
// The darts are drawn in parallel and land in order.
template <class Model>
DEVICE void place_people(const Run& run, const Model& model) {
    const World& world = run.world;
    const Groups& groups = world.groups;
    Progress& progress = run.progress();
    const auto cell = run[world.cell], dart = run[groups.dart];
    FOR_EACH(i, world.cells) cell[i] = run[world.exit_of][i] >= 0 ? ON_EXIT : 0;
    if (is_leader()) cell[run.wall()] = SOMEONE;  // so that nobody need test for a wall
    u32 wanted = 0;
    for (u32 nth = 0; nth < groups.placing_order.length; ++nth) {
        const u32 group = run[groups.placing_order][nth];
        const u32 start = run[groups.group_cells_start][group];
        const u32 area = run[groups.group_cells_start][group + 1] - start;
        wanted += run[groups.group_count][group];
        for (u32 thrown = 0; progress.inside < wanted; thrown += dart.length) {
            FOR_EACH_LANE(i, dart.length) {
                const Lanes word =
                    run.stream.draw(PLACEMENT, thrown + numbers_of(i), in_all_lanes(nth)).first;
                const Lanes hit = nth < groups.in_order ? lesser(thrown + numbers_of(i), area - 1)
                                                        : below(word, area);
                dart[i] = run[groups.group_cells][start + hit];
            }
            barrier();
            if (is_leader()) {
                u32 placed = progress.inside;
                for (u32 i = 0; i < dart.length && placed < wanted; ++i) {
                    if (cell[dart[i]] & OCCUPIED) continue;
                    cell[dart[i]] += SOMEONE;
                    run[world.position][placed++] = dart[i];
                }
                progress.inside = placed;
            }
            barrier();
        }
    }
    if (is_leader()) arrange(run, model);
    FOR_EACH(exit, world.exits) run[world.next_out][exit] = 0;
    FOR_EACH(group, groups.due.length) run[groups.due][group] = 0;
    barrier();
    FOR_EACH(person, wanted) {
        give_traits(run, person, person);
        enter(run, model, person);
        note_arrival(run, person);
    }
    barrier();
}

// Returns one of an entrance's free cells, or the wall if there is none.
DEVICE u32 free_cell_of(const Run& run, u32 group, u32 word) {
    const Groups& groups = run.world.groups;
    const auto cells = run[groups.group_cells], starts = run[groups.group_cells_start];
    const auto is_free = [&](u32 i) { return !(run[run.world.cell][cells[i]] & OCCUPIED); };
    u32 free = 0;
    for (u32 i = starts[group]; i < starts[group + 1]; ++i) free += is_free(i);
    u32 skip = below(word, free);
    for (u32 i = starts[group]; i < starts[group + 1]; ++i) {
        if (is_free(i) && skip-- == 0) return cells[i];
    }
    return run.wall();
}

DEVICE u32 due_step_of(const Run& run, u32 group, u32 nth) {
    const Groups& groups = run.world.groups;
    return run[groups.due_step][run[groups.first_identity][group] - groups.placed + nth];
}

// Returns the next step in which someone may come in at an entrance.
DEVICE u32 next_entry(const Run& run) {
    const Groups& groups = run.world.groups;
    u32 step = ~0u;
    for (u32 nth = 0; nth < groups.entrances.length; ++nth) {
        const u32 group = run[groups.entrances][nth], admitted = run[groups.admitted][group];
        if (admitted < run[groups.group_count][group])
            step = lesser(step, due_step_of(run, group, admitted));
    }
    return greater(step, run.step + 1);
}

// The leader puts those who are due on free cells of their entrance. The rest wait outside.
template <class Model>
DEVICE void let_in(const Run& run, const Model& model) {
    const Groups& groups = run.world.groups;
    for (u32 nth = 0; nth < groups.entrances.length; ++nth) {
        const u32 group = run[groups.entrances][nth], due_before = run[groups.due][group];
        u32 due = due_before, admitted = run[groups.admitted][group];
        while (due < run[groups.group_count][group] && due_step_of(run, group, due) <= run.step) {
            ++due;
        }
        for (; admitted < due; ++admitted) {
            const u32 identity = run[groups.first_identity][group] + admitted;
            const u32 cell = free_cell_of(run, group, run.stream.draw(ENTRY, identity).first);
            if (cell == run.wall()) break;
            const u32 person = run.progress().inside++;
            run[run.world.cell][cell] += SOMEONE;
            run[run.world.position][person] = cell;
            give_traits(run, person, identity);
            enter(run, model, person);
            note_arrival(run, person);
        }
        run[groups.due][group] = due;
        run[groups.admitted][group] = admitted;
        run[groups.waited][group] += lesser(due - admitted, due - due_before);
        run[groups.waiting_steps][group] += due - admitted;
    }
}

DEVICE void copy_person(const Run& run, u32 to, u32 from) {
    const World& world = run.world;
    // All are read before any is written, so that a GPU waits for memory only once.
    const auto copy = [&](auto... arrays) {
        const u32 values[] = {run[arrays][from]...};
        u32 nth = 0;
        ((run[arrays][to] = values[nth++]), ...);
    };
    copy(world.position, world.identity, world.heading);
    if (world.varied) copy(world.route, world.pace, world.credit, world.delay);
}

// Where exits have a max_flow, people wait on them, and leave in the order of their arrival.
DEVICE void pace_leavers(const Run& run) {
    const World& world = run.world;
    Progress& progress = run.progress();
    const auto delay = run[world.delay], identity = run[world.identity], leaver = run[world.leaver];
    const auto turn_of = [&](u32 person) { return u64(delay[person]) << 32 | identity[person]; };
    u32 waiting = 0;
    for (u32 person = 0; person < progress.inside; ++person) {
        if (delay[person] < ARRIVED) continue;
        u32 place = waiting++;
        for (; place > 0 && turn_of(leaver[place - 1]) > turn_of(person); --place) {
            leaver[place] = leaver[place - 1];
        }
        leaver[place] = person;
    }
    const u64 now = u64(run.step) << 32;
    progress.leavers = 0;
    for (u32 i = 0; i < waiting; ++i) {
        const u32 exit = run[world.exit_of][run[world.position][leaver[i]]];
        u64& next = run[world.next_out][exit];
        if (next > now) continue;
        // An exit that stood idle has saved nothing up.
        next = (next + (u64(1) << 32) <= now ? now : next) + run[world.exit_interval][exit];
        leaver[progress.leavers++] = leaver[i];
    }
}

template <class Model>
DEVICE void take_out(const Run& run, const Model& model, u32 person) {
    const World& world = run.world;
    const u32 cell = run[world.position][person], exit = run[world.exit_of][cell];
    const u32 group = run[world.groups.group_of][run[world.identity][person]];
    const u32 delay = run.progress().asides ? run[world.delay][person] : 0;
    if (delay < SHELTERS) {
        block_add(run[world.groups.exit_count][group * world.exits + exit], 1u);
        block_max(run[world.last_exit_step][exit], run.step);
        block_set_once(run[world.first_exit_step][exit], run.step);
    }
    if (delay == SHELTERS) block_add(run[world.groups.sheltered][group], 1u);
    if (delay != RIDES) block_max(run[world.groups.last_out][group], run.step);
    note_end(run, person, delay < SHELTERS);
    leave(run, model, person);
    run[world.cell][cell] &= ~OCCUPIED;
    run[world.position][person] = run.wall();
}

// Takes those on their exit out of the run, and closes the gaps in the list of people.
template <class Model>
DEVICE void let_out(const Run& run, const Model& model) {
    const World& world = run.world;
    Progress& progress = run.progress();
    if (world.exit_interval.length) {
        if (is_leader()) pace_leavers(run);
        barrier();
    }
    const u32 leavers = progress.leavers, inside = run.inside - leavers;
    if (!leavers) return;
    FOR_EACH(i, leavers) {
        const u32 person = run[world.leaver][i];
        take_out(run, model, person);
        if (person < inside) run[world.list_gap][block_add(progress.gaps, 1u)] = person;
    }
    const u32 out = progress.out + leavers - progress.asides;
    if (thread_index() == block_threads() - 1) {  // it has the least else to do
        const u32 last = 100 * out / world.people;
        ROLLED for (u32 percent = 100 * progress.out / world.people; percent < last; ++percent)
            run[world.egress_step][percent] = run.step;
    }
    barrier();
    FOR_EACH(i, leavers) {
        u32& cell = run[world.position][inside + i];
        if (cell != run.wall())
            copy_person(run, run[world.list_gap][block_add(progress.gaps_closed, 1u)], inside + i);
        cell = 0;  // what stays behind in the list must be a floor cell: see FOR_EACH_LANE
    }
    barrier();
    if (!is_leader()) return;
    progress.inside = inside;
    progress.out = out;
    progress.leavers = progress.asides = progress.gaps = progress.gaps_closed = 0;
    progress.last_change = run.step;
}
