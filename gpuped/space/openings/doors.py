"""The places that limit the flow of a crowd: exits, inner doors and other bottlenecks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import shapely

from gpuped.arrays import Ints, Mask, Reals
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import Grid
from gpuped.space.openings.exits import Exits
from gpuped.space.openings.gaps import SLIT_WIDTH, find_openings, widths
from gpuped.space.openings.walls import Walls, cross

WIDEST = 6.0
"""In anything wider, the crowd's own pace sets the flow."""
LONGEST_PASSAGE = 6.0
_WIDENING = 1.3
_LONGEST_DOORWAY = 2.0
_NO_CELLS = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Door:
    name: str
    kind: Literal["exit", "door", "down", "up", "bottleneck"]
    """`down` and `up` are the ways on to a flight. A bottleneck is a gap that nobody would call a
    door."""
    ends: Reals
    """(end, xy)"""
    width: float
    links: Ints
    """Each as 8 times its cell, plus its direction. An exit has none."""
    threshold: Ints
    """The cells at which a crowd funnels into it; none where the floor does not widen beside it."""
    depth: float = 0
    """How far the way through it stays about as narrow, up to LONGEST_PASSAGE."""
    floor: str = ""

    @property
    def middle(self) -> Reals:
        return np.asarray(self.ends.mean(axis=0))


def exit_doors(exits: Exits) -> list[Door]:
    return [
        Door(name, "exit", opening.ends, opening.width, _NO_CELLS, exits.cells(index))
        for index, (name, opening) in enumerate(zip(exits.names, exits.openings, strict=True))
    ]


def find_bottlenecks(grid: Grid, walls: Walls) -> list[Door]:
    return sorted(_bottlenecks(grid, walls), key=lambda door: door.width)


def with_bottlenecks(
    given: Sequence[Door], bottlenecks: Sequence[Door], grid: Grid, walls: Walls
) -> list[Door]:
    """Return the `given` doors, and then the bottlenecks that none of those stands for."""
    doors, is_taken = list(given), np.zeros(grid.neighbours.size, bool)
    for door in given:
        is_taken[door.links] = True
    found = []
    for door in bottlenecks:
        twins = (n for n, other in enumerate(doors) if _stands_for(other, door, walls))
        if (twin := next(twins, None)) is not None:
            threshold = np.union1d(doors[twin].threshold, door.threshold)
            depth = max(doors[twin].depth, door.depth * (doors[twin].kind == "door"))
            doors[twin] = replace(doors[twin], threshold=threshold, depth=depth)
        elif len(door.links) and is_taken[door.links].mean() < 1 / 3:
            found.append(replace(door, links=door.links[~is_taken[door.links]]))
            is_taken[door.links] = True
    return doors + sorted(found, key=lambda door: door.middle.round(1).tolist())


def links_across(grid: Grid, ends: Reals, slack: float) -> Ints:
    """Return the links that cross a line, either way. It is lengthened by `slack` at each end."""
    low, high = (
        np.floor((corner - grid.origin) / grid.cell_size).astype(int)
        for corner in (ends.min(axis=0), ends.max(axis=0))
    )
    (left, bottom), (right, top) = (low - 2).clip(min=0), (high + 3).clip(min=0)
    cells = grid.numbers[bottom:top, left:right].ravel()
    cells = cells[cells != grid.wall]
    row, direction = np.nonzero(grid.neighbours[cells] != grid.wall)
    return links_over(grid, cells[row] * 8 + direction, ends, slack)


def links_over(grid: Grid, links: Ints, ends: Reals, slack: float) -> Ints:
    (cell, direction), length = np.divmod(links, 8), float(widths(ends[None])[0])
    along = (ends[1] - ends[0]) / length
    first, second = (
        grid.centres[each] - ends[0] for each in (cell, grid.neighbours[cell, direction])
    )
    before, after = cross(along, first) - 1e-5, cross(along, second) - 1e-5
    over = (before * after < 0) & (np.hypot(*(second - first).T) < 3 * grid.cell_size)
    share = before / np.where(over, before - after, 1)
    met_at = (first + share[:, None] * (second - first)) @ along
    return np.asarray(links[over & (-slack <= met_at) & (met_at <= length + slack)])


