"""A fire's tables, which all runs share: how smoke slows people, and when each cell is untenable.

The twin of kernels/egress/smoke.cuh.
"""

import numpy as np

from gpuped.arrays import Ints, Reals
from gpuped.models.common.state import State
from gpuped.models.egress.ground import CELL_SIZE, NOTHING, STEP_SECONDS, TICKS, whole
from gpuped.scenario.fire.limits import EXTINCTIONS
from gpuped.space.hazard import Hazard

MOST_MARGIN = 1 << 30
UNCOVERED = MOST_MARGIN + 1
RECORDS = ("exposed_people", "exposed_steps", "worst_lateness", "off_the_map")
_EXPOSED = 1 << 4  # in a person's heading
_UNTENABLE_COST, _USUAL_SPEED = 16, 1.34
_SPEED_UNIT = STEP_SECONDS / CELL_SIZE * 2**16


class Smoke:
    def __init__(self, hazard: Hazard | None) -> None:
        self.untenable = self._levels = self._slower = self._share = self._loss = words = NOTHING
        self.avoids, self._frame_steps, self._least = bool(hazard and hazard.fire.avoids), 1, 1
        if hazard:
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
        self.records = dict.fromkeys(RECORDS if hazard else (), ())
        self.arguments: dict[str, Ints | int] = {
            "avoids": self.avoids,
            "frame_steps": self._frame_steps,
            "frames": len(words),
            "frame_words": words.shape[-1],
            "untenable": self.untenable,
            "extinction": words,
            "speed_share": self._share,
            "speed_loss": self._loss,
            "slower": self._slower,
            "least_speed": self._least,
            **dict.fromkeys(RECORDS, int(bool(hazard))),
        }

    def pace(self, state: State, cell: Ints, pace: Ints) -> Ints:
        if not self._levels.size:
            return pace
        level = self._levels_now(state)[cell]
        speed = ((TICKS << 17) // pace * self._share[level] >> 32) - self._loss[level]
        slowed = (TICKS << 16) // np.maximum(speed, self._least)
        return np.where(level != 0, np.maximum(pace, slowed), pace)

    def _levels_now(self, state: State) -> Ints:
        return np.asarray(self._levels[min(state.step // self._frame_steps, len(self._levels) - 1)])

    def cost(self, state: State, cost: Ints) -> Ints:
        """`cost` is (run, cell + 1)."""
        if not self.avoids:
            return cost
        if self._levels.size:
            cost = cost * self._slower[self._levels_now(state)[: cost.shape[1]]] >> 8
        return np.where(self.untenable <= state.step, cost * _UNTENABLE_COST, cost)

    def count_exposure(self, state: State) -> None:
        """For those who stand where they do at the end of this step."""
        people, (exposed, steps, lateness, _) = (
            state.people,
            (state.records[name] for name in RECORDS),
        )
        untenable = self.untenable[people.cell]
        np.maximum.at(
            lateness, people.run, (untenable < MOST_MARGIN) * (MOST_MARGIN + state.step - untenable)
        )
        caught = untenable <= state.step
        np.add.at(steps, people.run, caught)
        np.add.at(exposed, people.run, caught & (people.heading & _EXPOSED == 0))
        people.heading |= caught * _EXPOSED


def _law(name: str) -> tuple[Reals, Reals, float]:
    """By level of extinction, the share of the speed that is kept and the m/s then lost; and the
    least m/s."""
    if name == "frantzich":  # as FDS+Evac has it
        return np.maximum(0.1, 1 - 0.0807 * EXTINCTIONS), np.zeros(256), 0
    visibility = 2 / EXTINCTIONS.clip(min=1e-9)
    return np.ones(256), 0.34 * (3 - visibility).clip(min=0), 0.2
