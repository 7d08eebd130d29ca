"""Travel times over cells, at any angle: many small eikonal problems, solved together."""

from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Ints, Reals

FAR = 1e12
_LEAST_GAIN = 0.004  # cells. A smaller gain is kept, but not passed on
_CHUNK = 1 << 16
_ROOT_OF_HALF = 0.5**0.5


@dataclass(frozen=True)
class Crossings:
    """The links by which entries reach their portal, each with the time that is left beyond it."""

    entry: Ints
    link: Ints
    time: Reals


def descend(times: Reals, cost: Reals) -> tuple[Reals, Reals, Reals]:
    """Return the time by way of each side, by way of each diagonal, and the sine of each turn.

    `times` is (link, cell). A way by a side turns towards the lower diagonal beside it, by as much
    as a plane front through those two cells would. A turn to the left is positive.
    """
    sides, left, right = times[:4], times[4:], np.roll(times[4:], 1, axis=0)
    fall = (sides - np.minimum(left, right)).clip(0, _ROOT_OF_HALF * cost)
    by_side = sides + np.sqrt(cost * cost - fall * fall)
    return by_side, left + cost / _ROOT_OF_HALF, np.where(left < right, fall, -fall) / cost


class Eikonal:
    """Entry `first[cell] + slot` holds the time from that cell to its region's portal `slot`.

    Attributes:
        times: By entry, in cells of plain floor. It is FAR where there is no way.
    """

    def __init__(
        self, beside: Ints, slots: Ints, cost: Reals, surcharge: Reals | None = None
    ) -> None:
        """`beside` is (cell, link), with the number of cells for a wall. So is `surcharge`."""
        starts = np.append(0, slots.cumsum())
        self.first, self.entries = starts[:-1], int(starts[-1])
        self.cell_of = np.repeat(np.arange(len(slots), dtype=np.int32), slots)
        self._near, self._cost = np.ascontiguousarray(starts[beside].T), cost
        self._surcharge = None if surcharge is None else np.ascontiguousarray(surcharge.T)
        # The entries after the last one stand for the wall.
        self._times = np.full(self.entries + slots.max(initial=0), FAR)
        self.times = self._times[: self.entries]
        self._row_of, self._beyond = np.zeros(self.entries, np.int32), np.full((8, 1), FAR)

    def solve(
        self, goals: Ints, crossings: Crossings | None = None, walls: Ints | None = None
    ) -> None:
        """Spread the times from the entries `goals` and across `crossings`, ring by ring.

        The entries `walls` get none.
        """
        is_free = np.arange(len(self._times)) < self.entries
        if walls is not None:
            is_free[walls] = False
        self.times[goals] = 0
        active = np.unique(self._around(goals)[0])
        if crossings:
            entries, row = np.unique(crossings.entry, return_inverse=True)
            self._row_of[entries] = np.arange(1, len(entries) + 1)
            self._beyond = np.full((8, len(entries) + 1), FAR)
            self._beyond[crossings.link, row + 1] = crossings.time
            active = np.union1d(active, entries)
        active, mark = active[is_free[active]], np.zeros(self.entries, np.int32)
        least_step = _ROOT_OF_HALF * self._cost.min(initial=1)
        while len(active):
            near, times, cost = self._around(active)
            by_side, by_diagonal, _ = descend(times, cost)
            best, before = np.minimum(by_side, by_diagonal).min(axis=0), self.times[active]
            self.times[active] = np.minimum(best, before)
            gains = np.flatnonzero(best < before - _LEAST_GAIN)
            near = near[:, gains]
            woken = near[(self._times[near] > best[gains] + least_step) & is_free[near]]
            mark[woken] = np.arange(len(woken))
            active = woken[mark[woken] == np.arange(len(woken))]

    def ways(self, worst_rise: float) -> tuple[Ints, Ints]:
        """Return each entry's heading in 256ths of a turn, and its usable links as bits.

        A link is of no use if the time beyond it is `worst_rise` longer than the entry's own.
        """
        headings, links = np.zeros((2, self.entries), np.int64)
        for start in range(0, self.entries, _CHUNK):
            some = np.arange(start, min(start + _CHUNK, self.entries))
            _, times, cost = self._around(some)
            by_side, by_diagonal, sine = descend(times, cost)
            # Rounding makes equal times equal, whatever the order in which they were added up.
            link = np.vstack([by_side, by_diagonal]).round(6).argmin(axis=0)
            turn = np.arcsin(sine[link % 4, some - start]) * 128 / np.pi
            headings[some] = np.rint(link % 4 * 64 + np.where(link < 4, turn, 32)) % 256
            links[some] = (1 << np.arange(8)) @ (
                times < np.minimum(self.times[some] + worst_rise, FAR)
            )
        return headings, links

    def _around(self, entries: Ints) -> tuple[Ints, Reals, Reals]:
        """Return the entries beside some, the times by way of those, and the own costs."""
        cell = self.cell_of[entries]
        near = self._near[:, cell] + (entries - self.first[cell])
        times = self._times[near]
        if self._surcharge is not None:
            times += self._surcharge[:, cell]
        at_portal = np.flatnonzero(self._row_of[entries])
        beyond = self._beyond[:, self._row_of[entries[at_portal]]]
        times[:, at_portal] = np.minimum(times[:, at_portal], beyond)
        return near, times, self._cost[cell]
