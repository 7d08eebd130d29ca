"""Both floor-field models as a competent user would write them in Numba: one run a thread.

The benchmark measures gpuped against these loops. They share only the grid and its static fields
with gpuped, and follow the papers in floating point with the models' default readings, so their
mean evacuation times are an independent check too.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba import njit
from numpy.typing import NDArray

from gpuped import FloorField, ShortestTime
from gpuped.models.common.base import Model
from gpuped.space.fields.static import NEAREST
from gpuped.space.world import World

Ints = NDArray[np.int32]
Reals = NDArray[np.float64]


@njit(fastmath=True)
def _place(areas: Ints, starts: Ints, counts: Ints, occupied: NDArray[np.bool_]) -> Ints:
    position = np.empty(counts.sum(), np.int32)
    placed = 0
    for group in range(len(counts)):
        wanted = placed + counts[group]
        while placed < wanted:
            cell = areas[np.random.randint(starts[group], starts[group + 1])]
            if not occupied[cell]:
                occupied[cell] = True
                position[placed] = cell
                placed += 1
    return position


@njit(fastmath=True, inline="always")
def _pick(weights: Reals, total: float, options: int) -> int:
    pointer = np.random.random() * total
    for option in range(options - 1):
        pointer -= weights[option]
        if pointer < 0:
            return option
    return options - 1


@njit(fastmath=True, inline="always")
def _claim(person: int, cell: int, claims: Ints, winner: Ints) -> None:
    claims[cell] += 1
    if claims[cell] == 1 or np.random.random() * claims[cell] < 1:
        winner[cell] = person


@njit(fastmath=True, inline="always")
def _wins(person: int, cell: int, claims: Ints, winner: Ints, mu: float) -> bool:
    if winner[cell] != person:
        return False
    contested = claims[cell] > 1
    claims[cell] = 0
    return not (contested and np.random.random() < mu)


@njit(fastmath=True)
def _floor_field_run(
    sides: Ints,
    is_exit: NDArray[np.bool_],
    crowd: tuple[Ints, Ints, Ints],
    max_steps: int,
    potential: Reals,
    couplings: tuple[float, float, float, float, float],
) -> tuple[int, int]:
    k_d, k_i, mu, alpha, delta = couplings
    wall = len(sides) - 1
    occupied = np.zeros(wall + 1, np.bool_)
    occupied[wall] = True
    position = _place(crowd[0], crowd[1], crowd[2], occupied)
    inside = len(position)
    heading = np.full(inside, -1, np.int32)
    choice = np.empty(inside, np.int32)
    trace, claims, winner = np.zeros((3, wall + 1), np.int32)
    bosons = np.empty(int(inside * (2 + 2 / delta)) + 100, np.int32)
    weights = np.empty(5)
    alive = steps = agent_steps = 0
    while inside and steps < max_steps:
        steps += 1
        agent_steps += inside
        kept = 0
        for boson in range(alive):
            cell, draw = bosons[boson], np.random.random()
            if draw < delta:
                trace[cell] -= 1
                continue
            if draw < delta + (1 - delta) * alpha:
                beside = sides[cell, min(int(4 * (draw - delta) / ((1 - delta) * alpha)), 3)]
                if beside != wall:
                    trace[cell] -= 1
                    trace[beside] += 1
                    cell = beside
            bosons[kept] = cell
            kept += 1
        alive = kept

        for person in range(inside):
            here = position[person]
            own = potential[here] + k_d * trace[here]
            weights[4] = total = 1.0
            for side in range(4):
                cell = sides[here, side]
                weights[side] = 0.0
                if not occupied[cell]:
                    inertia = k_i if heading[person] == side else 0.0
                    weights[side] = np.exp(potential[cell] + k_d * trace[cell] + inertia - own)
                    total += weights[side]
            choice[person] = _pick(weights, total, 5)
            if choice[person] < 4:
                _claim(person, sides[here, choice[person]], claims, winner)

        kept = 0
        for person in range(inside):
            here, side = position[person], choice[person]
            if side < 4 and _wins(person, sides[here, side], claims, winner, mu):
                occupied[here] = False
                trace[here] += 1
                bosons[alive] = here
                alive += 1
                here = sides[here, side]
                if is_exit[here]:
                    continue
                occupied[here] = True
            else:
                side = -1
            position[kept], heading[kept] = here, side
            kept += 1
        inside = kept
    return steps, agent_steps


@njit(fastmath=True)
def _shortest_time_run(
    sides: Ints,
    is_exit: NDArray[np.bool_],
    crowd: tuple[Ints, Ints, Ints],
    max_steps: int,
    tables: tuple[Reals, Ints, Ints, Reals, Ints, Ints],
    couplings: tuple[float, float],
) -> tuple[int, int]:
    pull, seen, reach, kernel, place, stride = tables
    k_p, mu = couplings
    wall = len(sides) - 1
    occupied = np.zeros(wall + 1, np.bool_)
    position = _place(crowd[0], crowd[1], crowd[2], occupied)
    # Occupancy on the plain rectangle, where a line of sight is a strided sum.
    filled = np.zeros(place.max() + 1, np.uint8)
    filled[place[position]] = 1
    inside = len(position)
    choice = np.empty(inside, np.int32)
    claims, winner = np.zeros((2, wall + 1), np.int32)
    weights = np.empty(5)
    steps = agent_steps = 0
    while inside and steps < max_steps:
        steps += 1
        agent_steps += inside
        for person in range(inside):
            here = position[person]
            total = 0.0
            for side in range(4):
                weights[side] = 0.0
                if sides[here, side] != wall:
                    density, ahead, row = 0.0, place[here], reach[here, side]
                    for m in range(seen[here, side]):
                        ahead += stride[side]
                        density += kernel[row, m] * filled[np.uint32(ahead)]
                    weights[side] = np.exp(pull[here, side] - k_p * density)
                    total += weights[side]
            side = _pick(weights, total, 4)
            if occupied[sides[here, side]]:
                for other in range(4):
                    if occupied[sides[here, other]]:
                        weights[other] = 0.0
                side = _pick(weights, total, 5)
            choice[person] = side
            if side < 4:
                _claim(person, sides[here, side], claims, winner)

        kept = 0
        for person in range(inside):
            here, side = position[person], choice[person]
            if side < 4 and _wins(person, sides[here, side], claims, winner, mu):
                occupied[here] = filled[place[here]] = False
                here = sides[here, side]
                if is_exit[here]:
                    continue
                occupied[here] = filled[place[here]] = True
            position[kept] = here
            kept += 1
        inside = kept
    return steps, agent_steps


@njit(nogil=True)
def _some_runs(one_run: Callable[..., tuple[int, int]], runs: Ints, *arguments: object) -> Ints:
    outcome = np.empty((len(runs), 2), np.int32)
    for row, run in enumerate(runs):
        np.random.seed(run)
        outcome[row] = one_run(*arguments)
    return outcome


def _sight_tables(world: World, model: ShortestTime) -> tuple[NDArray[np.generic], ...]:
    grid, radius = world.grid, model.radius
    sides = grid.neighbours[:, :4]
    seen, reach = np.zeros((2, grid.cells, 4), np.int32)
    for cell, side in np.ndindex(seen.shape):
        ahead = sides[cell, side]
        while seen[cell, side] < radius and ahead != grid.wall and not world.leaves[0, ahead]:
            seen[cell, side] += 1
            ahead = sides[ahead, side]
        reach[cell, side] = seen[cell, side] if ahead == grid.wall else radius
    field = world.static.distance(NEAREST, model.metric, model.contraction)
    gain = np.nan_to_num(field[:-1, None] - field[sides[:-1]], neginf=-9)
    greatest = gain >= gain.max(axis=1, keepdims=True) - 1e-9
    pull = model.k_s * gain - model.k_w * (1 - reach / radius) * greatest
    r, m = np.arange(radius + 1)[:, None], np.arange(1, radius + 1)
    kernel = (0.335 - 0.067 * 5 * (m / (r + 1)) ** 2) * 4.4742 / np.maximum(r, 1)
    width = grid.links.shape[1]
    place = (grid.places @ (1, width)).astype(np.int32)
    return pull, seen, reach, kernel, place, np.array([1, width, -1, -width], np.int32)


class Baseline:
    def __init__(self, world: World, model: Model, max_steps: int) -> None:
        groups = [world.groups[index] for index in world.placing_order]
        areas = [group.cells for group in groups]
        crowd = (
            np.concatenate(areas).astype(np.int32),
            np.cumsum([0, *map(len, areas)]).astype(np.int32),
            np.array([group.count for group in groups], np.int32),
        )
        sides = world.grid.neighbours[:, :4].astype(np.int32)
        self._arguments: tuple[object, ...] = (sides, world.leaves[0], crowd, max_steps)
        if isinstance(model, FloorField):
            potential = model.k_w * np.minimum(model.d_max, world.static.charted_wall_distance)
            potential -= (
                model.k_s * world.static.distance(NEAREST, model.metric, model.contraction)[:-1]
            )
            couplings = (model.k_d, model.k_i, model.mu, model.alpha, model.delta)
            self._one_run = _floor_field_run
            self._arguments += (potential, couplings)
        elif isinstance(model, ShortestTime):
            self._one_run = _shortest_time_run
            self._arguments += (_sight_tables(world, model), (model.k_p, model.mu))
        else:
            raise TypeError(f"there is no Numba loop of {model.name}")

    def run(self, runs: int, threads: int) -> tuple[Ints, Ints]:
        """Each run's steps and agent-steps."""
        with ThreadPoolExecutor(threads) as pool:
            parts = pool.map(
                lambda part: _some_runs(self._one_run, part, *self._arguments),
                np.array_split(np.arange(runs), threads),
            )
        steps, agent_steps = np.concatenate(list(parts)).T
        return steps, agent_steps
