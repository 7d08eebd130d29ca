// A step of our own model, whose seconds are meant for engineers.
// The twin of gpuped/models/egress/core/step.py.
#include "egress/core/arbitration.cuh"
#include "egress/core/density.cuh"
#include "egress/core/halts.cuh"
#include "egress/core/pace.cuh"
#include "egress/core/route_choice.cuh"
#include "egress/core/steering.cuh"

constexpr u32 CHOICE_STEPS = 20, CATCH_UP_ROUNDS = 8;
// Fewer walkers are no crowd: they take the shortest way, and nobody counts them.
constexpr u32 FEW = 12;
// The steps for which someone whom a limiter refuses does not look for another way.
constexpr u32 LONGEST_PAUSE = 4;
constexpr u32 JAMMED = 4 * ONE_PERSON;

DEVICE void start(const Run& run, const Model& model) {
    const Core& core = model.core;
    if (is_leader()) run[core.counters] = Counters{};
    FOR_EACH_LANE(cell, run.world.cells) run[core.ground.last_left][cell] = Lanes{};
    clear_density(run, core.density);
    clear_queues(run, core.choice);
    forget_costs_onward(run, core.choice);
    start_limiters(run, core.limiters);
    EACH_FEATURE(start(run, core));
}

DEVICE bool redirects(const Core& core) { return HAS_HALTS && core.halts.redirects; }

DEVICE void arrange(const Run& run, const Model& model) { EACH_FEATURE(arrange(run, model.core)); }

DEVICE void come_back(const Run& run, const Model& model) {
    EACH_FEATURE(come_back(run, model.core));
}

// The first move comes at a random moment of a stride, so that people do not fall into step.
DEVICE void enter(const Run& run, const Model& model, u32 person) {
    const World& world = run.world;
    EACH_FEATURE(enter(run, model.core, person));
    if (redirects(model.core))
        run[model.core.halts.own_route][run[world.identity][person]] = run[world.route][person];
    const u32 stride = run[model.core.paces.own_pace][run[world.pace][person]];
    u32& ready = next_move(run)[person];
    ready = greater(run[world.delay][person], run.step) * TICKS +
            high_product((ready - NO_CREDIT) << 16, stride);
    run[world.cell][run[world.position][person]] += WAITING;
}

DEVICE void leave(const Run& run, const Model& model, u32 person) {
    EACH_FEATURE(leave(run, model.core, person));
    run[run.world.cell][run[run.world.position][person]] &= ON_EXIT;
}

DEVICE void set_off(const Run& run, const Model& model, u32 person) {
    const World& world = run.world;
    const u32 cell = run[world.position][person];
    run[world.heading][person] &= ~NO_HEADING;
    if (!(run[world.heading][person] & HAS_HALTED))
        block_max(run[model.core.last_start][0], run.step - 1);
    if (redirects(model.core)) run[world.route][person] = route_for(run, model, person, SETS_OFF);
    const u32 way = choose(run, model.core, person, cell);
    run[world.cell][cell] += walker_word(run[world.route][person], way) - (SOMEONE | WAITING);
    block_add(run[model.core.counters].started, 1u);
    EACH_FEATURE(note_start(run, model.core, person, cell));
}

// Those who have been blocked for long look for a move only in every second, fourth or eighth step.
// All do so in the same steps, so that two can still agree to swap.
DEVICE Flags is_due(const Run& run, Lanes ready) {
    const u32 now = (run.step - 1) * TICKS;
    const u32 dozing = run.step & 1   ? 4 * TICKS
                       : run.step & 2 ? 12 * TICKS
                       : run.step & 4 ? 40 * TICKS
                                      : ~0u;
    return (ready <= now) & (now - ready < dozing);
}

DEVICE void let_set_off(const Run& run, const Model& model) {
    const auto sets_off = [&](Lane people) {
        return Lanes(run.is_inside(people) & is_waiting(run[run.world.heading][people]) &
                     (run[run.world.delay][people] < run.step));
    };
    const bool all_walk =
        run[model.core.counters].started_before - run.progress().out == run.inside;
    for_each_lane_read(all_walk ? 0 : run.inside, sets_off, [&](Lane people, Lanes does) {
        for_each_lane_of(does != 0,
                         [&](u32 lane) { set_off(run, model, first_of(people) + lane); });
    });
}

// No barrier is needed before this, as each thread lists those whom it let set off.
DEVICE void list_due_people(const Run& run, const Core& core) {
    Appender due(run[core.counters].due);
    for_each_lane_read(
        run.inside, [&](Lane people) { return next_move(run)[people]; },
        [&](Lane people, Lanes ready) {
            due.reserve(run.is_inside(people) & is_due(run, ready))
                .put(run[core.moves.due_person], numbers_of(people));
        });
}

DEVICE bool are_routes_stale(const Run& run, const Core& core) {
    const Counters& counters = run[core.counters];
    return !counters.has_routes || counters.routes_are_stale ||
           counters.slice != slice_now(run, core.navigation);
}

// What `prepare` did, for the leader to note.
struct Upkeep {
    bool crowded, catches_up, renews;
};

