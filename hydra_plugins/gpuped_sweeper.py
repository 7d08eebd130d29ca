"""Hydra's hook into `gpuped run -m`.

Hydra's own sweeper would start a job for each point. gpuped wants all the points first, so that
it can pack them into batches or tasks and end with one file. Every Hydra program imports this
module, so it imports nothing of gpuped.
"""

from typing import Any

from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig


class HandOver(Sweeper):
    def __init__(self, params: dict[str, str] | None = None) -> None:
        self._params = [f"{key}={values}" for key, values in (params or {}).items()]

    def setup(
        self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig
    ) -> None:
        self.hydra_context, self.config = hydra_context, config
        self._task_function: Any = task_function

    def sweep(self, arguments: list[str]) -> None:
        self._task_function.on_sweep(self.hydra_context, self.config, self._params)
