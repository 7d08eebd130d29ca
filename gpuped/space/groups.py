"""How many people each group has, where they may start, and where they may head."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Mask, Reals
from gpuped.errors import InputError, warn
from gpuped.scenario.people import MARKED, MAX_PEOPLE, Group
from gpuped.scenario.plans import TextMap
from gpuped.scenario.schema import Scenario
from gpuped.space.fields import distances
from gpuped.space.fields.static import NEAREST, Route, StaticFields
from gpuped.space.goals import Goals
from gpuped.space.grid.cells import Grid
from gpuped.space.routes import LaterRoutes, check_errands, first_routes, later_routes, other_ways
from gpuped.space.site import Site
from gpuped.space.spreading import spread_by_area


@dataclass(frozen=True, eq=False)
class PlacedGroup:
    """A group or an entrance on the grid."""

    given: Group
    count: int
    cells: Ints
    routes: tuple[Route, ...]
    later: LaterRoutes = field(default_factory=LaterRoutes)


def find_groups(scenario: Scenario, site: Site, goals: Goals) -> tuple[PlacedGroup, ...]:
    static, plan = site.static, scenario.floors[0].plan
    groups, is_taken = list[PlacedGroup](), np.zeros(site.grid.cells, bool)
    if isinstance(plan, TextMap):
        is_taken |= site.grid.from_map(plan.where("P")) != 0
    for given in scenario.groups:
        groups.append(_group(given, scenario, site, goals, is_taken))
        is_taken[groups[-1].cells] |= given.positions is not None or given.name == MARKED
    if isinstance(plan, TextMap) and (marked := plan.where("P")).any():
        if any(group.given.name == MARKED for group in groups):
            raise InputError(f"the map's P cells are the group {MARKED}. Rename the other one.")
        groups.insert(0, _marked_group(marked, static))
    if not groups:
        warn(f"{scenario.source} has no people. Add a group, as in groups: {{all: {{count: 50}}}}.")
    if (people := sum(group.count for group in groups)) > MAX_PEOPLE:
        raise InputError(f"{people:,} people are more than the {MAX_PEOPLE:,} that a run holds.")
    sealed = np.zeros(static.grid.cells, bool)
    for group in groups:
        is_spread = not group.given.has_area and not group.given.positions
        if is_spread and group.count and group.given.name != MARKED:
            for cells in (site.by_name[floor].cells for floor in group.given.areas):
                sealed[cells] |= ~(
                    _has_way(group.routes, static) | other_ways(group.given, site, goals)
                )[cells]
    if sealed.any():
        where = _describe(site, np.flatnonzero(sealed))
        warn(f"{scenario.source}: {where} reach no exit, so nobody starts there.")
    _check_room([groups[index] for index in placing_order(groups)], static.grid)
    return tuple(groups)


def placing_order(groups: Sequence[PlacedGroup]) -> list[int]:
    """Order the groups that are there from the start by area, so that none fills a smaller one.

    Those with positions of their own come first, in the scenario's order.
    """
    present = (index for index, group in enumerate(groups) if not group.given.enters)
    return sorted(
        present, key=lambda n: 0 if groups[n].given.positions else 1 + len(groups[n].cells)
    )


def _has_way(routes: tuple[Route, ...], static: StaticFields) -> Mask:
    ways = [static.distance(route, "manhattan")[:-1] for route in set(routes)]
    return np.asarray(np.isfinite(ways).all(axis=0))


def _marked_group(marked: Mask, static: StaticFields) -> PlacedGroup:
    grid, given = static.grid, Group(name=MARKED)
    routes = first_routes(given, static, np.zeros(0, np.int64))
    trapped = marked & (grid.to_map(_has_way(routes, static).astype(np.int64), 0) == 0)
    if trapped.any():
        row, column = np.argwhere(trapped[::-1])[0] + 1
        raise InputError(
            f"the person in row {row}, column {column} of the map has no way out. "
            "Open a door, or add an exit."
        )
    cells = np.flatnonzero(grid.from_map(marked))
    return PlacedGroup(given, len(cells), cells[~static.leaves(NEAREST)[cells]], routes)


def _areas(given: Group, scenario: Scenario) -> dict[str, BaseGeometry | None]:
    starts = {} if given.positions else {each.name: each.start_area for each in scenario.floors}
    return {floor: area or starts.get(floor) for floor, area in given.areas.items()}


def _area_cells(given: Group, scenario: Scenario, site: Site) -> Ints:
    key = f"{given.key}.area" if given.has_area else "start_area"
    return np.concatenate(
        [site.cells_in(floor, area, key) for floor, area in _areas(given, scenario).items()]
    )


def _group(
    given: Group, scenario: Scenario, site: Site, goals: Goals, is_taken: Mask
) -> PlacedGroup:
    static, grid, key, cells = site.static, site.grid, given.key, _area_cells(given, scenario, site)
    routes = first_routes(given, static, cells)
    has_way = _has_way(routes, static) | other_ways(given, site, goals)
    is_barred = goals.cells_of("refuge") & given.uses_stairs
    cells = cells[~is_barred[cells]]
    # An entrance may lie in somebody else's exit.
    for route in routes if given.enters else [NEAREST]:
        cells = cells[~static.leaves(route)[cells]]
    if given.positions:
        from gpuped.space.positions import cells_at_positions  # SciPy is slow to import

        cells = cells_at_positions(given, site, cells[~is_taken[cells]], scenario.source)
    elif not given.has_area and has_way[cells].any():
        cells = cells[has_way[cells]]
    elif has_way[cells].any() and not isinstance(scenario.floors[0].plan, TextMap):
        cells = _without_pockets(cells, has_way, site, f"{scenario.source}: in {key}.area,")

    count = len(cells) if given.positions else given.count
    if count is None:
        density, furnished = given.density or 0, _furnished_area(given, scenario, site, cells)
        count = int(density * len(cells) * grid.cell_size**2 + density * furnished + 0.5 + 1e-9)
    is_spread = not given.enters and given.name != MARKED and not given.positions
    if site.true_widths and is_spread and has_way[cells].all():
        areas, is_usable = (
            _areas(given, scenario),
            has_way & ~is_barred & ~static.leaves(NEAREST)[:-1],
        )
        cells = spread_by_area(site, areas, cells, is_usable, count)
    if count and len(trapped := cells[~has_way[cells]]):
        way = f"to {' and '.join(named)}" if (named := given.exits or given.knows) else "out"
        raise InputError(
            f"{key} has no way {'along the corridor' if grid.periodic else way} from "
            f"{_describe(site, trapped)} in its area. "
            "Open a door, or draw the area round that floor."
            + (" If a lift is their only way, set lift: 1." if scenario.lifts else "")
        )
    if given.enters and not len(cells):
        raise InputError(f"{key}.area lies wholly in an exit that it heads for. Name another exit.")
    if not given.enters and count > len(cells):
        asked = f"count is {count}" if given.count else f"density is {given.density:g}"
        raise InputError(
            f"{key}.{asked}: {count} people, but their area has {len(cells)} cells outside the "
            "exits, and a cell holds one person. Lower it, or enlarge the area."
        )
    check_errands(given, cells, site, goals)
    return PlacedGroup(
        given, count, cells, routes, later_routes(given, routes[0], scenario, site, goals)
    )


def _furnished_area(given: Group, scenario: Scenario, site: Site, cells: Ints) -> float:
    """Return the square metres of a group's area on which furniture stands."""
    areas, total = _areas(given, scenario), 0.0
    used = {site.layers[layer].name for layer in np.unique(site.layer_of[cells])}
    for floor in scenario.floors:
        if floor.furniture and floor.name in used:
            area = areas.get(floor.name)
            total += (floor.furniture if area is None else floor.furniture & area).area
    return total


