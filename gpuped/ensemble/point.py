"""One configuration: a scenario, a model with its parameters, and a seed."""

import hashlib
import json
from dataclasses import asdict
from typing import Any

from gpuped.backends.base import Job
from gpuped.models.base import Model
from gpuped.models.dice import STREAM_VERSION
from gpuped.scenario.schema import Scenario
from gpuped.space.world import Worlds


class Point:
    """It is cheap to make and to send to another process. `build` does the work."""

    def __init__(self, scenario: Scenario, model: Model, seed: int) -> None:
        self.scenario, self.model, self.seed = scenario, model, seed
        self.config: dict[str, Any] = {
            "scenario": scenario.content,
            "model": {"name": model.name, **asdict(model)},
            "seed": seed,
        }
        # Keys stay in their order: that of exits and groups has a bearing on the outcome.
        work = json.dumps([self.config, STREAM_VERSION])
        self.work_id = hashlib.sha256(work.encode()).hexdigest()[:32]

    def build(self, worlds: Worlds | None = None) -> Job:
        world = (worlds or Worlds()).build(self.scenario)
        return Job(world, self.model._rules(world), self.seed)
