import numpy as np
import pytest

from gpuped import Bresenham, inspect_step, simulate
from gpuped.models.bresenham.aiming import point_on_line
from tests.support.cases import contrived
from tests.support.statistics import mean_agrees

pytestmark = contrived

OCTANTS = [(x * a, y * b) for a, b in ((11, 4), (4, 11)) for x in (1, -1) for y in (1, -1)]


def textbook_line(dx, dy):
    """Bresenham's incremental algorithm."""
    steep = abs(dy) > abs(dx)
    long, short = (dy, dx) if steep else (dx, dy)
    decision, across, cells = 2 * abs(short) - abs(long), 0, []
    for along in range(1, abs(long) + 1):
        if decision > 0:
            across, decision = across + 1, decision - 2 * abs(long)
        decision += 2 * abs(short)
        cell = (along * int(np.sign(long)), across * int(np.sign(short)))
        cells.append(cell[::-1] if steep else cell)
    return cells


def test_the_cells_of_every_short_line():
    for end in np.argwhere(np.ones((19, 19))) - 9:
        cells = point_on_line(end, np.arange(1, np.abs(end).max() + 1))
        assert list(map(tuple, cells.tolist())) == textbook_line(*end)


def open_floor(end, speed):
    """Someone in the middle of 25 x 25 cells of 1 m, and an exit of one cell at `end` from them."""
    x, y = np.add(end, 12).tolist()
    return {
        "plan": ("." * 25 + "\n") * 25,
        "cell_size": 1,
        "exits": {"exit": [x, y, x + 1, y + 1]},
        "groups": {"walker": {"count": 1, "area": [12, 12, 13, 13], "speed": speed}},
    }


@pytest.mark.parametrize("end", [*OCTANTS, (8, 0), (0, -8), (-8, 8), (10, 5)])
def test_a_step_ends_where_the_line_meets_the_circle(backend, end):
    line = np.array(textbook_line(*end))
    for radius in (1, 3, 6.2):
        shown = inspect_step(open_floor(end, radius), Bresenham(), step=2, backend=backend)
        nearest = np.abs(np.hypot(*np.vstack([[0, 0], line]).T) - radius).argmin()
        assert (shown["position"][0, 0] - 12.5).tolist() == line[nearest - 1].tolist()


@pytest.mark.parametrize("degrees", [0, 10, 22.5, 30, 45, 70])
@pytest.mark.parametrize("dt", [0.1, 1])
def test_the_mean_speed_is_the_assigned_one_at_every_angle(fast_backend, degrees, dt):
    x, y = np.rint(150 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])) * 0.4
    scenario = {
        "plan": f"POLYGON ((0 0, {x + 0.8} 0, {x + 0.8} {y + 0.8}, 0 {y + 0.8}, 0 0))",
        "exits": {"exit": [x, y, x + 0.4, y + 0.4]},
        "groups": {"walker": {"count": 1, "area": [0, 0, 0.4, 0.4], "speed": 1.1}},
    }
    seconds = simulate(scenario, Bresenham(dt=dt), runs=1, backend=fast_backend).evacuation_time
    # Within a cell and a step, which is 1 to 2.5 % here.
    assert seconds.item() == pytest.approx(np.hypot(x, y) / 1.1, abs=0.4 / 1.1 + dt)


def after_a_block(backend, rows=("......", "......", "......"), runs=1, own=None, **parameters):
    """A walker at (0, 1) heads east at 4 cells a step. Someone stands still at (3, 1)."""
    scenario = {
        "plan": "\n".join(row + "E" for row in rows),
        "cell_size": 1,
        "groups": {
            "walker": {"count": 1, "area": [0, 1, 1, 2], "speed": 4, "resolution": own},
            "block": {"count": 1, "area": [3, 1, 4, 2], "premovement": 100},
        },
    }
    shown = inspect_step(scenario, Bresenham(**parameters), step=2, runs=runs, backend=backend)
    return [tuple(cell) for cell in (shown["position"][:, 0] // 1).astype(int).tolist()]


def test_stop(backend):
    assert after_a_block(backend, resolution="stop") == [(2, 1)]


def test_swerve_right(backend):
    assert after_a_block(backend, resolution="swerve_right") == [(2, 0)]
    walled = ("......", "......", "..#...")
    assert after_a_block(backend, walled, resolution="swerve_right") == [(2, 1)]


@pytest.mark.parametrize(
    ("resolution", "neighbourhood", "cells"),
    [
        ("random", "von_neumann", [(2, 0), (2, 2), (1, 1)]),
        ("random", "moore", [(2, 0), (2, 2), (1, 1), (1, 0), (1, 2), (3, 0), (3, 2)]),
        ("aligned", "von_neumann", [(2, 0), (2, 2)]),
        ("aligned", "moore", [(3, 0), (3, 2)]),
    ],
)
def test_the_second_circle(backend, resolution, neighbourhood, cells):
    parameters = {"resolution": f"second_circle_{resolution}", "neighbourhood": neighbourhood}
    found = after_a_block(backend, runs=2000, **parameters)
    assert set(found) == set(cells)
    assert mean_agrees([[cell == option for option in cells] for cell in found], 1 / len(cells))


def test_the_cascade_swerves_right_and_then_tries_the_circle(backend):
    assert after_a_block(backend, resolution="cascade") == [(2, 0)]
    assert after_a_block(backend, ("......", "......", "..#..."), resolution="cascade") == [(3, 2)]


def test_a_draw_weighted_by_alignment(backend):
    found = after_a_block(backend, runs=2000, resolution="second_circle_weighted")
    cells = [(2, 0), (2, 2), (1, 0), (1, 2), (3, 0), (3, 2)]
    weights = 1 + np.array([0, 0, -1, -1, 1, 1]) / 2**0.5
    assert mean_agrees([[cell == option for option in cells] for cell in found], weights / 6)


def test_a_groups_own_resolution_prevails(backend):
    assert after_a_block(backend, own="swerve_right", resolution="stop") == [(2, 0)]


def test_with_no_free_choice_the_person_remains(backend):
    scenario = {
        "plan": "P..E",
        "groups": {"block": {"count": 1, "area": [0.4, 0, 0.8, 0.4], "premovement": 9}},
    }
    shown = inspect_step(scenario, Bresenham(), step=5, backend=backend)
    np.testing.assert_allclose(shown["position"][0, 0], [0.2, 0.2])


@pytest.mark.parametrize("resolution", ["stop", "swerve_right"])
def test_no_corner_traps_anyone(fast_backend, resolution):
    model = Bresenham(resolution=resolution, dt=0.5)
    overrides = {"groups.staff.count": 1, "groups.visitors": None}
    results = simulate("office", model, runs=5000, overrides=overrides, backend=fast_backend)
    assert results.evacuation_time.max() < 22 / 1.34 + 1  # the longest way is under 22 m