// Renews the density and the routes where that is due.
DEVICE Upkeep prepare(const Run& run, const Model& model) {
    const Core& core = model.core;
    Counters& counters = run[core.counters];
    let_set_off(run, model);
    list_due_people(run, core);
    EACH_FEATURE(begin_step(run, core));
    barrier();

    const u32 walking = counters.started - run.progress().out;
    const bool is_time = run.step % DENSITY_STEPS == 1, was_crowded = counters.is_crowded;
    const bool crowded = is_time ? walking >= FEW : was_crowded;
    if (crowded && is_time) renew_density(run, core.density, !was_crowded);
    if (was_crowded && !crowded) {
        clear_density(run, core.density);
        clear_queues(run, core.choice);
        barrier();
    }
    const bool weighs = crowded && core.choice.weighs_queues;
    // Few change their target at a time, so there are more rounds when many have just set off.
    const bool catches_up =
        weighs && is_time &&
        3 * i32(counters.started - counters.started_at_catch_up) >= i32(walking);
    const bool is_stale = are_routes_stale(run, core);
    const bool is_due = weighs && run.step % CHOICE_STEPS == 1;
    const bool renews =
        ((catches_up || is_due || is_stale) && walking) || (was_crowded && !crowded);
    ROLLED for (u32 round = 0; round < (catches_up ? CATCH_UP_ROUNDS : renews); ++round) {
        if (weighs) count_queues(run, core);
        find_costs_onward(run, core);
        reconsider(run, core, round, is_stale, weighs);
    }
    return {crowded, catches_up, renews};
}

DEVICE void note_upkeep(const Run& run, const Core& core, Upkeep upkeep) {
    Counters& counters = run[core.counters];
    counters.is_crowded = upkeep.crowded;
    if (upkeep.catches_up) counters.started_at_catch_up = counters.started;
    counters.is_urgent = HAS_HALTS && upkeep.renews && are_routes_stale(run, core);
    if (!upkeep.renews) return;
    counters.has_routes = true;
    counters.routes_are_stale = false;
    counters.slice = slice_now(run, core.navigation);
    run.progress().work += core.choice.onward.length + run.inside;
}

DEVICE void propose_moves(const Run& run, const Model& model) {
    const World& world = run.world;
    const Core& core = model.core;
    const Moves& moves = core.moves;
    const Limiters& limiters = core.limiters;
    const u32 due = run[core.counters].due;
    Appender listed(run[core.counters].proposed);
    FOR_EACH_LANE(i, due) {
        const Flags real = numbers_of(i) < due;
        const Lanes person = real ? run[moves.due_person][i] : 0,
                    cell = run[world.position][person];
        const auto draw = drawn_in_good_time(
            [&] { return run.stream.draw(CHOICE, run[world.identity][person]); });
        const Lanes route = world.route_exit.length > 1 ? run[world.route][person] : Lanes{};
        const Lanes way = Mind<Lanes>{run[world.heading][person]}.way();
        const Options options = options_of(run, model, {cell, route, way});
        const Flags out = (way & STEPS_OUT) != 0;
        const Lanes choice = options.weights.pick(draw().first), link = choice % LINKS;
        Flags goes = real & ((way & LOST) == 0) & (out | (choice != STAY));
        if (redirects(core)) goes &= !out | ((run[world.cell][cell] & ON_EXIT) != 0);
        if (!any(goes)) continue;

        const Lanes to = out ? cell : select(options.beside.of, link);
        Lanes passage = run[limiters.limiter_of][cell * LINKS + link];
        if (any(out)) passage = out ? run[limiters.exit_limiter][cell] : passage;
        const Flags is_free = goes & !out & ((options.taken >> link & 1) == 0);
        const Proposal proposal{cell, to, passage & ~CROSSES, is_free};
        Flags held{};
        EACH_FEATURE(hold(run, core, proposal, held));
        goes &= !held;
        if (any(goes & (proposal.limiter != NO_LIMITER))) {
            const Lanes turn = run[limiters.next_turn][proposal.limiter];
            const Flags waits = goes & (turn > tick_now(run));
            next_move(run).scatter(
                person, lesser(turn - EPOCH - TICKS, (run.step + LONGEST_PAUSE) * TICKS), waits);
            goes &= !waits;
        }
        const auto places = listed.reserve(goes);
        places.put(run[moves.mover], person);
        places.put(run[moves.move_from], cell);
        places.put(run[moves.move_to], to);
        places.put(run[moves.move_limiter], passage);
        places.put(run[moves.move_flags],
                   Move<Lanes>::packed(out ? OUT : link, route, options.heading));
    }
}

