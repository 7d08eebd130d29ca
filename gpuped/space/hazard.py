"""A fire on the grid."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Mask, Reals
from gpuped.errors import InputError, warn
from gpuped.scenario.fire import Fire
from gpuped.scenario.fire.limits import EXTINCTION, levels_of
from gpuped.scenario.fire.sampling import MOST_LEVELS
from gpuped.scenario.fire.tables import NO_DATA, Tables
from gpuped.space.site import Site


@dataclass(frozen=True, eq=False)
class Hazard:
    fire: Fire
    aset: Reals
    """By cell, when it becomes untenable; NaN if never."""
    is_covered: Mask
    levels: NDArray[np.uint8]
    """(frame, cell), of extinction. There may be no frames."""
    frame_seconds: float
    end: float
    """Of what is known."""


def hazard_on(site: Site, fire: Fire) -> Hazard:
    hazard = _from_slices(site, fire, fire.tables) if fire.tables else _from_table(site, fire)
    if fire.slows and not len(hazard.levels):
        raise InputError(
            "fire.slows needs smoke, and no row of fire.table has an extinction or a visibility. "
            "Add one."
        )
    return hazard


def warn_of_missing_data(source: str, site: Site, hazard: Hazard) -> None:
    if len(cells := np.flatnonzero(~hazard.is_covered)):
        warn(
            f"{source}: the fire has no data for {len(cells):,} of {site.grid.cells:,} cells, the "
            f"first at {site.place_of(cells[0])}. Runs in which anybody is there are unknown. If "
            f"no smoke gets there, set fire.elsewhere=clear."
        )


def _from_slices(site: Site, fire: Fire, tables: Tables) -> Hazard:
    """A stair takes the data of the storey that is nearest in height."""
    points, patches = site.grid.centres, tables.patches
    storeys = np.unique([layer.heights[0] for layer in site.layers if layer.is_storey])
    elevation = storeys[np.abs(site.heights[:, None] - storeys).argmin(axis=1)]
    frames = max((len(each.values) for each in patches if each.quantity == EXTINCTION), default=0)
    found = {
        each.quantity: np.full(len(points), NO_DATA)
        for each in patches
        if each.quantity != EXTINCTION
    }
    levels = np.zeros((frames, len(points)), np.uint8)
    for patch in reversed(patches):  # so that the first prevails
        cells = np.flatnonzero(elevation == patch.elevation)
        inside, values = patch.at(points[cells])
        if patch.quantity == EXTINCTION:
            levels[:, cells[inside]] = values
        else:
            found[patch.quantity][cells[inside][values != NO_DATA]] = values[values != NO_DATA]
    times = np.array(list(found.values()))
    is_covered = (times != NO_DATA).all(axis=0)
    if not is_covered.any():
        raise InputError(
            "the fire covers no cell of the plan's floor. Move it with fire.offset: [x, y]."
        )
    aset = np.fmin.reduce(np.where(times == NO_DATA, np.nan, times))
    return Hazard(
        fire, aset, is_covered | fire.is_clear_elsewhere, levels, tables.frame_seconds, tables.end
    )


def _from_table(site: Site, fire: Fire) -> Hazard:
    count, smoky = site.grid.cells, [z for z in fire.rows if z.value_of(EXTINCTION) is not None]
    last = smoky[-1].time if smoky else -1
    seconds = max(math.ceil(last * count / MOST_LEVELS), 1)
    aset, levels = (
        np.full(count, np.nan),
        np.zeros((math.ceil(last / seconds) + 1, count), np.uint8),
    )
    for row in fire.rows:
        cells = np.concatenate(
            [site.cells_in(*place, "an area of fire.table") for place in row.areas]
        )
        if not row.measures or any(map(row.passes, fire.limits)):
            aset[cells] = np.fmin(aset[cells], row.time)
        if row in smoky:
            levels[int(row.time / seconds) :, cells] = levels_of(np.array(row.value_of(EXTINCTION)))
    return Hazard(
        fire,
        aset,
        np.ones(count, bool),
        levels,
        seconds,
        math.inf if fire.until is None else fire.until,
    )
