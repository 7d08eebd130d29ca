"""How many people each group has, where they may start, and where they may head."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuped import checks
from gpuped.errors import InputError, warn
from gpuped.scenario.plans import TextMap
from gpuped.scenario.schema import MAX_PEOPLE, Group, Scenario
from gpuped.space import fields
from gpuped.space.exits import area_cells
from gpuped.space.grid import EAST, WEST, Grid, Ints, Mask
from gpuped.space.routes import NEAREST, Atlas, Route

MARKED = "marked"


@dataclass(frozen=True, eq=False)
class Party:
    """A group or an entrance on the grid."""

    group: Group
    count: int
    cells: Ints
    routes: tuple[Route, ...]


def find_parties(scenario: Scenario, atlas: Atlas) -> tuple[Party, ...]:
    parties = [_party(group, scenario, atlas) for group in scenario.groups]
    if isinstance(scenario.plan, TextMap) and (marked := scenario.plan.where("P")).any():
        if any(party.group.name == MARKED for party in parties):
            raise InputError(f"the map's P cells are the group {MARKED}. Rename the other one.")
        parties.insert(0, _marked_party(marked, atlas))
    if not parties:
        warn(f"{scenario.source} has no people. Add a group, as in groups: {{all: {{count: 50}}}}.")
    if (people := sum(party.count for party in parties)) > MAX_PEOPLE:
        raise InputError(f"{people:,} people are more than the {MAX_PEOPLE:,} that a run holds.")
    unplaced = (party for party in parties if party.group.area is None and party.count)
    sealed = [~_has_way(party.routes, atlas) for party in unplaced if party.group.name != MARKED]
    if len(cells := np.flatnonzero(np.any(sealed, axis=0))):
        warn(
            f"{scenario.source}: {_describe(atlas.grid, cells)} reach no exit, "
            "so nobody starts there."
        )
    _check_room([parties[index] for index in placing_order(parties)], atlas.grid)
    return tuple(parties)


def placing_order(parties: Sequence[Party]) -> list[int]:
    """Those who are there from the start: the smallest area first, so others cannot fill it."""
    present = (index for index, party in enumerate(parties) if not party.group.rate)
    return sorted(present, key=lambda index: len(parties[index].cells))


def _has_way(routes: tuple[Route, ...], atlas: Atlas) -> Mask:
    distances = [atlas.distance(route, "manhattan")[:-1] for route in set(routes)]
    return np.asarray(np.isfinite(distances).all(axis=0))


def _marked_party(marked: Mask, atlas: Atlas) -> Party:
    grid, group = atlas.grid, Group(name=MARKED)
    routes = _routes(group, atlas, np.zeros(0, np.int64))
    trapped = marked & (grid.to_map(_has_way(routes, atlas).astype(np.int64), 0) == 0)
    if trapped.any():
        row, column = np.argwhere(trapped[::-1])[0] + 1
        raise InputError(
            f"the person in row {row}, column {column} of the map has no way out. "
            "Open a door, or add an exit."
        )
    cells = np.flatnonzero(grid.from_map(marked))
    return Party(group, len(cells), cells[~atlas.leaves(NEAREST)[cells]], routes)


def _routes(group: Group, atlas: Atlas, cells: Ints) -> tuple[Route, ...]:
    if atlas.grid.periodic:
        return (Route(side=WEST if group.direction == "west" else EAST),)
    names = atlas.exits.names
    if group.exits == ("random",) and "random" not in names:
        # Nobody leaves by the door that they have just come in at.
        own = set(atlas.exits.number[cells].tolist()) if group.rate else set()
        others = [exit for exit in range(len(names)) if exit not in own]
        return tuple(Route(exit) for exit in others or range(len(names)))
    for name in group.exits:
        if name not in names:
            raise InputError(f"{group.key}.exit: there is no {name}. {checks.suggest(name, names)}")
    return tuple(Route(names.index(name)) for name in group.exits) or (NEAREST,)


def _party(group: Group, scenario: Scenario, atlas: Atlas) -> Party:
    grid, key = atlas.grid, group.key
    cells = np.arange(grid.cells)
    if group.area is not None:
        cells = area_cells(grid, group.area, f"{key}.area")
    elif scenario.start_area is not None:
        cells = area_cells(grid, scenario.start_area, "start_area")
    routes = _routes(group, atlas, cells)
    has_way = _has_way(routes, atlas)
    # An entrance may lie in somebody else's exit.
    for route in routes if group.rate else [NEAREST]:
        cells = cells[~atlas.leaves(route)[cells]]
    if group.area is None and has_way[cells].any():
        cells = cells[has_way[cells]]
    elif has_way[cells].any() and not isinstance(scenario.plan, TextMap):
        cells = _without_pockets(cells, has_way, grid, f"{scenario.source}: in {key}.area,")

    count = group.count
    if count is None:
        count = int((group.density or 0) * len(cells) * grid.cell_size**2 + 0.5 + 1e-9)
    if count and len(trapped := cells[~has_way[cells]]):
        way = f"to {' and '.join(group.exits)}" if group.exits else "out"
        raise InputError(
            f"{key} has no way {'along the corridor' if grid.periodic else way} from "
            f"{_describe(grid, trapped)} in its area. "
            "Open a door, or draw the area round that floor."
        )
    if group.rate and not len(cells):
        raise InputError(f"{key}.area lies wholly in an exit that it heads for. Name another exit.")
    if not group.rate and count > len(cells):
        asked = f"count is {count}" if group.count else f"density is {group.density:g}"
        raise InputError(
            f"{key}.{asked}: {count} people, but their area has {len(cells)} cells outside the "
            "exits, and a cell holds one person. Lower it, or enlarge the area."
        )
    return Party(group, count, cells, routes)


def _without_pockets(cells: Ints, has_way: Mask, grid: Grid, subject: str) -> Ints:
    """Gaps behind furniture, and corners that the grid cuts off, were not asked for."""
    if has_way[cells].all():
        return cells
    sealed = fields.pieces(grid, np.flatnonzero(~has_way))
    pockets = np.concatenate([cells[:0], *(p for p in sealed if len(p) * grid.cell_size**2 < 1)])
    if len(dropped := np.intersect1d(cells, pockets)):
        warn(f"{subject} {_describe(grid, dropped)} reach no exit, so nobody starts there.")
    return np.setdiff1d(cells, pockets)


def _check_room(parties: list[Party], grid: Grid) -> None:
    """Refuse unless each group fits wherever those before it happen to stand."""
    for index, party in enumerate(parties):
        own = np.zeros(grid.cells, bool)
        own[party.cells] = True
        shared = np.zeros(grid.cells, bool)
        rivals = {}
        for earlier in parties[:index]:
            if taken := min(earlier.count, int(own[earlier.cells].sum())):
                rivals[earlier.group.name] = taken
                shared[earlier.cells] = True
        free = len(party.cells) - min(sum(rivals.values()), int((own & shared).sum()))
        if party.count > free:
            raise InputError(
                f"{party.group.key} has {party.count} people, but {', '.join(rivals)} may leave "
                f"only {free} of its {len(party.cells)} cells free. Lower the numbers, or let the "
                "areas overlap less."
            )


def _describe(grid: Grid, cells: Ints) -> str:
    x, y = grid.centres[cells[0]]
    return f"{len(cells)} cells, the first at ({x:.12g}, {y:.12g}) m,"
