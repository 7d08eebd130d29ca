"""The pace on stairs and ramps, and when each floor and flight is clear.

The twin of kernels/egress/features/stairs.cuh.
"""

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.common.pacing import table_of
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import CELL_SIZE, STAIR_SHARES, is_within
from gpuped.models.egress.core.pace import pace_of
from gpuped.models.egress.core.parts import Feature, Stride
from gpuped.models.egress.core.step import Core
from gpuped.scenario.distributions import constant
from gpuped.space.site import Site
from gpuped.space.world import World

_CROWD_ON_STAIRS = 1.15
# A cell's word in the table of flights. Its lowest two bits are the side that leads up.
_ON_FLIGHT, _ON_RAMP = 4, 8
_LENGTH_SHIFT, _MOST_LENGTH = 8, 4095  # its length along the slope, in 256ths of a cell
_CROWD_SHIFT = 20  # how much slower a crowd is there, times 256


class Stairs(Feature[None]):
    supports = ("floors", "stair speeds")

    @staticmethod
    def is_used(world: World) -> bool:
        return world.site.is_building

    def __init__(self, core: Core) -> None:
        site, speeds = core.world.site, speeds_on_flights(core)
        self._firsts = [layer.cells.start for layer in site.layers]
        self._flight = site.shared("flights", lambda: _flights(site))
        self._pace, self._terrain_stride = pace_of(speeds), speeds[0].size
        if site.flights:
            self.lowest_speed = float(speeds.min(initial=1))
        self.records = {"layer_last": (len(site.layers),)}
        self.arguments = {
            "flight": self._flight,
            "flight_pace": self._pace,
            "terrain_stride": self._terrain_stride,
            "layer_of": site.layer_of,
        }

    def change_stride(
        self, state: State, people: People, to: Ints, heading: Ints, stride: Stride
    ) -> None:
        flight = self._flight[to]
        terrain = is_within(heading, (flight & 3) * 64, 64) + (flight & _ON_RAMP) // 4
        on_flight = self._pace[terrain * self._terrain_stride + people.pace]
        stride.own_pace = np.where(flight & _ON_FLIGHT, on_flight, stride.own_pace)
        stride.length = stride.length * (flight >> _LENGTH_SHIFT & _MOST_LENGTH) >> 8
        stride.crowd_pace = stride.crowd_pace * (flight >> _CROWD_SHIFT) >> 8

    def finish(self, state: State, runs: Mask, last_left: Ints) -> None:
        state.records["layer_last"][runs] = np.maximum.reduceat(last_left, self._firsts, axis=1)


def speeds_on_flights(core: Core) -> Reals:
    """Return (terrain, group, quantile): down and up a stair, and then down and up a ramp."""
    groups, parameters = [group.given for group in core.world.groups], core.parameters
    flat = table_of([group.speed or constant(parameters.free_speed) for group in groups])
    speeds = np.array([flat * share for share in (*STAIR_SHARES, 1, 1)])
    for index, group in enumerate(groups):
        for way, own in enumerate((group.speed_down, group.speed_up)):
            if own:
                speeds[way::2, index] = table_of([own])
    return speeds * parameters.speed_factor


def _flights(site: Site) -> Ints:
    table = np.full(site.grid.cells + 1, 256 << _CROWD_SHIFT | 256 << _LENGTH_SHIFT)
    for flight in site.flights:
        length = min(round(256 * flight.stride / CELL_SIZE), _MOST_LENGTH)
        slower, flags = (256, _ON_RAMP) if flight.is_ramp else (round(256 * _CROWD_ON_STAIRS), 0)
        table[flight.cells] = (
            slower << _CROWD_SHIFT | length << _LENGTH_SHIFT | flags | _ON_FLIGHT | flight.up
        )
    return table
