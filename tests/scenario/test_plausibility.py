"""Scenarios that can run, but are probably not what was meant."""

import json

import numpy as np
import pytest

from gpuped import GpupedWarning, InputError, load, simulate, write_report
from gpuped.scenario.loading import bundled_names, load_scenario
from tests.support.cases import FAULTS, world_of

HALL = {
    "plan": "POLYGON ((0 0, 10 0, 10 8, 0 8, 0 0))",
    "exits": {"door": [10, 3.6, 10, 4.8]},
    "groups": {"all": {"count": 20}},
}


@pytest.mark.parametrize(
    ("scenario", "overrides", "model", "slip"),
    [
        (HALL, {"exits.door": [4, 4, 5, 5]}, "egress", "lies in open floor"),
        (HALL, {"exits.door": [10, 3.6, 10, 3.7]}, "egress", "less than a body"),
        (HALL, {"exits.door": [1, 0, 1000, 1200]}, "egress", "other units"),
        (HALL, {"groups.all.speed": 72}, "egress", "write 72 m/min"),
        (HALL, {"exits.door.max_flow": 80}, "egress", "write 80 persons/min"),
        ("slanted_line", {}, "egress", r"LINESTRING \(9.7 7.3, 11.4 5.6\)"),
        ("exit_box", {}, "calibrated", "lets people in over 2.8 m"),
        ("cell_size", {"cell_size": 0.25}, "calibrated", "a cell is a body"),
        ("one_runner", {}, "floor_field", "the fastest speed, 3 m/s, sets"),
        ("extra_door", {}, "calibrated", "side was jammed .* while main stood idle"),
        ("green_label", {}, "calibrated", "specks or letters were left out"),
    ],
)
def test_the_likely_slip_is_named_and_kept(scenario, overrides, model, slip, tmp_path):
    scenario = FAULTS / f"{scenario}.yaml" if isinstance(scenario, str) else scenario
    with pytest.warns(GpupedWarning, match=slip) as given:
        simulate(scenario, model, runs=4, overrides=overrides, output=tmp_path / "a.h5")
    kept = load(tmp_path / "a.h5")
    assert kept.summary()[0]["warnings"] == [str(each.message) for each in given]
    assert f"Warning: {given[0].message}" in repr(kept)


def test_the_report_repeats_a_warning(tmp_path):
    with pytest.warns(GpupedWarning):
        results = simulate(HALL, "egress", runs=2, overrides={"exits.door": [4, 4, 5, 5]})
    write_report(results, tmp_path / "a.html")
    assert "lies in open floor" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize("name", bundled_names())
def test_a_clean_scenario_gets_none(name):
    results = simulate(name, "egress", runs=1)
    assert json.loads(results["warnings"][0]) == []


def test_the_simulated_width_of_a_box_is_the_one_that_sets_the_flow():
    with pytest.warns(GpupedWarning):
        box = simulate(FAULTS / "exit_box.yaml", "calibrated", runs=20)
    line = simulate(HALL, "calibrated", runs=20, overrides={"groups.all.count": 100})
    per_metre = [each["exit_flow"].mean() / each["simulated_width"][0, 0] for each in (box, line)]
    assert per_metre[0] == pytest.approx(per_metre[1], rel=0.2)


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ("{count: 1.000}", "no point or comma between the thousands, as in 1000"),
        ("{count: 5, speed: 1,2}", "decimal point"),
        ("{count: 5, premovement: [30, 60]}", "uniform"),
        ("{count: 5, speed: 30 s}", "a unit of m/s"),
    ],
)
def test_slips_of_the_pen_are_refused(group, message, tmp_path):
    (tmp_path / "a.yaml").write_text(f"plan: E....\ngroups:\n  all: {group}\n")
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "a.yaml")


def test_an_empty_file_is_called_that(tmp_path):
    (tmp_path / "a.yaml").write_text("# to do\n")
    with pytest.raises(InputError, match="is empty"):
        load_scenario(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("key", "text", "number"),
    [
        ("groups.all.premovement", "30 s", 30),
        ("groups.all.premovement", "2 min", 120),
        ("groups.all.premovement", "1:30", 90),
        ("groups.all.premovement", {"uniform": ["30s", "1:00"]}, {"uniform": [30, 60]}),
        ("groups.all.speed", "1.2 m/s", 1.2),
        ("groups.all.speed", "72 m/min", 1.2),
        ("exits.door.max_flow", "90 persons/min", 1.5),
        ("cell_size", "40 cm", 0.4),
    ],
)
def test_values_may_carry_their_units(key, text, number):
    written, plain = (load_scenario(HALL, {key: value}).content for value in (text, number))
    assert written == plain


@pytest.mark.parametrize(
    "text",
    [
        "plan: " + "GEOMETRYCOLLECTION (" * 20_000 + "POINT (0 0)" + ")" * 20_000,
        "groups: " + "[" * 20_000 + "]" * 20_000,
        "".join(f"{' ' * depth}a:\n" for depth in range(2000)),
    ],
    ids=["wkt", "brackets", "indents"],
)
def test_deep_nesting_is_refused(text, tmp_path):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(InputError, match="nested more than 32 deep"):
        load_scenario(tmp_path / "a.yaml")


def test_a_green_label_is_no_exit_and_a_lime_exit_is_one():
    with pytest.warns(GpupedWarning):
        assert len(world_of(FAULTS / "green_label.yaml").exits.names) == 1
    lime = {"plan": FAULTS / "lime_exit.png", "pixel_size": 0.4, "groups": {"all": {"count": 1}}}
    assert np.isfinite(simulate(lime, runs=1).evacuation_time).all()
