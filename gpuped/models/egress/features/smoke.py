"""A fire's tables, which all runs share: how smoke slows people, and when each cell is untenable.

The twin of kernels/egress/features/smoke.cuh.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import CELL_SIZE, NOTHING, STEP_SECONDS, TICKS, whole
from gpuped.models.egress.core.parts import Feature, Stride
from gpuped.models.egress.core.step import Core
from gpuped.scenario.fire.limits import EXTINCTIONS
from gpuped.space.world import World

MOST_MARGIN = 1 << 30
UNCOVERED = MOST_MARGIN + 1
RECORDS = ("exposed_people", "exposed_steps", "worst_lateness", "off_the_map")
_EXPOSED = 1 << 4  # in a person's heading
_UNTENABLE_COST, _USUAL_SPEED = 16, 1.34
_SPEED_UNIT = STEP_SECONDS / CELL_SIZE * 2**16


class Smoke(Feature[None]):
    supports = ("fire",)
    maps = ("late_runs",)

    @staticmethod
    def is_used(world: World) -> bool:
        return world.hazard is not None

    def __init__(self, core: Core) -> None:
        hazard, self.untenable = core.world.hazard, np.full(core.world.grid.cells + 1, MOST_MARGIN)
        self._levels = self._slower = self._share = self._loss = words = NOTHING
        self.avoids, self._frame_steps, self._least = bool(hazard and hazard.fire.avoids), 1, 1
        if hazard:
            self.watches_everybody, self.lowest_speed = True, 0.2
            steps = np.ceil(np.nan_to_num(hazard.aset, nan=np.inf) / STEP_SECONDS - 1e-3)
            self.untenable = whole(np.append(steps, np.inf).clip(0, MOST_MARGIN))
            self.untenable[:-1][~hazard.is_covered & np.isnan(hazard.aset)] = UNCOVERED
        if hazard and hazard.fire.slows and len(hazard.levels):
            share, loss, least = _law(hazard.fire.slows)
            self._share, self._loss = whole(share * 2**31), whole(loss * _SPEED_UNIT)
            self._slower = whole(256 * _USUAL_SPEED / (_USUAL_SPEED * share - loss).clip(min=least))
            self._least = max(round(least * _SPEED_UNIT), 1)
            self._frame_steps = round(hazard.frame_seconds / STEP_SECONDS)
            self._levels = np.pad(hazard.levels, ((0, 0), (0, 4 - hazard.levels.shape[1] % 4)))
            words = self._levels.view("<u4")
        self.records = dict.fromkeys(RECORDS, ())
        self.arguments = {
            "frame_steps": self._frame_steps,
            "frames": len(words),
            "frame_words": words.shape[-1],
            "untenable": self.untenable,
            "extinction": words,
            "speed_share": self._share,
            "speed_loss": self._loss,
            "slower": self._slower,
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

    def cell_cost(self, state: State, cost: Ints) -> Ints:
        if not self.avoids:
            return cost
        if self._levels.size:
            cost = cost * self._slower[self._levels_now(state)[: cost.shape[1]]] >> 8
        return np.where(self.untenable <= state.step, cost * _UNTENABLE_COST, cost)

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

    def finish(self, state: State, runs: Mask, last_left: Ints) -> None:
        untenable = self.untenable[:-1]
        state.maps["late_runs"] += (last_left > untenable).sum(axis=0)
        state.records["off_the_map"][runs] = last_left[:, untenable == UNCOVERED].any(axis=1)

    def read_records(self, records: Mapping[str, Ints]) -> Mapping[str, NDArray[Any]]:
        lateness = records["worst_lateness"]
        return {"least_margin_steps": np.where(lateness, MOST_MARGIN - lateness, np.nan)}


def _law(name: str) -> tuple[Reals, Reals, float]:
    """Return the share of the speed that smoke leaves, the m/s that it then takes, and the least
    m/s."""
    if name == "frantzich":  # as FDS+Evac has it
        return np.maximum(0.1, 1 - 0.0807 * EXTINCTIONS), np.zeros(256), 0
    visibility = 2 / EXTINCTIONS.clip(min=1e-9)
    return np.ones(256), 0.34 * (3 - visibility).clip(min=0), 0.2
