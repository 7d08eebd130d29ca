"""`egress` in whole evacuations on one core: beside other programs, and as buildings grow."""

import statistics
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from gpuped import Egress
from gpuped.backends import ENGINES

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
            nearest = ENGINES["cpu"](point_of(scenario, Egress(routing="nearest")), 1)
            field["`egress`, `routing=nearest`"] = contestants.ours(nearest)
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
