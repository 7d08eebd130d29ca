"""Toxic dose, heat, and being alerted by them."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gpuped import GpupedWarning, InputError, load, replay, simulate, write_report
from gpuped.scenario.fire.dose import RATE_UNIT, packed, unpacked
from gpuped.scenario.fire.quantities import GASES
from tests.support.fires import HALL, SMOKE, fire_in

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(lower bound|no limit judges)"),
    pytest.mark.usefixtures("one_kernel"),
]
BOX = [(np.linspace(0, 20, 11), np.linspace(0, 4, 3), np.linspace(0, 3, 4))]


def waiting(seconds, count=1):
    """People who wait beside an exit, and then leave at once."""
    return HALL | {
        "groups": {"all": {"count": count, "area": [0.4, 1, 0.8, 3], "premovement": seconds}}
    }


IRRITANTS = {
    "HCl": 34.17,
    "HBr": 34.17,
    "HF": 26.07,
    "SO2": 3.6,
    "acrolein": 1.35,
    "formaldehyde": 6.74,
}


@pytest.mark.parametrize(
    ("ppm", "fed"),
    [
        ({"O2": 97727.09, "CO2": 34305.94, "CO": 3241.86}, 0.5994),
        ({"O2": 90218.48, "CO2": 19188.64, "CO": 2455.82, "NO": 134.87, "HCN": 265.33}, 0.97403),
        ({"O2": 209e3, "NO2": 1.14} | {gas: 2 * ppm for gas, ppm in IRRITANTS.items()}, 0.0082584),
        (
            {
                "O2": 103054.54,
                "CO2": 7462.76,
                "CO": 1660.45,
                "NO": 89.34,
                "NO2": 0.57,
                "HCN": 203.96,
            }
            | IRRITANTS,
            0.51369,
        ),
    ],
)
def test_fds_verification_cases(tmp_path, ppm, fed):
    """From FED_FIC.csv in firemodels/fds: constant gases for 100 s."""
    fields = {GASES[gas].upper(): lambda *_, x=x: x / 1e6 for gas, x in ppm.items()}
    fire = fire_in(tmp_path, fields | {SMOKE: lambda *_: 0}, BOX, range(0, 121, 5)) | {"dose": True}
    results = simulate(waiting(100) | {"fire": fire}, runs=2)
    assert results["fed"] == pytest.approx(fed * results.evacuation_time / 100, rel=0.002)


@pytest.mark.parametrize(
    ("row", "dataset", "seconds"),
    [
        ({"co2": 2, "co": 1000, "o2": 15}, "fed", 981.65),
        ({"o2": 12}, "fed", 1666.49),
        ({"co": "0.1 %"}, "fed", 1692.72),
        ({"temperature": 150}, "fed_heat", 60 * 5e7 / 150**3.4),
        ({"radiation": 5}, "fed_heat", 60 * 10 / 5**1.33),
    ],
)
def test_the_time_to_a_dose_of_one(backend, row, dataset, seconds):
    fire = {
        "table": [{"time": 2.5} | row, {"time": 12.25} | dict.fromkeys(row, 0) | {"o2": 21}],
        "dose": True,
    }
    results = simulate(waiting(15) | {"fire": fire}, runs=1, backend=backend)
    assert results[dataset] == pytest.approx(9.75 / seconds, rel=0.002)


def test_each_takes_the_dose_of_their_own_way():
    rows = [
        {"time": 0, "area": [0, 0, 4, 4], "co": 5000},
        {"time": 6, "area": [0, 0, 2, 4], "co": 9000},
    ]
    results = simulate(HALL | {"fire": {"table": rows, "dose": True}}, runs=1)
    path = replay(results, 0)
    path = path[path["frame"] > 0]
    ppm = np.select([(path["x"] < 2) & (path["frame"] > 60), path["x"] < 4], [9000, 5000])
    doses = np.bincount(path["id"], 2.7641667e-5 * ppm**1.036 / 600)
    assert results["fed"][0, 0] == pytest.approx(doses.max(), rel=0.002)
    assert results["dose_map"].sum() == pytest.approx(doses.sum(), rel=0.002)
    np.testing.assert_array_equal(
        results.evacuation_time, simulate(HALL, "egress", runs=1).evacuation_time
    )


@pytest.mark.parametrize(("sigma", "fed"), [(1, 0.3), (0.5, 1.3), (0, 0.95), (0, 1.05)])
def test_thresholds_are_log_normal(sigma, fed):
    """The gas stops before anybody leaves, so all five take the same dose."""
    ppm = (fed * 3 / 2.7641667e-5) ** (1 / 1.036)
    fire = {"table": [{"time": 0, "co": ppm}, {"time": 20, "co": 0}], "dose": {"sigma": sigma}}
    results = simulate(waiting(20, 5) | {"fire": fire}, runs=600)
    chance = stats.norm.cdf(np.log(fed) / sigma) if sigma else float(fed > 1)
    assert stats.binomtest(int(results["incapacitated"].sum()), 3000, chance).pvalue > 0.01
    dose = results.summary()[0]["dose"]
    assert dose["individual_risk"]["value"] == pytest.approx(chance, rel=0.02)
    assert dose["probability"]["ci_low"] <= 1 - (1 - chance) ** 5 <= dose["probability"]["ci_high"]


def test_rates_keep_their_digits():
    rates = np.geomspace([1e-5, 3e-5], 10, 500).T
    assert unpacked(packed(rates)) * RATE_UNIT == pytest.approx(rates, rel=1e-3)


def test_missing_gases_are_named_and_missing_times_are_unknown():
    fire = {"table": [{"time": 0, "co": 100}], "dose": True, "until": 5}
    with pytest.warns(GpupedWarning, match="no CO2, O2, HCN, so the dose is only a lower bound"):
        results = simulate(HALL | {"fire": fire}, runs=3)
    assert "The data have no CO2, O2, HCN, NO," in repr(results)
    dose = results.summary()[0]["dose"]
    assert (dose["probability"]["ci_high"], dose["expected"]["is_lower_bound"]) == (1, True)
    with pytest.raises(InputError, match="needs gases or heat"):
        simulate(HALL | {"fire": {"table": [{"time": 0, "visibility": 3}], "dose": True}})


def test_find_holds_the_chance_under_a_limit(cli):
    fire = {"table": [{"time": 0, "o2": 5}], "dose": {"sigma": 0}}
    find = {"scenario.groups.all.premovement": [10, 90]}
    simulate(
        waiting(0) | {"fire": fire},
        runs=80,
        find=find,
        limit=0.05,
        statistic="incapacitation",
        output="a.h5",
    )
    assert load("a.h5").found == pytest.approx(60 * np.exp(8.13 - 0.54 * 15.9) - 0.8, abs=0.6)
    write_report(load("a.h5"), "a.html")
    assert "The chance of N or more" in Path("a.html").read_text("utf-8")
    assert "individual_risk" in cli("summary", "a.h5", "--csv")[1]


@pytest.mark.parametrize(
    ("row", "alerts", "start"),
    [
        ({"visibility": 20}, True, 5),
        ({"temperature": 45}, True, 5),
        ({}, True, 5),
        ({"visibility": 20, "area": [10, 0, 20, 4]}, True, 12),
        ({"temperature": 30}, True, 12),
        ({"visibility": 20}, False, 12),
    ],
)
def test_smoke_or_heat_ends_the_wait(backend, row, alerts, start):
    fire = {"table": [{"time": 5} | row], "alerts": alerts}
    seconds = simulate(waiting(12) | {"fire": fire}, runs=2, backend=backend).evacuation_time
    assert seconds == pytest.approx(start + 0.5, abs=0.5)


def test_smoke_from_fds_alerts_too(tmp_path):
    fire = fire_in(tmp_path, {SMOKE: lambda t, *_: t / 100}) | {"alerts": True}
    assert simulate(waiting(40) | {"fire": fire}, runs=2).evacuation_time == pytest.approx(
        10.5, abs=0.5
    )
