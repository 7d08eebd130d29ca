"""The page that plays a run, in headless Chromium."""

import os
import shutil

import pytest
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
