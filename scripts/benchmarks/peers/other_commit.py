"""Times `egress` in whichever gpuped is on the path. Each line of input asks for one time."""

import json
import sys
import time
import warnings
from functools import cache
from typing import Any

from gpuped import Egress
from gpuped.backends import ENGINES
from gpuped.scenario.loading import load_scenario

try:
    from gpuped.point import Point
except ImportError:
    from gpuped.backends.point import Point  # type: ignore[no-redef]


@cache
def engine_for(scenario: str) -> Any:
    with warnings.catch_warnings(action="ignore"):
        engine = ENGINES["cpu"](Point(load_scenario(scenario), Egress(door_flow="measured"), 0), 1)
    engine.run(0, 1)
    return engine


for line in sys.stdin:
    scenario, runs = json.loads(line)
    engine, started = engine_for(scenario), time.perf_counter()
    engine.run(0, runs)
    print((time.perf_counter() - started) / runs, flush=True)
