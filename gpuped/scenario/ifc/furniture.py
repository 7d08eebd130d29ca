"""Puts furniture on a floor, as far as that shuts nobody in."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.scenario.ifc.elements import Element
from gpuped.scenario.ifc.meshes import opened, union
from gpuped.scenario.wkt import members

_BODY = 0.55  # a narrower gap may not survive on the grid
_POCKET = 1.0  # square metres for the middle of a body. Less behind furniture is not worth reaching
_ROUNDS = 12


def furnished(
    floor: BaseGeometry,
    pieces: Mapping[Element, BaseGeometry],
    rooms: Sequence[BaseGeometry],
    ways: Sequence[BaseGeometry],
) -> tuple[BaseGeometry, list[Element]]:
    """Return the floor less its furniture, and the pieces that had to be left out.

    `ways` are the lines of its doors and the ends of its stairs. People would push aside a piece
    that blocks one of those, cuts off a part of the floor, or fills a room.
    """
    elements = [each for each, shape in pieces.items() if shape.intersects(floor)]
    shapes = np.array([pieces[each] for each in elements], object)
    if not elements:
        return floor, []
    tree, stays = shapely.STRtree(shapes), np.ones(len(shapes), bool)
    stays[tree.query(np.array(ways, object), "dwithin", _BODY)[1]] = False
    for room in rooms:
        own = tree.query(room, "intersects")
        if (room - union(shapes[own])).buffer(-_BODY / 2).area < 0.1 * room.area:
            stays[own] = False
    open_floor = list(members(floor.buffer(-_BODY / 2)))
    for _ in range(_ROUNDS):
        left = floor - union(shapes[stays])
        main, cut_off = _parts(open_floor, left.buffer(-_BODY / 2), ways)
        if not cut_off:
            break
        for part, rest in cut_off:
            stays[_between(part, rest, tree, stays)] = False
    else:
        return floor, elements
    # Gaps behind furniture go with it, so that nobody starts there.
    reached = union(main).buffer(_BODY, join_style="mitre")
    behind = (part for part in members(opened(left, 0.3)) if not part.intersects(reached))
    kept = left - union(p for p in behind if len(tree.query(p, "dwithin", 0.01))).buffer(
        0.01, join_style="mitre"
    )
    return union([kept]), [
        each for each, is_kept in zip(elements, stays, strict=True) if not is_kept
    ]


def _parts(
    before: Sequence[BaseGeometry], after: BaseGeometry, ways: Sequence[BaseGeometry]
) -> tuple[list[BaseGeometry], list[tuple[BaseGeometry, BaseGeometry]]]:
    """Return the largest part of each piece of floor, and each other part with its siblings."""
    parts, lines = list(members(after)), shapely.GeometryCollection(list(ways))
    main, cut_off = [], list[tuple[BaseGeometry, BaseGeometry]]()
    for piece in before:
        own = sorted(
            (p for p in parts if piece.intersects(p.point_on_surface())), key=lambda p: -p.area
        )
        own = own[:1] + [p for p in own[1:] if p.area > _POCKET or p.distance(lines) < _BODY]
        main += own[:1]
        cut_off += [(p, shapely.GeometryCollection(own[:nth])) for nth, p in enumerate(own) if nth]
    return main, cut_off


def _between(
    part: BaseGeometry, rest: BaseGeometry, tree: shapely.STRtree, stays: np.ndarray
) -> np.ndarray:
    """Return the pieces of furniture that most likely part two bits of floor."""
    around = tree.query(part, "dwithin", _BODY)
    around = around[stays[around]]
    gaps = shapely.distance(tree.geometries[around], rest)
    return np.asarray(around[gaps <= gaps.min(initial=np.inf) + 0.05])
