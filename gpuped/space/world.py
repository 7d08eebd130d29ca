"""A scenario on its grid: all that a run needs besides the model and the seed."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gpuped.scenario.loading import blaming
from gpuped.scenario.schema import MAX_STEPS, Scenario
from gpuped.space import fields
from gpuped.space.crowd import Party, find_parties
from gpuped.space.exits import NO_EXIT, Exits, find_exits
from gpuped.space.grid import Grid, Mask, Reals
from gpuped.space.raster import rasterise


@dataclass(frozen=True, eq=False)
class World:
    scenario: Scenario
    grid: Grid
    exits: Exits
    parties: tuple[Party, ...]
    max_steps: int
    _fields: dict[tuple[str, float], Reals] = field(default_factory=dict)

    @property
    def people(self) -> int:
        return sum(party.count for party in self.parties)

    @cached_property
    def is_exit(self) -> Mask:
        return np.not_equal(self.exits.number, NO_EXIT)

    @cached_property
    def wall_distance(self) -> Reals:
        return fields.wall_distance(self.grid, self.is_exit)

    def static_field(self, metric: str, contraction: float) -> Reals:
        """By cell, the distance to the nearest exit; infinite where there is no way."""
        if (metric, contraction) not in self._fields:
            targets = self.is_exit
            if contraction < 1:
                targets = np.zeros(self.grid.cells, bool)
                for index in range(len(self.exits.names)):
                    targets[fields.contract(self.grid, self.exits.cells(index), contraction)] = True
            self._fields[metric, contraction] = fields.exit_distance(self.grid, targets, metric)
        return self._fields[metric, contraction]


def build_world(scenario: Scenario) -> World:
    with blaming(scenario.source):
        grid = rasterise(scenario.plan, scenario.cell_size)
        exits = find_exits(scenario, grid)
        is_exit = exits.number != NO_EXIT
        side_steps = fields.exit_distance(grid, is_exit, "manhattan")
        has_way_out = np.isfinite(side_steps)
        parties = find_parties(scenario, grid, is_exit, has_way_out)
    # Time for the longest way, and for everybody to pass one cell, both at a tenth of full speed.
    ample = 1000 + 10 * (int(side_steps[has_way_out].max()) + sum(p.count for p in parties))
    return World(scenario, grid, exits, parties, scenario.max_steps or min(ample, MAX_STEPS))
