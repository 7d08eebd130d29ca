"""The part of a slice that lies on the plan at head height, and what its frames show."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Mask, Reals
from gpuped.errors import InputError
from gpuped.scenario.fire.fds import Slice
from gpuped.scenario.fire.limits import Limit
from gpuped.scenario.fire.quantities import (
    GASES,
    INTENSITY,
    RADIATION,
    SMOKE,
    TEMPERATURE,
    VISIBILITY,
    Field,
    Sight,
    conversion,
    unit_of,
)

# FDS's walls are not quite the plan's. So many metres into a solid, the air beside it counts.
_INTO_SOLIDS = 0.5
_FIRST_STEP = 0.1  # seconds. Data that begin later leave the start of a run unknown


@dataclass(frozen=True)
class Passing:
    """When each place passes a limit. Each is (y, x), in seconds.

    Attributes:
        time: Interpolated between two frames. NaN for never.
        doubtful_from: That less the gap between the two frames. Infinite for never.
        known_until: The last frame before the data fail. It is 0 where there are none.
    """

    time: Reals
    doubtful_from: Reals
    known_until: Reals


@dataclass(frozen=True, eq=False)
class Plane:
    """One plane of a slice, as a measure of `quantity`. Any smoke is given as its extinction."""

    source: Slice
    quantity: str
    sight: Sight
    index: int
    height: float
    """In the run's own coordinates."""
    edges: tuple[Reals, Reals]
    """Along x and y, on the plan."""
    window: tuple[slice, slice]

    @property
    def spacing(self) -> list[float]:
        """Along y and x."""
        return [float(np.median(np.diff(edges))) for edges in self.edges[::-1]]

    @property
    def longest_gap(self) -> float:
        """Between two frames, in seconds. It is infinite if the file is missing."""
        if not self.source.path.is_file():
            return np.inf
        return float(np.diff(self.source.times).max(initial=0))

    def covers(self, other: "Plane") -> bool:
        return all(
            own[0] <= theirs[0] + 1e-3 and theirs[-1] <= own[-1] + 1e-3
            for own, theirs in zip(self.edges, other.edges, strict=True)
        )

    @cached_property
    def _change_of_unit(self) -> tuple[float, float]:
        quantity, unit = self.source.quantity, self.source.listing.unit
        if unit in ("", "1") or not unit_of(quantity):
            return 1, 0
        if not (change := conversion(quantity, unit)):
            raise InputError(
                f"{self.source.path} holds {quantity} in {unit}, but gpuped needs it in "
                f"{unit_of(quantity)}. Take the .smv and its slices from one run of FDS."
            )
        return change

    def raw_frames(self) -> Iterator[tuple[float, Field]]:
        factor, shift = self._change_of_unit
        for time, whole in self.source.frames(self.index):
            field = whole[self.window] * np.float32(factor) + np.float32(shift)
            yield time, np.where(np.isfinite(field), field, np.nan)

    def _frames(self, clears: bool) -> Iterator[tuple[float, Field]]:
        """With `clears`, a visibility at its cap is no smoke at all, and not the most it may be."""
        source = self.source.quantity
        for time, raw in self.raw_frames():
            field = self.sight.extinction(raw, source) if source in SMOKE else raw
            if source == VISIBILITY:
                is_capped = clears & (raw >= 0.9997 * self.sight.cap)
                field = np.where(raw == 0, np.nan, np.where(is_capped, 0, field))
            # In an even field, a quarter of the intensity falls on a surface.
            share = 0.25 if (source, self.quantity) == (INTENSITY, RADIATION) else 1
            yield time, field * np.float32(share)

    @cached_property
    def _is_solid(self) -> Mask:
        """FDS may write any value in a solid. A node is in one if all the cells around it are."""
        mesh, (rows, columns) = self.source.mesh, self.window
        x, y = ((each[1:] + each[:-1]) / 2 for each in mesh.nodes[:2])
        bottom, top = mesh.bounds[2] + (1e-4, -1e-4)
        is_solid = np.zeros((2, len(y), len(x)), bool)
        for layer, z in zip(
            is_solid, np.clip(self.height + np.array([-1e-4, 1e-4]), bottom, top), strict=True
        ):
            for along_x, along_y, _ in mesh.solids[(mesh.solids[:, 2] < z).sum(axis=1) == 1]:
                layer[slice(*np.searchsorted(y, along_y)), slice(*np.searchsorted(x, along_x))] = (
                    True
                )
        own = is_solid[0] & is_solid[1]
        if not self.source.is_centred:
            own = np.pad(own, 1, "edge")
            own = own[1:, 1:] & own[1:, :-1] & own[:-1, 1:] & own[:-1, :-1]
        (left, right), (front, back), _ = self.source.bounds + np.array(
            [0, not self.source.is_centred]
        )
        own = own[front:back, left:right][rows, columns]
        # These are never 0 in clean air, so a 0 at the start is a solid that is not listed.
        if self.source.quantity in (VISIBILITY, TEMPERATURE, GASES["O2"]):
            first = next(self.source.frames(self.index))[1][self.window]
            own = own | ((first == 0) & (first.any() or self.source.quantity != TEMPERATURE))
        return np.asarray(own)

    @cached_property
    def _air(self) -> tuple[Any, Mask]:
        """The index of each place's nearest air, and the places for which that is too far."""
        from scipy import ndimage

        if not self._is_solid.any() or self._is_solid.all():
            return ..., self._is_solid
        distance, index = ndimage.distance_transform_edt(
            self._is_solid, self.spacing, return_indices=True
        )
        return tuple(index), distance > _INTO_SOLIDS + 1e-3

    def _least_nearby(self, times: Reals) -> NDArray[np.float64]:
        """Give each place in a solid the earliest time of the air that is near it, on any side."""
        from scipy import ndimage

        if not self._is_solid.any():
            return times
        size = [2 * int(_INTO_SOLIDS / each + 1e-3) + 1 for each in self.spacing]
        least = ndimage.minimum_filter(np.where(self._is_solid, np.inf, times), size)
        return np.where(self._is_solid, least, times)

    def passing(self, limit: Limit | None, *, clears: bool = False) -> Passing:
        """Find when a limit is first passed. Without one, find only how long the data last."""
        time = np.full(self._is_solid.shape, np.nan)
        doubtful_from, known_until = np.full((2, *time.shape), np.inf)
        before, earlier = 0.0, None
        for now, field in self._frames(clears):
            if (is_blank := np.isnan(field)).any():
                known_until[is_blank & np.isinf(known_until)] = max(before, 0)
            if limit and (passes := np.isnan(time) & limit.is_passed(field)).any():
                share = 1.0
                if earlier is not None:
                    share = (limit.value - earlier[passes]) / (field - earlier)[passes]
                time[passes] = before + np.nan_to_num(share, nan=1).clip(0, 1) * (now - before)
                doubtful_from[passes] = time[passes] - (now - before)
            before, earlier = now, field
        known_until = np.minimum(known_until, max(before, 0))
        known_until *= self.source.times[0] <= _FIRST_STEP
        index, is_buried = self._air
        return Passing(
            np.where(is_buried, np.nan, time[index].clip(min=0)),
            self._least_nearby(doubtful_from),
            np.where(is_buried, 0, known_until[index]),
        )

    def at_times(self, times: Iterable[float]) -> Iterator[Field]:
        """Yield the field at each of some rising times. It is NaN where there are no data."""
        frames, (index, is_buried) = self._frames(clears=True), self._air
        before = after = next(frames)
        for time in times:
            while after[0] < time and (later := next(frames, None)):
                before, after = after, later
            share = np.float32(np.interp(time, [before[0], after[0]], [0, 1]))
            field = before[1] + share * (after[1] - before[1])
            yield np.where(is_buried, np.nan, field[index])
