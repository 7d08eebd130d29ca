"""Design cases in which an exit, a door or a stair is lost."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from gpuped import checks
from gpuped.arrays import Reals
from gpuped.errors import InputError, warn
from gpuped.scenario.schema import Scenario
from gpuped.scenario.timetables import Timetable
from gpuped.space.grid import graphs
from gpuped.space.hand_check.least_time import Laws, hand_check
from gpuped.space.site import Site
from gpuped.space.travel import travel_distances

LOST = Timetable(available=0)
_SIDE_BY_SIDE = 1.0  # metres between two exits that one fire would block
_SPEED = 1.2
_ON_STAIRS = 0.78  # of a door's flow


def _door_flow(width: float) -> float:
    """The choice of a loss must not depend on the model's settings, so it has a law of its own."""
    return max(1.3 * (width - 0.3), 0.8 * width)


def stairs_of(scenario: Scenario) -> dict[str, list[str]]:
    """Return the flights of each stairwell, and of each other stair by its first flight's name."""
    stairs: dict[str, list[str]] = {}
    landings = {floor.name for floor in scenario.floors if floor.is_landing}
    stair_at: dict[str, str] = {}
    for flight in sorted(scenario.flights, key=lambda flight: flight.bottom.elevation):
        name = flight.stairwell or stair_at.get(flight.bottom.floor, flight.name)
        stairs.setdefault(name, []).append(flight.name)
        if flight.top.floor in landings:
            stair_at[flight.top.floor] = name
    return stairs


def each_loss(scenario: Scenario, site: Site) -> list[str]:
    return [*site.exits.names, *stairs_of(scenario)]


def with_losses(
    scenario: Scenario, site: Site, people: Reals
) -> tuple[dict[str, Timetable], tuple[str, ...]]:
    """Return the timetables with those of all that is blocked, and what is blocked.

    `people` is the mean number on each cell.
    """
    stairs, timetables, taken = stairs_of(scenario), dict(scenario.timetables), list[str]()
    others = [door.name for door in scenario.doors] + [flight.name for flight in scenario.flights]
    others += [lift.name for lift in scenario.lifts]
    known = list(dict.fromkeys([*site.exits.names, *stairs, *others]))
    for name in sorted(scenario.blocked, key=lambda name: name not in known):
        if name == "each" and name not in known:
            raise InputError(
                "blocked=each makes several points. Write +scan.scenario.blocked=each."
            )
        names = [checks.one_of("blocked", name, ["largest", *known])]
        if name not in known:
            names = _largest(scenario, site, people, timetables)
        taken += names
        wells = {flight.stairwell for flight in scenario.flights}
        timetables |= {part: LOST for n in names for part in (stairs[n] if n in wells else [n])}
    return timetables, tuple(taken)


def lost_of(timetables: Mapping[str, Timetable]) -> set[str]:
    return {name for name, each in timetables.items() if not each.available}


@dataclass(frozen=True)
class _Loss:
    names: list[str]
    shuts_in: float
    users: float
    """The people who can reach it."""
    seconds: float
    width: float


def _largest(
    scenario: Scenario, site: Site, people: Reals, timetables: Mapping[str, Timetable]
) -> list[str]:
    """Return the way out whose loss costs most time.

    A loss that shuts people in gives no time. It is taken only if it affects more people than any
    other does.
    """
    stairs, lost = stairs_of(scenario), lost_of(timetables)
    before, widths = (
        travel_distances(site, lost),
        {each.name: each.width for each in scenario.flights},
    )
    widths |= {
        name: each.width for name, each in zip(site.exits.names, site.exits.openings, strict=True)
    }
    laws = Laws(_door_flow, lambda name, _: _ON_STAIRS * _door_flow(widths[name]))
    part_of, losses = site.parts, []
    for names in [*_side_by_side(site, lost), *([n] for n in stairs if not lost & {*stairs[n]})]:
        parts = [part for name in names for part in stairs.get(name, [name])]
        after = travel_distances(site, lost | {*parts})
        has_way, had_way = np.isfinite(after), np.isfinite(before)
        check = hand_check(
            scenario, site, {**timetables, **dict.fromkeys(parts, LOST)}, people, laws
        )
        walk = people[has_way] @ (after[has_way] - before[has_way]) / max(people.sum(), 1) / _SPEED
        cell = (
            site.by_name[parts[0]].cells.start
            if names[0] in stairs
            else site.exits.cells(site.exits.names.index(names[0]))[0]
        )
        losses.append(
            _Loss(
                names,
                people[had_way & ~has_way].sum(),
                people[part_of == part_of[cell]].sum(),
                (check.seconds if check else 0) + float(walk),
                sum(widths[stairs.get(name, [name])[0]] for name in names),
            )
        )
    if not losses:
        raise InputError("blocked has largest, but no way out is left to lose. Remove it.")
    bearable = [each for each in losses if each.shuts_in < 0.5 <= each.users]
    worst = max(losses, key=lambda each: (each.shuts_in, each.width))
    if worst.shuts_in > max((each.users for each in bearable), default=0) + 0.5 or not bearable:
        return worst.names
    if worst.shuts_in >= 0.5:
        warn(
            f"blocked=largest passes over {' and '.join(worst.names)}, as its loss would shut "
            f"{worst.shuts_in:.0f} people in."
        )
    return max(bearable, key=lambda each: (round(each.seconds, 1), each.width)).names


def _side_by_side(site: Site, lost: set[str]) -> list[list[str]]:
    """Return the exits, with those that lie side by side in one list."""
    exits = site.exits
    cells = np.array([exits.cells(index)[0] for index in range(len(exits.names))])
    first, second = shapely.STRtree(exits.areas).query(
        np.array(exits.areas, object), "dwithin", _SIDE_BY_SIDE
    )
    is_pair = np.all(
        [each[cells[first]] == each[cells[second]] for each in (site.layer_of, site.parts)], axis=0
    )
    labels = graphs.parts(len(cells), np.column_stack([first, second])[is_pair])
    sets = (
        [n for n, own in zip(exits.names, labels, strict=True) if own == label and n not in lost]
        for label in np.unique(labels)
    )
    return [names for names in sets if names]
