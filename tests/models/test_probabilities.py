"""The transition probabilities, against the papers' formulas in float64, person by person."""

import math

import numpy as np
import pytest

from gpuped import FloorField, ShortestTime, inspect_step
from tests.support.cases import contrived, field_of, world_of
from tests.support.statistics import mean_agrees

pytestmark = [contrived, pytest.mark.filterwarnings("ignore:Kirik")]

ROWS = [
    "#########EEE##################",
    "#............................#",
    "#....##......................E",
    "#....##........#.............#",
    "#..............#.....#########",
    "#..............#.....#",
    "######################",
]
SCENARIO = {"plan": "\n".join(ROWS), "groups": {"all": {"count": 60}}, "cell_size": 1}
MOVES = [(1, 0), (0, 1), (-1, 0), (0, -1), (0, 0)]
MOORE = [*MOVES[:4], (1, 1), (-1, 1), (-1, -1), (1, -1), (0, 0)]
STEP = 7


def symbol(x, y):
    row = ROWS[len(ROWS) - 1 - y] if 0 <= y < len(ROWS) else ""
    return row[x] if 0 <= x < len(row) else "#"


def wall_distance(x, y):
    """To the nearest drawn wall cell's square, plus a half."""
    walls = [(i, j) for j, row in enumerate(ROWS[::-1]) for i, c in enumerate(row) if c == "#"]
    gaps = (math.hypot(max(abs(i - x) - 0.5, 0), max(abs(j - y) - 0.5, 0)) for i, j in walls)
    return min(gaps) + 0.5


def static_field(model):
    world = world_of(SCENARIO)
    distance = field_of(world, model.metric, model.contraction)
    return dict(zip(map(tuple, world.grid.places.tolist()), distance, strict=True))


def people_at(shown, run=0):
    places = enumerate(shown["position"][run])
    return {person: (int(x), int(y)) for person, (x, y) in places if not math.isnan(x)}


def softmax(exponents):
    weights = np.exp(np.subtract(exponents, max(exponents)))
    return weights / weights.sum()


@pytest.mark.parametrize(
    "model",
    [
        FloorField(),
        FloorField(occupied="wait", standing_inertia=True, own_trace="ignore", contraction=0.3),
        FloorField(trace="continuous", conflict="relative", own_trace="ignore", k_d=2.5),
        FloorField(
            trace="continuous", conflict="relative", neighbourhood="moore", own_trace="ignore"
        ),
        FloorField(k_s=0, k_d=0, k_i=0, k_w=0),
        FloorField(k_s=100, k_d=100, k_i=100, k_w=100, d_max=1.8, metric="octile"),
        FloorField(k_s=1000, k_d=1000, k_i=1000, k_w=1000, delta=0, metric="manhattan"),
    ],
)
def test_nishinari_equation_1(backend, model):
    # After a diagonal step someone may sit out, and keeps their heading through that.
    step = 2 if model.neighbourhood == "moore" else STEP
    before, now = (inspect_step(SCENARIO, model, step=s, backend=backend) for s in (step - 1, step))
    field, earlier, people = static_field(model), people_at(before), people_at(now)
    assert len(people) > 30
    for person, (x, y) in people.items():
        last_move = (x - earlier[person][0], y - earlier[person][1])
        exponents = []
        for move in MOORE if model.neighbourhood == "moore" else MOVES:
            cell, moving = (x + move[0], y + move[1]), move != (0, 0)
            taken = moving and cell in people.values() and model.occupied == "exclude"
            if "#" in (symbol(*cell), symbol(x, cell[1]), symbol(cell[0], y)) or taken:
                exponents.append(-math.inf)
                continue
            trace = now["trace"][0, cell[1], cell[0]]
            if model.own_trace == "ignore" and moving and cell == earlier[person]:
                trace = max(trace - 1, 0)
            inertia = move == last_move and (moving or model.standing_inertia)
            exponents.append(
                -model.k_s * field[cell]
                + model.k_d * trace
                + model.k_i * inertia
                + model.k_w * min(model.d_max, wall_distance(*cell))
            )
        np.testing.assert_allclose(now["probabilities"][0, person], softmax(exponents), atol=2e-4)


