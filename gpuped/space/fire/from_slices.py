"""Puts the tables of an FDS run on the grid."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Ints, Reals
from gpuped.errors import InputError
from gpuped.scenario.fire import Fire
from gpuped.scenario.fire.quantities import EXTINCTION
from gpuped.scenario.fire.tables import ALERT, DOSE, MESH, Tables
from gpuped.space.fire.hazard import Hazard
from gpuped.space.site import Site


class _OnCells:
    """Reads patches at the cells.

    A stair takes the data of the storey that is nearest in height.
    """

    def __init__(self, site: Site, tables: Tables) -> None:
        storeys = np.unique([layer.heights[0] for layer in site.layers if layer.is_storey])
        self._elevation = storeys[np.abs(site.heights[:, None] - storeys).argmin(axis=1)]
        self._points, self._patches = site.grid.centres, tables.patches

    def pieces(self, quantity: str) -> Iterator[tuple[Ints, NDArray[Any]]]:
        """Yield cells and their values. The patch that should prevail comes last."""
        for patch in (each for each in reversed(self._patches) if each.quantity == quantity):
            cells = np.flatnonzero(self._elevation == patch.elevation)
            inside, values = patch.at(self._points[cells])
            yield cells[inside], values

    def frames(self, quantity: str, dtype: type) -> NDArray[Any]:
        count = max((len(p.values) for p in self._patches if p.quantity == quantity), default=0)
        frames: NDArray[Any] = np.zeros((count, len(self._points)), dtype)
        for cells, values in self.pieces(quantity):
            frames[:, cells] = np.where(values.any(axis=0), values, frames[:, cells])
        return frames

    def passing(self, quantity: str) -> Reals:
        """Return the three times of `Passing`. The last is NaN where no patch lies."""
        times = np.tile([[np.nan], [np.inf], [np.nan]], len(self._points))
        for cells, values in self.pieces(quantity):
            is_better = (values[2] > 0) | ~(times[2, cells] > 0)
            times[:, cells[is_better]] = values[:, is_better]
        return times


def hazard_from_slices(site: Site, fire: Fire, tables: Tables) -> Hazard:
    read, names = _OnCells(site, tables), dict.fromkeys(each.quantity for each in tables.patches)
    alerts = [name for name in names if name.startswith(ALERT)]
    judged = [name for name in names if name not in (EXTINCTION, DOSE, MESH, *alerts)]
    time, doubtful_from, known_until = np.stack([read.passing(name) for name in judged], axis=1)
    if np.isnan(known_until).all():
        raise InputError(
            "the fire covers no cell of the plan's floor. Move it with fire.offset: [x, y]."
        )
    is_elsewhere = np.isnan(known_until).all(axis=0)
    for cells, _ in read.pieces(MESH):
        is_elsewhere[cells] = False
    aset = np.fmin.reduce(time)
    alert = aset.copy()
    for cells, values in (piece for name in alerts for piece in read.pieces(name)):
        alert[cells] = np.fmin(alert[cells], values)
    dose_rates = read.frames(DOSE, np.uint32)
    return Hazard(
        fire=fire,
        aset=aset,
        doubtful_from=doubtful_from.min(axis=0),
        known_until=np.where(
            is_elsewhere & fire.is_clear_elsewhere, np.inf, np.nan_to_num(known_until.min(axis=0))
        ),
        alert=alert,
        levels=read.frames(EXTINCTION, np.uint8),
        frame_seconds=tables.frame_seconds,
        dose_rates=dose_rates,
        dose_times=np.arange(len(dose_rates), dtype=float) * tables.dose_seconds,
        end=tables.end,
    )
