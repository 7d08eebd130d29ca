"""Each person takes up toxic gases and heat wherever they stand. That does not change their moves.

The twin of kernels/egress/features/doses.cuh. A dose is the sum of a person's rates over the steps.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Mask
from gpuped.errors import warn
from gpuped.models.common.pacing import bin_of, bin_starts, table_of
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import SHELTERS, People, State
from gpuped.models.egress.core.ground import NOTHING, STEP_SECONDS, whole
from gpuped.models.egress.core.parts import Feature
from gpuped.models.egress.core.step import Core
from gpuped.models.egress.features.smoke import last_step_of
from gpuped.scenario.distributions import Distribution
from gpuped.scenario.fire.dose import MAP_UNIT, RATE_UNIT, unpacked
from gpuped.space.world import World

_STEPS_A_SECOND = 10
# Records and thresholds drop the low bits of a dose, so that they fit a word.
_COARSE_SHIFT, _MOST = 10, 2**32 - 1
_COARSE_UNIT = RATE_UNIT * STEP_SECONDS * 2**_COARSE_SHIFT
_MAP_SHIFT = round(np.log2(MAP_UNIT / RATE_UNIT / STEP_SECONDS))


class Doses(Feature[Ints]):
    """Its state is the doses, as (gases or heat, run, identity)."""

    maps = ("dose_sum",)

    @staticmethod
    def is_used(world: World) -> bool:
        return bool(world.hazard and world.hazard.fire.dose)

    def __init__(self, core: Core) -> None:
        hazard, self._people = core.world.hazard, 0
        self._rates: NDArray[Any] = NOTHING
        self._frame_of = self._thresholds = NOTHING
        if hazard and (settings := hazard.fire.dose):
            self._rates, self._people = hazard.dose_rates, core.world.people
            seconds = np.arange(hazard.dose_times[-1] + 1)
            self._frame_of = np.searchsorted(hazard.dose_times, seconds, "right") - 1
            normal = table_of([Distribution("normal", (0, 1), -np.inf, np.inf)])[0]
            self._thresholds = whole(
                (np.exp(settings.sigma * normal) / _COARSE_UNIT).clip(1, _MOST)
            )
        self._last_step = last_step_of(hazard)
        if self._people and hazard and core.world.scenario.refuges and np.isinf(hazard.end):
            warn(
                "fire.table has no until, so the dose in a refuge ends with its last row. Set "
                "fire.until."
            )
        self.records = {"most_dose": (2,), "incapacitated": (), "risk": ()}
        self.arguments = {
            "dose_rate": self._rates,
            "dose_frame": self._frame_of,
            "last_dose_step": self._last_step,
            "threshold": self._thresholds,
            "dose": 2 * self._people,
        }

    def new_state(self, state: State) -> Ints:
        return np.zeros((2, len(state.running), self._people), np.int64)

    def end_step(self, state: State) -> None:
        if not self._people:
            return
        people, second = state.people, (state.step - 1) // _STEPS_A_SECOND
        frame = self._frame_of[min(second, len(self._frame_of) - 1)]
        rates = unpacked(self._rates[frame, people.cell])
        self.of(state)[:, people.run, people.identity] += rates
        np.add.at(state.maps["dose_sum"], people.cell, rates.sum(axis=0) >> _MAP_SHIFT)

    def leave(self, state: State, people: People) -> None:
        """Those in a refuge stay there until the fire's data end."""
        people = people.where(people.delay == SHELTERS)
        if self._people and len(people):
            seconds = (np.arange(state.step, self._last_step) // _STEPS_A_SECOND).clip(
                max=len(self._frame_of) - 1
            )
            steps = np.bincount(self._frame_of[seconds], minlength=len(self._rates))
            rates = unpacked(self._rates[:, people.cell])
            self.of(state)[:, people.run, people.identity] += steps @ rates
            np.add.at(
                state.maps["dose_sum"], people.cell, steps @ (rates.sum(axis=0) >> _MAP_SHIFT)
            )

    def finish(self, state: State, runs: Mask, last_left: Ints) -> None:
        if not self._people:
            return
        doses = (self.of(state)[:, runs] >> _COARSE_SHIFT).clip(max=_MOST)
        run, identity = np.flatnonzero(runs)[:, None], np.arange(self._people)
        own_bin = bin_of(state.first_stream.draw(Purpose.THRESHOLD, run, identity)[0])
        passed_bins = np.searchsorted(self._thresholds, doses.max(axis=0), "right")
        chances = np.append(bin_starts(), 2**32)[passed_bins]
        state.records["most_dose"][runs] = doses.max(axis=2).T
        state.records["incapacitated"][runs] = (own_bin < passed_bins).sum(axis=1)
        state.records["risk"][runs] = chances.sum(axis=1)

    def read_records(self, records: Mapping[str, Ints]) -> Mapping[str, NDArray[Any]]:
        gases, heat = records["most_dose"].T * _COARSE_UNIT
        return {"fed": gases, "fed_heat": heat, "expected_incapacitated": records["risk"] / 2**32}
