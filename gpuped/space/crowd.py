"""How many people each group has, and the cells on which they may start."""

from dataclasses import dataclass

import numpy as np

from gpuped.errors import InputError, warn
from gpuped.scenario.plans import TextMap
from gpuped.scenario.schema import Group, Scenario
from gpuped.space.exits import area_cells
from gpuped.space.grid import Grid, Ints, Mask

MARKED = "marked"


@dataclass(frozen=True, eq=False)
class Party:
    """A group on the grid."""

    name: str
    count: int
    cells: Ints


def find_parties(
    scenario: Scenario, grid: Grid, is_exit: Mask, has_way_out: Mask
) -> tuple[Party, ...]:
    """The groups in the order of placing: the smallest area first, so others cannot fill it."""
    parties = [_party(group, grid, is_exit, has_way_out) for group in scenario.groups]
    if isinstance(scenario.plan, TextMap) and (marked := scenario.plan.where("P")).any():
        if any(party.name == MARKED for party in parties):
            raise InputError(f"the map's P cells are the group {MARKED}. Rename groups.{MARKED}.")
        trapped = marked & (grid.to_map(has_way_out.astype(np.int64), 0) == 0)
        if trapped.any():
            row, column = np.argwhere(trapped[::-1])[0] + 1
            raise InputError(
                f"the person in row {row}, column {column} of the map has no way out. "
                "Open a door, or add an exit."
            )
        cells = np.flatnonzero(grid.from_map(marked))
        parties.insert(0, Party(MARKED, len(cells), cells))
    if not parties:
        warn(f"{scenario.source} has no people. Add a group, as in groups: {{all: {{count: 50}}}}.")
    if not has_way_out.all() and any(group.area is None for group in scenario.groups):
        warn(
            f"{scenario.source}: {_describe(grid, np.flatnonzero(~has_way_out))} reach no exit, "
            "so nobody starts there."
        )
    parties.sort(key=lambda party: len(party.cells))
    _check_room(parties, grid)
    return tuple(parties)


def _party(group: Group, grid: Grid, is_exit: Mask, has_way_out: Mask) -> Party:
    key = f"groups.{group.name}"
    if group.area is None:
        cells = np.flatnonzero(has_way_out & ~is_exit)
        if not len(cells) and not has_way_out.all():
            raise InputError(f"{key} has no way out: no floor leads to an exit. Open a door.")
    else:
        cells = area_cells(grid, group.area, f"{key}.area")
        cells = cells[~is_exit[cells]]
    count = group.count
    if count is None:
        count = int((group.density or 0) * len(cells) * grid.cell_size**2 + 0.5 + 1e-9)
    if count and len(trapped := cells[~has_way_out[cells]]):
        raise InputError(
            f"{key} has no way out from {_describe(grid, trapped)} in its area. "
            "Open a door, add an exit, or draw the area round that floor."
        )
    if count > len(cells):
        asked = f"count is {count}" if group.count else f"density is {group.density:g}"
        raise InputError(
            f"{key}.{asked}: {count} people, but their area has {len(cells)} cells outside the "
            "exits, and a cell holds one person. Lower it, or enlarge the area."
        )
    return Party(group.name, count, cells)


def _check_room(parties: list[Party], grid: Grid) -> None:
    """Refuse unless each group fits wherever those before it happen to stand."""
    for index, party in enumerate(parties):
        own = np.zeros(grid.cells, bool)
        own[party.cells] = True
        shared = np.zeros(grid.cells, bool)
        rivals = {}
        for earlier in parties[:index]:
            if taken := min(earlier.count, int(own[earlier.cells].sum())):
                rivals[earlier.name] = taken
                shared[earlier.cells] = True
        free = len(party.cells) - min(sum(rivals.values()), int((own & shared).sum()))
        if party.count > free:
            raise InputError(
                f"groups.{party.name} has {party.count} people, but {', '.join(rivals)} may leave "
                f"only {free} of its {len(party.cells)} cells free. Lower the numbers, or let the "
                "areas overlap less."
            )


def _describe(grid: Grid, cells: Ints) -> str:
    x, y = grid.centres[cells[0]]
    return f"{len(cells)} cells, the first at ({x:.12g}, {y:.12g}) m,"
