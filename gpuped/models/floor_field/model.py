"""Nishinari, Kirchner, Namazi and Schadschneider, "Extended floor field CA model for evacuation
dynamics", IEICE Trans. Inf. & Syst. E87-D (2004). The twin of kernels/floor_field/model.cu."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal

import numpy as np

from gpuped.arrays import Ints
from gpuped.models.common.base import (
    HOOKS,
    TABLES,
    Model,
    Probe,
    Rules,
    check_contraction,
    flag,
    one_of,
    real,
)
from gpuped.models.common.pacing import Pacing
from gpuped.models.common.parallel_update import CONFLICT_RULES, NEIGHBOURHOODS, ParallelUpdate
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import State
from gpuped.models.common.weights import (
    LOG_ONE,
    LOG_UNIT,
    MAX_COUPLING,
    log_weight,
    pick,
    share,
    weights_of,
)
from gpuped.models.floor_field import hooks
from gpuped.models.floor_field.own_terms import OwnTerms
from gpuped.models.floor_field.trace import ONE_BOSON, BosonTrace, ContinuousTrace
from gpuped.space.fields.distances import METRICS
from gpuped.space.world import World

_HOPELESS = 1 << 30  # a penalty that the other terms can never make up for


@dataclass(frozen=True, kw_only=True)
class FloorField(Model):
    """The extended floor field model. A cell's weight is

        exp(-k_s S + k_d D + k_i [same direction as last step] + k_w min(d_max, d)),

    with S the distance to the exit, D the trace and d the distance to the nearest wall, in cells.
    A subclass may add parameters, and define `friction`, `potential`, `turning` and `interaction`.

    Attributes:
        mu: The probability that nobody in a conflict moves.
        alpha, delta: The probabilities that a boson of the trace hops, and that it decays.
        metric: How S is measured.
        contraction: The share of each exit's width at which S aims.
        occupied: Whether an occupied cell has no weight, or can be drawn and waited for.
        standing_inertia: Whether staying gets `k_i` after a step without a move.
        own_trace: Whether people see the boson that they dropped in the last step.
        conflict: Whether a conflict is won evenly, or in proportion to the probabilities.
        trace: Single bosons, or their mean field.
        neighbourhood: Four neighbours, or eight. A diagonal step costs its length in time.
    """

    name: ClassVar[str] = "floor_field"
    _hooks: ClassVar = HOOKS

    k_s: float = real(2.0, 0, MAX_COUPLING)
    k_d: float = real(1.0, 0, MAX_COUPLING)
    k_i: float = real(1.0, 0, MAX_COUPLING)
    k_w: float = real(0.3, 0, MAX_COUPLING)
    d_max: float = real(10.0, 0, 10_000)
    mu: float = real(0.2, 0, 1)
    alpha: float = real(0.2, 0, 1)
    delta: float = real(0.2, 0, 1)
    metric: Literal["euclidean", "octile", "manhattan"] = one_of("euclidean", METRICS)
    contraction: float = real(1.0, 0, 1)
    occupied: Literal["exclude", "wait"] = one_of("exclude", ("exclude", "wait"))
    standing_inertia: bool = flag(False)
    own_trace: Literal["follow", "ignore"] = one_of("follow", ("follow", "ignore"))
    conflict: Literal["uniform", "relative"] = one_of("uniform", CONFLICT_RULES)
    trace: Literal["bosons", "continuous"] = one_of("bosons", ("bosons", "continuous"))
    neighbourhood: Literal["von_neumann", "moore"] = one_of("von_neumann", tuple(NEIGHBOURHOODS))

    def _rules(self, world: World) -> Rules:
        check_contraction(world, self.contraction)
        texts = self._content().get(TABLES, {})
        tables = hooks.from_text(texts, NEIGHBOURHOODS[self.neighbourhood], world.grid.cells)
        return FloorFieldRules(self, world, tables)

    def _tabulated(self, world_of: Callable[[], World]) -> Model:
        if not self._own_hooks():
            return self
        tables = hooks.tabulate(self, NEIGHBOURHOODS[self.neighbourhood], lambda: world_of().grid)
        return self._with_tables(self._content() | {TABLES: hooks.as_text(tables)})

    def _with_tables(self, content: Mapping[str, Any]) -> Model:
        stock = {each.name: getattr(self, each.name) for each in fields(FloorField)}
        return _Tabulated(**stock, content=dict(content))


@dataclass(frozen=True, kw_only=True)
class _Tabulated(FloorField):
    """A user's subclass without its code. `content` holds its parameters and its tables."""

    content: dict[str, Any]

    def _content(self) -> dict[str, Any]:
        return self.content


