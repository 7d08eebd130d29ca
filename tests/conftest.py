import locale
import os
import sys
from functools import cache

import pytest
from hypothesis import settings

from gpuped import BackendError
from gpuped.backends import ENGINES
from gpuped.backends.cpu.engine import CpuEngine
from gpuped.cli.main import main
from tests.support.cases import every_feature
from tests.support.fake_cupy import FakeCupy

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@cache
def _why_no_gpu():
    try:
        ENGINES["cuda"].find_devices(1)
    except BackendError as error:
        return str(error)


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and _why_no_gpu():
        pytest.skip(_why_no_gpu())
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("it needs a POSIX system")


@pytest.fixture(autouse=True)
def _same_text_encoding():
    """Fails the test that changes the locale. Otherwise some later test would fail."""
    before = locale.getencoding()
    yield
    assert locale.getencoding() == before


@pytest.fixture(params=["numpy", "cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
def backend(request):
    return request.param


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
def fast_backend(request):
    return request.param


@pytest.fixture
def stand_in(monkeypatch):
    """Makes `import cupy` give a stand-in with these settings."""
    if os.name != "posix":
        pytest.skip("the stand-in needs POSIX threads")

    def install(**settings):
        cupy = FakeCupy(**settings)
        monkeypatch.setitem(sys.modules, "cupy", cupy)
        return cupy

    return install


@pytest.fixture
def batches(monkeypatch):
    """The segments of each batch that the `cpu` backend simulates."""
    seen, run = [], CpuEngine.run_ranges
    monkeypatch.setattr(CpuEngine, "run_ranges", lambda e, s, p: seen.append(s) or run(e, s, p))
    return seen


@pytest.fixture
def started(monkeypatch):
    """The first run of each."""
    firsts, run = [], CpuEngine.run_ranges
    monkeypatch.setattr(
        CpuEngine, "run_ranges", lambda e, s, p: firsts.append(s[0].runs.start) or run(e, s, p)
    )
    return firsts


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def one_kernel():
    """Lets all scenarios of `egress` share a kernel, as each set of features takes long to
    build."""
    with every_feature():
        yield
