"""A fire on the grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.space.grid import Reals

EXTINCTIONS = np.arange(256) ** 2 / 4096


@dataclass(frozen=True, eq=False)
class Hazard:
    fire: Any
    aset: Reals
    levels: NDArray[np.uint8]
