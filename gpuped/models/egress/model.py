"""Our own model, whose seconds are meant for engineers. The twin of kernels/egress/model.cu.

A person's `credit` is the tick at which their clock comes, and their `pace` indexes the table of
paces.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Mask
from gpuped.errors import InputError
from gpuped.models.common.base import Model, Probe, Rules, one_of, parameter, real
from gpuped.models.common.pacing import Pacing
from gpuped.models.common.random_stream import Purpose, stirred
from gpuped.models.common.state import NO_HEADING, People, State
from gpuped.models.common.weights import pick
from gpuped.models.egress import arbitration, meters
from gpuped.models.egress.capacity import check_law, law_in_words
from gpuped.models.egress.density import Density
from gpuped.models.egress.ground import (
    CELL_SIZE,
    LABEL_SHIFT,
    LINKS,
    LOST,
    NO_METER,
    ONE_PERSON,
    OUT,
    ROUTE_SHIFT,
    SOMEONE,
    STEP_SECONDS,
    STEPS_OUT,
    TICKS,
    WAITING,
    Ground,
    is_walking,
    way_of,
)
from gpuped.models.egress.merges import Merges
from gpuped.models.egress.pace import STAIR_SHARES, Pace, speeds_of
from gpuped.models.egress.route_choice import RouteChoice
from gpuped.models.egress.smoke import MOST_MARGIN, UNCOVERED, Smoke
from gpuped.models.egress.steering import STAY, Steering
from gpuped.scenario.schema import MAX_STEPS
from gpuped.space.world import World

_DENSITY_STEPS, _ROUTE_STEPS = 10, 40
_FEW = 12  # fewer walkers are no crowd: they take the shortest way, and the fields rest
_CATCH_UP_SHIFT, _TOLL_SHIFT = 3, 5
_JAMMED = 4 * ONE_PERSON
_MOST_ROUTES = 256
_CENSUS = ("started", "out", "started_at_catch_up", "crowded", "is_fresh", "has_ways")


@dataclass(frozen=True, kw_only=True)
class Egress(Model):
    """People take the quickest way out, at the pace of the crowd ahead, through doors of a set
    flow.

    Attributes:
        door_flow: The law of doors and stairs: `measured`, `imo`, `sfpe`, or persons/(m s).
        flow_factor: Multiplies that law.
        routing: `nearest` sends everybody along the shortest way, whatever the crowd does.
        queue: Under `quickest`, the share of the wait at a door that people reckon with.
        speed_factor: Multiplies everybody's unimpeded speeds.
    """

    name: ClassVar[str] = "egress"
    _supports: ClassVar = frozenset(
        {"floors", "doors", "timetables", "fire", "knows", "stair speeds"}
    )
    _quoted: ClassVar = ("door_flow", "routing")
    _cell_size: ClassVar = CELL_SIZE

    door_flow: Literal["measured", "imo", "sfpe"] | float = parameter("measured", check_law)
    flow_factor: float = real(1.0, 0.05, 5)
    routing: Literal["quickest", "nearest"] = one_of("quickest", ("quickest", "nearest"))
    queue: float = real(0.5, 0, 2)
    speed_factor: float = real(1.0, 0.1, 5)

    def _rules(self, world: World) -> Rules:
        if world.grid.cell_size != CELL_SIZE:
            raise InputError(
                f"cell_size is {world.grid.cell_size:g}, but under model=egress a cell is a "
                f"body of {CELL_SIZE} m. Remove cell_size: doors keep their true widths on "
                "that grid."
            )
        if len(world.routes) > _MOST_ROUTES:
            raise InputError(
                f"the groups head for {len(world.routes)} exits or sets of exits, and "
                f"model=egress takes {_MOST_ROUTES}. Let more people choose their own exit."
            )
        return EgressRules(self, world)

    def _warn_of_known_faults(self, rules: Rules) -> None:
        """It has none of the faults of the papers' models."""

    def _assumptions(self, world: World) -> Iterator[tuple[str, str]]:
        times = f", times {self.flow_factor:g}" if self.flow_factor != 1 else ""
        yield "Door flow", f"An input: {law_in_words(self.door_flow)}{times}."
        if self.routing == "quickest":
            yield (
                "Routing",
                f"The quickest way. People reckon with {100 * self.queue:g} % of the wait at a "
                "door, which no measurement fixes.",
            )
        else:
            yield "Routing", "The shortest way, whatever the queues."
        if self.speed_factor != 1:
            yield "Speeds", f"All are multiplied by {self.speed_factor:g}."
        if world.site.flights:
            down, up = STAIR_SHARES
            yield (
                "Stairs",
                f"Unless given, speeds are {down:g} of the level's going down, and {up:g} going "
                "up.",
            )


