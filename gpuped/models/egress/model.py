"""Our own model, whose seconds are meant for engineers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Mask, Reals
from gpuped.errors import InputError, warn
from gpuped.models.common.base import Model, Probe, Rules, one_of, parameter, real
from gpuped.models.common.pacing import Pacing
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.capacity import check_law, law_in_words, laws_of
from gpuped.models.egress.core.ground import CELL_SIZE, LINKS, STAIR_SHARES, STEP_SECONDS
from gpuped.models.egress.core.parts import Feature
from gpuped.models.egress.core.step import WHOLE_WAIT, Core, Parameters
from gpuped.models.egress.features import FEATURES
from gpuped.models.egress.features.stairs import speeds_on_flights
from gpuped.scenario.schema import MAX_STEPS
from gpuped.space.groups import people_on_cells
from gpuped.space.hand_check.least_time import HandCheck, hand_check
from gpuped.space.world import World

_MOST_ROUTES = 256


@dataclass(frozen=True, kw_only=True)
class Egress(Model):
    """People take the quickest way out, at the pace of the crowd ahead, through doors of a set
    flow.

    Attributes:
        door_flow: The law of doors and stairs: `design`, `laboratory` (also called `measured`),
            `imo`, `sfpe`, or persons/(m s).
        flow_factor: Multiplies that law.
        routing: `nearest` sends everybody along the shortest way, whatever the crowd does.
        queue: Under `quickest`, how much people avoid queues. At 0.5 a wait counts as much as a
            walk of the same time, and at 1 twice as much.
        speed_factor: Multiplies everybody's unimpeded speeds.
    """

    name: ClassVar[str] = "egress"
    _supports: ClassVar = frozenset({"doors", "knows"}).union(*(each.supports for each in FEATURES))
    _quoted: ClassVar = ("door_flow", "routing")
    _revision: ClassVar = 2
    _true_widths: ClassVar = True
    _cell_size: ClassVar = CELL_SIZE

    door_flow: Literal["design", "laboratory", "measured", "imo", "sfpe"] | float = parameter(
        "design", check_law
    )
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
        """Warn only of an exit that counts for far less than it seems to."""
        site = rules.world.site
        pieces = site.doors_by_name("exit")
        for name, drawn in zip(site.exits.names, site.exits.openings, strict=True):
            if (width := sum(site.doors[n].width for n in pieces[name])) < drawn.width / 3:
                warn(
                    f"{rules.world.scenario.source}: the exit {name} is drawn {drawn.width:.1f} m "
                    f"wide, but covers doorways of {width:.2f} m, which are what counts. If they "
                    "are only niches, keep the exit clear of them."
                )

    def _assumptions(self, world: World) -> Iterator[tuple[str, str]]:
        times = f", times {self.flow_factor:g}" if self.flow_factor != 1 else ""
        yield "Door flow", f"An input: {law_in_words(self.door_flow)}{times}."
        if self.routing == "quickest":
            yield (
                "Routing",
                f"The quickest way. People know every queue, and a second's wait counts as "
                f"{self.queue / WHOLE_WAIT:g} s of walking.",
            )
        else:
            yield "Routing", "The shortest way, whatever the queues."
        if self.speed_factor != 1:
            yield "Speeds", f"All are multiplied by {self.speed_factor:g}."
        for feature in (each for each in FEATURES if each.is_used(world)):
            yield from feature.assumptions(world)
        if world.site.flights:
            down, up = STAIR_SHARES
            yield (
                "Stairs",
                f"Unless given, speeds are {down:g} of the level's going down, and {up:g} going "
                "up.",
            )


class EgressRules(Rules):
    kernel = "egress"
    touched_share, busy_threads = 1 / 2, 64  # only a few people act in each step
    probes = (Probe("transition_probabilities", "probabilities", "person", LINKS + 1, None),)

    def __init__(self, model: Egress, world: World) -> None:
        super().__init__(world, Pacing(world, model.free_speed, dt=STEP_SECONDS))
        values = {each.name: getattr(model, each.name) for each in fields(Parameters)}
        used = [feature for feature in FEATURES if feature.is_used(world)]
        hindrance = next(filter(None, (feature.hindrance(world) for feature in used)), None)
        self.core = core = Core(world, Parameters(**values), hindrance)
        core.features += [feature(core) for feature in used]
        self.pacing.hand_over(np.arange(core.pace.speeds.size).reshape(core.pace.speeds.shape))
        last_event = max([self.pacing.last_event, *(f.last_event for f in core.features)])
        self.pacing.last_event = min(
            last_event + sum(f.added_steps for f in core.features), MAX_STEPS
        )
        if not world.grid.periodic and not world.scenario.max_steps:
            self.pacing.max_steps = self._ample_steps()

        self.switches = {"HAS_HALTS": any(each.halts_people for each in core.features)}
        self.registers = 96 if self.switches["HAS_HALTS"] else 80 if core.features else 72
        self.capacities = core.limiters.capacity[: core.limiters.reported]
        self.particles = len(world.routes) * len(core.navigation.network.edges.start) // 8
        self.records = {name: shape for part in core.parts for name, shape in part.records.items()}
        self.maps = ("visits", *(name for part in core.parts for name in part.maps))
        is_watched = any(each.watches_everybody for each in core.features)
        self.arguments = {
            **{name: value for part in core.parts for name, value in part.arguments.items()},
            **{name: math.prod(shape) for name, shape in self.records.items()},
            **{f"{name}_map": number for number, name in enumerate(self.maps) if number},
            "may_idle": not (
                world.grid.periodic or is_watched or any(f.keeps_time for f in core.features)
            ),
            "is_watched": is_watched,
        }
        self.headers = {"egress/used_features.h": _features_header(core.features)}

    def _ample_steps(self) -> int:
        """Allow for the longest way at a third of the lowest speed, and for all at the narrowest
        door."""
        core = self.core
        slowest = min([core.pace.speeds.min(initial=1), *(f.lowest_speed for f in core.features)])
        legs = 1 + max((2 * len(group.given.via) for group in self.world.groups), default=0)
        seconds = 3 * legs * self.pacing.longest_way * CELL_SIZE / slowest
        seconds += 2 * self.world.people / min(core.limiters.capacity.min(), 1, 2 * slowest) + 100
        return min(self.pacing.last_event + round(float(seconds) / STEP_SECONDS), MAX_STEPS)

    def hand_check(self) -> HandCheck | None:
        given = self.core.parameters
        world, laws = self.world, laws_of(self.world, given.door_flow, given.flow_factor)
        people = people_on_cells(world.groups, world.grid.cells, on_foot=True)
        return hand_check(world.scenario, world.site, world.timetables, people, laws)

    def free_speeds(self, pace: Ints) -> Reals:
        speeds = [self.core.pace.speeds, *speeds_on_flights(self.core)[:2]]
        return np.stack([each.ravel()[pace] for each in speeds], axis=-1)

    def read_records(self, records: Mapping[str, Ints]) -> Mapping[str, NDArray[Any]]:
        unpacked = (part.read_records(records) for part in self.core.parts)
        return {**records, **{name: values for each in unpacked for name, values in each.items()}}

    def start(self, state: State) -> None:
        for part in self.core.parts:
            state.parts[part] = part.new_state(state)

    def arrange(self, state: State, cells: Ints) -> None:
        for feature in self.core.features:
            feature.arrange(state, cells)

    def come_back(self, state: State) -> None:
        for feature in self.core.features:
            feature.come_back(state)

    def enter(self, state: State, newcomers: People) -> None:
        self.core.enter(state, newcomers)

    def step(self, state: State) -> None:
        self.core.step(state)

    def finish(self, state: State, runs: Mask) -> None:
        self.core.finish(state, runs, self.pacing.max_steps)


def _features_header(features: Sequence[Feature[Any]]) -> str:
    """Write the header that puts these features, and no others, into the kernel."""
    includes, members, calls = ['#include "egress/hooks.cuh"'], [], ["Feature{}.hook"]
    for feature in features:
        struct, name = type(feature).__name__, type(feature).__module__.rpartition(".")[2]
        includes.append(f'#include "egress/features/{name}.cuh"')
        # An empty member would take room that the host does not know of.
        has_members = feature.arguments or feature.records
        members += [f"    {struct} {name};"] if has_members else []
        calls.append(f"model.{name}.hook" if has_members else f"{struct}{{}}.hook")
    model = ["struct Model {", "    Core core;", *members, "};"]
    return "\n".join([*includes, *model, f"#define EACH_FEATURE(hook) ({', '.join(calls)})"])
