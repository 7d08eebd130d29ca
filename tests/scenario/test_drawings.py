"""What CAD programs and architects put into plans."""

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf import xclip
from ezdxf.render import forms
from PIL import Image, ImageDraw, ImageFont

from gpuped import GpupedWarning, InputError, simulate
from gpuped.scenario.loading import load_scenario
from tests.support.cases import FAULTS, world_of

WALLS = {"layer": "walls"}
PARTITION = [(5, 0), (5.2, 0), (5.2, 6), (5, 6)]


@pytest.fixture
def drawn(tmp_path):
    """The floor of a room of 10 x 8 m, after `add` has drawn in it."""

    def floor(add, fmt="asc", **keys):
        document = ezdxf.new(setup=True, units=6)
        space = document.modelspace()
        outline = [(0, 0), (10, 0), (10, 8), (0, 8)]
        space.add_lwpolyline(outline, close=True, dxfattribs={"layer": "walkablearea"})
        add(space)
        document.saveas(tmp_path / "a.dxf", fmt=fmt)
        return load_scenario({"plan": tmp_path / "a.dxf", **keys}).plan.floor

    return floor


def is_walled(floor, y=3):
    return not floor.covers(shapely.LineString([(4, y), (6, y)]))


def fill(entity, corners):
    entity.paths.add_polyline_path(corners)


def in_a_block(space):
    block = space.doc.blocks.new("part")
    block.add_line((5, 0), (5, 6))
    return space.add_blockref("part", (0, 0), dxfattribs=WALLS)


@pytest.mark.parametrize(
    "add",
    [
        lambda s: s.add_mline([(5, 0), (5, 6)], dxfattribs=WALLS | {"scale_factor": 0.2}),
        lambda s: fill(s.add_hatch(dxfattribs=WALLS), PARTITION),
        lambda s: fill(s.add_mpolygon(dxfattribs=WALLS), PARTITION),
        lambda s: s.add_trace([PARTITION[n] for n in (0, 1, 3, 2)], dxfattribs=WALLS),
        lambda s: s.add_solid([PARTITION[n] for n in (0, 1, 3, 2)], dxfattribs=WALLS),
        lambda s: s.add_3dface([(5, 0, 0), (5, 6, 0), (5, 6, 3), (5, 0, 3)], dxfattribs=WALLS),
        in_a_block,
    ],
    ids=["MLINE", "HATCH", "MPOLYGON", "TRACE", "SOLID", "3DFACE", "INSERT"],
)
def test_a_wall_of_any_kind_holds(drawn, add):
    floor = drawn(add)
    assert is_walled(floor)
    assert not is_walled(floor, y=7)


def test_a_polyline_has_its_width(drawn):
    wide = WALLS | {"const_width": 1}
    floor = drawn(lambda s: s.add_lwpolyline([(5, 0), (5, 6)], dxfattribs=wide))
    assert floor.area == pytest.approx(80 - 6, abs=0.01)


def test_what_could_be_a_wall_and_is_not_read_is_refused(drawn):
    def external(space):
        space.doc.add_xref_def("other.dxf", "other")
        space.add_blockref("other", (0, 0), dxfattribs=WALLS)

    with pytest.raises(InputError, match="1 unresolved XREF on layer walls"):
        drawn(external)
    with pytest.raises(InputError, match="1 MESH on layer walls"):
        drawn(lambda space: forms.cube().render_mesh(space, dxfattribs=WALLS))


def test_fills_and_labels_do_not_stop_a_drawing(drawn):
    def decorate(space):
        fill(space.add_hatch(dxfattribs=WALLS), [(1, 1), (9, 1), (9, 7), (1, 7)])
        space.add_text("Hall", dxfattribs=WALLS)

    with pytest.warns(GpupedWarning, match="1 TEXT on layer walls, 1 HATCH on layer walls"):
        assert drawn(decorate).area == 80


def test_what_cad_hides_is_not_read(drawn):
    assert not is_walled(
        drawn(lambda s: s.add_line((5, 0), (5, 6), dxfattribs=WALLS | {"invisible": 1}))
    )
    clipped = drawn(lambda s: xclip.XClip(in_a_block(s)).set_block_clipping_path([(0, 0), (9, 2)]))
    assert (is_walled(clipped, y=1), is_walled(clipped, y=3)) == (True, False)

    def fitted(space):
        line = space.add_polyline2d([], dxfattribs=WALLS | {"flags": 4})
        line.append_vertices([(1, 1), (9, 3), (1, 7)], dxfattribs={"flags": 16})
        line.append_vertices([(1, 1), (2, 3), (1, 7)], dxfattribs={"flags": 8})

    assert not is_walled(drawn(fitted), y=2)


