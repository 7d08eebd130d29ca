"""Speed as ratios, measured side by side. Prints the tables of docs/performance.md."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from numba_baseline import Baseline

from gpuped import BackendError, FloorField, ShortestTime
from gpuped.backends import ENGINES, machine
from gpuped.backends.base import Engine
from gpuped.cache import cache_folder
from gpuped.ensemble.point import Point
from gpuped.models import model_classes
from gpuped.models.base import Model
from gpuped.scenario.loading import load_scenario
from gpuped.space.grid import Ints

Contestant = Callable[[int], tuple[Ints, Ints]]
"""Does some whole evacuations, and returns the steps and agent-steps of each."""

PLANS = Path(os.environ.get("GPUPED_PLANS", Path(__file__).parents[2] / "shared" / "plans"))
ROUNDS = 5
MIN_RUNS = 32
ROUND_SECONDS = 1.0


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    names = list(header)
    for row in (names, ["---"] * len(names)):
        print("| " + " | ".join(row) + " |")
    for cells in rows:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print()


def race(contestants: Mapping[str, Contestant]) -> dict[str, list[tuple[float, float, float]]]:
    """For each round: agent-steps a second, runs a second and mean steps."""

    def timed(contestant: Contestant, runs: int) -> tuple[float, float, float]:
        started = time.perf_counter()
        steps, agent_steps = contestant(runs)
        seconds = time.perf_counter() - started
        return agent_steps.sum() / seconds, runs / seconds, steps.mean()

    runs = {}
    for name, contestant in contestants.items():
        contestant(2)  # compiles
        runs[name] = max(MIN_RUNS, round(timed(contestant, MIN_RUNS)[1] * ROUND_SECONDS))
    rounds = [
        {name: timed(each, runs[name]) for name, each in contestants.items()} for _ in range(ROUNDS)
    ]
    return {name: [each[name] for each in rounds] for name in contestants}


def median_ratio(rounds: Sequence[Sequence[float]], others: Sequence[Sequence[float]]) -> str:
    return f"{statistics.median(a[0] / b[0] for a, b in zip(rounds, others, strict=True)):.2f}"


def ours(engine: Engine) -> Contestant:
    def run(runs: int) -> tuple[Ints, Ints]:
        tally = engine.run(0, runs)
        return tally.steps, tally.agent_steps

    return run


def speed_rows(scenario: str, model: Model, threads: int) -> Iterable[list[object]]:
    job = Point(load_scenario(scenario), model, seed=0).build()
    baseline = Baseline(job.world, model, job.max_steps)
    contestants: dict[str, Contestant] = {"Numba loop": lambda runs: baseline.run(runs, threads)}
    for name, engine_class in ENGINES.items():
        try:
            contestants[f"`{name}`"] = ours(engine_class(job, threads))
        except BackendError as error:
            print(f"no {name}: {error}", file=sys.stderr)
    results = race(contestants)
    for name, rounds in results.items():
        agent_steps, runs, steps = map(statistics.median, zip(*rounds, strict=True))
        figures = f"{steps:.0f}", f"{runs:,.0f}", f"{agent_steps / 1e6:.1f}"
        yield [
            f"`{model.name}`",
            Path(scenario).stem,
            name,
            *figures,
            median_ratio(rounds, results["Numba loop"]),
        ]


def speed(threads: int) -> None:
    header = ["Model", "Scenario", "Program", "Mean steps", "Runs a second"]
    header += ["Million agent-steps a second", "Against Numba"]
    cases = [("nishinari", FloorField()), ("kirik", ShortestTime())]
    table(header, [row for case in cases for row in speed_rows(*case, threads)])


def models(threads: int) -> None:
    """Moves that were made, from one cell to the next."""

    def mover(engine: Engine) -> Contestant:
        def run(runs: int) -> tuple[Ints, Ints]:
            tally = engine.run(0, runs)
            return tally.steps, tally.moves

        return run

    rows: dict[str, list[object]] = {name: [f"`{name}`"] for name in model_classes()}
    scenarios = ("nishinari", "corridor")
    for scenario in scenarios:
        points = {n: Point(load_scenario(scenario), m(), 0) for n, m in model_classes().items()}
        results = race({n: mover(ENGINES["cpu"](p.build(), threads)) for n, p in points.items()})
        for name, rounds in results.items():
            moves = statistics.median(each[0] for each in rounds)
            rows[name] += [f"{moves / 1e6:.1f}", median_ratio(rounds, results["floor_field"])]
    columns = (text for s in scenarios for text in (f"`{s}`", "Against `floor_field`"))
    table(["Million moves a second", *columns], rows.values())


def measure_command(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    command = [sys.executable, "-m", "gpuped", *map(str, arguments)]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def memory(threads: int) -> None:
    def run(runs: int, *more: str) -> list[str]:
        return [
            "run",
            "scenario=E..P..P",
            "backend=cpu",
            f"threads={threads}",
            f"runs={runs}",
            *more,
        ]

    with tempfile.TemporaryDirectory() as folder:
        shards = [f"{folder}/{shard}.h5" for shard in range(2)]
        for shard, name in enumerate(shards):
            measure_command(*run(10**6, f"shard={shard}", "shards=2", f"output={name}"))
        commands = {
            "`run`, 100,000 runs": run(10**5, f"output={folder}/small.h5"),
            "`run`, 1,000,000 runs": run(10**6, f"output={folder}/large.h5"),
            "`merge`, 1,000,000 runs": ["merge", f"{folder}/merged.h5", *shards],
            "`summary`, 1,000,000 runs": ["summary", f"{folder}/merged.h5"],
        }
        rows = (
            [name, *(f"{x:.0f}" for x in measure_command(*each))] for name, each in commands.items()
        )
        table(["Command", "Seconds", "Peak MB"], rows)


def scan(threads: int) -> None:
    """The whole command. The scanned friction is so small that both do the same agent-steps."""
    values = ",".join(f"{0.2 + point * 1e-6:.6f}" for point in range(200))
    jobs = ["runs=10000"], ["runs=50", f"+scan.model.mu=[{values}]"]

    def row(scenario: str, folder: str) -> list[str]:
        common = [
            f"scenario={scenario}",
            f"threads={threads}",
            f"output={folder}/a.h5",
            "overwrite=true",
        ]
        rounds = [[measure_command("run", *common, *job) for job in jobs] for _ in range(3)]
        one, many = zip(*rounds, strict=True)
        seconds = (f"{statistics.median(each[0] for each in times):.1f}" for times in (one, many))
        return [f"`{scenario}`", *seconds, median_ratio(many, one)]

    with tempfile.TemporaryDirectory() as folder:
        header = ["Scenario", "Seconds for 10,000 runs", "For 200 points of 50", "Ratio"]
        table(header, (row(scenario, folder) for scenario in ("office", "nishinari")))


_FIRST_STEP = """
import sys, time, gpuped
simulate = gpuped.simulate
started = time.perf_counter()
simulate(sys.argv[1], runs=1, backend="cpu", overrides={"max_steps": 1, "groups.all": {"count": 1}})
print(time.perf_counter() - started)
"""


def plans(threads: int) -> None:
    """From file to first step, with a warm kernel."""

    def first_step(plan: Path) -> float:
        command = [sys.executable, "-W", "ignore", "-c", _FIRST_STEP, str(plan)]
        return float(subprocess.check_output(command))

    def forget_fields() -> None:
        for field in cache_folder().glob("field-*"):
            field.unlink()

    def row(plan: Path, folder: str) -> list[str]:
        command = ["run", f"scenario={plan}", "scenario.max_steps=1", "runs=1", "backend=cpu"]
        command += ["scenario.groups.all={count:1}", f"output={folder}/a.h5", "overwrite=true"]
        measure_command(*command)
        forget_fields()
        whole, megabytes = measure_command(*command)
        forget_fields()
        seconds = first_step(plan), first_step(plan), whole
        return [plan.stem, *(f"{each:.1f}" for each in seconds), f"{megabytes:.0f}"]

    names = "BUW.yaml", "aknz_evac.yaml", "Geometrie_verwinkelt_v1.wkt"
    with tempfile.TemporaryDirectory() as folder:
        rows = (row(PLANS / name, folder) for name in names if (PLANS / name).exists())
        table(["Plan", "Seconds", "With the field cached", "Whole command", "Peak MB"], rows)


def report(threads: int) -> None:
    def row(scenario: Path | str, folder: str) -> list[str]:
        results, page = f"{folder}/a.h5", Path(folder, "a.html")
        settings = ["runs=10000", f"threads={threads}", f"output={results}", "overwrite=true"]
        measure_command("run", f"scenario={scenario}", *settings)
        seconds, _ = measure_command("report", results, "-o", page)
        return [Path(scenario).stem, f"{seconds:.0f}", f"{page.stat().st_size / 1e6:.1f}"]

    with tempfile.TemporaryDirectory() as folder:
        scenarios: list[Path | str] = ["office", *PLANS.glob("BUW.yaml")]
        table(["Report of 10,000 runs", "Seconds", "MB"], (row(each, folder) for each in scenarios))


# Memory comes first: a child process starts with its parent's peak.
SECTIONS = {
    "memory": memory,
    "plans": plans,
    "scan": scan,
    "report": report,
    "speed": speed,
    "models": models,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SECTIONS, action="append")
    parser.add_argument("--threads", type=int, default=machine.usable_cores())
    options = parser.parse_args()
    print(f"{machine.processor_name()}, {options.threads} threads\n")
    for name in options.only or SECTIONS:
        SECTIONS[name](options.threads)


if __name__ == "__main__":
    main()
