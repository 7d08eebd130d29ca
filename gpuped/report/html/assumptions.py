"""What was assumed, in words and tables, for someone who has to check it."""

from collections.abc import Iterator, Mapping
from typing import Any

from gpuped.models import recorded_model
from gpuped.report.html.markup import Markup, table, tag
from gpuped.results.one_point import OnePoint
from gpuped.results.text.tables import Rows
from gpuped.scenario.distributions import in_words
from gpuped.scenario.populations import DELAYS
from gpuped.scenario.timetables import Timetable
from gpuped.space.world import World


def assumptions(own: OnePoint, world: World, title: str = "What was assumed") -> Iterator[Markup]:
    yield tag("h2", title)
    if varied := own.results.config.get("vary"):
        yield tag(
            "p", f"These inputs are uncertain. The tables after this one show point {own.number}."
        )
        yield table(
            [("input", "drawn as"), *((key, in_words(each)) for key, each in varied.items())],
            wraps=True,
        )
    yield table(_groups(world, own.config["model"]), wraps=True)
    if world.exits.names:
        yield table(_openings(own, world), wraps=True)
    rules = recorded_model(own.config["model"])._assumptions(world)
    yield table([*rules, *_design(world), *_fire(world)], has_header=False)
    if accounts := [(each.name, each.account) for each in world.scenario.floors if each.account]:
        yield tag("h3", "How the building model was read")
        yield table(accounts, has_header=False)


def _groups(world: World, model: Mapping[str, Any]) -> Rows:
    rows = [["group", "people", "where", "speed", "sets off", "heads for"]]
    for placed in world.groups:
        group = placed.given
        speed = (
            f"{model['free_speed']:g} m/s, everybody" if not group.population else group.population
        )
        for own, way in (
            (group.speed, ""),
            (group.speed_down, "; down "),
            (group.speed_up, "; up "),
        ):
            if own and own.kind != "mixture":
                speed = (speed + way if way else "") + in_words(own.content(), "m/s")
        start = (
            f"delay: {in_words(group.premovement.content(), 's')}"
            if group.premovement
            else "at once"
        )
        start += "".join(
            f" ({name})" for name, delay in DELAYS.items() if delay == group.premovement
        )
        if group.enters:
            start = (
                f"comes in at {group.rate:g} a second" if group.rate else "comes in at listed times"
            )
        floors = ", ".join(filter(None, group.areas))
        where = ", on ".join(
            filter(None, ["its own area" if group.has_area else "anywhere", floors])
        )
        goal = " or ".join(group.exits) + (", drawn evenly" if len(group.exits) > 1 else "")
        goal = (
            goal
            or group.direction
            or " or ".join(
                n if c == 1 else f"{n} (known to {100 * c:g} %)"
                for n, c in (group.knows or {}).items()
            )
            or ("east" if world.grid.periodic else "any exit")
        )
        rows.append([group.name, f"{placed.count:,}", where, speed, start, goal])
    return rows


def _timetable(timetable: Timetable | None) -> str:
    if not timetable:
        return "always open"
    if not timetable.available:
        return "blocked"
    times = {"opens": timetable.opens, "closes": timetable.closes}
    parts = [f"{verb} at {in_words(time.content(), 's')}" for verb, time in times.items() if time]
    if parts:
        parts.append("people wait at it" if timetable.waits else "people turn away")
    if timetable.available < 1:
        parts.append(f"usable in {100 * timetable.available:g} % of runs")
    return "; ".join(parts) or "always open"


def _openings(own: OnePoint, world: World) -> Rows:
    """List the exits, and the doors that the scenario says anything about."""
    rows, summary = [["exit or door", "width (m)", "at most (persons/s)", "timetable"]], own.summary
    named = [
        door.name
        for door in world.scenario.doors
        if door.has_settings or door.name in world.timetables
    ]
    for name in (*world.exits.names, *named):
        door = summary["doors"].get(name, {})
        width = door.get("width") or summary["exits"][name]["simulated_width"]
        cap = door.get("capacity") or world.scenario.max_flows.get(name)
        rows.append(
            [
                name,
                f"{width:.2f}",
                f"{cap:.2f}" if cap else "",
                _timetable(world.timetables.get(name)),
            ]
        )
    return rows


def _design(world: World) -> Iterator[tuple[str, str]]:
    scenario = world.scenario
    if alarms := [f"{each.name}: {in_words(each.time.content(), 's')}" for each in scenario.alarms]:
        yield "Alarms", f"These times are added to the pre-movement. {'; '.join(alarms)}."
    stairs = {flight.stairwell or flight.name: flight for flight in scenario.flights}
    safe = [each.name for each in scenario.zones if each.is_protected]
    if safe := [*(name for name, flight in stairs.items() if flight.is_protected), *safe]:
        yield "Places of safety", f"{', '.join(safe)}."
    for name, flight in stairs.items():
        if timetable := world.timetables.get(flight.name):
            yield f"The stair {name}", f"{_timetable(timetable).capitalize()}."


def _fire(world: World) -> Iterator[tuple[str, str]]:
    if fire := world.scenario.fire:
        limits = " or ".join(map(str, fire.limits))
        source = "; ".join(fire.taken) or f"A table; untenable where a row says so, or at {limits}"
        slows = (
            f"Smoke slows people by {fire.slows.title()}'s law"
            if fire.slows
            else "Smoke slows nobody"
        )
        clear = " Floor without data is taken as clear." if fire.is_clear_elsewhere else ""
        heed = f"they {'avoid' if fire.avoids else 'ignore'} untenable places"
        alerts = " Smoke or heat ends a person's pre-movement." if fire.alerts else ""
        yield "Fire", f"{source}. {slows}, and {heed}.{alerts}{clear}"
        dose = "It is left out."
        if fire.dose:
            dose = (
                f"FDS's formulas for gases, at {fire.dose.activity} activity, and the SFPE "
                "Handbook's for heat. Thresholds are log-normal, with a median of 1 and a sigma "
                f"of {fire.dose.sigma:g}. The dose does not change how anybody moves."
            )
        yield "Toxic dose", dose
