"""Promises 2 and 3: the same start at every point; nobody vanishes, overlaps or crosses a wall."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from gpuped import Anticipation, DriftWalk, FloorField, ShortestTime, inspect_step, simulate
from gpuped.space.fields.static import Route
from tests.support.cases import (
    KERNEL_VARIANTS,
    MAIN_VARIANTS,
    contrived,
    job_of,
    random_job,
    shared_plan,
    variant_id,
    walk,
)


def test_all_models_start_from_the_same_places(backend):
    def start(model, seed=3):
        return inspect_step("office", model, runs=2, seed=seed, backend=backend)["position"]

    first = start(FloorField(k_s=9, metric="octile", contraction=0.2))
    for model in KERNEL_VARIANTS:
        np.testing.assert_array_equal(start(model), first)
    assert not np.array_equal(first[0], first[1])
    assert not np.array_equal(start(FloorField(), seed=4), first)


def within(grid, cells, moves):
    """(n, k): the cells that so many moves along open links can reach."""
    reached = cells[:, None]
    for _ in range(moves):
        reached = np.sort(np.hstack([reached, grid.neighbours[reached].reshape(len(cells), -1)]))
        reached[:, 1:][np.diff(reached) == 0] = grid.wall
        reached = np.sort(reached)[:, : (2 * moves + 1) ** 2]
    return reached


def assert_sound_walk(job, backend, runs):
    world, grid = job.world, job.world.grid
    frames, counts = walk(job, backend, runs)
    inside = frames >= 0

    ordered = np.sort(frames, axis=2)
    assert not ((np.diff(ordered) == 0) & (ordered[..., 1:] >= 0)).any()
    assert (np.diff(inside, axis=0, prepend=False).sum(axis=0) <= 2).all()  # nobody comes back

    gone = (inside[:-1] & ~inside[1:])[: job.max_steps - 1].sum(axis=0)
    for group in range(len(world.groups)):
        left = counts.exit_count[:, group].sum(axis=1)
        seen_to_leave = gone[:, world.group_of == group].sum(axis=1)
        assert ((left == seen_to_leave) | (counts.steps == job.max_steps)).all()
        assert (seen_to_leave <= left).all()
    np.testing.assert_array_equal(counts.agent_steps, inside.sum(axis=(0, 2)))
    np.testing.assert_array_equal(
        counts.maps["visits"], np.bincount(frames[inside], None, grid.cells)
    )

    moved = inside[:-1] & inside[1:] & (frames[1:] != frames[:-1])
    return np.unique(np.stack([frames[:-1][moved], frames[1:][moved]], axis=1), axis=0), counts


@pytest.mark.parametrize("seed", range(200, 227))
def test_on_random_plans(fast_backend, seed):
    job = random_job(seed)
    moves, _ = assert_sound_walk(job, fast_backend, runs=3)
    reach = {"anticipation": 3, "transition_matrix": 4, "bresenham": 9}.get(job.rules.kernel, 1)
    assert (within(job.world.grid, moves[:, 0], reach) == moves[:, 1:]).any(axis=1).all()


@pytest.mark.parametrize(
    "model", [FloorField(), ShortestTime(), KERNEL_VARIANTS[1], Anticipation()], ids=variant_id
)
@pytest.mark.parametrize("name", ["office", "BUW.yaml"])
def test_single_moves_in_buildings_with_thin_walls(fast_backend, name, model):
    job = job_of(shared_plan(name) if name.endswith(".yaml") else name, model)
    moves, counts = assert_sound_walk(job, fast_backend, runs=2)
    assert (counts.exit_count.sum(axis=(1, 2)) == job.world.people).all()
    floor = job.world.scenario.plan.floor
    assert shapely.contains_properly(
        floor, shapely.linestrings(job.world.grid.centres[moves])
    ).all()


# Two rooms, each with people and an exit of its own. The wall between them is 2 cm thick, or is a
# diagonal of cells that touch at their corners.
PARTED = {
    "thin": "MULTIPOLYGON (((0 0, 2.3 0, 3.3 4, 0 4, 0 0)), ((2.32 0, 6 0, 6 4, 3.32 4, 2.32 0)))",
    "diagonal": "\n".join("." * (3 + row) + "#" + "." * (11 - row) for row in range(10)),
}


@pytest.mark.parametrize("model", KERNEL_VARIANTS, ids=variant_id)
@pytest.mark.parametrize("wall", PARTED)
@pytest.mark.parametrize("speed", [0.7, 12])
def test_nobody_passes_a_thin_wall_or_a_diagonal_gap(fast_backend, model, wall, speed):
    scenario = {
        "plan": PARTED[wall],
        "exits": {"left": [0, 0, 0.4, 0.4], "right": [5.6, 3.6, 6, 4]},
        "groups": {"all": {"density": 5, "speed": speed}},
        "max_steps": 60,
    }
    if isinstance(model, FloorField):
        model = replace(model, k_s=0)
    job = job_of(scenario, model)
    frames, counts = walk(job, fast_backend, runs=5)
    is_left = np.isfinite(job.world.static.distance(Route(exit=0), "manhattan"))[frames]
    assert ((is_left == is_left[0]) | (frames < 0)).all()
    assert (counts.exit_count[:, 0, 0] <= is_left[0].sum(axis=1)).all()
    assert counts.moves.min() > 100


@pytest.mark.parametrize("model", [m for m in MAIN_VARIANTS if m != DriftWalk()], ids=variant_id)
@pytest.mark.parametrize("name", ["office_rooms.yaml", "arena.yaml", "BUW.yaml"])
@contrived
def test_every_model_with_a_map_empties_real_plans(fast_backend, model, name):
    results = simulate(shared_plan(name), type(model)(), runs=4, backend=fast_backend)
    assert not results.remaining.any()