class FloorFieldRules(Rules):
    kernel = "floor_field"

    def __init__(self, model: FloorField, world: World, tables: hooks.Tables) -> None:
        super().__init__(world, Pacing(world, model.free_speed))
        self.model, grid, static = model, world.grid, world.static
        directions = NEIGHBOURHOODS[model.neighbourhood]
        self.update = ParallelUpdate(
            world, model.mu, model.conflict, directions, tables.get("friction")
        )
        self.own = OwnTerms(world, tables, directions)
        self.keeps_time = directions > 4

        # Each move's target, and its static and wall factors of eq. 1 and 2 as against staying.
        wall_term = model.k_w * static.wall_distance_drops(model.d_max)[:, :directions]
        self.around = np.empty((len(world.routes), grid.cells + 1, 2, directions), np.uint32)
        for rows, route in zip(self.around, world.routes, strict=True):
            gain = static.gains(route, model.metric, model.contraction)[:, :directions]
            rows[:, 0] = grid.neighbours[:, :directions]
            rows[:, 1] = (
                LOG_ONE + log_weight(model.k_s * gain - wall_term) + self.own.potential_gains()
            )
        self.inertia = int(log_weight(model.k_i))
        self.standing_inertia = self.inertia if model.standing_inertia else 0
        # k_d multiplies large counts, so it keeps 16 more bits than a log-weight does.
        self.k_d_whole, self.k_d_fraction = divmod(round(model.k_d * LOG_UNIT * 2**16), 2**16)
        self.hopeless_lack = min(_HOPELESS // max(self.k_d_whole, 1) + 1, 2**23)

        kind = BosonTrace if model.trace == "bosons" else ContinuousTrace
        self.trace = kind(world, self.pacing.max_steps, model.alpha, model.delta)
        # A trace that nobody follows is not kept.
        self.traced = model.k_d > 0
        bosons = self.trace.capacity() if self.traced and isinstance(self.trace, BosonTrace) else 0
        self.particles = bosons
        mean_field = grid.cells + 1 if self.traced and model.trace == "continuous" else 0

        self.switches = {
            "CONTINUOUS_TRACE": mean_field > 0,
            **self.update.switches,
            **self.own.switches,
        }
        self.arguments = {
            "around": self.around,
            "inertia": self.inertia,
            "standing_inertia": self.standing_inertia,
            "traced": self.traced,
            "k_d_whole": self.k_d_whole,
            "k_d_fraction": self.k_d_fraction,
            "hopeless_lack": self.hopeless_lack,
            "waits": model.occupied == "wait",
            "ignores_own_trace": model.own_trace == "ignore",
            "hop_chance": self.trace.hop_chance,
            "decay_chance": self.trace.decay_chance,
            "decay_or_hop_chance": self.trace.decay_or_hop_chance,
            "boson_counts": 1,
            "first_word": world.capacity,
            **dict.fromkeys(("boson_cell", "boson_word", "left_cell"), bosons),
            **dict.fromkeys(("hop_cell", "hop_word"), bosons),
            **dict.fromkeys(("mean_field", "flux"), mean_field),
            **self.update.arguments,
            **self.own.arguments,
        }
        trace_probe = Probe("dynamic_field", "trace", "cell", 1, ONE_BOSON)
        self.probes = (trace_probe, *self.update.probes(directions + 1))

    def start(self, state: State) -> None:
        self.trace.start(state)

    def step(self, state: State) -> None:
        """Apply the five rules of section III A."""
        people, stay = state.people, self.update.stay
        if self.traced:
            self.trace.decay_and_diffuse(state)  # rule 1
        state.show("trace", state.fields["trace"][:, :-1, None])

        options = np.column_stack([self.grid.neighbours[people.cell, :stay], people.cell])
        weights = self.transition_weights(state, options)  # rule 2
        state.show("probabilities", weights)
        choice_word, boson_word = state.draw(Purpose.CHOICE)
        choice = pick(weights, choice_word)  # rule 3
        chosen = np.arange(len(people)), choice
        choice = np.where(state.occupied[people.run, options[chosen]], stay, choice)

        odds = share(weights[chosen], weights.sum(axis=1)) + 1
        before = people.where(np.arange(len(people)))
        moved = self.update.apply(state, choice, odds)  # rule 4
        if self.traced:
            self.trace.deposit(state, before.where(moved), boson_word[moved])  # rule 5

    def transition_weights(self, state: State, options: Ints) -> Ints:
        """Evaluate eq. 1 for each direction, and for staying."""
        people, stay = state.people, self.update.stay
        run, heading, option = people.run[:, None], people.heading[:, None], np.arange(stay + 1)
        allowed = options != self.grid.wall
        if self.model.occupied == "exclude":
            allowed &= ~state.occupied[run, options] | (option == stay)

        trace = state.fields["trace"][run, options]
        if self.model.own_trace == "ignore":
            just_left = (heading < stay) & (option == heading ^ 2)
            trace = np.maximum(trace - just_left * ONE_BOSON, 0)
        # Only differences in D matter, and those from its greatest value cannot overflow.
        whole, fraction = np.divmod(trace * allowed, ONE_BOSON)
        lack = np.minimum(whole.max(axis=1, keepdims=True) - whole, self.hopeless_lack)
        attraction = (fraction * self.k_d_whole >> 32) - lack * self.k_d_whole
        attraction -= lack * self.k_d_fraction >> 16

        pull = self.around[people.route, people.cell, 1].astype(np.int64) - LOG_ONE
        pull = np.pad(pull + self.own.of_moves(state), ((0, 0), (0, 1)))
        inertia = np.where(option == stay, self.standing_inertia, self.inertia)
        return weights_of(pull + attraction + inertia * (option == heading), allowed)
