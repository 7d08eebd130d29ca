"""What the runs need of an FDS run. It is part of the scenario, so that a file replays without
it."""

import base64
import io
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Reals
from gpuped.errors import InputError

NO_DATA = -np.inf
_MOST_BYTES = 2**29


@dataclass(frozen=True, eq=False)
class Patch:
    """A part of one slice. Its `values` are the time at which a limit is first passed (NaN for
    never, NO_DATA in a solid), or with a first axis of frames, levels of extinction."""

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

    def as_text(self) -> str:
        head = [
            [(each.elevation, each.quantity) for each in self.patches],
            self.frame_seconds,
            self.end,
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
            names, frame_seconds, end = json.loads(head.item())
            patches = [
                Patch(float(z), str(name), *arrays[3 * n : 3 * n + 3])
                for n, (z, name) in enumerate(names)
            ]
            if any(
                each.values.shape[-2:] != (len(each.y) - 1, len(each.x) - 1) for each in patches
            ):
                raise ValueError
            return cls(patches, max(float(frame_seconds), 0.1), float(end))
        except Exception:  # a changed letter can raise nearly anything
            raise InputError(
                "fire.slices is not as gpuped wrote it. Give fire.fds instead."
            ) from None
