"""Random buildings with a random choice of features, in which everybody has a way."""

import numpy as np
import pytest
import shapely

from gpuped import Egress, inspect_step, simulate
from gpuped.backends import open_engine
from scripts.validation.random_buildings import Building, Drawing
from tests.support.cases import FULL_HOUSE, assert_same_counts, job_of

pytestmark = [
    pytest.mark.usefixtures("one_kernel"),
    pytest.mark.filterwarnings("ignore::gpuped.GpupedWarning"),
]


def with_features(seed):
    rng, scenario = (
        np.random.default_rng([seed, 1]),
        Building(seed).scenario(Drawing(names_doors=True)),
    )
    floors, exits, groups = (scenario[each] for each in ("floors", "exits", "groups"))
    rooms = [{"floor": each["floor"], "area": each["area"]} for each in groups.values()]

    def happens(chance=0.5):
        return bool(rng.random() < chance)

    def a_room():
        return rooms[rng.integers(len(rooms))]

    if has_lift := len(floors) > 1 and happens(0.7):
        lift = {"line": [2, 0, 3, 0], "cars": int(rng.integers(1, 4)), "speed": 2}
        scenario["lifts"] = {"car": lift | {"stops": rng.uniform(0, 90) if happens() else None}}
    if exit_closes := len(exits) > 1 and happens():
        exits["e00"]["closes"] = rng.uniform(0, 40)
    if happens():
        scenario["doors"]["d0"]["opens"] = rng.uniform(0, 30)
    if happens():
        rows = [a_room() | {"time": rng.uniform(0, 40), "visibility": 3} for _ in range(2)]
        scenario["fire"] = {"table": rows, "alerts": happens()}
    for group in groups.values():
        group["premovement"] = {"uniform": [0, 20]}
        options = {
            "knows": {name: rng.uniform(0.1, 1) for name in exits},
            "follows": rng.random(),
            "together": {"uniform": [1, 5]},
            "speed": {"uniform": [0.6, 1.6]},
            **({"lift": rng.random(), "patience": {"uniform": [5, 120]}} if has_lift else {}),
        }
        group |= {key: value for key, value in options.items() if happens(0.4)}
        group["explores"] = exit_closes or happens()
    if happens():
        via = [a_room() | {"wait": rng.uniform(0, 10)} for _ in range(3)]
        groups["wardens"] = a_room() | {"count": 2, "via": via}
    if happens():
        groups["assisted"] = a_room() | {"count": 1, "population": "trained_descent"}
    if happens():
        groups["chairs"] = (room := a_room()) | {"count": 2, "population": "wheelchair"}
        left, low, _, high = shapely.from_wkt(room["area"]).bounds
        far = (high - 1, high) if low > 0 else (low, low + 1)
        area = [left, far[0], left + 1.5, far[1]]
        scenario["refuges"] = {"nook": {"floor": room["floor"], "area": area, "capacity": 2}}
    return scenario


@pytest.mark.parametrize("seed", [*range(12), 88, 112])
def test_nobody_vanishes_and_every_run_ends(seed):
    results = simulate(with_features(seed), "egress", runs=10)
    assert not results.remaining.any()
    sheltered = results.get("sheltered", 0)
    assert (results.exit_count.sum(axis=-1) + sheltered == results["people"]).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_backends_agree(seed):
    job = job_of(with_features(seed) | {"max_steps": 400}, Egress(), seed)
    batches = [open_engine(job, backend).start(0, 2) for backend in ("numpy", "cpu")]
    for batch in batches:
        batch.advance(400)
    assert_same_counts(*(batch.counts() for batch in batches))


def test_any_step_can_be_inspected():
    """Some steps add to the maps and records before people move."""
    for step in (1, 2, 5, 6, 10, 11, 20, 21, 40, 41):
        shown = [
            inspect_step(FULL_HOUSE, "egress", step=step, runs=2, backend=backend)
            for backend in ("numpy", "cpu")
        ]
        np.testing.assert_equal(*shown)
