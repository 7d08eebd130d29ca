"""From an FDS run to the tables that the runs need."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpuped.arrays import Reals
from gpuped.errors import InputError, warn
from gpuped.scenario.fire import dose
from gpuped.scenario.fire.dose import Dose
from gpuped.scenario.fire.fds import Run
from gpuped.scenario.fire.limits import ALERTS, USUAL_LIMITS, Limit
from gpuped.scenario.fire.planes import Plane
from gpuped.scenario.fire.quantities import (
    EXTINCTION,
    SMOKE,
    TEMPERATURE,
    VISIBILITY,
    Sight,
    levels_of,
    plain_unit,
)
from gpuped.scenario.fire.slice_choice import SliceChoice
from gpuped.scenario.fire.tables import ALERT, DOSE, MESH, MOST_LEVELS, Patch, Tables

_FINEST = 0.2  # metres between the places at which smoke and doses are kept
_KNEE = 0.5


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """What is asked of an FDS run.

    Attributes:
        bounds: Of the plan.
        storeys: The elevation of each, and the height of the heads on it.
        factor, cap: Those of `Sight`, or None where they are assumed.
    """

    offset: tuple[float, ...]
    bounds: tuple[float, ...]
    storeys: tuple[tuple[float, float], ...]
    limits: tuple[Limit, ...]
    slows: bool
    alerts: bool
    dose: Dose | None
    factor: float | None
    cap: float | None

    @property
    def sight(self) -> Sight:
        return Sight(self.factor or Sight.factor, self.cap or Sight.cap)


class Sampler:
    def __init__(self, run: Run, wanted: Wanted) -> None:
        self._run, self._wanted, self._heads = run, wanted, dict(wanted.storeys)
        self._choice = SliceChoice(run, wanted.offset, wanted.bounds, wanted.sight)
        self._found: dict[str, list[tuple[float, Plane]]] = {}

    def _planes(self, quantity: str) -> list[tuple[float, Plane]]:
        """Return the planes of a quantity, each with the elevation of its storey."""
        if quantity not in self._found:
            self._found[quantity] = [
                (z, plane)
                for z, head in self._heads.items()
                for plane in self._choice.planes(quantity, head)
            ]
        return self._found[quantity]

    def sample(self) -> tuple[Tables, tuple[str, ...]]:
        """Return the tables, and sentences that say what they were made from."""
        wanted, limits = self._wanted, self._limits()
        judged = [limit.quantity for limit in limits]
        needed = [*judged, *([EXTINCTION] if wanted.slows else [])]
        for quantity in (each for each in needed if not self._planes(each)):
            raise InputError(self._choice.why_none(quantity, list(self._heads.values())))
        doses = [each for each in dose.QUANTITIES if wanted.dose and self._planes(each)]
        if wanted.dose and not doses:
            raise InputError(
                f"fire.dose needs gases or heat, and {self._run.path} has no slice of any near "
                "head height. Add one, as in &SLCF PBZ=2.0, QUANTITY='VOLUME FRACTION', "
                "SPEC_ID='CARBON MONOXIDE' /."
            )
        used = [each for quantity in (*needed, *doses) for each in self._planes(quantity)]
        for z, plane in used:
            self._choice.note([plane], self._heads[z])
        end = self._choice.end_of([plane for _, plane in used])
        self._warn_of_assumptions(limits)

        patches = [*self._meshes(), *self._passings(limits, doses), *self._alerts()]
        # Smoke that slows nobody is still shown in replays.
        smoky = self._planes(EXTINCTION) if set(needed) & set(SMOKE) else []
        smoke_seconds = _frame_seconds(smoky, end, MOST_LEVELS)
        patches += [_smoke(z, plane, end, smoke_seconds) for z, plane in smoky]
        dose_seconds = 1
        if wanted.dose:
            sources = [each for quantity in doses for each in self._planes(quantity)]
            targets = _distinct(sources)
            dose_seconds = _frame_seconds(targets, end, dose.MOST_RATES)
            patches += [_doses(*each, sources, wanted.dose, end, dose_seconds) for each in targets]

        unjudged = self._choice.unjudged([*judged, *(q for q in doses if q != TEMPERATURE)])
        taken = [
            f"{self._run.path.name}: {', '.join(self._choice.used)}",
            f"untenable at {' or '.join(map(str, limits))}",
            *([f"not judged: {', '.join(unjudged)}"] if unjudged else []),
        ]
        return Tables(patches, smoke_seconds, end, dose_seconds, doses), tuple(taken)

    def _limits(self) -> Sequence[Limit]:
        """Return those that were given, or else the usual ones for which there are slices."""
        for limit in (each for each in self._wanted.limits if each.unit):
            for _, plane in self._planes(limit.quantity):
                if plain_unit(unit := plane.source.listing.unit) != plain_unit(limit.unit):
                    raise InputError(
                        f"fire.limits.{limit.quantity} is in {limit.unit}, but its slice is in "
                        f"{unit}. Give the limit in that unit."
                    )
        listed = {VISIBILITY if s.quantity in SMOKE else s.quantity for s in self._run.slices}
        return (
            self._wanted.limits
            or [each for each in USUAL_LIMITS if self._planes(each.quantity)]
            or [each for each in USUAL_LIMITS if each.quantity in listed]
            or USUAL_LIMITS
        )

    def _from_visibility(self, quantity: str) -> list[Plane]:
        return [plane for _, plane in self._planes(quantity) if plane.source.quantity == VISIBILITY]

    def _is_beyond_the_cap(self, limit: Limit, plane: Plane) -> bool:
        """Say whether a slice of visibility cannot show smoke as thin as a limit."""
        if plane.source.quantity != VISIBILITY:
            return False
        sight = self._wanted.sight
        return bool(limit.as_measured(sight).value < sight.extinction(sight.cap, VISIBILITY))

    def _warn_of_assumptions(self, limits: Sequence[Limit]) -> None:
        wanted, path, sight = self._wanted, self._run.path, self._wanted.sight
        converted = [each.quantity for each in limits if each.quantity != VISIBILITY]
        converted += [EXTINCTION] if wanted.slows else []
        planes = [plane for quantity in converted for plane in self._from_visibility(quantity)]
        if planes and not wanted.factor:
            warn(
                f"{path}: the extinction is worked out from a slice of visibility, with an assumed "
                f"visibility factor of {sight.factor:g}. If the run used another "
                "VISIBILITY_FACTOR, such as 8, the smoke is thicker than it seems. Set "
                "fire.visibility_factor."
            )
        planes += self._from_visibility(VISIBILITY) if VISIBILITY in self._found else []
        clearest = max((np.nan_to_num(next(p.raw_frames())[1]).max() for p in planes), default=0)
        if not wanted.cap and clearest > 1.01 * sight.cap and wanted.slows:
            warn(
                f"{path} has visibilities of up to {clearest:g} m, but all above {sight.cap:g} m "
                "is taken as clear air. Set fire.visibility_cap to the run's MAXIMUM_VISIBILITY."
            )
        for limit in limits:
            if any(self._is_beyond_the_cap(limit, p) for _, p in self._planes(limit.quantity)):
                warn(
                    f"{path}: a slice of visibility ends at {sight.cap:g} m, so it cannot show "
                    f"{limit}, and no run counts as safe. Set fire.visibility_cap to the run's "
                    "MAXIMUM_VISIBILITY, or add a slice of the extinction coefficient."
                )
        if self._run.smv.has_geometry:
            warn(
                f"{path} has &GEOM solids, which are not read. Inside them, the slices may show "
                "clear air. Check that the plan has no floor there."
            )

    def _meshes(self) -> Iterator[Patch]:
        for (z, head), mesh in itertools.product(self._heads.items(), self._run.smv.meshes):
            x, y, (bottom, top) = mesh.bounds + np.array(self._wanted.offset)[:, None]
            if bottom <= head and top > z + _KNEE:
                yield Patch(z, MESH, x, y, np.zeros((1, 1)))

    def _passings(self, limits: Sequence[Limit], doses: Sequence[str]) -> Iterator[Patch]:
        tasks = [*((each.quantity, each) for each in limits), *((each, None) for each in doses)]
        for quantity, limit in tasks:
            for z, plane in self._planes(quantity):
                is_blind = bool(limit and self._is_beyond_the_cap(limit, plane))
                found = plane.passing(limit and limit.as_measured(plane.sight), clears=is_blind)
                times = [found.time, found.doubtful_from, found.known_until * (not is_blind)]
                yield Patch(z, str(limit or quantity), *plane.edges, np.array(times, np.float32))

    def _alerts(self) -> Iterator[Patch]:
        for limit in ALERTS if self._wanted.alerts else ():
            for z, plane in self._planes(limit.quantity):
                times = plane.passing(limit, clears=True).time.astype(np.float32)
                yield Patch(z, f"{ALERT} {limit.quantity}", *plane.edges, times)


def _coarse(plane: Plane) -> tuple[tuple[Reals, Reals], tuple[slice, slice]]:
    """Return fewer edges along x and y, and the rows and columns that go with them."""
    y, x = (slice(None, None, max(int(_FINEST / each + 1e-6), 1)) for each in plane.spacing)
    along_x, along_y = (
        np.append(edges[:-1][step], edges[-1])
        for edges, step in zip(plane.edges, (x, y), strict=True)
    )
    return (along_x, along_y), (y, x)


def _frame_seconds(planes: Sequence[tuple[float, Plane]], end: float, most: int) -> int:
    places = sum(math.prod(map(len, _coarse(plane)[0])) for _, plane in planes)
    return max(math.ceil(end * places / most), 1)


def _distinct(planes: Sequence[tuple[float, Plane]]) -> list[tuple[float, Plane]]:
    kept: list[tuple[float, Plane]] = []
    for z, plane in planes:
        if not any(z == own_z and own.covers(plane) for own_z, own in kept):
            kept.append((z, plane))
    return kept


def _smoke(elevation: float, plane: Plane, end: float, seconds: int) -> Patch:
    """Each frame holds the smoke at its middle."""
    edges, kept = _coarse(plane)
    fields = plane.at_times(np.arange(0, max(end, 0) + seconds, seconds) + seconds / 2)
    return Patch(elevation, EXTINCTION, *edges, np.array([levels_of(f[kept]) for f in fields]))


def _doses(
    elevation: float,
    target: Plane,
    sources: Sequence[tuple[float, Plane]],
    settings: Dose,
    end: float,
    seconds: int,
) -> Patch:
    """Each frame holds the mean rates of its seconds, at the places of `target`."""
    edges, frames = _coarse(target)[0], int(max(end, 0) // seconds) + 1
    x, y = ((each[1:] + each[:-1]) / 2 for each in edges)
    readers = []
    for plane in (plane for z, plane in reversed(sources) if z == elevation):  # the first prevails
        columns, rows = (
            np.flatnonzero((own[0] <= middles) & (middles <= own[-1]))
            for own, middles in zip(plane.edges, (x, y), strict=True)
        )
        if len(rows) and len(columns):
            read = np.ix_(
                np.searchsorted(plane.edges[1][1:-1], y[rows], "right"),
                np.searchsorted(plane.edges[0][1:-1], x[columns], "right"),
            )
            fields = plane.at_times(np.arange(frames * seconds) + 0.5)
            readers.append((plane.quantity, np.ix_(rows, columns), read, fields))

    def next_rates() -> Reals:
        given = {quantity: np.full((len(y), len(x)), np.nan) for quantity, *_ in readers}
        for quantity, places, read, fields in readers:
            given[quantity][places] = next(fields)[read]
        return settings.rates(given)

    means = (np.mean([next_rates() for _ in range(seconds)], axis=0) for _ in range(frames))
    return Patch(elevation, DOSE, *edges, np.array([dose.packed(each) for each in means]))