def _without_pockets(cells: Ints, has_way: Mask, site: Site, subject: str) -> Ints:
    """Drop sealed gaps behind furniture, and corners that the grid cuts off.

    Nobody asked for those.
    """
    if has_way[cells].all():
        return cells
    grid = site.grid
    sealed = distances.pieces(grid, np.flatnonzero(~has_way))
    is_little = np.count_nonzero(~has_way[cells]) <= 0.15 * len(cells)
    largest = (4 if is_little else 1) / grid.cell_size**2  # square metres, as cells
    pockets = np.concatenate([cells[:0], *(piece for piece in sealed if len(piece) < largest)])
    if len(dropped := np.intersect1d(cells, pockets)):
        warn(f"{subject} {_describe(site, dropped)} reach no exit, so nobody starts there.")
    return np.setdiff1d(cells, pockets)


def _check_room(groups: list[PlacedGroup], grid: Grid) -> None:
    """Refuse unless each group fits wherever those before it happen to stand."""
    for index, group in enumerate(groups):
        own = np.zeros(grid.cells, bool)
        own[group.cells] = True
        shared = np.zeros(grid.cells, bool)
        rivals = {}
        for earlier in groups[:index]:
            if taken := min(earlier.count, int(own[earlier.cells].sum())):
                rivals[earlier.given.name] = taken
                shared[earlier.cells] = True
        free = len(group.cells) - min(sum(rivals.values()), int((own & shared).sum()))
        if group.count > free:
            raise InputError(
                f"{group.given.key} has {group.count} people, but {', '.join(rivals)} may leave "
                f"only {free} of its {len(group.cells)} cells free. Lower the numbers, or let the "
                "areas overlap less."
            )


def _describe(site: Site, cells: Ints) -> str:
    return f"{len(cells)} cells, the first at {site.place_of(cells[0])},"


def people_on_cells(groups: Sequence[PlacedGroup], cells: int, *, on_foot: bool = False) -> Reals:
    """Return the mean number who start on each cell, or only of those who need no lift or
    refuge."""
    people = np.zeros(cells)
    for group in (group for group in groups if len(group.cells)):
        share = group.given.uses_stairs * (
            1 - (group.given.lift or 0) * bool(group.later.to_a_lift)
        )
        np.add.at(people, group.cells, group.count / len(group.cells) * (share if on_foot else 1))
    return people
