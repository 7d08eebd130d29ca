"""The HDF5 files of the pedestrian data archive, which PedPy reads."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from gpuped.errors import InputError
from gpuped.scenario.files import check_file

ARCHIVE_SUFFIXES = (".h5", ".hdf5")
_MOST_BYTES = 2_000_000_000
Part = TypeVar("Part")


def read_archive(path: Path, part: Callable[[Any], Part]) -> Part:
    import h5py

    check_file(path, _MOST_BYTES)
    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            return part(file)
    except MemoryError:
        raise
    except Exception as error:  # a damaged file can raise nearly anything
        raise InputError(
            f"{path} is no file of the pedestrian data archive ({error}). Give one that has the "
            "dataset trajectory and the attribute wkt_geometry."
        ) from None


def walkable_area(file: Any) -> str:
    text = file.attrs["wkt_geometry"]
    return text.decode() if isinstance(text, bytes) else str(text)
