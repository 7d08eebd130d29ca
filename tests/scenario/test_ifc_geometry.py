"""Building models in which the shapes, and not the classes or relations, say where people walk."""

import re

import numpy as np
import pytest
import shapely
import yaml
from shapely import affinity, box

from gpuped import GpupedWarning, InputError, simulate
from gpuped.scenario.loading import load_scenario
from tests.support.cases import shared_plan
from tests.support.ifc_models import RISE, STAIRS, Model

WIDTH, DEPTH = 12, 8
ROOM = box(0, 0, WIDTH, DEPTH)
FRAMES = [{}, {"angle": 37, "origin": (-300, 900), "prefix": "MILLI"}]


def storey(model, name="Ground", level=0, *, has_space=True):
    """Add a hall. Return its walls: south, north, west and east."""
    model.storey(name, level)
    model.add("IfcSlab", "slab", (ROOM.buffer(0.2, join_style="mitre"), level - 0.2, level))
    if has_space:
        model.add("IfcSpace", f"{name} hall", (ROOM, level, level + 2.8))
    shapes = (
        box(-0.2, -0.2, 12.2, 0),
        box(-0.2, 8, 12.2, 8.2),
        box(-0.2, 0, 0, 8),
        box(12, 0, 12.2, 8),
    )
    return [model.add("IfcWall", "wall", (shape, level, level + 2.8)) for shape in shapes]


def hall(**frame):
    model = Model(**frame)
    walls = storey(model)
    model.door("Front", walls[0], box(1, -0.2, 2, 0), 0)
    return model, walls


@pytest.fixture
def saved(tmp_path):
    def save(model, name="a"):
        model.file.write(str(tmp_path / f"{name}.ifc"))
        return str(tmp_path / f"{name}.ifc")

    return save


def exits_of(scenario):
    return [each.name for each in load_scenario(scenario).exits]


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize(
    ("kind", "low", "high", "blocks"),
    [
        ("IfcRailing", 0, 1.1, True),
        ("IfcPlate", 0, 2.8, True),
        ("IfcBuildingElementProxy", 0, 0.6, True),
        ("IfcFurniture", 0, 0.75, True),
        ("IfcDuctSegment", 1.5, 1.9, True),
        ("IfcBeam", 2.1, 2.8, False),
        ("IfcCovering", 0, 0.02, False),
        ("IfcVirtualElement", 0, 2.8, False),
    ],
)
def test_whatever_stands_between_knee_and_head_blocks(saved, frame, kind, low, high, blocks):
    model, _ = hall(**frame)
    model.add(kind, "thing", (box(5, 3, 5.5, 7), low, high))
    (floor,) = load_scenario(saved(model)).floors
    assert floor.shape.area == pytest.approx(ROOM.area + 0.2 - 2 * blocks, abs=0.1)


@pytest.mark.parametrize("name", ["IfcRailing", "Fence 1", "fence*"])
def test_leave_out_takes_a_class_or_a_name_and_the_account_says_so(saved, name):
    model, _ = hall()
    model.add("IfcRailing", "Fence 1", (box(5, 3, 5.5, 7), 0, 1))
    (floor,) = load_scenario({"plan": saved(model), "leave_out": name}).floors
    assert floor.shape.area == pytest.approx(ROOM.area + 0.2, abs=0.1)
    assert re.search("96 m² of floor on 104 m² of slab.*Exits: 1.*Fence 1", floor.account)
    with pytest.raises(InputError, match="Did you mean IfcRailing"):
        load_scenario({"plan": saved(model), "leave_out": "IfcRaling"})


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("kind", ["open", "glazed", "niche", "window"])
def test_an_opening_is_a_way_only_if_it_goes_through_and_is_empty(saved, frame, kind):
    model, walls = hall(**frame)
    shape = box(6, 7.99, 8, 8.1 if kind == "niche" else 8.21)
    opening = model.add("IfcOpeningElement", "Gap", (shape, 0.9 * (kind == "window"), 2.6))
    model.run("feature.add_feature", feature=opening, element=walls[1])
    if kind == "glazed":
        model.add("IfcCurtainWall", "glass", (box(6, 8.08, 8, 8.1), 0, 2.6))
    assert exits_of(saved(model)) == ["Front", "Gap"][: 1 + (kind == "open")]


@pytest.mark.parametrize("frame", FRAMES)
def test_one_doorway_is_one_exit(saved, frame):
    model, walls = hall(**frame)
    model.door("Copy", walls[0], box(1, -0.2, 2, 0), 0)
    for leaf in (5, 6):
        model.door("Leaf", walls[1], box(leaf, 8, leaf + 1, 8.2), 0)
    outer = model.add("IfcWall", "outer leaf", (box(12.25, -0.2, 12.4, 8.2), 0, 2.8))
    model.door("Inner", walls[3], box(12, 3, 12.2, 4.2), 0)
    model.door("Outer", outer, box(12.25, 3, 12.4, 4.2), 0)
    results = simulate({"plan": saved(model), "groups": {"all": {"count": 5}}}, runs=1)
    assert sorted(results["door_width"][0]) == pytest.approx([1, 1.2, 2], abs=0.03)


