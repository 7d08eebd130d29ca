"""Hydra, as its users know it."""

import subprocess
import sys
from pathlib import Path

import pytest

from gpuped import load
from gpuped.cli import cluster

RUN = ("run", "runs=2", "backend=cpu")
COUNT = "scenario.groups.staff.count"


def staff_in(path):
    results = load(path)
    return results["group_people"][:, results["group"].tolist().index("staff")].tolist()


@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_the_basic_sweeper_gives_one_file(tmp_path, launcher):
    plugins = ["hydra/sweeper=basic", f"hydra/launcher={launcher}"]
    command = [sys.executable, "-m", "gpuped", *RUN, "-m", *plugins, f"{COUNT}=3,4", "output=a.h5"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert staff_in(tmp_path / "a.h5") == [3, 4]


def test_a_sweeper_that_wants_an_answer_for_each_point_is_refused(cli):
    optuna = "hydra.sweeper._target_=hydra_plugins.hydra_optuna_sweeper.OptunaSweeper"
    status, _, err = cli(*RUN, "-m", optuna, "model.mu=0,1")
    assert (status, err.count("\n")) == (1, 1)
    assert "OptunaSweeper is not supported" in err


def test_hydras_own_values_are_resolved(cli):
    assert cli(*RUN, "-m", f"{COUNT}=3,4", "output=job${hydra:job.num}.h5")[0] == 0
    assert [staff_in(f"job{n}.h5") for n in range(2)] == [[3], [4]]
    assert cli(*RUN, "hydra.run.dir=here", "output=${hydra:runtime.output_dir}/a.h5")[0] == 0
    assert Path("here/a.h5").exists()


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        (f"{COUNT}: 7", [7]),
        ("scenario: {base: office, groups: {staff: {count: 7}}}", [7]),
        (f"hydra: {{mode: MULTIRUN, sweeper: {{params: {{{COUNT}: '3,4'}}}}}}", [3, 4]),
    ],
    ids=["dotted", "nested", "sweep"],
)
def test_a_users_own_config_edits_the_scenario(cli, config, expected):
    Path("mine.yaml").write_text(f"defaults: [config, _self_]\n{config}\n")
    status, _, err = cli(*RUN, "output=a.h5", "--config-dir", Path.cwd(), "--config-name", "mine")
    assert status == 0, err
    assert staff_in("a.h5") == expected


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [(["-m", f"{COUNT}=int(range(3,5))"], [3, 4]), ([f"{COUNT}=${{runs}}"], [2])],
)
def test_casts_and_interpolations_on_scenario_keys(cli, arguments, expected):
    assert cli(*RUN, *arguments, "output=a.h5")[0] == 0
    assert staff_in("a.h5") == expected


def test_tab_completion(cli, monkeypatch):
    monkeypatch.setenv("COMP_LINE", "gpuped run model=eg")
    assert cli("-sc", "query=bash")[1].split() == ["model=egress"]


def test_an_answer_of_slurm_in_another_encoding_is_read(monkeypatch):
    latin_1 = [sys.executable, "-c", r"import os; os.write(1, b'K\xf6ln\nMaxArraySize = 7\n')"]
    run = subprocess.run
    monkeypatch.setattr(subprocess, "run", lambda _, **options: run(latin_1, **options))
    assert cluster._array_limit() == 7
