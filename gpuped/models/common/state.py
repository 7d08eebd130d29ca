"""A batch of runs as the NumPy steps see it."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.pacing import FULL_PACE
from gpuped.models.common.random_stream import Purpose, RandomStream
from gpuped.space.world import World

NO_HEADING = 15
SHELTERS, RIDES = 2**32 - 2, 2**32 - 1
"""The delays of leavers who take no exit. The first are gone for good, and the others come back."""


@dataclass
class People:
    """Everybody who is inside, in all runs of the batch together."""

    run: Ints
    identity: Ints
    cell: Ints
    heading: Ints
    """The model's memory of a direction; NO_HEADING at first."""
    route: Ints
    pace: Ints
    credit: Ints
    delay: Ints
    """The last step that the person waits out."""

    @property
    def next_move(self) -> Ints:
        """The tick of each person's next move. A model with such a clock keeps it in `credit`."""
        return self.credit

    def __len__(self) -> int:
        return len(self.run)

    def where(self, rows: Mask | Ints) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def joined(self, other: Self) -> Self:
        pairs = ((getattr(self, c.name), getattr(other, c.name)) for c in fields(self))
        return type(self)(*(np.concatenate(pair) for pair in pairs))


@dataclass
class State:
    world: World
    people: People
    occupied: Mask
    """(run, cell + 1)"""
    running: Mask
    first_stream: RandomStream
    stream: RandomStream
    on_move: Callable[[Ints, Ints], None]
    """Told of movers and their directions, while they still stand on the old cells."""
    records: dict[str, Ints]
    maps: dict[str, Ints]
    stuck: Mask
    """By run. A model sets it where nobody who is inside will ever get out."""
    leaving: Mask | None = None
    """By person, from a model that decides that itself. Otherwise those on their exit leave."""
    step: int = 0
    fields: dict[str, Ints] = field(default_factory=dict)
    """The model's own arrays."""
    parts: dict[object, Any] = field(default_factory=dict)
    """For a model that is made of parts, the state of each."""
    shown: dict[str, Ints] | None = None
    """What the probes show of this step, if anybody is looking."""

    def show(self, name: str, values: Ints) -> None:
        if self.shown is not None and name not in self.shown:
            self.shown[name] = values.copy()

    def draw(self, purpose: Purpose, detail: int = 0) -> tuple[Ints, Ints]:
        """Return each person's two words."""
        return self.stream.draw(purpose, self.people.run, self.people.identity, detail)

    def awake(self) -> Mask:
        """Return those whose pre-movement time is over, and who have not reached their exit."""
        people = self.people
        return (self.step > people.delay) & ~self.world.leaves[people.route, people.cell]

    def take_turn(self, offered: Mask | bool = True) -> Mask:
        """Return who uses this chance of a move. A slower person sits out a share of them."""
        people, awake = self.people, self.awake() & offered
        people.credit += people.pace * awake
        acting = awake & (people.credit >= FULL_PACE)
        people.credit -= FULL_PACE * acting
        return acting

    def walk(self, paths: Ints) -> None:
        """Move people along `paths`, which is (person, move). A negative direction is no move."""
        people = self.people
        self.occupied[people.run, people.cell] = False
        for directions in paths.T:
            movers = np.flatnonzero(directions >= 0)
            self.on_move(movers, directions[movers])
            people.cell[movers] = self.world.grid.neighbours[
                people.cell[movers], directions[movers]
            ]
        self.occupied[people.run, people.cell] = True
