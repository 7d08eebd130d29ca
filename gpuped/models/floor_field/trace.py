"""The dynamic floor field D (Nishinari III A and D). The twin of kernels/floor_field/trace.cuh.

D is kept as `state.fields["trace"]`, (run, cell + 1), with 32 bits after the point.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from gpuped.arrays import Ints
from gpuped.errors import InputError
from gpuped.models.common.random_stream import Purpose, chance, happens, stirred
from gpuped.models.common.state import People, State
from gpuped.space.grid.cells import SIDES
from gpuped.space.world import World

ONE_BOSON = 1 << 32
MAX_BOSONS = 50_000_000


def scale(value: Ints, factor: int) -> Ints:
    """Return value * factor / 2^32, rounded down. The factor is at most 2^31."""
    return np.asarray((value >> 32) * factor + ((value & 0xFFFFFFFF) * factor >> 32))


class Trace(ABC):
    def __init__(self, world: World, max_steps: int, alpha: float, delta: float) -> None:
        self.world, self.max_steps = world, max_steps
        self.hop_chance = chance(alpha)
        self.decay_chance = chance(delta)
        self.decay_or_hop_chance = max(chance(delta + (1 - delta) * alpha), self.decay_chance)

    def start(self, state: State) -> None:
        state.fields["trace"] = np.zeros(state.occupied.shape, np.int64)

    @abstractmethod
    def decay_and_diffuse(self, state: State) -> None: ...

    def deposit(self, state: State, movers: People, words: Ints) -> None:
        """Apply rule 5. `movers` stand on the cells that they left, and each has a random word."""
        state.fields["trace"][movers.run, movers.cell] += ONE_BOSON


class BosonTrace(Trace):
    """Rule 1, boson by boson. Each is a row of (run, cell, random word)."""

    def capacity(self) -> int:
        """Return a length that the kernels' list of one run's bosons will not outgrow."""
        people, steps = self.world.capacity, self.max_steps
        # Each person leaves at most one boson a step, and each boson dies independently. By
        # Bernstein's inequality, the chance that more survive a step is below e^-50.
        mean = people * min(2**31 / max(self.decay_chance, 1) - 1, steps)
        capacity = people + min(math.ceil(mean + 10 * math.sqrt(mean) + 40), people * steps)
        if capacity > MAX_BOSONS:
            raise InputError(
                f"with model.delta={self.decay_chance / 2**31:.3g}, {people} people may leave "
                f"{capacity:,} bosons in {steps} steps, and a run holds {MAX_BOSONS:,}. "
                "Set model.trace=continuous, raise model.delta or lower max_steps."
            )
        return capacity

    def start(self, state: State) -> None:
        super().start(state)
        state.fields["bosons"] = np.zeros((3, 0), np.int64)

    def decay_and_diffuse(self, state: State) -> None:
        grid, trace = self.world.grid, state.fields["trace"]
        run, cell, word = state.fields["bosons"]
        runs = np.arange(len(trace))
        word[:] = stirred(word, state.stream.draw(Purpose.BOSON, runs, 0 * runs)[0][run])
        lives = ~happens(word, self.decay_chance)
        beside = grid.neighbours[cell, word & 3]
        hops = lives & happens(word, self.decay_or_hop_chance) & (beside != grid.wall)
        gone = hops | ~lives
        np.subtract.at(trace, (run[gone], cell[gone]), ONE_BOSON)
        np.add.at(trace, (run[hops], beside[hops]), ONE_BOSON)
        cell[hops] = beside[hops]
        state.fields["bosons"] = state.fields["bosons"].compress(lives & state.running[run], axis=1)

    def deposit(self, state: State, movers: People, words: Ints) -> None:
        super().deposit(state, movers, words)
        born = [movers.run, movers.cell, words]
        state.fields["bosons"] = np.concatenate([state.fields["bosons"], born], axis=1)


class ContinuousTrace(Trace):
    """Eq. 5, the mean of the bosons. What would cross a wall stays."""

    def decay_and_diffuse(self, state: State) -> None:
        running = np.flatnonzero(state.running)
        sides = self.world.grid.neighbours[:, SIDES]
        kept = scale(2 * state.fields["trace"][running], 2**31 - self.decay_chance)
        flux = scale(kept, self.hop_chance >> 1)  # alpha / 4 along each link
        open_sides = (sides != self.world.grid.wall).sum(axis=1)
        inflow = sum(flux[:, sides[:, side]] for side in SIDES)
        state.fields["trace"][running] = kept - open_sides * flux + inflow
