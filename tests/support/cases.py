"""Scenarios, models and comparisons that many tests share."""

import warnings
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely import affinity

from gpuped import (
    Anticipation,
    Bresenham,
    DriftWalk,
    Egress,
    FloorField,
    GpupedWarning,
    ShortestTime,
    TransitionMatrix,
)
from gpuped.backends import open_engine
from gpuped.models.bresenham.model import RESOLUTIONS
from gpuped.models.egress.features import FEATURES
from gpuped.point import Point
from gpuped.scenario.loading import load_scenario
from gpuped.space.fields.static import NEAREST
from gpuped.space.grid.raster import rasterise
from gpuped.space.world import Worlds

ROOT = Path(__file__).parents[2]
FAULTS = ROOT / "tests" / "faults"
_SHARED = ROOT.parent / "shared"

# For tests of the rules themselves, whose set-ups are no real buildings.
contrived = pytest.mark.filterwarnings(
    "ignore:.*(a cell is a body|in open floor|less than a body|the fastest speed|is a box"
    "|than people manage|stood idle)"
)

ROOM = {
    "plan": """
        #####EE######
        #...........#
        #..##.......E
        #..##...#...#
        #.......#...#
        #...........#
        #############
    """,
    "groups": {"all": {"count": 24}},
}

# Uses every setting that a scenario with exits has.
BUSY_ROOM = ROOM | {
    "exits": {"exit_1": {"max_flow": 1.5}},
    "groups": {
        "slow": {"count": 8, "speed": {"uniform": [0.5, 1]}, "exit": "exit_1"},
        "late": {"count": 8, "premovement": {"lognormal": [1, 1]}, "exit": "random"},
    },
    "entrances": {"door": {"area": [0.4, 0.4, 0.8, 1.2], "rate": 5, "total": 10, "speed": 1.5}},
    "measurements": {"lines": {"across": [2, 0, 2.4, 3]}, "areas": {"west": [0, 0, 2, 3]}},
}

# Uses every setting that a building has.
HOUSE = {
    "floors": {
        "ground": {"plan": "POLYGON ((0 0, 6 0, 6 4, 0 4, 0 0))", "elevation": 0},
        "yard": {"plan": "POLYGON ((-4 0, -2 0, -2 4, -4 4, -4 0))", "elevation": -0.2},
        "upper": {
            "plan": "POLYGON ((0 0, 6 0, 6 4, 0 4, 0 0))",
            "elevation": 2,
            "repeat": 2,
            "height": 2,
        },
    },
    "stairwells": {
        "well": {"line": [6, 3, 6, 1], "floors": ["ground", "upper"], "protected": True}
    },
    "zones": {
        "east": {"floor": "upper", "area": [2, 0, 6, 4]},
        "south": {"floor": ["upper_1", "ground"], "area": [0, 0, 6, 2]},
    },
    "alarms": {"south": {"uniform": [0, 3]}, "upper_2": 1},
    "stairs": {
        "ramp": {
            "top": {"floor": "ground", "line": [0, 1, 0, 2]},
            "bottom": {"floor": "yard", "line": [-2, 1.5, -2, 2.5]},
        }
    },
    "exits": {
        "front": {
            "floor": "ground",
            "area": [2, 0, 3, 0],
            "width": 0.8,
            "closes": {"uniform": [3, 12]},
        },
        "gate": {"floor": "yard", "area": [-4, 1, -4, 3], "opens": 6, "when_closed": "wait"},
        "side": {"floor": "ground", "area": [1, 4, 2, 4], "available": 0.5},
    },
    "doors": {"screen": {"floor": "upper_1", "line": [3, 0, 3, 4], "width": 1, "opens": 2}},
    "groups": {
        "guests": {"floor": "upper", "count": 25, "population": "imo_crew"},
        "staff": {
            "floor": "ground",
            "count": 10,
            "knows": ["gate", "side"],
            "premovement": {"uniform": [1, 9]},
        },
    },
    "fire": {
        "table": [
            {"time": 2, "floor": "upper", "area": [0, 0, 2, 4], "extinction": 0.2},
            {"time": 6, "floor": "ground", "area": [3, 0, 5, 2], "visibility": 1},
            {"time": 2.5, "floor": "well", "co": 9e4, "co2": 3, "o2": 9, "hcn": 50},
            {"time": 4, "floor": "upper_1", "temperature": 50},
        ],
        "dose": True,
        "alerts": True,
        "slows": "fridolf",
    },
    "entrances": {"late": {"floor": "upper_2", "area": [0, 0, 1, 1], "times": [1, 1, 9]}},
    "measurements": {
        "lines": {"head": {"floor": "upper_1", "line": [6, 0, 6, 4]}},
        "areas": {"ramp": {"floor": "ramp", "area": [-2, 0, 0, 4]}},
    },
}


@dataclass(frozen=True, kw_only=True)
class EveryHook(FloorField):
    name = "every_hook"

    def friction(self, rivals):
        return 1 - 1 / rivals

    def potential(self, x, y):
        return np.sin(x) - y / 2

    def turning(self, angle):
        return -angle

    def interaction(self, ahead, left, opposed):
        return np.where(opposed, -1, 0.3) * (ahead > 0) + left / 8


