"""The routes that a group's people may take, from their start until they are out."""

from dataclasses import dataclass, field, replace

import numpy as np

from gpuped import checks
from gpuped.arrays import Ints, Mask
from gpuped.errors import InputError, warn
from gpuped.scenario.people import BODY, Group
from gpuped.scenario.schema import Scenario
from gpuped.space.fields.static import NEAREST, Route, StaticFields
from gpuped.space.goals import Goals
from gpuped.space.grid.cells import EAST, WEST
from gpuped.space.site import Site


@dataclass(frozen=True)
class LaterRoutes:
    """The routes that a group's people may change to.

    Attributes:
        to_exits: By exit, if each person settles on one exit at a time.
    """

    to_exits: dict[int, Route] = field(default_factory=dict)
    to_a_lift: Route | None = None
    errands: tuple[Route, ...] = ()

    @property
    def all(self) -> list[Route]:
        return [*self.to_exits.values(), *filter(None, [self.to_a_lift]), *self.errands]


def first_routes(given: Group, static: StaticFields, cells: Ints) -> tuple[Route, ...]:
    """Return the routes of which each person draws one."""
    width = given.width if given.width and given.width > BODY else 0
    routes = _to_exits(given, static, cells)
    return tuple(replace(each, width=width, uses_stairs=given.uses_stairs) for each in routes)


def _to_exits(given: Group, static: StaticFields, cells: Ints) -> tuple[Route, ...]:
    if static.grid.periodic:
        return (Route(side=WEST if given.direction == "west" else EAST),)
    names = static.exits.names
    if given.exits == ("random",) and "random" not in names:
        # Nobody leaves by the door that they have just come in at.
        own = set(static.exits.number[cells].tolist()) if given.enters else set()
        others = [exit for exit in range(len(names)) if exit not in own]
        return tuple(Route(exit) for exit in others or range(len(names)))
    for key, listed in (("exit", given.exits), ("knows", given.knows or ())):
        for name in (name for name in listed if name not in names):
            raise InputError(
                f"{given.key}.{key}: there is no {name}. {checks.suggest(name, names)}"
            )
    if given.knows:
        return (
            Route(
                known=tuple(sorted(names.index(n) for n, chance in given.knows.items() if chance))
            ),
        )
    return tuple(Route(names.index(name)) for name in given.exits) or (NEAREST,)


def later_routes(
    given: Group, first: Route, scenario: Scenario, site: Site, goals: Goals
) -> LaterRoutes:
    own, exits = (
        Route(width=first.width, uses_stairs=first.uses_stairs),
        range(len(site.exits.names)),
    )
    # Those who follow must be able to tell where the others are heading.
    settles = any(group.follows for group in scenario.groups) or (
        given.knows and (given.explores or set(given.knows.values()) - {0, 1})
    )
    known = exits if given.explores or given.follows else first.known or exits
    if (given.lift or given.patience) and not scenario.lifts:
        warn(f"{given.key} has lift or patience, but the scenario has no lifts.")
    if scenario.fire and scenario.lifts and (given.lift or not given.uses_stairs):
        warn(
            f"{given.key} may take a lift during the fire. People in a car count as not exposed, "
            "and the fire does not stop it. If its shaft is not protected, set the lift's stops."
        )
    rides = given.lift and given.uses_stairs and scenario.lifts
    return LaterRoutes(
        {exit: replace(own, known=(exit,)) for exit in known}
        if settles and not given.exits
        else {},
        replace(own, uses_stairs=False, to_a_lift=True) if rides else None,
        tuple(replace(own, errand=goals.of_errand(errand)) for errand in given.via),
    )


def other_ways(given: Group, site: Site, goals: Goals) -> Mask:
    """Mark the cells from which all of a group could reach a lift or a refuge that they use."""
    kinds = ("lift", "refuge") if not given.uses_stairs else ("lift",) if given.lift == 1 else ()
    if not (cells := [goal.cells[0] for goal in goals.all if goal.kind in kinds]):
        return np.zeros(site.grid.cells, bool)
    return np.isin(site.parts, site.parts[cells])


def check_errands(given: Group, cells: Ints, site: Site, goals: Goals) -> None:
    for nth, errand in enumerate(given.via):
        if (
            len(cells)
            and site.parts[goals.all[goals.of_errand(errand)].cells[0]] not in site.parts[cells]
        ):
            raise InputError(
                f"{given.key} has no way to via.{nth}. Open a door, or move that place."
            )
