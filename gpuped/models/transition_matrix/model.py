"""Schultz and Fricke, "Stochastic transition model for discrete agent movements". The twin of
kernels/transition_matrix/model.cu."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gpuped.arrays import Ints
from gpuped.errors import warn
from gpuped.models.common import random_order
from gpuped.models.common.base import (
    Model,
    Probe,
    Rules,
    added,
    check_contraction,
    flag,
    real,
    whole,
)
from gpuped.models.common.pacing import Pacing
from gpuped.models.common.random_order import NO_MOVE, IsFree, move_in_turn
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import State
from gpuped.models.common.weights import FULL_WEIGHT, pick
from gpuped.models.transition_matrix.moore_matrix import cross_variance, matrices
from gpuped.models.transition_matrix.surroundings import Surroundings
from gpuped.space.fields.static import Route
from gpuped.space.grid.cells import SIDES, STEPS, direction_of
from gpuped.space.world import World

HEADINGS = 3600
MOVES = 4
_STOP = 8


@dataclass(frozen=True, kw_only=True)
class TransitionMatrix(Model):
    """Up to four moves a step, each drawn from a 3 x 3 matrix that is turned to the shortest path.

    Attributes:
        mu_speed: The matrix's mean along the heading, in cells.
        deviation: Its variance across the heading.
        compensate: Whether both hold at every angle, or only along the grid's axes.
        contraction: The share of each exit's width at which the shortest path aims.
        moves: In a step.
        crowded_moves: At most so many where people fill over `crowded_above` of the floor.
        trail: Whether the cells of a path stay blocked until the step ends.
    """

    name: ClassVar[str] = "transition_matrix"

    mu_speed: float = real(0.9, 0.01, 1)
    deviation: float = real(0.2, 0, 1)
    compensate: bool = flag(True)
    contraction: float = real(1.0, 0, 1)
    moves: int = added(whole(MOVES, 1, MOVES))
    crowded_moves: int = added(whole(3, 1, MOVES))
    crowded_above: float = added(real(0.6, 0, 1))
    trail: bool = added(flag(True))

    def _rules(self, world: World) -> Rules:
        check_contraction(world, self.contraction)
        return TransitionMatrixRules(self, world)


class TransitionMatrixRules(Rules):
    kernel = "transition_matrix"
    sequential = True

    def __init__(self, model: TransitionMatrix, world: World) -> None:
        super().__init__(
            world, Pacing(world, model.free_speed, cells_a_step=model.moves * model.mu_speed)
        )
        angle = np.arange(HEADINGS) * 2 * np.pi / HEADINGS
        matrix = matrices(angle, model.mu_speed, model.deviation, model.compensate)
        variance = cross_variance(matrix, angle)
        if model.compensate and np.abs(variance - model.deviation).max() > 1e-3:
            warn(
                f"the grid cannot give model.deviation={model.deviation:g} at every angle with "
                f"model.mu_speed={model.mu_speed:g}. The mean speed stays exact, and the variance "
                f"ranges from {variance.min():.3f} to {variance.max():.3f}."
            )
        self.matrix = np.rint(matrix * FULL_WEIGHT).astype(np.int64)
        self.bearing = world.by_route(lambda route: self._bearing(route, model.contraction))
        self.surroundings = Surroundings(world.grid, model.crowded_above)
        self.model = model

        self.arguments = {
            "matrix": self.matrix,
            "bearing": self.bearing,
            "moves": model.moves,
            "crowded_moves": model.crowded_moves,
            "leaves_trail": model.trail,
            "trail_length": 1,
            "turns": world.capacity,
            **dict.fromkeys(("word_0", "word_1", "word_2", "word_3"), world.capacity),
            "trail": MOVES * world.capacity,
            **self.surroundings.arguments(),
            **random_order.arguments(world),
        }
        self.probes = (
            Probe("crowding", "crowded", "person", 1, 1),
            Probe("transition_probabilities", "probabilities", "person", _STOP + 1, None),
        )

    def _bearing(self, route: Route, contraction: float) -> Ints:
        """Return the direction of the shortest path from each cell, as a row of the matrix
        table."""
        static, cell = self.world.static, np.arange(self.grid.cells + 1)
        way = static.next_corner(route, contraction)
        # A path that grazes a corner on the diagonal points at a closed link. Go round it.
        on_diagonal = 16 * np.ptp(np.abs(way), axis=1) <= np.abs(way).max(axis=1)
        closed = self.grid.neighbours[cell, direction_of(np.sign(way)) % 8] == self.grid.wall
        best_side = static.gains(route, "euclidean", contraction)[:, SIDES].argmax(axis=1)
        x, y = np.where((on_diagonal & closed)[:, None], STEPS[best_side], way).T
        return np.asarray(np.rint(np.arctan2(y, x) / (2 * np.pi) * HEADINGS) % HEADINGS, np.int64)

    def step(self, state: State) -> None:
        people, grid = state.people, self.grid
        crowded = self.surroundings.crowded(state)
        state.show("crowded", crowded[:, None].astype(np.int64))
        model = self.model
        turns = sum(
            state.take_turn(~crowded | (move < model.crowded_moves)) for move in range(model.moves)
        )
        words = [*state.draw(Purpose.CHOICE, 0), *state.draw(Purpose.CHOICE, 1)]

        def walk(is_free: IsFree) -> Ints:
            paths, cell = np.full((len(people), MOVES), NO_MOVE), people.cell
            trail = np.full((len(people), MOVES, 1), grid.wall)
            for move in range(model.moves):
                around = grid.neighbours[cell]
                free = is_free(around) & (around[:, None] != trail).all(axis=1)
                # "Always move, no waiting": what is blocked goes to the other entries.
                weights = self.matrix[self.bearing[people.route, cell]]
                weights[:, :_STOP] *= free
                state.show("probabilities", weights)
                option = pick(weights, words[move])
                goes = (move < turns) & (option != _STOP) & ~self.world.leaves[people.route, cell]
                paths[goes, move] = option[goes]
                cell = np.where(goes, grid.neighbours[cell, option % _STOP], cell)
                if model.trail:
                    trail[goes, move, 0] = cell[goes]
            return paths

        move_in_turn(state, walk, leaves_trail=model.trail)
