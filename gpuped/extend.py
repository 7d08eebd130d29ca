"""For writing a wholly new model. docs/models/own_rule.md has an example.

The names in `__all__`, and what their docstrings describe, are public.
"""

import hashlib
import inspect
from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gpuped.backends import open_engine
from gpuped.errors import GpupedError, InputError
from gpuped.models.common import base
from gpuped.models.common.base import flag, one_of, real, whole
from gpuped.models.common.pacing import Pacing
from gpuped.models.common.parallel_update import ParallelUpdate
from gpuped.models.common.random_stream import Purpose
from gpuped.models.common.state import State
from gpuped.models.common.weights import pick
from gpuped.point import Point
from gpuped.scenario.files import read_text
from gpuped.scenario.loading import ScenarioSource, load_scenario
from gpuped.space.world import World

__all__ = ["Model", "Rules", "check_kernel", "flag", "one_of", "real", "whole"]
_MOST_WEIGHT = 2**28


class Rules(base.Rules):
    """A model's rule for one scenario. A subclass defines `step`, and may define `prepare`.

    Cells are numbered from 0, and one more number stands for every wall.

    Attributes:
        kernel: The path of a file that holds the same step for the backends `cpu` and `cuda`.
        model: The model, with its parameters.
        neighbours: (cell, side): the cell to the east, north, west and south.
        centres: (cell, 2), in metres.
        distance: (route, cell): the metres to the exit. It is infinite where there is no way.
        tables: Integers and arrays of integers, which fill the kernel's `struct Tables` by name.
    """

    kernel: ClassVar[str | Path | None] = None

    def __init__(self, model: Any, world: World) -> None:
        super().__init__(world, Pacing(world, model.free_speed))
        self.model, grid = model, world.grid
        self.neighbours, self.centres = grid.neighbours[:, :4], grid.centres
        in_cells = world.by_route(lambda route: world.static.distance(route, "euclidean"))
        self.distance = in_cells * grid.cell_size
        self.tables: dict[str, Any] = {}
        self._update = ParallelUpdate(world, 0, "uniform")
        self.prepare()
        if taken := sorted(set(self.tables) & set(self._update.arguments)):
            raise InputError(
                f"gpuped uses the name {taken[0]} itself. Rename that entry of tables."
            )
        self.switches = self._update.switches
        if self.kernel:
            self.headers = {str(self.kernel): read_text(Path(self.kernel))}
        self.arguments = {**self.tables, **self._update.arguments}

    def prepare(self) -> None:
        """Work out `tables`, or whatever else all steps need."""

    @abstractmethod
    def step(self, state: State) -> None:
        """Move everybody once, by calling `move`.

        `state.people` has the arrays `run`, `identity`, `cell`, `route` and `heading`, with an
        entry
        for each person of each run. `heading` is the side to which they last moved, or above 3 if
        they stood. `state.occupied` is (run, cell), and `state.step` counts from 1.
        """

    def move(self, state: State, weights: ArrayLike) -> None:
        """Let everybody draw one of their four neighbours, or staying, and move all at once.

        `weights` is (person, 5), and holds whole numbers up to 2^28. Walls and occupied cells are
        never drawn. Of several who draw one cell, one gets it by chance.
        """
        people, weights = state.people, np.array(weights)
        is_whole = (
            weights.dtype.kind in "iub" and ((weights >= 0) & (weights <= _MOST_WEIGHT)).all()
        )
        if weights.shape != (len(people), 5) or not is_whole:
            raise InputError(
                f"{type(self).__name__} gave weights of {weights.dtype} in the shape "
                f"{weights.shape}. "
                f"They must be whole numbers from 0 to 2^28, in the shape {(len(people), 5)}."
            )
        targets = self.neighbours[people.cell]
        weights[:, :4] *= (targets != self.grid.wall) & ~state.occupied[
            people.run[:, None], targets
        ]
        choice = pick(weights.astype(np.int64), state.draw(Purpose.CHOICE)[0])
        self._update.apply(state, choice, np.ones_like(choice))


@dataclass(frozen=True, kw_only=True)
class Model(base.Model):
    """A model's parameters. A subclass is a frozen dataclass, and sets `name` and `rules`.

    `real(default, low, high)`, `whole(default, low, high)`, `flag(default)` and
    `one_of(default, choices)` declare parameters that are checked.
    """

    rules: ClassVar[type[Rules]]

    def _rules(self, world: World) -> Rules:
        return self.rules(self, world)

    def _content(self) -> dict[str, Any]:
        """Add a digest of the user's code, so that an edited model is other work."""
        if not hasattr(self, "name") or not hasattr(self, "rules"):
            raise InputError(f"{type(self).__name__} needs the class attributes name and rules.")
        own = self.rules.__mro__[: self.rules.__mro__.index(Rules)]
        kernel = read_text(Path(self.rules.kernel)) if self.rules.kernel else ""
        digest = hashlib.sha256("".join([*map(_code_of, own), kernel]).encode())
        return super()._content() | {"rules digest": digest.hexdigest()[:32]}


def _code_of(own: type) -> str:
    try:
        return inspect.getsource(own)
    except (OSError, TypeError):  # as in a notebook
        return "".join(
            _bytecode_of(getattr(e, "__code__", e))
            for n, e in vars(own).items()
            if n[0] != "_" or callable(e)
        )


def _bytecode_of(code: object) -> str:
    if not inspect.iscode(code):
        return repr(code) if isinstance(code, int | float | str | tuple) else ""
    return repr([code.co_code, code.co_names, *map(_bytecode_of, code.co_consts)])


def check_kernel(
    model: base.Model, scenario: ScenarioSource = "office", *, runs: int = 4, backend: str = "cpu"
) -> None:
    """Check that a model's kernel moves everybody exactly as its NumPy step does.

    Raises:
        GpupedError: It names the first step in which they differ.
    """
    point = Point(load_scenario(scenario), model, seed=0)
    batches = [open_engine(point, name).start(0, runs) for name in ("numpy", backend)]
    for step in range(point.max_steps + 1):
        for batch in batches:
            batch.advance(step)
        wanted, found = (batch.cells() for batch in batches)
        if len(unlike := np.argwhere(wanted != found)):
            run, person = unlike[0]
            raise GpupedError(
                f"the kernel of {model.name} differs from its NumPy step in step {step} of run "
                f"{run}: person {person} is on cell {found[run, person]}, and not on "
                f"{wanted[run, person]}."
            )
        if (wanted < 0).all() and batches[0].counts().exit_count.sum() == runs * point.world.people:
            return
