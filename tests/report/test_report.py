import base64
import shlex
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from gpuped import Egress, FloorField, figures, load, simulate, write_report
from gpuped.report.figures.floor_plans import floor_plans
from gpuped.report.figures.service import LEVELS, WALKWAY, service_of
from tests.support.cases import HOUSE, ROOM, job_of

NASTY = "<script>alert(1)</script> $\\bad{$ & co"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.texts, self.blocks = [], [], [], []
        self.feed(Path(path).read_text("utf-8"))
        self.text = "".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)
        self.blocks += [data] * (self.tags[-1:] == ["pre"])


def test_the_page_stands_alone_keeps_names_as_text_and_can_be_repeated(cli):
    scenario = ROOM | {
        "exits": {NASTY: [4.8, 1.6, 5.2, 2]},
        "groups": {NASTY: {"count": 9}, "b": {"count": 9}},
    }
    results = simulate(scenario, FloorField(k_s=3), runs=30, seed=7, output="a.h5")
    assert cli("report", "a.h5", "--title", NASTY)[0] == 0
    page = Page("a.html")
    assert "script" not in page.tags
    assert NASTY in page.texts
    assert [source[:14] for source in page.sources] == ["data:image/png"] * 9 + [
        "data:image/gif"
    ] * 2
    assert f"The slowest takes {results.evacuation_time.max():.1f} s" in page.text
    assert "of 100 runs" not in page.text

    command, scenario_text = page.blocks[:2]
    Path("scenario.json").write_text(scenario_text, "utf-8")
    assert cli(*shlex.split(command)[1:], "output=b.h5")[0] == 0
    np.testing.assert_equal(dict(load("b.h5")), dict(results))


@pytest.mark.filterwarnings("ignore:.* runs were unfinished")
def test_a_sweep_with_unfinished_runs_says_so(tmp_path):
    scan = {"model.mu": [0, 1], "scenario.max_steps": [9, 12]}
    write_report(
        simulate({"plan": "PEP"}, FloorField(k_s=100), runs=1, scan=scan), tmp_path / "a.html"
    )
    text = Page(tmp_path / "a.html").text
    for words in ("2 points have unfinished runs", "Point 3 in detail", "still inside after 4 s"):
        assert words in text


def test_a_periodic_corridor_reports_its_measurements(tmp_path):
    results = simulate(
        "corridor", runs=2, overrides={"periodic": {"duration": 3}}, scan={"seed": [0, 1]}
    )
    write_report(results, tmp_path / "a.html")
    assert "speed in all (m/s)" in Page(tmp_path / "a.html").text


def axis():
    return Figure().subplots()


def test_the_maps_of_a_queue():
    # The last of a full corridor of five waits four steps. Then all follow at every second step.
    results = simulate("EPPPPP", FloorField(k_s=100, k_d=0), runs=2)
    step = 0.4 / 1.34
    last = figures.last_occupied_map(results, axis()).images[0].get_array()[0]
    np.testing.assert_allclose(last, np.array([9, 8, 7, 6, 5, 4]) * step)
    density = figures.density_map(results, axis()).images[0].get_array()
    np.testing.assert_array_equal(density, results.density[0])
    assert not figures.jam_map(results, axis()).images[0].get_array().any()  # nobody stops again


def test_a_jam_is_where_people_stand_in_a_crowd():
    groups = {"block": {"count": 1, "area": [0.4, 0, 0.8, 0.4], "premovement": 10 * 0.4 / 1.34}}
    results = simulate(
        {"plan": "E..P", "groups": groups}, FloorField(k_s=100, k_d=0, occupied="wait"), runs=2
    )
    jammed = figures.jam_map(results, axis()).images[0].get_array()[0]
    np.testing.assert_allclose(jammed, np.array([0, 0, 9, 0]) * 0.4 / 1.34)


