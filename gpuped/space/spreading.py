"""Gives each piece of a group's area as many cells as its true area calls for.

People start on cells that are drawn evenly. A small or thin piece holds too many cells or too few,
depending on how it lies on the grid, and would get too many people or too few.
"""

from collections.abc import Mapping

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Mask
from gpuped.scenario.wkt import members
from gpuped.space.site import Site

_TOLERANCE = 0.03  # of a piece's share
_LEAST_AREA = 0.08  # square metres: half a cell
_GOLDEN_RATIO = 0.6180339887  # its multiples spread the cells that are kept evenly over a piece


def spread_by_area(
    site: Site, areas: Mapping[str, BaseGeometry | None], cells: Ints, is_usable: Mask, count: int
) -> Ints:
    """Return `cells`, with some dropped and some added from the `is_usable` ones just beside."""
    pieces = [
        (layer, piece)
        for floor, area in areas.items()
        if (layer := site.by_name[floor]).is_storey
        for piece in members(layer.floor if area is None else layer.floor & area)
        if piece.area > _LEAST_AREA
    ]
    if len(pieces) < 2 or not all(site.by_name[floor].is_storey for floor in areas):
        return cells
    is_given, is_free = np.isin(np.arange(site.grid.cells), cells), is_usable.copy()
    cell_area, trees = site.grid.cell_size**2, dict[str, shapely.STRtree]()
    own_cells, true_areas = [], []
    for layer, piece in pieces:
        if layer.name not in trees:
            trees[layer.name] = shapely.STRtree(np.asarray(shapely.points(layer.grid.centres)))
        inside = np.sort(trees[layer.name].query(piece, "intersects")) + layer.cells.start
        own = inside[is_given[inside]]
        # Exits and sealed pockets take their share of the piece's area with them.
        true_areas.append(piece.area * (len(own) / len(inside) if len(inside) else 1))
        own_cells.append(own)
        is_free[own] = False
    true, held = np.array(true_areas), np.array([len(own) for own in own_cells])
    if not true.any() or np.allclose(
        held, true * held.sum() / true.sum(), rtol=_TOLERANCE, atol=0.5
    ):
        return cells

    # A thin piece may lack cells, and takes the nearest ones that it has in sight.
    for nth in np.flatnonzero(held + 0.5 < 0.85 * true / cell_area):
        layer, piece = pieces[nth]
        near = trees[layer.name].query(piece, "dwithin", 0.75 * site.grid.cell_size)
        near = np.sort(near[is_free[near + layer.cells.start]])
        ways = np.asarray(shapely.shortest_line(shapely.points(layer.grid.centres[near]), piece))
        order = np.argsort(shapely.length(ways).round(3), kind="stable")
        order = order[shapely.covers(layer.floor.buffer(1e-3), ways[order])]
        added = near[order[: round(true[nth] / cell_area) - held[nth]]] + layer.cells.start
        own_cells[nth], is_free[added] = np.union1d(own_cells[nth], added), False
    held = np.array([len(own) for own in own_cells])

    # All keep the cells to a square metre of the sparsest large piece, or more if people need them.
    is_large = (true > 1) & (held > 0)
    density = max((held[is_large] / true[is_large]).min(initial=1 / cell_area), 0.8 / cell_area)
    while (kept := np.minimum(held, np.rint(density * true).astype(int).clip(min=1))).sum() < min(
        count, held.sum()
    ):
        density *= 1.01
    chosen = (
        own[np.argsort(own * _GOLDEN_RATIO % 1)[:n]] for own, n in zip(own_cells, kept, strict=True)
    )
    return np.unique(np.concatenate(list(chosen)))
