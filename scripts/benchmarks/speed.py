"""The speed of the simulation itself, with plans read and kernels built beforehand."""

import statistics
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from gpuped import BackendError, Egress, FloorField, ShortestTime
from gpuped.backends import ENGINES
from gpuped.models import model_classes
from gpuped.models.common.base import Model
from gpuped.point import Point
from gpuped.scenario.loading import load_scenario

from . import contestants
from .contestants import Contestant, Round
from .measuring import PLANS, in_turns, median_ratio, plain, table

BUW, AKNZ = PLANS / "BUW.yaml", PLANS / "aknz_evac.yaml"
NUMBA = "Numba loop"
# With more people than this, one whole run would take NumPy minutes.
_MOST_FOR_NUMPY = 1000


def point_of(scenario: str | Path, model: Model, **overrides: object) -> Point:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # real plans have sealed corners
        return Point(load_scenario(scenario, overrides), model, seed=0)


def _rates(rounds: list[Round]) -> list[float]:
    return [each.rate for each in rounds]


def _field(
    scenario: str | Path, model: Model, options: Namespace, peers: bool
) -> dict[str, Contestant]:
    point, threads = point_of(scenario, model), options.threads
    field = {NUMBA: contestants.numba_loop(point, model, threads)}
    for name, engine_class in ENGINES.items():
        is_cut = name == "numpy" and point.world.people > _MOST_FOR_NUMPY
        try:
            engine = engine_class(
                point_of(scenario, model, max_steps=20) if is_cut else point, threads
            )
            field[f"`{name}`"] = contestants.ours(engine)
        except BackendError as error:
            print(f"no {name}: {error}", file=sys.stderr)
    for name in contestants.PEERS if peers and options.peers else ():
        field[f"{name} (another model)"] = contestants.peer(name, point, threads)
    return field


def _speed_rows(options: Namespace) -> Iterator[list[str]]:
    cases: list[tuple[str | Path, Model, bool]] = [
        ("nishinari", FloorField(), True),
        ("kirik", ShortestTime(), True),
    ]
    for plan in filter(Path.exists, (BUW, AKNZ)):
        cases += [(plan, FloorField(), True), (plan, ShortestTime(), False)]
    for scenario, model, peers in cases:
        results = in_turns(_field(scenario, model, options, peers))
        case = f"{Path(scenario).stem}, `{model.name}`"
        for name, rounds in results.items():
            whole = ["cut short", ""]
            if all(each.is_whole for each in rounds):
                steps = statistics.median(each.steps / each.runs for each in rounds)
                whole = [plain(steps), plain(statistics.median(e.runs / e.seconds for e in rounds))]
            rate = statistics.median(_rates(rounds)) / 1e6
            yield [
                case,
                name,
                *whole,
                plain(rate),
                plain(median_ratio(_rates(rounds), _rates(results[NUMBA]))),
            ]
            case = ""


def speed(options: Namespace) -> None:
    header = ["Case", "Program", "Mean steps", "Runs a second"]
    table([*header, "Million agent-steps a second", "Against Numba"], _speed_rows(options))


def scaling(options: Namespace) -> None:
    """On `cpu`. The Numba loop shows what the machine's second core can give at all."""
    room, cpu = point_of("nishinari", FloorField()), ENGINES["cpu"]
    one, two = contestants.ours(cpu(room, 1)), contestants.ours(cpu(room, 2))
    numba_one, numba_two = (contestants.numba_loop(room, FloorField(), n) for n in (1, 2))
    pairs = {
        "Speed of two threads against one": (two, one),
        "The same for the Numba loop": (numba_two, numba_one),
    }
    tower = point_of("tower", Egress())
    lone = [contestants.ours(cpu(tower, threads), runs=1) for threads in (2, 1)]
    pairs["The same for a single run of `tower`"] = lone[0], lone[1]
    if AKNZ.exists():
        site = contestants.ours(cpu(point_of(AKNZ, FloorField()), 2))
        pairs["Cost of an agent-step on aknz_evac against nishinari"] = two, site

    def ratio(first: Contestant, second: Contestant) -> str:
        rounds = in_turns({"first": first, "second": second}, rounds=9)
        return f"{median_ratio(*map(_rates, rounds.values())):.2f}"

    table(["Scaling", "Ratio"], ([name, ratio(*pair)] for name, pair in pairs.items()))


def models(options: Namespace) -> None:
    """Moves that were made, from one cell to the next."""
    rows = {name: [f"`{name}`"] for name in model_classes()}
    scenarios = ("nishinari", "corridor")
    for scenario in scenarios:
        points = {name: point_of(scenario, model()) for name, model in model_classes().items()}
        engines = {name: ENGINES["cpu"](point, options.threads) for name, point in points.items()}
        results = in_turns({name: contestants.ours(engine) for name, engine in engines.items()})
        moves = {name: [each.moves / each.seconds for each in results[name]] for name in results}
        for name, rates in moves.items():
            against = median_ratio(rates, moves["floor_field"])
            rows[name] += [f"{statistics.median(rates) / 1e6:.1f}", f"{against:.2f}"]
    columns = (text for s in scenarios for text in (f"`{s}`", "Against `floor_field`"))
    table(["Million moves a second", *columns], rows.values())
