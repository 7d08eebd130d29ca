"""Makarenko, Krushinsky and Goldengorin, "Anticipation and delocalization in cellular models of
pedestrian traffic". The twin of kernels/anticipation/model.cu.

Probabilities here have 31 bits after the point.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.errors import InputError
from gpuped.models.anticipation.prediction import CERTAIN, Window, corrected, normalised, times
from gpuped.models.common import random_order
from gpuped.models.common.base import (
    Model,
    Probe,
    Rules,
    check_contraction,
    flag,
    one_of,
    real,
    whole,
)
from gpuped.models.common.pacing import FULL_PACE, Pacing
from gpuped.models.common.random_order import NO_MOVE, move_in_turn
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import State
from gpuped.models.common.weights import pick
from gpuped.space.fields.distances import METRICS
from gpuped.space.fields.static import Route
from gpuped.space.grid.cells import SIDES
from gpuped.space.world import World

PREDICTIONS = ("none", "observation", "model")
_BITS = 1 << np.arange(4)
_STAY = 4


@dataclass(frozen=True, kw_only=True)
class Anticipation(Model):
    """People shun the cells that they expect others to step into: P <- P (1 - alpha P_occ).

    Attributes:
        prediction: P_occ from the others' own probabilities, from the way they face, or not at all.
        iterations: N, how often that correction is made.
        radius: r. People more side steps away than this are not reckoned with.
        v_max: The sub-steps of a step. The fastest move in each.
        priority: Whether the fast heed others less (the paper's eq. 2).
        politeness: Added to `v_max` in eq. 2, so that even the fastest give way.
        detour: The weight of a free cell that is not on a shortest route.
        metric: How routes are measured.
        contraction: The share of each exit's width at which they aim.
    """

    name: ClassVar[str] = "anticipation"

    alpha: float = real(0.9, 0, 1)
    prediction: Literal["none", "observation", "model"] = one_of("model", PREDICTIONS)
    iterations: int = whole(1, 1, 100)
    radius: int = whole(2, 0, 200)
    v_max: int = whole(1, 1, 100)
    priority: bool = flag(False)
    politeness: float = real(0.0, 0, 1000)
    detour: float = real(0.05, 0, 1)
    metric: Literal["euclidean", "octile", "manhattan"] = one_of("manhattan", METRICS)
    contraction: float = real(1.0, 0, 1)

    def _rules(self, world: World) -> Rules:
        check_contraction(world, self.contraction)
        if self.politeness and not self.priority:
            raise InputError(
                f"model.politeness={self.politeness:g} softens the priority of the fast, which is "
                "off. Set model.priority=true."
            )
        return AnticipationRules(self, world)


class AnticipationRules(Rules):
    kernel = "anticipation"
    sequential = True

    def __init__(self, model: Anticipation, world: World) -> None:
        super().__init__(world, Pacing(world, model.free_speed, cells_a_step=model.v_max))
        self.model = model
        self.on_route = world.by_route(self._on_route)
        # (sides on a shortest route, free sides, side)
        sides = (np.arange(16)[:, None] & _BITS) > 0
        weights = np.where(sides, 1, model.detour)[:, None] * sides
        shares = weights / weights.sum(axis=2, keepdims=True).clip(min=1e-300)
        self.unheeding = np.floor(shares * CERTAIN).astype(np.int64)

        self.alpha = round(model.alpha * CERTAIN)
        # Eq. 2: alpha (1 - v / (v_max + politeness)), where v is v_max times the pace.
        relief = model.alpha * model.v_max / (model.v_max + model.politeness) * model.priority
        self.relief = min(round(relief * CERTAIN), self.alpha)
        # Rivals stand two side steps apart, so each pass looks two farther.
        self.prediction = model.prediction if model.radius >= 2 else "none"
        windowed = self.prediction == "model" and model.radius < 2 * model.iterations
        self.window = Window(world.grid, model.radius if windowed else 0)

        self.particles = 4 * world.capacity * self.window.slots
        self.switches = {"WINDOWED": windowed}
        self.arguments = {
            "on_route": self.on_route,
            "unheeding": self.unheeding,
            "sub_steps": model.v_max,
            "passes": 0 if self.prediction == "none" else model.iterations,
            "observes": self.prediction == "observation",
            "alpha": self.alpha,
            "relief": self.relief,
            **dict.fromkeys(("east", "north", "west", "south", "wish"), world.capacity),
            "claims": 4 * (world.grid.cells + 1),
            "heed_at": world.grid.cells + 1 if windowed else 0,
            **self.window.arguments(world.capacity),
            **random_order.arguments(world),
        }
        self.probes = (Probe("transition_probabilities", "probabilities", "person", 5, None),)

    def _on_route(self, route: Route) -> Ints:
        gain = self.world.static.gains(route, self.model.metric, self.model.contraction)[:, SIDES]
        return np.asarray(((gain > 0) & (gain >= gain.max(axis=1, keepdims=True) - 1e-9)) @ _BITS)

    def step(self, state: State) -> None:
        for sub_step in range(self.model.v_max):
            self._sub_step(state, sub_step)

    def _sub_step(self, state: State, sub_step: int) -> None:
        people = state.people
        targets = self.grid.neighbours[people.cell, :_STAY]
        p = self.probabilities(state, targets, state.take_turn())
        weights = np.column_stack([p, (p.sum(axis=1) == 0).astype(np.int64)])
        state.show("probabilities", weights)
        choice = pick(weights, state.draw(Purpose.CHOICE, sub_step)[0])[:, None]
        target = np.take_along_axis(targets, choice % _STAY, axis=1)
        made = move_in_turn(
            state,
            lambda is_free: np.where((choice != _STAY) & is_free(target), choice, NO_MOVE),
            sub_step,
        )[:, 0]
        people.heading = np.where(made == NO_MOVE, people.heading, made)

    def probabilities(self, state: State, targets: Ints, acting: Mask) -> Ints:
        """Return the probabilities as (person, side), all from one snapshot.

        They need not sum to 1.
        """
        people, run = state.people, state.people.run[:, None]
        free = (targets != self.grid.wall) & ~state.occupied[run, targets] & acting[:, None]
        p: Ints = self.unheeding[self.on_route[people.route, people.cell], free @ _BITS]
        heed = self.alpha - times(self.relief, people.pace * (CERTAIN // FULL_PACE))
        if self.prediction == "none":
            return p
        if self.window.slots > 1:
            return self.window.foresee(state, p, heed, self.model.iterations)

        # (run, cell, direction): the claim of whoever would step in that way.
        claims = np.zeros((*state.occupied.shape, 4), np.uint32)
        others = ~np.eye(4, dtype=bool)
        for iteration in range(self.model.iterations):
            p = normalised(p) if iteration else p
            if self.prediction == "observation":  # eq. 3
                claims[run, targets, SIDES] = (people.heading[:, None] == SIDES) * (CERTAIN // 3)
                occupation = (claims[run, targets] * others).sum(axis=2, dtype=np.int64)
                p = times(p, CERTAIN - times(heed[:, None], occupation))
            else:  # eq. 4, 6 and 7
                claims[run, targets, SIDES] = p
                rivals = claims[run, targets][:, others].reshape(-1, 4, 3).astype(np.int64)
                p = corrected(p, heed, rivals)
        return p