def _bottlenecks(grid: Grid, walls: Walls) -> Iterator[Door]:
    chords = find_openings(walls.floor, WIDEST)
    chords = chords[widths(chords) >= SLIT_WIDTH]
    near, far = _widens(chords, walls)
    narrows = (near | far).any(axis=0)
    chords, near = chords[narrows], near[:, narrows]
    if not len(chords):
        return
    width, ends = widths(chords), chords.reshape(-1, 2)
    in_walls = walls.extent_at(ends).reshape(-1, 2).min(axis=1) > np.maximum(2.5, width)
    is_jamb = walls.is_jamb(ends, _frames(chords)[1].repeat(2, axis=0))
    has_jambs = is_jamb[::2] & is_jamb[1::2]
    depth = _depths(chords, walls)
    for members in _doorways(chords, walls):
        narrowest = members[width[members].argmin()]
        sides = near[:, members]
        opens_out = len(members) > 1 or sides.all()
        is_door = sides.any() and in_walls[members].all()
        is_door &= has_jambs[members].any() or (opens_out and width[narrowest] <= 2)
        chord = _middle_of(chords[members], chords[narrowest], walls)
        crossed = [links_across(grid, each, walls.slack) // 8 for each in chords[members]]
        x, y = chord.mean(axis=0).round(1) + 0.0
        yield Door(
            f"door_{x:.1f}_{y:.1f}",
            "door" if is_door else "bottleneck",
            chord,
            round(float(width[narrowest]), 3),
            links_across(grid, chord, walls.slack),
            np.unique(np.concatenate(crossed)) if sides.any() else _NO_CELLS,
            float(depth[members].max()),
        )


def _frames(chords: Reals) -> tuple[Reals, Reals, Reals]:
    """Return the middles of chords, and unit vectors along and across them."""
    along = (chords[:, 1] - chords[:, 0]) / widths(chords)[:, None]
    return chords.mean(axis=1), along, along[:, ::-1] * (-1, 1)


def _widens(chords: Reals, walls: Walls) -> tuple[Mask, Mask]:
    """Say for each (side, chord) whether the floor is much wider right beside it, and farther
    off."""
    (middle, along, normal), width = _frames(chords), widths(chords)
    near, far = [], []
    for way in (normal, -normal):
        depth = walls.reach(middle, way, width + 2.1)

        def is_wide(distance: Reals | float, way: Reals = way, depth: Reals = depth) -> Mask:
            start = middle + way * np.minimum(distance, depth - 0.05)[:, None]
            room = walls.reach(start, along, 2 * width) + walls.reach(start, -along, 2 * width)
            return np.asarray((room >= _WIDENING * width) & (depth > 0.8))

        beyond = is_wide(2.0)
        near.append(is_wide(0.5) & is_wide(1.0) & is_wide(1.5) & beyond)
        far.append(is_wide(width / 2 + 2) & is_wide(width + 2) & (beyond | (width > 2)))
    return np.array(near), np.array(far)


def _depths(chords: Reals, walls: Walls) -> Reals:
    (middle, along, normal), width = _frames(chords), widths(chords)
    depths = np.zeros((2, len(chords)))
    for depth, way in zip(depths, (normal, -normal), strict=True):
        free = walls.reach(middle, way, LONGEST_PASSAGE + 0.1)
        narrow = np.arange(len(chords))
        for distance in np.arange(0.5, LONGEST_PASSAGE + 0.1, 0.5):
            narrow = narrow[free[narrow] > distance]
            start, limit = middle[narrow] + way[narrow] * distance, 2 * width[narrow]
            room = walls.reach(start, along[narrow], limit) + walls.reach(
                start, -along[narrow], limit
            )
            narrow = narrow[room < 1.15 * width[narrow]]
            depth[narrow] = distance
    return np.asarray(depths.max(axis=0))


def _doorways(chords: Reals, walls: Walls) -> list[Ints]:
    """Group the chords into doorways. The two faces of a wall give one door two chords."""
    from scipy.spatial import KDTree

    middle, along, _ = _frames(chords)
    first, second = KDTree(middle).query_pairs(_LONGEST_DOORWAY, output_type="ndarray").T
    width, apart = widths(chords), middle[second] - middle[first]
    alike = np.abs(width[first] - width[second]) <= 0.05 * width[first] + walls.slack
    alike &= np.abs(cross(along[first], along[second])) < 0.35
    alike &= np.abs((apart * along[first]).sum(axis=1)) < 0.15 * width[first]
    pairs = np.column_stack([first, second])[alike]
    pairs = pairs[_is_passage(chords[pairs[:, 0]], middle[pairs[:, 1]], walls)]
    labels = graphs.parts(len(chords), pairs)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def _is_passage(chords: Reals, towards: Reals, walls: Walls) -> Mask:
    """Say whether the way from each chord to a point is clear, and hardly wider than the chord."""
    (middle, along, _), width = _frames(chords), widths(chords)
    clear = shapely.covers(walls.floor, shapely.linestrings(np.stack([middle, towards], axis=1)))
    for share in (0.25, 0.5, 0.75):
        start = middle + share * (towards - middle)
        room = walls.reach(start, along, 2 * width) + walls.reach(start, -along, 2 * width)
        clear &= room < _WIDENING * width
    return np.asarray(clear)


def _middle_of(chords: Reals, narrowest: Reals, walls: Walls) -> Reals:
    """Return the line from wall to wall that lies half way through a doorway."""
    if len(chords) == 1:
        return narrowest
    middle, along = chords.mean(axis=(0, 1)), _frames(narrowest[None])[1][0]
    ways, limit = np.array([-along, along]), float(widths(narrowest[None])[0])
    reach = walls.reach(np.array([middle, middle]), ways, limit)
    return narrowest if reach.max() == limit else np.asarray(middle + ways * reach[:, None])


def _stands_for(given: Door, bottleneck: Door, walls: Walls) -> bool:
    """Say whether a bottleneck is only the doorway in which an exit or a named door lies."""
    apart = float(np.hypot(*(given.middle - bottleneck.middle)))
    if (
        apart > _LONGEST_DOORWAY
        or float(widths(given.ends[None])[0]) > 1.02 * bottleneck.width + 0.02
    ):
        return False
    return apart < 0.1 or bool(_is_passage(bottleneck.ends[None], given.middle[None], walls)[0])
