"""The second proof: the entry points on real threads, under the sanitisers."""

import os
import subprocess
import sys

import pytest

from tests.support.cases import ROOT

pytestmark = pytest.mark.slow

THREAD = ("-fsanitize=thread", "libtsan.so")
ADDRESS = ("-fsanitize=address,undefined", "libasan.so")


def sanitised_run(flag, runtime, fault):
    ask = ["g++", f"-print-file-name={runtime}"]
    library = subprocess.run(ask, capture_output=True, text=True, check=True).stdout.strip()
    # The compiler is a child of the sanitised process, but must not be sanitised itself.
    environment = os.environ | {
        "CXX": "env -u LD_PRELOAD g++",
        "TSAN_OPTIONS": "halt_on_error=1",
        "ASAN_OPTIONS": "detect_leaks=0",
        "OPENBLAS_NUM_THREADS": "1",
    }
    # GCC 12's sanitisers cannot cope with the address randomisation of newer kernels.
    command = ["setarch", "-R", "env", f"LD_PRELOAD={library}", sys.executable]
    command += ["-m", "tests.support.sanitised_run", flag, fault]
    return subprocess.run(
        command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=400
    )


@pytest.mark.parametrize("sanitiser", [THREAD, ADDRESS], ids=["thread", "address"])
def test_clean_and_equal_to_numpy(sanitiser):
    done = sanitised_run(*sanitiser, "none")
    assert (done.returncode, done.stdout) == (0, "all equal\n"), done.stderr[:4000]


@pytest.mark.parametrize(
    ("sanitiser", "fault", "finding"),
    [(THREAD, "missing barrier", "data race"), (ADDRESS, "overrun", "heap-buffer-overflow")],
    ids=["thread", "address"],
)
def test_a_planted_fault_is_found(sanitiser, fault, finding):
    done = sanitised_run(*sanitiser, fault)
    assert done.returncode != 0
    assert finding in done.stderr
