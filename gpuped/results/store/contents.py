"""Lays the points of a study out as the datasets of one file, a block at a time."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.backends.base import PERCENTS
from gpuped.models.common.random_stream import STREAM_VERSION
from gpuped.results.outputs import OUTPUTS
from gpuped.results.outputs.base import Dataset
from gpuped.results.store.datasets import (
    DATASETS,
    FORMAT_VERSION,
    GIVEN_MAPS,
    MAP_AXES,
    NAMED_AXES,
    SUMMED_MAPS,
    dataset_at,
)
from gpuped.results.store.stored import Description, Map, StoredPoint, with_plans
from gpuped.version import __version__

BLOCK_ROWS = 8192

Store = Mapping[str, Any]
"""An array, or an HDF5 dataset, for each path. It starts out as its dataset's fill value."""


class FileContents:
    """The datasets of one file, before they are written.

    Attributes:
        datasets: By path, the description and shape. None has an empty axis.
    """

    def __init__(
        self, entries: Sequence[StoredPoint], runs: range, asked: Mapping[str, Any]
    ) -> None:
        """Lay the datasets out.

        `runs` is the run axis, and `asked` holds the command's settings.
        """
        self.entries, self._runs = entries, runs
        self._described = {i: e.description for i, e in enumerate(entries) if e.description}
        self._names = {
            axis: list(
                dict.fromkeys(n for d in self._described.values() for n in d.names.get(axis, ()))
            )
            for axis in NAMED_AXES
        }
        points_by_map: dict[object, list[int]] = {}
        for point, description in self._described.items():
            points_by_map.setdefault(description.map.key, []).append(point)
        self._maps = {f"maps/{n}/": points for n, points in enumerate(points_by_map.values())}
        if len(self._maps) == 1:
            self._maps = {"": list(range(len(entries)))}
        self._whole = self._whole_arrays()
        self.datasets = self._lay_out()
        self._block_rows = rows_a_block(BLOCK_ROWS, len(self._whole.get("person", ())))

        first, pieces = next(iter(self._described.values())), [p for e in entries for p in e.pieces]
        self.config = {**first.config, **asked, "swept": list(entries[0].labels)}
        is_new = any(
            {"floors", "fire"} & set(d.config["scenario"]) for d in self._described.values()
        )
        self.attributes: dict[str, Any] = {
            "format_version": FORMAT_VERSION if is_new else 1,
            "stream_version": STREAM_VERSION,
            "gpuped_version": __version__,
            "config": json.dumps(self.config),
            "seed": np.uint64(first.config["seed"]),
            "backend": ", ".join(dict.fromkeys(piece.backend for piece in pieces)),
            "device": "; ".join(dict.fromkeys(piece.device for piece in pieces)),
        }

    def _map(self, points: list[int]) -> Map:
        return next(self._described[point].map for point in points if point in self._described)

    def _whole_arrays(self) -> dict[str, NDArray[Any]]:
        """Make the small datasets, which are written in one go."""
        entries, plans, configs = self.entries, dict[str, int](), []
        for entry in entries:
            config = None
            if description := entry.description:
                scenario = with_plans(
                    description.config["scenario"], lambda plan: plans.setdefault(plan, len(plans))
                )
                config = {**description.config, "scenario": scenario, "names": description.names}
            configs.append(json.dumps({"labels": entry.labels, "config": config}))
        lists: dict[str, Any] = {
            **self._names,
            "point": range(len(entries)),
            "person": range(
                max(len(d.values.get("person_group", ())) for d in self._described.values())
            ),
            "percent": range(1, PERCENTS + 1),
            "runs_done": [entry.runs_done for entry in entries],
            "work_id": [
                entry.description.work_id if entry.description else "" for entry in entries
            ],
            "converged": [-1 if entry.converged is None else entry.converged for entry in entries],
            "setup/points": configs,
            "setup/plans": list(plans),
        }
        whole = {name: np.array(values, DATASETS[name].dtype) for name, values in lists.items()}
        whole |= {
            key.replace("/", "_"): _labels([e.labels[key] for e in entries])
            for key in entries[0].labels
        }
        for prefix, points in self._maps.items():
            whole |= {f"{prefix}{name}": array for name, array in self._map(points).arrays.items()}
            whole[f"{prefix}point"] = np.array(points, np.int32)
        return {path: array for path, array in whole.items() if array.size}

    def _lay_out(self) -> dict[str, tuple[Dataset, tuple[int, ...]]]:
        lengths = {name: len(array) for name, array in self._whole.items()} | {
            "run": len(self._runs)
        }
        datasets = {}
        given = {
            name
            for description in self._described.values()
            for name in (*description.values, *description.by_cell)
        }
        given.update([name for name, each in DATASETS.items() if each.comes_with in given])
        given.update(*(piece.holds for entry in self.entries for piece in entry.pieces))
        for name, dataset in DATASETS.items():
            if dataset.is_optional and name not in given:
                continue
            for prefix in self._maps if MAP_AXES & set(dataset.axes) else [""]:
                shape = tuple(lengths.get(prefix + axis, 0) for axis in dataset.axes)
                if shape and all(shape):
                    datasets[prefix + name] = dataset, shape
        for path, array in self._whole.items():
            datasets.setdefault(path, (dataset_at(path, array.dtype), array.shape))
        return datasets

    def fill(self, store: Store, pause: Callable[[], None] = lambda: None) -> None:
        """Write all values into `store`. `pause` is called between writes, and may raise."""
        for path, array in self._whole.items():
            store[path][...] = array
        for start in range(0, len(self._runs), BLOCK_ROWS):
            store["run"][start : start + BLOCK_ROWS] = np.array(
                self._runs[start : start + BLOCK_ROWS]
            )

        by_point = [
            path
            for path, (dataset, _) in self.datasets.items()
            if dataset.axes[:1] == ("point",) and path not in self._whole
        ]
        largest_map = max(self._map(points).links.size for points in self._maps.values())
        points_a_block = max(1, min(self._block_rows // len(self._runs), 2**20 // largest_map))
        in_root = [path for path in by_point if "/" not in path]
        for first in range(0, len(self.entries), points_a_block):
            points = range(first, min(first + points_a_block, len(self.entries)))
            # Small points are gathered in memory: each write to HDF5 has a high fixed cost.
            block = (
                {path: self.blank(path, len(points)) for path in in_root} if len(points) > 1 else {}
            )
            for point in points:
                if point in self._described:
                    self._fill_point(
                        {**store, **block}, point, point - first if block else point, pause
                    )
            for path, array in block.items():
                store[path][points.start : points.stop] = array

    def blank(self, path: str, length: int | None = None) -> NDArray[Any]:
        dataset, shape = self.datasets[path]
        return np.full((length or shape[0], *shape[1:]), dataset.fill, dataset.dtype)

    def _fill_point(self, store: Store, point: int, row: int, pause: Callable[[], None]) -> None:
        description, pieces = self._described[point], self.entries[point].pieces
        for name, value in description.values.items():
            if np.size(value):
                store[name][row] = self._widened(name, description, np.array([value]))[0]

        own = [name for name in store if is_by_run(name) and has_axes(description, name)]
        sums, total_steps = (
            defaultdict[str, Any](lambda: np.zeros_like(description.exit_of, np.int64)),
            0,
        )
        for piece in pieces:
            for name in (name for name in SUMMED_MAPS if name in piece.holds):
                sums[name] += piece.read(name, slice(None))
            total_steps += int(piece.read("total_steps", slice(None))[0])
            for offset in range(0, len(piece.runs), self._block_rows):
                start = piece.runs[offset] - self._runs.start
                for name in (name for name in own if name in piece.holds):
                    values = piece.read(name, slice(offset, offset + self._block_rows))
                    store[name][row, start : start + len(values)] = self._widened(
                        name, description, values
                    )
                pause()
        store["total_steps"][row] = total_steps

        prefix, points = next(each for each in self._maps.items() if point in each[1])
        exit_numbers = np.array([*map(self._names["exit"].index, description.names["exit"]), -1])
        runs, cell_size = self.entries[point].runs_done, description.config["scenario"]["cell_size"]
        by_cell = {"visits": sums["visits"], **sums, **description.by_cell}
        by_cell["exit_map"] = exit_numbers[description.exit_of]
        for output in OUTPUTS:
            by_cell |= output.maps(sums, max(runs, 1), total_steps, cell_size)
        for name, values in ((n, own) for n, own in by_cell.items() if prefix + n in store):
            # A wall has no visits, and so a density of 0.
            on_walls = DATASETS[name].fill if name == "exit_map" or name in GIVEN_MAPS else 0
            full = np.full(description.map.links.shape, on_walls, DATASETS[name].dtype)
            full[description.map.links != 0] = values
            store[prefix + name][points.index(point) if prefix else row] = full

    def _widened(self, name: str, description: Description, values: NDArray[Any]) -> NDArray[Any]:
        """Spread values from the point's own names over those of all points."""
        if indexed := DATASETS[name].indexes:
            values = np.array([*map(self._names[indexed].index, description.names[indexed]), -1])[
                values
            ]
        axes = [axis for axis in DATASETS[name].axes if axis in (*NAMED_AXES, "person")]
        shape = (len(values), *(len(self._whole[axis]) for axis in axes))
        is_alike = all(description.names.get(axis) == self._names.get(axis) for axis in axes)
        if is_alike and (not axes or values.shape == shape):
            return values
        places = [
            range(values.shape[1])
            if axis == "person"
            else [*map(self._names[axis].index, description.names[axis])]
            for axis in axes
        ]
        wide = np.full(shape, DATASETS[name].fill, DATASETS[name].dtype)
        wide[np.ix_(range(len(values)), *places)] = values
        return wide


def rows_a_block(most: int, people: int) -> int:
    """Return how many runs to handle at once. Runs with data on each person are large."""
    return max(1, min(most, 256 * most // max(people, 1)))


def is_by_run(name: str) -> bool:
    return name in DATASETS and DATASETS[name].axes[:2] == ("point", "run")


def has_axes(description: Description, name: str) -> bool:
    return all(description.names.get(axis) for axis in DATASETS[name].axes if axis in NAMED_AXES)


def _labels(values: list[Any]) -> NDArray[Any]:
    """Make an array of swept values, with numbers as numbers and anything else as text."""
    if all(type(value) is int and 0 <= value < 2**64 for value in values):
        return np.array(values, np.int64 if max(values) < 2**63 else np.uint64)
    if all(type(value) is bool for value in values):
        return np.array(values, np.int8)
    given = [value for value in values if value is not None]
    if given and all(type(value) in (int, float) and abs(value) < 1e300 for value in given):
        return np.array(values, np.float64)
    return np.array(
        [each if isinstance(each, str) else json.dumps(each) for each in values], object
    )
