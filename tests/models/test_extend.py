"""The manual's wholly new model, as a package that is installed outside the checkout."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from gpuped import BackendError, GpupedError, InputError, extend, load, simulate
from tests.support.cases import BUSY_ROOM, ROOM, ROOT

PAGE = (ROOT / "docs" / "models" / "own_rule.md").read_text("utf-8")
MODULE = re.findall(r"```python\n(.*?)```", PAGE, re.S)[1].partition("print(")[0]
KERNEL, ENTRY_POINT = (
    re.search(rf"```{kind}\n(.*?)```", PAGE, re.S)[1] for kind in ("cpp", "toml")
)


def downhill(kernel=None, source=MODULE):
    exec(source, names := {})
    names["DownhillRules"].kernel = kernel
    return names["Downhill"]()


def test_it_runs_in_numpy_alone_and_an_edit_is_other_work():
    results = simulate(ROOM, downhill(), runs=3)
    assert (results.attrs["backend"], results.exit_count.sum()) == ("numpy", 3 * 24)
    edited = simulate(ROOM, downhill(source=MODULE.replace("bias, 1)", "bias, 2)")), runs=1)
    assert edited["work_id"] != results["work_id"] == simulate(ROOM, downhill(), runs=1)["work_id"]
    with pytest.raises(BackendError, match="downhill has no kernel"):
        simulate(ROOM, downhill(), runs=1, backend="cpu")
    with pytest.raises(InputError, match="DownhillRules gave weights of float64"):
        simulate(ROOM, downhill(source=MODULE.replace("bias, 1)", "bias, 0.5)")), runs=1)


def test_the_check_tells_a_right_kernel_from_a_wrong_one(tmp_path, fast_backend):
    (tmp_path / "right.cu").write_text(KERNEL)
    (tmp_path / "wrong.cu").write_text(KERNEL.replace("return 1;", "return 9;"))
    extend.check_kernel(downhill(tmp_path / "right.cu"), BUSY_ROOM, backend=fast_backend)
    with pytest.raises(GpupedError, match="differs from its NumPy step in step 1"):
        extend.check_kernel(downhill(tmp_path / "wrong.cu"), ROOM, backend=fast_backend)


@pytest.mark.slow
def test_an_installed_package_offers_it_by_name(tmp_path):
    (package := tmp_path / "source" / "my_package").mkdir(parents=True)
    named = "\nfrom pathlib import Path\nDownhillRules.kernel = Path(__file__).with_name('own.cu')"
    (package / "__init__.py").write_text(MODULE + named)
    (package / "own.cu").write_text(KERNEL)
    head = '[build-system]\nrequires = []\nbuild-backend = "hatchling.build"\n'
    head += '[project]\nname = "my_package"\nversion = "1"\n'
    (package.parent / "pyproject.toml").write_text(head + ENTRY_POINT)
    options = "--no-index", "--no-build-isolation", "--target", tmp_path / "site"
    subprocess.run([sys.executable, "-m", "pip", "install", *options, package.parent], check=True)

    def gpuped(*words):
        paths = os.pathsep.join([str(tmp_path / "site"), str(ROOT)])
        environment = os.environ | {"PYTHONPATH": paths}
        command = [sys.executable, "-m", "gpuped", *words]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    done = gpuped(
        "run", "scenario=kirik", "model=downhill", "model.bias=30", "runs=2", "output=a.h5"
    )
    assert "backend: cpu" in done.stdout, done.stderr
    expected = simulate("kirik", downhill(), runs=2, scan={"model.bias": [30]})
    np.testing.assert_array_equal(load(tmp_path / "a.h5").egress_time, expected.egress_time)
    assert "Import its class" in gpuped("replay", "a.h5").stderr
    assert "ends as recorded" in gpuped("replay", "a.h5", "--model", "downhill").stdout
