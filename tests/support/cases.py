"""Scenarios, models and comparisons that many tests share."""

import warnings
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely import affinity

from gpuped import FloorField, GpupedWarning, ShortestTime
from gpuped.backends import open_engine
from gpuped.ensemble.point import Point
from gpuped.scenario.loading import load_scenario
from gpuped.space.world import build_world

ROOT = Path(__file__).parents[2]
_PLANS = ROOT.parent / "shared" / "plans"

ROOM = {
    "plan": """
        #####EE######
        #...........#
        #..##.......E
        #..##...#...#
        #.......#...#
        #...........#
        #############
    """,
    "groups": {"all": {"count": 24}},
}

# Between them, these build every branch of every kernel.
KERNEL_VARIANTS = [
    FloorField(),
    FloorField(trace="continuous", conflict="relative", own_trace="ignore"),
    ShortestTime(mu=0.3),
    ShortestTime(radius=23, conflict="relative"),
]
MAIN_VARIANTS = list({model.name: model for model in reversed(KERNEL_VARIANTS)}.values())
"""The first of each model."""


def variant_id(model):
    changed = [f.name for f in fields(model) if getattr(model, f.name) != f.default]
    return "-".join([model.name, *changed])


def shared_plan(name):
    if not (_PLANS / name).exists():
        pytest.skip(f"{name} belongs to others, and is not in ../shared/plans")
    return _PLANS / name


def world_of(scenario, **overrides):
    return build_world(load_scenario(scenario, overrides))


def job_of(scenario, model, seed=0, overrides=None):
    """For random cases, which may well have sealed corners or unwise couplings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GpupedWarning)
        return Point(load_scenario(scenario, overrides), model, seed).job


def assert_same_tally(tally, expected):
    for name, values in vars(expected).items():
        np.testing.assert_array_equal(getattr(tally, name), values, err_msg=name)


def walk(job, backend, runs):
    """(step, run, person): the cell at the start of each step, or -1."""
    batch = open_engine(job, backend).start(0, runs, pausable=True)
    frames = []
    while not frames or (frames[-1] >= 0).any():
        batch.advance(len(frames))
        frames.append(batch.cells())
    return np.array(frames), batch.tally()


def random_map(rng, rows, columns, walls=0.2):
    cells = np.where(rng.random((rows, columns)) < walls, "#", ".")
    for _ in range(rng.integers(1, 4)):
        row, column = rng.integers(rows), rng.integers(columns - 3)
        cells[row, column : column + 4] = list(rng.choice(["E...", ".EE.", "EEE."]))
    return "\n".join(map("".join, cells)) + "\n"


def random_floor(rng, width, depth):
    """A room with thin walls at any angle, or along the grid."""
    floor = shapely.box(0, 0, width, depth)
    for _ in range(rng.integers(2, 8)):
        wall = shapely.box(0, 0, rng.uniform(0.3, width / 2), rng.uniform(0.02, 0.3))
        wall = affinity.rotate(wall, rng.choice([0, 90, rng.uniform(0, 180)]))
        floor -= affinity.translate(wall, rng.uniform(0, width), rng.uniform(0, depth))
    return floor


def random_scenario(rng):
    if rng.random() < 0.5:
        scenario = {"plan": random_map(rng, rng.integers(4, 14), rng.integers(6, 30))}
    else:
        width, depth = rng.uniform(3, 9, 2)
        exits = {"a": [0, 0, 0.8, 1.6], "b": [width - 1.2, depth - 0.8, width, depth]}
        scenario = {"plan": random_floor(rng, width, depth).wkt, "exits": exits}
    groups = {name: {"density": rng.uniform(0.2, 2.5)} for name in ("some", "others")}
    return scenario | {"groups": groups, "max_steps": int(rng.integers(20, 150))}


def random_model(rng):
    """Any parameters, with the switches of one of KERNEL_VARIANTS, so that no more is compiled."""

    def coupling():
        return rng.choice([0, 100, *rng.uniform(0, 5, 4)])

    def probability():
        return rng.choice([0, 1, *rng.random(4)])

    variant = KERNEL_VARIANTS[rng.integers(len(KERNEL_VARIANTS))]
    common = {
        "k_s": coupling(),
        "k_w": coupling(),
        "mu": probability(),
        "metric": str(rng.choice(["euclidean", "octile", "manhattan"])),
        "contraction": probability(),
        "conflict": variant.conflict,
    }
    if isinstance(variant, ShortestTime):
        radius = (variant.radius - 1) // 10 * 10 + rng.integers(1, 11)
        return ShortestTime(**common, k_p=coupling(), radius=radius)
    return FloorField(
        **common,
        k_d=coupling() + (variant.trace == "continuous") * 0.01,
        k_i=coupling(),
        d_max=rng.uniform(0, 6),
        alpha=probability(),
        delta=probability(),
        occupied=str(rng.choice(["exclude", "wait"])),
        standing_inertia=bool(rng.integers(2)),
        own_trace=str(rng.choice(["follow", "ignore"])),
        trace=variant.trace,
    )


def random_job(seed):
    rng = np.random.default_rng(seed)
    return job_of(random_scenario(rng), random_model(rng), int(rng.integers(2**63)) * 2)
