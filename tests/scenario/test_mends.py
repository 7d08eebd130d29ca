"""The keys add_floor, add_walls and outline, on plans of each format."""

import ezdxf
import pytest
from PIL import Image

from gpuped import GpupedWarning, InputError
from gpuped.scenario.loading import load_scenario


def drawing(path, *lines):
    document = ezdxf.new(units=6)
    for line in lines:
        document.modelspace().add_line(line[:2], line[2:], dxfattribs={"layer": "walls"})
    document.saveas(path)
    return str(path)


SIDES = (0, 0, 8, 0), (8, 0, 8, 4), (8, 4, 0, 4), (0, 4, 0, 0)


@pytest.fixture(params=["wkt", "grid", "image", "dxf"])
def room(request, tmp_path):
    """A room of 8 x 4 m."""
    Image.new("L", (80, 40), 255).save(tmp_path / "a.png")
    return {
        "wkt": {"plan": "POLYGON ((0 0, 8 0, 8 4, 0 4, 0 0))"},
        "grid": {"plan": ("." * 20 + "\n") * 10},
        "image": {"plan": str(tmp_path / "a.png"), "pixel_size": 0.1},
        "dxf": {"plan": drawing(tmp_path / "a.dxf", *SIDES)},
    }[request.param]


def test_floor_and_walls_are_added_and_then_cut_to_the_outline(room):
    mends = {
        "add_floor": [7, 1, 11, 2],
        "add_walls": [[1, 1, 2, 3], [3, 1, 4, 2]],
        "outline": [0, 0, 10, 3.5],
    }
    for scenario in (room | mends, {"floors": {"one": room | mends | {"elevation": 0}}}):
        assert load_scenario(scenario).floors[0].shape.area == pytest.approx(27, abs=0.02)


@pytest.mark.parametrize("mend", [{"add_walls": [0, 1, 0, 3]}, {"outline": [0, 0, 8, 4]}])
def test_a_drawing_whose_walls_do_not_close_is_mended(tmp_path, mend):
    plan = drawing(tmp_path / "a.dxf", *SIDES[:3], (0, 4, 0, 3), (0, 1, 0, 0))
    with pytest.raises(InputError, match="close it with add_walls"):
        load_scenario({"plan": plan})
    assert load_scenario({"plan": plan} | mend).floors[0].shape.area == pytest.approx(32, abs=0.2)


def test_a_mend_in_the_wrong_place_is_named():
    room = {"plan": "POLYGON ((0 0, 8 0, 8 4, 0 4, 0 0))"}
    with pytest.warns(GpupedWarning, match="add_walls has a wall at .* no floor"):
        load_scenario(room | {"add_walls": [100, 100, 200, 200]})
    with pytest.raises(InputError, match="outline leaves no floor"):
        load_scenario(room | {"outline": [100, 100, 200, 200]})
