"""A batch of runs as the NumPy steps see it."""

from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from gpuped.models.dice import Dice, Purpose
from gpuped.space.grid import Ints, Mask

NO_HEADING = 15


@dataclass
class Columns:
    """Rows that are kept as one array a field."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def where(self, rows: Mask | Ints) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def joined(self, other: Self) -> Self:
        pairs = ((getattr(self, c.name), getattr(other, c.name)) for c in fields(self))
        return type(self)(*(np.concatenate(pair) for pair in pairs))


@dataclass
class People(Columns):
    """Everybody who is still inside, in all runs of the batch together."""

    run: Ints
    identity: Ints
    cell: Ints
    heading: Ints
    """What the last step did: a direction, the model's STAY, or NO_HEADING before the first."""


@dataclass
class State:
    people: People
    occupied: Mask
    """(run, cell + 1)"""
    dice: Dice
    step: int = 0
    fields: dict[str, Ints] = field(default_factory=dict)
    """The model's own arrays."""
    shown: dict[str, Ints] | None = None
    """What the probes show of this step, if anybody is looking."""

    def show(self, name: str, values: Ints) -> None:
        if self.shown is not None:
            self.shown[name] = values.copy()

    def draw(self, purpose: Purpose) -> tuple[Ints, Ints]:
        """Each person's two words."""
        return self.dice.draw(purpose, self.people.run, self.people.identity)

    def move(self, movers: Ints, targets: Ints) -> None:
        run = self.people.run[movers]
        self.occupied[run, self.people.cell[movers]] = False
        self.occupied[run, targets] = True
        self.people.cell[movers] = targets
