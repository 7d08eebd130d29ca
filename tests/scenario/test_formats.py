"""Each format gives the floor that was drawn."""

import io
import os
from pathlib import Path

import ezdxf
import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw
from shapely import affinity

from gpuped import GpupedWarning, InputError, simulate
from gpuped.scenario.loading import load_scenario
from gpuped.space.fields import static as static_fields
from tests.support.cases import contrived, field_of, shared_plan, world_of

CROWD = {"groups": {"all": {"count": 12}}}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "more", "exits"),
    [
        ("Gallery.dxf", {}, 2),
        ("ISO-Bottleneck.dxf", {}, 1),
        ("bateau.dxf", {"layers": {"walls": "raum_*", "doors": "Tueren"}}, 2),
        ("corner.npy", {}, 1),
        ("floorplan_1.txt", {}, 4),
        ("room.png", {"pixel_size": 0.1, "exits": {"door": [36.5, 14, 37.5, 16]}}, 1),
        ("Geometrie_verwinkelt_v1.wkt", {"cell_size": 1.2}, 5),
    ],
)
@contrived
def test_real_plans_run(name, more, exits):
    results = simulate({"plan": shared_plan(name), **CROWD, **more}, "shortest_time", runs=2)
    assert results.exit_count.shape[2] == exits
    assert not results.remaining.any()


FLOOR = shapely.box(0, 0, 8, 5) - shapely.box(3, 1.05, 3.1, 3.95)
DOOR, START = shapely.box(7.6, 2, 8, 3.2), shapely.box(0, 0, 2, 5)


@pytest.mark.parametrize(("units", "factor"), [("mm", 1000), ("CM", 100), ("ft", 1 / 0.3048)])
def test_units_hold_for_the_plan_and_its_areas(units, factor):
    def scenario(factor):
        floor, door, start = (
            affinity.scale(s, factor, factor, origin=(0, 0)) for s in (FLOOR, DOOR, START)
        )
        groups = {"a": {"count": 9, "area": start.wkt}}
        lines = {"lines": {"a": [5 * factor, 0, 5 * factor, 5 * factor]}}
        return {
            "plan": floor.wkt,
            "exits": {"a": list(door.bounds)},
            "groups": groups,
            "measurements": lines,
        }

    assert (
        load_scenario(scenario(factor) | {"units": units}).content
        == load_scenario(scenario(1)).content
    )


@pytest.mark.parametrize("shift", [(-300, -7), (32_395_000, 5_268_000)])
def test_the_place_on_the_map_changes_no_run(shift):
    def runs(shift):
        floor, door = (affinity.translate(shape, *shift).wkt for shape in (FLOOR, DOOR))
        return simulate({"plan": floor, "exits": {"a": door}, **CROWD}, runs=5).egress_time

    np.testing.assert_array_equal(runs(shift), runs((0, 0)))


def test_jupedsims_collection_brings_exits_and_start_areas():
    members = [f"GEOMETRYCOLLECTION ({shape.wkt})" for shape in (FLOOR, DOOR, START)]
    text = f"GEOMETRYCOLLECTION ({', '.join(members)}, GEOMETRYCOLLECTION EMPTY)"
    world = world_of(
        {"plan": text, "groups": {"a": {"count": 1}, "b": {"count": 1, "area": "start_1"}}}
    )
    assert world.exits.names == ("exit_1",)
    for group in world.groups:
        assert world.grid.centres[group.cells, 0].max() < 2


def drawing(units=6):
    document = ezdxf.new(units=units)
    return document, document.modelspace()


def read(document, **more):
    document.saveas("plan.dxf")
    return load_scenario({"plan": "plan.dxf", **more})


@pytest.mark.filterwarnings("ignore:.*1 TEXT on layer Obstacles")
def test_dxf_with_arcs_circles_and_blocks_in_millimetres():
    document, space = drawing(units=4)
    outline = [(0, 0, 0), (8000, 0, 1), (8000, 4000, 0), (0, 4000, 0)]  # a half circle at the east
    space.add_lwpolyline(outline, "xyb", close=True, dxfattribs={"layer": "JPS-WalkableArea"})
    document.blocks.new("column").add_circle((0, 0), 250)
    document.blocks.new("pair").add_blockref("column", (0, 0)).grid(size=(2, 1), spacing=(1000, 1))
    space.add_blockref("pair", (3000, 1000), dxfattribs={"layer": "Obstacles", "rotation": 30})
    space.add_blockref(
        "column", (6000, 2000), dxfattribs={"layer": "Obstacles", "xscale": -2, "yscale": 2}
    )
    space.add_line((0, 1000), (0, 2200), dxfattribs={"layer": "exits"})
    space.add_text("Foyer", dxfattribs={"layer": "Obstacles"})
    space.add_line((0, 0), (8000, 4000), dxfattribs={"layer": "dimensions"})

    scenario = read(document)

    columns = np.pi * (2 * 0.25**2 + 0.5**2)
    assert scenario.plan.floor.area == pytest.approx(32 + 2 * np.pi - columns, abs=0.05)
    for centre in [(3, 1), (2.5, 1 + 0.75**0.5), (6, 2)]:
        assert not scenario.plan.floor.contains(shapely.Point(centre))
    assert world_of(scenario.content | CROWD).exits.simulated_widths == (1.2,)


