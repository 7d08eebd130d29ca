"""Warnings for where a known fault of the papers' models decides the answer."""

import numpy as np

from gpuped.errors import warn
from gpuped.models.common.pacing import Pacing
from gpuped.space.world import World

_BODY = 0.4


def warn_of_known_faults(model: str, free_speed: float, world: World, pacing: Pacing) -> None:
    remedy = "model=egress does not have this fault."
    source = world.scenario.source
    if abs(world.grid.cell_size / _BODY - 1) > 0.1:
        warn(
            f"{source}: cell_size is {world.grid.cell_size:g} m, but a cell is a body, and "
            f"{model} is made for {_BODY} m. Other sizes change how many pass a door, "
            "and so the time."
        )
    for name, opening in zip(world.exits.names, world.exits.openings, strict=True):
        if opening.is_open_at_the_sides and not opening.is_free_standing:
            warn(
                f"{source}: exits.{name} is a box {opening.width:g} m wide, but lets people in "
                f"over {opening.open_length:g} m, at its sides too. Draw it as a line on the "
                f"wall. {remedy}"
            )

    people = [group for group in world.groups if group.count]
    if people and pacing.follows_top_speed:
        speeds = [g.given.speed.median if g.given.speed else free_speed for g in people]
        usual = np.average(speeds, weights=[group.count for group in people])
        if pacing.top_speed > 1.4 * max(usual, free_speed):
            warn(
                f"{source}: the fastest speed, {pacing.top_speed:g} m/s, sets the "
                "length of a step, and so quickens everybody's flow through doors. Lower it "
                f"or its max. {remedy}"
            )
