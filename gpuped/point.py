"""One configuration: a scenario, a model with its parameters, and a seed."""

import hashlib
import json
from collections.abc import Hashable
from functools import cached_property, partial
from typing import Any

import numpy as np

from gpuped.arrays import Ints
from gpuped.errors import collecting
from gpuped.models import check_supports
from gpuped.models.common.base import Model, Rules
from gpuped.models.common.random_stream import STREAM_VERSION
from gpuped.scenario.schema import Scenario
from gpuped.space.world import World, Worlds, geometry_of

PROGRESS_UNIT = 1 << 16


class Point:
    """One configuration. It is cheap to send to another process, as its tables are built at first
    use.

    Attributes:
        worlds: Shared by the points of a study, so that each geometry is worked out once.
        warnings: All that is doubtful about it, once its rules are built.
        records_people: Whether runs keep data on each person. That changes no run.
        trail_frames: For a replay, the number of steps for which runs keep everybody's cell.
    """

    def __init__(
        self,
        scenario: Scenario,
        model: Model,
        seed: int,
        worlds: Worlds | None = None,
        records_people: bool = False,
    ) -> None:
        self.scenario, self.seed, self.worlds = scenario, seed, worlds or Worlds()
        self.records_people, self.trail_frames = records_people, 0
        if not model._is_bundled():
            model._warn_of_idle_methods()
            model = model._tabulated(partial(self.worlds.build, scenario, model._true_widths))
        self.model = model
        self.warnings: list[str] = []
        self.config: dict[str, Any] = {
            "scenario": scenario.content,
            "model": model._content(),
            "seed": seed,
        }
        # Keys stay in their order: that of exits and groups has a bearing on the outcome.
        work = json.dumps([self.config, STREAM_VERSION])
        self.work_id = hashlib.sha256(work.encode()).hexdigest()[:32]

    def __reduce__(self) -> tuple[object, ...]:
        return Point, (self.scenario, self.model, self.seed, self.worlds, self.records_people)

    @cached_property
    def rules(self) -> Rules:
        """The model's rules for this scenario.

        Building them raises InputError if the point cannot run.
        """
        check_supports(self.model, self.scenario)
        world = self.worlds.build(self.scenario, self.model._true_widths)
        with collecting() as warnings:
            rules = self.model._rules(world)
            self.model._warn_of_known_faults(rules)
        self.warnings = [*self.scenario.warnings, *world.warnings, *warnings]
        return rules

    def drop_tables(self) -> None:
        """Free the tables' memory. They are built again when they are needed."""
        for name in ("rules", "progress"):
            vars(self).pop(name, None)

    @property
    def world(self) -> World:
        return self.rules.world

    @property
    def max_steps(self) -> int:
        return self.rules.pacing.max_steps

    @property
    def step_seconds(self) -> float:
        return self.rules.pacing.step_seconds

    @property
    def geometry(self) -> Hashable:
        return geometry_of(self.scenario, self.model._true_widths)

    @cached_property
    def kernel(self) -> Hashable:
        """What decides its kernel. Points that agree in this can share an engine, and a batch."""
        return self.rules.kernel, tuple(self.rules.switches.items()), *self.rules.headers.values()

    @cached_property
    def progress(self) -> Ints:
        """How far each step leads along the shortest path, as (route, cell + 1, 8)."""
        gains = self.world.by_route(lambda route: self.world.site.static.gains(route, "euclidean"))
        return np.asarray(np.rint(gains * PROGRESS_UNIT), np.int64)
