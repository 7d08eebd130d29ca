"""Floor plans. Every format is read into a text map or into polygons, in metres."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gpuped.errors import InputError
from gpuped.scenario.wkt import to_wkt

MAX_BOX_CELLS = 25_000_000
MAX_FLOOR_CELLS = 2_000_000
UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "us_ft": 1200 / 3937}


@dataclass(frozen=True)
class TextMap:
    """Rows of `#`, `.`, `E` and `P`, all as long, the top row first."""

    text: str

    @property
    def shape(self) -> tuple[int, int]:
        return self.text.count("\n") + 1, len(self.text.partition("\n")[0])

    def where(self, symbols: str) -> NDArray[np.bool_]:
        """Return the cells that hold one of `symbols`, with the bottom row first."""
        codes = np.frombuffer(self.text.replace("\n", "").encode(), np.uint8).reshape(self.shape)
        return np.isin(codes[::-1], list(symbols.encode()))


@dataclass(frozen=True)
class VectorPlan:
    """The walkable floor as polygons."""

    floor: BaseGeometry

    @cached_property
    def text(self) -> str:
        return to_wkt(self.floor)


Plan = TextMap | VectorPlan


@dataclass(frozen=True)
class Drawing:
    """All that a plan file brings."""

    plan: Plan
    exits: tuple[BaseGeometry, ...] = ()
    starts: tuple[BaseGeometry, ...] = ()
    inflow: BaseGeometry | None = None
    unit: float = 1.0
    """Metres in one of its units, which are those of the scenario's areas and lines too."""
    frame: BaseGeometry | None = None
    """A picture's edge."""
    file: Path | None = None
    """A picture's path, which a preview must not replace."""
    left_out: tuple[BaseGeometry, ...] = ()
    """Round what was taken for specks or lettering."""
    people: BaseGeometry | None = None
    """The cells of a text map's people, once it has been turned into polygons."""


def moved(drawing: Drawing, offset: tuple[float, ...]) -> Drawing:
    def shifted(shape: Any) -> Any:
        return shape and shapely.transform(shape, lambda points: np.round(points + offset, 6))

    assert isinstance(drawing.plan, VectorPlan)
    several: dict[str, Any] = {
        n: tuple(map(shifted, getattr(drawing, n))) for n in ("exits", "starts", "left_out")
    }
    single = {name: shifted(getattr(drawing, name)) for name in ("inflow", "frame", "people")}
    return replace(drawing, plan=VectorPlan(shifted(drawing.plan.floor)), **several, **single)


def check_cells(cells: float, limit: int, what: str) -> None:
    if cells > limit:
        raise InputError(
            f"{what} {cells:,.0f} cells, and the limit is {limit:,}. The usual cause is a plan in "
            "millimetres read as metres: set units: mm. Otherwise raise cell_size."
        )
