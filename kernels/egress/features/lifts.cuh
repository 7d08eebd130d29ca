// People queue at a lift's door, and its cars take them to the discharge floor.
// The twin of gpuped/models/egress/features/lifts.py.
#pragma once
#include "common/crowd.cuh"
#include "egress/core/route_choice.cuh"
#include "egress/hooks.cuh"

enum Phase : u32 { IDLES, BOARDS, ALIGHTS };
constexpr u32 HOLD_TICKS = 100 * TICKS;  // for so long a car waits for someone who is still coming

struct Car {
    u32 phase;
    u32 ready;  // the tick of what it does next
    u32 held_until;
    u32 stop;
    u32 load;  // in places
    u32 aboard;
};

struct Traveller {
    u32 wants_lift;
    u32 queue;   // its stop, plus 1
    u32 joined;  // the step in which they first joined one
    u32 kept_pace;
    u32 kept_mind;
};

struct Lifts : Feature {
    u32 seats;  // in the largest car
    Table<u32> car_bank;
    // By bank.
    Table<u32> bank_places;
    Table<u32> door_ticks;  // to open, or to close
    Table<u32> board_ticks;
    Table<u32> alight_ticks;
    Table<u32> runs_until;
    Table<u32> landing;  // (bank, nth): the cells on which people get out
    // By stop. The stops are the first goals, in the order in which they are served.
    Table<u32> stop_bank;
    Table<u32> travel_ticks;
    Table<u32> floor_cells;  // (stop, first or end)
    // By group.
    Table<u32> lift_chance;
    Table<i32> lift_route;  // negative if they have none, as those who cannot use stairs
    Table<u32> patience;    // (group, quantile bin)
    Table<u32> places_taken;
    Table<u32> may_ride;  // by route
    Cold<Car> cars;
    Cold<u32> riders;  // (car, seat): identities
    Cold<u32> queued;  // by stop, in places
    Cold<Traveller> travellers;
    // By bank.
    Record<u32> lift_people;
    Record<u32> lift_trips;
    Record<u64> lift_wait_steps;
    Record<u32> lift_longest_wait;
    Record<u32> lift_gave_up;

    DEVICE void start(const Run& run, const Core&) const {
        FOR_EACH(car, cars.length) run[cars][car] = Car{};
        FOR_EACH(stop, queued.length) run[queued][stop] = 0;
    }

    DEVICE void enter(const Run& run, const Core& core, u32 person) const {
        if (!cars.length) return;
        const u32 group = group_of(run, person),
                  word = first_draw(run, LIFT, leader_of(run, core, person)).first;
        own(run, person) = {happens(word, run[lift_chance][group]) && run[lift_route][group] >= 0,
                            0, 0, 0, 0};
    }

    // Someone who sets off from a queue has given up, and takes the stairs if there are any.
    DEVICE void choose_route(const Run& run, const Core& core, u32 person, Review,
                             u32& route) const {
        if (!cars.length) return;
        Traveller& traveller = own(run, person);
        const u32 queue = traveller.queue, group = group_of(run, person);
        if (queue) block_add(run[queued][queue - 1], 0 - run[places_taken][group]);
        traveller.queue = 0;
        if (!traveller.wants_lift) return;
        const u32 on_foot = cost_by(run, core, person, route),
                  by_lift = cost_by(run, core, person, run[lift_route][group]);
        if (queue && on_foot < UNREACHED) {
            traveller.wants_lift = false;
            block_add(run[lift_gave_up][run[stop_bank][queue - 1]], 1u);
        } else if (by_lift < greater(on_foot, UNTENABLE) || !run[core.counters].has_routes) {
            route = run[lift_route][group];
        }
    }

    // Shuts the stops of each bank whose time has come.
    DEVICE void begin_step(const Run& run, const Core& core) const {
        FOR_EACH(stop, stop_bank.length) {
            u32& state = run[core.limiters.door_state][core.halts.first_goal_limiter + stop];
            if (is_running(run, run[stop_bank][stop]) || state == SHUT) continue;
            state = SHUT;
            block_max(run[core.counters].routes_are_stale, 1u);
        }
    }

    DEVICE void note_halt(const Run& run, const Core& core, u32 person, i32 goal) const {
        if (u32(goal) >= stop_bank.length) return;
        Traveller& traveller = own(run, person);
        const u32 group = group_of(run, person),
                  bin = bin_of(run, first_draw(run, LIFT, leader_of(run, core, person)).second);
        traveller.queue = goal + 1;
        if (!traveller.joined) traveller.joined = run.step;
        block_add(run[queued][goal], run[places_taken][group]);
        wait_until(run, person,
                   run.step + run[patience][group * run.world.groups.bin_start.length + bin]);
    }

    DEVICE void end_step(const Run& run, const Core&) const {
        if (!cars.length) return;
        bool has_stopped = false;
        ROLLED for (u32 bank = 0; bank < runs_until.length; ++bank) has_stopped |=
            !is_running(run, bank);
        FOR_EACH(person, has_stopped ? run.inside : 0) {
            const u32 queue = own(run, person).queue;
            if (!queue || is_running(run, run[stop_bank][queue - 1])) continue;
            run[run.world.delay][person] = run.step;
            next_move(run)[person] = run.step * TICKS;
        }
        barrier();
        if (!is_leader()) return;
        ROLLED for (u32 nth = 0; nth < cars.length; ++nth) {
            const Car& car = run[cars][nth];
            while (car.phase != ALIGHTS && car.ready <= run.step * TICKS) {
                if (car.phase == IDLES)
                    dispatch(run, nth);
                else
                    board(run, nth);
            }
        }
    }