# Adds the features that give people goals and routes of their own.
FULL_HOUSE = HOUSE | {
    "stairs": {
        "ramp": HOUSE["stairs"]["ramp"]
        | {"escalator": {"direction": "down", "stops": 14, "walking": 0.5}}
    },
    "lifts": {
        "car": {
            "line": [4, 0, 5, 0],
            "floors": ["ground", "upper"],
            "cars": 2,
            "capacity": 5,
            "speed": 4,
            "door_time": 1,
            "board_time": 0.3,
            "stops": 14,
        }
    },
    "refuges": {"nook": {"floor": "upper", "area": [0, 3, 1.2, 4], "capacity": 1}},
    "groups": {
        "guests": {
            "floor": "upper",
            "count": 12,
            "lift": 0.6,
            "patience": 5,
            "together": {"uniform": [1, 4]},
            "speed": {"uniform": [0.8, 1.5]},
            "knows": {"front": 0.9, "gate": 0.3},
            "explores": True,
            "follows": 0.5,
        },
        "chairs": {
            "floor": "upper",
            "count": 3,
            "population": "wheelchair",
            "premovement": {"uniform": [0, 16]},
        },
        "warden": {
            "floor": "ground",
            "count": 2,
            "via": [{"area": [2, 1, 4, 3], "wait": 1}, {"area": "east_upper_1"}],
        },
    },
}


# Between them, these build every branch of every kernel.
KERNEL_VARIANTS = [
    FloorField(),
    FloorField(trace="continuous", conflict="relative", neighbourhood="moore"),
    ShortestTime(mu=0.3),
    ShortestTime(radius=23, conflict="relative"),
    Anticipation(),
    Anticipation(iterations=2, radius=3, v_max=2, priority=True),
    TransitionMatrix(),
    Bresenham(dt=0.6, time_gap=0.6),
    DriftWalk(),
    Egress(),
]
MAIN_VARIANTS = list({model.name: model for model in reversed(KERNEL_VARIANTS)}.values())
"""The first of each model."""


def variant_id(model):
    changed = [f.name for f in fields(model) if getattr(model, f.name) != f.default]
    return "-".join([model.name, *changed])


def shared_plan(name, folder="plans"):
    if not (_SHARED / folder / name).exists():
        pytest.skip(f"{name} belongs to others, and is not in ../shared/{folder}")
    return _SHARED / folder / name


def world_of(scenario, **overrides):
    return Worlds().build(load_scenario(scenario, overrides))


def grid_of(plan):
    return rasterise(load_scenario(plan))


def field_of(world, metric, contraction=1):
    return world.static.distance(NEAREST, metric, contraction)[:-1]


def exit_cells(world):
    return world.exits.number >= 0


