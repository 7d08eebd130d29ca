"""Promises 2 and 3: the same start at every point; nobody vanishes, overlaps or crosses a wall."""

import numpy as np
import pytest
import shapely

from gpuped import FloorField, ShortestTime, inspect_step
from tests.support.cases import KERNEL_VARIANTS, job_of, random_job, shared_plan, walk


def test_all_models_start_from_the_same_places(backend):
    def start(model, seed=3):
        return inspect_step("office", model, runs=3, seed=seed, backend=backend)["position"]

    first = start(FloorField(k_s=9, metric="octile", contraction=0.2))
    for model in KERNEL_VARIANTS:
        np.testing.assert_array_equal(start(model), first)
    assert not np.array_equal(first[0], first[1])
    assert not np.array_equal(start(FloorField(), seed=4), first)


def assert_sound_walk(job, backend, runs):
    world, grid = job.world, job.world.grid
    frames, tally = walk(job, backend, runs)
    before, after = frames[:-1], frames[1:]

    ordered = np.sort(frames, axis=2)
    assert not ((np.diff(ordered) == 0) & (ordered[..., 1:] >= 0)).any()

    moved = (after >= 0) & (after != before)
    assert (before[moved] >= 0).all()
    assert (grid.neighbours[before[moved], :4] == after[moved][:, None]).any(axis=1).all()

    gone = (before >= 0) & (after < 0)
    gone[world.max_steps - 1 :] = False
    assert np.append(world.is_exit, False)[grid.neighbours[before[gone], :4]].any(axis=1).all()

    np.testing.assert_array_equal(tally.exit_count.sum(axis=1) + tally.remaining, world.people)
    np.testing.assert_array_equal(tally.agent_steps, (frames >= 0).sum(axis=(0, 2)))
    np.testing.assert_array_equal(tally.steps, (frames >= 0).any(axis=2).sum(axis=0))
    np.testing.assert_array_equal(tally.visits, np.bincount(frames[frames >= 0], None, grid.cells))
    return np.unique(np.stack([before[moved], after[moved]], axis=1), axis=0), tally


@pytest.mark.parametrize("seed", range(200, 215))
def test_on_random_plans(backend, seed):
    assert_sound_walk(random_job(seed), backend, runs=3)


@pytest.mark.parametrize("model", [FloorField(), ShortestTime()], ids=lambda model: model.name)
@pytest.mark.parametrize("name", ["office", "BUW.yaml", "office_rooms.yaml"])
def test_in_buildings_with_thin_walls(fast_backend, name, model):
    job = job_of(shared_plan(name) if name.endswith(".yaml") else name, model)
    moves, tally = assert_sound_walk(job, fast_backend, runs=4)
    assert not tally.remaining.any()
    floor = job.world.scenario.plan.floor
    assert shapely.contains_properly(
        floor, shapely.linestrings(job.world.grid.centres[moves])
    ).all()
