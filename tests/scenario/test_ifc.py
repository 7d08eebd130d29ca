import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from gpuped import GpupedWarning, InputError, load, replay, simulate
from gpuped.scenario import ifc
from gpuped.scenario.loading import load_scenario
from tests.support.cases import shared_plan, world_of
from tests.support.ifc_models import Model, house

pytestmark = pytest.mark.filterwarnings("ignore:.*(have no way out|reach no exit|Balcony leads)")
PEOPLE = {"groups": {"all": {"count": 30}}}


@pytest.fixture(autouse=True)
def _read_anew(monkeypatch):
    monkeypatch.setattr(ifc, "cached_arrays", lambda _, make: make())


@pytest.mark.parametrize(
    ("stair", "flights", "settings"),
    [
        ("straight", 1, {}),
        ("L", 2, {"schema": "IFC2X3"}),
        ("U", 2, {"prefix": "MILLI"}),
        ("U", 2, {"angle": 31, "origin": (458_000, 5_430_000)}),
        ("U", 2, {"spaces": False}),
        ("ramp", 1, {"angle": 200}),
    ],
)
def test_a_house_empties(tmp_path, stair, flights, settings):
    results = simulate({"plan": house(tmp_path / "a.ifc", stair, **settings)} | PEOPLE, runs=3)
    assert (results.exit_count == 30).all()
    assert results["floor"].tolist() == ["Ground", "1. Floor"]
    assert results["exit"].tolist() == ["Front"]
    widths = dict(zip(results["door"], results["door_width"][0], strict=True))
    expected = {"Front": 1.1, "Office door": 0.9, "Office door_2": 0.9}
    assert {name: widths[name] for name in expected} == pytest.approx(expected, abs=0.01)
    assert results["stair_width"][0] == pytest.approx(
        [1.5 if stair == "ramp" else 1.2] * flights, abs=0.01
    )
    assert (results["stair_count"] > 0).all()


def test_the_floor_is_its_rooms_and_doorways_less_columns_and_stairs(tmp_path):
    ground = load_scenario(house(tmp_path / "a.ifc", "straight")).floors[0].shape
    rooms, doorways = 64 + 3.9 * 7.9, 0.1 * 0.9 + 0.2 * 1.1
    assert ground.area == pytest.approx(rooms + doorways - 0.25 - 1.2 * 4.2, abs=0.05)


def test_no_stair_is_dropped_in_silence(tmp_path):
    with pytest.warns(GpupedWarning, match="winds. It is taken as 3 flights"):
        results = simulate({"plan": house(tmp_path / "a.ifc", "spiral")} | PEOPLE, runs=2)
    assert (results["stair_count"] > 0).all()
    with pytest.warns(GpupedWarning, match="Stair has no shape"):
        load_scenario(house(tmp_path / "b.ifc", "shapeless"))


def test_spaces_serve_as_areas_and_sealed_ones_are_named(tmp_path):
    scenario = {
        "plan": house(tmp_path / "a.ifc"),
        "groups": {"staff": {"area": "off*", "density": 0.1}},
    }
    with pytest.warns(GpupedWarning, match=r"no way out: 0.2 \| Store; 1.2 \| Store"):
        world = world_of(scenario)
    assert world.people == round(2 * 3.9 * 6 / 10)
    assert set(
        world.site.heights[world_of(scenario, **{"groups.staff.area": "1.1"}).groups[0].cells]
    ) == {3}
    with pytest.raises(InputError, match=r"no way out from .* in 0.2 \| Store"):
        world_of(scenario, **{"groups.staff.area": "Store"})


def test_the_scenario_changes_and_removes_what_the_model_brings(tmp_path):
    back = {"floor": "Ground", "area": [0, 6, 0, 7]}
    scenario = {
        "plan": house(tmp_path / "a.ifc"),
        "exits": {"Front": {"width": 0.8}, "back": back},
    } | PEOPLE
    assert [mouth.width for mouth in world_of(scenario).exits.openings] == [0.8, 1]
    changed = world_of(
        scenario,
        **{"exits.Front": None, "doors.Office door.closes": 5, "floors.1. Floor.elevation": 3.2},
    )
    assert (changed.exits.names, list(changed.timetables)) == (("back",), ["Office door"])
    with pytest.raises(InputError, match="Did you mean Front"):
        world_of(scenario | {"exits": {"Frond": None}})


def test_convert_gives_the_same_results_and_they_replay_without_the_model(cli, monkeypatch):
    with zipfile.ZipFile("a.ifczip", "w") as archive:
        archive.write(house(Path("a.ifc"), angle=10))
    assert cli("convert", "a.ifczip", "-o", "plain")[0] == 0
    people = {"groups.all": {"count": 20}, "groups.staff": {"area": "Office", "count": 4}}
    simulate("a.ifc", runs=3, overrides=people, output="a.h5")
    monkeypatch.setitem(sys.modules, "ifcopenshell", None)
    both = simulate("plain/scenario.yaml", runs=3, overrides=people), load("a.h5")
    np.testing.assert_equal(*(dict(each) | {"warnings": "name their files"} for each in both))
    with pytest.raises(InputError, match=r"gpuped\[ifc\]"):
        simulate("a.ifc")
    Path("a.ifc").unlink()
    assert replay(load("a.h5"))["z"].max() == 3


def test_convert_keeps_a_users_changes(cli):
    house(Path("a.ifc"))
    assert cli("convert", "a.ifc", "-o", "plain")[0] == 0
    Path("plain/ground.wkt").write_text("mended")
    assert "may hold your changes" in cli("convert", "a.ifc", "-o", "plain")[2]


def test_bad_files(tmp_path, monkeypatch):
    path = house(tmp_path / "a.ifc")
    Model().file.write(str(tmp_path / "flat.ifc"))
    (tmp_path / "cut.ifc").write_bytes(path.read_bytes()[:20_000])
    for name, message in (("flat", "has no storeys"), ("cut", "cut short")):
        with pytest.raises(InputError, match=message):
            load_scenario(tmp_path / f"{name}.ifc")
    monkeypatch.setattr(ifc, "MAX_MODEL_BYTES", 1000)
    with pytest.raises(InputError, match="the limit is 1,000"):
        load_scenario(path)


@pytest.mark.filterwarnings("ignore:.*(Wendeltreppe|no headroom)")
@pytest.mark.parametrize(
    ("name", "exits", "flights"),
    [
        ("AC20-FZK-Haus", 2, 3),
        ("Duplex_A_20110907", 4, 2),
        pytest.param("AC11-Institute-Var-2-IFC", 1, 12, marks=pytest.mark.slow),
    ],
)
def test_real_models_empty_from_every_floor(name, exits, flights):
    results = simulate(
        shared_plan(f"{name}.ifc"), runs=20, overrides={"groups.all": {"density": 0.3}}
    )
    assert not results.remaining.any()
    assert (len(results["exit"]), len(results["stair"])) == (exits, flights)
    assert (results["stair_count"] > 0).all()
