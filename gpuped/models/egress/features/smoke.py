"""A fire's tables, which all runs share: how smoke slows people, and when each cell is untenable.

The twin of kernels/egress/features/smoke.cuh.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.common.state import SHELTERS, People, State
from gpuped.models.egress.core.ground import CELL_SIZE, NOTHING, STEP_SECONDS, TICKS, whole
from gpuped.models.egress.core.parts import Feature, Stride
from gpuped.models.egress.core.step import Core
from gpuped.models.egress.portals.hindrance import Hindrance
from gpuped.scenario.fire.quantities import EXTINCTIONS
from gpuped.scenario.schema import MAX_STEPS
from gpuped.space.fire.hazard import Hazard
from gpuped.space.world import World

MOST_MARGIN = 1 << 30
RECORDS = ("exposed_people", "exposed_steps", "worst_lateness", "beyond_the_data", "is_close")
_EXPOSED = 1 << 4  # in a person's heading
_USUAL_SPEED = 1.34
_SPEED_UNIT = STEP_SECONDS / CELL_SIZE * 2**16


class Smoke(Feature[None]):
    supports = ("fire",)
    maps = ("late_runs",)

    @staticmethod
    def is_used(world: World) -> bool:
        return world.hazard is not None

    @staticmethod
    def hindrance(world: World) -> Hindrance | None:
        hazard = world.hazard
        if not (hazard and hazard.fire.avoids):
            return None
        levels, slower = np.zeros((1, world.grid.cells), np.uint8), np.ones(1)
        if hazard.fire.slows and len(hazard.levels):
            (share, loss, least), levels = _law(hazard.fire.slows), hazard.levels
            slower = _USUAL_SPEED / (_USUAL_SPEED * share - loss).clip(min=least)
        frame_steps = max(round(hazard.frame_seconds / STEP_SECONDS), 1)

        def slowdown(step: Ints, cell: Ints) -> Reals:
            frame = (step // frame_steps).clip(max=len(levels) - 1)
            return np.asarray(slower[levels[frame, cell.clip(max=world.grid.cells - 1)]])

        return Hindrance(steps_of(hazard.aset), slowdown, (len(levels) - 1) * frame_steps)

    def __init__(self, core: Core) -> None:
        hazard, self.untenable = core.world.hazard, np.full(core.world.grid.cells + 1, MOST_MARGIN)
        self._doubtful_from = self._known_until = self.untenable
        self._levels = self._share = self._loss = words = NOTHING
        self._frame_steps = self._least = 1
        self._grid, self._known_from = core.world.grid, core.navigation.tables.known_from
        if hazard:
            self.watches_everybody, self.lowest_speed = True, 0.2
            self.untenable = steps_of(hazard.aset)
            self._doubtful_from = steps_of(hazard.doubtful_from)
            self._known_until = steps_of(hazard.known_until)
        if hazard and hazard.fire.slows and len(hazard.levels):
            share, loss, least = _law(hazard.fire.slows)
            self._share, self._loss = whole(share * 2**31), whole(loss * _SPEED_UNIT)
            self._least = max(round(least * _SPEED_UNIT), 1)
            self._frame_steps = round(hazard.frame_seconds / STEP_SECONDS)
            self._levels = np.pad(hazard.levels, ((0, 0), (0, 4 - hazard.levels.shape[1] % 4)))
            words = self._levels.view("<u4")
        self._last_step = last_step_of(hazard)
        self.records = dict.fromkeys(RECORDS, ())
        self.arguments = {
            "frame_steps": self._frame_steps,
            "last_step": self._last_step,
            "frames": len(words),
            "frame_words": words.shape[-1],
            "untenable": self.untenable,
            "doubtful_from": self._doubtful_from,
            "known_until": self._known_until,
            "extinction": words,
            "speed_share": self._share,
            "speed_loss": self._loss,
            "known_from": self._known_from,
            "least_speed": self._least,
        }

    def change_stride(
        self, state: State, people: People, to: Ints, heading: Ints, stride: Stride
    ) -> None:
        if not self._levels.size:
            return
        pace, level = stride.own_pace, self._levels_now(state)[to]
        speed = ((TICKS << 17) // pace * self._share[level] >> 32) - self._loss[level]
        slowed = (TICKS << 16) // np.maximum(speed, self._least)
        stride.own_pace = np.where(level != 0, np.maximum(pace, slowed), pace)

    def _levels_now(self, state: State) -> Ints:
        return np.asarray(self._levels[min(state.step // self._frame_steps, len(self._levels) - 1)])

    def bar_links(self, state: State, people: People, is_open: Mask) -> None:
        """Keep people out of places that have turned untenable since their routes were drawn."""
        if self._known_from.size:
            beside = self._grid.neighbours[people.cell]
            is_news = (self.untenable[beside] <= state.step) & (
                state.step < self._known_from[beside]
            )
            is_open &= ~is_news | (self.untenable[people.cell, None] <= state.step)

    def end_step(self, state: State) -> None:
        """Count the exposure of people where they stand at the end of this step."""
        people, records = state.people, state.records
        untenable = self.untenable[people.cell]
        lateness = np.where(untenable < MOST_MARGIN, MOST_MARGIN + state.step - untenable, 0)
        np.maximum.at(records["worst_lateness"], people.run, lateness)
        caught = untenable <= state.step
        np.add.at(records["exposed_steps"], people.run, caught)
        np.add.at(records["exposed_people"], people.run, caught & (people.heading & _EXPOSED == 0))
        people.heading[caught] |= _EXPOSED

    def leave(self, state: State, people: People) -> None:
        """Those in a refuge stay there until the fire's data end."""
        people, records = people.where(people.delay == SHELTERS), state.records
        end, limit = max(self._last_step, state.step), self.untenable[people.cell]
        np.maximum.at(
            records["worst_lateness"],
            people.run,
            (MOST_MARGIN + end - limit) * (limit < MOST_MARGIN),
        )
        np.add.at(
            records["exposed_steps"],
            people.run,
            (end - np.maximum(state.step, limit - 1)).clip(min=0),
        )
        np.add.at(
            records["exposed_people"], people.run, (limit <= end) & (people.heading & _EXPOSED == 0)
        )
        records["beyond_the_data"][people.run[end > self._known_until[people.cell]]] = 1
        records["is_close"][people.run[end > self._doubtful_from[people.cell]]] = 1

    def finish(self, state: State, runs: Mask, last_left: Ints) -> None:
        state.maps["late_runs"] += (last_left > self.untenable[:-1]).sum(axis=0)
        state.records["beyond_the_data"][runs] |= (last_left > self._known_until[:-1]).any(axis=1)
        state.records["is_close"][runs] |= (last_left > self._doubtful_from[:-1]).any(axis=1)

    def read_records(self, records: Mapping[str, Ints]) -> Mapping[str, NDArray[Any]]:
        lateness = records["worst_lateness"]
        return {"least_margin_steps": np.where(lateness, MOST_MARGIN - lateness, np.nan)}


def last_step_of(hazard: Hazard | None) -> int:
    return min(int(steps_of(np.array([hazard.last_second]))[0]), MAX_STEPS) if hazard else 0


def steps_of(seconds: Reals) -> Ints:
    """Return, by cell + 1, the first step that ends at or after each time. NaN is never."""
    steps = np.ceil(np.fmin(seconds, MOST_MARGIN) / STEP_SECONDS - 1e-3)
    return whole(np.append(steps, np.inf).clip(0, MOST_MARGIN))


def _law(name: str) -> tuple[Reals, Reals, float]:
    """Return the share of the speed that smoke leaves, the m/s that it then takes, and the least
    m/s."""
    if name == "frantzich":  # as FDS+Evac has it
        return np.maximum(0.1, 1 - 0.0807 * EXTINCTIONS), np.zeros(256), 0
    visibility = 2 / EXTINCTIONS.clip(min=1e-9)
    return np.ones(256), 0.34 * (3 - visibility).clip(min=0), 0.2