def loose_walls(gap):
    document, space = drawing()
    walls = [
        (0, 0, 8, 0),
        (8, gap, 8, 2),
        (8, 3.2, 8, 5),
        (8.01, 5, 0, 5),
        (0, 5, 0, 0),
        (4, 0, 4, 5),
    ]
    for layer, lines in (("Wände", walls), ("Türen", [(8, 2, 8, 3.2), (4, 1, 4, 1.8)])):
        for line in lines:
            space.add_line(line[:2], line[2:], dxfattribs={"layer": layer})
    return document


def test_dxf_of_loose_lines_and_a_door_layer():
    scenario = read(loose_walls(gap=0.03), layers={"walls": "wände", "doors": ["T*"]})
    world = world_of(scenario.content | CROWD)
    assert world.exits.simulated_widths == (1.2,)
    corner = np.hypot(*(world.grid.centres - (3.8, 4.8)).T).argmin()
    # Round the inner wall, through the door that is drawn over it.
    assert field_of(world, "euclidean")[corner] * 0.4 == pytest.approx(3 + 3.8, abs=0.35)


def test_dxf_messages_say_where():
    with pytest.warns(GpupedWarning, match=r"gap at .*\(8, 0.7\) m"):
        read(loose_walls(gap=0.7), layers={"walls": "Wände", "doors": "Türen"})
    with pytest.raises(InputError, match="It has lines on: Wände, Türen"):
        read(loose_walls(0))
    with pytest.raises(InputError, match=r"no lines on a layer Tueren\. Choose from: Wände, Türen"):
        read(loose_walls(0), layers={"walls": "Wände", "doors": "Tueren"})
    document, space = drawing()
    space.add_lwpolyline(
        [(0, 0), (6, 6), (6, 0), (0, 6)], close=True, dxfattribs={"layer": "walkablearea"}
    )
    with pytest.raises(InputError, match=r"crosses itself: Self-intersection\[3 3\]"):
        read(document)
    Path("plan.dxf").write_bytes(Path("plan.dxf").read_bytes()[:3000])
    with pytest.raises(InputError, match="no readable DXF"):
        load_scenario("plan.dxf")


def test_dxf_with_an_open_outline_and_a_wrong_header():
    document, space = drawing(units=4)
    space.add_lwpolyline(
        [(0, 0), (800, 0), (800, 500), (0, 500)], dxfattribs={"layer": "walkablearea"}
    )
    with pytest.warns(GpupedWarning) as caught:
        read(document)
    assert "is 0.8 x 0.5 m" in str(caught[-1].message)
    with pytest.warns(GpupedWarning, match="closed by a straight wall"):
        assert read(document, units="cm").plan.floor.area == pytest.approx(40, abs=0.02)


def picture(exit="red", wall="black"):
    """A room of 8 x 5 m in a margin, cut in two by a slanted wall of one pixel."""
    image = Image.new("RGB", (240, 140), "white")
    pen = ImageDraw.Draw(image)
    pen.rectangle((40, 20, 200, 120), outline=wall)
    pen.line((60, 20, 110, 120), fill=wall)
    pen.rectangle((196, 50, 203, 73), fill=exit)
    return image


@pytest.mark.parametrize("name", ["a.png", "a.BMP", "a.tiff", "a.jpg"])
@pytest.mark.parametrize("exit", ["red", "green"])
def test_pictures(name, exit):
    picture(exit).save(name, quality=90) if "jpg" in name else picture(exit).save(name)
    with pytest.warns(GpupedWarning, match="reach no exit, so nobody starts there"):
        world = world_of({"plan": name, "pixel_size": 0.05, **CROWD})
    assert world.exits.names == ("exit_1",)
    x, y = world.grid.centres[world.groups[0].cells].T
    # Neither in the margin, which reaches the exit from outside, nor behind the slanted wall.
    assert ((x < 10) & (y > 1) & (y < 6) & (x > 3 + (6 - y) / 2)).all()
    assert len(x) * 0.16 == pytest.approx(5 * 5.75, abs=0.4 * 8)  # a row of cells