DEVICE void judge_claims(const Run& run, const Model& model, u32 count, Words2<u32> keys) {
    const Core& core = model.core;
    const Moves& moves = core.moves;
    const Limiters& limiters = core.limiters;
    FOR_EACH_LANE(i, count) {
        const Flags real = numbers_of(i) < count;
        const Lanes from = real ? run[moves.move_from][i] : 0,
                    to = real ? run[moves.move_to][i] : 0;
        const Move<Lanes> move{real ? run[moves.move_flags][i] : 0};
        const Lanes link = move.link(), outcome = outcome_of(run, from, to, link, keys.first);

        Lanes passage = run[moves.move_limiter][i];
        const Flags stays = real & ((passage & CROSSES) == 0);
        const Lanes person = real ? run[moves.mover][i] : 0;
        const Mind<Lanes> mind{run[run.world.heading][person]};
        const Lanes ahead = way_at(run, core, to, stays ? mind.slot() : 0),
                    way_on = stays ? ahead : mind.way();
        run[moves.move_ticks][i] = ticks_of(run, model, person, way_on, from, to, link % LINKS,
                                            move.heading(), outcome > WINS);
        run[moves.move_flags][i] = move.judged(outcome, way_on);

        // The end of a flight has a limiter one way only, and two who swap must share their fate.
        if (const Flags swaps = (outcome & SWAPS) != 0; any(swaps)) {
            const Lanes back = run[limiters.limiter_of][to * LINKS + opposite(link % LINKS)];
            run[moves.move_limiter][i] = passage = swaps ? greater(passage, back) : passage;
        }
        for_each_lane_of(
            real & (outcome != 0) & ((passage & ~CROSSES) != NO_LIMITER), [&](u32 lane) {
                const u32 nth = first_of(i) + lane;
                const u32 key = key_in_line(run[moves.move_from][nth], run[moves.move_to][nth],
                                            run[moves.move_flags][nth], keys.second);
                join_line(run, limiters, run[moves.move_limiter][nth] & ~CROSSES, key,
                          run[core.counters].busy_limiters);
            });
    }
}

DEVICE void map_jams(const Run& run, const Core& core) {
    FOR_EACH_LANE(people, run.inside) {
        const Lanes cell = run[run.world.position][people];
        const Lanes density =
            people_around(run, cell, in_all_lanes(run.wall())) * run[core.ground.per_area][cell];
        const Flags walks = run.is_inside(people) & !is_waiting(run[run.world.heading][people]);
        for_each_lane_of(walks & (density > JAMMED), [&](u32 lane) {
            block_add(run.map(core.jam_steps_map)[in_lane(cell, lane)], u64(DENSITY_STEPS));
        });
    }
}

DEVICE u32 step(const Run& run, const Model& model) {
    const Core& core = model.core;
    Counters& counters = run[core.counters];
    Progress& progress = run.progress();
    const Upkeep upkeep = prepare(run, model);

    const bool may_idle = core.may_idle && counters.started == progress.out && !upkeep.crowded;
    if (run.step % DENSITY_STEPS == 1 && upkeep.crowded) map_jams(run, core);
    if (may_idle)
        FOR_EACH(person, run.inside) block_max(counters.next_start, ~run[run.world.delay][person]);
    propose_moves(run, model);
    barrier();

    const u32 count = counters.proposed;
    // The leader notes these now, because keeping them until the step ends would cost registers.
    if (is_leader()) {
        note_upkeep(run, core, upkeep);
        if (may_idle) progress.idle_steps = ~counters.next_start - run.step;
    }
    stake_claims(run, core.moves, count);
    barrier();
    const Words2<u32> keys = run.stream.draw(CONFLICT, 0u);
    EACH_FEATURE(before_moves(run, core));
    judge_claims(run, model, count, keys);
    barrier();
    move_people(run, model, count, keys.second);
    barrier();
    charge_limiters(run, core.limiters, counters.busy_limiters);
    if (counters.nudges) give_way(run, counters);
    if (redirects(core)) halt_people(run, model);
    EACH_FEATURE(end_step(run, core));
    barrier();

    if (!is_leader()) return 0;
    progress.moves += counters.moves;
    EACH_FEATURE(conclude_step(run, core));
    counters.started_before = counters.started;
    counters.due = counters.proposed = counters.busy_limiters = counters.nudges = counters.moves =
        counters.next_start = 0;
    return 2 * count;
}

DEVICE void finish(const Run& run, const Model& model) {
    const Core& core = model.core;
    const auto last_left = run[core.ground.last_left];
    FOR_EACH(person, run.inside) last_left[run[run.world.position][person]] = run.step;
    EACH_FEATURE(finish(run, core));
    barrier();
    FOR_EACH(cell, run.world.cells) {
        const u32 step = last_left[cell];
        if (!step) continue;
        block_add(run.map(core.last_steps_map)[cell], u64(step));
        block_add(run.map(core.last_runs_map)[cell], u64(1));
        EACH_FEATURE(finish_cell(run, core, cell, step));
    }
}

#include "common/advance.cuh"
#include "common/probe.cuh"

PROBE(transition_probabilities) {
    prepare(run, model);
    FOR_EACH_LANE(people, run.inside) {
        const Lanes cell = run[run.world.position][people], route = run[run.world.route][people];
        const Lanes way = Mind<Lanes>{run[run.world.heading][people]}.way();
        sheet.put(run, people, options_of(run, model, {cell, route, way}).weights);
    }
}
