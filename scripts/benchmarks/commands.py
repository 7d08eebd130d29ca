"""Whole commands, each in a process of its own."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np

from gpuped.cache import cache_folder
from gpuped.models import model_classes

from .measuring import PLANS, in_turns, median_ratio, table

_POINTS = 4096


def measure_command(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    command = [sys.executable, "-m", "gpuped", *map(str, arguments)]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def _seconds(*arguments: object) -> float:
    return measure_command(*arguments)[0]


_BUILD = """
import sys, time
from gpuped.backends import open_engine
from gpuped.backends.point import Point
from gpuped.models import make_model
from gpuped.scenario.loading import load_scenario
point = Point(load_scenario("office"), make_model(sys.argv[1], {}), 0)
started = time.perf_counter()
open_engine(point, "cpu")
print(time.perf_counter() - started)
"""


def start(options: Namespace) -> None:
    def build(model: str) -> float:
        with tempfile.TemporaryDirectory() as empty:
            command = [sys.executable, "-c", _BUILD, model]
            return float(
                subprocess.check_output(command, env=os.environ | {"GPUPED_CACHE_DIR": empty})
            )

    with tempfile.TemporaryDirectory() as folder:
        one_run = "run", "runs=1", f"output={folder}/a.h5", "overwrite=true"
        measure_command(*one_run)
        measures = {
            "`gpuped --help`": partial(_seconds, "--help"),
            "`gpuped run --help`": partial(_seconds, "run", "--help"),
            "`gpuped run runs=1`": partial(_seconds, *one_run),
        }
        seconds = {name: statistics.median(each) for name, each in in_turns(measures, 9).items()}
    seconds["Building the slowest kernel"] = max(map(build, model_classes()))
    table(["Starting", "Seconds"], ([name, f"{each:.2f}"] for name, each in seconds.items()))


_IN_KERNELS = """
import sys, time
from gpuped.backends.cpu import CpuEngine
from gpuped.cli.main import command
drive, spans = CpuEngine.drive, []
def timed(*arguments):
    started = time.perf_counter()
    drive(*arguments)
    spans.append((started, time.perf_counter()))
