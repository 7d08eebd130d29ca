"""Bärwolff, Chen and Schwandt, "Mathematical modeling of pedestrian flows using cellular automata
and dynamic stepsizing". The twin of kernels/bresenham/model.cu."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from gpuped import checks
from gpuped.arrays import Ints, Mask
from gpuped.errors import InputError
from gpuped.models.bresenham.aiming import LOOK_AHEAD, aims, step_on_line
from gpuped.models.common import random_order
from gpuped.models.common.base import Model, Rules, check_contraction, one_of, real
from gpuped.models.common.pacing import FULL_PACE, Pacing
from gpuped.models.common.parallel_update import NEIGHBOURHOODS
from gpuped.models.common.random_order import NO_MOVE, IsFree, move_in_turn
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import State
from gpuped.models.common.weights import pick
from gpuped.space.grid.cells import STEPS
from gpuped.space.world import World
from gpuped.units import TIME

RESOLUTIONS = (
    "stop",
    "swerve_right",
    "second_circle_random",
    "second_circle_aligned",
    "second_circle_forward",
    "second_circle_weighted",
    "cascade",
)
_STOP, _SWERVE_RIGHT, _RANDOM, _ALIGNED, _FORWARD, _WEIGHTED, _CASCADE = range(len(RESOLUTIONS))
_LENGTHS = np.rint(np.hypot(*STEPS.T) * FULL_PACE).astype(np.int64)
# Just over the wall distance of a cell that touches a wall at a corner, as at a thin wall's jamb.
_TOUCHING = 1.25
_TO_THE_RIGHT = np.array([3, 0, 1, 2, 7, 4, 5, 6])
# Turns a step's advance along the heading into the cosine of its angle, times 256.
_PER_LENGTH = np.array([256] * 4 + [181] * 4)


@dataclass(frozen=True, kw_only=True)
class Bresenham(Model):
    """Each walks as far along a straight line as their speed takes them, up to the first block.

    Attributes:
        dt: A step's length in seconds.
        resolution: What someone does at a block.
        neighbourhood: The cells of the second circle.
        contraction: The share of each exit's width at which the shortest path aims.
        time_gap: Seconds for which a cell stays blocked after someone has left it.
        wall_gap: Seconds more for a cell that touches a wall.
        free_speed: The speed of people who have none of their own.
    """

    name: ClassVar[str] = "bresenham"
    _supports: ClassVar = frozenset({"resolution"})

    dt: float = real(1.0, 0.01, 100, TIME)
    resolution: Literal[
        "stop",
        "swerve_right",
        "second_circle_random",
        "second_circle_aligned",
        "second_circle_forward",
        "second_circle_weighted",
        "cascade",
    ] = one_of("second_circle_aligned", RESOLUTIONS)
    neighbourhood: Literal["von_neumann", "moore"] = one_of("moore", tuple(NEIGHBOURHOODS))
    contraction: float = real(1.0, 0, 1)
    time_gap: float = real(0.0, 0, 60, TIME)
    wall_gap: float = real(0.0, 0, 60, TIME)

    def _rules(self, world: World) -> Rules:
        check_contraction(world, self.contraction)
        used = {self.resolution, *(group.given.resolution or "stop" for group in world.groups)}
        if self.neighbourhood != "moore" and used <= {"stop", "swerve_right"}:
            raise InputError(
                f"model.neighbourhood={self.neighbourhood} shapes the second circle, and "
                f"model.resolution={self.resolution} has none. Leave it at moore."
            )
        return BresenhamRules(self, world)


class BresenhamRules(Rules):
    kernel = "bresenham"
    _supports: ClassVar = frozenset({"resolution"})
    sequential = True

    def __init__(self, model: Bresenham, world: World) -> None:
        super().__init__(world, Pacing(world, model.free_speed, dt=model.dt))
        if (reach := self.pacing.paces.max(initial=0) / FULL_PACE) > LOOK_AHEAD:
            raise InputError(
                f"with model.dt={model.dt:g} the fastest would cross {reach:.0f} cells in a step, "
                f"and bresenham allows {LOOK_AHEAD}. Lower model.dt."
            )
        names = (
            checks.one_of(
                f"{group.given.key}.resolution",
                group.given.resolution or model.resolution,
                RESOLUTIONS,
            )
            for group in world.groups
        )
        self.resolution = np.array([RESOLUTIONS.index(name) for name in names], np.int64)[
            world.group_of
        ]
        self.circle = NEIGHBOURHOODS[model.neighbourhood]
        self.aim = world.by_route(lambda route: aims(world.static, route, model.contraction))
        distance = np.hypot(self.aim[..., :1], self.aim[..., 1:]).clip(min=1)
        self.unit = np.rint(self.aim / distance * FULL_PACE).astype(np.int64)

        # By cell, the steps until it may be entered again. Nobody walks on from an exit cell, so
        # its gap also has the time that crossing it would take.
        beside_wall = world.static.charted_wall_distance[world.static.on_chart] < _TOUCHING
        gap = model.time_gap + model.wall_gap * beside_wall
        self.keeps_gaps = bool(model.time_gap or model.wall_gap)
        self.gap = np.rint(gap / model.dt).astype(np.int64).clip(min=1)
        self.crossing = round(world.grid.cell_size / model.free_speed / model.dt)

        # A debt of one step aside, and then the next move, at the lowest pace.
        paying = 2 * _LENGTHS.max() / self.pacing.paces.min(initial=FULL_PACE)
        self.still_steps = self._steps_to_prove_deadlock(paying + self.gap.max() + self.crossing)

        self.arguments = {
            "gap": self.gap if self.keeps_gaps else self.gap[:0],
            "crossing": self.crossing,
            "free_from": (world.grid.cells + 1) * self.keeps_gaps,
            "resolution": self.resolution,
            "circle": self.circle,
            "aim": np.concatenate([self.aim, self.unit], axis=-1),
            "step_length": _LENGTHS,
            "word": world.capacity,
            **random_order.arguments(world),
        }

    def start(self, state: State) -> None:
        state.fields["free_from"] = np.zeros(state.occupied.shape, np.int64)

    def step(self, state: State) -> None:
        people, (word, _) = state.people, state.draw(Purpose.CHOICE)
        awake = state.awake()
        credit, free_from = people.credit, state.fields["free_from"]

        def walk(is_free: IsFree) -> Ints:
            nonlocal credit
            credit, cell, going = people.credit + people.pace * awake, people.cell, awake
            aim = unit = np.zeros((len(people), 2), np.int64)
            nth = np.zeros(len(people), np.int64)
            path: list[Ints] = []
            trail = [cell]
            while not path or going.any():
                # At the start, and at the end of a line, take aim anew.
                anew = nth == np.abs(aim).max(axis=1)
                aim = np.where(anew[:, None], self.aim[people.route, cell], aim)
                unit = np.where(anew[:, None], self.unit[people.route, cell], unit)
                nth = np.where(anew, 1, nth + 1)
                direction = step_on_line(aim, nth) % 8
                # The circle is Bresenham's: a cell is in reach if most of the step to it is.
                advance = (unit * STEPS[direction]).sum(axis=1)
                going = going & (2 * credit >= advance)

                around = self.grid.neighbours[cell]
                free = is_free(around) & (free_from[people.run[:, None], around] <= state.step)
                if self.keeps_gaps:
                    free &= (around[..., None] != np.transpose(trail)[:, None]).all(axis=2)
                blocked = going & ~free[np.arange(len(people)), direction]
                going = going & ~blocked
                aside = self._step_aside(
                    self.resolution[people.identity, None], free, direction, unit, word
                )
                spent = np.where(aside == NO_MOVE, 0, _LENGTHS[aside])
                credit = np.where(blocked, np.minimum(credit - spent, 0), credit - advance * going)
                path.append(np.where(going, direction, np.where(blocked, aside, NO_MOVE)))
                cell = np.where(going, self.grid.neighbours[cell, direction], cell)
                trail.append(cell)
                going = going & ~self.world.leaves[people.route, cell]
            return np.transpose(path)

        starts = people.cell.copy()
        paths = move_in_turn(state, walk, leaves_trail=self.keeps_gaps)
        people.credit = credit
        if self.keeps_gaps:
            self._block_cells_left(state, starts, paths)

    def _block_cells_left(self, state: State, cell: Ints, paths: Ints) -> None:
        people, free_from = state.people, state.fields["free_from"]
        for direction in paths.T:
            (movers,) = np.nonzero(direction != NO_MOVE)
            free_from[people.run[movers], cell[movers]] = state.step + self.gap[cell[movers]]
            cell[movers] = self.grid.neighbours[cell[movers], direction[movers]]
        (out,) = np.nonzero(self.world.leaves[people.route, cell] & (paths != NO_MOVE).any(axis=1))
        free_from[people.run[out], cell[out]] = state.step + self.crossing + self.gap[cell[out]]

    def _step_aside(
        self, resolution: Ints, free: Mask, direction: Ints, unit: Ints, word: Ints
    ) -> Ints:
        """Resolve a block, in one of the paper's ways or one of ours."""
        right = free & (np.arange(8) == _TO_THE_RIGHT[direction, None])
        alignment = unit @ STEPS.T * _PER_LENGTH
        circle = free & (np.arange(8) < self.circle) & ((resolution != _FORWARD) | (alignment >= 0))
        best = circle & (
            alignment == np.where(circle, alignment, -(2**31)).max(axis=1, keepdims=True)
        )
        swerves = (resolution == _SWERVE_RIGHT) | (
            (resolution == _CASCADE) & right.any(axis=1, keepdims=True)
        )
        weights = np.select(
            [resolution == _STOP, swerves, resolution == _RANDOM, resolution == _WEIGHTED],
            [0, right, circle, circle * ((alignment >> 12) + 4098)],  # as 1 + the cosine
            best,
        )
        return np.where(weights.any(axis=1), pick(weights, word), NO_MOVE)
