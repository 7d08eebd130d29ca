"""Kirik, Yurgel'yan and Krouglov, "The shortest time and/or the shortest path strategies in a CA
FF pedestrian dynamics model", J. SibFU Math. & Phys. (2009). Twin of
kernels/shortest_time/model.cu."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from gpuped.errors import warn
from gpuped.models.common.base import Model, Probe, Rules, check_contraction, one_of, real, whole
from gpuped.models.common.pacing import Pacing
from gpuped.models.common.parallel_update import CONFLICT_RULES, ParallelUpdate
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import State
from gpuped.models.common.weights import LOG_ONE, MAX_COUPLING, log_weight, pick, share, weights_of
from gpuped.models.shortest_time.sight import FULL_DENSITY, Sight
from gpuped.space.fields.distances import METRICS
from gpuped.space.grid.cells import SIDES
from gpuped.space.world import World


@dataclass(frozen=True, kw_only=True)
class ShortestTime(Model):
    """People look ahead, and go round a crowd. A direction's weight is

        exp(k_s dS - k_p D(r*) - k_w (1 - r* / radius) [dS is the greatest]),

    with dS the gain towards the exit, r* the cells in sight and D the density of people in them.

    Attributes:
        radius: How many cells ahead people see.
        mu: The probability that nobody in a conflict moves.
        metric: How the distance to the exit is measured.
        contraction: The share of each exit's width at which that distance aims.
        conflict: Whether a conflict is won evenly, or in proportion to the probabilities.
    """

    name: ClassVar[str] = "shortest_time"

    k_s: float = real(4.0, 0, MAX_COUPLING)
    k_p: float = real(6.0, 0, MAX_COUPLING)
    k_w: float = real(4.0, 0, MAX_COUPLING)
    radius: int = whole(10, 1, 255)
    mu: float = real(0.0, 0, 1)
    metric: Literal["euclidean", "octile", "manhattan"] = one_of("octile", METRICS)
    contraction: float = real(1.0, 0, 1)
    conflict: Literal["uniform", "relative"] = one_of("uniform", CONFLICT_RULES)

    def _rules(self, world: World) -> Rules:
        check_contraction(world, self.contraction)
        if low := [name for name in ("k_p", "k_w") if getattr(self, name) < self.k_s]:
            values = " and ".join(f"model.{name}={getattr(self, name):g}" for name in low)
            warn(f"Kirik et al. ask for at least model.k_s={self.k_s:g} in place of {values}.")
        return ShortestTimeRules(self, world)


class ShortestTimeRules(Rules):
    kernel = "shortest_time"
    keeps_time = False

    def __init__(self, model: ShortestTime, world: World) -> None:
        super().__init__(world, Pacing(world, model.free_speed))
        self.update = ParallelUpdate(world, model.mu, model.conflict)
        self.sight = Sight(world, model.radius)

        # A^SFF and A^wall of eq. 4. Neither changes during a run.
        gain = world.by_route(
            lambda route: world.static.gains(route, model.metric, model.contraction)[:, SIDES]
        )
        is_open = self.grid.neighbours[:, SIDES] != self.grid.wall
        greatest = gain >= np.where(is_open, gain, -np.inf).max(axis=2, keepdims=True) - 1e-9
        wall_term = (1 - self.sight.reach / model.radius) * greatest
        self.pull = log_weight(model.k_s * gain - model.k_w * wall_term)
        self.k_p_factor = int(log_weight(model.k_p * 2**32 / FULL_DENSITY))

        self.switches = {"PIECES": self.sight.pieces, **self.update.switches}
        around = self.grid.neighbours[:, SIDES], (LOG_ONE + self.pull) * is_open, self.sight.views()
        self.arguments = {
            "around": np.stack(np.broadcast_arrays(*around), axis=2),
            "arrival": world.capacity,
            "k_p_factor": self.k_p_factor,
            **self.sight.arguments(),
            **self.update.arguments,
        }
        lookup = Probe("rosenblatt_parzen_lookup", "line_density", "person", 4, FULL_DENSITY)
        self.probes = (lookup, *self.update.probes(4))

    def step(self, state: State) -> None:
        """Apply the decision rules of section 2.1."""
        people = state.people
        person = np.arange(len(people))
        sides = self.grid.neighbours[people.cell, :4]
        density = self.sight.line_density(state)
        pull = self.pull[people.route, people.cell]
        crowd_penalty = density * self.k_p_factor >> 32
        weights = weights_of(pull - crowd_penalty, sides != self.grid.wall)
        state.show("line_density", density)
        state.show("probabilities", weights)

        first_word, second_word = state.draw(Purpose.CHOICE)
        first = pick(weights, first_word)  # rule 1
        taken = state.occupied[people.run[:, None], sides]
        patient = np.column_stack([weights * ~taken, (weights * taken).sum(axis=1)])
        choice = np.where(taken[person, first], pick(patient, second_word), first)  # rule 2

        # A free cell is drawn at the first try or at the second: p (1 + the occupied cells' p).
        total = weights.sum(axis=1)
        odds = share(patient[person, choice], total)
        odds += (odds * share(patient[:, -1] >> 2, total) >> 14) + 1
        self.update.apply(state, choice, odds)  # rules 3 and 4