def test_a_trace_of_more_than_16_bits(fast_backend):
    """Someone on a ring ends up pacing between two cells, and shuns the rest."""
    ring = {"plan": "P.......\n", "cell_size": 1, "periodic": {"warmup": 0, "duration": 1_000_000}}
    model = FloorField(
        k_s=0, k_w=0, k_i=0, k_d=7e-5, alpha=0, delta=0, trace="continuous", conflict="relative"
    )
    shown = inspect_step(ring, model, step=1_100_000, backend=fast_backend)
    ((x, _),) = people_at(shown).values()
    trace = shown["trace"][0, 0, [(x + 1) % 8, x - 1, x]]
    assert np.ptp(trace) > 2**16
    expected = softmax(model.k_d * trace)
    np.testing.assert_allclose(shown["probabilities"][0, 0, ::2], expected, rtol=0.01)


def look(x, y, move, radius, occupied):
    """r* and D(r*) of Kirik's eq. 5."""
    line = []
    while len(line) < radius and symbol(x := x + move[0], y := y + move[1]) != "#":
        line += [False] * radius if symbol(x, y) == "E" else [(x, y) in occupied]
    reach = min(len(line), radius)
    width = (reach + 1) / math.sqrt(5)
    terms = ((0.335 - 0.067 * (m / width) ** 2) * 4.4742 * line[m - 1] for m in range(1, reach + 1))
    return reach, sum(terms) / max(reach, 1)


@pytest.mark.parametrize(
    "model",
    [
        ShortestTime(),
        ShortestTime(k_p=18, radius=3, metric="euclidean", contraction=0),
        ShortestTime(radius=23, conflict="relative"),
        ShortestTime(k_s=0, k_p=0, k_w=0, radius=1),
        ShortestTime(k_s=100, k_p=100, k_w=100, metric="manhattan"),
    ],
)
def test_kirik_equations_5_to_9(backend, model):
    shown = inspect_step(SCENARIO, model, step=STEP, backend=backend)
    field, people = static_field(model), people_at(shown)
    assert len(people) > 30
    for person, (x, y) in people.items():
        gains = [field[x, y] - field.get((x + dx, y + dy), math.inf) for dx, dy in MOVES[:4]]
        sights = [look(x, y, move, model.radius, people.values()) for move in MOVES[:4]]
        exponents = [
            model.k_s * gain
            - model.k_p * density
            - model.k_w * (1 - reach / model.radius) * (gain > max(gains) - 1e-9)
            if reach
            else -math.inf
            for gain, (reach, density) in zip(gains, sights, strict=True)
        ]
        np.testing.assert_allclose(
            shown["line_density"][0, person], [d for _, d in sights], atol=1e-7
        )
        np.testing.assert_allclose(shown["probabilities"][0, person], softmax(exponents), atol=2e-4)


@pytest.mark.parametrize(("radius", "density"), [(1, 1.12), (10, 1.02)])
def test_a_full_line_is_not_clamped(backend, radius, density):
    shown = inspect_step("E" + "P" * 12, ShortestTime(radius=radius), backend=backend)
    assert np.nanmax(shown["line_density"]) >= density - 0.005
    last = shown["position"][0, :, 0].argmax()
    assert shown["line_density"][0, last, 2] == pytest.approx(density, abs=0.005)


CROSS = "##.##\n#.PP#\n##.##\n##E##"


def choices_of_the_middle(model, backend):
    shown = inspect_step(CROSS, model, runs=20_000, backend=backend)
    middle = shown["position"][..., 0] < 1.2
    return shown["probabilities"][middle][0], shown["moves"][middle][:, :1] == np.arange(5)


@pytest.mark.parametrize("occupied", ["exclude", "wait"])
def test_floor_field_draws_by_its_probabilities(backend, occupied):
    p, choices = choices_of_the_middle(FloorField(k_s=0.5, occupied=occupied), backend)
    assert (p[0] > 0) == (occupied == "wait")
    assert mean_agrees(choices, [0, *p[1:4], p[4] + p[0]])


def test_kirik_draws_again_with_patience(backend):
    p, choices = choices_of_the_middle(ShortestTime(k_s=0.3, k_p=0.3, k_w=0.3), backend)
    assert mean_agrees(choices, [0, *(p[1:] * (1 + p[0])), p[0] ** 2])
    assert not mean_agrees(choices, [0, *p[1:], p[0]])
