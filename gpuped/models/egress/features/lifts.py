"""People queue at a lift's door, and its cars take them to the discharge floor.

The twin of kernels/egress/features/lifts.cuh.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.pacing import bin_of
from gpuped.models.common.random_stream import Purpose, chance, happens
from gpuped.models.common.state import RIDES, People, State
from gpuped.models.egress.core.ground import (
    SOMEONE,
    STEP_SECONDS,
    TICKS,
    WAITING,
    is_walking,
    last_step_before,
    steps_by_bin,
)
from gpuped.models.egress.core.halts import take_aside, wait_until
from gpuped.models.egress.core.limiters import SHUT
from gpuped.models.egress.core.parts import Feature
from gpuped.models.egress.core.step import Core
from gpuped.models.egress.portals.tables import UNREACHED, UNTENABLE
from gpuped.models.egress.portals.tolls import places_taken
from gpuped.scenario.distributions import constant, in_words
from gpuped.scenario.lifts import Lift
from gpuped.scenario.schema import MAX_STEPS
from gpuped.space.world import World

_IDLE, _BOARDS, _ALIGHTS = range(3)
_HOLD_TICKS = 100 * TICKS  # for so long a car waits for someone who is still coming
NOT_QUEUED = NO_ROUTE = -1


def _ticks(seconds: float) -> int:
    return round(seconds / STEP_SECONDS * TICKS)


@dataclass
class Car:
    bank: int
    phase: int = _IDLE
    ready: int = 0
    """The tick of what it does next."""
    held_until: int = 0
    stop: int = 0
    load: int = 0
    riders: list[People] = field(default_factory=list)


@dataclass
class Queues:
    """The arrays are (run, identity)."""

    wants: Mask
    stop_of: Ints
    joined: Ints
    """The step in which they first joined a queue, or 0."""
    cars: list[list[Car]]


class Lifts(Feature[Queues]):
    supports, halts_people = ("lifts",), True

    @staticmethod
    def is_used(world: World) -> bool:
        return bool(world.scenario.lifts)

    @staticmethod
    def assumptions(world: World) -> Iterator[tuple[str, str]]:
        for lift in world.scenario.lifts:
            end = "" if lift.stops is None else f" It stops after {lift.stops:g} s."
            first = ", ".join(lift.order) or "the highest floor with a queue"
            yield (
                f"The lift {lift.name}",
                "Blocked."
                if lift.name in world.timetables
                else (
                    f"Cars for {lift.capacity} people, {lift.cars} in all, run to "
                    f"{lift.discharge} at "
                    f"{lift.speed:g} m/s and "
                    f"{lift.acceleration:g} m/s², and serve {first} first. The doors take "
                    f"{lift.door_time:g} s, and "
                    f"a person {lift.board_time:g} s to get in and {lift.alight_time:g} s to get "
                    f"out.{end}"
                ),
            )
        for group in (each.given for each in world.groups if each.later.to_a_lift):
            patience = (
                in_words(group.patience.content(), "s") if group.patience else "without limit"
            )
            yield (
                f"Lifts for {group.name}",
                f"{100 * (group.lift or 0):g} % wait for one. Their patience is {patience}.",
            )

    def __init__(self, core: Core) -> None:
        world, self._core = core.world, core
        lifts, groups, site = world.scenario.lifts, world.groups, world.site
        stops = [world.goals.all[number] for number in world.goals.of_kind("lift")]
        heights = {layer.name: layer.heights[0] for layer in site.layers}
        travel = [
            lifts[s.owner].travel_seconds(abs(heights[s.floor] - heights[lifts[s.owner].discharge]))
            for s in stops
        ]
        patience = [
            (g.given.patience if g.given.uses_stairs else None) or constant(MAX_STEPS)
            for g in groups
        ]
        rides = [each.later.to_a_lift for each in groups]
        tables = {
            "car_bank": [bank for bank, lift in enumerate(lifts) for _ in range(lift.cars)],
            "bank_places": [lift.capacity for lift in lifts],
            "door_ticks": [_ticks(lift.door_time / 2) for lift in lifts],
            "board_ticks": [_ticks(lift.board_time) for lift in lifts],
            "alight_ticks": [_ticks(lift.alight_time) for lift in lifts],
            "runs_until": [last_step_before(lift.stops) for lift in lifts],
            "landing": world.goals.landings,
            "stop_bank": [stop.owner for stop in stops],
            "travel_ticks": [max(_ticks(seconds), 1) for seconds in travel],
            "floor_cells": [
                (c.start, c.stop) for c in (site.by_name[stop.floor].cells for stop in stops)
            ],
            "lift_chance": [chance(group.given.lift or 0) for group in groups],
            "lift_route": [world.routes.index(each) if each else NO_ROUTE for each in rides],
            "patience": steps_by_bin(patience),
            "places_taken": [places_taken(group.routes[0].width) for group in groups],
            "may_ride": [not route.uses_stairs and route.errand is None for route in world.routes],
        }
        self._tables = {name: np.array(values, np.int64) for name, values in tables.items()}
        self.keeps_time, self._banks = bool(lifts), len(lifts)
        self.added_steps = round(
            sum(_all_rides(lift, world, max(travel)) for lift in lifts) / STEP_SECONDS
        )
        cars, seats = len(self._tables["car_bank"]), int(self._tables["bank_places"].max(initial=0))
        by_bank = (
            "lift_people",
            "lift_trips",
            "lift_wait_steps",
            "lift_longest_wait",
            "lift_gave_up",
        )
        self.records = dict.fromkeys(by_bank, (len(lifts),))
        self.arguments = {
            **self._tables,
            "seats": seats,
            "cars": cars,
            "riders": cars * seats,
            "queued": len(stops),
            "travellers": world.people * bool(lifts),
        }

    def new_state(self, state: State) -> Queues:
        shape, banks = (len(state.running), state.world.people), self._tables["car_bank"].tolist()
        cars = [[Car(bank) for bank in banks] for _ in state.running]
        return Queues(
            np.zeros(shape, bool), np.full(shape, NOT_QUEUED), np.zeros(shape, np.int64), cars
        )

    def _draw(self, state: State, people: People) -> tuple[Ints, Ints]:
        return state.first_stream.draw(
            Purpose.LIFT, people.run, state.world.leader_of[people.identity]
        )

    def enter(self, state: State, newcomers: People) -> None:
        group, tables = state.world.group_of[newcomers.identity], self._tables
        wants = happens(self._draw(state, newcomers)[0], tables["lift_chance"][group])
        self.of(state).wants[newcomers.run, newcomers.identity] = wants & (
            tables["lift_route"][group] != NO_ROUTE
        )

    def choose_route(self, state: State, people: People, review: Ints, route: Ints) -> None:
        """Someone who sets off from a queue has given up, and takes the stairs if there are any."""
        own, who, choice = self.of(state), (people.run, people.identity), self._core.choice
        stop, own.stop_of[who] = own.stop_of[who], NOT_QUEUED
        some = people.where(rows := np.flatnonzero(own.wants[who]))
        lift_route = self._tables["lift_route"][state.world.group_of[some.identity]]
        on_foot, by_lift = (choice.cost_by(state, some, each) for each in (route[rows], lift_route))
        gives_up = (stop[rows] != NOT_QUEUED) & (on_foot < UNREACHED)
        own.wants[some.run[gives_up], some.identity[gives_up]] = False
        np.add.at(
            state.records["lift_gave_up"],
            (some.run[gives_up], self._tables["stop_bank"][stop[rows][gives_up]]),
            1,
        )
        rides = (by_lift < np.maximum(on_foot, UNTENABLE)) | ~self._core.of(state).has_routes[
            some.run
        ]
        route[rows] = np.where(rides & ~gives_up, lift_route, route[rows])

    def begin_step(self, state: State) -> None:
        """Shut the stops of each bank whose time has come."""
        core, tables = self._core, self._tables
        stopped = core.limiters.first_goal + np.flatnonzero(
            state.step > tables["runs_until"][tables["stop_bank"]]
        )
        door_state = core.limiters.of(state).door_state
        core.of(state).routes_are_stale |= (door_state[:, stopped] != SHUT).any(axis=1)
        door_state[:, stopped] = SHUT

    def note_halts(self, state: State, rows: Ints, goal: Ints) -> None:
        own, joins = self.of(state), (goal >= 0) & (goal < len(self._tables["stop_bank"]))
        people = state.people.where(rows[joins])
        who, group = (people.run, people.identity), state.world.group_of[people.identity]
        own.stop_of[who], own.joined[who] = (
            goal[joins],
            np.where(own.joined[who], own.joined[who], state.step),
        )
        wait_until(
            state,
            rows[joins],
            state.step + self._tables["patience"][group, bin_of(self._draw(state, people)[1])],
        )

    def end_step(self, state: State) -> None:
        if not self._banks:
            return
        own, people, tables = self.of(state), state.people, self._tables
        stop = own.stop_of[people.run, people.identity]
        is_released = (stop != NOT_QUEUED) & (
            state.step > tables["runs_until"][tables["stop_bank"][stop]]
        )
        people.delay[is_released], people.next_move[is_released] = state.step, state.step * TICKS
        for run in np.flatnonzero(state.running).tolist():
            for car in own.cars[run]:
                while car.phase != _ALIGHTS and car.ready <= state.step * TICKS:
                    (self._dispatch if car.phase == _IDLE else self._board)(state, run, car)

    def _dispatch(self, state: State, run: int, car: Car) -> None:
        """Go to the first stop whose queue is longer than the cars on their way can take."""
        own, tables, places = self.of(state), self._tables, self._tables["bank_places"][car.bank]
        is_queued = own.stop_of[run] != NOT_QUEUED
        wanted = np.bincount(
            own.stop_of[run, is_queued],
            tables["places_taken"][state.world.group_of[is_queued]],
            len(tables["stop_bank"]),
        )
        for other in (each for each in own.cars[run] if each.phase == _BOARDS):
            wanted[other.stop] -= places - other.load
        is_called = (
            (wanted > 0)
            & (tables["stop_bank"] == car.bank)
            & (state.step <= tables["runs_until"][car.bank])
        )
        if not is_called.any():
            car.ready = (state.step + 1) * TICKS
            return
        car.phase, car.stop, car.load = _BOARDS, int(is_called.argmax()), 0
        car.ready += int(tables["travel_ticks"][car.stop] + tables["door_ticks"][car.bank])
        car.held_until = car.ready + _HOLD_TICKS

    def _board(self, state: State, run: int, car: Car) -> None:
        """Take the next in the queue, wait for someone who is still coming, or leave."""
        own, tables, people, records = self.of(state), self._tables, state.people, state.records
        rows, bank = np.flatnonzero(people.run == run), (run, car.bank)
        identity, room = people.identity[rows], tables["bank_places"][car.bank] - car.load
        group = state.world.group_of[identity]
        fits = (tables["places_taken"][group] <= room) & (
            state.step <= tables["runs_until"][car.bank]
        )
        if len(queue := np.flatnonzero(fits & (own.stop_of[run, identity] == car.stop))):
            can_walk = tables["lift_route"][group[queue]] != NO_ROUTE
            nth = queue[
                np.lexsort([identity[queue], own.joined[run, identity[queue]], can_walk])[0]
            ]
            take_aside(state, rows[nth], RIDES)
            who = run, identity[nth]
            own.stop_of[who], own.wants[who], waited = (
                NOT_QUEUED,
                False,
                state.step - own.joined[who],
            )
            records["lift_people"][bank] += 1
            records["lift_wait_steps"][bank] += waited
            records["lift_longest_wait"][bank] = max(records["lift_longest_wait"][bank], waited)
            car.riders.append(people.where(rows[[nth]]))
            car.load += int(tables["places_taken"][group[nth]])
            car.ready += int(tables["board_ticks"][car.bank])
            car.held_until = car.ready + _HOLD_TICKS
            return
        first, last = tables["floor_cells"][car.stop]
        is_coming = fits & is_walking(state)[rows] & (tables["may_ride"][people.route[rows]] != 0)
        if (
            car.ready < car.held_until
            and (is_coming & (first <= people.cell[rows]) & (people.cell[rows] < last)).any()
        ):
            car.ready = (state.step + 1) * TICKS
            return
        records["lift_trips"][bank] += bool(car.riders)
        car.phase = _ALIGHTS
        car.ready += int(tables["travel_ticks"][car.stop] + 2 * tables["door_ticks"][car.bank])

    def come_back(self, state: State) -> None:
        """Let the last who got in step out first, on to the nearest free cell."""
        tables, now = self._tables, state.step * TICKS
        for run in np.flatnonzero(state.running).tolist():
            for car in (each for each in self.of(state).cars[run] if each.phase == _ALIGHTS):
                each, cells = int(tables["alight_ticks"][car.bank]), tables["landing"][car.bank]
                while car.riders and car.ready + each <= now:
                    if not len(free := cells[~state.occupied[run, cells]]):
                        car.ready = now + TICKS - each
                        break
                    rider, car.ready = car.riders.pop(), car.ready + each
                    rider.cell[0], rider.delay[0], rider.next_move[0] = free[0], state.step, now
                    rider.route[0] = 0  # they choose one when they set off, in the next step
                    state.people, state.occupied[run, free[0]] = state.people.joined(rider), True
                    self._core.ground.of(state).word[run, free[0]] = SOMEONE | WAITING
                if not car.riders and car.ready <= now:
                    car.phase, car.ready = _IDLE, car.ready + int(tables["door_ticks"][car.bank])


def _all_rides(lift: Lift, world: World, travel: float) -> float:
    """Return ample seconds for one bank to take everybody who might ride."""
    groups = (g for g in world.groups if g.later.to_a_lift or not g.given.uses_stairs)
    riders = sum(group.count * places_taken(group.routes[0].width) for group in groups)
    trip = 2 * (travel + lift.door_time) + lift.capacity * (lift.board_time + lift.alight_time) + 10
    return (2 * riders / lift.capacity / lift.cars + len(lift.floors) + 1) * trip if riders else 0
