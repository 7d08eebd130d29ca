"""Finds every narrow place of a floor, and tells the doors among them from the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Mask, Reals
from gpuped.space.grid import graphs
from gpuped.space.grid.cells import Grid
from gpuped.space.openings import passages
from gpuped.space.openings.chords import WIDE, find_chords
from gpuped.space.openings.doors import LONGEST_PASSAGE, NO_CELLS, Door
from gpuped.space.openings.gaps import widths
from gpuped.space.openings.links import both_ways, clear_of, links_across
from gpuped.space.openings.passages import axes_of, is_passage
from gpuped.space.openings.walls import Walls, cross

# Metres, by which the chords of one doorway, or of one place in a corridor, may be apart.
_LONGEST_DOORWAY, _SAME_PLACE = 2.0, 0.6
_PARALLEL = 0.35  # the sine of 20 degrees


def find_bottlenecks(grid: Grid, walls: Walls, ways_out: Reals, exits: BaseGeometry) -> list[Door]:
    """Return the narrow places, the narrowest first. `find_chords` explains the arguments."""
    chords = find_chords(walls, ways_out, exits)
    return sorted(_doors(chords, grid, walls), key=lambda door: door.width) if len(chords) else []


def _doors(chords: Reals, grid: Grid, walls: Walls) -> Iterator[Door]:
    width, ends = widths(chords), chords.reshape(-1, 2)
    near, far = passages.widens(chords, walls)
    in_walls = walls.are_in_walls(chords)
    is_jamb = walls.is_jamb(ends, axes_of(chords)[1].repeat(2, axis=0))
    has_jambs = is_jamb[::2] & is_jamb[1::2]
    is_framed = passages.is_framed(chords, walls)
    is_neck = (near | far).any(axis=0) | is_framed
    is_neck &= (width <= WIDE) | (in_walls & (has_jambs | is_framed))
    depth = passages.depths(chords, walls)
    is_neck &= (width <= WIDE) | (depth < LONGEST_PASSAGE)
    for members in _doorways(chords, is_neck, walls):
        narrowest, sides = members[width[members].argmin()], near[:, members]
        funnels = is_neck[narrowest] and (sides.any() or is_framed[members].any())
        opens_out = sides.any() and (len(members) > 1 or sides.all())
        is_door = funnels and in_walls[members].all()
        is_door &= has_jambs[members].any() or (opens_out and width[narrowest] <= 2)
        chord = _middle_of(chords[members], chords[narrowest], walls)
        faces = [links_across(grid, each, walls.slack) for each in chords[members] if funnels]
        x, y = chord.mean(axis=0).round(1) + 0.0
        yield Door(
            f"door_{x:.1f}_{y:.1f}",
            "door" if is_door else "bottleneck",
            chord,
            round(float(width[narrowest]), 3),
            links_across(grid, chord, walls.slack),
            np.unique(both_ways(grid, np.concatenate([NO_CELLS, *faces])) // 8),
            float(depth[members].max()),
            is_neck=bool(is_neck[narrowest]),
        )


def _doorways(chords: Reals, is_neck: Mask, walls: Walls) -> list[Ints]:
    """Group the chords into doorways. The two faces of a wall give one door two chords."""
    from scipy.spatial import KDTree

    middle, along, _ = axes_of(chords)
    first, second = KDTree(middle).query_pairs(_LONGEST_DOORWAY, output_type="ndarray").T
    width, apart = widths(chords), middle[second] - middle[first]
    alike = np.abs(width[first] - width[second]) <= 0.05 * width[first] + walls.slack
    alike &= np.abs(cross(along[first], along[second])) < _PARALLEL
    alike &= np.abs((apart * along[first]).sum(axis=1)) < 0.15 * width[first]
    alike &= is_neck[first] == is_neck[second]
    alike &= is_neck[first] | (np.hypot(*apart.T) < _SAME_PLACE)
    pairs = np.column_stack([first, second])[alike]
    pairs = pairs[is_passage(chords[pairs[:, 0]], middle[pairs[:, 1]], walls)]
    labels = graphs.parts(len(chords), pairs)
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _middle_of(chords: Reals, narrowest: Reals, walls: Walls) -> Reals:
    """Return the line from wall to wall that lies half way through a doorway."""
    if len(chords) == 1:
        return narrowest
    middle, along = chords.mean(axis=(0, 1)), axes_of(narrowest[None])[1][0]
    ways, limit = np.array([-along, along]), float(widths(narrowest[None])[0])
    reach = walls.reach(np.array([middle, middle]), ways, limit)
    is_across = reach.max() < limit and walls.floor.contains(shapely.Point(middle))
    return np.asarray(middle + ways * reach[:, None]) if is_across else narrowest


def with_bottlenecks(
    given: Sequence[Door], bottlenecks: Sequence[Door], grid: Grid, walls: Walls
) -> list[Door]:
    """Return the `given` doors, and then the bottlenecks that none of those stands for."""
    doors, owner = list(given), np.full(grid.neighbours.size, -1)
    for number, door in enumerate(given):
        owner[door.limited_links(grid)] = number
    is_taken, hosts = owner >= 0, _hosts(given, bottlenecks, walls)
    # A neck gets its links first, since route choice needs all of them.
    for nth in sorted(range(len(bottlenecks)), key=lambda nth: not bottlenecks[nth].is_neck):
        door, host = bottlenecks[nth], hosts.get(nth)
        if host is not None and _stands_for(given[host], door):
            depth = door.depth if _spans(given[host], door) else 0
            doors[host] = replace(
                doors[host],
                threshold=np.union1d(doors[host].threshold, door.threshold),
                depth=max(doors[host].depth, depth),
            )
        elif not _is_doubled(door, doors, owner[door.links]):
            links = clear_of(grid, door.links, is_taken)
            owner[both_ways(grid, links)], is_taken[both_ways(grid, links)] = len(doors), True
            passage_of = "" if host is None else given[host].name
            doors += [replace(door, links=links, passage_of=passage_of)] if len(links) else []
    found = sorted(doors[len(given) :], key=lambda door: door.middle.round(1).tolist())
    return doors[: len(given)] + found


def _hosts(given: Sequence[Door], bottlenecks: Sequence[Door], walls: Walls) -> dict[int, int]:
    """Return, by bottleneck, the nearest given door that lies in the same passage."""
    if not given or not bottlenecks:
        return {}
    chords = np.array([door.ends for door in bottlenecks])
    middles = np.array([door.middle for door in given])
    apart = np.linalg.norm(chords.mean(axis=1)[:, None] - middles, axis=2)
    nth, host = np.nonzero(apart <= LONGEST_PASSAGE)
    is_joined = (apart[nth, host] < 0.1) | is_passage(chords[nth], middles[host], walls)
    pairs = zip(nth[is_joined].tolist(), host[is_joined].tolist(), strict=True)
    return dict(sorted(pairs, key=lambda pair: -apart[pair]))


def _stands_for(given: Door, bottleneck: Door) -> bool:
    """Say whether a bottleneck is only the doorway in which an exit or a named door lies."""
    width = given.leaf.whole_width if given.leaf else widths(given.ends[None])[0]
    is_near = np.hypot(*(given.middle - bottleneck.middle)) <= _LONGEST_DOORWAY
    is_doorway = bottleneck.is_neck or _spans(given, bottleneck)
    return bool(is_near and is_doorway and width <= 1.02 * bottleneck.width + 0.02)


def _spans(given: Door, bottleneck: Door) -> bool:
    """Say whether a named door is drawn across the whole of a bottleneck's passage."""
    return given.kind == "door" and bottleneck.width < 1.05 * widths(given.ends[None])[0] + 0.02


def _is_doubled(door: Door, others: Sequence[Door], owners: Ints) -> bool:
    """Say whether lines that are no wider lie along this one, and have many of its links."""
    along = axes_of(door.ends[None])[1][0]
    beside = [
        number
        for number in np.unique(owners[owners >= 0])
        if abs(cross(along, axes_of(others[number].ends[None])[1][0])) < _PARALLEL
    ]
    is_as_wide = (
        0.7 * door.width <= sum(others[n].width for n in beside) <= 1.02 * door.width + 0.02
    )
    return not len(owners) or (is_as_wide and bool(np.isin(owners, beside).mean() >= 1 / 3))