def job_of(scenario, model, seed=0, overrides=None):
    """For random cases, which may well have sealed corners or unwise couplings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GpupedWarning)
        point = Point(load_scenario(scenario, overrides), model, seed)
        point.records_people = seed % 3 == 1
        assert point.rules
    return point


@contextmanager
def every_feature():
    """Let `egress` take all its features, so that any scenarios share one kernel."""
    with pytest.MonkeyPatch.context() as patch:
        for feature in FEATURES:
            patch.setattr(feature, "is_used", lambda world: True)
        yield


def assert_same_counts(counts, expected):
    np.testing.assert_equal(vars(counts), vars(expected))


def walk(job, backend, runs):
    """(step, run, person): the cell at the start of each step, or -1."""
    batch = open_engine(job, backend).start(0, runs)
    frames = []
    ended = []
    while sum(ended) < runs:
        batch.advance(len(frames), ended.append)
        frames.append(batch.cells())
    return np.array(frames), batch.counts()


def random_map(rng, rows, columns, walls=0.2):
    cells = np.where(rng.random((rows, columns)) < walls, "#", ".")
    for _ in range(rng.integers(1, 4)):
        row, column = rng.integers(rows), rng.integers(columns - 3)
        cells[row, column : column + 4] = list(rng.choice(["E...", ".EE.", "EEE."]))
    return "\n".join(map("".join, cells)) + "\n"


def random_floor(rng, width, depth):
    """A room with thin walls at any angle, or along the grid."""
    floor = shapely.box(0, 0, width, depth)
    for _ in range(rng.integers(2, 8)):
        wall = shapely.box(0, 0, rng.uniform(0.3, width / 2), rng.uniform(0.02, 0.3))
        wall = affinity.rotate(wall, rng.choice([0, 90, rng.uniform(0, 180)]))
        floor -= affinity.translate(wall, rng.uniform(0, width), rng.uniform(0, depth))
    return floor


def random_scenario(rng):
    groups = {name: {"density": rng.uniform(0.2, 2.5)} for name in ("some", "others")}
    scenario = {"groups": groups, "max_steps": int(rng.integers(20, 80))}
    kind = rng.choice(["map", "floor", "periodic"])
    if kind == "map":
        scenario["plan"] = random_map(rng, rng.integers(4, 14), rng.integers(6, 30))
    elif kind == "floor":
        width, depth = rng.uniform(3, 9, 2)
        # A clear way along two walls joins both exits and the entrance.
        way = shapely.box(0, 0, width, depth) - shapely.box(0.8, 0, width, depth - 0.8)
        scenario["plan"] = (random_floor(rng, width, depth) | way).wkt
        scenario["exits"] = {"a": [0, 0, 0.8, 0.8], "b": [width - 1.2, depth - 0.8, width, depth]}
        if rng.random() < 0.6:
            scenario["exits"]["a"] = {
                "area": scenario["exits"]["a"],
                "max_flow": rng.uniform(0.3, 5),
            }
        groups["some"]["exit"] = ["a", ["a", "b"], None][rng.integers(3)]
        door = {
            "area": [0, 0, 0.4, 1.6],
            "exit": "random",
            "rate": rng.uniform(0.5, 9),
            "total": 30,
        }
        scenario["entrances"] = {"door": door if rng.random() < 0.6 else None}
    else:
        cells = np.where(rng.random((rng.integers(3, 9), 32)) < 0.1, "#", ".")
        cells[1] = "."
        scenario["plan"] = "\n".join(map("".join, cells))
        scenario["periodic"] = {"warmup": 2, "duration": scenario.pop("max_steps") / 8}
        groups["others"]["direction"] = "west"
    if rng.random() < 0.6:
        groups["some"]["speed"] = {"normal": [1.2, 0.4], "min": 0.3, "max": 2}
        groups["others"]["premovement"] = {"uniform": [0, 5]}
    if rng.random() < 0.6:
        lines = {"upright": [0.4 * (kind != "periodic"), -1, 0.4 * (kind != "periodic"), 9]}
        lines["slanted"] = [-0.5, -1, 3, 6]
        scenario["measurements"] = {"lines": lines, "areas": {"west": [0, 0, 1.5, 9]}}
    return scenario


def random_model(rng, variant, periodic):
    """Any parameters, with the switches of `variant`, so that no more is compiled."""

    def coupling():
        return rng.choice([0, 100, *rng.uniform(0, 5, 4)])

    def probability():
        return rng.choice([0, 1, *rng.random(4)])

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    priority, resolution = one_of(False, True), one_of(*RESOLUTIONS)
    values = {name: coupling() for name in ("k_s", "k_w", "k_i", "k_p")}
    values |= {name: probability() for name in ("mu", "alpha", "delta", "detour", "drift")}
    values |= {
        "k_d": coupling() + 0.01 * (variant not in MAIN_VARIANTS),
        "metric": one_of("euclidean", "octile", "manhattan"),
        "contraction": 1 if periodic else probability(),
        "d_max": rng.uniform(0, 6),
        "occupied": one_of("exclude", "wait"),
        "standing_inertia": one_of(False, True),
        "own_trace": one_of("follow", "ignore"),
        "v_max": one_of(1, 2, 3),
        "priority": priority,
        "politeness": priority * one_of(0, 0.5),
        "mu_speed": one_of(1, rng.uniform(0.2, 1)),
        "deviation": probability(),
        "compensate": one_of(False, True),
        "dt": rng.uniform(0.1, 1.5),
        "resolution": resolution,
        "time_gap": one_of(0, rng.uniform(0, 2)),
        "wall_gap": one_of(0, 0.5),
        "door_flow": one_of("measured", "imo", "sfpe", 0.4),
        "routing": one_of("quickest", "quickest", "nearest"),
        "queue": probability(),
        "moves": one_of(1, 2, 3, 4, 4),
        "crowded_moves": one_of(1, 3, 4),
        "crowded_above": probability(),
        "trail": one_of(False, True),
    }
    if isinstance(variant, ShortestTime):
        values["radius"] = (variant.radius - 1) // 10 * 10 + rng.integers(1, 11)
    elif isinstance(variant, Bresenham) and "circle" in resolution:
        values["neighbourhood"] = one_of("moore", "von_neumann")
    elif variant == Anticipation():
        values["prediction"] = one_of("none", "observation", "model", "model")
        values["iterations"] = one_of(1, 2, 3)
        values["radius"] = one_of(1, 6, 6, 6)
    elif isinstance(variant, Anticipation):
        values |= {"iterations": 3, "radius": one_of(2, 3, 4, 5)}
    return replace(variant, **{f.name: values[f.name] for f in fields(variant) if f.name in values})


def random_job(seed):
    """Consecutive seeds go through KERNEL_VARIANTS in turn."""
    rng = np.random.default_rng(seed)
    scenario = random_scenario(rng)
    variant = KERNEL_VARIANTS[seed % len(KERNEL_VARIANTS)]
    model = random_model(rng, variant, "periodic" in scenario)
    if isinstance(model, Bresenham):
        scenario["groups"]["some"]["resolution"] = rng.choice(RESOLUTIONS)
    if "exits" in scenario and not isinstance(model, DriftWalk):
        scenario["preferences"] = {"a": {"area": [0, 1, 2, 2], "strength": rng.uniform(-3, 3)}}
    with every_feature():
        return job_of(scenario, model, int(rng.integers(2**63)) * 2)
