import csv
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gpuped import FloorField, ShortestTime, load, simulate
from gpuped.backends.cpu.engine import CpuEngine
from gpuped.cli import doctor
from tests.support.cases import contrived


@contrived
def test_run_is_simulate_with_a_file(cli):
    overrides = ["scenario.groups.staff.count=7", "scenario.exits.west=[-0.4,6.4,0,7]"]
    model = ["model=shortest_time", "model.k_p=18"]
    status, out, err = cli("run", *overrides, *model, "runs=9", "seed=4294967299", "output=a.h5")
    expected = simulate(
        "office",
        ShortestTime(k_p=18),
        runs=9,
        seed=2**32 + 3,
        overrides={"groups.staff.count": 7, "exits.west": [-0.4, 6.4, 0, 7]},
    )
    assert status == 0
    np.testing.assert_equal(dict(load("a.h5")), dict(expected))
    assert re.search(rf"mean +{expected.evacuation_time.mean():.2f} ", out)
    for words in ("confidence interval", "standard deviation", "median", "95th percentile"):
        assert words in out
    assert re.search(r"unfinished runs: 0 of 9\n(.*\n)*backend: \w+ .* runs a second", out)
    assert "9/9" in err
    assert [path.name for path in Path().iterdir()] == ["a.h5"]


def test_the_default_output_is_in_hydras_folder(cli):
    _, out, _ = cli("run", "runs=2")
    (path,) = Path("outputs").glob("*/*/results.h5")
    assert f"results: {path.resolve()}" in out
    assert (path.parent / ".hydra" / "config.yaml").exists()


@pytest.mark.parametrize(
    "name",
    [
        "Büro (1), 2. OG [neu]",
        pytest.param("it's ${HOME} \\${x", marks=pytest.mark.posix),
        "a=b",
        "007",
    ],
)
def test_paths_and_names_stay_text(cli, name):
    Path(f"{name}.yaml").write_text("plan: E....\ngroups: {Gäste: {count: 1}}", "utf-8")
    output = name.replace("$", "")
    status, _, err = cli(
        "run",
        f"scenario={name}.yaml",
        "scenario.groups.Gäste.count=3",
        f"output={output}",
        "runs=1",
    )
    assert status == 0, err
    assert load(output)["people"] == 3


def test_summary_in_each_form(cli):
    results = simulate("office", FloorField(), runs=20, output="a.h5")
    assert cli("summary", "a.h5")[1] == f"{results!r}\n"
    (point,) = json.loads(cli("summary", "a.h5", "--json")[1])
    assert point["seconds"]["mean"]["value"] == pytest.approx(results.evacuation_time.mean())
    rows = csv.DictReader(io.StringIO(cli("summary", "--csv", "a.h5")[1]))
    values = {(row["unit"], row["statistic"]): float(row["value"]) for row in rows if not row["of"]}
    assert values["steps", "max"] == results.evacuation_steps.max()


def test_unfinished_runs_are_shown_as_bounds(cli):
    status, out, _ = cli("run", "scenario.max_steps=10", "runs=4", "output=a.h5")
    assert status == 0
    assert "unfinished runs: 4 of 4" in out
    assert re.search(r"mean +> 2.99 +> 10.00", out)
    assert not re.search(r"\d to \d", out)


def test_the_quick_help_is_hydras_own(cli, capsys):
    with pytest.raises(SystemExit) as stop:
        cli("run", "seed=0", "--help")
    hydras = capsys.readouterr().out
    assert cli("run", "--help")[:2] == (stop.value.code, hydras)
    assert "shortest_time" in hydras


@pytest.fixture
def quick_doctor(monkeypatch):
    monkeypatch.setattr(doctor, "_COMPARED_RUNS", 2)
    monkeypatch.setattr(doctor, "_TIMED_SECONDS", 0)
    monkeypatch.setattr(doctor, "_SCENARIOS", [("crossing", {"max_steps": 5})])


@pytest.mark.usefixtures("quick_doctor")
def test_doctor_checks_every_model_on_the_device(cli, stand_in):
    stand_in()
    status, out, _ = cli("doctor")
    on_device = out[out.index("cuda: stand-in") : out.index("cpu: ")]
    assert status == 0
    assert re.findall(r"(\w+) +equals NumPy .* a second", on_device) == list(doctor.model_classes())


@pytest.mark.usefixtures("quick_doctor")
def test_doctor_does_not_warn_of_its_own_cases(cli, monkeypatch):
    monkeypatch.setattr(doctor, "_SCENARIOS", [("office", {"cell_size": 0.2, "max_steps": 1})])
    monkeypatch.setattr(doctor, "model_classes", lambda: {"floor_field": FloorField})
    assert cli("doctor")[::2] == (0, "")


@pytest.mark.usefixtures("quick_doctor")
def test_doctor_fails_on_a_wrong_answer(cli, monkeypatch):
    run = CpuEngine.run
    monkeypatch.setattr(CpuEngine, "run", lambda engine, first, runs: run(engine, first + 1, runs))
    status, out, _ = cli("doctor")
    assert status == 1
    assert "DIFFERS FROM NUMPY" in out


@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [
        (["run", "--help"], {"hydra", "numpy"}),
        (["run", "runs=1", "backend=cpu"], {"scipy", "cupy"}),
    ],
)
def test_a_short_command_imports_only_what_it_needs(arguments, unneeded, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "gpuped", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "gpuped" in imported
    assert not imported & {*unneeded, "matplotlib", "ezdxf", "submitit"}
