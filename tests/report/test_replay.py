import pickle
from pathlib import Path

import h5py
import numpy as np
import pedpy
import pytest
from PIL import Image, ImageSequence

from gpuped import Egress, FloorField, compare, load, replay, simulate
from gpuped.report.replay import replayer
from tests.support.cases import BUSY_ROOM, HOUSE, MAIN_VARIANTS, job_of, variant_id, walk

HALL = {
    "plan": "POLYGON ((100 50, 112 50, 112 54, 100 54, 100 50))",
    "exits": {"east": [111.6, 51.2, 112, 52.4]},
    "groups": {"all": {"count": 30, "area": [100, 50, 104, 54]}},
    "measurements": {"lines": {"middle": [108, 50, 108, 54]}},
}


@pytest.mark.parametrize("model", MAIN_VARIANTS, ids=variant_id)
@pytest.mark.filterwarnings("ignore:.* runs were unfinished")
def test_any_run_on_any_backend(fast_backend, model):
    results = simulate(
        BUSY_ROOM | {"max_steps": 30}, model, runs=8, shard=1, shards=2, backend=fast_backend
    )
    rows = replay(results, 6, backend=fast_backend)
    np.testing.assert_array_equal(replay(results, 6, backend="numpy"), rows)
    # A frame for each step begun, and one more at the end.
    assert len(rows) == results.agent_steps[0, 2] + len(set(rows["id"]))


@pytest.mark.parametrize("name", ["run.h5", "run.txt"])
def test_pedpy_loads_it_and_counts_the_same(cli, name):
    results = simulate(HALL, runs=9, output="a.h5")
    status, out, _ = cli("replay", "a.h5", "--run", "median", "-o", name)
    assert status == 0
    assert f"out after {np.median(results.evacuation_time):.2f} s" in out
    if name == "run.h5":
        data = pedpy.load_trajectory_from_ped_data_archive_hdf5(trajectory_file=Path(name))
        area = pedpy.load_walkable_area_from_ped_data_archive_hdf5(trajectory_file=Path(name))
        assert pedpy.is_trajectory_valid(traj_data=data, walkable_area=area)
    else:
        data = pedpy.load_trajectory(trajectory_file=Path(name))
    assert data.frame_rate == pytest.approx(1.34 / 0.4)
    np.testing.assert_allclose(data.data.groupby("id").x.last(), 111.8, atol=0.001)

    line = pedpy.MeasurementLine([(108, 50), (108, 54)])
    counts, _ = pedpy.compute_n_t(traj_data=data, measurement_line=line)
    run = int(out.split()[1])
    assert counts.cumulative_pedestrians.max() == results["line_crossings"][0, run, 0] == 30


def test_the_worst_run_as_a_gif(cli):
    results = simulate("E....P", FloorField(k_s=1), runs=9, output="a.h5")
    assert f"after {results.evacuation_time.max():.2f} s" in cli("replay", "a.h5", "-o", "a.gif")[1]
    with Image.open("a.gif") as gif:
        # Equal frames are joined into one that lasts longer.
        shown = sum(frame.info["duration"] for frame in ImageSequence.Iterator(gif))
        assert shown == 100 * results.evacuation_steps.max() + 1500


def test_a_run_that_ends_otherwise_is_refused_and_leaves_no_file(cli):
    simulate(HALL, runs=2, output="a.h5")
    with h5py.File("a.h5", "r+") as file:
        file["moves"][0, 1] += 1
    assert cli("replay", "a.h5", "--run", 0)[0] == 0
    status, _, err = cli("replay", "a.h5", "--run", 1, "-o", "run.txt")
    assert (status, [path.name for path in Path().iterdir()]) == (1, ["a.h5"])
    assert "does not end as recorded" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--run 2", "run is 2, but must be a whole number from 0 to 1"),
        ("--run best", "one of worst, median, p95"),
        ("--point 1", "point is 1"),
        ("-o a.h5", "holds something else"),
        ("-o a.mp4", "Name a .gif"),
        ("-o missing/a.gif", "cannot write"),
    ],
)
def test_refusals(cli, arguments, message):
    simulate(HALL, runs=2, output="a.h5")
    assert message in cli("replay", "a.h5", *arguments.split())[2]
    assert load("a.h5").runs_done == 2


