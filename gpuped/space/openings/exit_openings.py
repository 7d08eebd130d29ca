"""How wide an exit is, however it was drawn: as a line, as a box of any depth, or as pixels."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Reals
from gpuped.scenario.wkt import members
from gpuped.space.openings.walls import cross

_HAIR = 1e-4
# Less floor than this beyond a side is no way in.
_ROOM = 0.25


@dataclass(frozen=True, eq=False)
class ExitOpening:
    """The door that an exit stands for."""

    middle: Reals
    along: Reals
    """A unit vector, across the way out."""
    width: float
    open_length: float
    """Of all the sides over which people can step into it."""
    is_free_standing: bool

    @property
    def is_open_at_the_sides(self) -> bool:
        return self.open_length > 1.3 * self.width

    @property
    def ends(self) -> Reals:
        return np.asarray(self.middle + np.outer([-0.5, 0.5], self.along) * self.width)


def pieces_of(floor: BaseGeometry, area: BaseGeometry) -> list[tuple[BaseGeometry, ExitOpening]]:
    """Return the pieces into which walls cut an exit, each with its opening."""
    grown = area.buffer(_HAIR, join_style="mitre")
    nearby = floor.intersection(grown.envelope.buffer(1, join_style="mitre"))
    parts = [part for part in members(grown.intersection(nearby)) if part.area] or [grown]
    return [(part, _opening(nearby, part)) for part in parts]


def opening_of(floor: BaseGeometry, area: BaseGeometry) -> ExitOpening:
    """Measure an exit's opening. Where walls cut it into pieces, their widths add up."""
    openings = [opening for _, opening in pieces_of(floor, area)]
    widest = max(openings, key=lambda opening: opening.width)
    return ExitOpening(
        widest.middle,
        widest.along,
        round(sum(opening.width for opening in openings), 3),
        round(sum(opening.open_length for opening in openings), 3),
        all(opening.is_free_standing for opening in openings),
    )


def _opening(floor: BaseGeometry, part: BaseGeometry) -> ExitOpening:
    origin = shapely.get_coordinates(part.centroid)[0]
    # Map coordinates would cost the envelope and the moments their digits.
    local = shapely.transform(part, lambda points: points - origin)
    corners = shapely.get_coordinates(local.oriented_envelope)[:4]
    if len(corners) < 4:
        return ExitOpening(origin, np.array([1.0, 0.0]), 0, 0, False)
    sides = np.roll(corners, -1, axis=0) - corners
    lengths = np.hypot(*sides.T).clip(min=1e-12)
    along = sides / lengths[:, None]
    outward = -np.roll(along, -1, axis=0)
    starts = origin + corners[:, None] + sides[:, None] * np.linspace(0.1, 0.9, 9)[:, None]
    probes = np.stack([starts + outward[:, None] * far for far in (0.03, _ROOM)], axis=2)
    is_open = shapely.covers(floor, shapely.linestrings(probes)).mean(axis=1) > 0.3
    if lengths.min() < 0.1:  # a line: its ends are no sides
        choice = lengths
    else:
        faces_a_wall = is_open & ~np.roll(is_open, 2)
        between_walls = is_open & ~np.roll(is_open, 1) & ~np.roll(is_open, -1)
        choice = lengths * next((each for each in (faces_a_wall, between_walls) if each.any()), 1)
    side = int(choice.argmax())
    width = min(lengths[side], _even_length(local, along[side])) - 2 * _HAIR
    is_free_standing = is_open.all() and not part.dwithin(floor.boundary, 2 * _ROOM)
    # Of two opposite sides, as in a corridor, a crowd comes to one.
    entered = lengths * (is_open & (lengths > 0.5))
    open_length = entered.sum() - entered[(side + 2) % 4]
    return ExitOpening(origin, along[side], max(width, 0), open_length, bool(is_free_standing))


def _even_length(polygon: BaseGeometry, along: Reals) -> float:
    """Return the length of a rectangle with the same second moment.

    Pixels' corners hardly change it.
    """
    points = shapely.get_coordinates(shapely.get_exterior_ring(polygon))
    x, weight = points @ along, cross(points[:-1], points[1:])
    mean = (weight * (x[:-1] + x[1:])).sum() / 3 / weight.sum()
    square = (weight * (x[:-1] ** 2 + x[:-1] * x[1:] + x[1:] ** 2)).sum() / 6 / weight.sum()
    return float(np.sqrt(12 * max(square - mean**2, 0)))
