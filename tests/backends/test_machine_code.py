"""What makes the floor-field kernels fast, as far as it shows without a clock."""

import platform
import re
import subprocess
from collections import defaultdict

import pytest

from gpuped import FloorField, ShortestTime
from gpuped.backends import open_engine
from tests.support.cases import job_of, variant_id

each_model = pytest.mark.parametrize("model", [FloorField(), ShortestTime()], ids=variant_id)

# Each line is an access: where in the kernel (two calls up, past `View`), by which thread, and to
# which address.
TRACER = """
static FILE* const accesses = std::fopen(std::getenv("ACCESSES"), "w");
#define TRACE(index) \\
    std::fprintf(accesses, "%p %u %p %u\\n", __builtin_return_address(2), threadIdx.x, \\
                 (void*)start, index), std::fflush(accesses)
"""


@each_model
@pytest.mark.skipif(platform.machine() != "x86_64", reason="these instructions are of x86-64")
def test_generator_and_weights_are_vectorised(model):
    library = open_engine(job_of("kirik", model), "cpu")._library._name
    command = ["objdump", "--disassemble=advance_in_global", library]
    code = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    # Philox for choices and for conflicts: ten rounds, on the even and on the odd lanes.
    assert len(re.findall("pmuludq", code)) >= 2 * 10 * 2
    # The exponential: three products for each side.
    assert len(re.findall("pmulhuw", code)) >= 3 * 4


@each_model
def test_a_warp_takes_adjacent_words_of_the_arrays_by_person(
    model, stand_in, tmp_path, monkeypatch
):
    monkeypatch.setenv("ACCESSES", str(tmp_path / "accesses"))
    cupy = stand_in(
        shared_memory=1800,
        max_threads=32,
        edit=lambda code: TRACER + code.replace("CHECK_INDEX(index, length);", "TRACE(index);"),
    )
    job = job_of("kirik", model, overrides={"max_steps": 4, "groups.crowd.area": [0, 0, 15, 10]})
    engine = open_engine(job, "cuda")
    batch = engine.start(0, 1)
    batch.advance(4)
    assert set(cupy.launches) == {"advance_in_global"}

    slot, offsets = batch._slots._memory.ctypes.data, engine.layout(job).offsets
    by_person = {slot + offsets[name] for name in ("identity", "position", "heading", "proposal")}
    lags = defaultdict(list)
    for line in (tmp_path / "accesses").read_text("utf-8").splitlines():
        place, thread, start, index = (int(word, 0) for word in line.split())
        if start in by_person:
            lags[place].append((thread, (index - thread) % 32))
    # The rest is the leader's, who places people. Nobody leaves so soon.
    by_all = [each for each in lags.values() if any(thread for thread, _ in each)]
    assert sum(map(len, by_all)) > 0.9 * sum(map(len, lags.values()))
    assert {lag for each in by_all for _, lag in each} == {0}