@pytest.mark.filterwarnings("ignore:.*reach no exit")
def test_a_colour_legend_and_transparency():
    picture().save("plain.png")
    image = picture(exit="blue", wall="red").convert("RGBA")
    image.putdata(
        [
            (0, 0, 0, 0) if p == (255,) * 4 else p
            for p in map(tuple, np.reshape(image, (-1, 4)).tolist())
        ]
    )
    image.save("odd.png")
    given = {"plan": "odd.png", "pixel_size": 0.05, "legend": {"#0000ff": "exit", "wall": "red"}}
    assert (
        load_scenario(given).content
        == load_scenario({"plan": "plain.png", "pixel_size": 0.05}).content
    )
    with pytest.raises(InputError, match="Set pixel_size"):
        load_scenario("plain.png")


MAP = "####\nE..#\n#..#"


@pytest.mark.parametrize(
    ("text", "legend"),
    [
        ("W W W W\nE _ _ W\nW _ _ W", None),
        ("####\r\ne..  \r\n#..#\r\n\r\n", None),
        ("2,2,2,2\n \n3,0,0\n,,,\n2,0,0,2,\n,,,", None),
        ('sep=;\n2.0;2.0;2.0;2.0\n"3"; 0;0;2\n2;0;0;2', None),
        ("2\t2\t2\t2\n3\t0\t0\t2\n2\t0\t0\t2", None),
        ("2.0e+00 2 2 2\n3 0 0 2\n2 0 0 2", None),
        ("xxxx\nA  x\nx  x", {"X": "wall", "A": "exit", " ": "floor"}),
        ("1111\n9001\n1001", {"wall": 1, "exit": [9]}),
    ],
)
def test_grids_as_people_write_them(text, legend):
    Path("plan.csv").write_bytes(text.encode("utf-16-le"))
    assert load_scenario({"plan": "plan.csv", "legend": legend}).plan.text == MAP


def test_an_array_with_an_inflow():
    np.save("plan.npy", np.array([[2, 2, 2], [3, 0, 4.0]]))
    door = {"area": "inflow", "rate": 1, "total": 4}
    assert simulate({"plan": "plan.npy", "entrances": {"a": door}}, runs=1).exit_count == 4
    np.save("plan.npy", np.array([[2, 2, 2], [3, 1, 0]]))
    with pytest.raises(InputError, match=r"row 2, column 2: unknown symbol 1.*legend"):
        load_scenario("plan.npy")


class Trap:
    def __reduce__(self):
        return os.mkdir, ("sprung",)


def test_an_array_runs_no_code():
    np.save("plan.npy", np.array([[Trap()]]))
    with pytest.raises(InputError, match="no plain NumPy array"):
        load_scenario("plan.npy")
    assert not Path("sprung").exists()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("huge.wkt", "the limit is 50,000,000"),
        ("huge.npy", "the limit is 25,000,000"),
        ("huge.png", "pixels"),
    ],
)
def test_limits_are_checked_before_reading(name, message):
    if name == "huge.png":
        Image.new("1", (8000, 8000)).save(name)
    else:
        header = io.BytesIO()
        np.lib.format.write_array_header_1_0(
            header, {"descr": "u1", "fortran_order": False, "shape": (6000, 6000)}
        )
        Path(name).write_bytes(header.getvalue())
        os.truncate(name, 60_000_000 if name == "huge.wkt" else 37_000_000)
    with pytest.raises(InputError, match=message):
        load_scenario({"plan": name, "pixel_size": 1 if name == "huge.png" else None})


def test_large_fields_are_kept_by_their_content(monkeypatch, tmp_path):
    monkeypatch.setenv("GPUPED_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(static_fields, "_WORTH_CACHING", 0)

    def field(plan):
        return field_of(world_of(plan), "euclidean").tolist()

    assert [field("E.P"), field("P.E"), field("E.P")] == [[0, 1, 2], [2, 1, 0], [0, 1, 2]]
    first, _ = sorted(tmp_path.glob("field-*"), key=os.path.getmtime)
    written = first.stat().st_mtime_ns
    assert (field("E.P"), first.stat().st_mtime_ns) == ([0, 1, 2], written)
    first.write_bytes(first.read_bytes()[:-30])
    assert field("E.P") == [0, 1, 2]


def test_preview_draws_even_what_cannot_run(cli):
    status, out, _ = cli("preview", "office", "groups.$x_$={count:1}", "-o", "a.png")
    assert (status, out.splitlines()[-1]) == (0, "people: 101")
    Path("sealed.txt").write_text("E..#.P")
    status, _, err = cli("preview", "sealed.txt", "-o", "b.png")
    assert status == 1
    assert "no way out" in err
    exit_green = (0x00, 0x9E, 0x73)
    orange = (np.array(Image.open("b.png"))[..., :3] == (0xE6, 0x9F, 0x00)).all(axis=2).mean()
    green = (np.array(Image.open("b.png"))[..., :3] == exit_green).all(axis=2).mean()
    assert orange == pytest.approx(2 * green, rel=0.1)  # two sealed cells, and one of exit
