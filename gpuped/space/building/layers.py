"""The floors and flights of a building, each with cells of its own."""

from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Reals
from gpuped.scenario.stairs import Escalator
from gpuped.space.grid.cells import Grid


@dataclass(frozen=True, eq=False, kw_only=True)
class Layer:
    name: str
    floor: BaseGeometry
    """In plan."""
    grid: Grid
    """Of this layer alone."""
    cells: slice
    """Their numbers in the whole building."""
    heights: Reals
    is_storey: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class FlightLayer(Layer):
    """A flight. Its cells lie in rows across it, whatever its angle in plan."""

    up: int
    """The side of a cell that leads up."""
    length: float
    stride: float
    """Metres along the slope: of the whole flight, and from row to row."""
    tread_over_riser: float
    is_ramp: bool
    corners: Reals
    """(cell, 4, xy)"""
    cell_area: float
    belt: Escalator | None = None
