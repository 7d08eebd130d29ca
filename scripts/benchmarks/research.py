"""What a user's hooks, data on each person, replays and lists of points cost."""

import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import make_dataclass
from functools import partial

import numpy as np

import gpuped
from benchmarks.measuring import in_turns, median_ratio, plain, table

HOOKS = {
    "friction": lambda _, rivals: 0.2 + 0 * rivals,
    "potential": lambda _, x, y: 0 * x,
    "turning": lambda _, angle: 1.0 * (angle == 0),
    # These terms are too small to change the runs' length.
    "interaction": lambda _, ahead, left, opposed: np.full(len(ahead), 1e-4),
}


def _variant(*hooks: str, reach: int = 2) -> gpuped.FloorField:
    members = {"reach": reach, **{name: HOOKS[name] for name in hooks}}
    settings = {"bases": (gpuped.FloorField,), "frozen": True, "kw_only": True}
    own = make_dataclass("Own", [], namespace=members, **settings)
    return own(k_i=float("turning" not in hooks))


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def research(_: Namespace) -> None:
    """Each figure is a time, over that of the plain runs."""
    rows = {}
    for scenario, model, runs in (
        ("nishinari", "floor_field", 100),
        ("office", "floor_field", 500),
        ("office", "egress", 200),
        ("school", "egress", 20),
    ):
        simulate = partial(gpuped.simulate, scenario, runs=runs, backend="cpu", threads=1)
        results = simulate(model)
        contestants = {
            "plain": partial(simulate, model),
            "`record=people`": partial(simulate, model, record="people"),
            "Replay of all runs": partial(gpuped.replay, results, range(runs), threads=1),
        }
        if model == "floor_field":
            contestants |= {
                "`friction`, `potential` and `turning`": partial(
                    simulate, _variant(*list(HOOKS)[:3])
                ),
                "`interaction`, reach 1": partial(simulate, _variant("interaction", reach=1)),
                "`interaction`, reach 2": partial(simulate, _variant("interaction")),
            }
        seconds = in_turns({name: partial(_seconds, each) for name, each in contestants.items()})
        ratios = {name: median_ratio(each, seconds["plain"]) for name, each in seconds.items()}
        rows[f"`{model}` on `{scenario}`"] = {name: plain(each) for name, each in ratios.items()}
    kinds = list(next(iter(rows.values())))[1:]
    table(
        ["Time, against plain runs", *rows],
        ([kind, *(own.get(kind, "") for own in rows.values())] for kind in kinds),
    )