    // Lets the last who got in step out first, on to the nearest free cell.
    DEVICE void come_back(const Run& run, const Core&) const {
        const u32 now = run.step * TICKS;
        ROLLED for (u32 nth = 0; nth < cars.length; ++nth) {
            Car& car = run[cars][nth];
            if (car.phase != ALIGHTS) continue;
            const u32 bank = run[car_bank][nth], each = run[alight_ticks][bank];
            while (car.aboard && car.ready + each <= now) {
                const u32 cell = free_landing(run, bank);
                if (cell == run.wall()) {
                    car.ready = now + TICKS - each;
                    break;
                }
                car.ready += each;
                put_back(run, run[riders][nth * seats + --car.aboard], cell);
            }
            if (!car.aboard && car.ready <= now)
                car.phase = IDLES, car.ready += run[door_ticks][bank];
        }
    }

private:
    DEVICE Traveller& own(const Run& run, u32 person) const {
        return run[travellers][run[run.world.identity][person]];
    }

    DEVICE bool is_running(const Run& run, u32 bank) const {
        return run.step <= run[runs_until][bank];
    }

    // Goes to the first stop whose queue is longer than the cars on their way can take.
    DEVICE void dispatch(const Run& run, u32 nth) const {
        Car& car = run[cars][nth];
        const u32 bank = run[car_bank][nth];
        ROLLED for (u32 stop = 0; stop < stop_bank.length && is_running(run, bank); ++stop) {
            if (run[stop_bank][stop] != bank || !run[queued][stop]) continue;
            u32 promised = 0;
            ROLLED for (u32 other = 0; other < cars.length; ++other) {
                const Car& coming = run[cars][other];
                if (coming.phase == BOARDS && coming.stop == stop)
                    promised += run[bank_places][bank] - coming.load;
            }
            if (run[queued][stop] <= promised) continue;
            const u32 ready = car.ready + run[travel_ticks][stop] + run[door_ticks][bank];
            car = {BOARDS, ready, ready + HOLD_TICKS, stop, 0, 0};
            return;
        }
        car.ready = (run.step + 1) * TICKS;
    }

    // Takes the next in the queue, waits for someone who is still coming, or leaves.
    DEVICE void board(const Run& run, u32 nth) const {
        const World& world = run.world;
        Car& car = run[cars][nth];
        const u32 bank = run[car_bank][nth],
                  room = is_running(run, bank) ? run[bank_places][bank] - car.load : 0;
        u64 least = ~u64(0);
        u32 next = run.inside;
        bool is_anybody_coming = false;
        ROLLED for (u32 person = 0; person < run.inside && room; ++person) {
            if (!run[may_ride][run[world.route][person]]) continue;
            const u32 group = group_of(run, person), cell = run[world.position][person];
            if (run[places_taken][group] > room) continue;
            is_anybody_coming |= !(run[world.heading][person] & NO_HEADING) &&
                                 cell >= run[floor_cells][2 * car.stop] &&
                                 cell < run[floor_cells][2 * car.stop + 1];
            const Traveller& traveller = own(run, person);
            const u64 turn = u64(run[lift_route][group] >= 0) << 63 | u64(traveller.joined) << 32 |
                             run[world.identity][person];
            if (traveller.queue == car.stop + 1 && turn < least) least = turn, next = person;
        }
        if (next < run.inside) {
            take_in(run, nth, next);
        } else if (is_anybody_coming && car.ready < car.held_until) {
            car.ready = (run.step + 1) * TICKS;
        } else {
            run[lift_trips][bank] += car.aboard > 0;
            car.phase = ALIGHTS;
            car.ready += run[travel_ticks][car.stop] + 2 * run[door_ticks][bank];
        }
    }

    DEVICE void take_in(const Run& run, u32 nth, u32 person) const {
        Car& car = run[cars][nth];
        Traveller& traveller = own(run, person);
        const u32 bank = run[car_bank][nth], places = run[places_taken][group_of(run, person)],
                  waited = run.step - traveller.joined;
        traveller = {false, 0, traveller.joined, run[run.world.pace][person],
                     run[run.world.heading][person]};
        take_aside(run, person, RIDES);
        run[queued][car.stop] -= places;
        ++run[lift_people][bank];
        run[lift_wait_steps][bank] += waited;
        run[lift_longest_wait][bank] = greater(run[lift_longest_wait][bank], waited);
        run[riders][nth * seats + car.aboard++] = run[run.world.identity][person];
        car.load += places;
        car.ready += run[board_ticks][bank];
        car.held_until = car.ready + HOLD_TICKS;
    }

    DEVICE u32 free_landing(const Run& run, u32 bank) const {
        const u32 cells = landing.length / bank_places.length;
        ROLLED for (u32 nth = bank * cells; nth < (bank + 1) * cells; ++nth) {
            if (!(run[run.world.cell][run[landing][nth]] & OCCUPIED)) return run[landing][nth];
        }
        return run.wall();
    }

    // They choose their route when they set off, in the next step.
    DEVICE void put_back(const Run& run, u32 identity, u32 cell) const {
        const World& world = run.world;
        const u32 person = run.progress().inside++;
        run[world.identity][person] = identity, run[world.position][person] = cell;
        run[world.pace][person] = run[travellers][identity].kept_pace;
        run[world.heading][person] = run[travellers][identity].kept_mind;
        run[world.route][person] = 0, run[world.delay][person] = run.step;
        next_move(run)[person] = run.step * TICKS;
        run[world.cell][cell] += SOMEONE | WAITING;
        if (world.biographies.trail_frames) add_to_trail(run, person, run.step);
    }
};
