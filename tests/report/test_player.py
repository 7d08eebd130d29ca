"""The pages that play a run and show a plan, in headless Chromium."""

import json
import os
import shutil
from pathlib import Path

import pytest
import yaml
from playwright.sync_api import expect, sync_playwright

from gpuped import replay, simulate
from tests.support.cases import HOUSE

NAME = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def page():
    if not (program := shutil.which("chromium")) and not os.environ.get("CI"):
        pytest.skip("there is no chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser.new_context(offline=True).new_page()


def test_it_plays_pauses_scrubs_and_zooms(page, tmp_path):
    results = simulate(HOUSE, runs=1, overrides={"groups": {NAME: HOUSE["groups"]["guests"]}})
    rows, errors = replay(results, 0, output=tmp_path / "a.html"), []
    page.on("pageerror", errors.append)
    page.on("console", errors.append)
    page.goto((tmp_path / "a.html").as_uri())
    clock = page.locator("#clock")
    expect(clock).to_have_text("0.0 s, 50 inside")
    expect(page.locator("#legend li").first).to_have_text(f"{NAME}_upper_1")
    page.fill("#time", "24")
    expect(clock).to_have_text(f"24.0 s, {(rows['frame'] == 240).sum()} inside")

    changes = [
        lambda: page.click("#zoom-in"),
        lambda: page.select_option("#floor", label="upper_1"),
        lambda: page.select_option("#colour", "exit"),
        lambda: page.select_option("#colour", "speed"),
        lambda: None,
    ]
    pictures = set()
    for change in changes:
        pictures.add(page.evaluate("document.getElementById('view').toDataURL()"))
        change()
    assert len(pictures) == len(changes)

    page.click("#play")
    expect(clock).not_to_contain_text("24.0 s")
    page.click("#play")
    paused = clock.text_content()
    page.wait_for_timeout(200)
    assert clock.text_content() == paused
    page.select_option("#rate", "64")
    page.click("#play")
    expect(clock).to_have_text(f"{results.evacuation_time[0, 0]:.1f} s, 0 inside")
    assert (errors, page.locator("img").count()) == ([], 0)


def test_what_is_drawn_on_the_preview_runs(page, cli):
    # In centimetres, far from the origin, with a slanted wall and a wall that has a doorway.
    plan = (
        "POLYGON ((5000 0, 5500 0, 5500 200, 5520 200, 5520 0, 6000 0, 6200 600, 5520 600, "
        "5520 300, 5500 300, 5500 600, 5000 600, 5000 0))"
    )
    floors = {
        name: {"plan": plan, "units": "cm", "elevation": z} for name, z in (("g", 0), (NAME, 3))
    }
    scenario = {"floors": floors, "groups": {"a": {"floor": NAME, "count": 9}}}
    Path("a.json").write_text(json.dumps(scenario))
    assert "there is no exit" in cli("preview", "a.json", "-o", "a.html")[2]
    errors = []
    page.on("pageerror", errors.append)
    page.on("console", errors.append)
    page.goto(Path("a.html").absolute().as_uri())

    def place(x, y):
        left, top = page.evaluate("([x, y]) => onScreen([x - 50, y])", [x, y])
        box = page.locator("#view").bounding_box()
        return box["x"] + left + 1, box["y"] + top - 1

    def draw(tool, *points):
        page.select_option("#tool", tool)
        for point in points:
            page.mouse.click(*place(*point))

    draw("measure", (50, 0), (62, 6))
    expect(page.locator("#under")).to_contain_text("13.42 m")
    draw("exit", (60.5, 1.5), (61, 3))
    draw("stairwell", (50, 2), (50, 4.5))
    page.select_option("#floor", label=NAME)
    draw("door", (55, 2), (55, 3))
    page.mouse.move(*place(55.1, 2.5))
    expect(page.locator("#under")).to_contain_text("1.00 m")
    draw("area", (55.2, 0), (62, 6))
    draw("area", (51, 1), (52, 2))
    page.click("#undo")
    drawn = yaml.safe_load(page.input_value("#yaml"))
    assert drawn["doors"] == {"new_door_1": {"floor": NAME, "line": [5500, 200, 5500, 300]}}
    results = simulate(scenario | drawn, runs=1)
    assert (results.exit_count.sum(), results["zone"].tolist()) == (9, ["new_area_1"])
    assert results["drawn_width"][0, 0] == pytest.approx(1.58, abs=0.05)
    assert (errors, page.locator("img").count()) == ([], 0)
