"""What fills `struct World` of kernels/run.cuh."""

import math

import numpy as np

from gpuped.backends.base import Job, record_shapes
from gpuped.backends.layout import Arguments
from gpuped.models.pacing import FULL_PACE, level_starts
from gpuped.space.grid import Ints

_NOTHING = np.zeros(0, np.int64)


def _lists(name: str, lists: list[Ints]) -> dict[str, Ints]:
    """Lists of unlike lengths as one table, and a table of where each starts."""
    starts = np.cumsum([0, *map(len, lists)])
    return {name: np.concatenate([_NOTHING, *lists]), f"{name}_start": starts}


def world_arguments(job: Job) -> Arguments:
    world, pacing, gauges = job.world, job.rules.pacing, job.world.gauges
    parties, varied = world.parties, pacing.varied or job.rules.keeps_time
    routes = [np.array([world.routes.index(route) for route in party.routes]) for party in parties]
    counts = np.array([party.count for party in parties], np.int64)
    order = np.array(world.placing_order + world.entrances, np.int64)
    return {
        "seed_low": job.seed & 0xFFFFFFFF,
        "seed_high": job.seed >> 32,
        "max_steps": job.max_steps,
        "warmup_steps": pacing.warmup_steps,
        "cells": world.grid.cells,
        "people": world.people,
        "exits": len(world.exits.names),
        "lines": len(gauges.lines),
        "areas": len(gauges.areas),
        "varied": varied,
        "phases": FULL_PACE * pacing.staggered,
        "neighbours": world.grid.neighbours,
        "exit_of": world.exits.number,
        "route_exit": np.array([route.exit for route in world.routes]),
        "exit_interval": pacing.exit_intervals if pacing.exit_intervals.any() else _NOTHING,
        "next_out": len(world.exits.names),
        "placing_order": order[: len(world.placing_order)],
        "entrances": order[len(world.placing_order) :],
        "party_of": world.party_of,
        "party_count": counts,
        "first_identity": (np.cumsum(counts[order]) - counts[order])[np.argsort(order)],
        "interval": pacing.intervals,
        **_lists("party_cells", [party.cells for party in parties]),
        **_lists("party_routes", routes),
        "level_start": level_starts(),
        "paces": pacing.paces if varied else _NOTHING,
        "delays": pacing.delays if varied else _NOTHING,
        "lines_crossed": gauges.crossings if gauges.lines else _NOTHING,
        "in_areas": gauges.in_areas if gauges.areas else _NOTHING,
        "link_progress": job.progress if gauges.areas else _NOTHING,
        "progress": 1,
        "cell": world.grid.cells + 1,
        **dict.fromkeys(("identity", "position", "heading", "leaver"), world.capacity),
        **dict.fromkeys(("route", "pace", "credit", "delay"), world.capacity * varied),
        "dart": 256,
        "due": len(parties),
        "crossed_now": len(gauges.lines),
        **{name: math.prod(shape) for name, shape in record_shapes(job).items()},
    }