def test_furniture_never_shuts_anybody_in(saved):
    model, _ = hall()
    model.add("IfcFurniture", "Shelf", (box(6, 0, 6.5, 8), 0, 2))
    model.add("IfcFurniture", "Desk", (box(8, 3, 10, 5), 0, 0.75))
    scenario = {"plan": saved(model), "groups": {"all": {"density": 0.5}}}
    (floor,) = load_scenario(scenario).floors
    assert floor.furniture.area == pytest.approx(4, abs=0.05)
    assert "would shut people in: Shelf" in floor.account
    assert simulate(scenario, runs=1).exit_count.sum() == pytest.approx(ROOM.area / 2, abs=2)


@pytest.mark.parametrize("ground", [0, 31.5])
def test_the_mend_for_an_upper_door_works_when_it_is_pasted_in(saved, ground):
    model = Model(angle=20)
    for name, level in (("Ground", ground), ("First", ground + RISE)):
        model.door(f"{name} door", storey(model, name, level)[0], box(1, -0.2, 2, 0), level)
    with pytest.warns(GpupedWarning, match="First door leads outside .* 3.0 m above") as caught:
        assert exits_of(saved(model)) == ["Ground door"]
    mend = yaml.safe_load(str(caught[0].message).partition("If it is one, add ")[2])
    with pytest.warns(GpupedWarning, match="leads outside"):
        results = simulate(
            {"plan": saved(model), "groups": {"all": {"floor": "First", "count": 9}}} | mend, runs=1
        )
    assert results.exit_count[0, 0].tolist() == [0, 9]


def test_files_of_the_trades_make_one_building_and_a_storey_needs_no_spaces(saved):
    shell, stairs = Model(), Model(prefix="MILLI")
    shell.door("Front", storey(shell)[0], box(1, -0.2, 2, 0), 0)
    storey(shell, "First", RISE, has_space=False)
    stairs.storey("EG", 0)
    stairs.add("IfcStair", "Stair", *STAIRS["U"])
    plan = [saved(shell, "shell"), saved(stairs, "stairs")]
    results = simulate({"plan": plan, "groups": {"all": {"floor": "First", "count": 9}}}, runs=1)
    assert results["stair_count"][0, 0].tolist() == [9, 9]


def test_a_model_without_doors_says_so(saved):
    model = Model()
    storey(model)
    with pytest.warns(GpupedWarning, match="has no doors, and so no exit.*floors are Ground"):
        load_scenario(saved(model))


@pytest.mark.parametrize("seed", range(6))
def test_a_random_building_takes_as_long_as_the_same_one_in_wkt(saved, seed):
    random = np.random.default_rng(seed)
    angle, (x, y) = random.uniform(0, 360), random.uniform((8, 1), (10, 5)).round(2)
    front, inner = random.uniform(0.8, 1.5, 2).round(2)
    model, floors = Model(angle=angle, prefix=random.choice([None, "MILLI"])), {}

    def turned(shape):
        return affinity.rotate(shape, angle, origin=(0, 0)).wkt

    def line(*ends):
        return (
            shapely.get_coordinates(shapely.from_wkt(turned(shapely.LineString(ends))))
            .ravel()
            .tolist()
        )

    for name, level in (("Ground", 0), ("First", RISE)):
        walls = storey(model, name, level, has_space=random.random() < 0.5)
        wall, gap, post = box(x, 0, x + 0.1, 8), box(x, y, x + 0.1, y + inner), box(3, 6, 4, 7)
        kind = random.choice(["IfcWall", "IfcPlate", "IfcBuildingElementProxy"])
        model.door("Inner", model.add(kind, "wall", (wall, level, level + 2.8)), gap, level)
        model.add("IfcColumn", "post", (post, level, level + 2.8))
        floor = ROOM - (wall - gap) - post
        if not level:
            model.door("Front", walls[0], box(1, -0.2, 1 + front, 0), 0)
            floor |= box(1, -0.2, 1 + front, 0)
        floors[name] = {"plan": turned(floor), "elevation": level}
    model.add("IfcStair", "Stair", *STAIRS["straight"])
    ends = {"top": ("First", 6.2), "bottom": ("Ground", 2)}
    drawn = {
        "floors": floors,
        "stairs": {
            "s": {
                e: {"floor": f, "line": line((at, 3.4), (at, 4.6))} for e, (f, at) in ends.items()
            }
        },
        "exits": {
            "Front": {
                "floor": "Ground",
                "area": turned(shapely.LineString([(1, -0.2), (1 + front, -0.2)])),
            }
        },
    }
    people = {"groups": {"all": {"floor": "all", "count": int(random.integers(40, 120))}}}
    # The mean of 60 runs has a standard error of about 1 %.
    times = [
        simulate(each | people, runs=60)["evacuation_time"].mean()
        for each in ({"plan": saved(model)}, drawn)
    ]
    assert times[0] == pytest.approx(times[1], rel=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gpuped.GpupedWarning")
@pytest.mark.parametrize("name", ["winder_house", "sloping_site"])
def test_real_models_empty_from_every_storey(name):
    scenario = {"plan": shared_plan(f"ifc/{name}.ifczip")}
    storeys = [each.name for each in load_scenario(scenario).floors if not each.is_landing]
    groups = {each: {"floor": each, "count": 5} for each in storeys}
    assert len(storeys) >= 3
    assert (
        simulate(scenario | {"groups": groups}, runs=5).exit_count.sum(-1) == 5 * len(storeys)
    ).all()
