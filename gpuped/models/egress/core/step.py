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
    SOMEONE,
    STEPS_OUT,
    TICKS,
    WAITING,
    Ground,
    is_walking,
)
from gpuped.models.egress.core.halts import HAS_HALTED, Halts
from gpuped.models.egress.core.limiters import Limiters
from gpuped.models.egress.core.navigation import Navigation
from gpuped.models.egress.core.pace import Pace
from gpuped.models.egress.core.parts import Feature, Move, Part, Review
from gpuped.models.egress.core.route_choice import RouteChoice
from gpuped.models.egress.core.steering import STAY, Steering
from gpuped.models.egress.portals.hindrance import Hindrance
from gpuped.models.egress.portals.network import network_of
from gpuped.scenario.distributions import constant
from gpuped.space.world import World

DENSITY_STEPS, _CHOICE_STEPS = 10, 20
_FEW = 12  # fewer walkers are no crowd: they take the shortest way, and nobody counts them
_CATCH_UP_ROUNDS = 8
WHOLE_WAIT = 0.5
"""The value of `queue` at which people reckon with a wait as it is."""
_LONGEST_PAUSE = 4  # steps for which someone whom a limiter refuses does not look for another way
_DOZING_STEPS = (4, 12, 40)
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
    sheltered: Ints
    started_at_catch_up: Ints
    is_crowded: Mask
    has_routes: Mask
    routes_are_stale: Mask
    is_urgent: Mask
    """Whether the routes were stale, and have been renewed in this step."""
    slice: Ints
    """Of the tables from which people have their ways."""


def _is_due(state: State) -> Mask:
    """Say who looks for a move in this step.

    Those who have been blocked for long look only in every second, fourth or eighth step. All do so
    in the same steps, so that two can still agree to swap.
    """
    blocked = (state.step - 1) * TICKS - state.people.next_move
    skipped = sum((blocked >= steps * TICKS) << bit for bit, steps in enumerate(_DOZING_STEPS))
    return np.asarray((blocked >= 0) & (state.step & skipped == 0))


