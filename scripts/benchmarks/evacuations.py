"""`egress` in whole evacuations on one core: beside other programs, and as buildings grow."""

import itertools
import statistics
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from shapely.ops import substring

from gpuped import Egress
from gpuped.backends import ENGINES
from gpuped.point import Point
from gpuped.scenario.loading import load_scenario

from . import contestants
from .measuring import PLANS, in_turns, median_ratio, plain, table
from .speed import BUW, point_of

TRIAL = PLANS.parent / "prototype"
_JUPEDSIM_SECONDS = 300.0


def _rows(options: Namespace) -> Iterator[list[str]]:
    for scenario in ["rimea_15", *filter(Path.exists, [BUW])]:
        point = point_of(scenario, Egress())
        field = {"`egress`": contestants.ours(ENGINES["cpu"](point, 1))}
        if scenario == BUW:  # as JuPedSim's people are routed
            for law in ("design", "laboratory"):
                nearest = point_of(scenario, Egress(routing="nearest", door_flow=law))
                name = f"`egress`, `routing=nearest`, `door_flow={law}`"
                field[name] = contestants.ours(ENGINES["cpu"](nearest, 1))
        with tempfile.TemporaryDirectory() as folder:
            if TRIAL.exists():
                field["Plain C++ trial"] = contestants.cpp_trial(TRIAL, point, Path(folder))
            results = in_turns(field)
        if scenario == BUW and options.peers:  # one run of it takes a minute
            once = contestants.peer("JuPedSim", point, 1, _JUPEDSIM_SECONDS)()
            results["JuPedSim"] = [once] * len(results["`egress`"])
        costs = {name: [each.seconds / each.runs for each in results[name]] for name in results}
        for name, (first, *_) in results.items():
            seconds = first.steps / first.runs * point.rules.pacing.step_seconds
            yield [
                Path(scenario).stem,
                name,
                plain(seconds) if first.is_whole else f"over {plain(seconds)}, cut short",
                plain(1000 * statistics.median(costs[name])),
                plain(median_ratio(costs[name], costs["`egress`"])),
            ]


def egress(options: Namespace) -> None:
    header = ["Case", "Program", "Evacuation time (s)", "Milliseconds a run", "Against `egress`"]
    table(header, _rows(options))


def buildings(options: Namespace) -> None:
    def row(scenario: str) -> list[object]:
        point = point_of(scenario, Egress())
        engine = ENGINES["cpu"](point, 1)
        (rounds,) = in_turns({scenario: contestants.ours(engine)}, rounds=3).values()
        return [
            f"`{scenario}`",
            f"{point.world.people:,}",
            f"{point.world.grid.cells:,}",
            plain(1000 * statistics.median(each.seconds / each.runs for each in rounds)),
            plain(statistics.median(each.rate for each in rounds) / 1e6),
            plain(engine.shape([point]).slot_bytes / 2**20),
        ]

    header = ["People", "Cells", "Milliseconds a run", "Million agent-steps a second", "MB a run"]
    table(["Building", *header], map(row, ("office", "school", "tower")))


def storeys(options: Namespace) -> None:
    """The first five minutes of `tower`, in which its stairs are full at either height."""
    points = {
        count: point_of("tower", Egress(), max_steps=3000, **{"floors.level.repeat": count - 1})
        for count in (20, 200)
    }
    engines = {count: ENGINES["cpu"](point, 1) for count, point in points.items()}
    field = {str(count): contestants.ours(engine, runs=1) for count, engine in engines.items()}
    costs = [[each.seconds for each in rounds] for rounds in in_turns(field).values()]
    rows = (
        [
            count,
            plain(statistics.median(seconds)),
            plain(median_ratio(seconds, costs[0])),
            plain(engine.shape([engine.point]).slot_bytes / 2**20),
        ]
        for (count, engine), seconds in zip(engines.items(), costs, strict=True)
    )
    table(["Storeys", "Seconds for five minutes", "Ratio", "MB a run"], rows)


def _hall(exits: int, side: float, people: int, width: float) -> dict[str, object]:
    """A square hall, with exits all round."""
    wall = shapely.box(0, 0, side, side).exterior
    middles = (np.arange(exits) + 0.5) * wall.length / exits
    lines = (substring(wall, each - width / 2, each + width / 2).wkt for each in middles)
    return {
        "plan": shapely.Polygon(wall).wkt,
        "exits": {f"gate_{nth}": line for nth, line in enumerate(lines)},
        "groups": {"all": {"count": people}},
    }


def _cabins(corridors: int, along: int) -> dict[str, object]:
    """Cabins of 2 x 3 m on both sides of corridors, which end in a hall."""
    parts = [shapely.box(-4, -4, 0, 9 * corridors - 4)]
    for y in 9 * np.arange(corridors):
        parts.append(shapely.box(0, y - 1, 2.2 * along, y + 1))
        for x, side in itertools.product(2.2 * np.arange(along) + 0.2, (1, -1)):
            parts.append(shapely.box(x, y + 1.2 * side, x + 2, y + 4.2 * side))
            parts.append(shapely.box(x + 0.6, y, x + 1.4, y + 1.3 * side))
    return {
        "plan": shapely.union_all(parts).wkt,
        "exits": {f"door_{nth}": [-4, 9 * nth - 1, -4, 9 * nth + 1] for nth in range(corridors)},
        "groups": {"all": {"count": 4 * corridors * along}},
    }


def extremes(options: Namespace) -> None:
    """Plans that strain the tables of route choice."""

    def row(name: str, scenario: dict[str, object]) -> list[str]:
        started, point = time.perf_counter(), Point(load_scenario(scenario), Egress(), seed=0)
        cells, built = point.world.grid.cells, time.perf_counter() - started
        engine = ENGINES["cpu"](point, 1)
        seconds = contestants.ours(engine, runs=1)().seconds
        size = engine.layout(point).table_bytes
        return [
            name,
            f"{cells:,}",
            plain(built),
            plain(size / 2**20),
            plain(size / cells),
            plain(seconds),
        ]

    cases = {
        "A hall with 100 exits and 4,000 people": _hall(100, 80, 4000, 1.2),
        "3,000 cabins with a door each, and 6,000 people": _cabins(30, 50),
        "A stadium with 40 gates and 50,000 people": _hall(40, 200, 50_000, 4),
    }
    header = ["Plan", "Cells", "Seconds to build", "MB of tables", "Bytes a cell", "Seconds a run"]
    table(header, itertools.starmap(row, cases.items()))
