"""Given positions, and plans and areas that are Python objects."""

import numpy as np
import pedpy
import pytest
import shapely

from gpuped import GpupedWarning, InputError, replay, simulate
from gpuped.scenario.loading import load_scenario

FLOOR = shapely.box(0, 0, 8, 4) - shapely.box(4.05, 0, 4.1, 3)
ROOM = {"plan": FLOOR.wkt, "exits": {"out": [8, 0, 8, 0.8]}}
POINTS = [[3.0, 1.0], [0.2, 3.8], [1.4, 0.6]]


def starts(scenario, model="floor_field", **settings):
    results = simulate(scenario, model, runs=2, record="people", **settings)
    return np.stack([results["person_start_x"][0, 1], results["person_start_y"][0, 1]], axis=1)


@pytest.mark.parametrize("model", ["floor_field", "egress"])
def test_people_keep_their_order_and_their_side_of_a_wall(backend, model):
    points = np.vstack([np.random.default_rng(0).uniform(0.2, 3.8, (30, 2)), [[4.12, 1]] * 3])
    groups = {
        "others": {"count": 2, "area": [0, 0, 4, 4]},
        "a": {"positions": points[:9]},
        "b": {"positions": points[9:]},
    }
    with pytest.warns(GpupedWarning, match="The largest shift is") as caught:
        found = starts(ROOM | {"groups": groups}, model, backend=backend)
    assert len(np.unique(found, axis=0)) == 35
    assert (found[30:33, 0] > 4.1).all()
    largest = np.hypot(*(found[9:33] - points[9:]).T).max()
    assert largest < 0.7
    assert f"{largest:.2f} m" in str(caught[-1].message)


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\n1,3,1\n2,0.2,3.8\n3,1.4,0.6\n",
        "\ufeffX;Y;\r\n3;1;\r\n0,2;3,8;\r\n\r\n1,4;0,6;\r\n;;\r\n",
        "# x,y\n3.0e+00,1\n0.2,3.8\n1.4,0.6\n",
        "# Exported; by hand\r\n\r\n# in metres\r\nx,y\r\n3,1\r\n0.2,3.8\r\n1.4,0.6\r\n",
        "# framerate: 25\n# id frame x/cm y/cm\n7 5 140 60\n2 5 300 100\n2 6 1 1\n3 5 20 380\n",
    ],
)
def test_files_of_positions(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    scenario = load_scenario(ROOM | {"groups": {"a": {"positions": str(tmp_path / "a.csv")}}})
    assert scenario.content["groups"]["a"]["positions"] == POINTS


@pytest.mark.filterwarnings("ignore:.*largest shift")
def test_an_archive_file_gives_both_plan_and_positions(tmp_path):
    path = tmp_path / "a.h5"
    replay(
        simulate(ROOM | {"groups": {"a": {"positions": POINTS}}}, "floor_field", runs=1),
        output=path,
    )
    found = starts(ROOM | {"plan": path, "groups": {"a": {"positions": path}}})
    np.testing.assert_allclose(found, starts(ROOM | {"groups": {"a": {"positions": POINTS}}}))


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"positions": [[300, 100]]}, "person 1 is at .* 307 m from the floor"),
        ({"positions": [[1, 1]] * 99}, "99 people do not fit"),
        ({"positions": POINTS, "count": 3}, "take the place of count"),
        ({"positions": [1, 2]}, r"a list of \[x, y\]"),
    ],
)
def test_refusals(group, message):
    with pytest.raises(InputError, match=message):
        simulate(ROOM | {"groups": {"a": group}}, runs=1)


@pytest.mark.parametrize("plan", [FLOOR, pedpy.WalkableArea(FLOOR)], ids=["shapely", "pedpy"])
@pytest.mark.parametrize(
    "area",
    [np.array([0, 0, 2, 2]), shapely.box(0, 0, 2, 2), np.array([[0, 0], [2, 0], [2, 2], [0, 2]])],
    ids=["box", "shapely", "corners"],
)
def test_python_objects_are_the_same_as_text(plan, area):
    expected = starts(ROOM | {"groups": {"a": {"count": 9, "area": [0, 0, 2, 2]}}})
    exits = {"out": shapely.LineString([(8, 0), (8, 0.8)])}
    found = starts(
        {"plan": plan, "exits": exits, "groups": {"a": {"count": np.int64(9), "area": area}}}
    )
    np.testing.assert_array_equal(found, expected)
