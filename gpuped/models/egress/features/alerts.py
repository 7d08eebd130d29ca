"""Someone who has not set off does so when smoke or heat reaches them.

The twin of kernels/egress/features/alerts.cuh.
"""

import numpy as np

from gpuped.models.common.state import State
from gpuped.models.egress.core.ground import TICKS
from gpuped.models.egress.core.parts import Feature
from gpuped.models.egress.core.step import Core
from gpuped.models.egress.features.smoke import steps_of
from gpuped.space.world import World


class Alerts(Feature[None]):
    @staticmethod
    def is_used(world: World) -> bool:
        return bool(world.hazard and world.hazard.fire.alerts)

    def __init__(self, core: Core) -> None:
        hazard, never = core.world.hazard, np.full(core.world.grid.cells, np.nan)
        self._alert_step = steps_of(hazard.alert if hazard and hazard.fire.alerts else never)
        self.arguments = {"alert_step": self._alert_step}

    def end_step(self, state: State) -> None:
        people = state.people
        alerted = (people.delay > state.step) & (self._alert_step[people.cell] <= state.step)
        people.next_move[alerted] -= (people.delay[alerted] - state.step) * TICKS
        people.delay[alerted] = state.step
