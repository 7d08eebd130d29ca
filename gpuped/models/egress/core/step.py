"""A step of `egress`, in NumPy. The twin of kernels/egress/model.cu."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.pacing import table_of
from gpuped.models.common.random_stream import Purpose, stirred
from gpuped.models.common.state import NO_HEADING, People, State
from gpuped.models.common.weights import pick
from gpuped.models.egress.core.arbitration import Arbitration
from gpuped.models.egress.core.density import Density
from gpuped.models.egress.core.ground import (
    LINKS,
    LOST,
    NO_LIMITER,
    ONE_PERSON,
    OUT,
    ROUTE_SHIFT,
    SOMEONE,
    STEPS_OUT,
    TICKS,
    WAITING,
    Ground,
    is_walking,
)
from gpuped.models.egress.core.limiters import Limiters
from gpuped.models.egress.core.pace import Pace
from gpuped.models.egress.core.parts import Feature, Part
from gpuped.models.egress.core.route_choice import RouteChoice
from gpuped.models.egress.core.steering import STAY, Steering
from gpuped.scenario.distributions import constant
from gpuped.space.world import World

DENSITY_STEPS, _ROUTE_STEPS = 10, 40
_FEW = 12  # fewer walkers are no crowd: they take the shortest way, and the fields rest
_CATCH_UP_SHIFT, _TOLL_SHIFT = 3, 5
_JAMMED = 4 * ONE_PERSON


@dataclass(frozen=True)
class Parameters:
    """The values of the parameters that `Egress` declares."""

    free_speed: float
    door_flow: str | float
    flow_factor: float
    routing: str
    queue: float
    speed_factor: float


@dataclass
class Counters:
    """Each is by run."""

    started: Ints
    out: Ints
    started_at_catch_up: Ints
    is_crowded: Mask
    has_routes: Mask
    routes_are_stale: Mask


class Core(Part[Counters]):
    """The parts that every scenario uses, and the features that this one does."""

    maps = ("jam_steps", "last_steps", "last_runs")

    def __init__(self, world: World, parameters: Parameters) -> None:
        site, self.world, self.parameters = world.site, world, parameters
        self.features: list[Feature[Any]] = []
        self.ground = site.shared("ground", lambda: Ground(site))
        self.density = site.shared("density", lambda: Density(self.ground))
        self.limiters = Limiters(world, parameters.door_flow, parameters.flow_factor)
        queue_speed = (
            parameters.queue * parameters.free_speed if parameters.routing == "quickest" else None
        )
        self.choice = RouteChoice(
            world, self.ground, self.density, self.limiters, self.features, queue_speed
        )
        self.steering = Steering(self.ground, self.density, self.features)
        speeds = table_of(
            [group.given.speed or constant(parameters.free_speed) for group in world.groups]
        )
        self.pace = Pace(self.ground, self.density, self.features, speeds * parameters.speed_factor)
        self.arbitration = Arbitration(world, self.ground)
        self.arguments = {"counters": 1}

    @property
    def parts(self) -> list[Part[Any]]:
        own = self.ground, self.density, self.limiters, self.choice, self.steering, self.pace
        return [self, *own, self.arbitration, *self.features]

    def new_state(self, state: State) -> Counters:
        counts, flags = (np.zeros((3, len(state.running)), kind) for kind in (np.int64, bool))
        return Counters(*counts, *flags)

    def enter(self, state: State, newcomers: People) -> None:
        """Put the first move at a random moment of a stride, so that people do not fall into
        step."""
        phase = newcomers.credit * self.pace.own_pace[newcomers.pace] >> 16
        newcomers.next_move[:] = np.maximum(newcomers.delay, state.step) * TICKS + phase
        self.ground.of(state).word[newcomers.run, newcomers.cell] = SOMEONE | WAITING

    def walking(self, state: State) -> Ints:
        """Return the number of walkers in each run."""
        return np.where(state.running, self.of(state).started - self.of(state).out, 0)

    def step(self, state: State) -> None:
        self._set_off(state)
        for feature in self.features:
            feature.begin_step(state)
        self._prepare(state)
        if state.step % DENSITY_STEPS == 1:
            self._map_jams(state)
        for feature in self.features:
            feature.before_moves(state)
        if state.shown is not None:
            weights, _ = self.steering.options(state, state.people)
            navigation = self.ground.navigation_of(state, state.people)
            weights[~is_walking(state) | (navigation & (LOST | STEPS_OUT) != 0), :STAY] = 0
            state.show("probabilities", weights)
        self._move(state)
        np.add.at(self.of(state).out, state.people.run[state.leaving], 1)
        for feature in self.features:
            feature.end_step(state)

    def _set_off(self, state: State) -> None:
        starts = ~is_walking(state) & (state.people.delay < state.step)
        state.people.heading[starts] &= ~NO_HEADING
        people = state.people.where(starts)
        self.ground.of(state).word[people.run, people.cell] = SOMEONE | people.route << ROUTE_SHIFT
        np.add.at(self.of(state).started, people.run, 1)

    def _prepare(self, state: State) -> None:
        """Renew the density and the routes where that is due."""
        own, walking, is_time = self.of(state), self.walking(state), state.step % DENSITY_STEPS == 1
        crowded = walking >= _FEW if is_time else own.is_crowded
        if is_time:
            self.density.renew(state, crowded, ~own.is_crowded)
        thins = own.is_crowded & ~crowded
        self.density.clear(state, thins)
        self.choice.of(state)[thins] = 0
        tolls = crowded & self.choice.avoids_crowds
        # Tolls follow slowly, so they catch up when many have just set off.
        catches_up = tolls & is_time & (3 * (own.started - own.started_at_catch_up) >= walking)
        is_due = (tolls | self.choice.avoids_fire) & (state.step % _ROUTE_STEPS == 1)
        is_stale = own.routes_are_stale | ~own.has_routes
        renews = ((catches_up | is_due | is_stale) & (walking > 0)) | thins
        rounds = (renews & state.running) * np.where(catches_up, self.choice.catch_up_rounds, 1)
        for done in range(rounds.max() if self.choice.routes else 0):
            for route in range(self.choice.routes):
                self.choice.find_ways(state, np.flatnonzero(rounds > done), route)
            shift = np.where(catches_up, _CATCH_UP_SHIFT, _TOLL_SHIFT)
            self.choice.renew_tolls(state, tolls & (rounds > done), shift)
        own.is_crowded = crowded
        own.started_at_catch_up[catches_up] = own.started[catches_up]
        own.has_routes[renews], own.routes_are_stale[renews] = True, False

    def _move(self, state: State) -> None:
        navigation = self.ground.navigation_of(state, state.people)
        is_due = state.people.next_move <= (state.step - 1) * TICKS
        due = np.flatnonzero(is_due & (navigation & LOST == 0))
        people, out = state.people.where(due), navigation[due] & STEPS_OUT != 0
        weights, heading = self.steering.options(state, people)
        link = pick(weights, state.stream.draw(Purpose.CHOICE, people.run, people.identity)[0])
        moves = out | (link != STAY)
        due, people, heading = due[moves], people.where(moves), heading[moves]
        run, start, link = people.run, people.cell, np.where(out, OUT, link)[moves]
        to = np.where(link == OUT, start, self.ground.grid.neighbours[start, link % LINKS])

        cell_key, line_key = state.stream.draw(Purpose.CONFLICT, run, np.zeros_like(run))
        wins, swaps, nudges = self.arbitration.outcomes(state, run, start, to, link, cell_key)
        held = np.zeros_like(wins)
        for feature in self.features:
            feature.hold(state, run, start, to, held)
        wins &= swaps | nudges | ~held
        ticks = self.pace.ticks(state, people, to, link % LINKS, heading, swaps | nudges)

        limiter_of = self.limiters.limiter_of
        limiter = np.where(
            link == OUT, self.limiters.exit_limiter[start], limiter_of[start, link % LINKS]
        )
        # The end of a flight has a limiter one way only, and two who swap must share their fate.
        limiter = np.where(swaps, np.maximum(limiter, limiter_of[to, link % LINKS ^ 2]), limiter)
        lined = wins & (limiter != NO_LIMITER)
        key = stirred(np.where(swaps, np.minimum(start, to), start), line_key)
        wins[lined] = self.limiters.admit(state, run[lined], limiter[lined], key[lined])
        for feature in self.features:
            feature.note_moves(state, run[wins], start[wins], to[wins])
        self.arbitration.move_people(state, due[wins], link[wins], ticks[wins], nudges[wins])

    def _map_jams(self, state: State) -> None:
        people = state.people.where(is_walking(state) & self.of(state).is_crowded[state.people.run])
        jammed = self.ground.density_around(state, people.run, people.cell) > _JAMMED
        np.add.at(state.maps["jam_steps"], people.cell[jammed], DENSITY_STEPS)

    def finish(self, state: State, runs: Mask, last_step: int) -> None:
        stranded, last_left = (
            state.people.where(runs[state.people.run]),
            self.ground.of(state).last_left,
        )
        last_left[stranded.run, stranded.cell] = last_step
        last = last_left[runs, :-1]
        state.maps["last_steps"] += last.sum(axis=0)
        state.maps["last_runs"] += (last > 0).sum(axis=0)
        for feature in self.features:
            feature.finish(state, runs, last)
