"""What a model is: public parameters, and the rules that they make for one world."""

import difflib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from gpuped import checks
from gpuped.arrays import Ints, Mask, Reals
from gpuped.errors import InputError, warn
from gpuped.models.common.known_faults import warn_of_known_faults
from gpuped.models.common.pacing import FULL_PACE, Pacing
from gpuped.models.common.state import People, State
from gpuped.scenario.kinds import Real, Whole
from gpuped.scenario.schema import MAX_STEPS
from gpuped.space.hand_check.least_time import HandCheck
from gpuped.space.world import World
from gpuped.units import SPEED, Units

REVISION = "revision"
SUBCLASS, DERIVED_FROM = "subclass", "derived_from"
"""The keys under which a results file names a user's class, and the model that it extends."""
HOOKS = ("friction", "potential", "turning", "interaction")
TABLES = "hook tables"
"""The key under which it keeps the values of that class's hooks."""


def parameter(
    default: object, check: Callable[[str, object], object], kind: Real | None = None
) -> Any:
    """Declare a model's parameter. A number has a `kind`, from which `vary` learns its range."""
    return field(default=default, metadata={"check": check, "kind": kind})


def added(original: Any) -> Any:
    """Mark a parameter that came after a release. At its default it is no part of the `work_id`."""
    return field(default=original.default, metadata={**original.metadata, "added": True})


def real(default: float, low: float, high: float, units: Units | None = None) -> Any:
    return parameter(
        default,
        lambda key, value: checks.real(key, value, low, high, units),
        Real(low, high, units),
    )


def whole(default: int, low: int, high: int) -> Any:
    return parameter(
        default, lambda key, value: checks.whole(key, value, low, high), Whole(low, high)
    )


def flag(default: bool) -> Any:
    return parameter(default, checks.flag)


def one_of(default: str, choices: tuple[str, ...]) -> Any:
    return parameter(default, lambda key, value: checks.one_of(key, value, choices))


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """The parameters of a model, checked when it is made.

    Attributes:
        free_speed: Metres a second at the model's nominal advance. It sets a step's length.
    """

    name: ClassVar[str]
    _supports: ClassVar[frozenset[str]] = frozenset()
    """What it can honour, of the things that scenario keys need."""
    _quoted: ClassVar[tuple[str, ...]] = ()
    """The parameters that a summary names."""
    _revision: ClassVar[int] = 1
    """It is raised when a correction changes the model's bits. Revisions never mix in one file."""
    _true_widths: ClassVar[bool] = False
    """Whether its grid follows narrow ways and small areas as they are drawn. See `Site`."""
    _cell_size: ClassVar[float | None] = None
    """The only size of cell that it runs on, if there is one."""
    _hooks: ClassVar[tuple[str, ...]] = ()
    """The methods by which a subclass can change its rule."""

    free_speed: float = real(1.34, 0.01, 100, SPEED)

    def __post_init__(self) -> None:
        for each in fields(self):
            value, key = getattr(self, each.name), f"model.{each.name}"
            if check := self._declared(each.name).get("check"):
                object.__setattr__(self, each.name, check(key, value))
            else:
                value = value.item() if isinstance(value, np.generic) else value
                object.__setattr__(self, each.name, value)
                _check_is_plain(key, value)
            if each.name in vars(type(self)) and "__dataclass_fields__" not in vars(type(self)):
                raise InputError(
                    f"{type(self).__name__} sets {each.name}, which has no effect as it stands. "
                    "Put @dataclass(frozen=True, kw_only=True) above the class."
                )

    @classmethod
    @cache
    def _declared(cls, name: str) -> Mapping[str, Any]:
        """Return how a parameter was declared, also where a subclass gives it a new default."""
        declarations = (getattr(each, "__dataclass_fields__", {}).get(name) for each in cls.__mro__)
        return next((each.metadata for each in declarations if each and each.metadata), {})

    @classmethod
    def _is_bundled(cls) -> bool:
        return cls.__module__.startswith("gpuped.models.")

    def _content(self) -> dict[str, Any]:
        content: dict[str, Any] = {"name": self.name}
        if self._revision > 1:
            content[REVISION] = self._revision
        for each in fields(self):
            if "added" not in each.metadata or getattr(self, each.name) != each.default:
                content[each.name] = getattr(self, each.name)
        if not self._is_bundled():
            stock = next(each for each in type(self).__mro__ if each._is_bundled())  # type: ignore[attr-defined]
            content |= {SUBCLASS: type(self).__qualname__, DERIVED_FROM: getattr(stock, "name", "")}
        return content

    def _own_hooks(self) -> list[str]:
        return [name for name in self._hooks if callable(getattr(self, name, None))]

    def _warn_of_idle_methods(self) -> None:
        """Warn of a method that looks like a hook, but would change nothing."""
        own = type(self)
        for name in (name for name in dir(own) if callable(getattr(own, name, None))):
            close = difflib.get_close_matches(name, HOOKS, n=1, cutoff=0.85)
            if close and name not in self._hooks and not name.startswith("_"):
                reason = (
                    f"Did you mean {close[0]}?" if self._hooks else "Only FloorField has hooks."
                )
                warn(f"{own.__name__}.{name} is no hook, and has no effect. {reason}")

    def _tabulated(self, world_of: Callable[[], World]) -> "Model":
        """Return a model that gives the same runs, with tables in place of a user's hooks."""
        return self

    def _with_tables(self, content: Mapping[str, Any]) -> "Model":
        """Return such a model, given what a results file records of it."""
        return self

    def _assumptions(self, world: World) -> Iterator[tuple[str, str]]:
        """Yield the subjects and sentences with which a report states the model's rules."""
        yield "Door flow", f"What the cells of {self.name} happen to pass."
        yield "Routing", "The shortest way, whatever the queues."

    def _warn_of_known_faults(self, rules: "Rules") -> None:
        warn_of_known_faults(self.name, self.free_speed, rules.world, rules.pacing)

    @abstractmethod
    def _rules(self, world: World) -> "Rules":
        """Build the rules for a world.

        Raise InputError for any setting that the model cannot honour.
        """


