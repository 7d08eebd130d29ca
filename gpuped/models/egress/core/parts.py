"""What the parts of `egress` have in common, and the hooks by which a feature joins a step.

The twin of kernels/egress/hooks.cuh.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from types import MappingProxyType
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import People, State
from gpuped.models.egress.portals.hindrance import Hindrance
from gpuped.space.world import World

Own = TypeVar("Own")
Arguments = Mapping[str, NDArray[np.integer] | int]


class Part(Generic[Own]):
    """Tables for one point, and the NumPy code that uses them. `Own` is its state in a batch.

    Attributes:
        arguments: What fills its struct in the kernel, by name. See `Rules.arguments`.
        records: The shapes of its `Record`s.
        maps: Its sums by cell. The kernel is told the number of each, as NAME_map.
    """

    arguments: Arguments = MappingProxyType({})
    records: Mapping[str, tuple[int, ...]] = MappingProxyType({})
    maps: tuple[str, ...] = ()

    def new_state(self, state: State) -> Own | None:
        return None

    def of(self, state: State) -> Own:
        own: Own = state.parts[self]
        return own

    def read_records(self, records: Mapping[str, Ints]) -> Mapping[str, NDArray[Any]]:
        """Unpack any of its records that the outputs could not read as they are."""
        return {}


@dataclass
class Heading:
    """Where some people want to go, in 256ths of a turn."""

    wanted: Ints
    measured: Ints
    """The heading along which the length of their move is measured."""


@dataclass
class Move:
    """Some proposed moves."""

    start: Ints
    link: Ints
    """It is OUT for someone who steps out of an exit."""
    to: Ints
    limiter: Ints
    heading: Ints
    way_on: Ints
    """From the new cell.

    Someone who enters another region has chosen none yet, and keeps the old.
    """

    def where(self, chosen: Mask) -> "Move":
        return Move(**{name: values[chosen] for name, values in vars(self).items()})


@dataclass
class Stride:
    """What sets the duration of some moves. Paces are in ticks a cell."""

    own_pace: Ints
    crowd_pace: Ints
    length: Ints
    """In 256ths of a cell."""


class Review(IntEnum):
    """Why someone thinks about their route. It is urgent when doors or smoke have changed."""

    SETS_OFF, ROUTINE, URGENT = range(3)


class Feature(Part[Own]):
    """A rule that only some scenarios use. The kernel of any other scenario leaves it out.

    Each hook is optional, and they stand here in the order of a step. A feature must change nothing
    in a scenario that does not use it, so that the tests can run all features in one kernel.

    Attributes:
        supports: What it lets `egress` honour, of the things that scenario keys need.
        halts_people: Whether it gives people goals other than exits, or changes their routes.
        keeps_time: Whether it acts even while nobody walks.
        last_event: The last step in which it may change anything of its own accord.
        added_steps: The most by which it may hold somebody back, on top of all other delays.
        lowest_speed: The metres a second to which it may slow people.
        watches_everybody: Whether steps count even while nobody walks, or nobody can get out.
    """

    supports: ClassVar[tuple[str, ...]] = ()
    halts_people: ClassVar[bool] = False
    keeps_time: bool = False
    last_event: int = 0
    added_steps: int = 0
    lowest_speed: float = 1
    watches_everybody: bool = False

    @staticmethod
    @abstractmethod
    def is_used(world: World) -> bool: ...

    @staticmethod
    def hindrance(world: World) -> Hindrance | None:
        """Return the places that routes should avoid. One feature at most may have any."""
        return None

    @staticmethod
    def assumptions(world: World) -> Iterator[tuple[str, str]]:
        """Yield the subjects and sentences with which a report states its rules."""
        yield from ()

    def arrange(self, state: State, cells: Ints) -> None:
        """Move those who have just been placed. `cells` is (run, person)."""

    def enter(self, state: State, newcomers: People) -> None:
        """Take note of those who have been placed or have come in. It may change their traits."""

    def choose_route(self, state: State, people: People, review: Ints, route: Ints) -> None:
        """Change the route that each should take now. It starts as the one that they drew."""

    def note_start(self, state: State, people: People) -> None:
        """Take note of those who set off."""

    def begin_step(self, state: State) -> None:
        """Act before the routes are renewed."""

    def steer(self, state: State, people: People, way: Ints, heading: Heading) -> None:
        """Change the heading of those who are about to move."""

    def bar_links(self, state: State, people: People, is_open: Mask) -> None:
        """Clear the links that they must not take. `is_open` is (person, link)."""

    def offer_swaps(self, state: State, people: People, swaps: Mask) -> None:
        """Mark the links on which they may change places with a walker.

        `swaps` is (person, link).
        """

    def hold(self, state: State, people: People, move: Move, is_free: Mask, held: Mask) -> None:
        """Mark the moves that must wait. `is_free` marks those that lead to an empty cell."""

    def before_moves(self, state: State) -> None:
        """Act once everybody has chosen a move, and nobody has made it."""

    def change_stride(
        self, state: State, people: People, to: Ints, heading: Ints, stride: Stride
    ) -> None:
        """Change how long their moves take."""

    def change_gaps(self, state: State, people: People, limiter: Ints, scale: Ints) -> None:
        """Change the factor, in 256ths, on the gap that each leaves at a limiter."""

    def note_moves(self, state: State, people: People, to: Ints) -> None:
        """Take note of the moves that are made, while the movers still stand on their old cells."""

    def note_halts(self, state: State, rows: Ints, goal: Ints) -> None:
        """Take note of walkers who stop, at a goal or with a negative one to change their route."""

    def end_step(self, state: State) -> None:
        """Act once everybody has moved."""

    def leave(self, state: State, people: People) -> None:
        """Take note of those who are about to be taken out of the run."""

    def come_back(self, state: State) -> None:
        """Put people back, once the leavers are out."""

    def finish(self, state: State, runs: Mask, last_left: Ints) -> None:
        """Add to the records of `runs`, which have ended. `last_left` is (those runs, cell)."""
