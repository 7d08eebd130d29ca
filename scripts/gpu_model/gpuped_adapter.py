"""All that this tool knows about gpuped. When its private names change, change this file."""

import dataclasses
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import yaml

import gpuped
from gpuped.backends import open_engine
from gpuped.models import imported_class, make_model
from gpuped.point import Point
from gpuped.scenario.loading import load_scenario
from scripts.gpu_model.device import Device, resident_blocks
from scripts.gpu_model.toolchain import Stop

CHECKOUT = Path(gpuped.__file__).parent.parent
Refusal = gpuped.GpupedError
TRAP_ON_BAD_INDEX = "#define CHECK_INDEX(index, length) if ((index) >= (length)) __trap()\n"
# Positions among the arguments of the kernels advance_in_shared and advance_in_global.
_LAUNCH, _SLOTS, _RECORDS = 0, 3, 4
_MANY = 2**31


def make_point(scenario: str, settings: dict[str, str]) -> Point:
    """`settings` may have model, seed, record, model.KEY and scenario.KEY."""
    values = {key: yaml.safe_load(text) for key, text in settings.items()}

    def take(prefix: str) -> dict[str, object]:
        keys = [key for key in values if key.startswith(prefix)]
        return {key.removeprefix(prefix): values.pop(key) for key in keys}

    target = values.pop("model._target_", None)
    model = make_model(
        imported_class(target) if target else values.pop("model", "egress"), take("model.")
    )
    given = load_scenario(scenario, take("scenario."))
    records_people = values.pop("record", None) == "people"
    point = Point(given, model, int(values.pop("seed", 0)), records_people=records_people)
    if values:
        raise Stop(f"Unknown: {', '.join(values)}. Give model, seed, model.KEY or scenario.KEY.")
    point.rules  # noqa: B018 (raises if the point cannot run)
    return point


def _datasets(counts: object) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in vars(counts).items():
        if isinstance(value, dict):
            yield from ((f"{name}.{key}", each) for key, each in value.items())
        else:
            yield name, value


def run_on_host(point: Point, backend: str, runs: int) -> dict[str, np.ndarray]:
    return dict(_datasets(open_engine(point, backend, 1).run(0, runs)))


def total_steps(datasets: dict[str, np.ndarray]) -> int:
    return int(datasets["steps"].sum())


class ModelledCuda:
    """gpuped's CudaEngine on a Device. A plan has kernel, threads, shared_bytes, blocks_each."""

    def __init__(self, point: Point, device: Device, in_one_launch: bool) -> None:
        self._point, self._in_one_launch = point, in_one_launch
        device.before_launch = self._before_launch
        sys.modules["cupy"] = device.as_cupy()
        self._engine = engine = open_engine(point, "cuda", 1)
        # The engine sizes its launches by the clock, so it gets the modelled one.
        clock = SimpleNamespace(perf_counter=lambda: device.seconds)
        sys.modules[type(engine).__module__].time = clock
        # For a long job: the planner's first choice, and then its rivals.
        self.plans = list(dict.fromkeys(engine._configs(engine.shape([point]), _MANY)))

    def _before_launch(self, arguments: Sequence) -> None:
        """All blocks read the tables and add to the maps, so those stay in L2."""
        arguments[_SLOTS].has_row_per_block = True
        arguments[_SLOTS].stays_in_l2 = arguments[_RECORDS].stays_in_l2 = False
        if self._in_one_launch:
            arguments[_LAUNCH]["work_budget"] = _MANY

    def plan_with(self, layout: str | None, threads: int | None) -> object:
        """What is not given is the planner's choice."""
        plan = next((plan for plan in self.plans if plan.kernel.endswith(layout or "")), None)
        if plan is None:
            raise Stop(f"The planner has no {layout} layout here, as the run does not fit.")
        threads = threads or plan.threads
        registers = self._engine._module.get_function(plan.kernel).facts["registers"]
        blocks = resident_blocks(registers, threads, plan.shared_bytes)
        if not blocks:
            raise Stop(f"{threads} threads of {registers} registers do not fit a multiprocessor.")
        return dataclasses.replace(plan, threads=threads, blocks_each=blocks)

    def run(self, plan: object, runs: int) -> dict[str, np.ndarray]:
        engine = open_engine(self._point, "cuda", 1)
        engine._configs = lambda *_: [plan]
        return dict(_datasets(engine.run(0, runs)))