def _check_is_plain(key: str, value: object) -> None:
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        raise checks.refusal(
            key, value, "a number, a text or a list, for the results file"
        ) from None


def check_contraction(world: World, contraction: float) -> None:
    if world.grid.periodic and contraction != 1:
        raise InputError(
            f"model.contraction is {contraction:g}, but a periodic corridor has no exit to "
            "contract. Leave it at 1."
        )


SEQUENTIAL_REGISTERS = 96


def threads_with(registers: int) -> int:
    """Return the largest CUDA block in which each thread can have so many registers."""
    return 2**16 // registers // 128 * 128


@dataclass(frozen=True)
class Probe:
    """A phase that is also a kernel of its own, and what it shows of a step."""

    kernel: str
    name: str
    """The key under which the NumPy step shows the same integers."""
    per: Literal["person", "cell"]
    width: int
    unit: float | None
    """The integer that stands for 1. None for weights, which are shown as shares of their sum."""


class Rules(ABC):
    """One model in one world: its host-built tables, and its step in NumPy.

    kernels/KERNEL/model.cu holds the same step for the other backends, and declares `struct Model`.
    `arguments` fills that struct by name: a number for a number, an array for a `Table`, and a
    length for a `Hot` or `Cold` array of a run's own.
    """

    kernel: ClassVar[str | Path | None]
    """A folder of kernels/, or a user's own file. With None, the model runs only in NumPy."""
    switches: Mapping[str, int | bool] = MappingProxyType({})
    """Compile-time constants of the kernel."""
    headers: Mapping[str, str] = MappingProxyType({})
    """The texts of headers that the kernel includes, and that are written for this point."""
    arguments: Mapping[str, NDArray[np.integer] | int]
    probes: tuple[Probe, ...] = ()
    keeps_time: bool = True
    """Whether a run keeps each person's pace, credit and delay even where all are alike."""
    sequential: ClassVar[bool] = False
    """Whether people move one after another, and not all at once."""
    touched_share: ClassVar[float] = 1
    """About what share of its hot arrays a step touches, compared with the floor field's."""
    busy_threads: ClassVar[int] = 192
    """The largest CUDA block that its steps usually keep busy."""
    registers: int = 64
    """The most that a CUDA thread may use. Fewer let a multiprocessor hold more threads."""
    particles: int = 0
    """How many things besides people a run may have to keep track of."""

    records: Mapping[str, tuple[int, ...]] = MappingProxyType({})
    """The shapes of the model's own `Record`s, which are `state.records` in NumPy."""
    maps: tuple[str, ...] = ("visits",)
    """Sums by cell over all runs: `run.map(nth)` in the kernel, and `state.maps` in NumPy."""
    capacities: Reals | None = None
    """Persons a second at each of the site's doors but the bottlenecks, if the model limits
    them."""
    still_steps: int = 0
    """So many steps without a move prove a deadlock. 0 where chance could always end one."""

    def __init__(self, world: World, pacing: Pacing) -> None:
        self.world, self.grid, self.pacing = world, world.grid, pacing

    @property
    def most_threads(self) -> int:
        return threads_with(SEQUENTIAL_REGISTERS if self.sequential else self.registers)

    def hand_check(self) -> HandCheck | None:
        """Return the least time under the model's laws of flow.

        Only one with `capacities` has it.
        """
        return None

    def free_speeds(self, pace: Ints) -> Reals:
        """Return metres a second for each `pace`: on the level, down a stair and up a stair."""
        return np.repeat(pace[..., None] / FULL_PACE * self.pacing.full_speed, 3, axis=-1)

    def read_records(self, records: Mapping[str, Ints]) -> Mapping[str, NDArray[Any]]:
        """Return the model's records, with any that it packs for the kernels unpacked."""
        return records

    def start(self, state: State) -> None:  # noqa: B027 (a model need not keep state)
        """Add the model's own state to a batch before its people are placed."""

    def arrange(self, state: State, cells: Ints) -> None:  # noqa: B027
        """Move those who have just been placed. `cells` is (run, person)."""

    def come_back(self, state: State) -> None:  # noqa: B027
        """Put back those who were taken aside."""

    def enter(self, state: State, newcomers: People) -> None:  # noqa: B027
        """Note people who have just been placed or come in."""

    def finish(self, state: State, runs: Mask) -> None:  # noqa: B027
        """Add to the records and maps of runs that have just ended."""

    def _steps_to_prove_deadlock(self, longest_wait: float) -> int:
        """Return `still_steps` for a model in which whoever can move does so within `longest_wait`
        steps."""
        at_exits = self.pacing.exit_intervals.max(initial=0) >> 32
        return 0 if self.grid.periodic else min(int(longest_wait + at_exits) + 3, MAX_STEPS)

    @abstractmethod
    def step(self, state: State) -> None:
        """Move the people of all runs once."""