class Core(Part[Counters]):
    """The parts that every scenario uses, and the features that this one does."""

    maps = ("jam_steps", "last_steps", "last_runs")

    def __init__(self, world: World, parameters: Parameters, hindrance: Hindrance | None) -> None:
        site, self.world, self.parameters = world.site, world, parameters
        self.features: list[Feature[Any]] = []
        self.ground = site.shared("ground", lambda: Ground(site))
        self.density = site.shared("density", lambda: Density(self.ground))
        network = network_of(world, hindrance)
        self.limiters = Limiters(world, network, parameters.door_flow, parameters.flow_factor)
        is_quickest = parameters.routing == "quickest"
        self.navigation = Navigation(network, self.ground, self.density, spreads=is_quickest)
        share = parameters.queue / WHOLE_WAIT * is_quickest
        self.choice = RouteChoice(
            site, self.navigation, self.limiters, share, parameters.free_speed
        )
        self.steering = Steering(self.ground, self.density, self.features)
        speeds = table_of(
            [group.given.speed or constant(parameters.free_speed) for group in world.groups]
        )
        self.pace = Pace(self.ground, self.density, self.features, speeds * parameters.speed_factor)
        self.arbitration = Arbitration(world, self.ground)
        self.halts = Halts(
            world, self.ground, self.navigation, self.limiters.first_goal, self.features
        )
        self.arguments, self.records = {"counters": 1}, {"last_start": ()}

    @property
    def parts(self) -> list[Part[Any]]:
        places = self.ground, self.density, self.limiters, self.navigation, self.choice
        return [
            self,
            *places,
            self.steering,
            self.pace,
            self.arbitration,
            self.halts,
            *self.features,
        ]

    def new_state(self, state: State) -> Counters:
        started, out, sheltered, at_catch_up, slice_now = np.zeros(
            (5, len(state.running)), np.int64
        )
        is_crowded, has_routes, are_stale, is_urgent = np.zeros((4, len(state.running)), bool)
        return Counters(
            started,
            out,
            sheltered,
            at_catch_up,
            is_crowded,
            has_routes,
            are_stale,
            is_urgent,
            slice_now,
        )

    def enter(self, state: State, newcomers: People) -> None:
        """Put the first move at a random moment of a stride, so that people do not fall into
        step."""
        for feature in self.features if len(newcomers) else ():
            feature.enter(state, newcomers)
        self.halts.of(state)[newcomers.run, newcomers.identity] = newcomers.route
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
        if state.shown is not None:
            way = self.navigation.way_of(state, state.people)
            weights, _ = self.steering.options(state, state.people, way)
            state.show("probabilities", weights)
        rows, move = self._propose_moves(state)
        for feature in self.features:
            feature.before_moves(state)
        self._move(state, rows, move)
        np.add.at(self.of(state).out, state.people.run[state.leaving], 1)
        if self.halts.redirects:
            own = self.of(state)
            np.add.at(own.started, self.halts.halt_people(state, own.has_routes, own.is_urgent), -1)
        for feature in self.features:
            feature.end_step(state)
        assert state.leaving is not None
        if len(leavers := state.people.where(state.leaving)):
            self.ground.of(state).word[leavers.run, leavers.cell] = 0
            for feature in self.features:
                feature.leave(state, leavers)

    def _set_off(self, state: State) -> None:
        starts = ~is_walking(state) & (state.people.delay < state.step)
        state.people.heading[starts] &= ~NO_HEADING
        if self.halts.redirects:
            review = np.full(np.count_nonzero(starts), Review.SETS_OFF)
            state.people.route[starts] = self.halts.route_for(
                state, state.people.where(starts), review
            )
        people = state.people.where(starts)
        state.records["last_start"][people.run[people.heading & HAS_HALTED == 0]] = state.step - 1
        self.choice.choose(state, people)
        for feature in self.features:
            feature.note_start(state, people)
        np.add.at(self.of(state).started, people.run, 1)

    def _prepare(self, state: State) -> None:
        """Renew the density and the routes where that is due."""
        own, walking, is_time = self.of(state), self.walking(state), state.step % DENSITY_STEPS == 1
        crowded = walking >= _FEW if is_time else own.is_crowded
        if is_time:
            self.density.renew(state, crowded, ~own.is_crowded)
        thins = own.is_crowded & ~crowded
        self.density.clear(state, thins)
        self.choice.clear_queues(state, thins)

        weighs, slice_now = crowded & self.choice.weighs_queues, self.navigation.slice_now(state)
        # Few change their target at a time, so there are more rounds when many have just set off.
        catches_up = weighs & is_time & (3 * (own.started - own.started_at_catch_up) >= walking)
        is_stale = own.routes_are_stale | ~own.has_routes | (own.slice != slice_now)
        is_due = weighs & (state.step % _CHOICE_STEPS == 1)
        renews = ((catches_up | is_due | is_stale) & (walking > 0)) | thins
        rounds = (renews & state.running) * np.where(catches_up, _CATCH_UP_ROUNDS, 1)
        for done in range(rounds.max()):
            self.choice.count_queues(state, weighs & (rounds > done))
            self.choice.find_costs_onward(state, rounds > done)
            self.choice.reconsider(state, rounds > done, done, is_stale, weighs)
        own.is_crowded, own.is_urgent = crowded, renews & is_stale
        own.started_at_catch_up[catches_up] = own.started[catches_up]
        own.has_routes[renews], own.routes_are_stale[renews] = True, False
        own.slice[renews] = slice_now

    def _propose_moves(self, state: State) -> tuple[Ints, Move]:
        """Return the rows of those who would move, and their moves."""
        way = self.navigation.way_of(state, state.people)
        rows = np.flatnonzero(_is_due(state) & (way & LOST == 0))
        people, way = state.people.where(rows), way[rows]
        weights, heading = self.steering.options(state, people, way)
        link = pick(weights, state.stream.draw(Purpose.CHOICE, people.run, people.identity)[0])
        start, out = people.cell, way & STEPS_OUT != 0
        moves, link = out | (link != STAY), np.where(out, OUT, link % LINKS)
        moves &= ~out | (self.world.exits.number[start] >= 0)
        to = np.where(out, start, self.ground.grid.neighbours[start, link % LINKS])
        limiter = np.where(
            out, self.limiters.exit_limiter[start], self.limiters.limiter_on(start, link % LINKS)
        )
        move = Move(start, link, to, limiter, heading, way)

        held = np.zeros_like(moves)
        is_free = moves & (self.ground.of(state).word[people.run, to] & SOMEONE == 0)
        for feature in self.features:
            feature.hold(state, people, move, is_free, held)
        turn = self.limiters.next_turn(state, people.run, limiter)
        waits = moves & ~held & (turn > state.step * TICKS)
        state.people.next_move[rows[waits]] = np.minimum(
            turn[waits] - TICKS, (state.step + _LONGEST_PAUSE) * TICKS
        )
        moves &= ~held & ~waits
        return rows[moves], move.where(moves)

    def _move(self, state: State, rows: Ints, move: Move) -> None:
        people, limiters = state.people.where(rows), self.limiters
        run, start, link, to = people.run, move.start, move.link, move.to
        cell_key, line_key = state.stream.draw(Purpose.CONFLICT, run, np.zeros_like(run))
        wins, swaps, nudges = self.arbitration.outcomes(state, run, start, to, link, cell_key)

        crosses = self.navigation.network.is_crossing[start, link % LINKS] & (link != OUT)
        slot = self.navigation.slot_of(state, people)
        move.way_on[~crosses] = self.navigation.way_at(state, run, to, slot * ~crosses)[~crosses]
        ticks = self.pace.ticks(state, people, move, swaps | nudges)

        # The end of a flight has a limiter one way only, and two who swap must share their fate.
        limiter = np.maximum(move.limiter, limiters.limiter_on(to, link % LINKS ^ 2) * swaps)
        lined = wins & (limiter != NO_LIMITER)
        key = stirred(np.where(swaps, np.minimum(start, to), start), line_key)
        in_line, scale = people.where(lined), np.full(np.count_nonzero(lined), 256)
        for feature in self.features:
            feature.change_gaps(state, in_line, limiter[lined], scale)
        wins[lined] = limiters.admit(state, in_line, limiter[lined], key[lined], scale)

        walks, enters = wins & (link != OUT), wins & crosses
        for feature in self.features:
            feature.note_moves(state, people.where(walks), to[walks])
        self.arbitration.move_people(state, rows[wins], link[wins], ticks[wins], nudges[wins])
        self.navigation.set_way(state, state.people.where(rows[walks]), move.way_on[walks])
        way_back = self.choice.line_of(start[enters], slot[enters]) ^ 1
        self.choice.choose(state, state.people.where(rows[enters]), way_back)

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
