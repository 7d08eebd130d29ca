// Our own model, whose seconds are meant for engineers. The twin of gpuped/models/egress/model.py.
//
// A person's `credit` is the tick at which their clock comes.
#include "egress/arbitration.cuh"
#include "egress/pace.cuh"
#include "egress/route_choice.cuh"
#include "egress/steering.cuh"

constexpr u32 DENSITY_STEPS = 10, ROUTE_STEPS = 40;
// Fewer walkers are no crowd: they take the shortest way, and the fields rest.
constexpr u32 FEW = 12;
constexpr u32 CATCH_UP_SHIFT = 3, TOLL_SHIFT = 5;
constexpr u32 JAMMED = 4 * ONE_PERSON;
enum Map : u32 { VISITS, JAM_STEPS, LAST_STEPS, LAST_RUNS, LATE_RUNS };

struct Model {
    u32 may_idle;
    Counter<Census> census;
    Ground ground;
    Density density;
    Meters meters;
    Merges merges;
    Smoke smoke;
    RouteChoice choice;
    Steering steering;
    Pace paces;
    Wishes wishes;
    Table<u32> level_of_cell;  // its floor or flight; empty for a single floor
    Record<u32> layer_last;
    Record<u32> shut_in;
};

DEVICE void start(const Run& run, const Model& model) {
    if (is_leader()) run[model.census] = Census{};
    FOR_EACH_LANE(cell, run.world.cells) run[model.wishes.last_left][cell] = Lanes{};
    // A periodic corridor's headings never change. Elsewhere this is empty.
    FOR_EACH(i, model.choice.fixed_way.length)
        run[model.ground.way][i] = run[model.choice.fixed_way][i];
    clear_density(run, model.density);
    clear_tolls(run, model.choice);
    start_merges(run, model.merges);
    barrier();
    block_max(run[model.census].last_gate_step, start_meters(run, model.meters));
}

// The first move comes at a random moment of a stride, so that people do not fall into step.
DEVICE void enter(const Run& run, const Model& model, u32 person) {
    const World& world = run.world;
    const u32 stride = run[model.paces.own_pace][run[world.pace][person]];
    u32& ready = run[world.credit][person];
    ready = greater(run[world.delay][person], run.step) * TICKS +
            high_product((ready - NO_CREDIT) << 16, stride);
    run[world.cell][run[world.position][person]] += WAITING;
}

DEVICE void leave(const Run& run, const Model&, u32 person) {
    run[run.world.cell][run[run.world.position][person]] &= ON_EXIT;
}

DEVICE void list_due_people(const Run& run, const Model& model) {
    const World& world = run.world;
    Census& census = run[model.census];
    Appender due(census.due);
    FOR_EACH_LANE(people, run.inside) {
        const Flags inside = run.is_inside(people);
        const Flags sets_off =
            inside & is_waiting(run[world.heading][people]) & (run[world.delay][people] < run.step);
        for_each_lane_of(sets_off, [&](u32 lane) {
            const u32 person = first_of(people) + lane;
            run[world.heading][person] &= ~NO_HEADING;
            run[world.cell][run[world.position][person]] +=
                (run[world.route][person] << ROUTE_SHIFT) - WAITING;
            block_add(census.started, 1u);
        });
        due.reserve(inside & (run[world.credit][people] <= (run.step - 1) * TICKS))
            .put(run[model.wishes.due_person], numbers_of(people));
    }
}

// What `prepare` did, for the leader to note.
struct Upkeep {
    bool crowded, catches_up, renews;
};

// Renews the density and the routes where that is due.
DEVICE Upkeep prepare(const Run& run, const Model& model) {
    Census& census = run[model.census];
    list_due_people(run, model);
    if (const u32 changed = set_gates(run, model.meters)) block_add(census.gates_changed, changed);
    barrier();
    const u32 walking = census.started - run.progress().out;
    const bool is_time = run.step % DENSITY_STEPS == 1, was_crowded = census.crowded;
    const bool crowded = is_time ? walking >= FEW : was_crowded;
    if (crowded && is_time) renew_density(run, model.density, !was_crowded);
    if (was_crowded && !crowded) {
        clear_density(run, model.density);
        clear_tolls(run, model.choice);
        barrier();
    }
    const bool tolls = crowded && model.choice.avoids_crowds;
    // Tolls follow slowly, so they catch up when many have just set off.
    const bool catches_up =
        tolls && is_time && 3 * (census.started - census.started_at_catch_up) >= walking;
    const bool is_due = (tolls || model.smoke.avoids) && run.step % ROUTE_STEPS == 1;
    const bool is_stale = !census.has_ways || census.gates_changed;
    const bool renews = model.choice.routes && (((catches_up || is_due || is_stale) && walking) ||
                                                (was_crowded && !crowded));
    if (renews) {
        const Navigator with{model.ground, model.density, model.meters, model.smoke, model.choice};
        ROLLED for (u32 round = catches_up ? model.choice.catch_up_rounds : 1; round--;) {
            ROLLED for (u32 route = 0; route < model.choice.routes; ++route)
                find_ways(run, with, route);
            if (tolls) renew_tolls(run, with, catches_up ? CATCH_UP_SHIFT : TOLL_SHIFT);
        }
    }
    return {crowded, catches_up, renews};
}