CpuEngine.drive = timed
command()
print(sum(end - started for started, end in spans), spans[0][0])
"""


def overhead(options: Namespace) -> None:
    """Jobs of about ten seconds on two cores."""

    def shares(scenario: Path | str, runs: int, folder: str) -> tuple[float, float, float]:
        command = [sys.executable, "-c", _IN_KERNELS, "run", f"scenario={scenario}", "backend=cpu"]
        command += [f"runs={runs * options.threads}", f"threads={options.threads}"]
        started = time.perf_counter()
        output = subprocess.check_output(
            [*command, f"output={folder}/a.h5", "overwrite=true"], stderr=subprocess.DEVNULL
        )
        ended = time.perf_counter()
        inside, first_launch = map(float, output.splitlines()[-1].split())
        return ended - started, 1 - inside / (ended - started), 1 - inside / (ended - first_launch)

    def row(scenario: Path | str, runs: int, folder: str) -> list[str]:
        rounds = [shares(scenario, runs, folder) for _ in range(3)]
        seconds, *outside = map(statistics.median, zip(*rounds, strict=True))
        return [Path(scenario).stem, f"{seconds:.1f}", *(f"{100 * each:.0f} %" for each in outside)]

    with tempfile.TemporaryDirectory() as folder:
        header = ["Job", "Seconds", "Outside the kernels", "The same from the first launch on"]
        table(header, (row(*case, folder) for case in (("nishinari", 6000), ("office", 28_000))))


def memory(options: Namespace) -> None:
    def run(scenario: str, runs: int, output: str, *more: str) -> list[str]:
        settings = ["backend=cpu", f"threads={options.threads}", f"runs={runs}", f"output={output}"]
        return ["run", f"scenario={scenario}", *settings, *more]

    def row(name: str, command: list[str]) -> list[str]:
        seconds, megabytes = measure_command(*command)
        return [name, f"{seconds:.1f}", f"{megabytes:.0f}"]

    with tempfile.TemporaryDirectory() as folder:
        shards = [f"{folder}/{shard}.h5" for shard in range(2)]
        for shard, name in enumerate(shards):
            measure_command(*run("E..P..P", 10**6, name, f"shard={shard}", "shards=2"))
        commands = {
            "`run`, office, 40,000 runs": run("office", 40_000, f"{folder}/a.h5"),
            "`run`, office, 400,000 runs": run("office", 400_000, f"{folder}/b.h5"),
            "`run`, two people, 1,000,000 runs": run("E..P..P", 10**6, f"{folder}/c.h5"),
            "`merge` of as many": ["merge", f"{folder}/merged.h5", *shards],
            "`summary` of as many": ["summary", f"{folder}/merged.h5"],
        }
        table(["Command", "Seconds", "Peak MB"], (row(*each) for each in commands.items()))


def scan(options: Namespace) -> None:
    """The whole command. The scanned friction is so small that both do the same agent-steps."""
    values = ",".join(f"{0.2 + point * 1e-6:.6f}" for point in range(200))
    commands = ["runs=10000"], ["runs=50", f"+scan.model.mu=[{values}]"]

    def row(scenario: str, folder: str) -> list[str]:
        common = [
            f"scenario={scenario}",
            f"threads={options.threads}",
            f"output={folder}/a.h5",
            "overwrite=true",
        ]
        measures = {each[0]: partial(_seconds, "run", *common, *each) for each in commands}
        one, many = in_turns(measures, rounds=3).values()
        seconds = (f"{statistics.median(times):.1f}" for times in (one, many))
        return [f"`{scenario}`", *seconds, f"{median_ratio(many, one):.2f}"]

    with tempfile.TemporaryDirectory() as folder:
        header = ["Scenario", "Seconds for 10,000 runs", "For 200 points of 50", "Ratio"]
        table(header, (row(scenario, folder) for scenario in ("office", "nishinari")))


def points(options: Namespace) -> None:
    """The whole command on `office`, for points that differ in three parameters.

    Their ranges are so narrow that both sides do about the same agent-steps.
    """
    centres = {
        "floor_field": {"model.k_s": 2, "model.k_d": 1, "model.mu": 0.2},
        "egress": {"model.flow_factor": 1, "model.free_speed": 1.34, "model.queue": 0.5},
    }

    def row(model: str, runs: int, folder: str) -> list[str]:
        keys, values = zip(*centres[model].items(), strict=True)
        factors = np.random.default_rng(0).uniform(0.99, 1.01, (_POINTS, len(keys)))
        path = Path(folder, "points.csv")
        np.savetxt(path, values * factors, "%.8f", ",", header=",".join(keys), comments="")
        command = ["run", f"model={model}", f"threads={options.threads}", "overwrite=true"]
        command.append(f"output={folder}/a.h5")
        one = _seconds(*command, f"runs={_POINTS * runs}")
        many = _seconds(*command, f"runs={runs}", f"points={path}")
        return [f"`{model}`", str(runs), f"{one:.1f}", f"{many:.1f}", f"{many / one:.2f}"]

    with tempfile.TemporaryDirectory() as folder:
        header = [
            "Model",
            "Runs a point",
            "Seconds as one point",
            f"As {_POINTS:,} points",
            "Ratio",
        ]
        table(header, (row(model, runs, folder) for model in centres for runs in (10, 50)))


def geometries(options: Namespace) -> None:
    """The whole command, for 16 widths of one exit and a single run of each."""
    widths = ",".join(f"{1 + point / 20:.2f}" for point in range(16))

    def row(scenario: Path | str, exit: str, folder: str) -> list[str]:
        command = ["run", f"scenario={scenario}", "model=egress", "runs=1", "overwrite=true"]
        command += [f"+scan.scenario.exits.{exit}.width=[{widths}]", f"output={folder}/a.h5"]
        measures = {
            name: partial(_seconds, *command, f"threads={threads}")
            for name, threads in (("one", 1), ("all", options.threads))
        }
        one, every = in_turns(measures, rounds=3).values()
        seconds = (f"{statistics.median(times):.1f}" for times in (one, every))
        return [Path(scenario).stem, *seconds, f"{median_ratio(one, every):.2f}"]

    cases = [("school", "main"), *((plan, "north") for plan in PLANS.glob("BUW.yaml"))]
    with tempfile.TemporaryDirectory() as folder:
        header = ["16 geometries", "Seconds on one core", "On all", "Ratio"]
        table(header, (row(*case, folder) for case in cases))


_FIRST_STEP = """
import sys, time, gpuped
simulate = gpuped.simulate
started = time.perf_counter()
simulate(sys.argv[1], runs=1, backend="cpu", overrides={"max_steps": 1, "groups.all": {"count": 1}})
print(time.perf_counter() - started)
"""


def plans(options: Namespace) -> None:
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


def report(options: Namespace) -> None:
    def row(scenario: Path | str, folder: str) -> list[str]:
        results, page = f"{folder}/a.h5", Path(folder, "a.html")
        settings = [
            "runs=10000",
            f"threads={options.threads}",
            f"output={results}",
            "overwrite=true",
        ]
        measure_command("run", f"scenario={scenario}", *settings)
        seconds, _ = measure_command("report", results, "-o", page)
        return [Path(scenario).stem, f"{seconds:.0f}", f"{page.stat().st_size / 1e6:.1f}"]

    with tempfile.TemporaryDirectory() as folder:
        scenarios: list[Path | str] = ["office", *PLANS.glob("BUW.yaml")]
        table(["Report of 10,000 runs", "Seconds", "MB"], (row(each, folder) for each in scenarios))
