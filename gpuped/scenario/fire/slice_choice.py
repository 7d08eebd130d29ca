"""Which slices of an FDS run stand for each storey, and what is doubtful about them."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from gpuped import checks
from gpuped.errors import warn
from gpuped.scenario.fire.fds import Run, Slice
from gpuped.scenario.fire.planes import Plane
from gpuped.scenario.fire.quantities import Sight, sources_of

_FARTHEST, _NEAR = 1.0, 0.3  # metres from the height that was asked for
# A slice is rare if its frames are over so many seconds apart, and three times as far as another's.
# It then counts as so many metres farther from that height.
_FREQUENT, _RARITY = 2.0, 0.55
_SPARSE = 9.9  # seconds between frames, from which there is a warning
_HARMLESS = re.compile(
    r"velocity|pressure|^density$|divergence|vorticity|viscosity|hrr|^cell|enthalpy"
)


class SliceChoice:
    """Chooses slices for a plan.

    Attributes:
        used: In words, the slices that were taken.
    """

    def __init__(
        self, run: Run, offset: Sequence[float], bounds: Sequence[float], sight: Sight
    ) -> None:
        self._run, self._offset, self._bounds = run, offset, np.reshape(bounds, (2, 2)).T
        self._sight = sight
        self.used: list[str] = []

    def _horizontal(self, quantity: str) -> list[Slice]:
        """Leave out a quantity whose files are all missing, if another can stand in for it."""
        by_source = [
            [each for each in self._run.slices if each.quantity == name]
            for name in sources_of(quantity)
        ]
        present = [own for own in by_source if any(each.path.is_file() for each in own)]
        return [
            each for own in present or by_source for each in own if np.diff(each.bounds[:2]).all()
        ]

    def planes(self, quantity: str, head: float) -> list[Plane]:
        """Return the best first. Of meshes that overlap, FDS too prefers the one listed first."""
        found, head = [], head - self._offset[2]
        for each in self._horizontal(quantity):
            index, height, cell = each.nearest_plane(head)
            edges = [each.edges(axis) + self._offset[axis] for axis in (0, 1)]
            x, y = (
                slice(
                    max(int(np.searchsorted(own, low)) - 1, 0),
                    int(np.searchsorted(own[:-1], high, "right")),
                )
                for own, (low, high) in zip(edges, self._bounds, strict=True)
            )
            is_near = abs(height - head) <= max(_FARTHEST, cell / 2)
            if is_near and min(x.stop - x.start, y.stop - y.start) > 0:
                cut = edges[0][x.start : x.stop + 1], edges[1][y.start : y.stop + 1]
                found.append(Plane(each, quantity, self._sight, index, height, cut, (y, x)))
        usual_gap = max(3 * min((each.longest_gap for each in found), default=0), _FREQUENT)

        def distance(plane: Plane) -> float:
            return round(abs(plane.height - head) + _RARITY * (plane.longest_gap > usual_gap), 3)

        kept: list[Plane] = []
        for plane in sorted(found, key=distance):
            if not any(other.covers(plane) for other in kept):
                kept.append(plane)
        return kept

    def why_none(self, quantity: str, heads: Sequence[float]) -> str:
        path, head = self._run.path, heads[0] - self._offset[2]
        known = dict.fromkeys(each.quantity for each in self._run.slices)
        if known.keys().isdisjoint(sources_of(quantity)):
            return f"{path} has no slice of {quantity}. {checks.suggest(quantity, known)}"
        remedy = f"Add &SLCF PBZ={head:g} to the FDS input"
        if not (slices := self._horizontal(quantity)):
            return f"{path} has only upright slices of {quantity}. {remedy}."
        low, high = (
            [
                choose(each.edges(axis)[end] for each in slices) + self._offset[axis]
                for axis in (0, 1)
            ]
            for choose, end in ((min, 0), (max, -1))
        )
        if (high <= self._bounds[:, 0]).any() or (low >= self._bounds[:, 1]).any():
            fire, plan = (
                np.round(each, 2).tolist() for each in ([*low, *high], self._bounds.T.ravel())
            )
            return (
                f"the fire covers {fire} m and the plan {plan} m, so they do not overlap. "
                f"Move it with fire.offset: [x, y]."
            )
        heights = sorted(
            {round(each.nearest_plane(head)[1] + self._offset[2], 2) for each in slices}
        )
        return (
            f"{path} has no slice of {quantity} over the plan near a height of {heads[0]:g} "
            f"m. The nearest are at {heights[:5]} m. {remedy}, or change fire.height or "
            f"fire.offset."
        )

    def note(self, planes: Sequence[Plane], head: float) -> None:
        """Take note of planes that are used."""
        for plane in planes:
            height = plane.height + self._offset[2]
            if (text := f"{plane.source.quantity} at {height:.4g} m") in self.used:
                continue
            self.used.append(text)
            if abs(height - head) > _NEAR:
                warn(
                    f"{self._run.path}: the slice nearest to a height of {head:g} m is that of "
                    f"{text}."
                )

    def end_of(self, planes: Sequence[Plane]) -> float:
        """Return when the data end, and warn of what is odd about their times."""
        path, slices = self._run.path, [plane.source for plane in planes]
        start, end = max(each.times[0] for each in slices), min(each.times[-1] for each in slices)
        last = max(0.99 * (self._run.smv.planned_end or 0), *(each.times[-1] for each in slices))
        if any(each.frame_count[1] for each in slices) or end < last - 1e-3:
            warn(
                f"{path}: FDS was stopped or is still writing. Its data end at {end:.1f} s, and "
                "what comes later is unknown."
            )
        if start > 0.1:
            warn(
                f"{path}: the data start at {start:.1f} s, so what comes before is unknown, and no "
                "run counts as safe. Use an FDS run that starts at 0 s."
            )
        if (sparsest := max(planes, key=lambda plane: plane.longest_gap)).longest_gap > _SPARSE:
            warn(
                f"{path}: the frames of {sparsest.source.quantity} are up to "
                f"{sparsest.longest_gap:.0f} s apart. The time between them is interpolated, and a "
                "run with a smaller margin than that is unknown. Write slices more often, as with "
                "&DUMP DT_SLCF=1 /."
            )
        return float(end)

    def unjudged(self, judged: Collection[str]) -> list[str]:
        """Return the quantities that nothing judges, and warn of those that may harm people."""
        sources = {source for quantity in judged for source in sources_of(quantity)}
        names = list(
            dict.fromkeys(s.quantity for s in self._run.slices if s.quantity not in sources)
        )
        if harmful := [name for name in names if not _HARMLESS.search(name)]:
            warn(
                f"{self._run.path} has slices of {', '.join(harmful)}, which no limit judges. A "
                "place may count as clear although it is not. Add them to fire.limits. Each "
                "needs a horizontal slice near head height."
            )
        return names
