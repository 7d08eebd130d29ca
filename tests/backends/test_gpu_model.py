"""The real machine code of every model, on a model of an A100."""

import json
import os
import subprocess
import sys

import pytest

from gpuped.models import model_classes
from tests.support.cases import BUSY_ROOM, FULL_HOUSE, ROOT
from tests.support.nvrtc import real_cupy

pytestmark = [pytest.mark.slow, pytest.mark.posix]
CASES = {name: (name, BUSY_ROOM | {"max_steps": 60}) for name in model_classes()}
CASES["a user's hooks"] = ("tests.support.cases.EveryHook", CASES["floor_field"][1])
CASES["egress with every feature"] = ("egress", FULL_HOUSE | {"max_steps": 200})


def gpu_model(command, scenario, folder, *settings):
    real_cupy()
    (path := folder / "scenario.json").write_text(json.dumps(scenario))
    words = [ROOT / "scripts" / "gpu_model" / "run", command, path, *settings]
    environment = os.environ | {"PYTHON": sys.executable}
    done = subprocess.run(words, env=environment, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()[-1]


@pytest.mark.parametrize("case", CASES)
def test_the_machine_code_equals_numpy_and_has_no_race(case, tmp_path):
    model, scenario = CASES[case]
    setting = f"model._target_={model}" if "." in model else f"model={model}"
    last = gpu_model("equal", scenario, tmp_path, setting, "record=people", "--against=numpy")
    assert last.startswith("EQUAL")


def test_the_last_line_of_a_timing_is_its_estimate(tmp_path):
    last = gpu_model("time", BUSY_ROOM | {"max_steps": 20}, tmp_path, "model=floor_field")
    assert float(last.removeprefix("estimated A100 runs a second: ")) > 0
