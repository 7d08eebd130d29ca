"""record=people."""

import numpy as np
import pytest
import xarray

from gpuped import FloorField, InputError, load, merge, replay, simulate
from tests.support.cases import BUSY_ROOM, HOUSE, MAIN_VARIANTS, ROOM, variant_id

pytestmark = pytest.mark.filterwarnings("ignore::gpuped.GpupedWarning")


@pytest.mark.parametrize("model", MAIN_VARIANTS, ids=variant_id)
def test_it_changes_no_run_and_agrees_with_the_replay(model):
    scenario = BUSY_ROOM | {"max_steps": 150}
    plain, results = (simulate(scenario, model, runs=3, record=each) for each in (None, "people"))
    np.testing.assert_equal({name: results[name] for name in plain}, dict(plain))
    np.testing.assert_equal(
        dict(simulate(scenario, model, runs=3, record="people", backend="numpy")), dict(results)
    )
    rows, seconds = replay(results, 1), results.step_seconds[0]
    own = {
        name[7:]: results[name][0, 1]
        for name in results
        if name.startswith("person_") and name != "person_group"
    }
    assert (
        np.bincount(own["exit"] + 1, minlength=3)[1:].tolist() == results.exit_count[0, 1].tolist()
    )
    for person in np.flatnonzero(own["exit"] >= 0):
        path = rows[rows["id"] == person]
        steps = np.hypot(np.diff(path["x"]), np.diff(path["y"]))
        assert (own["start_x"][person], own["start_y"][person]) == (path["x"][0], path["y"][0])
        assert own["exit_time"][person] == pytest.approx(path["frame"][-1] * seconds)
        if model.name != "egress":  # there, a walker may push aside someone who waits
            assert own["start_time"][person] <= path["frame"][np.argmax(steps > 0)] * seconds + 1e-9
        assert own["distance"][person] >= steps.sum() - 0.01
        if model.name in ("floor_field", "egress"):  # these make one move a step
            assert own["distance"][person] == pytest.approx(steps.sum(), abs=0.01)


def test_a_queue_by_hand():
    # Under a parallel update, a gap takes a step to travel back along a queue.
    lines = {"measurements": {"lines": {"l": [0.8, -1, 0.8, 1]}}}
    group = {"positions": [[1, 0.2], [1.4, 0.2], [1.8, 0.2]], "premovement": 2}
    scenario = {"plan": "E....", "groups": {"all": group}} | lines
    results = simulate(scenario, FloorField(k_s=99, free_speed=0.4), runs=1, record="people")
    expected = {
        "start_time": [2, 2, 2],
        "exit_time": [4, 6, 8],
        "wait_time": [0, 1, 2],
        "distance": [0.8, 1.2, 1.6],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(results[f"person_{name}"][0, 0], values)
    assert results["line_time"][0, 0, :, 0].tolist() == [3, 5, 7]


def test_someone_alone_on_a_stair_does_not_wait():
    results = simulate("rimea_2", runs=20, record="people")
    assert results["person_wait_time"].max() < 0.1 * results.evacuation_time.min()


def test_a_building_with_alerts_on_both_backends(fast_backend):
    found = (
        simulate(HOUSE | {"max_steps": 300}, runs=3, record="people", backend=each)
        for each in ("numpy", fast_backend)
    )
    np.testing.assert_equal(*map(dict, found))


def test_files_resume_merge_and_pad(tmp_path):
    other = ROOM | {"plan": "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))", "exits": {"own": [0, 0, 0, 1]}}
    settings = {"points": [{"scenario.groups.all.count": 5}, {"scenario": other}], "runs": 6}
    whole = simulate(ROOM, record="people", **settings)
    assert (whole["exit"][whole["person_exit"][1]] == "own").all()
    assert (whole["person_exit"][0, :, 5:] == -1).all()
    for shard in range(2):
        simulate(
            ROOM,
            record="people",
            shard=shard,
            shards=2,
            output=tmp_path / f"{shard}.h5",
            **settings,
        )
    merge(tmp_path / "all.h5", tmp_path.glob("[01].h5"))
    np.testing.assert_equal(dict(load(tmp_path / "all.h5")), dict(whole))
    # Runs without these data are done again, and a file that has them keeps them.
    for runs, record in ((2, None), (4, "people"), (6, None)):
        grown = simulate(ROOM, record=record, output=tmp_path / "a.h5", **settings | {"runs": runs})
    np.testing.assert_equal(dict(grown), dict(whole))
    assert xarray.open_dataset(tmp_path / "a.h5").person_exit.dims == ("point", "run", "person")


@pytest.mark.parametrize("place", ["disk", "memory"])
def test_a_size_that_does_not_fit_is_refused_before_any_run(tmp_path, batches, place):
    output = tmp_path / "a.h5" if place == "disk" else None
    with pytest.raises(InputError, match=f"record=people needs .* GB, and the {place}"):
        simulate("nishinari", runs=10**8, record="people", output=output, scan={"seed": range(99)})
    assert not batches
