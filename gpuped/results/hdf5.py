"""Writing and reading the results file.

Files are opened through Python, so HDF5 takes no locks: they fail on network file systems.
"""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from gpuped.errors import GpupedError, InputError
from gpuped.results.datasets import DATASETS, FORMAT_VERSION, NAMED_AXES

_CHUNK = {"point": 1, "run": 512, "y": 256, "x": 256}


@contextmanager
def create(
    path: Path, shapes: Mapping[str, tuple[int, ...]], attributes: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    """A new file's empty datasets, by name."""
    with path.open("x+b") as stream:
        # The newer format has checksums on its metadata, and h5py has read it since 2.9.
        with h5py.File(stream, "w", libver=("v110", "v110")) as file:
            file.attrs.update(attributes)
            datasets = {name: _create_dataset(file, name, shape) for name, shape in shapes.items()}
            for name, dataset in datasets.items():
                if DATASETS[name].axes == (name,):
                    dataset.make_scale(name)
                    continue
                for dimension, axis in zip(dataset.dims, DATASETS[name].axes, strict=True):
                    dimension.attach_scale(datasets[axis])
            yield datasets
        stream.flush()
        os.fsync(stream.fileno())


def _create_dataset(file: Any, name: str, shape: tuple[int, ...]) -> Any:
    spec = DATASETS[name]
    if spec.dtype is object:
        dataset = file.create_dataset(name, shape, h5py.string_dtype())
    else:
        chunks = tuple(
            min(n, _CHUNK.get(axis, n)) for axis, n in zip(spec.axes, shape, strict=True)
        )
        filters = {"compression": "gzip", "compression_opts": 1, "fletcher32": True}
        dataset = file.create_dataset(name, shape, spec.dtype, chunks=chunks, **filters)
    dataset.attrs.update(units=spec.units, long_name=spec.meaning)
    return dataset


def read(
    path: Path, names: Collection[str] = DATASETS
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """A file's root attributes, and the datasets called `names`."""
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        with stream, h5py.File(stream, "r") as file:
            attributes = {key: _plain(value) for key, value in file.attrs.items()}
            _check_version(path, attributes)
            return attributes, {
                name: _read_dataset(file[name]) for name in names if _has(file, name)
            }
    except GpupedError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{path} is damaged, or is no results file ({error}). Run its command again."
        ) from None


def _has(file: Any, name: str) -> bool:
    """A dataset is missing by right only where one of its axes would be empty."""
    return all(axis in file for axis in DATASETS[name].axes if axis in NAMED_AXES)


def _check_version(path: Path, attributes: Mapping[str, Any]) -> None:
    if "gpuped_version" not in attributes:
        raise InputError(f"{path} was not written by gpuped. Give the output of `gpuped run`.")
    if attributes["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {attributes['format_version']}, and this gpuped reads up to "
            f"{FORMAT_VERSION}. Upgrade to gpuped {attributes['gpuped_version']} or later."
        )


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


def _read_dataset(dataset: Any) -> NDArray[Any]:
    return np.asarray((dataset.asstr() if dataset.dtype == object else dataset)[...])
