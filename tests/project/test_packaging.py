import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

import gpuped
from tests.support.cases import ROOT


def test_a_wheel_runs_from_another_folder(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    code = "from gpuped import resources, __main__; print(resources.CONF); __main__.command()"
    printed = subprocess.check_output(
        [sys.executable, "-c", code, "run", "runs=2", "backend=cpu"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
    )
    assert printed.startswith(str(tmp_path / "site"))
    assert "unfinished runs: 0 of 2" in printed


def test_every_public_name_is_there():
    assert all(getattr(gpuped, name) for name in gpuped.__all__)
    assert not hasattr(gpuped, "Nothing")
