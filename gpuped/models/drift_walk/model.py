"""The driven random walk in the introduction of Bärwolff, Chen and Schwandt, "Mathematical
modeling of pedestrian flows using cellular automata and dynamic stepsizing". The twin of
kernels/drift_walk/model.cu."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gpuped.arrays import Ints
from gpuped.errors import InputError
from gpuped.models.common import random_order
from gpuped.models.common.base import Model, Probe, Rules, real
from gpuped.models.common.pacing import FULL_PACE, Pacing
from gpuped.models.common.random_order import NO_MOVE, IsFree, move_in_turn
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import NO_HEADING, State
from gpuped.models.common.weights import FULL_WEIGHT, pick
from gpuped.space.fields.static import Route
from gpuped.space.grid.cells import SIDES
from gpuped.space.world import World

_TURNS = np.array([0, 1, 3])  # forward, left, right
_BITS = np.array([1, 2, 4])


@dataclass(frozen=True, kw_only=True)
class DriftWalk(Model):
    """Forward, left or right, and never back.

    Attributes:
        drift: D. With n of the three cells free, forward gets D + (1 - D) / n.
    """

    name: ClassVar[str] = "drift_walk"

    drift: float = real(0.5, 0, 1)

    def _rules(self, world: World) -> Rules:
        if world.scenario.preferences:
            raise InputError(
                "preferences act through a static field, and drift_walk has none. Remove them."
            )
        return DriftWalkRules(self, world)


class DriftWalkRules(Rules):
    kernel = "drift_walk"
    sequential = True

    def __init__(self, model: DriftWalk, world: World) -> None:
        super().__init__(world, Pacing(world, model.free_speed))
        self.forward = world.by_route(self._forward)

        # (which are free, option): forward, left, right, stay.
        free = (np.arange(8)[:, None] & _BITS) > 0
        drift = model.drift * free[:, :1]
        moves = free * (1 - drift) / free.sum(axis=1, keepdims=True).clip(min=1) + drift * [1, 0, 0]
        self.weights = np.rint(np.column_stack([moves, ~free.any(axis=1)]) * FULL_WEIGHT).astype(
            int
        )

        self.still_steps = self._steps_to_prove_deadlock(
            FULL_PACE / self.pacing.paces.min(initial=FULL_PACE)
        )
        self.arguments = {
            "forward": self.forward,
            "weights": self.weights,
            "word": world.capacity,
            **random_order.arguments(world),
        }
        self.probes = (Probe("transition_probabilities", "probabilities", "person", 4, None),)

    def _forward(self, route: Route) -> Ints:
        """Return the forward side by starting cell: along the corridor, or through the nearest
        exit."""
        grid, static = self.grid, self.world.static
        if route.side is not None:
            return np.full(grid.cells + 1, route.side)
        leaves, number = static.leaves(route), np.append(self.world.exits.number, -1)
        # An exit faces the way in which most links enter it.
        cell, side = np.nonzero(~leaves[:, None] & leaves[grid.neighbours[:, SIDES]])
        entering = np.zeros((len(self.world.exits.names), 4), np.int64)
        np.add.at(entering, (number[grid.neighbours[cell, side]], side), 1)
        exits = np.unique(number[leaves])
        distances = [static.distance(Route(int(exit)), "octile") for exit in exits]
        return np.asarray(entering.argmax(axis=1)[exits[np.argmin(distances, axis=0)]])

    def step(self, state: State) -> None:
        people = state.people
        at_start = self.forward[people.route, people.cell]
        people.heading = np.where(people.heading == NO_HEADING, at_start, people.heading)
        directions = (people.heading[:, None] + _TURNS) % 4
        cells = self.grid.neighbours[people.cell[:, None], directions]
        options = np.column_stack([directions, np.full(len(people), NO_MOVE)])
        acting, (word, _) = state.take_turn(), state.draw(Purpose.CHOICE)

        def walk(is_free: IsFree) -> Ints:
            weights = self.weights[is_free(cells) @ _BITS]
            state.show("probabilities", weights)
            chosen = np.take_along_axis(options, pick(weights, word)[:, None], axis=1)
            return np.where(acting[:, None], chosen, NO_MOVE)

        move_in_turn(state, walk)