def test_the_charts_show_the_results():
    results = simulate(ROOM, runs=50, scan={"model.mu": [0, 0.3, 0.6], "model.k_s": [2, 4]})
    means = results.evacuation_time.mean(axis=1).reshape(3, 2)
    assert (
        sum(bar.get_height() for bar in figures.distribution(results, axis(), point=3).patches)
        == 50
    )
    np.testing.assert_allclose(figures.sweep_heat_map(results, axis()).images[0].get_array(), means)
    np.testing.assert_allclose(
        figures.sweep_curves(results, axis()).lines[0].get_ydata(), means[:, 0]
    )
    assert figures.convergence(results, axis()).lines[1].get_ydata()[-1] == pytest.approx(
        means[0, 0]
    )
    bars = figures.exit_use(results, axis()).patches
    np.testing.assert_allclose(
        [bar.get_width() for bar in bars], results.exit_count[0].mean(axis=0)
    )
    assert (
        figures.egress(results, axis()).lines[0].get_xydata()[-1, 0] in results.evacuation_time[0]
    )
    assert figures.plan("office", axis()).get_xlabel() == "x (m)"


def test_what_was_assumed_comes_right_after_the_answer(cli):
    simulate(HOUSE, runs=3, output="a.h5")
    simulate(HOUSE, runs=3, output="b.h5", overrides={"blocked": "front"})
    assert cli("report", "a.h5")[0] == cli("report", "a.h5", "b.h5", "-o", "both.html")[0] == 0
    page = Path("a.html").read_text("utf-8")
    assumed = page.split("<h2>")[1]
    for words in (
        "What was assumed",
        "imo_crew",
        "1.34 m/s",
        "at once",
        "closes at uniform from 3 to 12 s",
        "usable in 50 %",
        "SFPE",
        "counts as 1 s of walking",
        "Fridolf",
    ):
        assert words in assumed
    assert "IMO calls a place congested" in page
    assert "<script" not in page
    assert "scenario.blocked" in Path("both.html").read_text("utf-8")


def test_cases_are_ranked_and_the_governing_one_is_shown_in_any_script(cli):
    names = "出口", "مخرج", "Выход"
    exits = dict(zip(names, ([0, 1, 0, 3], [8, 1, 8, 2], [3, 0, 4, 0]), strict=True))
    hall = {"plan": "POLYGON ((0 0, 8 0, 8 4, 0 4, 0 0))", "exits": exits}
    for name, count in (("few", 10), ("most", 90), ("some", 50)):
        results = simulate(
            hall | {"groups": {"a": {"count": count}}}, "egress", runs=80, output=f"{name}.h5"
        )
    assert cli("report", "few.h5", "most.h5", "some.h5", "-o", "a.html")[0] == 0
    page = Page("a.html")
    assert [each for each in page.texts if each.endswith(".h5")][1:4] == [
        "most.h5",
        "some.h5",
        "few.h5",
    ]
    assert f"out within {np.quantile(load('most.h5').evacuation_time, 0.95):.1f} s" in page.text
    drawings = [
        base64.b64decode(s.partition(",")[2]).decode() for s in page.sources if "svg" in s[:20]
    ]
    assert drawings
    assert all(f">{name}</text>" in each for each in drawings for name in names)
    write_report(results, "b.html", against=[load("few.h5")])
    assert "The governing case is case 1" in Page("b.html").text


def test_floors_that_are_alike_share_a_plan():
    plans = floor_plans(job_of("hotel", Egress()).world)
    assert [(len(names), plan.people) for plan, names in plans.items()] == [(1, 60), (11, 32)]


def test_the_level_of_service_is_that_of_a_peak():
    # A ring of known density, and a short jam in a run that one late person makes long.
    ring = simulate(
        "rimea_4",
        "egress",
        runs=1,
        overrides={"groups.crowd.density": 1.5, "periodic.duration": 20},
    )
    assert np.median(service_of(ring, 0).peak) == pytest.approx(1.5, rel=0.2)
    assert LEVELS[int(np.median(service_of(ring, 0).levels))] == "E"
    late = {"groups.late": {"count": 1, "premovement": 3000}}
    results = simulate("imo_4", "egress", runs=1, overrides=late)
    assert np.median(results.density[results.density > 0]) < WALKWAY[0]
    assert LEVELS[service_of(results, 0).levels.max()] == "F"
