"""What the runs need of an FDS run. The scenario holds it, so a file replays without the run."""

import base64
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Reals
from gpuped.errors import InputError
from gpuped.scenario.fire.quantities import EXTINCTION

MOST_LEVELS = 2**25
"""Frames times places. A longer or larger fire gets longer frames."""
ALERT, DOSE, MESH = "alert by", "dose", "mesh"
_MOST_BYTES = 2**29


@dataclass(frozen=True, eq=False)
class Patch:
    """A part of one slice. The last two axes of its `values` are y and x.

    | `quantity` | `values` |
    | --- | --- |
    | EXTINCTION | Its levels, by frame |
    | DOSE | Packed rates, by frame |
    | ALERT, and a quantity | The time at which that alerts people, or NaN |
    | MESH | Nothing. It only says where FDS has a mesh |
    | Any other | The three arrays of `planes.Passing`, for one limit or one part of the dose |
    """

    elevation: float
    """Of the floors that it is for."""
    quantity: str
    x: Reals
    y: Reals
    """Edges."""
    values: NDArray[Any]

    def at(self, points: Reals) -> tuple[NDArray[np.bool_], NDArray[Any]]:
        """Which of the points it covers, and its values at those."""
        axes = (self.x, points[:, 0]), (self.y, points[:, 1])
        inside = np.all([(edges[0] <= own) & (own <= edges[-1]) for edges, own in axes], axis=0)
        column, row = (np.searchsorted(edges[1:-1], own[inside], "right") for edges, own in axes)
        return inside, self.values[..., row, column]


@dataclass(frozen=True, eq=False)
class Tables:
    patches: list[Patch]
    frame_seconds: float
    end: float
    dose_seconds: float = 1
    in_the_dose: Sequence[str] = ()

    def as_text(self) -> str:
        head = [
            [(each.elevation, each.quantity) for each in self.patches],
            self.frame_seconds,
            self.end,
            self.dose_seconds,
            list(self.in_the_dose),
        ]
        arrays = [array for each in self.patches for array in (each.x, each.y, each.values)]
        np.savez_compressed(archive := io.BytesIO(), np.array(json.dumps(head)), *arrays)
        return base64.b64encode(archive.getvalue()).decode()

    @classmethod
    def from_text(cls, text: object) -> "Tables":
        try:
            with np.load(
                io.BytesIO(base64.b64decode(str(text), validate=True)), allow_pickle=False
            ) as archive:
                if sum(each.file_size for each in archive.zip.infolist()) > _MOST_BYTES:
                    raise ValueError
                head, *arrays = archive.values()
            names, frame_seconds, end, *later = json.loads(head.item())
            patches = [
                Patch(float(z), str(name), *arrays[3 * n : 3 * n + 3])
                for n, (z, name) in enumerate(names)
            ]
            if any(
                each.values.shape[-2:] != (len(each.y) - 1, len(each.x) - 1) for each in patches
            ):
                raise ValueError
            if not later:
                patches, later = list(map(_upgraded, patches)), [1, []]
            seconds = [max(float(each), 0.1) for each in (frame_seconds, later[0])]
            return cls(patches, seconds[0], float(end), seconds[1], list(map(str, later[1])))
        except Exception:  # a changed letter can raise nearly anything
            raise InputError(
                "fire.slices is not as gpuped wrote it. Give fire.fds instead."
            ) from None


def _upgraded(patch: Patch) -> Patch:
    """Format 2 kept only when a limit is first passed, with minus infinity for no data."""
    if patch.quantity == EXTINCTION:
        return patch
    is_known = patch.values != -np.inf
    time = np.where(is_known, patch.values, np.nan)
    times = [time, np.nan_to_num(time, nan=np.inf), np.where(is_known, np.inf, 0)]
    return replace(patch, values=np.array(times))
