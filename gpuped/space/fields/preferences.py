"""Static fields in which the way through some areas counts for more, or for less."""

from collections.abc import Sequence

import numpy as np

from gpuped.arrays import Ints, Reals
from gpuped.scenario.schema import Preference
from gpuped.space.fields.static import Route, StaticFields
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import STEPS, direction_of
from gpuped.space.site import Site

# With these straight moves, turned and mirrored, a distance is within 1.4 % of the straight one.
_LONG_MOVES = ([(1, 0), (1, 1)], [(1, 0), (1, 1), (1, 0)], [(1, 1), (1, 0), (1, 1)])


def weights_of(site: Site, preferences: Sequence[Preference]) -> Reals:
    """Return what a metre counts as in each cell and in the wall.

    Each unit of strength halves it.
    """
    strength = np.zeros(site.grid.cells + 1)
    for each in preferences:
        strength[site.cells_in(each.floor, each.area, f"preferences.{each.name}.area")] += (
            each.strength
        )
    return np.asarray(2.0 ** -strength.clip(-3, 3))


class WeightedFields(StaticFields):
    def __init__(self, site: Site, weights: Reals) -> None:
        super().__init__(site.grid, site.exits)
        self._weights, beside = weights, site.grid.neighbours.copy()
        # Only sides cross an area's edge, so that a side leads downhill from every cell.
        is_like = weights[beside] == weights[:, None]
        beside[:, 4:][~(is_like[:, 4:] & is_like[:, :4] & is_like[:, [1, 2, 3, 0]])] = (
            site.grid.wall
        )
        self._beside, self._is_like = beside, is_like

    def _shortest(self, route: Route, metric: str, contraction: float) -> tuple[Reals, Ints | None]:
        key, grid = (route, metric, float(contraction)), self.grid
        if key not in self._paths:
            moves = [STEPS[[link]] for link in range(4 if metric == "manhattan" else 8)]
            if metric == "euclidean":
                moves += [
                    np.multiply(move, signs)[:, ::order]
                    for move in _LONG_MOVES
                    for signs in STEPS[4:]
                    for order in (1, -1)
                ]
            links, lengths = map(np.concatenate, zip(*map(self._edges, moves), strict=True))
            targets = np.flatnonzero(self._targets(route, contraction))
            distance, onward = graphs.tree(grid.cells, links, lengths, targets)
            offsets = 2 * (grid.places[onward.clip(min=0)] - grid.places) * (onward >= 0)[:, None]
            self._paths[key] = distance, offsets
        return self._paths[key]

    def _edges(self, steps: Ints) -> tuple[Ints, Reals]:
        """Return the edges of one kind of move.

        They point backwards, as distances spread from the exits.
        """
        starts = ends = np.arange(self.grid.cells)
        for link in direction_of(steps):
            is_open = self._is_like[ends, link] | (len(steps) == 1)
            ends = np.where(is_open, self._beside[ends, link], self.grid.wall)
        links = np.column_stack([ends, starts])[ends != self.grid.wall]
        return links, self._weights[links].mean(axis=1) * np.hypot(*steps.sum(axis=0))
