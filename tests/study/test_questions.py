"""Uncertain inputs, and searches."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gpuped import Egress, GpupedWarning, InputError, compare, load, merge, simulate, write_report
from gpuped.results.statistics.finding import finding

# Of a sum of gaps at a door, per root of their number. The tails below lie 2 to 2.4 of those out.
GAP_DEVIATION = 0.27
HALL = {
    "plan": "POLYGON ((0 0, 8 0, 8 8, 0 8, 0 0))",
    "exits": {"door": {"area": [8, 3.5, 8, 4.5], "width": 1}},
    "groups": {"all": {"count": 60}},
}
COUNT, WIDTH, DELAY = (
    f"scenario.{key}" for key in ("groups.all.count", "exits.door.width", "groups.all.premovement")
)
VARY = {
    COUNT: {"uniform": [30, 90]},
    DELAY: {"uniform": ["0 s", "1 min"]},
    "model.routing": ["nearest", "quickest"],
}
IMO = Egress(door_flow="imo")


def test_indices_follow_from_the_door_law():
    """The time is the delay plus the count over 1.3 a second."""
    results = simulate(HALL, IMO, vary=VARY, samples=128, runs=3, seed=5)
    shares = stats.qmc.Sobol(3, seed=5).random(128)
    np.testing.assert_array_equal(results[COUNT], np.rint(30 + 60 * shares[:, 0]))
    found, by_count = results.sensitivity(), 1 / (1 + 1.3**2)
    for key, truth in zip(VARY, (by_count, 1 - by_count, 0), strict=True):
        for index in found[key].values():
            assert (
                index["interval"][0] <= truth <= index["interval"][1] < index["interval"][0] + 0.25
            )
    mean = results.summary()[0]["pooled"]["seconds"]["mean"]
    assert mean["ci_low"] < 30 + 60 / 1.3 < mean["ci_high"]
    overrides = {key.removeprefix("scenario."): results[key][7].item() for key in (COUNT, DELAY)}
    alone = simulate(
        HALL,
        Egress(door_flow="imo", routing=results["model.routing"][7]),
        runs=3,
        seed=5,
        overrides=overrides,
    )
    np.testing.assert_array_equal(alone.evacuation_time[0], results.evacuation_time[7])


@pytest.mark.filterwarnings("ignore:.*too few")
def test_samples_are_points_like_any_other(cli, batches):
    job = {"scenario": HALL, "vary": VARY, "runs": 4, "backend": "cpu"}
    for shard in range(2):
        simulate(**job, samples=8, shard=shard, shards=2, output=f"{shard}.h5")
    merge("a.h5", ["0.h5", "1.h5"])
    assert set(load("a.h5").sensitivity()) == set(VARY)
    batches.clear()
    extended = simulate(**job, samples=12, output="a.h5")
    assert sum(len(each.runs) for batch in batches for each in batch) == 4 * 4
    np.testing.assert_equal(dict(extended), dict(simulate(**job, samples=12)))


def test_too_few_samples_get_a_warning():
    with pytest.warns(GpupedWarning, match="16 samples are too few"):
        assert "too few" in repr(simulate(HALL, vary=VARY, samples=16, runs=2))


def test_one_word_adds_the_doubts_about_the_model(cli):
    more = "+vary.scenario.groups.staff.count={uniform:[5,15]}"
    status, out, err = cli("run", "+vary=egress", more, "samples=8", "runs=2", "output=a.h5")
    assert status == 0, err
    assert all(word in out for word in ("pooled", "model.queue", "staff.count", "chance alone"))
    assert json.loads(cli("summary", "a.h5", "--json")[1])[0]["pooled"]["samples"] == 8
    assert "sobol_index,model.queue,total" in cli("summary", "a.h5", "--csv")[1]
    assert cli("report", "a.h5")[0] == 0
    assert "uniform from 0.65 to 1.35" in Path("a.html").read_text("utf-8")


def test_two_designs_are_compared_over_all_their_samples(tmp_path):
    narrow, wide = (
        simulate(
            HALL,
            IMO,
            vary={COUNT: VARY[COUNT]},
            samples=32,
            runs=3,
            overrides={"exits.door.width": width},
        )
        for width in (1, 1.5)
    )
    difference = compare(narrow, wide)["mean"]["difference"]
    assert difference["ci_low"] < 60 / 1.3 * (1 / 1.5 - 1) < difference["ci_high"] < 0
    write_report(narrow, tmp_path / "a.html", against=wide)
    assert "B is quicker" in (tmp_path / "a.html").read_text("utf-8")


def test_the_narrowest_door(cli, batches):
    Path("hall.yaml").write_text(json.dumps(HALL))
    command = (
        "run",
        "scenario=hall.yaml",
        "model.door_flow=imo",
        f"+find.{WIDTH}=[0.6,3]",
        "limit=40",
    )
    command += ("statistic=p95", "runs=80", "backend=cpu", "output=a.h5")
    assert "Found" in cli(*command)[1]
    results = load("a.h5")
    assert results.found == pytest.approx((60 + 2 * GAP_DEVIATION * 60**0.5) / 40 / 1.3, abs=0.04)
    high = {
        width: each["seconds"]["p95"]["ci_high"]
        for width, each in zip(results[WIDTH], results.summary(), strict=True)
    }
    assert high[results.found] <= 40 < high[round(results.found - 0.01, 2)]
    batches.clear()
    assert "holds this work already" in cli(*command)[2]
    assert not batches
    assert cli("report", "a.h5")[0] == 0
    assert "The search" in Path("a.html").read_text("utf-8")


def test_a_search_goes_on_with_more_runs_or_another_limit(tmp_path):
    search = {"find": {COUNT: [10, 100]}, "output": tmp_path / "a.h5"}
    tried = simulate(HALL, IMO, limit=40, runs=10, **search)[COUNT].tolist()
    again = simulate(HALL, IMO, limit=60, runs=20, **search)
    assert set(tried) < set(again[COUNT].tolist())
    assert again.found == simulate(HALL, IMO, limit=60, runs=20, find=search["find"]).found
    with pytest.raises(InputError, match="another scenario, model or seed"):
        simulate(HALL, IMO, limit=60, runs=20, seed=5, **search)


def test_a_whole_study_has_a_limit():
    with pytest.raises(InputError, match="a study holds 10,000,000,000"):
        simulate(HALL, IMO, vary={COUNT: {"uniform": [10, 100]}}, samples=1024, runs=10**8)


@pytest.mark.parametrize(
    ("limit", "found", "said"), [(40, 52, "Found"), (3, None, "No value"), (500, 100, "All values")]
)
def test_the_largest_crowd(limit, found, said):
    results = simulate(HALL, IMO, find={COUNT: [10, 100]}, limit=limit, runs=10)
    assert results.found == pytest.approx(found, abs=1)
    assert said in repr(results)
    assert "not monotone" not in repr(results)


def test_the_chance_of_exposure_as_the_limit():
    fire = {"fire": {"table": [{"time": 40}]}}
    results = simulate(
        HALL | fire, IMO, find={COUNT: [10, 100]}, limit=0.05, statistic="exposure", runs=80
    )
    assert results.found == pytest.approx(52 - 2.4 * GAP_DEVIATION * 52**0.5, abs=2)


def test_an_answer_that_is_not_monotone_is_called_that():
    steps = np.array([[20, 21], [80, 81], [30, 31], [90, 91]])
    data = {"key": np.arange(4), "evacuation_steps": steps, "runs_done": np.full(4, 2)}
    data |= {"max_steps": np.full(4, 100), "step_seconds": np.ones(4)}
    found = finding(data, {"find": {"key": [0, 3]}, "limit": 50, "statistic": "mean"})
    assert (found["found"], found["is_monotone"]) == (0, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"samples": 8}, "no meaning without vary"),
        ({"vary": {COUNT: 5}}, "a distribution"),
        ({"vary": {"seed": [1, 2]}}, "no key of the scenario or the model"),
        ({"vary": VARY, "scan": {"seed": [1, 2]}}, "a sweep, or vary, or find"),
        ({"find": {WIDTH: [1, 2]}}, "needs a limit"),
        ({"find": {WIDTH: [2, 1]}, "limit": 9}, "low below high"),
        ({"find": {WIDTH: [1, 2]}, "limit": 9, "statistic": "p95", "runs": 50}, "It takes 72"),
        ({"find": {WIDTH: [1, 2]}, "limit": 0.1, "statistic": "exposure"}, "needs a fire"),
        ({"find": {COUNT: [1, 2000]}, "limit": 9}, "a cell holds one person"),
    ],
)
def test_bad_questions(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(HALL, **arguments)


def test_a_value_is_enough_only_if_all_of_its_interval_is_within_the_limit():
    steps = np.array([[9, 11] * 5, [19, 21] * 5])  # means of 10 and 20, each give or take 0.75
    data = {"evacuation_steps": steps, "runs_done": np.full(2, 10), "model.mu": np.array([0, 1])}
    data |= {"max_steps": np.full(2, 99), "step_seconds": np.ones(2)}
    found = finding(data, {"find": {"model.mu": [0, 1]}, "limit": 20.5, "statistic": "mean"})
    assert [trial["is_enough"] for trial in found["trials"]] == [True, False]
    assert not found["all_are_enough"]
