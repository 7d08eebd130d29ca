"""Cells and the links between them. Walls are closed links, so a thin wall holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Reals

EAST, NORTH, WEST, SOUTH = SIDES = range(4)
# (dx, dy) of each direction: the four sides, then the diagonal to the left of each side.
STEPS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])


def opposite(direction: int) -> int:
    return direction ^ 2


def direction_of(step: Ints) -> Ints:
    """Return the direction of each (dx, dy) along the last axis, or 8 for no step."""
    return np.asarray(
        np.array([[6, 2, 5], [3, 8, 1], [7, 0, 4]])[step[..., 0] + 1, step[..., 1] + 1]
    )


@dataclass(frozen=True, eq=False)
class Grid:
    """Floor cells are numbered row by row from the lower left; wall cells get no number.

    Models see only those numbers and `neighbours`, so their cost does not follow the bounding
    box, and a link may join any two cells.
    """

    cell_size: float
    origin: tuple[float, float]
    links: NDArray[np.uint8]
    """(y, x). Bit d is set where the link in direction d is open."""
    periodic: bool = False
    """Whether links lead from the last column to the first."""
    moved: Mapping[tuple[int, int], tuple[float, float]] = field(default_factory=dict)
    """By column and row, the few cells whose people stand off centre. See narrows.py."""

    @cached_property
    def places(self) -> Ints:
        """The column and row of each cell."""
        return np.argwhere(self.links)[:, ::-1].astype(np.int64)

    @property
    def cells(self) -> int:
        return len(self.places)

    @property
    def wall(self) -> int:
        """The number that stands for every wall. Tables by cell end with an entry for it."""
        return self.cells

    @cached_property
    def numbers(self) -> Ints:
        """The map of each cell's number, with `wall` elsewhere."""
        return self.to_map(np.arange(self.cells), self.wall)

    @cached_property
    def neighbours(self) -> Ints:
        """Where each link leads, as (cell + 1, 8)."""
        links = self.from_map(self.links)
        table = np.full((self.cells + 1, len(STEPS)), self.wall)
        for direction, step in enumerate(STEPS):
            linked = np.flatnonzero(links >> direction & 1)
            column, row = (self.places[linked] + step).T
            table[linked, direction] = self.numbers[row, column % self.links.shape[1]]
        return table

    @property
    def graph(self) -> tuple[Ints, Reals]:
        """The cells at the two ends of each open link, and its length in cells."""
        cell, link = np.nonzero(self.neighbours[:-1] != self.wall)
        return np.column_stack([cell, self.neighbours[cell, link]]), np.hypot(*STEPS.T)[link]

    @cached_property
    def centres(self) -> Reals:
        """Where people stand in each cell, in the plan's metres."""
        return self.points_of(self.places)

    def points_of(self, places: Ints) -> Reals:
        points = centres_of(places, self.origin, self.cell_size)
        if self.moved:
            flat = (1, 2**32)
            for index in np.flatnonzero(np.isin(places @ flat, np.array(list(self.moved)) @ flat)):
                points[index] = self.moved[places[index, 0], places[index, 1]]
        return points

    def with_margin(self, steps: Ints) -> tuple[Ints, Ints, Ints]:
        """Lay out a flat map in which each of some (dx, dy) is a constant offset.

        Return the cell at each place, each cell's place, and those offsets.
        """
        margin = int(np.abs(steps).max())
        rows = np.pad(self.numbers, ((margin, margin), (0, 0)), constant_values=self.wall)
        sides, row = ((0, 0), (margin, margin)), (1, self.links.shape[1] + 2 * margin)
        cell_at = (
            np.pad(rows, sides, "wrap")
            if self.periodic
            else np.pad(rows, sides, constant_values=self.wall)
        )
        return cell_at.ravel(), (self.places + margin) @ row, steps @ row

    def from_map(self, values: NDArray[np.generic]) -> Ints:
        return np.asarray(values[self.links != 0], np.int64)

    def to_map(self, values: Ints, fill: int) -> Ints:
        full = np.full(self.links.shape, fill, np.int64)
        full[self.links != 0] = values[: self.cells]
        return full


@dataclass(frozen=True, eq=False, kw_only=True)
class PlacedGrid(Grid):
    """A grid whose cells do not lie in plan as they do in its map: a flight, or a whole
    building."""

    points: Reals
    table: Ints | None = None
    """Its `neighbours`, if some links join cells that are apart in the map."""

    @cached_property
    def centres(self) -> Reals:
        return self.points

    @cached_property
    def neighbours(self) -> Ints:
        return super().neighbours if self.table is None else self.table


def centres_of(places: Ints, origin: tuple[float, float] | float, cell_size: float) -> Reals:
    # Rounded, so that a centre on a wall drawn at 2.2 m is on it, and not a rounding error off.
    return np.asarray(np.add(origin, (places + 0.5) * cell_size), np.float64).round(6)