DEVICE void note_upkeep(const Run& run, const Model& model, Upkeep upkeep) {
    Census& census = run[model.census];
    census.crowded = upkeep.crowded;
    if (upkeep.catches_up) census.started_at_catch_up = census.started;
    if (!upkeep.renews) return;
    census.has_ways = true;
    census.gates_changed = 0;
    run.progress().work += model.choice.slot_cell.length;
}

DEVICE void choose_links(const Run& run, const Model& model) {
    const World& world = run.world;
    const Wishes& wishes = model.wishes;
    const u32 due = run[model.census].due;
    Appender listed(run[model.census].wishes);
    FOR_EACH_LANE(i, due) {
        const Flags real = numbers_of(i) < due;
        const Lanes person = real ? run[wishes.due_person][i] : 0,
                    cell = run[world.position][person];
        const auto draw = drawn_in_good_time(
            [&] { return run.stream.draw(CHOICE, run[world.identity][person]); });
        const Lanes route = model.steering.opposed ? run[world.route][person] : Lanes{};
        const Lanes way = run[model.ground.way][route * (run.wall() + 1) + cell];
        const Options options =
            options_of(run, model.ground, model.density, model.steering, cell, route, way);
        const Flags out = (way & STEPS_OUT) != 0;
        const Lanes link = out ? OUT : options.weights.pick(draw().first);
        const auto places = listed.reserve(real & ((way & LOST) == 0) & (out | (link != STAY)));
        places.put(run[wishes.wisher], person);
        places.put(run[wishes.wish_from], cell);
        places.put(run[wishes.wish_to],
                   out ? cell : run[world.neighbours][cell * LINKS + link % LINKS]);
        places.put(run[wishes.wish_link],
                   link | route << WISH_ROUTE_SHIFT | options.heading << WISH_HEADING_SHIFT);
    }
}

DEVICE void judge_claims(const Run& run, const Model& model, u32 count, Words2<u32> keys) {
    const Wishes& wishes = model.wishes;
    FOR_EACH_LANE(i, count) {
        const Flags real = numbers_of(i) < count;
        const Lanes from = real ? run[wishes.wish_from][i] : 0,
                    to = real ? run[wishes.wish_to][i] : 0;
        const Lanes wish = real ? run[wishes.wish_link][i] : 0, link = wish & 15;
        Lanes outcome = outcome_of(run, from, to, link, keys.first);
        if (model.merges.lead.length)
            outcome = (outcome == WINS) & is_held(run, model.merges, from, to) ? 0 : outcome;
        run[wishes.wish_ticks][i] =
            ticks_of(run, model.ground, model.density, model.paces, model.smoke,
                     real ? run[wishes.wisher][i] : 0, wish >> WISH_ROUTE_SHIFT & 255, from, to,
                     link % LINKS, wish >> WISH_HEADING_SHIFT, outcome > WINS);
        Lanes meter = run[model.meters.meter_of][from * LINKS + link % LINKS];
        if (any(link == OUT)) meter = link == OUT ? run[model.meters.exit_meter][from] : meter;
        // The end of a flight has a meter one way only, and two who swap must share their fate.
        if (const Flags swaps = (outcome & SWAPS) != 0; any(swaps)) {
            const Lanes back = run[model.meters.meter_of][to * LINKS + opposite(link % LINKS)];
            meter = swaps ? greater(meter, back) : meter;
        }
        run[wishes.wish_link][i] = wish | outcome;
        run[wishes.wish_meter][i] = meter;
        for_each_lane_of(real & (outcome != 0) & (meter != NO_METER), [&](u32 lane) {
            const u32 nth = first_of(i) + lane;
            u32& own = run[wishes.wish_link][nth];
            const u32 key =
                key_in_line(run[wishes.wish_from][nth], run[wishes.wish_to][nth], own, keys.second);
            if (!join_line(run, model.meters, run[wishes.wish_meter][nth], key,
                           run[model.census].busy_meters))
                own &= ~WINS;
        });
    }
}

