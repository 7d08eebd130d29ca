"""The cost of `egress` beside that in another commit, on one core and under the laboratory law."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from gpuped.scenario.loading import bundled_names

from .measuring import in_turns, median_ratio, plain, table
from .speed import BUW

ROOT = Path(__file__).parents[2]
_ROUND_SECONDS = 0.1


@contextmanager
def _timer(source: Path) -> Iterator[Callable[[str, int], float]]:
    """Yield a function that gives the seconds of one run, with the gpuped in `source`."""
    command = [sys.executable, str(Path(__file__).with_name("peers") / "other_commit.py")]
    environment, pipe = os.environ | {"PYTHONPATH": str(source)}, subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True) as child:

        def seconds(scenario: str, runs: int) -> float:
            assert child.stdin is not None
            assert child.stdout is not None
            print(json.dumps([scenario, runs]), file=child.stdin, flush=True)
            return float(child.stdout.readline())

        yield seconds


def commit(options: Namespace) -> None:
    if not options.against:
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", options.against], cwd=ROOT)
        subprocess.run(["tar", "-xC", folder], input=archive, check=True)
        names = [n for n in bundled_names() if Path(folder, f"conf/scenarios/{n}.yaml").exists()]
        with _timer(ROOT) as ours, _timer(Path(folder)) as theirs:

            def row(scenario: str) -> list[str]:
                runs = math.ceil(_ROUND_SECONDS / theirs(scenario, 1))
                timers = {"ours": ours, "theirs": theirs}
                now, then = in_turns(
                    {name: partial(timer, scenario, runs) for name, timer in timers.items()}, 3
                ).values()
                milliseconds = (plain(1000 * statistics.median(each)) for each in (now, then))
                return [Path(scenario).stem, *milliseconds, f"{median_ratio(now, then):.2f}"]

            scenarios = options.scenario or [*names, *map(str, filter(Path.exists, [BUW]))]
            header = ["Scenario", "Milliseconds a run", f"In {options.against}", "Ratio"]
            table(header, map(row, scenarios))
