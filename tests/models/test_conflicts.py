import numpy as np
import pytest

from gpuped import FloorField, ShortestTime, inspect_step
from tests.support.statistics import mean_agrees

RUNS = 20_000
STAY = 4
THREE_RIVALS = "#E#\nP.P\n#P#"


def moves_by_place(plan, model, backend):
    """The probabilities, choices and moves of the people from left to right."""
    shown = inspect_step(plan, model, runs=RUNS, backend=backend)
    order = np.argsort(shown["position"][..., 0], axis=1)[..., None]
    moves = np.take_along_axis(shown["moves"], order, axis=1)
    return np.take_along_axis(shown["probabilities"], order, axis=1)[0], *moves.transpose(2, 0, 1)


@pytest.mark.parametrize("mu", [0, 0.3, 1])
@pytest.mark.parametrize("model_class", [FloorField, ShortestTime])
def test_denied_at_the_rate_mu_and_won_evenly(backend, model_class, mu):
    model = FloorField(k_s=100, mu=mu) if model_class is FloorField else ShortestTime(mu=mu)
    _, chosen, made = moves_by_place(THREE_RIVALS, model, backend)
    wins = made != STAY
    assert (chosen != STAY).all()
    assert wins.sum(axis=1).max() <= 1
    assert mean_agrees(~wins.any(axis=1), mu)
    assert mean_agrees(wins, (1 - mu) / 3)
    if 0 < mu < 1:
        assert not mean_agrees(~wins.any(axis=1), mu**3)  # a draw for each person


def test_friction_needs_a_rival(backend):
    _, _, made = moves_by_place("E.P", FloorField(k_s=100, mu=1), backend)
    assert (made != STAY).all()


@pytest.mark.parametrize(
    "model",
    [
        FloorField(k_s=0.2, mu=0, conflict="relative", trace="continuous"),
        ShortestTime(k_s=0, k_p=0, k_w=0, conflict="relative", radius=23),
        FloorField(k_s=0.2, mu=0),
    ],
)
def test_relative_conflicts_follow_the_probabilities(backend, model):
    # The one on the left has no other move. The one in the middle has three, one of them taken.
    p, chosen, made = moves_by_place("#E###\nP.PP#\n##.##", model, backend)
    contested = (chosen[:, 0] == 0) & (chosen[:, 1] == 2)
    left, right = p[0, 0], p[1, 2] * (1 + p[1, 0])
    share = left / (left + right) if model.conflict == "relative" else 0.5
    assert abs(left / (left + right) - 0.5) > 0.08
    assert mean_agrees(made[contested, 0] != STAY, share)
