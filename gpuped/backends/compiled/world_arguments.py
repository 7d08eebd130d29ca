"""What fills `struct World` of kernels/common/run.cuh."""

import math

import numpy as np

from gpuped.arrays import Ints
from gpuped.backends.base import record_shapes
from gpuped.backends.compiled.layout import Arguments
from gpuped.models.common.pacing import FULL_PACE, bin_starts
from gpuped.point import Point
from gpuped.space.walks import link_walks

_NOTHING = np.zeros(0, np.int64)


def _lists(name: str, lists: list[Ints]) -> dict[str, Ints]:
    """Pack lists of different lengths into one table, and a table of where each starts."""
    starts = np.cumsum([0, *map(len, lists)])
    return {name: np.concatenate([_NOTHING, *lists]), f"{name}_start": starts}


def world_arguments(point: Point) -> Arguments:
    world, pacing, measurements = point.world, point.rules.pacing, point.world.measurements
    groups, varied = world.groups, pacing.varied or point.rules.keeps_time
    routes = [np.array([world.routes.index(route) for route in group.routes]) for group in groups]
    counts = np.array([group.count for group in groups], np.int64)
    order = np.array(world.placing_order + world.entrances, np.int64)
    return {
        "seed_low": point.seed & 0xFFFFFFFF,
        "seed_high": point.seed >> 32,
        "max_steps": point.max_steps,
        "warmup_steps": pacing.warmup_steps,
        "cells": world.grid.cells,
        "people": world.people,
        "exits": len(world.exits.names),
        "lines": len(measurements.lines),
        "areas": len(measurements.areas),
        "notes_moves": bool(measurements) or point.records_people,
        "link_walk": link_walks(world.site) if point.records_people else _NOTHING,
        "trail_frames": point.trail_frames,
        "trail": point.trail_frames * world.people,
        "in_order": sum(group.given.positions is not None for group in groups),
        "varied": varied,
        "phases": FULL_PACE if pacing.staggered else 0,
        "neighbours": world.grid.neighbours,
        "exit_of": world.exits.number,
        "route_exit": np.array([route.exit for route in world.routes]),
        "exit_interval": pacing.exit_intervals if pacing.exit_intervals.any() else _NOTHING,
        "next_out": len(world.exits.names),
        "placing_order": order[: len(world.placing_order)],
        "entrances": order[len(world.placing_order) :],
        "group_of": world.group_of,
        "group_count": counts,
        "first_identity": (np.cumsum(counts[order]) - counts[order])[np.argsort(order)],
        "due_step": np.concatenate(
            [_NOTHING, *(pacing.due_steps[each] for each in world.entrances)]
        ),
        "placed": int(counts[world.placing_order].sum()),
        "still_steps": point.rules.still_steps,
        "last_event": pacing.last_event,
        **_lists("group_cells", [group.cells for group in groups]),
        **_lists("group_routes", routes),
        "bin_start": bin_starts(),
        "paces": pacing.paces if varied else _NOTHING,
        "delays": pacing.delays if varied else _NOTHING,
        "lines_crossed": measurements.crossings if measurements.lines else _NOTHING,
        "in_areas": measurements.in_areas if measurements.areas else _NOTHING,
        "link_progress": point.progress if measurements.areas else _NOTHING,
        "progress": 1,
        "cell": world.grid.cells + 1,
        **dict.fromkeys(("identity", "position", "heading", "leaver", "list_gap"), world.capacity),
        **dict.fromkeys(("route", "pace", "credit", "delay"), world.capacity if varied else 0),
        "dart": 256,
        "due": len(groups),
        "crossed_now": len(measurements.lines),
        **{name: math.prod(shape) for name, shape in record_shapes(point).items()},
    }
