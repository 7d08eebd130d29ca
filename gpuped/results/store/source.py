"""A results file as entries and pieces again, so that it can be merged or extended."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.results.store import hdf5
from gpuped.results.store.datasets import (
    DATASETS,
    GIVEN_MAPS,
    GIVEN_VALUES,
    NAMED_AXES,
    SUMMED_MAPS,
)
from gpuped.results.store.stored import Description, Map, StoredPoint, StoredRuns, with_plans


def read_setup(dataset: Callable[[str], NDArray[Any]], point: int) -> dict[str, Any]:
    """Return a point's `labels`, and its `config` with the plan in place; None if it failed its
    checks."""
    setup: dict[str, Any] = json.loads(dataset("setup/points")[point])
    if setup["config"]:
        plan_of = dataset("setup/plans").__getitem__
        setup["config"]["scenario"] = with_plans(setup["config"]["scenario"], plan_of)
    return setup


class Source:
    def __init__(self, path: Path, file: Any, attributes: dict[str, Any]) -> None:
        self.path, self._file, self.attributes = path, file, attributes
        self._names_in = cache(lambda prefix: set(file[prefix or "/"]))
        self._whole = cache(lambda name: hdf5.read_whole(file[name]))
        with hdf5.reading(path):
            self.config: dict[str, Any] = json.loads(attributes["config"])
            self.runs = range(int(file["run"][0]), int(file["run"][-1]) + 1)
            self.entries = [self._entry(point) for point in range(len(file["point"]))]

    def _entry(self, point: int) -> StoredPoint:
        setup = read_setup(self._whole, point)
        if not (config := setup["config"]):
            return StoredPoint(setup["labels"], None, [])
        names = config.pop("names")
        prefix, row = self._place_of_maps(point)
        kept = (each.name for each in fields(Map) if each.name in self._names_in(prefix))
        floor = Map(**{name: self._whole(prefix + name) for name in kept})
        exit_of = self._file[f"{prefix}exit_map"][row][floor.links != 0]
        own_exit = {all_: own for own, all_ in enumerate(self._places(names, "exit"))} | {-1: -1}
        description = Description(
            work_id=self._whole("work_id")[point],
            config=config,
            names=names,
            values={
                name: self._narrowed(point, name, names, self._whole(name)[point : point + 1])[0]
                for name in GIVEN_VALUES
                if name in self._names_in("")
            },
            map=floor,
            exit_of=np.vectorize(own_exit.__getitem__)(exit_of),
            by_cell={
                name: self._file[prefix + name][row][floor.links != 0]
                for name in GIVEN_MAPS
                if name in self._names_in(prefix)
            },
        )
        runs = self.runs[: self._whole("runs_done")[point]]
        made_by = self.attributes["backend"], self.attributes["device"]
        holds = self._names_in("") | self._names_in(prefix)
        piece = StoredRuns(
            description.work_id,
            runs,
            *made_by,
            holds,
            partial(self._read, point, description, len(runs)),
        )
        converged = self._whole("converged")[point]
        return StoredPoint(
            setup["labels"],
            description,
            [piece] if runs else [],
            None if converged < 0 else bool(converged),
        )

    def _place_of_maps(self, point: int) -> tuple[str, int]:
        for number in self._file.get("maps", ()):
            if point in (points := self._whole(f"maps/{number}/point").tolist()):
                return f"maps/{number}/", points.index(point)
        return "", point

    def _read(
        self, point: int, description: Description, runs: int, name: str, rows: slice
    ) -> NDArray[Any]:
        with hdf5.reading(self.path):
            if name == "total_steps":
                return self._whole(name)[point : point + 1]
            if name in SUMMED_MAPS:
                prefix, row = self._place_of_maps(point)
                return np.asarray(self._file[prefix + name][row][description.map.links != 0])
            values = self._file[name][point, slice(*rows.indices(runs))]
            return self._narrowed(point, name, description.names, values)

    def _places(self, names: Any, axis: str) -> list[int]:
        return [self._whole(axis).tolist().index(name) for name in names.get(axis, ())]

    def _narrowed(self, point: int, name: str, names: Any, values: NDArray[Any]) -> NDArray[Any]:
        """Pick the point's own names out of those of all points."""
        if indexed := DATASETS[name].indexes:
            own = np.full(len(self._whole(indexed)) + 1 if names.get(indexed) else 1, -1)
            own[self._places(names, indexed)] = range(len(names.get(indexed, ())))
            values = own[values]
        places = [
            range(self._whole("people")[point]) if axis == "person" else self._places(names, axis)
            for axis in DATASETS[name].axes
            if axis in (*NAMED_AXES, "person")
        ]
        return np.asarray(values[np.ix_(range(len(values)), *places)] if places else values)


@contextmanager
def open_source(path: Path) -> Iterator[Source]:
    with hdf5.opened(path) as (file, attributes):
        yield Source(path, file, attributes)