DEVICE void map_jams(const Run& run, const Model& model) {
    FOR_EACH_LANE(people, run.inside) {
        const Lanes cell = run[run.world.position][people];
        const Lanes density =
            people_around(run, cell, in_all_lanes(run.wall())) * run[model.ground.per_area][cell];
        const Flags walks = run.is_inside(people) & !is_waiting(run[run.world.heading][people]);
        for_each_lane_of(walks & (density > JAMMED), [&](u32 lane) {
            block_add(run.map(JAM_STEPS)[in_lane(cell, lane)], u64(DENSITY_STEPS));
        });
    }
}

// Adds those who have no way out, or whose way leads to a door that stays closed.
DEVICE void count_shut_in(const Run& run, const Model& model, u32& count) {
    FOR_EACH(person, run.inside) {
        const u32 way = run[model.ground.way][run.routed(person, run[run.world.position][person])];
        if ((way & LOST) || run[model.meters.gate][way >> LABEL_SHIFT] == NEVER_OPENS)
            block_add(count, 1u);
    }
}

DEVICE u32 step(const Run& run, const Model& model) {
    Census& census = run[model.census];
    Progress& progress = run.progress();
    const Upkeep upkeep = prepare(run, model);
    const bool is_time = run.step % DENSITY_STEPS == 1, is_quiet = census.started == progress.out;
    const bool may_idle = model.may_idle && is_quiet && !upkeep.crowded;
    // In a fire, those who are shut in still have their exposure to come.
    const bool may_be_shut_in = gates_in(model.meters) && !model.smoke.untenable.length &&
                                is_time && !is_quiet && run.step >= census.last_gate_step;
    if (is_time && upkeep.crowded) map_jams(run, model);
    if (may_be_shut_in) count_shut_in(run, model, census.shut_in);
    if (may_idle)
        FOR_EACH(person, run.inside) block_max(census.next_start, ~run[run.world.delay][person]);
    weigh_merges(run, model.ground, model.merges);
    choose_links(run, model);
    barrier();
    const u32 count = census.wishes;
    if (is_leader()) {  // now, as to keep these until the step ends would cost registers
        note_upkeep(run, model, upkeep);
        if (may_idle) progress.idle_steps = ~census.next_start - run.step;
    }
    stake_claims(run, model.wishes, count);
    barrier();
    const Words2<u32> keys = run.stream.draw(CONFLICT, 0u);
    judge_claims(run, model, count, keys);
    barrier();
    move_people(run, model.wishes, model.meters, model.merges, census, count, keys.second);
    barrier();
    charge_meters(run, model.meters, census.busy_meters);
    if (census.nudges) give_way(run, census);
    if (model.smoke.untenable.length) count_exposure(run, model.smoke);
    barrier();
    if (!is_leader()) return 0;

    progress.moves += census.moves;
    progress.stuck = may_be_shut_in && census.shut_in == run.world.people - progress.out;
    census.due = census.wishes = census.busy_meters = census.nudges = census.moves =
        census.shut_in = census.next_start = 0;
    return 2 * count;
}

DEVICE void finish(const Run& run, const Model& model) {
    const auto last_left = run[model.wishes.last_left];
    FOR_EACH(person, run.inside) last_left[run[run.world.position][person]] = run.step;
    if (gates_in(model.meters) && run[model.census].has_ways)
        count_shut_in(run, model, run[model.shut_in][0]);
    barrier();
    FOR_EACH(cell, run.world.cells) {
        const u32 step = last_left[cell];
        if (!step) continue;
        block_add(run.map(LAST_STEPS)[cell], u64(step));
        block_add(run.map(LAST_RUNS)[cell], u64(1));
        if (model.smoke.untenable.length) {
            const u32 untenable = run[model.smoke.untenable][cell];
            if (step > untenable) block_add(run.map(LATE_RUNS)[cell], u64(1));
            if (untenable == UNCOVERED) block_max(run[model.smoke.off_the_map][0], 1);
        }
        if (model.layer_last.length)
            block_max(run[model.layer_last][run[model.level_of_cell][cell]], step);
    }
}

#include "common/advance.cuh"
#include "common/probe.cuh"

PROBE(transition_probabilities) {
    prepare(run, model);
    FOR_EACH_LANE(people, run.inside) {
        const Lanes cell = run[run.world.position][people], route = run[run.world.route][people];
        const Lanes way = run[model.ground.way][run.routed(people, cell)];
        Weights<STAY + 1> weights =
            options_of(run, model.ground, model.density, model.steering, cell, route, way).weights;
        const Flags stands =
            is_waiting(run[run.world.heading][people]) | ((way & (LOST | STEPS_OUT)) != 0);
        UNROLL for (u32 link = 0; link < LINKS; ++link) weights.of[link] =
            stands ? 0 : weights.of[link];
        sheet.put(run, people, weights);
    }
}