@pytest.mark.parametrize("cells", [2**20, 150])
@pytest.mark.parametrize("scenario", [HALL, HOUSE], ids=["hall", "house"])
@pytest.mark.filterwarnings("ignore::gpuped.GpupedWarning")
def test_many_runs_equal_a_walk_step_by_step(monkeypatch, scenario, cells):
    monkeypatch.setattr(replayer, "_TRAIL_CELLS", cells)
    late = {"premovement": {"uniform": [5, 40]}, "count": 3}
    scenario = scenario | {"max_steps": 500, "groups": scenario["groups"] | {"asleep": late}}
    late |= {"floor": "ground"} if "floors" in scenario else {}
    results, runs = simulate(scenario, "egress", runs=6), [4, 5, 1, 2, 3]
    rows = replay(results, runs, threads=2)
    np.testing.assert_array_equal(replay(results, runs, backend="numpy"), rows)
    assert list(dict.fromkeys(rows["run"])) == runs
    point = job_of(scenario, Egress())
    frames = walk(point, "cpu", 6)[0]
    for run in runs:
        own, (frame, person) = rows[rows["run"] == run], np.nonzero(frames[:, run] >= 0)
        shown = own[np.isin(own["frame"] * 999 + own["id"], frame * 999 + person)]
        np.testing.assert_array_equal(
            shown["x"], point.world.grid.centres[frames[frame, run, person], 0]
        )
        assert len(own) == results.agent_steps[0, run] + len(set(own["id"]))
        np.testing.assert_array_equal(own["group"], point.world.group_of[own["id"]])


@pytest.mark.parametrize("model", ["floor_field", "egress"])
def test_pedpy_finds_voronoi_cells_in_every_frame(tmp_path, model):
    crowded = {"groups.all.count": 80}
    replay(simulate(HALL, model, runs=1, overrides=crowded), 0, output=tmp_path / "a.h5")
    data = pedpy.load_trajectory_from_ped_data_archive_hdf5(trajectory_file=tmp_path / "a.h5")
    area = pedpy.load_walkable_area_from_ped_data_archive_hdf5(trajectory_file=tmp_path / "a.h5")
    cells = pedpy.compute_individual_voronoi_polygons(traj_data=data, walkable_area=area)
    assert len(cells) == len(data.data)
    np.testing.assert_allclose((1 / cells.density).groupby(cells.frame).sum(), 48, rtol=1e-6)


def test_pedpy_sees_no_jump_at_the_seam_of_a_corridor(tmp_path):
    rows = replay(simulate("corridor", "floor_field", runs=1), 0, output=tmp_path / "a.txt")
    data = pedpy.load_trajectory(trajectory_file=tmp_path / "a.txt")
    assert len(data.data) == len(rows)
    assert data.data.id.nunique() > len(set(rows["id"]))
    assert pedpy.compute_individual_speed(traj_data=data, frame_step=1).speed.max() < 1.35


def test_results_comparisons_and_replays_show_themselves_with_names_as_text():
    results = simulate(HALL | {"exits": {"<b>": HALL["exits"]["east"]}}, runs=9)
    assert "<svg" in results._repr_html_()
    assert "&lt;b&gt;" in results._repr_html_()
    assert "B - A" in compare(results, results)._repr_html_().replace("B less A", "B - A")
    rows = replay(results)
    assert rows._repr_html_().startswith("<iframe")
    assert "<b>" not in rows._repr_html_()
    assert type(rows["x"]) is type(pickle.loads(pickle.dumps(rows))) is np.ndarray
