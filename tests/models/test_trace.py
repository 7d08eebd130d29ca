"""The dynamic field, against Nishinari's eq. 5."""

import numpy as np
import pytest

from gpuped import FloorField, InputError, inspect_step, simulate
from gpuped.backends import open_engine
from tests.support.cases import contrived, job_of
from tests.support.statistics import mean_agrees

pytestmark = contrived

ROWS = ["#########", "E......P#", "#..#..PP#", "#.....PP#", "#########"]
FLOOR = np.array([[symbol != "#" for symbol in row] for row in ROWS[::-1]])
SCENARIO = {"plan": "\n".join(ROWS), "cell_size": 1}
STEPS = 6  # nobody gets out so soon


def equation_5(trace, alpha, delta):
    """A hop into a wall stays."""
    beside = 0
    for axis, shift in ((1, 1), (1, -1), (2, 1), (2, -1)):
        beside += np.where(np.roll(FLOOR, shift, axis - 1), np.roll(trace, shift, axis), trace)
    return ((1 - alpha) * (1 - delta) * trace + alpha * (1 - delta) / 4 * beside) * FLOOR


def first_steps(model, backend, runs):
    steps = range(1, STEPS + 1)
    return [inspect_step(SCENARIO, model, step=s, runs=runs, backend=backend) for s in steps]


def surprise(steps, alpha, delta):
    """Each run's last trace, less eq. 5 fed with the moves of that run."""
    expected = np.zeros_like(steps[0]["trace"])
    for shown in steps[:-1]:
        run, person = np.nonzero(shown["moves"][..., 1] != 4)
        x, y = shown["position"][run, person].astype(int).T
        expected[run, y, x] += 1
        expected = equation_5(expected, alpha, delta)
    return steps[-1]["trace"] - expected


@pytest.mark.parametrize(("alpha", "delta"), [(0.2, 0.2), (1, 0), (0.6, 0.05)])
def test_the_mean_of_the_bosons(backend, alpha, delta):
    steps = first_steps(FloorField(alpha=alpha, delta=delta), backend, 2000)
    # The far columns are reached too rarely for their standard errors to mean anything.
    assert mean_agrees(surprise(steps, alpha, delta)[..., 4:], 0)
    assert not mean_agrees(surprise(steps, alpha, delta + 0.03)[..., 4:], 0)


@pytest.mark.parametrize(("alpha", "delta"), [(0.2, 0.2), (1, 0), (0, 1)])
def test_the_continuous_trace_is_that_mean(backend, alpha, delta):
    model = FloorField(alpha=alpha, delta=delta, trace="continuous", conflict="relative")
    assert np.abs(surprise(first_steps(model, backend, 4), alpha, delta)).max() < 1e-7


def test_bosons_die_independently(fast_backend):
    """Walkers who always move leave one boson each in a step. Of those that are `age` steps old,
    a binomial number is left."""
    lanes, steps, delta = 30, 12, 0.3
    plan = ("E" + "." * 20 + "P\n" + "#" * 22 + "\n") * lanes
    model = FloorField(k_s=50, k_d=0.01, delta=delta)
    shown = inspect_step(plan, model, step=steps + 1, runs=3000, backend=fast_backend)
    left, alive = shown["trace"].sum(axis=(1, 2)), (1 - delta) ** np.arange(1, steps + 1)
    assert mean_agrees(left, lanes * alive.sum())
    assert mean_agrees((left - lanes * alive.sum()) ** 2, lanes * (alive * (1 - alive)).sum())


def test_without_decay_no_boson_is_lost(backend):
    model = FloorField(delta=0, k_s=0, k_d=0.01, mu=0)
    job = job_of("E" + "." * 200 + "P\n", model)
    batch = open_engine(job, backend).start(0, 1)
    cells = [batch.advance(step) or batch.cells()[0, 0] for step in range(60)]
    assert batch.probe()["trace"].sum() >> 32 == np.count_nonzero(np.diff(cells)) > 20


def test_too_many_bosons_are_refused_beforehand():
    with pytest.raises(InputError, match=r"model\.trace=continuous"):
        simulate("nishinari", FloorField(delta=0), overrides={"max_steps": 1_000_000})
