"""An alarm reaches each floor or zone at a time of its own, and pre-movement starts then.

The twin of kernels/egress/features/alarms.cuh.
"""

import numpy as np

from gpuped.models.common.pacing import bin_of
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import NOTHING, steps_by_bin
from gpuped.models.egress.core.parts import Feature
from gpuped.models.egress.core.step import Core
from gpuped.scenario.schema import MAX_STEPS
from gpuped.space.world import World
from gpuped.space.zones import NO_ALARM, alarm_by_cell


class Alarms(Feature[None]):
    supports = ("alarms",)

    @staticmethod
    def is_used(world: World) -> bool:
        return bool(world.scenario.alarms)

    def __init__(self, core: Core) -> None:
        world, self._alarm_of = core.world, NOTHING
        if world.scenario.alarms:
            self._alarm_of = alarm_by_cell(world.scenario, world.site, dict(world.zones))
        self._steps = steps_by_bin([alarm.time for alarm in world.scenario.alarms])
        self.added_steps = int(self._steps.max(initial=0))
        self.arguments = {"alarm_of": self._alarm_of, "alarm_steps": self._steps}

    def enter(self, state: State, newcomers: People) -> None:
        if (
            not self._steps.size
            or state.world.groups[state.world.group_of[newcomers.identity[0]]].given.enters
        ):
            return
        behind = newcomers.identity - state.world.leader_of[newcomers.identity]
        alarm = self._alarm_of[newcomers.cell[np.arange(len(behind)) - behind]]
        word = state.first_stream.draw(Purpose.ALARM, newcomers.run, alarm.clip(min=0))[0]
        steps = np.where(alarm == NO_ALARM, 0, self._steps[alarm, bin_of(word)])
        newcomers.delay[:] = np.minimum(newcomers.delay + steps, MAX_STEPS)