def test_a_frozen_layer_is_named(drawn):
    def frozen(space):
        space.doc.layers.add("walls").freeze()
        space.add_line((5, 0), (5, 6), dxfattribs=WALLS)

    with pytest.warns(GpupedWarning, match="frozen or off .* walls"):
        assert is_walled(drawn(frozen))


@pytest.mark.parametrize("layer", ["walls", "doors"])
@pytest.mark.parametrize(
    ("hinge", "leaf", "angles"),
    [(3, 6, (0, 90)), (3, 4, (90, 180)), (4, 6, (270, 360)), (4, 4, (180, 270))],
)
def test_a_door_symbol_is_its_opening_whichever_way_it_swings(drawn, layer, hinge, leaf, angles):
    def wall(space):
        space.add_line((5, 0), (5, 3), dxfattribs=WALLS)
        space.add_line((5, 4), (5, 8), dxfattribs=WALLS)

    def with_symbol(space):
        wall(space)
        space.add_line((5, hinge), (leaf, hinge), dxfattribs={"layer": layer})
        space.add_arc((5, hinge), 1, *angles, dxfattribs={"layer": layer})

    floor = drawn(with_symbol)
    assert floor.covers(shapely.box(3.5, 3.01, 6.5, 3.99))
    assert floor.boundary.hausdorff_distance(drawn(wall).boundary) < 0.01


@pytest.mark.parametrize(
    ("name", "twin", "most"),
    [
        ("wall_mline", "wall_line", 1.15),
        ("wall_hatch", "wall_line", 1.15),
        ("door_swing", "door_line", 1.03),
    ],
)
def test_the_same_building_takes_the_same_time(name, twin, most):
    def seconds(plan):
        scenario = {"plan": FAULTS / f"{plan}.dxf", "groups": {"all": {"count": 200}}}
        return simulate(scenario, runs=40).evacuation_time.mean()

    assert 0.97 < seconds(name) / seconds(twin) < most


def test_survey_feet_escapes_and_a_file_cut_short(drawn, tmp_path):
    def in_survey_feet(space):
        space.doc.header["$INSUNITS"] = 21

    assert drawn(in_survey_feet).bounds[2] == pytest.approx(10 * 1200 / 3937, abs=1e-6)
    drawn(lambda s: s.add_line((5, 0), (5, 6), dxfattribs={"layer": "Wxnde"}))
    path = tmp_path / "a.dxf"
    path.write_text(path.read_text("utf-8").replace("Wxnde", r"W\U+00E4nde"))
    assert is_walled(load_scenario({"plan": path, "layers": {"walls": "Wände"}}).plan.floor)
    drawn(lambda _: None, fmt="bin")
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match="cut short"):
        load_scenario(path)


@pytest.mark.parametrize(
    ("name", "head", "kind"),
    [("a.dwg", b"AC1032", "DWG"), ("a.dxf", b"AC1032", "DWG"), ("a.pdf", b"%PDF-1.7", "PDF")],
)
def test_other_formats_are_named_with_the_way_out(tmp_path, name, head, kind):
    (tmp_path / name).write_bytes(head)
    with pytest.raises(InputError, match=f"is a {kind} file.* Export it as DXF"):
        load_scenario(tmp_path / name)


def architects_picture(path, size, decorated):
    """A room with a column, at 40 pixels a metre."""
    (width, height), picture = size, Image.new("RGB", size, "white")
    pen = ImageDraw.Draw(picture)
    if decorated:
        for x in range(-height, width, 7):
            pen.line((x, 0, x + height, height), "black")
    pen.rectangle((0, 0, width - 1, height - 1), None if decorated else "black", "black")
    pen.rectangle((28, 28, width - 28, height - 28), "white", "black", 2)
    pen.rectangle((120, 120, 140, 140), "black")
    pen.rectangle((width - 36, 100, width - 28, 148), (0, 160, 60))
    if decorated:
        pen.text((200, 60), "Hall 1.01", (30, 200, 30), ImageFont.load_default(22))
        pen.text((200, 180), "Office 12 m2", "black", ImageFont.load_default(22))
        for x, y in np.mgrid[60 : width - 60 : 15, 240 : height - 60 : 15].reshape(2, -1).T:
            pen.rectangle((x, y, x + 1, y + 1), "black")
    picture.save(path)
    return {"plan": path, "pixel_size": 0.025, "groups": {"all": {"count": 1}}}


def test_hatching_dots_and_lettering_change_nothing(tmp_path):
    plain = world_of(architects_picture(tmp_path / "a.png", (900, 700), False))
    with pytest.warns(GpupedWarning, match="specks or letters were left out"):
        busy = world_of(architects_picture(tmp_path / "b.png", (900, 700), True))
    assert busy.exits.names == plain.exits.names
    np.testing.assert_array_equal(busy.grid.centres, plain.grid.centres)
    np.testing.assert_array_equal(busy.grid.neighbours, plain.grid.neighbours)
