"""From a batch's integers to the datasets that have a run axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.backends.base import PROGRESS_UNIT, Job, Tally
from gpuped.space.grid import Ints, Reals

UNFINISHED = -1


def by_run(job: Job, tally: Tally) -> dict[str, NDArray[Any]]:
    world, step_seconds = job.world, job.rules.pacing.step_seconds
    counts = np.array([party.count for party in world.parties], np.int64)
    missing = counts - tally.exit_count.sum(axis=2)
    remaining = missing.sum(axis=1)
    steps = np.where(remaining == 0, tally.steps, UNFINISHED)
    group_steps = np.where(missing == 0, tally.last_out, UNFINISHED)
    exit_count = tally.exit_count.sum(axis=1)
    never = (tally.egress_step == 0) & (world.people > 0)

    def seconds(steps: Ints) -> Reals:
        return np.where(steps == UNFINISHED, np.nan, steps * step_seconds)

    return {
        "evacuation_steps": steps,
        "evacuation_time": seconds(steps),
        "remaining": remaining,
        "agent_steps": tally.agent_steps,
        "moves": tally.moves,
        "exit_count": exit_count,
        "exit_flow": _flow(exit_count, tally.first_exit_step, tally.last_exit_step) / step_seconds,
        "egress_time": seconds(np.where(never, UNFINISHED, tally.egress_step)),
        "group_steps": group_steps,
        "group_time": seconds(group_steps),
        "group_exit_count": tally.exit_count,
        "outside": (counts - tally.admitted)[:, world.entrances],
        "waited": tally.waited[:, world.entrances],
        "waiting_time": tally.waiting_steps[:, world.entrances] * step_seconds,
        **_measurements(job, tally),
    }


def _measurements(job: Job, tally: Tally) -> dict[str, NDArray[Any]]:
    world, pacing = job.world, job.rules.pacing
    measured_steps = (tally.steps - pacing.warmup_steps)[:, None]
    forward, backward = np.moveaxis(tally.crossings, -1, 0)
    # Stepping back and forth cancels, while groups that walk against each other add up.
    crossings = np.abs(forward - backward).sum(axis=2)
    if world.grid.periodic:
        flow = _ratio(crossings, measured_steps)
    else:
        flow = _flow(crossings, tally.first_crossing, tally.last_crossing)
    cells = (world.gauges.in_areas[:, None] >> np.arange(len(world.gauges.areas)) & 1).sum(axis=0)
    metres = tally.area_progress * (world.grid.cell_size / PROGRESS_UNIT)
    return {
        "line_forward": forward,
        "line_backward": backward,
        "line_crossings": crossings,
        "line_flow": flow / pacing.step_seconds,
        "area_density": _ratio(tally.area_steps, measured_steps * cells) / world.grid.cell_size**2,
        "area_speed": _ratio(metres, tally.area_steps) / pacing.step_seconds,
    }


def _flow(people: Ints, first_step: Ints, last_step: Ints) -> Reals:
    """Persons a step, from the first to pass to the last."""
    return _ratio((people - 1).clip(min=0), last_step - first_step)


def _ratio(amount: NDArray[Any], whole: Ints) -> Reals:
    return np.asarray(amount / np.where(whole > 0, whole, np.nan))
