"""Puts a fire's table on the grid."""

import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Mask, Reals
from gpuped.errors import InputError
from gpuped.scenario.fire import Fire, dose
from gpuped.scenario.fire.dose import Dose
from gpuped.scenario.fire.limits import ALERTS, Limit
from gpuped.scenario.fire.quantities import EXTINCTION, levels_of
from gpuped.scenario.fire.rows import Areas, Row
from gpuped.scenario.fire.tables import MOST_LEVELS
from gpuped.scenario.stairs import Flight
from gpuped.space.fire.hazard import Hazard
from gpuped.space.site import Site


class _Reach:
    """Finds the cells that a row holds on."""

    def __init__(self, site: Site, flights: Sequence[Flight], is_protected: Mask) -> None:
        self._site, self._flights, self._is_protected = site, flights, is_protected
        self._with_stairs = cache(self._floor_with_stairs)
        self._known: dict[int, Ints] = {}

    def of(self, areas: Areas) -> Ints:
        if id(areas) not in self._known:  # rows with the same place share this tuple
            cells = np.concatenate([self._in(floor, area) for floor, area in areas])
            if not len(cells):
                self._site.cells_in(*areas[0], "an area of fire.table")  # this says why
            self._known[id(areas)] = np.unique(cells) if len(areas) > 1 else cells
        return self._known[id(areas)]

    def _in(self, floor: str, area: BaseGeometry | None) -> Ints:
        cells, x, y = self._with_stairs(floor)
        if area is not None:
            left, bottom, right, top = area.bounds
            near = slice(np.searchsorted(x, left), np.searchsorted(x, right, "right"))
            rows = near.start + np.flatnonzero((y[near] >= bottom) & (y[near] <= top))
            cells = cells[rows[shapely.intersects_xy(area, x[rows], y[rows])]]
        # A row that lies mostly in a protected place is meant for it.
        is_kept_out = self._is_protected[cells]
        return cells if 2 * is_kept_out.sum() >= len(cells) else cells[~is_kept_out]

    def _floor_with_stairs(self, floor: str) -> tuple[Ints, Reals, Reals]:
        """Return cells with their x and y, in the order of x.

        A storey comes with its stairs: from half way down to the storey below, up to the one above.
        """
        site, layer = self._site, self._site.by_name[floor]
        parts, reached = [np.arange(layer.cells.start, layer.cells.stop)], [floor]
        for name in reached if layer.is_storey else ():
            for flight in self._flights:
                ends = {flight.top.floor, flight.bottom.floor}
                if name in ends and flight.name not in reached:
                    landings = [end for end in ends if not site.by_name[end].is_storey]
                    reached += [flight.name, *(end for end in landings if end not in reached)]
        height = layer.heights[0]
        storeys = [each.heights[0] for each in site.layers if each.is_storey]
        below = max((z for z in storeys if z < height - 2), default=-np.inf)
        for stair in (site.by_name[name] for name in reached[1:]):
            parts.append(stair.cells.start + np.flatnonzero(stair.heights >= (height + below) / 2))
        cells = np.concatenate(parts)
        cells = cells[np.argsort(site.grid.centres[cells, 0], kind="stable")]
        return cells, site.grid.centres[cells, 0], site.grid.centres[cells, 1]


def hazard_from_table(
    site: Site, fire: Fire, flights: Sequence[Flight], is_protected: Mask
) -> Hazard:
    count, reach = site.grid.cells, _Reach(site, flights, is_protected)
    rows = [(row, reach.of(row.areas)) for row in fire.rows]

    def first_passing(limits: Sequence[Limit]) -> Reals:
        passes = np.array([not row.measures for row in fire.rows])
        for limit in limits:
            values = [row.value_of(limit.quantity, fire.sight) for row in fire.rows]
            passes |= limit.as_measured(fire.sight).is_passed(np.array(values, np.float32))
        times = np.full(count, np.nan)
        for row, cells in reversed(list(itertools.compress(rows, passes))):
            times[cells] = row.time
        return times

    aset, (levels, seconds) = first_passing(fire.limits), _smoke(fire, rows, count)
    rates, times = np.zeros((0, count), np.uint32), np.zeros(0)
    if fire.dose:
        rates, times = _dose_rates(fire.dose, rows, count)
    return Hazard(
        fire=fire,
        aset=aset,
        doubtful_from=np.full(count, np.inf),
        known_until=np.full(count, np.inf),
        alert=np.fmin(aset, first_passing(ALERTS)),
        levels=levels,
        frame_seconds=seconds,
        dose_rates=rates,
        dose_times=times,
        end=math.inf if fire.until is None else fire.until,
    )


def _smoke(
    fire: Fire, rows: Sequence[tuple[Row, Ints]], count: int
) -> tuple[NDArray[np.uint8], int]:
    """Return the levels of extinction by frame and cell, and the seconds of a frame."""
    extinction = np.array([row.value_of(EXTINCTION, fire.sight) for row, _ in rows], np.float32)
    smoky = list(itertools.compress(rows, is_given := ~np.isnan(extinction)))
    if not smoky and fire.slows:
        raise InputError(
            "fire.slows needs smoke, and no row of fire.table has an extinction or a visibility. "
            "Add one."
        )
    last = smoky[-1][0].time if smoky else -1
    seconds = max(math.ceil(last * count / MOST_LEVELS), 1)
    levels, filled = np.zeros((int(last // seconds) + 1, count), np.uint8), 0
    for (row, cells), level in zip(smoky, levels_of(extinction[is_given]), strict=True):
        frame = int(row.time // seconds)
        levels[filled + 1 : frame + 1], filled = levels[filled], frame
        levels[frame, cells] = level
    return levels, seconds


def _dose_rates(
    settings: Dose, rows: Sequence[tuple[Row, Ints]], count: int
) -> tuple[NDArray[np.uint32], Reals]:
    """Return the mean rates by frame and cell, and the whole second at which each frame starts."""
    times = np.array([row.time for row, _ in rows])
    starts = np.unique([0, *np.floor(times), *np.ceil(times)])
    most = max(dose.MOST_RATES // count, 2)
    starts = starts[np.unique(np.linspace(0, len(starts) - 1, most).round().astype(int))]
    measured = {quantity for row, _ in rows for quantity in row.measures}
    given = {
        quantity: np.full(count, np.nan) for quantity in dose.QUANTITIES if quantity in measured
    }
    changes = [list(own) for _, own in itertools.groupby(rows, key=lambda each: each[0].time)][::-1]
    rates, frames = np.zeros((2, count)), []
    for start, end in itertools.pairwise([*starts, starts[-1] + 1]):
        mean = rates.copy()
        while changes and (time := changes[-1][0][0].time) < end:
            for row, cells in (at_once := changes.pop()):
                for quantity in given.keys() & row.measures.keys():
                    given[quantity][cells] = row.measures[quantity]
            cells = np.concatenate([cells for _, cells in at_once])
            new = settings.rates({quantity: own[cells] for quantity, own in given.items()})
            mean[:, cells] += (new - rates[:, cells]) * (end - time) / (end - start)
            rates[:, cells] = new
        frames.append(dose.packed(mean.clip(min=0)))
    return np.array(frames), starts
