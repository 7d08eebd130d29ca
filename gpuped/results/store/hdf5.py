"""Writing and reading HDF5.

Files are opened through Python, so HDF5 takes no locks: they fail on network file systems.
"""

import hashlib
import io
import json
import os
import signal
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

import h5py
import numpy as np
from numpy.typing import NDArray

from gpuped.errors import GpupedError, InputError
from gpuped.results.outputs.base import Dataset
from gpuped.results.store.contents import rows_a_block
from gpuped.results.store.datasets import DATASETS, FORMAT_VERSION

_CHUNK_ROWS = 512
_CHUNK_SIDE = 256


class _ForgivingFile(io.FileIO):
    """A file that keeps its first error from HDF5, which cannot close a file after a failed
    write."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        length = len(rest)
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return length

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


@contextmanager
def _signals_held() -> Iterator[Callable[[], None]]:
    """Hold Ctrl-C back, as h5py's callbacks would lose it. Yield a function that lets it in."""
    caught: list[tuple[Any, int]] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(handler := signal.getsignal(number)):
                handlers[number] = handler
                signal.signal(number, lambda n, _, handler=handler: caught.append((handler, n)))  # type: ignore[misc]

    def let_in() -> None:
        while caught:
            handler, number = caught.pop()
            handler(number, None)

    try:
        yield let_in
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    let_in()


class Contents(Protocol):
    """What `write` needs. See `FileContents`."""

    attributes: dict[str, Any]
    datasets: dict[str, tuple[Dataset, tuple[int, ...]]]

    def fill(self, store: Mapping[str, Any], pause: Callable[[], None]) -> None: ...


def write(path: Path, contents: Contents) -> None:
    with _signals_held() as let_in, _ForgivingFile(path, "x+") as stream:

        def pause() -> None:
            let_in()
            if stream.error:
                raise stream.error

        try:
            # This format has checksums on its metadata.
            with h5py.File(stream, "w", libver=("v110", "v110")) as file:
                file.attrs.update(contents.attributes)
                contents.fill(_create_datasets(file, contents), pause)
                file["setup"].attrs["digest"] = _digest_of_texts(file)
        finally:
            if stream.error:
                raise stream.error from None
        os.fsync(stream.fileno())


def _create_datasets(file: Any, contents: Contents) -> dict[str, Any]:
    store = {path: _create_dataset(file, path, *each) for path, each in contents.datasets.items()}
    # xarray needs a scale on every axis.
    axes_of = {path: dataset.axes for path, (dataset, _) in contents.datasets.items()}
    for path, axes in axes_of.items():
        if axes == (name := path.rpartition("/")[2],):
            store[path].make_scale(name)
    for path, axes in axes_of.items():
        folder, slash, name = path.rpartition("/")
        if axes != (name,):
            for dimension, axis in zip(store[path].dims, axes, strict=False):
                dimension.attach_scale(store[folder + slash + axis])
    swept = [
        key for key in json.loads(contents.attributes["config"])["swept"] if key.split() == [key]
    ]
    if swept:  # for xarray
        store["evacuation_time"].attrs["coordinates"] = " ".join(swept).replace("/", "_")
    return store


def _create_dataset(file: Any, path: str, spec: Dataset, shape: tuple[int, ...]) -> Any:
    if np.dtype(spec.dtype) == object:
        dataset = file.create_dataset(path, shape, h5py.string_dtype())
    else:
        lengths = dict(zip(spec.axes, shape, strict=True))
        rows = rows_a_block(_CHUNK_ROWS, lengths.get("person", 1))
        points = 1 if "x" in lengths else max(1, rows // lengths.get("run", 1))
        most = {"point": points, "run": rows, "y": _CHUNK_SIDE, "x": _CHUNK_SIDE}
        dataset = file.create_dataset(
            path,
            shape,
            spec.dtype,
            chunks=tuple(min(length, most.get(axis, length)) for axis, length in lengths.items()),
            fillvalue=spec.fill,
            # These hold few distinct reals, which pack better whole.
            shuffle=not ({"x", "person"} & set(lengths) and spec.dtype is np.float64),
            # Packing the data on each person would take longer than the runs.
            **({} if "person" in lengths else {"compression": "gzip", "compression_opts": 1}),
            fletcher32=True,
        )
    dataset.attrs.update(units=spec.units, long_name=spec.meaning)
    return dataset


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the many ways in which h5py fails on a bad file into one message."""
    try:
        yield
    except GpupedError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged, or is no results file ({error}). Run its command again, with "
            "overwrite=true if it asks for that."
        ) from None


@contextmanager
def opened(path: Path) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Open a results file, and yield it with its root attributes."""
    try:
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    with stream:
        with reading(path):
            file = h5py.File(stream, "r")
        with file:
            with reading(path):
                attributes = {key: _plain(value) for key, value in file.attrs.items()}
                _check_version(path, attributes)
                json.loads(str(attributes["config"]))
                digest = file["setup"].attrs.get("digest")
                if digest is not None and (digest != _digest_of_texts(file)).any():
                    raise ValueError("a text in it has changed")
            yield file, attributes


def read(
    path: Path, names: Collection[str] | None = None
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Read a file's root attributes, its swept keys, and the datasets in `names` or else all of
    them."""
    with opened(path) as (file, attributes), reading(path):
        paths: list[str] = []
        file.visititems(lambda name, item: paths.append(name) if hasattr(item, "shape") else None)
        # A dataset is missing by right only where one of its axes is.
        due = [name for name, each in DATASETS.items() if {*each.axes} - {name} <= {*paths}]
        due = [
            name
            for name in due
            if DATASETS[name].axes != (name,) and not DATASETS[name].is_optional
        ]
        swept = [key.replace("/", "_") for key in json.loads(attributes["config"])["swept"]]
        wanted = (
            each
            for each in dict.fromkeys(paths + due)
            if names is None or each in names or each in swept
        )
        return attributes, {each: read_whole(file[each]) for each in wanted}


def verify(path: Path) -> None:
    """Read every chunk, so that its checksum is tested."""

    def check(_: str, item: Any) -> None:
        if hasattr(item, "shape"):
            for chunk in item.iter_chunks() if item.chunks else [...]:
                item[chunk]

    with opened(path) as (file, _), reading(path):
        file.visititems(check)


def is_sound(path: Path) -> bool:
    with suppress(InputError):
        verify(path)
        return True
    return False


def _digest_of_texts(file: Any) -> NDArray[np.uint8]:
    """Digest the file's texts. HDF5 keeps them on a heap that has no checksum."""
    paths = [name for name in DATASETS if DATASETS[name].dtype is object and name in file]
    texts = [read_whole(file[path]).tolist() for path in sorted(paths)]
    return np.frombuffer(hashlib.sha256(json.dumps(texts).encode()).digest(), np.uint8)


def read_whole(dataset: Any) -> NDArray[Any]:
    return np.asarray((dataset.asstr() if dataset.dtype == object else dataset)[...])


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
