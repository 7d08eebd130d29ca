"""One configuration: a scenario, a model with its parameters, and a seed."""

import hashlib
import json
from dataclasses import asdict, replace
from typing import Any

from gpuped.backends.base import Job
from gpuped.models.base import Model
from gpuped.models.dice import STREAM_VERSION
from gpuped.scenario.schema import Scenario
from gpuped.space.world import build_world


class Point:
    def __init__(self, scenario: Scenario, model: Model, seed: int) -> None:
        self.world = build_world(scenario)
        self.job = Job(self.world, model._rules(self.world), seed)
        limit = None if scenario.periodic else self.job.max_steps
        self.config: dict[str, Any] = {
            "scenario": replace(scenario, max_steps=limit).content(),
            "model": {"name": model.name, **asdict(model)},
            "seed": seed,
        }
        # Keys stay in their order: that of exits and groups has a bearing on the outcome.
        work = json.dumps([self.config, STREAM_VERSION])
        self.work_id = hashlib.sha256(work.encode()).hexdigest()[:32]