class EgressRules(Rules):
    kernel = "egress"
    probes = (Probe("transition_probabilities", "probabilities", "person", LINKS + 1, None),)

    def __init__(self, model: Egress, world: World) -> None:
        super().__init__(world, Pacing(world, model.free_speed, dt=STEP_SECONDS))
        site, speeds = world.site, speeds_of(world, model.free_speed) * model.speed_factor
        self.ground = site.shared("ground", lambda: Ground(site))
        self.density = site.shared("density", lambda: Density(self.ground))
        self.meters = meters.Meters(world, model.door_flow, model.flow_factor)
        self.merges = site.shared("merges", lambda: Merges(site))
        self.smoke = Smoke(world.hazard)
        queue_speed = model.queue * model.free_speed if model.routing == "quickest" else None
        self.choice = RouteChoice(world, self.density, self.meters, self.smoke, queue_speed)
        self.steering = Steering(self.ground, self.density, opposed=len(world.routes) > 1)
        self.pace = Pace(world, self.ground, self.density, self.smoke, speeds.clip(0.01, 100))
        self.pacing.hand_over(np.arange(speeds[0].size).reshape(speeds[0].shape))
        self.pacing.last_event = max(self.pacing.last_event, self.meters.last_change)
        if not world.grid.periodic and not world.scenario.max_steps:
            self.pacing.max_steps = self._ample_steps(float(speeds.min(initial=1)))

        self.capacities = self.meters.capacity[: self.meters.reported]
        self.particles = len(world.routes) * world.grid.cells // 8
        layers = len(site.layers) * site.is_building
        self.records = {
            **dict.fromkeys(meters.RECORDS, (self.meters.reported,)),
            **self.smoke.records,
            "layer_last": (layers,),
            "shut_in": (),
        }
        self.maps = ("visits", "jam_steps", "last_steps", "last_runs", "late_runs")[
            : 5 if world.hazard else 4
        ]
        parts = (
            self.ground,
            self.density,
            self.meters,
            self.merges,
            self.smoke,
            self.choice,
            self.steering,
            self.pace,
        )
        self.arguments = {
            **{name: value for part in parts for name, value in part.arguments.items()},
            **arbitration.arguments(world),
            "may_idle": not world.grid.periodic and not world.hazard,
            "level_of_cell": site.layer_of[: world.grid.cells * bool(layers)],
            "layer_last": layers,
            "shut_in": 1,
        }

    def _ample_steps(self, slowest: float) -> int:
        """For the longest way at a third of the lowest speed, and everybody at the narrowest
        door."""
        world = self.world
        seconds = 3 * self.pacing.longest_way * CELL_SIZE / min(slowest, 0.2 if world.hazard else 1)
        seconds += 2 * world.people / min(self.meters.capacity.min(), 1, 2 * slowest) + 100
        return min(self.pacing.last_event + round(seconds / STEP_SECONDS), MAX_STEPS)

    def read_records(self, records: Mapping[str, Ints]) -> Mapping[str, NDArray[Any]]:
        lateness = records["worst_lateness"]
        return {**records, "least_margin_steps": np.where(lateness, MOST_MARGIN - lateness, np.nan)}

    def start(self, state: State) -> None:
        for name in ("word", "last_left"):
            state.fields[name] = np.zeros(state.occupied.shape, np.int64)
        state.fields["word"][:, self.grid.wall] = SOMEONE
        state.fields |= {name: np.zeros(len(state.running), np.int64) for name in _CENSUS}
        for part in (self.density, self.meters, self.merges, self.choice):
            part.start(state)

    def enter(self, state: State, newcomers: People) -> None:
        """The first move comes at a random moment of a stride, so that people do not fall into
        step."""
        phase = newcomers.credit * self.pace.own_pace[newcomers.pace] >> 16
        newcomers.credit = np.maximum(newcomers.delay, state.step) * TICKS + phase
        state.fields["word"][newcomers.run, newcomers.cell] = SOMEONE | WAITING

    def step(self, state: State) -> None:
        census, is_time = state.fields, state.step % _DENSITY_STEPS == 1
        self._set_off(state)
        walking = (census["started"] - census["out"]) * state.running
        self._prepare(state, walking)
        if is_time:
            self._map_jams(state)
        if is_time and len(self.meters.timetable) and not self.smoke.records:
            is_final = (walking > 0) & (state.step >= census["last_gate_step"])
            state.stuck = is_final & (self._shut_in(state) == self.world.people - census["out"])
        if state.shown is not None:
            weights, _ = self.steering.options(state, state.people)
            weights[~is_walking(state) | (way_of(state) & (LOST | STEPS_OUT) != 0), :STAY] = 0
            state.show("probabilities", weights)
        self.merges.weigh(state)
        self._move(state)
        np.add.at(census["out"], state.people.run[state.leaving], 1)
        if self.smoke.records:
            self.smoke.count_exposure(state)

    def _set_off(self, state: State) -> None:
        starts = ~is_walking(state) & (state.people.delay < state.step)
        state.people.heading[starts] &= ~NO_HEADING
        people = state.people.where(starts)
        state.fields["word"][people.run, people.cell] = SOMEONE | people.route << ROUTE_SHIFT
        np.add.at(state.fields["started"], people.run, 1)

    def _prepare(self, state: State, walking: Ints) -> None:
        """Renews the density and the routes where that is due."""
        census, is_time = state.fields, state.step % _DENSITY_STEPS == 1
        census["is_fresh"][self.meters.set_gates(state)] = False
        was_crowded = census["crowded"] != 0
        crowded = walking >= _FEW if is_time else was_crowded
        if is_time:
            self.density.renew(state, crowded, ~was_crowded)
        thins = was_crowded & ~crowded
        self.density.clear(state, thins)
        census["toll"][thins] = 0
        tolls = crowded & self.choice.avoids_crowds
        # Tolls follow slowly, so they catch up when many have just set off.
        catches_up = (
            tolls & is_time & (3 * (census["started"] - census["started_at_catch_up"]) >= walking)
        )
        is_due = (tolls | self.smoke.avoids) & (state.step % _ROUTE_STEPS == 1)
        renews = ((catches_up | is_due | (census["is_fresh"] == 0)) & (walking > 0)) | thins
        rounds = (renews & state.running) * np.where(catches_up, self.choice.catch_up_rounds, 1)
        for done in range(rounds.max() if self.choice.routes else 0):
            for route in range(self.choice.routes):
                self.choice.find_ways(state, np.flatnonzero(rounds > done), route)
            self.choice.renew_tolls(
                state, tolls & (rounds > done), np.where(catches_up, _CATCH_UP_SHIFT, _TOLL_SHIFT)
            )
        census["crowded"][:] = crowded
        census["started_at_catch_up"][catches_up] = census["started"][catches_up]
        census["is_fresh"][renews] = census["has_ways"][renews] = True

    def _move(self, state: State) -> None:
        way = way_of(state)
        due = np.flatnonzero((state.people.credit <= (state.step - 1) * TICKS) & (way & LOST == 0))
        people, out = state.people.where(due), way[due] & STEPS_OUT != 0
        weights, heading = self.steering.options(state, people)
        link = pick(weights, state.stream.draw(Purpose.CHOICE, people.run, people.identity)[0])
        moves = out | (link != STAY)
        due, people, heading, link = (
            due[moves],
            people.where(moves),
            heading[moves],
            np.where(out, OUT, link)[moves],
        )

        run, start = people.run, people.cell
        to = np.where(link == OUT, start, self.grid.neighbours[start, link % LINKS])
        cell_key, line_key = state.stream.draw(Purpose.CONFLICT, run, np.zeros_like(run))
        wins, swaps, nudges = arbitration.outcomes(state, run, start, to, link, cell_key)
        wins &= swaps | nudges | ~self.merges.holds(state, run, start, to)
        ticks = self.pace.ticks(state, people, to, link % LINKS, heading, swaps | nudges)

        meter = np.where(
            link == OUT, self.meters.exit_meter[start], self.meters.meter_of[start, link % LINKS]
        )
        meter = np.maximum(meter, swaps * self.meters.meter_of[to, link % LINKS ^ 2])
        lined = wins & (meter != NO_METER)
        key = stirred(np.where(swaps, np.minimum(start, to), start), line_key)
        wins[lined] = self.meters.admit(state, run[lined], meter[lined], key[lined])
        self.merges.note(state, run[wins], start[wins], to[wins])
        arbitration.move_people(state, due[wins], link[wins], ticks[wins], nudges[wins])

    def _map_jams(self, state: State) -> None:
        people = state.people.where(
            is_walking(state) & (state.fields["crowded"][state.people.run] != 0)
        )
        jammed = self.ground.density_around(state, people.run, people.cell) > _JAMMED
        np.add.at(state.maps["jam_steps"], people.cell[jammed], _DENSITY_STEPS)

    def _shut_in(self, state: State) -> Ints:
        """By run, those who have no way out, or whose way leads to a door that stays closed."""
        way, run = way_of(state), state.people.run
        gate = state.fields["gate"][run, way >> LABEL_SHIFT]
        return np.bincount(
            run[(way & LOST != 0) | (gate == meters.NEVER_OPENS)], minlength=len(state.running)
        )

    def finish(self, state: State, runs: Mask) -> None:
        stranded = state.people.where(runs[state.people.run])
        state.fields["last_left"][stranded.run, stranded.cell] = self.pacing.max_steps
        if len(self.meters.timetable):
            state.records["shut_in"][runs] = (self._shut_in(state) * state.fields["has_ways"])[runs]
        last = state.fields["last_left"][runs, :-1]
        state.maps["last_steps"] += last.sum(axis=0)
        state.maps["last_runs"] += (last > 0).sum(axis=0)
        if self.smoke.records:
            state.maps["late_runs"] += (last > self.smoke.untenable[:-1]).sum(axis=0)
            state.records["off_the_map"][runs] = last[
                :, self.smoke.untenable[:-1] == UNCOVERED
            ].any(axis=1)
        if state.records["layer_last"].size:
            firsts = [layer.cells.start for layer in self.world.site.layers]
            state.records["layer_last"][runs] = np.maximum.reduceat(last, firsts, axis=1)
