"""From a batch's integers to the datasets that have a run axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Reals
from gpuped.backends.base import Counts
from gpuped.models.egress.smoke import MOST_MARGIN
from gpuped.point import PROGRESS_UNIT, Point

UNFINISHED = -1


def by_run(point: Point, counts: Counts) -> dict[str, NDArray[Any]]:
    world, step_seconds = point.world, point.rules.pacing.step_seconds
    people = np.array([group.count for group in world.groups], np.int64)
    missing = people - counts.exit_count.sum(axis=2)
    remaining = missing.sum(axis=1)
    steps = np.where(remaining == 0, counts.steps, UNFINISHED)
    group_steps = np.where(missing == 0, counts.last_out, UNFINISHED)
    exit_count = counts.exit_count.sum(axis=1)
    never = (counts.egress_step == 0) & (world.people > 0)

    def seconds(steps: Ints) -> Reals:
        return np.where(steps == UNFINISHED, np.nan, steps * step_seconds)

    return {
        "evacuation_steps": steps,
        "evacuation_time": seconds(steps),
        "remaining": remaining,
        "agent_steps": counts.agent_steps,
        "moves": counts.moves,
        "exit_count": exit_count,
        "exit_flow": _flow(exit_count, counts.first_exit_step, counts.last_exit_step)
        / step_seconds,
        "egress_time": seconds(np.where(never, UNFINISHED, counts.egress_step)),
        "group_steps": group_steps,
        "group_time": seconds(group_steps),
        "group_exit_count": counts.exit_count,
        "outside": (people - counts.admitted)[:, world.entrances],
        "waited": counts.waited[:, world.entrances],
        "waiting_time": counts.waiting_steps[:, world.entrances] * step_seconds,
        **_measurements(point, counts),
        **_stranded(point, counts),
        **(_doors(point, counts) if point.rules.capacities is not None else {}),
        **(_building(point, counts, remaining) if world.site.is_building else {}),
        **(_exposure(point, counts, remaining, world.hazard.end) if world.hazard else {}),
        **({"shut_in": counts.own["shut_in"]} if world.timetables else {}),
    }


def _stranded(point: Point, counts: Counts) -> dict[str, NDArray[Any]]:
    x, y = np.where(
        counts.stranded_cell > 0, point.world.grid.centres[counts.stranded_cell - 1].T, np.nan
    )
    pacing = point.rules.pacing
    given_up = counts.last_exit_step.max(axis=1, initial=pacing.last_event) + pacing.patience
    shuffles = (counts.stranded_cell > 0) & (given_up <= counts.steps)
    found = np.where(counts.deadlock_step, counts.deadlock_step, given_up * shuffles)
    return {"deadlock_time": _when(point, found), "stranded_x": x, "stranded_y": y}


def _when(point: Point, steps: Ints) -> Reals:
    """NaN for never."""
    return np.where(steps > 0, steps * point.rules.pacing.step_seconds, np.nan)


def _doors(point: Point, counts: Counts) -> dict[str, NDArray[Any]]:
    step_seconds, doors = point.rules.pacing.step_seconds, point.world.site.doors_of("exit", "door")
    people, first, last, full = (
        counts.own[f"door_{name}"][:, doors] for name in ("people", "first", "last", "full")
    )
    return {
        "door_count": people,
        "door_flow": _flow(people, first, last) / step_seconds,
        "door_full_time": full * step_seconds,
        "door_last_time": _when(point, last),
    }


def _building(point: Point, counts: Counts, remaining: Ints) -> dict[str, NDArray[Any]]:
    site, step_seconds, own = point.world.site, point.rules.pacing.step_seconds, counts.own
    is_held = (own["level_last"] >= point.max_steps) & (remaining > 0)[:, None]
    clear = np.where(is_held, np.nan, own["level_last"] * step_seconds)
    people, first, last, full = (
        own[f"door_{name}"][:, site.flight_ends] for name in ("people", "first", "last", "full")
    )
    earliest = np.where(people > 0, first, point.max_steps).min(axis=2)
    return {
        "floor_time": clear[:, [layer.is_storey for layer in site.layers]],
        "stair_count": people.sum(axis=2),
        "stair_flow": _flow(people.sum(axis=2), earliest, last.max(axis=2)) / step_seconds,
        "stair_full_time": full.max(axis=2) * step_seconds,
        "stair_last_time": clear[:, len(site.layers) - len(site.flights) :],
        "stranded_z": np.append(np.nan, site.heights)[counts.stranded_cell],
    }


def _exposure(point: Point, counts: Counts, remaining: Ints, end: float) -> dict[str, NDArray[Any]]:
    step_seconds, own = point.rules.pacing.step_seconds, counts.own
    lateness, outlasts = own["worst_lateness"], counts.steps * step_seconds > end + 1e-3
    return {
        "exposed": own["exposed_people"],
        "exposed_time": own["exposed_steps"] * step_seconds,
        "least_margin": np.where(lateness, (MOST_MARGIN - lateness) * step_seconds, np.nan),
        "exposure_unknown": (own["off_the_map"] > 0) | outlasts | (remaining > 0),
    }


def _measurements(point: Point, counts: Counts) -> dict[str, NDArray[Any]]:
    world, pacing = point.world, point.rules.pacing
    measured_steps = (counts.steps - pacing.warmup_steps)[:, None]
    forward, backward = np.moveaxis(counts.crossings, -1, 0)
    # Stepping back and forth cancels, while groups that walk against each other add up.
    crossings = np.abs(forward - backward).sum(axis=2)
    if world.grid.periodic:
        flow = _ratio(crossings, measured_steps)
    else:
        flow = _flow(crossings, counts.first_crossing, counts.last_crossing)
    inside = world.measurements.in_areas[:, None] >> np.arange(len(world.measurements.areas)) & 1
    cells = inside.sum(axis=0)
    for flight in world.site.flights:
        cells = cells + inside[flight.cells].sum(axis=0) * (
            flight.cell_area / world.grid.cell_size**2 - 1
        )
    metres = counts.area_progress * (world.grid.cell_size / PROGRESS_UNIT)
    return {
        "line_forward": forward,
        "line_backward": backward,
        "line_crossings": crossings,
        "line_flow": flow / pacing.step_seconds,
        "area_density": _ratio(counts.area_steps, measured_steps * cells) / world.grid.cell_size**2,
        "area_speed": _ratio(metres, counts.area_steps) / pacing.step_seconds,
    }


def _flow(people: Ints, first_step: Ints, last_step: Ints) -> Reals:
    """Persons a step, from the first to pass to the last."""
    return _ratio((people - 1).clip(min=0), last_step - first_step)


def _ratio(amount: NDArray[Any], whole: Ints) -> Reals:
    return np.asarray(amount / np.where(whole > 0, whole, np.nan))
