"""From an FDS run to tables: the slice nearest head height on each floor, cut to the plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped import checks
from gpuped.arrays import Reals
from gpuped.errors import InputError, warn
from gpuped.scenario.fire.fds import Run, Slice
from gpuped.scenario.fire.limits import EXTINCTION, Limit, converted, levels_of, sources_of
from gpuped.scenario.fire.tables import NO_DATA, Patch, Tables

MOST_LEVELS = 2**25
"""Frames times places. A longer or larger fire gets longer frames."""
_FARTHEST, _NEAR = 1.0, 0.3  # metres from the height that was asked for
_SMOKE_SPACING, _INTO_SOLIDS = 0.2, 0.5


@dataclass(frozen=True, eq=False)
class _Plane:
    """The part of a slice that lies on the plan."""

    source: Slice
    index: int
    height: float
    edges: tuple[Reals, Reals]
    window: tuple[slice, slice]

    @property
    def spacing(self) -> list[float]:
        """Along y and x."""
        return [float(np.median(np.diff(edges))) for edges in self.edges[::-1]]


class Sampler:
    """
    Attributes:
        used: In words, the slices that were taken.
    """

    def __init__(self, run: Run, offset: Sequence[float], bounds: Sequence[float]) -> None:
        self._run, self._offset, self._bounds = run, offset, np.reshape(bounds, (2, 2)).T
        self.used: list[str] = []

    def has(self, quantity: str) -> bool:
        return any(each.quantity in sources_of(quantity) for each in self._run.slices)

    def tables(
        self, heights: Mapping[float, float], limits: Sequence[Limit], slows: bool
    ) -> Tables:
        """`heights` has that of the heads on the floors of each elevation."""
        wanted = dict.fromkeys(
            [*(limit.quantity for limit in limits), *([EXTINCTION] if slows else [])]
        )
        planes = {
            (z, name): self._planes(name, head) for z, head in heights.items() for name in wanted
        }
        for name in wanted:
            if not any(planes[z, name] for z in heights):
                raise InputError(self._why_none(name, list(heights.values())))
        # Smoke that slows nobody is still shown in replays.
        if EXTINCTION not in wanted and any(EXTINCTION in sources_of(name) for name in wanted):
            shown = next(name for name in wanted if EXTINCTION in sources_of(name))
            planes |= {(z, EXTINCTION): planes[z, shown] for z in heights}
        for (z, _), own in planes.items():
            self._say(own, heights[z])
        end = self._end([plane.source for own in planes.values() for plane in own])
        smoky = [
            (z, plane) for (z, name), own in planes.items() if name == EXTINCTION for plane in own
        ]
        places = sum(
            math.prod(
                np.ptp(e) / max(s, _SMOKE_SPACING) + 1
                for e, s in zip(p.edges[::-1], p.spacing, strict=True)
            )
            for _, p in smoky
        )
        seconds = max(math.ceil(end * places / MOST_LEVELS), 1)
        patches = [
            Patch(z, str(limit), *plane.edges, self._first_passing(plane, limit))
            for limit in limits
            for z in heights
            for plane in planes[z, limit.quantity]
        ]
        patches += [
            self._smoke(z, plane, np.arange(0, max(end, 0) + seconds, seconds))
            for z, plane in smoky
        ]
        return Tables(patches, seconds, end)

    def _horizontal(self, quantity: str) -> list[Slice]:
        """Of the first quantity from which it follows, and which has any files."""
        by_source = [
            [each for each in self._run.slices if each.quantity == name]
            for name in sources_of(quantity)
        ]
        if not any(by_source):
            known = dict.fromkeys(each.quantity for each in self._run.slices)
            raise InputError(
                f"{self._run.path} has no slice of {quantity}. {checks.suggest(quantity, known)}"
            )
        present = [own for own in by_source if any(each.path.is_file() for each in own)]
        level = (
            [each for each in own if np.diff(each.bounds[:2]).all()] for own in present or by_source
        )
        return next(filter(None, level), [])

    def _planes(self, quantity: str, head: float) -> list[_Plane]:
        """The nearest first. Of meshes that overlap, FDS too prefers the one listed first."""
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
            if (
                abs(height - head) <= max(_FARTHEST, cell / 2)
                and min(x.stop - x.start, y.stop - y.start) > 0
            ):
                found.append(
                    _Plane(
                        each,
                        index,
                        height,
                        (edges[0][x.start : x.stop + 1], edges[1][y.start : y.stop + 1]),
                        (y, x),
                    )
                )
        kept: list[_Plane] = []
        for plane in sorted(found, key=lambda plane: round(abs(plane.height - head), 3)):
            if not any(_covers(other, plane) for other in kept):
                kept.append(plane)
        return kept

    def _why_none(self, quantity: str, heads: list[float]) -> str:
        slices, path = self._horizontal(quantity), self._run.path
        remedy = f"Add &SLCF PBZ={heads[0] - self._offset[2]:g} to the FDS input"
        if not slices:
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
            {
                round(each.nearest_plane(heads[0] - self._offset[2])[1] + self._offset[2], 2)
                for each in slices
            }
        )
        return (
            f"{path} has no slice of {quantity} over the plan near a height of {heads[0]:g} "
            f"m. The nearest are at {heights[:5]} m. {remedy}, or change fire.height or "
            f"fire.offset."
        )

    def _say(self, planes: list[_Plane], head: float) -> None:
        for plane in planes:
            height = plane.height + self._offset[2]
            if (text := f"{plane.source.quantity} at {height:.4g} m") not in self.used:
                self.used.append(text)
                if abs(height - head) > _NEAR:
                    warn(
                        f"{self._run.path}: the slice nearest to a height of {head:g} m is that of "
                        f"{text}."
                    )

    def _end(self, slices: list[Slice]) -> float:
        ends = [next(each.frames(0, -1))[0] for each in slices]
        is_cut = any(each.frame_count[1] for each in slices) or max(ends) > min(ends) + 1e-3
        if is_cut or min(ends) < 0.99 * (self._run.planned_end or 0):
            warn(
                f"{self._run.path}: FDS was stopped or is still writing. Its data end at "
                f"{min(ends):.1f} s, and what comes later is unknown."
            )
        return min(ends)

    def _first_passing(self, plane: _Plane, limit: Limit) -> NDArray[np.float32]:
        shape = [len(edges) - 1 for edges in plane.edges[::-1]]
        times, has_data, is_blank = (
            np.full(shape, np.nan, np.float32),
            np.zeros(shape, bool),
            np.zeros(shape, bool),
        )
        for time, whole in plane.source.frames(plane.index):
            field = whole[plane.window]
            is_blank |= np.isnan(field)
            has_data |= field != 0
            times[
                np.isnan(times)
                & limit.is_passed(converted(field, plane.source.quantity, limit.quantity))
            ] = max(time, 0)
        times[is_blank & np.isnan(times)] = NO_DATA
        return self._with_solids_filled(plane, times, has_data, NO_DATA)

    def _smoke(self, elevation: float, plane: _Plane, times: Reals) -> Patch:
        """Each frame holds the first of FDS's that is not much earlier."""
        y, x = (
            slice(None, None, max(int(_SMOKE_SPACING / spacing + 1e-6), 1))
            for spacing in plane.spacing
        )
        edges = (
            np.append(plane.edges[0][:-1][x], plane.edges[0][-1]),
            np.append(plane.edges[1][:-1][y], plane.edges[1][-1]),
        )
        levels = np.zeros((len(times), len(edges[1]) - 1, len(edges[0]) - 1), np.uint8)
        done, latest = 0, levels[0]
        for time, field in plane.source.frames(plane.index):
            if (due := int(np.searchsorted(times, time + 0.25))) > done:
                latest = levels_of(
                    converted(field[plane.window][y, x], plane.source.quantity, EXTINCTION)
                )
                levels[done:due], done = latest, due
        levels[done:] = latest
        coarse = replace(plane, edges=edges)
        return Patch(
            elevation,
            EXTINCTION,
            *edges,
            self._with_solids_filled(coarse, levels, levels.max(axis=0) > 0, 0),
        )

    def _with_solids_filled(
        self, plane: _Plane, values: NDArray[Any], has_data: NDArray[np.bool_], beyond: float
    ) -> NDArray[Any]:
        """FDS's walls are not quite the plan's. Near their faces they take the values of the
        air."""
        from scipy import ndimage

        x, y = (
            (edges[1:] + edges[:-1]) / 2 - shift
            for edges, shift in zip(plane.edges, self._offset, strict=False)
        )
        is_solid = np.zeros(has_data.shape, bool)
        for (left, right), (bottom, top), (low, high) in plane.source.mesh.solids:
            if low <= plane.height <= high:
                is_solid[
                    slice(*np.searchsorted(y, (bottom, top))),
                    slice(*np.searchsorted(x, (left, right))),
                ] = True
        if (is_solid := is_solid & ~has_data).any():
            distance, (row, column) = ndimage.distance_transform_edt(
                is_solid, plane.spacing, return_indices=True
            )
            values = values[..., row, column]
            values[..., (distance > _INTO_SOLIDS) | is_solid.all()] = beyond
        return values


def _covers(first: _Plane, second: _Plane) -> bool:
    return all(
        a[0] <= b[0] + 1e-3 and b[-1] <= a[-1] + 1e-3
        for a, b in zip(first.edges, second.edges, strict=True)
    )
