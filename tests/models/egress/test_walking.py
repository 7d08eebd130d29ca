"""What `egress` must get right. Measured crowds are in tests/project/test_validation.py."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw

import gpuped
from gpuped import Egress, InputError, simulate
from gpuped.backends import open_engine
from gpuped.models.egress.portals.eikonal import descend
from gpuped.space.grid.cells import STEPS
from scripts.validation import rooms
from tests.support.cases import (
    FAULTS,
    assert_same_counts,
    job_of,
    random_floor,
    random_scenario,
    shared_plan,
    walk,
    world_of,
)

LABORATORY = Egress(door_flow="laboratory")


def seconds(scenario, model="egress", runs=20, **overrides):
    return simulate(scenario, model, runs=runs, overrides=overrides).evacuation_time[0]


@pytest.mark.parametrize("seed", range(12))
def test_whole_evacuations_have_equal_bits(fast_backend, seed):
    scenario = random_scenario(np.random.default_rng(seed + 500))
    job = job_of(scenario | ({} if "periodic" in scenario else {"max_steps": 300}), Egress(), seed)
    assert_same_counts(*(open_engine(job, name).run(0, 3) for name in (fast_backend, "numpy")))


def test_skipping_idle_time_changes_nothing(fast_backend):
    groups = {"late": {"count": 14, "premovement": {"uniform": [5, 90]}}}
    plan = {"plan": "E......\n.......\n.......", "measurements": {"areas": {"all": [0, 0, 3, 2]}}}
    entrances = {"slow": {"area": [2, 0, 2.8, 0.4], "rate": 0.05, "total": 3}}
    job = job_of(plan | {"groups": groups, "entrances": entrances}, Egress())
    assert_same_counts(*(open_engine(job, name).run(0, 3) for name in (fast_backend, "numpy")))


def test_swaps_and_nudges_keep_one_person_to_a_cell(fast_backend):
    late = {"groups.late": {"count": 20, "premovement": 15}}
    job = job_of(FAULTS / "counterflow.yaml", Egress(), overrides=late)
    frames, counts = walk(job, fast_backend, 4)
    assert (counts.exit_count.sum(axis=(1, 2)) == 70).all()
    ordered = np.sort(frames, axis=2)
    assert not ((np.diff(ordered, axis=2) == 0) & (ordered[..., 1:] >= 0)).any()
    moved = (frames[1:] >= 0) & (frames[1:] != frames[:-1])
    assert (
        (job.world.grid.neighbours[frames[:-1][moved]] == frames[1:][moved, None]).any(axis=1).all()
    )


def test_the_eikonal_update_is_exact_for_a_plane_wave():
    angles = np.radians(np.arange(0, 360, 7))
    times = -STEPS @ np.array([np.cos(angles), np.sin(angles)])
    by_side, by_diagonal, sine = descend(times, np.ones(len(angles)))
    assert np.minimum(by_side, by_diagonal).min(axis=0) == pytest.approx(0, abs=1e-9)
    side = np.rint(angles / (np.pi / 2)).astype(int)
    heading = side * np.pi / 2 + np.arcsin(sine[side % 4, np.arange(len(angles))])
    assert heading == pytest.approx(angles)


@pytest.mark.parametrize(
    ("model", "flow"),
    [
        (Egress(door_flow="imo"), 1.3 * 1.2),
        (Egress(door_flow="sfpe"), 1.3 * 0.9),
        (Egress(door_flow=1.0, flow_factor=0.5), 0.6),
    ],
)
def test_a_door_passes_what_its_law_says(model, flow):
    results = simulate(rooms.door("inner door", 1.2, 20), model, runs=30)
    door = results["door_width"][0].argmin()
    assert results["door_capacity"][0, door] == pytest.approx(flow)
    assert results["door_flow"][0, :, door].mean() == pytest.approx(flow, rel=0.02)
    assert results["door_full_time"][0, :, door].mean() == pytest.approx(100 / flow, rel=0.05)
    assert (results["door_count"][0, :, door] == 100).all()
    assert results["door"][door] in repr(results).partition("set the time")[2]


def test_max_flow_is_never_exceeded():
    flows = simulate("imo_4", LABORATORY, runs=20)["exit_flow"]
    assert 1.3 < flows.min() <= flows.max() <= 1.332  # a step of 0.1 s in 74 s


@pytest.mark.parametrize("angle", [0, 20, 45])
def test_a_door_of_pixels(angle, tmp_path):
    drawn, pixel = rooms.door("neck", 1.2, angle), 0.05
    image = Image.new("RGB", (500, 500))
    for text, colour in ((drawn["plan"], "white"), (drawn["exits"]["out"], "green")):
        points = (shapely.get_coordinates(shapely.from_wkt(text)) + np.array([10, 2])) / pixel
        x, y = np.meshgrid(np.arange(500) + 0.5, np.arange(500) + 0.5)
        inside = Image.fromarray(shapely.contains_xy(shapely.Polygon(points), x, y))
        ImageDraw.Draw(image).bitmap((0, 0), inside, colour)
    image.save(tmp_path / "plan.png")
    scenario = {
        "plan": tmp_path / "plan.png",
        "pixel_size": pixel,
        "groups": {"all": {"count": 100}},
    }
    flows = [simulate(each, "egress", runs=8)["exit_flow"].mean() for each in (scenario, drawn)]
    assert flows[0] == pytest.approx(flows[1], rel=0.05)


def test_one_runner_and_an_unreached_max_change_nobody_else():
    speed = {"normal": [1.3, 0.05], "min": 0.5, "max": 2}
    usual = seconds(
        FAULTS / "one_runner.yaml", **{"groups.all.speed": speed, "groups.runner.speed": 1.3}
    )
    assert seconds(
        FAULTS / "one_runner.yaml", **{"groups.all.speed": speed | {"max": 9}}
    ).mean() == pytest.approx(usual.mean(), rel=0.01)


def test_a_narrow_second_door_does_no_harm():
    both = simulate(FAULTS / "extra_door.yaml", "egress", runs=20)
    assert (
        both.evacuation_time.mean()
        < 1.02 * seconds(FAULTS / "extra_door.yaml", **{"exits.side": None}).mean()
    )
    assert 25 < both.exit_count[0, :, 1].mean() < 55  # by capacity, 39


def test_late_starters_trap_nobody():
    times = simulate(FAULTS / "late_starters.yaml", LABORATORY, runs=200)["group_time"][0, :, 0]
    assert 25 < times.min() <= times.max() < 36


def test_a_cell_is_a_body():
    assert seconds(FAULTS / "cell_size.yaml", LABORATORY).mean() == pytest.approx(54, abs=1.5)
    with pytest.raises(InputError, match=r"cell_size is 0\.25.*body"):
        seconds(FAULTS / "cell_size.yaml", cell_size=0.25)


def test_a_wide_exit_reached_from_the_side_is_used_over_its_width():
    crowd = {"all": {"count": 400, "area": [0, 0, 12, 10]}}
    scenario = {
        "plan": shapely.box(0, 0, 22, 10).wkt,
        "exits": {"wide": [14, 10, 20, 10]},
        "groups": crowd,
    }
    results = simulate(scenario, "egress", runs=1)
    rows = gpuped.replay(results, 0)
    last = rows[::-1][np.unique(rows["id"][::-1], return_index=True)[1]]
    assert np.histogram(last["x"], 3, (14, 20))[0].min() > 0.15 * 400


@pytest.mark.parametrize("seed", range(10))
def test_opposed_groups_never_lock(seed):
    rng = np.random.default_rng(seed)
    floor = random_floor(rng, 14, 6) | shapely.box(-4, 0, 0.5, 6) | shapely.box(13.5, 0, 18, 6)
    floor |= shapely.box(0, 0, 14, rng.uniform(0.5, 1))
    speed = {"uniform": [0.6, 1.8]}
    groups = {
        "east": {"count": 70, "area": [-3.5, 0, 0, 6], "exit": "east", "speed": speed},
        "west": {"count": 70, "area": [14, 0, 17.5, 6], "exit": "west", "speed": speed},
    }
    exits = {"west": [-4, 0, -4, 6], "east": [18, 0, 18, 6]}
    job = job_of(rooms.turned({"plan": floor}, 0) | {"exits": exits, "groups": groups}, Egress())
    assert open_engine(job, "cpu").run(0, 20).exit_count.sum() == 20 * 140


def test_the_doors_of_the_office_and_nothing_else():
    doors = [door for door in world_of("office").site.doors if door.kind != "bottleneck"]
    assert sorted(door.width for door in doors) == [0.8] * 7 + [1.2] * 4
    assert "door_2.4_8.0" in [door.name for door in doors]


def test_maps_come_from_all_runs_in_any_batches():
    whole, cut = (simulate("office", "egress", runs=9, batch_size=size) for size in (9, 2))
    np.testing.assert_equal(dict(whole), dict(cut))
    last = np.zeros(whole["links"].shape, int)
    for run in range(9):
        rows, own = gpuped.replay(whole, run), np.zeros_like(last)
        place = tuple(np.searchsorted(whole[axis], rows[axis] - 0.2) for axis in "yx")
        # It is left in the next step, but a last frame shows someone in the step of their leaving.
        leaves = np.append(0, np.bincount(rows["id"]).cumsum())[1:] - 1
        stays_on = np.ones(len(rows), int)
        stays_on[np.argsort(rows["id"], kind="stable")[leaves]] = 0
        np.maximum.at(own, place, rows["frame"] + stays_on)
        last += own
    np.testing.assert_array_equal(whole["last_steps"][0], last)
    assert whole["x"][whole["jam_steps"][0].sum(axis=0).argmax()] < 3  # the west exit's queue


@pytest.mark.filterwarnings("ignore::gpuped.GpupedWarning")
@pytest.mark.parametrize("name", ["BUW", "arena"])
def test_real_plans_empty(name):
    assert np.isfinite(seconds(shared_plan(f"{name}.yaml"))).all()


def test_a_deadlock_is_called_one_and_located(cli):
    _, text, _ = cli(
        "run",
        f"scenario={FAULTS / 'counterflow.yaml'}",
        "model=calibrated",
        "runs=5",
        "output=out.h5",
    )
    results = gpuped.load("out.h5")
    assert "5 are deadlocks" in text
    assert (results["deadlock_time"] < results["max_steps"] * results.step_seconds).all()
    assert (np.abs(results["stranded_x"] - 10) < 5).all()


def test_a_run_in_which_nobody_can_move_ends_early_with_the_same_counts(backend):
    job = job_of(
        FAULTS / "counterflow.yaml",
        gpuped.Bresenham(resolution="stop"),
        overrides={"max_steps": 300},
    )
    early = open_engine(job, backend).run(0, 3)
    assert (early.deadlock_step > 0).all()
    job.rules.still_steps = 0
    assert_same_counts(replace(early, deadlock_step=0), open_engine(job, backend).run(0, 3))
