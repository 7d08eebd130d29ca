"""Runs the CUDA entry points on the shim, in a process that has a sanitiser preloaded.

Arguments: the compiler's flag, and a fault to plant or "none".
"""

import sys

import numpy as np

from gpuped.backends import open_engine
from gpuped.backends.base import RunRange
from gpuped.backends.compiled import kernel_engine
from tests.support.cases import BUSY_ROOM, KERNEL_VARIANTS, assert_same_counts, job_of
from tests.support.fake_cupy import FakeCupy

FAULTS = {
    "none": ("", ""),
    "missing barrier": (
        "stake_claims(run, model.update);\n    barrier();",
        "stake_claims(run, model.update);",
    ),
    "overrun": ("bytes / sizeof(u64))", "bytes / sizeof(u64) + 1)"),
}


def main(flag, fault):
    kernel_engine.WORK_BUDGET = 700  # so that runs are put aside and taken up again
    for model in KERNEL_VARIANTS if fault == "none" else KERNEL_VARIANTS[:1]:
        job = job_of(BUSY_ROOM | {"max_steps": 14}, model, seed=3)
        other = job_of({"plan": "E.P.\n.PP.", "max_steps": 4}, model)
        segments = [RunRange(job, range(2)), RunRange(other, range(2)), RunRange(job, range(2, 3))]
        reference = open_engine(job, "numpy")
        for shared_memory in (2**20, 1800):
            sys.modules["cupy"] = FakeCupy(
                shared_memory,
                max_threads=7,
                flags=["-g1", "-fno-sanitize-recover=all", flag],
                edit=lambda code: code.replace(*FAULTS[fault]),
            )
            engine = open_engine(job, "cuda")
            all_counts = (each.run_ranges(segments, lambda _: None) for each in (engine, reference))
            for pair in zip(*all_counts, strict=True):
                assert_same_counts(*pair)
        batches = [each.start(0, 2) for each in (engine, reference)]
        for batch in batches:
            batch.advance(3)
        np.testing.assert_equal(*(batch.probe() for batch in batches))
    print("all equal")


if __name__ == "__main__":
    main(*sys.argv[1:])
